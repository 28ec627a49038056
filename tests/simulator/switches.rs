//! Switch capacitance and magnetising inductance, against closed forms.

use std::f64::consts::{PI, TAU};

use approx::{assert_abs_diff_eq, assert_relative_eq};
use dbsrc::hal::Leg;
use dbsrc::sim::LegState::{High, Low, Off};
use dbsrc::sim::{Circuit, Load, Plant};

use crate::bench::{Bench, C, FORWARD, FREQUENCY, L, N, REVERSE, V_IN, ideal};

const SWITCH: f64 = 200e-12;
const V_OUT: f64 = 300.0;
/// Long enough to set the gates, and too short to move anything.
const INSTANT: f64 = 1e-18;

/// Lossless, with every node low, the capacitor empty and `current` in the tank.
fn carrying(current: f64) -> Circuit {
    let circuit = Circuit::new(L, C, 0.0, N).unwrap();
    let mut circuit = circuit.with_switch_capacitance(SWITCH, SWITCH).unwrap();
    circuit.advance(INSTANT, [Low; 4], V_IN, V_OUT);
    circuit.set_state(current, 0.0);
    circuit
}

/// The angular frequency of L with the tank's capacitor and `farads` in series.
fn ringing(farads: f64) -> f64 {
    ((1.0 / C + 1.0 / farads) / L).sqrt()
}

#[test]
fn a_primary_node_swings_as_a_sine_until_its_diode_clamps() {
    let omega = ringing(2.0 * SWITCH);
    for (amperes, dead_time) in [
        (0.5, 100e-9),
        (1.0, 200e-9),
        (1.0, 450e-9),
        (5.0, 30e-9),
        (5.0, 100e-9),
    ] {
        let mut circuit = carrying(-amperes);
        circuit.advance(dead_time, [Off, Low, Low, Low], V_IN, V_OUT);
        let turn_on = circuit.advance(INSTANT, [High, Low, Low, Low], V_IN, V_OUT);
        let swing = amperes * (omega * dead_time).sin() / (omega * 2.0 * SWITCH);
        let left = (V_IN - swing).max(0.0);
        assert_abs_diff_eq!(turn_on.turn_on_voltages[0], left, epsilon = 1e-3);
        assert_abs_diff_eq!(
            turn_on.switching_energy,
            SWITCH * left * left,
            epsilon = 1e-9
        );
    }
}

#[test]
fn the_secondarys_edge_is_half_way_up_its_swing() {
    let (amperes, omega) = (1.0, ringing(2.0 * SWITCH / (N * N)));
    let interval = carrying(amperes).advance(100e-9, [Low, Low, Off, Low], V_IN, V_OUT);
    let halfway = (V_OUT / 2.0 * omega * 2.0 * SWITCH / (N * amperes)).asin() / omega;
    assert_relative_eq!(
        interval.secondary_rise.unwrap(),
        halfway,
        max_relative = 1e-5
    );
}

#[test]
fn with_the_gates_on_the_tank_rings_as_an_rlc() {
    let (ohms, time) = (3.0, 20e-6);
    let circuit = Circuit::new(L, C, ohms, N).unwrap();
    let mut circuit = circuit.with_switch_capacitance(SWITCH, SWITCH).unwrap();
    let interval = circuit.advance(time, [High, Low, Low, Low], V_IN, V_OUT);
    let decay = ohms / (2.0 * L);
    let omega = (1.0 / (L * C) - decay * decay).sqrt();
    let current = |t: f64| V_IN / (omega * L) * (-decay * t).exp() * (omega * t).sin();
    assert_abs_diff_eq!(circuit.current(), current(time), epsilon = 1e-5);
    let crest = (omega / decay).atan() / omega;
    assert_relative_eq!(interval.peak_current, current(crest), max_relative = 2e-3);
    let period = std::f64::consts::TAU / omega;
    assert_relative_eq!(
        interval.rising_crossing.unwrap(),
        period,
        max_relative = 1e-6
    );
}

#[test]
fn the_magnetising_current_rises_behind_half_the_resistance() {
    let (ohms, henries, time) = (4.0, 1e-3, 100e-6);
    let circuit = Circuit::new(L, C, ohms, N).unwrap();
    let mut circuit = circuit.with_magnetising_inductance(henries).unwrap();
    circuit.advance(time, [Low, Low, High, Low], V_IN, V_OUT);
    let winding = ohms / 2.0;
    let expected = N * V_OUT / winding * (1.0 - (-winding * time / henries).exp());
    assert_relative_eq!(circuit.magnetising_current(), expected, max_relative = 1e-6);
}

#[test]
fn an_ideal_transformer_never_magnetises() {
    let plant = ideal().with_switch_capacitance(SWITCH, SWITCH);
    for beta in (-20..20).map(|step| f64::from(step) * 0.02) {
        let bench = Bench::settled(&plant, Load::source(V_OUT), [2.6, 0.0, beta]);
        assert_eq!(bench.simulator.circuit().magnetising_current(), 0.0);
    }
}

#[test]
fn vanishing_flaws_give_the_ideal_circuit() {
    for angles in [FORWARD, REVERSE] {
        // In a dead time the nodes keep a trace of capacitance.
        for (plant, tolerance) in [(ideal(), 1e-4), (ideal().with_dead_time(), 5e-3)] {
            let [ideal, nearly] = [plant.clone(), plant.with_magnetising_inductance(1e3)]
                .map(|plant| Bench::settled(&plant, Load::source(V_OUT), angles).run(1)[0]);
            assert_relative_eq!(nearly.i_out, ideal.i_out, max_relative = tolerance);
            assert_relative_eq!(
                nearly.i_tank_rms,
                ideal.i_tank_rms,
                max_relative = tolerance
            );
            assert_abs_diff_eq!(
                nearly.sigma.unwrap(),
                ideal.sigma.unwrap(),
                epsilon = tolerance
            );
            assert_abs_diff_eq!(
                &nearly.turn_on_voltages[..],
                &ideal.turn_on_voltages[..],
                epsilon = 1.0
            );
        }
    }
}

#[test]
fn coasting_does_not_depend_on_how_its_time_is_cut() {
    let [whole, cut] = [1, 200].map(|parts| {
        let mut circuit = carrying(10.0).with_magnetising_inductance(2e-3).unwrap();
        circuit.advance(1e-6, [High, Low, High, Low], V_IN, V_OUT);
        let coast = |_| circuit.advance(20e-6 / f64::from(parts), [Off; 4], V_IN, V_OUT);
        let charge: f64 = (0..parts).map(coast).map(|part| part.output_charge).sum();
        assert_eq!(
            (circuit.current(), circuit.magnetising_current()),
            (0.0, 0.0)
        );
        charge
    });
    assert_relative_eq!(whole, cut, max_relative = 1e-4);
}

const MAGNETISING: f64 = 2e-3;

/// The magnetising current's peak once its DC has settled, behind a large resistance.
fn magnetising_peak(plant: Plant, ohms: f64, angles: [f64; 3]) -> f64 {
    let plant = plant
        .with_resistance(ohms)
        .with_magnetising_inductance(MAGNETISING);
    Bench::settled(&plant, Load::source(V_OUT), angles).run(1)[0].i_magnetising_peak
}

#[test]
fn the_magnetising_peak_is_half_a_pulses_volt_seconds() {
    for angles in [FORWARD, REVERSE, [0.9, 2.2, 0.1]] {
        let pulse = (PI - angles[1]) / (TAU * FREQUENCY);
        let expected = N * V_OUT * pulse / (2.0 * MAGNETISING);
        assert_relative_eq!(
            magnetising_peak(ideal(), 4.0, angles),
            expected,
            max_relative = 5e-3
        );
    }
}

#[test]
fn the_magnetising_peak_is_found_within_a_swing() {
    // Slow swings of both legs, cut into so many parts that their ends show the peak.
    let circuit = Circuit::new(L, C, 0.0, N)
        .unwrap()
        .with_switch_capacitance(0.0, 10e-9)
        .unwrap();
    let mut whole = circuit.with_magnetising_inductance(MAGNETISING).unwrap();
    whole.set_state(-30.0, 0.0);
    whole.advance(0.2e-6, [High, Low, High, Low], V_IN, V_OUT);
    let (mut cut, before) = (whole.clone(), whole.magnetising_current());
    let swing =
        |circuit: &mut Circuit, time| circuit.advance(time, [High, Low, Off, Off], V_IN, V_OUT);
    let peak = swing(&mut whole, 0.2e-6).peak_magnetising_current;
    let ends = (0..200).map(|_| {
        swing(&mut cut, 1e-9);
        cut.magnetising_current()
    });
    assert_relative_eq!(peak, ends.fold(0.0, f64::max), max_relative = 1e-3);
    assert!(peak > 1.1 * before.max(whole.magnetising_current()));
}

#[test]
fn a_late_edge_of_the_secondary_drives_dc_through_the_winding() {
    let (ohms, late) = (4.0, 5e-9);
    let even = magnetising_peak(ideal(), ohms, FORWARD);
    let dc = N * V_OUT * late * FREQUENCY / (ohms / 2.0);
    // The tank's capacitor blocks the primary's.
    for (leg, expected) in [(Leg::A, 0.0), (Leg::B, 0.0), (Leg::C, dc), (Leg::D, dc)] {
        for late in [late, -late] {
            let peak = magnetising_peak(ideal().with_late_fall(leg, late), ohms, FORWARD);
            assert_abs_diff_eq!(peak - even, expected, epsilon = 0.02 * dc);
        }
    }
}
