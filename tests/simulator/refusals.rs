//! Each bad value is refused by name.

use dbsrc::hal::Leg;
use dbsrc::sim::Channel::OutputCurrent;
use dbsrc::sim::{Load, Plant, Simulator};

use crate::bench::{L, STEP, V_IN, ideal};

/// A parameter's name, what sets it, and its finite values that are out of range.
type Case<T> = (&'static str, fn(f64) -> T, &'static [f64]);

fn and_not_finite(values: &[f64]) -> impl Iterator<Item = f64> {
    values
        .iter()
        .copied()
        .chain([f64::NAN, f64::INFINITY, f64::NEG_INFINITY])
}

#[test]
fn a_bad_value_of_the_plant_is_named() {
    let cases: [Case<Plant>; 22] = [
        (
            "switch_capacitance",
            |x| ideal().with_switch_capacitance(x, 0.0),
            &[-1e-12],
        ),
        (
            "switch_capacitance",
            |x| ideal().with_switch_capacitance(0.0, x),
            &[-1e-12],
        ),
        (
            "magnetising_inductance",
            |x| ideal().with_magnetising_inductance(x),
            &[-1.0, 0.0, 0.9 * L],
        ),
        ("skew", |x| ideal().with_skew(x), &[-2e-6, 2e-6]),
        (
            "cable_resistance",
            |x| ideal().with_cable_resistance(x),
            &[-0.1],
        ),
        (
            "cable_inductance",
            |x| ideal().with_cable_inductance(x),
            &[-1e-6],
        ),
        (
            "input ripple",
            |x| ideal().with_input_ripple(x, 100.0),
            &[-1.0, V_IN + 1.0],
        ),
        (
            "ripple frequency",
            |x| ideal().with_input_ripple(1.0, x),
            &[-100.0],
        ),
        (
            "input capacitance",
            |x| ideal().with_limited_source(x, 1.0, 1.0),
            &[-1e-3, 0.0],
        ),
        (
            "source current",
            |x| ideal().with_limited_source(1e-3, x, 1.0),
            &[-1.0],
        ),
        (
            "sink current",
            |x| ideal().with_limited_source(1e-3, 1.0, x),
            &[-1.0],
        ),
        (
            "ADC low",
            |x| ideal().with_adc(OutputCurrent, 12, x, 1.0),
            &[],
        ),
        (
            "ADC high",
            |x| ideal().with_adc(OutputCurrent, 12, 1.0, x),
            &[0.0, 1.0],
        ),
        ("noise", |x| ideal().with_noise(OutputCurrent, x), &[-0.1]),
        ("offset", |x| ideal().with_offset(OutputCurrent, x), &[]),
        (
            "gain_error",
            |x| ideal().with_gain_error(OutputCurrent, x),
            &[],
        ),
        (
            "comparator_offset",
            |x| ideal().with_comparator(x, 0.0),
            &[],
        ),
        (
            "comparator_hysteresis",
            |x| ideal().with_comparator(0.0, x),
            &[-0.1],
        ),
        (
            "second_sensor_time_constant",
            |x| ideal().with_second_sensor_time_constant(x),
            &[-1e-6],
        ),
        (
            "late_fall",
            |x| ideal().with_late_fall(Leg::C, x),
            &[-0.5e-6, 0.5e-6],
        ),
        ("jitter", |x| ideal().with_jitter(x), &[-1e-9, 2e-6]),
        (
            "frame_delay",
            |x| ideal().with_frame_delay(x),
            &[-1e-9, 1.1 * STEP],
        ),
    ];
    let refused = |plant: Plant| {
        Simulator::new(&plant, Load::open())
            .err()
            .map(|error| error.parameter())
    };
    for (name, plant, values) in cases {
        for value in and_not_finite(values) {
            assert_eq!(refused(plant(value)), Some(name), "{value}");
        }
    }
    for bits in [0, 33, 64, u32::MAX] {
        assert_eq!(
            refused(ideal().with_adc(OutputCurrent, bits, 0.0, 1.0)),
            Some("ADC bits")
        );
    }
}

#[test]
fn a_bad_load_is_named_and_leaves_the_old_one() {
    let cases: [Case<Load>; 2] = [
        ("load power", |x| Load::constant_power(x, 50.0), &[]),
        (
            "brown_out_volts",
            |x| Load::constant_power(1e3, x),
            &[-1.0, 0.0],
        ),
    ];
    let simulator = Simulator::new(&ideal(), Load::open()).unwrap();
    for (name, load, values) in cases {
        for load in and_not_finite(values).map(load) {
            assert_eq!(
                Simulator::new(&ideal(), load).unwrap_err().parameter(),
                name
            );
            assert_eq!(simulator.set_load(load).unwrap_err().parameter(), name);
            assert_eq!(simulator.load(), Load::open());
        }
    }
}
