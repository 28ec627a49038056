//! The sensors: where the current's is, how late they all are, and the comparator's threshold.

use super::field::{given_or, take};
use super::{ConfigBuilder, CurrentSensor, Ratings};
use crate::model::Tank;
use crate::range::{ConfigError, Range};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sensors {
    pub current_sensor: CurrentSensor,
    pub delay: f64,
    pub crossing_threshold: f64,
}

impl Sensors {
    pub(super) const fn new(
        given: &ConfigBuilder,
        tank: &Tank,
        ratings: &Ratings,
    ) -> Result<Self, ConfigError> {
        let current_sensor = given_or!(given.current_sensor, CurrentSensor::Bridge);
        if matches!(current_sensor, CurrentSensor::Terminals) && given.output_capacitance.is_none()
        {
            let reason = "must be set if current_sensor is Terminals, which does not see the capacitor's current";
            return Err(ConfigError::conflict("output_capacitance", reason));
        }
        let step = 1.0 / ratings.step_rate.value;
        let delays = Range::NOT_NEGATIVE
            .at_most(10.0 * step)
            .because("ten steps");
        let most = ratings.rated_current.value / tank.turns_ratio() / 4.0;
        let thresholds = Range::at_least(-most)
            .at_most(most)
            .because("a quarter of rated_current over turns_ratio");
        Ok(Self {
            current_sensor,
            delay: take!(given.sensor_delay or step, "s", delays).value,
            crossing_threshold: take!(given.crossing_threshold or 0.0, "A", thresholds).value,
        })
    }
}
