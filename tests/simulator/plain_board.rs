//! The plain board's values, and how they scale.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use dbsrc::hal::TimerSpec;
use dbsrc::sim::Channel::{InputVoltage, OutputCurrent, OutputVoltage};
use dbsrc::sim::{Load, Plant};
use dbsrc::{PwmTimer, ZeroCrossCapture};

use crate::bench::{
    Bench, C, FORWARD, FREQUENCY, L, N, SETTLING, STEP, V_IN, builder, deviation, ideal, plain,
};

const V_OUT: f64 = 300.0;

/// Starts and settles. Returns each step's values, over the bases of the per-unit system.
fn per_unit(mut bench: Bench, hertz: f64, [v_in, v_out, i_out]: [f64; 3]) -> Vec<f64> {
    bench.start();
    let mut values = Vec::new();
    for _ in 0..SETTLING {
        let sample = bench.drive(FORWARD, FREQUENCY * hertz, 1)[0];
        let read = bench.simulator.measurements::<f64>();
        values.extend([
            sample.v_out / v_out,
            sample.i_out / i_out,
            sample.loss / (v_out * i_out),
            sample.turn_on_voltages[0] / v_in,
            sample.turn_on_voltages[2] / v_out,
            read.v_in() / v_in,
            read.v_out() / v_out,
            read.i_out() / i_out,
        ]);
    }
    values
}

fn reference(plant: &Plant) -> Vec<f64> {
    per_unit(Bench::new(plant, Load::source(V_OUT)), 1.0, [1.0; 3])
}

#[track_caller]
fn assert_same(values: &[f64], expected: &[f64]) {
    for (value, expected) in values.iter().zip(expected) {
        assert_relative_eq!(value, expected, epsilon = 1e-4, max_relative = 1e-5);
    }
}

#[test]
fn it_is_the_board_of_its_documentation() {
    let tick_hz = Bench::new(&plain(), Load::open())
        .simulator
        .timer()
        .spec()
        .tick_hz();
    assert_relative_eq!(tick_hz as f64, 2.7e9, max_relative = 1e-5);
    let listed = ideal()
        .with_switch_capacitance(100e-12, 100e-12)
        .with_magnetising_inductance(2e-3)
        .with_output_capacitance(100e-6)
        .with_cable_resistance(0.16)
        .with_adc(InputVoltage, 12, 0.0, 840.0)
        .with_adc(OutputVoltage, 12, 0.0, 520.0)
        .with_adc(OutputCurrent, 12, -40.0, 40.0)
        .with_noise(InputVoltage, 840.0 / 4096.0)
        .with_noise(OutputVoltage, 520.0 / 4096.0)
        .with_noise(OutputCurrent, 80.0 / 4096.0)
        .with_sensor_time_constant(STEP)
        .with_timer(TimerSpec::new(tick_hz))
        .with_frame_delay(STEP / 2.0);
    assert_same(&reference(&plain()), &reference(&listed));
}

#[test]
fn its_readings_spread_by_a_count_and_the_rounding() {
    let readings = Bench::new(&plain(), Load::source(V_OUT)).readings(20_000);
    for (values, span) in readings.iter().zip([840.0, 520.0, 80.0]) {
        let counts = deviation(values) / (span / 4096.0);
        assert_abs_diff_eq!(counts, f64::sqrt(1.0 + 1.0 / 12.0), epsilon = 0.02);
    }
}

#[test]
fn it_senses_the_crossing_alone_unless_given_more() {
    for (plant, more) in [
        (plain(), false),
        (plain().with_secondary_edge().with_tank_peak(), true),
    ] {
        let simulator = Bench::settled(&plant, Load::source(V_OUT), FORWARD).simulator;
        let capture = simulator.capture().capture().unwrap().unwrap();
        assert_eq!(capture.secondary_edge().is_some(), more);
        assert_eq!(simulator.measurements::<f64>().tank_peak() > 0.0, more);
    }
}

#[test]
fn a_scaled_converter_is_the_same_per_unit() {
    // Each base over the README's: a 48 V converter at 400 kHz, and a slow one of high impedance.
    for (volts, ohms, hertz, turns) in [(0.08, 0.05, 4.0, 2.0), (1.5, 3.0, 0.25, 0.4)] {
        let (v_out, i_out) = (volts / turns, volts * turns / ohms);
        let config = builder()
            .inductance(L * ohms / hertz)
            .capacitance(C / ohms / hertz)
            .resistance(0.3 * ohms)
            .turns_ratio(N * turns)
            .input_voltage(V_IN * volts)
            .max_output_voltage(400.0 * v_out)
            .rated_current(25.0 * i_out)
            .max_frequency(165e3 * hertz)
            .dead_time(100e-9 / hertz)
            .step_rate(hertz / STEP)
            .build()
            .unwrap();
        let plant = Plant::plain_board(&config);
        let bench = Bench::with_config(&config, &plant, Load::source(V_OUT * v_out));
        assert_same(
            &per_unit(bench, hertz, [volts, v_out, i_out]),
            &reference(&plain()),
        );
    }
}
