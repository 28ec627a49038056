//! Input power is output power plus loss.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use dbsrc::sim::Load;

use crate::bench::{Bench, C, FORWARD, REVERSE, V_IN, ideal, plain};

const LOW_POWER: [f64; 3] = [0.9, 2.2, 0.1];

#[test]
fn every_plant_balances_in_both_directions() {
    let plants = [
        ideal(),
        ideal().with_dead_time(),
        ideal().with_switch_capacitance(100e-12, 300e-12),
        ideal().with_switch_capacitance(2e-9, 5e-9),
        ideal().with_switch_capacitance(100e-12, 0.0),
        ideal().with_magnetising_inductance(2e-3),
        ideal().with_magnetising_inductance(2e-3).with_dead_time(),
        plain().with_cable_resistance(0.0),
        plain().with_cable_resistance(0.0).with_skew(-80e-9),
    ];
    for (index, plant) in plants.iter().enumerate() {
        for v_out in [0.0, 240.0, 320.0, 400.0] {
            for angles in [FORWARD, REVERSE, LOW_POWER] {
                let sample = Bench::settled(plant, Load::source(v_out), angles).run(1)[0];
                let lost = V_IN * sample.i_in - v_out * sample.i_out;
                // The loss leaves out that of the magnetising current, which is under 0.2 W.
                assert!(
                    sample.loss > 1.0 && (lost - sample.loss).abs() < 0.2 + 2e-3 * lost,
                    "plant {index} at {angles:?} loses {lost} W: {sample:?}"
                );
            }
        }
    }
}

#[test]
fn a_leg_that_cannot_swing_loses_its_whole_charge() {
    // Far more capacitance than the current moves in a dead time.
    let farads = 100.0 * C;
    let plant = ideal().with_switch_capacitance(farads, 0.0);
    let sample = Bench::settled(&plant, Load::source(300.0), FORWARD).run(1)[0];
    let four_turn_ons = 4.0 * farads * V_IN * V_IN * sample.frequency.unwrap();
    assert_relative_eq!(sample.loss, four_turn_ons, max_relative = 2e-3);
    assert_abs_diff_eq!(sample.turn_on_voltages[0], V_IN, epsilon = 1.0);
}

#[test]
fn the_first_harmonic_plant_is_lossless() {
    let plant = ideal().with_first_harmonic();
    let sample = Bench::settled(&plant, Load::source(300.0), FORWARD).run(1)[0];
    assert!(sample.i_out > 5.0);
    assert_relative_eq!(
        V_IN * sample.i_in,
        300.0 * sample.i_out,
        max_relative = 1e-9
    );
    assert_eq!(sample.loss, 0.0);
}
