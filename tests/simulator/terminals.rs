//! The cable, the loads and the supply, against closed forms.

use std::f64::consts::TAU;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use dbsrc::sim::{Load, Plant, Sample, Simulator};

use crate::bench::{Bench, FORWARD, FREQUENCY, REVERSE, STEP, V_IN, ideal, mean};

const FARADS: f64 = 100e-6;
const CHARGED: f64 = 300.0;

/// The charged output capacitor meets `load`, with the gates off.
fn discharge(plant: Plant, load: Load) -> Vec<Sample> {
    let bench = Bench::new(
        &plant.with_output_capacitance(FARADS),
        Load::source(CHARGED),
    );
    bench.simulator.set_load(load).unwrap();
    bench.run(500)
}

#[test]
fn the_cables_resistance_adds_to_the_loads() {
    for henries in [0.0, 1e-300, 1e-12] {
        let plant = ideal()
            .with_cable_resistance(4.0)
            .with_cable_inductance(henries);
        for sample in discharge(plant, Load::resistor(6.0)) {
            let expected = CHARGED * (-sample.time / (10.0 * FARADS)).exp();
            assert_relative_eq!(sample.v_out, expected, max_relative = 1e-6);
        }
    }
}

#[test]
fn the_cable_rings_with_the_output_capacitor_at_any_damping() {
    let henries = 100e-6;
    let natural = 1.0 / f64::sqrt(henries * FARADS);
    for ohms in [0.0, 0.2, 2.0, 10.0] {
        let decay = ohms / (2.0 * henries);
        let spread = (decay * decay - natural * natural).abs().sqrt();
        let plant = ideal()
            .with_cable_resistance(ohms)
            .with_cable_inductance(henries);
        for Sample { time, v_out, .. } in discharge(plant, Load::source(CHARGED - 10.0)) {
            let phase = spread * time;
            let shape = match ohms {
                ..2.0 => phase.cos() + decay / spread * phase.sin(),
                2.0 => 1.0 + decay * time,
                _ => phase.cosh() + decay / spread * phase.sinh(),
            };
            let expected = CHARGED - 10.0 + 10.0 * (-decay * time).exp() * shape;
            assert_abs_diff_eq!(v_out, expected, epsilon = 1e-6);
        }
    }
}

#[test]
fn a_constant_power_changes_the_stored_energy_linearly() {
    for watts in [300.0, -300.0] {
        for sample in discharge(ideal(), Load::constant_power(watts, 50.0)) {
            let squared = CHARGED * CHARGED - 2.0 * watts * sample.time / FARADS;
            assert_relative_eq!(sample.v_out, squared.sqrt(), max_relative = 1e-3);
        }
    }
}

#[test]
fn a_browned_out_load_is_a_resistor() {
    for sample in discharge(ideal(), Load::constant_power(16e3, 400.0)) {
        let expected = CHARGED * (-sample.time / (10.0 * FARADS)).exp();
        assert_relative_eq!(sample.v_out, expected, max_relative = 1e-6);
    }
    // 10 mΩ, which settles the capacitor in a tenth of a period.
    let plant = ideal().with_output_capacitance(FARADS);
    for sample in Bench::settled(&plant, Load::constant_power(10e3, 10.0), FORWARD).run(10) {
        assert_relative_eq!(sample.v_out, 0.01 * sample.i_out, max_relative = 1e-2);
    }
}

#[test]
fn ripple_is_a_sine_on_the_input() {
    let plant = ideal().with_input_ripple(15.0, 120.0);
    for sample in Bench::settled(&plant, Load::source(CHARGED), FORWARD).run(500) {
        let expected = V_IN + 15.0 * (TAU * 120.0 * sample.time).sin();
        // The circuit is solved up to a period ahead.
        assert_abs_diff_eq!(
            sample.v_in,
            expected,
            epsilon = 15.0 * TAU * 120.0 / FREQUENCY
        );
    }
}

#[test]
fn a_limited_source_leaves_the_rest_to_its_capacitor() {
    let (farads, gives, takes) = (10e-3, 2.0, 1.0);
    let plant = ideal().with_limited_source(farads, gives, takes);
    for (angles, supplied) in [(FORWARD, gives), (REVERSE, -takes)] {
        let bench = Bench::settled(&plant, Load::source(CHARGED), angles);
        let samples = bench.run(501);
        let drawn = mean(samples[1..].iter().map(|sample| sample.i_in));
        let slope = (samples[500].v_in - samples[0].v_in) / (500.0 * STEP);
        assert!(drawn / supplied > 2.0);
        assert_relative_eq!(farads * slope, supplied - drawn, max_relative = 5e-3);

        bench.stop();
        assert_eq!(bench.run(20_000).last().unwrap().v_in, V_IN);
    }
}

#[test]
fn a_load_on_the_input_drains_its_capacitor_beyond_what_the_source_gives() {
    let simulator =
        Simulator::new(&ideal().with_limited_source(1e-3, 2.0, 0.0), Load::open()).unwrap();
    simulator.set_input_load(Load::resistor(10.0)).unwrap();
    // 2 A hold 20 V, and the rest decays in 10 ms.
    for sample in (0..500).map(|_| simulator.advance()) {
        assert_relative_eq!(
            sample.v_in,
            20.0 + (V_IN - 20.0) * (-sample.time / 10e-3).exp(),
            max_relative = 1e-9
        );
    }
    assert!(simulator.set_input_load(Load::resistor(-1.0)).is_err());
}

#[test]
fn a_source_within_its_limits_holds_its_voltage() {
    let plant = ideal().with_limited_source(10e-6, 100.0, 100.0);
    let samples = Bench::settled(&plant, Load::source(CHARGED), FORWARD).run(10);
    assert!(
        samples
            .iter()
            .all(|sample| sample.v_in == V_IN && sample.i_in > 2.0)
    );
}
