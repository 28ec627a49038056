//! The whole inversion, passed back through the `f64` forward models.

use std::cell::Cell;
use std::f64::consts::{PI, TAU};

use dbsrc::model::{Angles, SteadyState, Tank};
use dbsrc::strategy::{Conditions, configs, with_operating_point};
use dbsrc::{
    Config, Exact, Feedforward, FirstHarmonic, I16F16, LightLoad, Limit, Model, Modulation, Number,
};
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use crate::seeded;

/// Radians, and the current as a share of itself or of the rating.
struct Accuracy(f64, f64, f64);

const F32: Accuracy = Accuracy(1e-4, 1e-3, 1e-4);
const FIXED: Accuracy = Accuracy(2e-3, 1e-2, 5e-4);
const EXACT_F32: Accuracy = Accuracy(1e-3, 1e-3, 1e-4);
const EXACT_FIXED: Accuracy = Accuracy(3e-3, 1e-2, 5e-4);

const HIGHEST_GAIN: f64 = 3.0;
/// The input's range, over its nominal voltage.
const SAG: f64 = 0.8;
const SWELL: f64 = 1.15;

type Case = (Config, Conditions);

fn log_uniform(low: f64, high: f64) -> impl Strategy<Value = f64> {
    (low.ln()..=high.ln()).prop_map(f64::exp)
}

prop_compose! {
    /// Any tank from 12 V to 1000 V and 20 kHz to 1 MHz, loaded from a quarter to four times as
    /// heavily as the reference converter, which has `load` = 4.5.
    fn converter()(
        v_in in log_uniform(12.0, 1000.0),
        v_unity in log_uniform(12.0, 1000.0),
        f0 in log_uniform(20e3, 1e6),
        span in 1.25..3.0,
        rated in log_uniform(1.0, 500.0),
        load in log_uniform(1.1, 18.0),
    ) -> dbsrc::ConfigBuilder {
        let n = v_in / v_unity;
        let z0 = load * 2.0 * n * v_in / (PI * PI * rated);
        Config::builder()
            .inductance(z0 / (TAU * f0))
            .capacitance(1.0 / (TAU * f0 * z0))
            .turns_ratio(n)
            .input_voltage(v_in)
            .max_output_voltage(v_unity)
            .rated_current(rated)
            .max_frequency(span * f0)
            .dead_time(0.003 / f0)
            .step_rate(f0 / 2.0)
    }
}

/// Wider than `configs`: a feedforward takes converters that no controller could protect.
fn extreme_cases(light_load: LightLoad) -> impl Strategy<Value = Case> {
    let references = prop_oneof![
        1 => Just((0.1, 0.0)),
        1 => Just((0.05, 0.0)),
        2 => (0.05..=1.2, Just(0.0)),
        1 => (Just(0.05), 0.0..=1.2),
        4 => (0.05..=1.2, 0.0..=1.2),
    ];
    let converter = prop_oneof![
        1 => Just(dbsrc::sim::reference_converter()),
        4 => converter(),
    ];
    let fully_driven = prop::bool::weighted(0.2);
    let config = (converter, references, fully_driven).prop_map(
        move |(builder, (sigma, delta), fully_driven)| {
            let modulation = if fully_driven && light_load == LightLoad::Shorted {
                Modulation::FullyDriven
            } else {
                Modulation::PulseWidth
            };
            let plain = builder.clone().build().unwrap();
            let v_in = plain.input_voltage();
            builder
                .input_under_voltage(SAG * v_in)
                .input_over_voltage(SWELL * v_in)
                .max_output_voltage(HIGHEST_GAIN * SWELL * v_in / plain.tank().turns_ratio())
                .sigma(sigma)
                .delta(delta)
                .modulation(modulation)
                .light_load(light_load)
                .build()
                .unwrap()
        },
    );
    with_operating_point(config).prop_map(|(config, mut at)| {
        at.v_out = (HIGHEST_GAIN * at.v_in / config.tank().turns_ratio()).min(at.v_out);
        (config, at)
    })
}

type Forward = fn(&Tank, f64, f64, Angles<f64>, f64) -> SteadyState;

/// The error of the angles in radians, and of the current as a share of what `accuracy` allows.
fn errors<N: Number, M: Model>(case: &Case, forward: Forward, accuracy: &Accuracy) -> [f64; 2] {
    let (config, at) = case;
    let inputs = [at.v_in, at.v_out, at.current].map(N::from_f64);
    let point = Feedforward::<N, M>::new(config)
        .unwrap()
        .solve(inputs[0], inputs[1], inputs[2])
        .unwrap();
    let [v_in, v_out, current] = inputs.map(N::to_f64);
    let (angles, frequency) = (point.angles().to_f64(), point.frequency());
    let state = forward(&config.tank(), v_in, v_out, angles, frequency);

    for angle in [angles.d(), angles.s(), angles.beta().abs()] {
        assert!((0.0..=PI + 1e-5).contains(&angle), "{point:?}");
    }
    assert!(
        (config.min_frequency()..=config.max_frequency()).contains(&frequency),
        "{point:?}"
    );
    assert!(!point.mode().is_low_power() || frequency == config.max_frequency());

    // In reverse the waveforms are mirrored about the middle of the primary's pulse.
    let (sigma, delta) = if current < 0.0 {
        (angles.d() - state.sigma(), -state.delta() - angles.s() - PI)
    } else {
        (state.sigma(), state.delta())
    };
    let wrap = |angle: f64| angle - TAU * (angle / TAU).round();
    let mut sigma_error = wrap(sigma - config.sigma());
    if config.modulation() == Modulation::FullyDriven {
        // σ* is then a lower bound.
        assert!((angles.d() - PI).abs() < 1e-5, "{point:?}");
        sigma_error = sigma_error.min(0.0);
    }

    let mut current_error = point.duty().to_f64() * state.output_current() - current;
    if point.limit().is_some() {
        assert_eq!(
            (point.limit(), frequency),
            (Some(Limit::MinFrequency), config.min_frequency())
        );
        assert!(state.output_current() * current > 0.0);
        current_error = (current_error * current.signum()).max(0.0);
    }
    let allowed = (accuracy.1 * current.abs()).max(accuracy.2 * config.rated_current());
    // Narrow pulses set no σ and δ.
    let is_narrow = config.light_load() == LightLoad::Narrow && point.mode().is_low_power();
    let angle_error = sigma_error.abs().max(wrap(delta - config.delta()).abs());
    [
        if is_narrow { 0.0 } else { angle_error },
        current_error.abs() / allowed,
    ]
}

fn sweep<N: Number, M: Model>(forward: Forward, accuracy: &Accuracy) {
    for (light_load, cases) in [
        (LightLoad::Shorted, 26_000),
        (LightLoad::Narrow, 13_000),
        (LightLoad::Burst, 2_600),
    ] {
        let name = format!("{light_load:?}");
        check::<N, M>(&name, extreme_cases(light_load), cases, forward, accuracy);
    }
    let plausible = with_operating_point(configs());
    check::<N, M>("configs()", plausible, 2_000, forward, accuracy);
}

fn check<N: Number, M: Model>(
    name: &str,
    strategy: impl Strategy<Value = Case>,
    cases: u32,
    forward: Forward,
    accuracy: &Accuracy,
) {
    let worst = Cell::new([0.0_f64; 2]);
    let result = TestRunner::new(seeded(cases)).run(&strategy, |case| {
        let [angle, current] = errors::<N, M>(&case, forward, accuracy);
        worst.set([worst.get()[0].max(angle), worst.get()[1].max(current)]);
        prop_assert!(angle <= accuracy.0, "an angle is off by {angle:e} rad");
        prop_assert!(
            current <= 1.0,
            "the current is off by {current} times what is allowed"
        );
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{name}: {failure}"));
    let [angle, current] = worst.get();

    println!(
        "{name}: worst {angle:.1e} rad, {:.0} % of the allowed current error",
        100.0 * current
    );
}

#[test]
fn first_harmonic_in_f32() {
    sweep::<f32, FirstHarmonic>(Tank::first_harmonic, &F32);
}

#[test]
fn first_harmonic_in_fixed_point() {
    sweep::<I16F16, FirstHarmonic>(Tank::first_harmonic, &FIXED);
}

#[test]
fn exact_in_f32() {
    sweep::<f32, Exact>(Tank::exact, &EXACT_F32);
}

#[test]
fn exact_in_fixed_point() {
    sweep::<I16F16, Exact>(Tank::exact, &EXACT_FIXED);
}
