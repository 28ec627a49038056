//! The parameters of a stored config: each one's key, its unit or its choices, and its setter.

use dbsrc::{ConfigBuilder, CrossingLoss, CurrentSensor, LightLoad, Modulation};

use super::quantity::{
    amperes, amperes_per_second, amperes_per_volt, farads, fraction, henries, hertz, ohms,
    per_second, radians, ratio, seconds, volts,
};

/// The format versions, oldest first. The last one is written.
pub const VERSIONS: [&str; 3] = ["v1", "v2", "v3"];

pub struct Parameter {
    pub key: &'static str,
    /// The first of the [`VERSIONS`] that has it.
    pub since: usize,
    pub kind: Kind,
}

pub enum Kind {
    Number {
        parse: fn(&str) -> Result<f64, String>,
        set: fn(ConfigBuilder, f64) -> ConfigBuilder,
    },
    Choice(&'static [Choice]),
}

/// A name as it is stored, and what picks it.
pub type Choice = (&'static str, fn(ConfigBuilder) -> ConfigBuilder);

macro_rules! parameters {
    ($($since:literal { $($key:ident: $kind:tt,)* })*) => {
        pub static PARAMETERS: &[Parameter] = &[$($(Parameter {
            key: stringify!($key),
            since: $since,
            kind: parameters!(@kind $key $kind),
        },)*)*];
    };
    (@kind $key:ident [$($name:literal => $choice:expr),*]) => {
        Kind::Choice(&[$(($name, |builder| builder.$key($choice))),*])
    };
    (@kind $key:ident $parse:ident) => {
        Kind::Number { parse: $parse, set: ConfigBuilder::$key }
    };
}

parameters! {
    0 {
        inductance: henries,
        capacitance: farads,
        turns_ratio: ratio,
        input_voltage: volts,
        max_output_voltage: volts,
        rated_current: amperes,
        max_frequency: hertz,
        dead_time: seconds,
        step_rate: hertz,
        min_frequency: hertz,
        resistance: ohms,
        output_capacitance: farads,
        sigma: radians,
        delta: radians,
        modulation: ["pulse_width" => Modulation::PulseWidth, "fully_driven" => Modulation::FullyDriven],
        secondary_dead_time: seconds,
        min_pulse: seconds,
        primary_gate_delay: seconds,
        secondary_gate_delay: seconds,
        crossing_delay: seconds,
        secondary_edge_delay: seconds,
        current_gain: per_second,
        sigma_gain: per_second,
        beta_gain: per_second,
        voltage_gain: amperes_per_volt,
        voltage_integral_time: seconds,
        voltage_filter: seconds,
        error_filter: seconds,
        current_slew: amperes_per_second,
        soft_start_time: seconds,
        low_power_hysteresis: fraction,
        output_over_current: amperes,
        tank_over_current: amperes,
        output_over_voltage: volts,
        output_under_voltage: volts,
        input_over_voltage: volts,
        input_under_voltage: volts,
        current_blanking: seconds,
        tank_blanking: seconds,
        voltage_blanking: seconds,
        resonance_blanking: seconds,
        crossing_timeout: seconds,
        crossing_loss: ["trip" => CrossingLoss::Trip, "open_loop" => CrossingLoss::OpenLoop],
        current_mismatch: amperes,
    }
    1 {
        light_load: ["shorted" => LightLoad::Shorted, "narrow" => LightLoad::Narrow, "burst" => LightLoad::Burst],
        max_burst_rate: hertz,
        input_capacitance: farads,
        supply_bandwidth: hertz,
        droop: fraction,
    }
    2 {
        current_sensor: ["bridge" => CurrentSensor::Bridge, "terminals" => CurrentSensor::Terminals],
        sensor_delay: seconds,
        crossing_threshold: amperes,
        voltage_mismatch: volts,
    }
}

pub fn find(key: &str) -> Option<&'static Parameter> {
    PARAMETERS.iter().find(|parameter| parameter.key == key)
}
