//! What trips, and after how long.

use core::f64::consts::{FRAC_PI_2, PI};

use super::field::take;
use super::{ConfigBuilder, Gains, Ratings, Timing};
use crate::model::Tank;
use crate::num::{Parameter, sine};
use crate::range::{ConfigError, Range};

/// The highest voltage gain G that the law's arithmetic is sized for.
pub(crate) const MAX_GAIN: f64 = 8.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Thresholds {
    /// A bound on the output current while gliding between full and low power, in amperes.
    pub glide_pulse: f64,
    pub output_over_current: Parameter,
    pub tank_over_current: Parameter,
    pub output_over_voltage: Parameter,
    pub output_under_voltage: Parameter,
    pub input_over_voltage: Parameter,
    pub input_under_voltage: Parameter,
    pub current_blanking: f64,
    pub tank_blanking: f64,
    pub voltage_blanking: f64,
    pub resonance_blanking: f64,
    pub crossing_timeout: f64,
    pub current_mismatch: Parameter,
    pub voltage_mismatch: f64,
}

impl Thresholds {
    pub(super) const fn new(
        given: &ConfigBuilder,
        tank: &Tank,
        ratings: &Ratings,
        timing: &Timing,
        gains: &Gains,
    ) -> Result<Self, ConfigError> {
        let (v_in, v_out) = (
            ratings.input_voltage.value,
            ratings.max_output_voltage.value,
        );
        let rated = ratings.rated_current.value;
        let (step, tau) = (
            1.0 / ratings.step_rate.value,
            1.0 / gains.current_gain.value,
        );
        let output_over_voltage = take!(given.output_over_voltage or 1.1 * v_out, "V", over(v_out, "1 to 2 times max_output_voltage"));
        let lowest_input =
            (tank.turns_ratio() * output_over_voltage.value / MAX_GAIN).max(v_in / 4.0);
        let sags = Range::at_least(lowest_input)
            .at_most(v_in)
            .because("below input_voltage, with a gain of at most 8");
        let blanking = Range::NOT_NEGATIVE
            .at_most(1e6 * step)
            .because("a million steps");
        let timeout = Range::at_least(4.0 * step.max(1.0 / ratings.min_frequency.value))
            .at_most(1e6 * step)
            .because("four steps and four periods, to a million steps");
        // The peak of H is below 11. Tolerances and the tank's ringing add to it.
        let glide_pulse = tank.turns_ratio() * v_in * 16.0
            / (2.0 * PI * PI * tank.reactance(ratings.max_frequency.value));
        let tank_peak = highest_tank_peak(tank, ratings, timing);
        Ok(Self {
            glide_pulse,
            output_over_current: take!(given.output_over_current or glide_pulse.clamp(1.4 * rated, 4.0 * rated), "A", Range::above(rated).at_most(4.0 * rated).because("1 to 4 times rated_current")),
            tank_over_current: take!(given.tank_over_current or 2.0 * tank_peak, "A", Range::POSITIVE),
            output_over_voltage,
            output_under_voltage: take!(
                given.output_under_voltage or 0.1 * v_out,
                "V",
                Range::NOT_NEGATIVE.at_most(v_out).because("below max_output_voltage")
            ),
            input_over_voltage: take!(given.input_over_voltage or 1.2 * v_in, "V", over(v_in, "1 to 2 times input_voltage")),
            input_under_voltage: take!(given.input_under_voltage or 0.75 * v_in, "V", sags),
            current_blanking: take!(given.current_blanking or step, "s", blanking).value,
            tank_blanking: take!(given.tank_blanking or 0.0, "s", blanking).value,
            voltage_blanking: take!(given.voltage_blanking or 2.0 * step, "s", blanking).value,
            resonance_blanking: take!(given.resonance_blanking or 0.5 * tau, "s", blanking).value,
            crossing_timeout: take!(given.crossing_timeout or 6.0 * tau, "s", timeout).value,
            current_mismatch: take!(
                given.current_mismatch or 0.25 * rated,
                "A",
                Range::at_least(0.05 * rated).at_most(4.0 * rated).because("0.05 to 4 times rated_current")
            ),
            voltage_mismatch: take!(
                given.voltage_mismatch or 0.075 * v_out,
                "V",
                Range::at_least(0.02 * v_out).at_most(2.0 * v_out).because("0.02 to 2 times max_output_voltage")
            ).value,
        })
    }
}

/// The thresholds that a `working` voltage may have above it.
const fn over(working: f64, reason: &'static str) -> Range {
    Range::above(working).at_most(2.0 * working).because(reason)
}

/// A bound on the steady tank current's amplitude, at rated current or circulating in low power.
const fn highest_tank_peak(tank: &Tank, ratings: &Ratings, timing: &Timing) -> f64 {
    let v_in = ratings.input_voltage.value;
    let gain = tank.gain(v_in, ratings.max_output_voltage.value);
    let cos_sigma = sine(FRAC_PI_2 - timing.sigma);
    let cos_delta = sine(FRAC_PI_2 - timing.delta);
    let p = 2.0 * cos_delta.min(cos_sigma / gain);
    let loaded = PI * ratings.rated_current.value / (tank.turns_ratio() * p);
    let circulating =
        4.0 * v_in * (1.0 + gain) / (PI * tank.reactance(ratings.max_frequency.value));
    loaded.max(circulating)
}
