//! From the builder to a config: each group of values is checked, and given its defaults, in turn.

use super::field::{given_or, take};
use super::{
    Config, ConfigBuilder, CrossingLoss, Gains, LightLoad, Modulation, Ratings, Sensors,
    Thresholds, Timing,
};
use crate::model::Tank;
use crate::range::{ConfigError, Range, attempt};

/// The most steps from one burst to the next. Fixed point must hold the charge that is owed by then.
const LONGEST_BURST_INTERVAL: f64 = 10_000.0;

impl ConfigBuilder {
    /// Validates the values and fills in the defaults.
    ///
    /// # Errors
    ///
    /// Names the first parameter that is missing or out of range, and its allowed range.
    pub const fn build(self) -> Result<Config, ConfigError> {
        let tank = attempt!(Tank::checked(
            self.inductance,
            self.capacitance,
            self.turns_ratio
        ));
        let ratings = attempt!(Ratings::new(&self, &tank));
        let timing = attempt!(Timing::new(&self, &ratings));
        let sensors = attempt!(Sensors::new(&self, &tank, &ratings));
        let gains = attempt!(Gains::new(&self, &tank, &ratings, &sensors));
        let thresholds = attempt!(Thresholds::new(&self, &tank, &ratings, &timing, &gains));
        let modulation = given_or!(self.modulation, Modulation::PulseWidth);
        let light_load = given_or!(self.light_load, LightLoad::Shorted);
        if matches!(modulation, Modulation::FullyDriven)
            && !matches!(light_load, LightLoad::Shorted)
        {
            let reason = "must be Shorted if the modulation is FullyDriven, which cannot narrow the primary's pulse";
            return Err(ConfigError::conflict("light_load", reason));
        }
        let step_rate = ratings.step_rate.value;
        let burst_rates =
            Range::at_least(step_rate / LONGEST_BURST_INTERVAL).because("a burst in 10,000 steps");
        Ok(Config {
            modulation,
            light_load,
            max_burst_rate: take!(self.max_burst_rate or step_rate, "Hz", burst_rates).value,
            crossing_loss: given_or!(self.crossing_loss, CrossingLoss::Trip),
            given: self,
            tank,
            ratings,
            timing,
            sensors,
            gains,
            thresholds,
        })
    }

    /// [`build`](Self::build) for a `const`, where a bad value is a compile error.
    ///
    /// ```
    /// use dbsrc::{Config, sim::reference_converter};
    ///
    /// const CONFIG: Config = reference_converter().sigma(0.2).build_or_panic();
    /// assert_eq!(CONFIG.sigma(), 0.2);
    /// ```
    ///
    /// This fails with "sigma is 2 rad, but must be at least 0.02 rad and at most 1.2 rad":
    ///
    /// ```compile_fail,E0080
    /// # use dbsrc::{Config, sim::reference_converter};
    /// const CONFIG: Config = reference_converter().sigma(2.0).build_or_panic();
    /// # assert_eq!(CONFIG.sigma(), 2.0);
    /// ```
    ///
    /// # Panics
    ///
    /// Where `build` gives an error.
    #[must_use]
    #[track_caller]
    pub const fn build_or_panic(self) -> Config {
        match self.build() {
            Ok(config) => config,
            Err(error) => error.panic(),
        }
    }
}
