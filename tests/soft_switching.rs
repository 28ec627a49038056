//! `SoftSwitching` against hand calculations and the time-domain circuit.

use std::f64::consts::TAU;

use approx::assert_relative_eq;
use dbsrc::hal::Leg;
use dbsrc::model::Angles;
use dbsrc::sim::{Circuit, LegState, reference_converter};
use dbsrc::{
    Config, Exact, Feedforward, I16F16, InputError, LightLoad, Modulation, References,
    SoftSwitching, SoftSwitchingError,
};

const V_IN: f64 = 600.0;
const C_OSS: f64 = 150e-12;

fn config(dead_time: f64) -> Config {
    reference_converter().dead_time(dead_time).build().unwrap()
}

fn switches(config: &Config) -> SoftSwitching {
    SoftSwitching::new(config, C_OSS, C_OSS).unwrap()
}

fn envelope() -> impl Iterator<Item = (f64, f64)> {
    [0.0, 120.0, 240.0, 280.0, 315.0, 320.0, 360.0, 400.0]
        .into_iter()
        .flat_map(|v_out| (-50..=50).map(move |half| (v_out, f64::from(half) / 2.0)))
}

/// The exact law's angles and frequency with these references.
fn solve(config: &Config, references: [f64; 2], v_out: f64, current: f64) -> (Angles<f64>, f64) {
    let mut feedforward = Feedforward::<f64, Exact>::new(config).unwrap();
    feedforward.set_references(References::new(references[0], references[1]).unwrap());
    let point = feedforward.solve(V_IN, v_out, current).unwrap();
    (point.angles(), point.frequency())
}

/// The current and the capacitor's charge at `angle`, from the lossless circuit in time steps.
/// The state that half a period negates is found from two trials, as the circuit is linear.
fn circuit_at(v_out: f64, angles: Angles<f64>, frequency: f64, angle: f64) -> [f64; 2] {
    let half_period = |current: f64, volts: f64| {
        let mut circuit = Circuit::new(80e-6, 47e-9, 0.0, 1.875).unwrap();
        circuit.set_state(current, volts);
        let ahead = Leg::ALL.map(|leg| (angles.rise(leg) - angle).rem_euclid(TAU / 2.0));
        let mut edges = [&ahead[..], &[0.0, TAU / 2.0]].concat();
        edges.sort_by(f64::total_cmp);
        for span in edges.windows(2) {
            let middle = angle + span[0].midpoint(span[1]);
            let legs = Leg::ALL.map(|leg| match (middle - angles.rise(leg)).sin() > 0.0 {
                true => LegState::High,
                false => LegState::Low,
            });
            circuit.advance((span[1] - span[0]) / TAU / frequency, legs, V_IN, v_out);
        }
        [
            circuit.current() + current,
            circuit.capacitor_voltage() + volts,
        ]
    };
    let rest = half_period(0.0, 0.0);
    let [[a, c], [b, d]] = [half_period(1.0, 0.0), half_period(0.0, 1.0)]
        .map(|trial| [trial[0] - rest[0], trial[1] - rest[1]]);
    let determinant = a * d - b * c;
    [
        (b * rest[1] - d * rest[0]) / determinant,
        (c * rest[0] - a * rest[1]) / determinant * 47e-9,
    ]
}

#[test]
fn thresholds_follow_each_bridges_own_switches() {
    let config = reference_converter()
        .dead_time(150e-9)
        .secondary_dead_time(100e-9);
    let soft = SoftSwitching::new(&config.build().unwrap(), 150e-12, 300e-12).unwrap();
    // 180 nC in 150 ns, and a sixth of the 2.25 A that 1,200 V take from 80 µH in that time.
    // 240 nC in 100 ns through 1.875 turns, and a sixth of 1.875 A.
    let expected = [1.2 + 0.375, 1.2 + 0.375, 1.28 + 0.3125, 1.28 + 0.3125];
    for (leg, amperes) in Leg::ALL.into_iter().zip(expected) {
        assert_relative_eq!(soft.threshold(leg, V_IN, 400.0), amperes, epsilon = 1e-12);
    }
}

#[test]
fn every_leg_gets_its_charge_before_its_current_reverses() {
    let dead_time = 150e-9;
    for modulation in [Modulation::PulseWidth, Modulation::FullyDriven] {
        let config = config(dead_time).to_builder().modulation(modulation);
        let config = config.build().unwrap();
        let soft = switches(&config);
        for (v_out, current) in envelope() {
            let found = soft.references::<f64>(V_IN, v_out, current).unwrap();
            let (angles, frequency) =
                solve(&config, [found.sigma(), found.delta()], v_out, current);
            // A positive current leaves A and D, and enters B and C.
            let buses = [-V_IN, V_IN, v_out / 1.875, -v_out / 1.875];
            for (leg, bus) in Leg::ALL.into_iter().zip(buses) {
                let [before, edge, after] = [-0.5, 0.0, 1.0].map(|dead_times| {
                    let angle = angles.rise(leg) + dead_times * TAU * frequency * dead_time;
                    circuit_at(v_out, angles, frequency, angle).map(|value| value * bus.signum())
                });
                let (early, late) = (2.0 * (edge[1] - before[1]), after[1] - edge[1]);
                assert!(
                    early.min(late) >= 2.0 * C_OSS * bus.abs() - 1e-15 && after[0] >= -1e-6,
                    "leg {leg:?} at {v_out} V, {current} A, {modulation:?}"
                );
                let spare = early.min(late) / dead_time - soft.threshold(leg, V_IN, v_out);
                let margin = soft.margin(leg, V_IN, v_out, angles, frequency);
                assert_relative_eq!(margin, spare.min(after[0]), epsilon = 1e-6);
            }
        }
    }
}

#[test]
fn the_references_are_no_higher_than_they_must_be() {
    let config = config(150e-9);
    let soft = switches(&config);
    for v_out in [240.0, 320.0, 400.0] {
        for current in [25.0, 2.0, -2.0, -25.0] {
            let found = soft.references::<f64>(V_IN, v_out, current).unwrap();
            let (sigma, delta) = (found.sigma(), found.delta());
            let lowered = [[sigma - 0.01, delta], [sigma, delta - 0.01]];
            // σ* stops at 0.1 in any case.
            for references in lowered.into_iter().filter(|lower| lower[0] >= 0.1) {
                let (angles, frequency) = solve(&config, references, v_out, current);
                let margins = Leg::ALL.map(|leg| soft.margin(leg, V_IN, v_out, angles, frequency));
                assert!(
                    margins.iter().any(|&margin| margin < 0.0),
                    "{references:?} would do at {v_out} V, {current} A"
                );
            }
        }
    }
}

#[test]
fn within_the_hysteresis_the_references_suit_low_power_too() {
    let config = config(150e-9);
    let soft = switches(&config);
    let mut in_the_band = 0;
    for (v_out, current) in envelope() {
        let found = soft.references::<f64>(V_IN, v_out, current).unwrap();
        let references = [found.sigma(), found.delta()];
        let [(_, frequency), (angles, dimmed)] =
            [current, current / 1.25].map(|current| solve(&config, references, v_out, current));
        if frequency < 165e3 && dimmed == 165e3 {
            in_the_band += 1;
            // The controller keeps such angles, at a frequency down to a quarter less reactance.
            for frequency in [165e3, 155e3, 145e3] {
                let margins = Leg::ALL.map(|leg| soft.margin(leg, V_IN, v_out, angles, frequency));
                assert!(
                    margins.iter().all(|&margin| margin > -0.01),
                    "{margins:?} at {v_out} V, {current} A, {frequency} Hz"
                );
            }
        }
    }
    assert!(in_the_band > 20, "only {in_the_band} points");
}

#[test]
fn narrow_pulses_take_the_references_of_full_power() {
    let config = reference_converter()
        .dead_time(150e-9)
        .light_load(LightLoad::Narrow)
        .build()
        .unwrap();
    let (narrow, shorted) = (switches(&config), switches(&self::config(150e-9)));
    for v_out in [240.0, 320.0, 400.0] {
        let references = |soft: &SoftSwitching, current| {
            let found = soft.references::<f64>(V_IN, v_out, current).unwrap();
            [found.sigma(), found.delta()]
        };
        assert_eq!(references(&narrow, 25.0), references(&shorted, 25.0));
        assert_eq!(references(&narrow, 0.5), references(&narrow, 2.0));
    }
}

#[test]
fn easy_switches_keep_the_least_sigma() {
    for (configured, least) in [(0.3, 0.1), (0.05, 0.05)] {
        let config = reference_converter().dead_time(5e-9).sigma(configured);
        let soft = SoftSwitching::new(&config.build().unwrap(), 0.0, 0.0).unwrap();
        let found: References<I16F16> = soft.references(V_IN, 240.0, 25.0).unwrap();
        assert_relative_eq!(found.sigma().to_num::<f64>(), least, epsilon = 2e-5);
    }
}

#[test]
fn a_bridge_that_cannot_swing_is_named() {
    // 4 nF would take about 100 A on the primary, and 13 nF as much for the secondary.
    let config = config(50e-9);
    for (primary, secondary, legs) in [
        (4e-9, 0.0, [Leg::A, Leg::B]),
        (0.0, 13e-9, [Leg::C, Leg::D]),
    ] {
        let soft = SoftSwitching::new(&config, primary, secondary).unwrap();
        let error = soft.references::<f32>(V_IN, 400.0, 2.0).unwrap_err();
        let named = legs.map(SoftSwitchingError::OutOfReach);
        assert!(named.contains(&error), "{error}");
    }
}

#[test]
fn bad_values_are_named() {
    let config = config(150e-9);
    for bad in [-1e-12, 150e-9, f64::NAN, f64::INFINITY] {
        let name = |primary, secondary| {
            let error = SoftSwitching::new(&config, primary, secondary).unwrap_err();
            error.parameter()
        };
        assert_eq!(name(bad, C_OSS), "primary_capacitance");
        assert_eq!(name(C_OSS, bad), "secondary_capacitance");
    }

    let soft = switches(&config);
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        for ([v_in, v_out, current], expected) in [
            ([bad, 320.0, 2.0], InputError::InputVoltage),
            ([V_IN, bad, 2.0], InputError::OutputVoltage),
            ([V_IN, 320.0, bad], InputError::Current),
        ] {
            let error = soft.references::<f32>(v_in, v_out, current).unwrap_err();
            assert_eq!(error, SoftSwitchingError::Input(expected));
        }
        let angles = Angles::new(2.0, 0.0, 0.1);
        assert!(!soft.margin(Leg::A, bad, 320.0, angles, 1e5).is_finite());
        assert!(!soft.margin(Leg::C, V_IN, 320.0, angles, bad).is_finite());
    }
}
