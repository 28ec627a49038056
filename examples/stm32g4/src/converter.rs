//! The power stage and its sensors. This is the file to change for another converter.

use crate::hrtim::{Bridges, Crossings};
use crate::sampler::CODES;
use dbsrc::hal::TimerSpec;
use dbsrc::{Coefficients, Config, CurrentSensor, LightLoad, Measurements, only};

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

/// Whether the recorder and the analyser ride along with the step.
pub const HAS_INSTRUMENTS: bool = cfg!(feature = "instruments");

/// Control steps a second. Neither the instruments nor the tank's sensor leave enough of 10 µs.
pub const STEP_HZ: u32 = if HAS_INSTRUMENTS {
    62_500
} else if cfg!(feature = "tank-sensor") {
    80_000
} else {
    100_000
};

const INPUT_VOLTAGE: f32 = 600.0;
/// The charger holds the demanded current up to this voltage, and then holds the voltage.
pub const VOLTAGE_LIMIT: f32 = 400.0;
const RATED_CURRENT: f32 = 25.0;

const CURRENT_SENSOR: CurrentSensor = if cfg!(feature = "bridge-sensor") {
    CurrentSensor::Bridge
} else {
    CurrentSensor::Terminals
};
/// All that lies between the bridge and the terminals, and none that lies beyond the current's sensor.
const OUTPUT_CAPACITANCE: f64 = 100e-6;
/// The time constant of the filter on each of the three measurements.
const SENSOR_FILTER: f64 = 20e-6;

/// What the ADC's whole range spans. Zero current is in the middle.
const V_IN_SPAN: f32 = 825.0;
const V_OUT_SPAN: f32 = 495.0;
const I_OUT_SPAN: f32 = 66.0;
#[cfg(feature = "tank-sensor")]
pub const TANK_SPAN: f32 = 132.0;
/// VREF+, in volts.
#[cfg(feature = "tank-sensor")]
pub const REFERENCE: f32 = 3.3;

/// What the current reads when none flows. Add what commissioning says to subtract.
pub const CURRENT_ZERO: f32 = 0.0;

/// With `tank-sensor`, the gates go off by the time that the tank current passes this. It works at up to 26 A.
pub const TANK_TRIP: f32 = 40.0;

/// The crate's reference converter. Paste what commissioning finds before `build_or_panic`.
pub const CONFIG: Config = Config::builder()
    .inductance(80e-6)
    .capacitance(47e-9)
    .turns_ratio(1.875)
    .input_voltage(INPUT_VOLTAGE as f64)
    .max_output_voltage(VOLTAGE_LIMIT as f64)
    .rated_current(RATED_CURRENT as f64)
    .max_frequency(165e3)
    .dead_time(120e-9)
    .step_rate(STEP_HZ as f64)
    .current_sensor(CURRENT_SENSOR)
    .output_capacitance(OUTPUT_CAPACITANCE)
    .sensor_delay(SENSOR_FILTER)
    .sigma(0.25)
    .delta(0.1)
    .crossing_delay(Crossings::DELAY)
    .secondary_edge_delay(Crossings::DELAY)
    // The default, 35 A, is beyond what this sensor can read.
    .output_over_current(0.48 * I_OUT_SPAN as f64)
    .tank_over_current(TANK_TRIP as f64)
    .light_load(LIGHT_LOAD)
    .build_or_panic();

pub const TIMER: TimerSpec = Bridges::SPEC;

/// A bad value above is a compile error here.
pub const COEFFICIENTS: Coefficients<f32, Law> = Coefficients::new_or_panic(&CONFIG, TIMER);

/// Turns the ADC's codes into measurements.
#[inline(always)]
pub fn scale([v_in, v_out, i_out]: [u32; 3], current_zero: f32) -> Measurements<f32> {
    let from_middle = i_out as i32 - CODES as i32 / 2;
    Measurements::new(
        v_in as f32 * (V_IN_SPAN / CODES as f32),
        v_out as f32 * (V_OUT_SPAN / CODES as f32),
        from_middle as f32 * (I_OUT_SPAN / CODES as f32) - current_zero,
    )
}

/// Turns the potentiometer's code into amperes.
#[inline(always)]
pub fn demand(code: u32) -> f32 {
    code as f32 * (RATED_CURRENT / CODES as f32)
}
