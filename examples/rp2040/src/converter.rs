//! The power stage.

use dbsrc::hal::TimerSpec;
use dbsrc::{Coefficients, Config, CurrentSensor, I16F16, LightLoad, only};

use crate::bridge::Bridge;
use crate::{sampler, startup};

#[cfg(all(feature = "narrow", feature = "burst"))]
compile_error!("choose one light-load law: `narrow`, `burst`, or neither for `Shorted`");

/// The law, with the code for one way of running at light load.
#[cfg(not(any(feature = "narrow", feature = "burst")))]
pub type Law = only::Shorted;
#[cfg(all(feature = "narrow", not(feature = "burst")))]
pub type Law = only::Narrow;
#[cfg(feature = "burst")]
pub type Law = only::Burst;

const LIGHT_LOAD: LightLoad = if cfg!(feature = "burst") {
    LightLoad::Burst
} else if cfg!(feature = "narrow") {
    LightLoad::Narrow
} else {
    LightLoad::Shorted
};

/// The time constant of the filter on each of the three measurements.
const SENSOR_FILTER: f64 = 20e-6;

pub const CONFIG: Config = Config::builder()
    .inductance(80e-6)
    .capacitance(47e-9)
    .turns_ratio(1.875)
    .input_voltage(600.0)
    .max_output_voltage(400.0)
    .rated_current(25.0)
    .max_frequency(165e3)
    .dead_time(120e-9)
    .step_rate(sampler::RATE_HZ)
    .current_sensor(CurrentSensor::Terminals)
    // All that lies between the bridge and the current's sensor, and none beyond it.
    .output_capacitance(100e-6)
    // A measurement is the mean over a step, and so half a step old.
    .sensor_delay(SENSOR_FILTER + 0.5 / sampler::RATE_HZ)
    // At 165 kHz the dead time is 0.12 rad, and the current must not turn within it.
    .sigma(0.25)
    .delta(0.1)
    // This ADC is noisy, and at light load its voltages move the current.
    .voltage_filter(0.5e-3)
    // Captures come in steps of 10 ns. A faster loop passes them on to β, and to a light current.
    .beta_gain(400.0)
    .light_load(LIGHT_LOAD)
    .build_or_panic();

pub const TIMER: TimerSpec = Bridge::spec_at(startup::SYSTEM_CLOCK);

/// A bad value above is a compile error here.
pub const COEFFICIENTS: Coefficients<I16F16, Law> = Coefficients::new_or_panic(&CONFIG, TIMER);
