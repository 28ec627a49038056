//! The shape of the feedforward under `Narrow` and `Burst`. Their currents are in `round_trip`.

use std::f64::consts::{PI, TAU};

use approx::assert_abs_diff_eq;
use dbsrc::model::Leg;
use dbsrc::{
    Config, Exact, Feedforward, FirstHarmonic, I16F16, LightLoad, Model, Number, OperatingPoint,
};

use crate::{border, reference_tank};

/// The README's config.
fn config(light_load: LightLoad) -> Config {
    Config::builder()
        .inductance(80e-6)
        .capacitance(47e-9)
        .turns_ratio(1.875)
        .input_voltage(600.0)
        .max_output_voltage(400.0)
        .rated_current(25.0)
        .max_frequency(165e3)
        .dead_time(100e-9)
        .step_rate(50e3)
        .light_load(light_load)
        .build()
        .unwrap()
}

fn solver<N: Number, M: Model>(light_load: LightLoad) -> impl Fn(f64, f64) -> OperatingPoint<N> {
    let law = Feedforward::<N, M>::new(&config(light_load)).unwrap();
    move |v_out, current| {
        let [v_in, v_out, current] = [600.0, v_out, current].map(N::from_f64);
        law.solve(v_in, v_out, current).unwrap()
    }
}

/// G from 0.75 to 1.25, each with the current at which low power begins.
fn borders<M: Model>() -> impl Iterator<Item = (f64, f64)> {
    let config = config(LightLoad::Shorted);
    let voltages = (240..=400).step_by(2).map(f64::from);
    voltages.map(move |v_out| (v_out, border::<M>(&config, 600.0, v_out)))
}

/// The farthest that a leg's edge moves between two points, in radians.
fn distance<N: Number>(from: &OperatingPoint<N>, to: &OperatingPoint<N>) -> f64 {
    let moves =
        Leg::ALL.map(|leg| to.angles().to_f64().rise(leg) - from.angles().to_f64().rise(leg));
    let wrapped = moves.map(|angle| ((angle + PI).rem_euclid(TAU) - PI).abs());
    wrapped.into_iter().fold(0.0, f64::max)
}

macro_rules! on_every_law {
    ($check:ident) => {
        $check::<f32, FirstHarmonic>();
        $check::<f32, Exact>();
        $check::<I16F16, FirstHarmonic>();
        $check::<I16F16, Exact>();
    };
}

#[test]
fn narrow_pulses_join_full_power_where_shorted_jumps() {
    fn check<N: Number, M: Model>() {
        let [narrow, shorted] = [LightLoad::Narrow, LightLoad::Shorted].map(solver::<N, M>);
        let mut longest_jump = 0.0_f64;
        for (v_out, border) in borders::<M>() {
            for border in [border, -border] {
                let [below, above] = [0.998, 1.002].map(|share| narrow(v_out, share * border));
                assert!(below.mode().is_low_power() && !above.mode().is_low_power());
                assert!(distance(&below, &above) < 0.01, "{below:?} {above:?}");
                assert_abs_diff_eq!(below.frequency(), above.frequency(), epsilon = 500.0);
                assert_eq!(above, shorted(v_out, 1.002 * border));
                longest_jump = longest_jump.max(distance(&shorted(v_out, 0.998 * border), &above));
            }
        }
        assert!(longest_jump > 1.0);
    }
    on_every_law!(check);
}

#[test]
fn narrow_pulses_shrink_to_nothing_and_on_into_reverse() {
    fn check<N: Number, M: Model>() {
        let narrow = solver::<N, M>(LightLoad::Narrow);
        for (v_out, border) in borders::<M>() {
            let idle = narrow(v_out, 0.0).angles().to_f64();
            assert_abs_diff_eq!(&[idle.d(), idle.s()][..], &[0.0, PI][..], epsilon = 1e-4);

            // The current goes as λ² or, in the first harmonic, as λ³. So an edge moves by about
            // π/300 in each step, and more among the few milliamperes that the search cannot resolve.
            let path = (-300..=300).map(|step| f64::from(step) / 300.0);
            let path: Vec<_> = path.map(|at| narrow(v_out, border * at.powi(3))).collect();
            for (step, pair) in (-300_i32..).zip(path.windows(2)) {
                let allowed = if step.abs() < 75 { 0.25 } else { 0.1 };
                let moved = distance(&pair[0], &pair[1]);
                assert!(
                    moved < allowed,
                    "{moved} rad at {v_out} V, step {step}: {pair:?}"
                );
                assert_eq!(pair[0].duty().to_f64(), 1.0);
            }
        }
    }
    on_every_law!(check);
}

#[test]
fn a_burst_is_the_border_for_a_share_of_the_time() {
    fn check<N: Number, M: Model>() {
        let [burst, shorted] = [LightLoad::Burst, LightLoad::Shorted].map(solver::<N, M>);
        for (v_out, border) in borders::<M>() {
            for border in [border, -border] {
                let full = shorted(v_out, 1.002 * border);
                assert_eq!(burst(v_out, 1.002 * border), full);
                assert_eq!(full.duty().to_f64(), 1.0);
                for share in [0.002, 0.1, 0.5, 0.998] {
                    let point = burst(v_out, share * border);
                    assert_abs_diff_eq!(point.duty().to_f64(), share, epsilon = 1e-3);
                    assert!(distance(&point, &full) < 0.01, "{point:?} {full:?}");
                    assert!(point.mode().is_low_power() && point.frequency() == 165e3);
                }
            }
            assert_eq!(burst(v_out, 0.0).duty().to_f64(), 0.0);
            assert_eq!(shorted(v_out, 0.5 * border).duty().to_f64(), 1.0);
        }
    }
    on_every_law!(check);
}

/// The most current of the wrong sign on the lossless circuit, in amperes on the primary side.
/// Legs B and D must have a current of the right sign, from 1 % of the border current up. In
/// reverse those are A and C.
fn worst_wrong_current<N: Number, M: Model>() -> f64 {
    let narrow = solver::<N, M>(LightLoad::Narrow);
    let mut worst = 0.0_f64;
    for (v_out, border) in borders::<M>() {
        for step in (-100..=100).filter(|step| *step != 0) {
            let current = border * f64::from(step) / 100.0;
            let point = narrow(v_out, current);
            let state =
                reference_tank().exact(600.0, v_out, point.angles().to_f64(), point.frequency());
            for leg in Leg::ALL {
                let towards = state.commutation_current(leg);
                if matches!(leg, Leg::B | Leg::D) == (current > 0.0) {
                    assert!(
                        towards > 0.2,
                        "{leg:?} has {towards} A at {v_out} V, {current} A"
                    );
                } else {
                    worst = worst.max(-towards);
                }
            }
        }
    }
    worst
}

#[test]
fn narrow_pulses_keep_two_legs_soft_and_two_near_zero_current() {
    let exact = [
        worst_wrong_current::<f32, Exact>(),
        worst_wrong_current::<I16F16, Exact>(),
    ];
    let first = [
        worst_wrong_current::<f32, FirstHarmonic>(),
        worst_wrong_current::<I16F16, FirstHarmonic>(),
    ];
    println!(
        "worst wrong sign in f32 and fixed point: exact {exact:.3?} A, first harmonic {first:.3?} A"
    );
    assert!(exact.iter().all(|amperes| *amperes < 0.55), "{exact:?}");
    assert!(first.iter().all(|amperes| *amperes < 0.9), "{first:?}");
}
