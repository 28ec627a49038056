//! The converter's description in SI units: what the user gives, and what follows from it.

mod builder;
mod choices;
mod field;
mod gains;
mod panic;
mod ratings;
#[cfg(feature = "serde")]
mod record;
mod resolve;
mod sensors;
#[cfg(feature = "serde")]
mod stored;
mod thresholds;
mod timing;

pub use builder::ConfigBuilder;
pub use choices::{CrossingLoss, CurrentSensor, LightLoad, Modulation};
pub(crate) use gains::{COMMAND_LAG, Gains};
pub(crate) use ratings::Ratings;
#[cfg(feature = "serde")]
pub use record::RecordError;
pub(crate) use sensors::Sensors;
pub(crate) use thresholds::{MAX_GAIN, Thresholds};
pub(crate) use timing::{Timing, check_references};

use crate::model::Tank;
use crate::num::const_math::round;

/// A validated description of a converter and its controller.
///
/// ```
/// let config = dbsrc::Config::builder()
///     .inductance(80e-6)
///     .capacitance(47e-9)
///     .turns_ratio(1.875)
///     .input_voltage(600.0)
///     .max_output_voltage(400.0)
///     .rated_current(25.0)
///     .max_frequency(165e3)
///     .dead_time(100e-9)
///     .step_rate(50e3)
///     .build()?;
///
/// let error = config.to_builder().min_frequency(80e3).build().unwrap_err();
/// assert_eq!(error.parameter(), "min_frequency");
/// # Ok::<(), dbsrc::ConfigError>(())
/// ```
///
/// With the `serde` feature a config is stored as the values that were set, under a format
/// version: `{"v3": {"inductance": 8e-5, …}}`. Reading it validates it, and an unknown key is an
/// error.
#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    given: ConfigBuilder,
    pub(crate) tank: Tank,
    pub(crate) ratings: Ratings,
    pub(crate) timing: Timing,
    pub(crate) sensors: Sensors,
    pub(crate) gains: Gains,
    pub(crate) thresholds: Thresholds,
    pub(crate) modulation: Modulation,
    light_load: LightLoad,
    max_burst_rate: f64,

    pub(crate) crossing_loss: CrossingLoss,
}

impl Config {
    /// A builder with nothing set.
    pub const fn builder() -> ConfigBuilder {
        ConfigBuilder::EMPTY
    }

    /// The builder that made this config, to change it. Defaults are worked out again.
    pub fn to_builder(&self) -> ConfigBuilder {
        self.given.clone()
    }

    /// The tank and transformer.
    pub const fn tank(&self) -> Tank {
        self.tank
    }

    /// The nominal input voltage, in volts.
    pub const fn input_voltage(&self) -> f64 {
        self.ratings.input_voltage.value
    }

    /// The highest working output voltage, in volts.
    pub const fn max_output_voltage(&self) -> f64 {
        self.ratings.max_output_voltage.value
    }

    /// The rated output current, in amperes.
    pub const fn rated_current(&self) -> f64 {
        self.ratings.rated_current.value
    }

    /// The lowest switching frequency, in hertz.
    pub const fn min_frequency(&self) -> f64 {
        self.ratings.min_frequency.value
    }

    /// The highest switching frequency, in hertz.
    pub const fn max_frequency(&self) -> f64 {
        self.ratings.max_frequency.value
    }

    /// Control steps a second.
    pub const fn step_rate(&self) -> f64 {
        self.ratings.step_rate.value
    }

    /// The tank's series resistance, in ohms.
    pub const fn resistance(&self) -> f64 {
        self.gains.resistance
    }

    /// The current loop's integral gain, per second: one over the loop time τ.
    pub const fn current_gain(&self) -> f64 {
        self.gains.current_gain.value
    }

    /// The reference σ*, in radians.
    pub const fn sigma(&self) -> f64 {
        self.timing.sigma
    }

    /// The reference δ*, in radians.
    pub const fn delta(&self) -> f64 {
        self.timing.delta
    }

    /// How the primary is driven.
    pub const fn modulation(&self) -> Modulation {
        self.modulation
    }

    /// How the converter runs at light load.
    pub const fn light_load(&self) -> LightLoad {
        self.light_load
    }

    /// The primary bridge's dead time, in seconds.
    pub const fn dead_time(&self) -> f64 {
        self.timing.dead_time.value
    }

    /// The secondary bridge's dead time, in seconds.
    pub const fn secondary_dead_time(&self) -> f64 {
        self.timing.secondary_dead_time.value
    }

    /// The shortest time for which a gate is on, in seconds.
    pub const fn min_pulse(&self) -> f64 {
        self.timing.min_pulse.value
    }

    /// From a timer edge to the primary switch node's edge, in seconds.
    pub const fn primary_gate_delay(&self) -> f64 {
        self.timing.primary_gate_delay
    }

    /// From a timer edge to the secondary switch node's edge, in seconds.
    pub const fn secondary_gate_delay(&self) -> f64 {
        self.timing.secondary_gate_delay
    }

    /// From the current's zero crossing to its capture, in seconds.
    pub const fn crossing_delay(&self) -> f64 {
        self.timing.crossing_delay
    }

    /// The tank current at which the crossing's comparator rises, in amperes.
    pub const fn crossing_threshold(&self) -> f64 {
        self.sensors.crossing_threshold
    }

    /// Where the sensor of the output current is.
    pub const fn current_sensor(&self) -> CurrentSensor {
        self.sensors.current_sensor
    }

    /// By how much the readings of the current and both voltages lag, in seconds.
    pub const fn sensor_delay(&self) -> f64 {
        self.sensors.delay
    }

    /// The capacitor across the output in farads, if it was given.
    pub const fn output_capacitance(&self) -> Option<f64> {
        self.gains.output_capacitance
    }

    /// The output current that trips, in amperes.
    pub const fn output_over_current(&self) -> f64 {
        self.thresholds.output_over_current.value
    }

    /// The tank current's peak that trips, in amperes.
    pub const fn tank_over_current(&self) -> f64 {
        self.thresholds.tank_over_current.value
    }

    /// The output voltage that trips, in volts.
    pub const fn output_over_voltage(&self) -> f64 {
        self.thresholds.output_over_voltage.value
    }

    /// The output voltage that trips in reverse, in volts.
    pub const fn output_under_voltage(&self) -> f64 {
        self.thresholds.output_under_voltage.value
    }

    /// The highest input voltage that does not trip, in volts.
    pub const fn input_over_voltage(&self) -> f64 {
        self.thresholds.input_over_voltage.value
    }

    /// The lowest input voltage that does not trip, in volts.
    pub const fn input_under_voltage(&self) -> f64 {
        self.thresholds.input_under_voltage.value
    }

    /// The current loop's gain where the tank's ringing does not limit it.
    pub(crate) const fn highest_current_gain(&self) -> f64 {
        match self.light_load {
            LightLoad::Narrow => self.gains.fast_current_gain,
            _ => self.current_gain(),
        }
    }

    /// The same converter in bursts, whatever its modulation. Only a feedforward can take it.
    #[cfg(feature = "proptest")]
    pub(crate) fn in_bursts(&self) -> Self {
        Self {
            light_load: LightLoad::Burst,
            ..self.clone()
        }
    }

    /// The least steps from the start of one burst to the next.
    pub(crate) const fn burst_interval(&self) -> u32 {
        crate::num::const_math::ceil(self.step_rate() / self.max_burst_rate) as u32
    }

    /// A time in seconds to the nearest control step.
    pub(crate) const fn whole_steps(&self, seconds: f64) -> u32 {
        round(self.steps(seconds)) as u32
    }

    /// A time in seconds as a number of control steps.
    pub(crate) const fn steps(&self, seconds: f64) -> f64 {
        seconds * self.step_rate()
    }
}
