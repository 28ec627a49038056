//! The loops' gains, filters and ramps.

use super::field::{given_or, take};
use super::{ConfigBuilder, Ratings, Sensors};
use crate::model::Tank;
use crate::num::Parameter;
use crate::range::{ConfigError, Range};

/// The steps from a sample until its command acts: the frame's half, and the wait for a period.
pub(crate) const COMMAND_LAG: f64 = 0.6;
/// An integrator's gain times the lag in its loop, at most. That leaves 70° of margin.
const GAIN_TIMES_LAG: f64 = 0.36;
/// The steps by which the loops of the supply and of the voltage limit lag, beside their sensors.
const SUPPLY_LAG: f64 = 2.5;
const LIMIT_LAG: f64 = 5.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Gains {
    pub resistance: f64,
    pub output_capacitance: Option<f64>,
    pub input_capacitance: Option<f64>,
    pub supply_bandwidth: f64,
    pub droop: f64,
    pub current_gain: Parameter,
    /// The same where the tank's ringing does not limit it.
    pub fast_current_gain: f64,
    pub sigma_gain: Parameter,
    pub sigma_gain_at_resonance: f64,
    pub beta_gain: Parameter,
    pub voltage_gain: Parameter,
    pub voltage_integral_time: Parameter,
    pub voltage_filter: Parameter,
    pub error_filter: Parameter,
    /// That of the current, in steps. A slow sensor does part of its work.
    pub current_error_filter: f64,
    pub current_slew: Parameter,
    pub soft_start_time: Parameter,
    pub low_power_hysteresis: f64,
}

impl Gains {
    pub(super) const fn new(
        given: &ConfigBuilder,
        tank: &Tank,
        ratings: &Ratings,
        sensors: &Sensors,
    ) -> Result<Self, ConfigError> {
        let (rate, rated) = (ratings.step_rate.value, ratings.rated_current.value);
        let z0 = tank.impedance();
        let rings = Range::at_least(z0 / 2000.0)
            .at_most(z0)
            .because("a tank Q of 1 to 2000");
        let resistance = take!(given.resistance or z0 / 140.0, "Ω", rings).value;
        let decay = resistance / (2.0 * tank.inductance());

        let within_lag = GAIN_TIMES_LAG * rate / (COMMAND_LAG + sensors.current_lag);
        let current_gain = take!(given.current_gain or (0.7 * decay).min(rate / 16.0).min(within_lag), "/s", stable(Range::POSITIVE, rate));
        let tau = 1.0 / current_gain.value;
        let fast_gain = fast_gain(current_gain.value, rate);
        // The defaults suit sensors that lag by a step.
        let voltage_lag = (sensors.voltage_lag - 1.0).max(0.0);
        let current_lag = (sensors.current_lag - 1.0).max(0.0);
        let conductance = rated / ratings.max_output_voltage.value;
        let (output_capacitance, stable_on_capacitor) = if given.output_capacitance.is_some() {
            let farads = take!(given.output_capacitance, "F", Range::POSITIVE).value;
            (Some(farads), farads * fast_gain)
        } else {
            (None, 8.0 * conductance)
        };
        let input_capacitance = match given.input_capacitance {
            Some(_) => Some(take!(given.input_capacitance, "F", Range::POSITIVE).value),
            None => None,
        };
        let bandwidths = Range::at_least(rate / 10_000.0)
            .at_most(rate / 10.0)
            .because("a ten-thousandth to a tenth of the step rate");
        let filter = Range::NOT_NEGATIVE
            .at_most(1000.0 / rate)
            .because("1000 steps");
        let a_step = Range::at_least(1.0 / rate).because("one step");
        let sigma_gain =
            take!(given.sigma_gain or 0.6 / tau, "/s", stable(Range::NOT_NEGATIVE, rate));
        let sigma_gain_at_resonance = given_or!(given.sigma_gain, fast_gain);
        let bandwidth = rate.min(tank.resonant_frequency()) / 50.0;
        let error_filter = take!(given.error_filter or 0.1 * tau, "s", filter);
        Ok(Self {
            resistance,
            output_capacitance,
            input_capacitance,
            supply_bandwidth: take!(given.supply_bandwidth or slowed(bandwidth, SUPPLY_LAG, voltage_lag).max(rate / 10_000.0), "Hz", bandwidths).value,
            droop: take!(given.droop or 0.0, "", Range::NOT_NEGATIVE.at_most(0.1)).value,
            current_gain,
            fast_current_gain: fast_gain.min(within_lag).max(current_gain.value),
            sigma_gain,
            sigma_gain_at_resonance,
            beta_gain: take!(given.beta_gain or rate / 10.0, "/s", Range::NOT_NEGATIVE.at_most(rate / 5.0).because("a fifth of the step rate")),
            voltage_gain: take!(
                given.voltage_gain or slowed(stable_on_capacitor, LIMIT_LAG, voltage_lag).min(20.0 * conductance),
                "A/V",
                Range::POSITIVE.at_most(1000.0 * conductance)
            ),
            voltage_integral_time: take!(given.voltage_integral_time or 3.0 * tau, "s", Range::at_least(5.0 / rate).because("five steps")),
            voltage_filter: take!(given.voltage_filter or (0.15 * tau - voltage_lag / rate).max(0.0), "s", filter),
            error_filter,
            current_error_filter: (error_filter.value * rate - current_lag).max(0.0),
            current_slew: take!(
                given.current_slew or rated / (4.0 * tau),
                "A/s",
                Range::POSITIVE.at_most(rated * rate).because("rated current in one step")
            ),
            soft_start_time: take!(given.soft_start_time or 12.0 * tau, "s", a_step),
            low_power_hysteresis:
                take!(given.low_power_hysteresis or 0.25, "", Range::at_least(0.05).at_most(1.0))
                    .value,
        })
    }
}

/// The integral gain for a loop that only its delays limit: the sensor's, the frame's and the
/// error filter's, which follows `current_gain`.
const fn fast_gain(current_gain: f64, step_rate: f64) -> f64 {
    (2.5 * current_gain).min(step_rate / 15.0)
}

/// The integral gains in `range` that a loop sampled at `step_rate` can have.
const fn stable(range: Range, step_rate: f64) -> Range {
    range.at_most(step_rate / 2.0).because("half the step rate")
}

/// The `gain` that keeps its margin, if a loop that lags by `lag` and a sensor's step lags by `more`.
const fn slowed(gain: f64, lag: f64, more: f64) -> f64 {
    gain / (1.0 + more / (lag + 1.0))
}
