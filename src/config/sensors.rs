//! The sensors: where the current's is, how late they all are, and the comparator's threshold.

use super::field::{given_or, take};
use super::{ConfigBuilder, CurrentSensor, Ratings};
use crate::model::Tank;
use crate::range::{ConfigError, Range};

/// The filter on the capacitor's current spans a step for each so many in which rated current
/// charges the output. A count of a 12-bit voltage then makes 3 % of rated current.
const CHARGING_STEPS_A_STEP: f64 = 100.0;
/// In steps. A longer filter would slow the current loop.
const LONGEST_FILTER: f64 = 12.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sensors {
    pub current_sensor: CurrentSensor,
    pub delay: f64,
    /// With the sensor at the terminals: the steps in which rated current charges the output.
    pub charging_steps: Option<f64>,
    /// The time constant of the filter that such a sensor needs, in steps.
    pub current_filter: f64,
    /// The lag of the voltages, and of the current after that filter, in steps.
    pub voltage_lag: f64,
    pub current_lag: f64,
    pub crossing_threshold: f64,
}

impl Sensors {
    pub(super) const fn new(
        given: &ConfigBuilder,
        tank: &Tank,
        ratings: &Ratings,
    ) -> Result<Self, ConfigError> {
        let current_sensor = given_or!(given.current_sensor, CurrentSensor::Bridge);
        let charging_steps = match (current_sensor, given.output_capacitance) {
            (CurrentSensor::Bridge, _) => None,
            (CurrentSensor::Terminals, Some(farads)) => {
                let coulombs = farads * ratings.max_output_voltage.value;
                Some(coulombs / ratings.rated_current.value * ratings.step_rate.value)
            }
            (CurrentSensor::Terminals, None) => {
                let reason = "must be set if current_sensor is Terminals, which does not see the capacitor's current";
                return Err(ConfigError::conflict("output_capacitance", reason));
            }
        };
        let current_filter = (given_or!(charging_steps, 0.0) / CHARGING_STEPS_A_STEP - 1.0)
            .max(0.0)
            .min(LONGEST_FILTER);
        let step = 1.0 / ratings.step_rate.value;
        let delays = Range::NOT_NEGATIVE
            .at_most(10.0 * step)
            .because("ten steps");
        let most = ratings.rated_current.value / tank.turns_ratio() / 4.0;
        let thresholds = Range::at_least(-most)
            .at_most(most)
            .because("a quarter of rated_current over turns_ratio");
        let delay = take!(given.sensor_delay or step, "s", delays).value;
        Ok(Self {
            current_sensor,
            delay,
            charging_steps,
            current_filter,
            voltage_lag: delay / step,
            current_lag: delay / step + current_filter,
            crossing_threshold: take!(given.crossing_threshold or 0.0, "A", thresholds).value,
        })
    }
}
