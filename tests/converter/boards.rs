//! The converters and the plants that the tests run on. Every plant is the plain board, or worse.

use std::f64::consts::TAU;

use dbsrc::sim::{Plant, reference_converter};
use dbsrc::{Config, ConfigBuilder, LightLoad};

pub const LAWS: [LightLoad; 3] = [LightLoad::Shorted, LightLoad::Narrow, LightLoad::Burst];

pub fn reference() -> Config {
    reference_converter().build().unwrap()
}

/// The README's converter, whose references follow its dead time.
pub fn readme() -> ConfigBuilder {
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
}

/// Converters from 12 to 1000 V and from 20 kHz to 1 MHz, with nothing tuned.
pub fn unlike_converters() -> [ConfigBuilder; 5] {
    // Volts in and out, amperes, resonance, Z₀, the highest frequency over resonance, step rate.
    [
        (12.0, 15.0, 20.0, 1e6, 0.4, 1.6, 100e3),
        (48.0, 480.0, 4.0, 250e3, 1.0, 2.5, 50e3),
        (400.0, 58.0, 60.0, 120e3, 50.0, 1.8, 100e3),
        (1000.0, 1000.0, 200.0, 20e3, 3.0, 3.0, 40e3),
        (800.0, 1000.0, 25.0, 210e3, 15.8, 2.15, 50e3),
    ]
    .map(|(v_in, v_out, rated, f0, z0, span, rate)| {
        Config::builder()
            .inductance(z0 / (TAU * f0))
            .capacitance(1.0 / (TAU * f0 * z0))
            .turns_ratio(1.25 * v_in / v_out)
            .input_voltage(v_in)
            .max_output_voltage(v_out)
            .rated_current(rated)
            .max_frequency(span * f0)
            .dead_time(0.004 / f0)
            .step_rate(rate)
    })
}

/// The plain board with the two optional sensors, so that δ is regulated and the tank protected.
pub fn sensed(config: &Config) -> Plant {
    Plant::plain_board(config)
        .with_secondary_edge()
        .with_tank_peak()
}

/// The same with the paper's mismatch.
pub fn mismatched(config: &Config) -> Plant {
    sensed(config).with_paper_mismatch()
}

pub fn both_plants(config: &Config) -> [Plant; 2] {
    [mismatched(config), sensed(config)]
}

/// The plain board with ± 2.5 % on its input.
pub fn rippling(config: &Config, hertz: f64) -> Plant {
    Plant::plain_board(config).with_input_ripple(0.025 * config.input_voltage(), hertz)
}
