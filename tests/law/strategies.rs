//! What the strategies promise: valid values, the borders, and small counterexamples.

use std::fmt::Debug;

use dbsrc::hal::TimerSpec;
use dbsrc::sim::reference_converter;
use dbsrc::strategy::{Conditions, configs, operating_points, with_operating_point};
use dbsrc::{Coefficients, Config, Exact, Feedforward, FirstHarmonic, I16F16, LightLoad, Model};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{TestError, TestRunner};

use crate::{border, seeded};

const REFERENCE: Config = reference_converter().build_or_panic();
/// As many as a high-resolution timer has.
const TICKS_A_PERIOD: f64 = 32_000.0;
/// Proptest's own number of cases, which also bounds the steps of shrinking.
const DEFAULT_CASES: u32 = 256;

proptest! {
    #![proptest_config(seeded(5_000))]

    #[test]
    fn every_back_end_accepts_them((config, at) in with_operating_point(configs())) {
        let timer = TimerSpec::new((TICKS_A_PERIOD * config.min_frequency()) as u64);
        Coefficients::<f32>::new(&config, timer)?;
        Coefficients::<f64>::new(&config, timer)?;
        Coefficients::<I16F16, Exact>::new(&config, timer)?;
        let [v_in, v_out, current] = [at.v_in, at.v_out, at.current].map(I16F16::from_num);
        Feedforward::<I16F16>::new(&config)?.solve(v_in, v_out, current)?;

        prop_assert!((0.749..1.201).contains(&(at.v_in / config.input_voltage())));
        prop_assert!((0.0..=config.max_output_voltage()).contains(&at.v_out));
        prop_assert!(at.current.abs() <= config.rated_current());
    }
}

#[test]
fn operating_points_visit_the_ends_and_both_sides_of_each_border() {
    fn over_border<M: Model>(at: &Conditions) -> f64 {
        at.current.abs() / border::<M>(&REFERENCE, at.v_in, at.v_out)
    }
    let (strategy, mut runner) = (operating_points(&REFERENCE), TestRunner::new(seeded(1)));
    let draw = |_| strategy.new_tree(&mut runner).unwrap().current();
    let points: Vec<_> = (0..DEFAULT_CASES).map(draw).collect();
    let count = |is: &dyn Fn(&Conditions) -> bool| points.iter().filter(|at| is(at)).count();

    for end in [0.0, 400.0] {
        assert!(count(&|at| at.v_out == end) > 0, "{end} V");
    }
    for end in [-25.0, 0.0, 25.0] {
        assert!(count(&|at| at.current == end) > 0, "{end} A");
    }
    assert!(count(&|at| at.v_in < 470.0) > 0 && count(&|at| at.v_in > 700.0) > 0);
    let over_boost: fn(&Conditions) -> f64 = |at| 1.875 * at.v_out / at.v_in / 0.1_f64.cos();
    for ratio in [
        over_boost,
        over_border::<FirstHarmonic>,
        over_border::<Exact>,
    ] {
        for side in [0.9999..1.0, 1.0..1.0001] {
            assert!(count(&|at| side.contains(&ratio(at))) >= 5, "{side:?}");
        }
    }
}

/// What a user would be shown for a test that `fails`.
fn counterexample<T: Debug>(strategy: impl Strategy<Value = T>, fails: fn(&T) -> bool) -> T {
    let result = TestRunner::new(seeded(DEFAULT_CASES)).run(&strategy, |value| {
        prop_assert!(!fails(&value));
        Ok(())
    });
    match result {
        Err(TestError::Fail(_, value)) => value,
        other => panic!("{other:?}"),
    }
}

#[test]
fn an_operating_point_shrinks_to_what_makes_it_fail() {
    let at = counterexample(operating_points(&REFERENCE), |at| {
        (10.0..20.0).contains(&at.current.abs())
    });
    assert_eq!((at.v_in, at.v_out), (600.0, 400.0));
    assert!((10.0..10.001).contains(&at.current), "{at:?}");
}

#[test]
fn a_config_shrinks_with_its_operating_point() {
    let (config, at) = counterexample(with_operating_point(configs()), |(config, _)| {
        config.input_voltage() < 100.0
    });
    assert!((99.99..100.0).contains(&config.input_voltage()));
    assert_eq!(config.light_load(), LightLoad::Shorted);
    assert_eq!(
        (config.rated_current(), config.max_frequency()),
        (25.0, 164e3)
    );
    assert_eq!(
        (at.v_in, at.v_out, at.current),
        (config.input_voltage(), 400.0, 0.0)
    );
}
