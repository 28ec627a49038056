//! What the sensors see within a period, against Fourier's series.

use std::f64::consts::{PI, TAU};

use approx::{assert_abs_diff_eq, assert_relative_eq};
use dbsrc::CurrentSensor::{Bridge, Terminals};
use dbsrc::hal::TimerSpec;
use dbsrc::sim::{Load, Plant};
use num_complex::Complex64;

use crate::bench::{
    Bench, FORWARD, FREQUENCY, N, REVERSE, SETTLING, STEP, builder, deviation, ideal, mean, plain,
    steady_current,
};

const V_OUT: f64 = 300.0;
const POINTS: u32 = 2000;
const HARMONICS: u32 = 40;
/// The samples drift through the period by this share of it in each step.
const DRIFT: f64 = 1.0 / 50.0;
/// The secondary's edges fall on whole points.
const ANGLES: [f64; 3] = [2.6, 0.0, 0.1 * PI];

/// The phasors of the rectified tank current, from its mean upwards, at leg A's rise.
fn rectified() -> Vec<Complex64> {
    let points: Vec<(f64, f64)> = (0..POINTS)
        .map(|point| TAU * (f64::from(point) + 0.5) / f64::from(POINTS))
        .map(|angle| {
            let polarity = (angle - ANGLES[2]).sin().signum();
            (angle, N * polarity * steady_current(ANGLES, V_OUT, angle))
        })
        .collect();
    let phasor = |k: u32| {
        let turned =
            |&(angle, amperes): &(f64, f64)| Complex64::from_polar(amperes, -f64::from(k) * angle);
        let sides = if k == 0 { 1.0 } else { 2.0 };
        points.iter().map(turned).sum::<Complex64>() * sides / f64::from(POINTS)
    };
    (0..=HARMONICS).map(phasor).collect()
}

/// Checks that a `channel` reads `base` and the rectified current through `transfer`, a function
/// of s, at every phase of the period. The slices blur its edges, by under 5 % of the ripple.
fn assert_reads(
    plant: impl Fn(Plant) -> Plant,
    channel: usize,
    base: f64,
    transfer: impl Fn(Complex64) -> Complex64,
) {
    let step = (2.0 + DRIFT) / FREQUENCY;
    let config = builder().step_rate(1.0 / step).build().unwrap();
    let timer = TimerSpec::new(3_200_000_000);
    let plant = plant(Plant::new(&config).with_timer(timer).with_sensor_ripple());
    let mut bench = Bench::with_config(&config, &plant, Load::source(V_OUT));
    bench.start();
    // The frequencies of the periods before the first frame move the phase of all later ones.
    let start = bench.drive(ANGLES, FREQUENCY, SETTLING);
    let first_period = 1.0 / start[0].frequency.unwrap();
    let origin = (step / first_period).ceil() * first_period + 0.25 / FREQUENCY;

    let phasors = rectified();
    let read = &bench.readings((1.0 / DRIFT) as usize)[channel];
    let expected: Vec<f64> = (SETTLING + 1..)
        .take(read.len())
        .map(|steps| {
            let time = steps as f64 * step - origin;
            let harmonic = |(k, phasor): (usize, &Complex64)| {
                let s = Complex64::new(0.0, k as f64 * TAU * FREQUENCY);
                (phasor * transfer(s) * (s * time).exp()).re
            };
            base + phasors.iter().enumerate().map(harmonic).sum::<f64>()
        })
        .collect();
    let errors: Vec<f64> = read
        .iter()
        .zip(&expected)
        .map(|(read, expected)| read - expected)
        .collect();
    let (bias, level) = (
        mean(errors.iter().copied()),
        mean(expected.iter().copied()) - base,
    );
    assert_abs_diff_eq!(bias / level, 0.0, epsilon = 5e-3);
    assert_abs_diff_eq!(
        deviation(&errors) / deviation(&expected),
        0.0,
        epsilon = 0.05
    );
}

#[test]
fn on_the_bridges_side_it_is_the_rectified_current_through_the_poles() {
    for [first, second] in [[STEP, 0.0], [STEP, STEP / 2.0]] {
        let plant = |plant: Plant| {
            plant
                .with_current_sensor(Bridge)
                .with_sensor_time_constant(first)
                .with_second_sensor_time_constant(second)
        };
        assert_reads(plant, 2, 0.0, |s| {
            1.0 / ((1.0 + s * first) * (1.0 + s * second))
        });
    }
}

#[test]
fn at_the_terminals_the_capacitor_and_the_cable_share_it() {
    // Little resistance, so that the tank works into nearly the source's voltage.
    let (farads, ohms, lag) = (2e-3, 2e-3, STEP / 4.0);
    for henries in [0.0, 1e-9] {
        let plant = |plant: Plant| {
            plant
                .with_current_sensor(Terminals)
                .with_sensor_time_constant(lag)
                .with_output_capacitance(farads)
                .with_cable_resistance(ohms)
                .with_cable_inductance(henries)
        };
        let cable = |s: Complex64| ohms + s * henries;
        let current = |s: Complex64| 1.0 / ((1.0 + s * farads * cable(s)) * (1.0 + s * lag));
        assert_reads(plant, 2, 0.0, current);
        assert_reads(plant, 1, V_OUT, |s| cable(s) * current(s));
    }
}

#[test]
fn the_ripple_leaves_the_means_as_they_are() {
    for plant in [
        ideal(),
        plain().with_cable_resistance(0.0),
        ideal().with_first_harmonic(),
    ] {
        for angles in [FORWARD, REVERSE] {
            let [smooth, rippling] = [plant.clone(), plant.clone().with_sensor_ripple()]
                .map(|plant| Bench::settled(&plant, Load::source(V_OUT), angles).run(1)[0]);
            assert_relative_eq!(rippling.i_out, smooth.i_out, max_relative = 1e-4);
            assert_relative_eq!(rippling.i_terminals, smooth.i_out, max_relative = 1e-4);
            assert_relative_eq!(rippling.loss, smooth.loss, max_relative = 1e-3);
            assert_abs_diff_eq!(
                rippling.sigma.unwrap(),
                smooth.sigma.unwrap(),
                epsilon = 1e-4
            );
        }
    }
}
