//! The crossing's comparator, with an offset and hysteresis.

use std::f64::consts::{PI, TAU};

use approx::assert_abs_diff_eq;
use dbsrc::sim::LegState::Low;
use dbsrc::sim::{Circuit, Load, Plant, Sample};
use dbsrc::{PwmTimer, ZeroCrossCapture};

use crate::bench::{Bench, C, FORWARD, FREQUENCY, L, N, V_IN, builder, ideal, steady_current};

const V_OUT: f64 = 300.0;

/// A steady state, and the angle of its capture.
fn captured(plant: &Plant, angles: [f64; 3]) -> (Sample, Option<f64>) {
    let bench = Bench::settled(plant, Load::source(V_OUT), angles);
    bench.simulator.capture().capture().unwrap();
    let sample = bench.run(1)[0];
    let tick = TAU * FREQUENCY / bench.simulator.timer().spec().tick_hz() as f64;
    let capture = bench.simulator.capture().capture().unwrap();
    let angle = capture.map(|capture| f64::from(capture.crossing()) * tick);
    (sample, angle)
}

#[test]
fn on_a_free_ringing_it_rises_at_the_arcsine_of_its_upper_level() {
    const PEAK: f64 = 10.0;
    let (omega, impedance) = (1.0 / (L * C).sqrt(), (L / C).sqrt());
    let ideal = Circuit::new(L, C, 0.0, N).unwrap();
    let devices = ideal.clone().with_switch_capacitance(1e-10, 1e-10).unwrap();
    for circuit in [ideal, devices] {
        for (offset, hysteresis, rises) in [
            (0.3, 0.0, true),
            (-0.3, 0.0, true),
            (0.0, 0.5, true),
            (-1.0, 2.0, true),
            (1.0, 2.0, true),
            (9.9, 0.0, true),
            (-9.9, 0.0, true),
            (10.1, 0.0, false),
            (-10.1, 0.0, false),
            // It passes the upper level, but never the lower.
            (-4.0, 13.0, false),
        ] {
            let mut circuit = circuit.clone().with_comparator(offset, hysteresis).unwrap();
            // The current is PEAK·sin ωt. The turn that counts begins at its second trough.
            circuit.set_state(0.0, -PEAK * impedance);
            circuit.advance(3.5 * PI / omega, [Low; 4], V_IN, V_OUT);
            let turn = circuit.advance(TAU / omega, [Low; 4], V_IN, V_OUT);
            assert_eq!(turn.comparator_rise.is_some(), rises, "{offset} A");
            if let Some(time) = turn.comparator_rise {
                let expected = PI / 2.0 + ((offset + hysteresis / 2.0) / PEAK).asin();
                assert_abs_diff_eq!(omega * time, expected, epsilon = 1e-5);
            }
        }
    }
}

#[test]
fn the_capture_is_where_the_current_reaches_the_level_and_sigma_stays() {
    let (truth, _) = captured(&ideal(), FORWARD);
    for (offset, hysteresis) in [(0.3, 0.0), (0.0, 0.5), (-0.5, 0.4), (5.0, 10.0)] {
        let (sample, capture) = captured(&ideal().with_comparator(offset, hysteresis), FORWARD);
        assert_eq!(sample, truth);
        let current = steady_current(FORWARD, V_OUT, capture.unwrap());
        assert_abs_diff_eq!(current, offset + hysteresis / 2.0, epsilon = 0.01);
    }
}

#[test]
fn the_first_harmonic_is_captured_on_its_sine() {
    let plant = ideal().with_first_harmonic().with_comparator(2.0, 4.0);
    let (sample, capture) = captured(&plant, FORWARD);
    let expected = sample.sigma.unwrap() + (4.0 / sample.i_tank_peak).asin();
    assert_abs_diff_eq!(capture.unwrap(), expected, epsilon = 1e-3);
}

#[test]
fn a_current_that_stays_within_the_hysteresis_is_not_captured() {
    for plant in [ideal(), ideal().with_first_harmonic()] {
        let peak = captured(&plant, FORWARD).0.i_tank_peak;
        for (share, seen) in [(0.99, true), (1.01, false)] {
            let plant = plant.clone().with_comparator(0.0, 2.0 * share * peak);
            assert_eq!(captured(&plant, FORWARD).1.is_some(), seen);
        }
    }
}

#[test]
fn the_configs_threshold_is_the_offset() {
    let config = builder().crossing_threshold(0.3).build().unwrap();
    assert_eq!(Plant::new(&config), ideal().with_comparator(0.3, 0.0));
}
