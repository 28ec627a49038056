//! A 48 V to 12 V converter at 250 kHz, which is nothing like the reference one.
#![cfg_attr(not(test), no_std)]

#[cfg(test)]
mod inversion;

use dbsrc::Config;
use dbsrc::hal::TimerSpec;

pub const TIMER: TimerSpec = TimerSpec::new(1_360_000_000);

pub const CONFIG: Config = Config::builder()
    .inductance(4.7e-6)
    .capacitance(86e-9)
    .turns_ratio(4.0)
    .input_voltage(48.0)
    .max_output_voltage(14.4)
    .rated_current(20.0)
    .max_frequency(500e3)
    .dead_time(25e-9)
    .step_rate(40e3)
    .build_or_panic();
