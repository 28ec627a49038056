//! The references, dead times and delays.

use core::f64::consts::TAU;

use super::field::{given_or, take};
use super::{ConfigBuilder, Ratings};
use crate::num::Parameter;
use crate::range::{ConfigError, Range, attempt};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Timing {
    pub sigma: f64,
    pub delta: f64,
    pub dead_time: Parameter,
    pub secondary_dead_time: Parameter,
    pub min_pulse: Parameter,
    pub primary_gate_delay: f64,
    pub secondary_gate_delay: f64,
    pub crossing_delay: f64,
    pub secondary_edge_delay: f64,
}

impl Timing {
    pub(super) const fn new(given: &ConfigBuilder, ratings: &Ratings) -> Result<Self, ConfigError> {
        let period = 1.0 / ratings.max_frequency.value;
        let short = Range::POSITIVE
            .at_most(period / 10.0)
            .because("a tenth of the shortest period");
        let delay = Range::NOT_NEGATIVE
            .at_most(period / 2.0)
            .because("half the shortest period");
        let either_way = Range::at_least(-period / 2.0)
            .at_most(period / 2.0)
            .because("half the shortest period");
        let pulse = Range::POSITIVE
            .at_most(period / 4.0)
            .because("a quarter of the shortest period");
        let dead_time = take!(given.dead_time, "s", short);
        let secondary_dead_time = take!(given.secondary_dead_time or dead_time.value, "s", short);
        let sigma = given_or!(given.sigma, outlasting(dead_time, period).max(0.1));
        let delta = given_or!(given.delta, outlasting(secondary_dead_time, period));
        attempt!(check_references(sigma, delta));
        Ok(Self {
            sigma,
            delta,
            dead_time,
            secondary_dead_time,
            min_pulse: take!(given.min_pulse or 0.04 * period, "s", pulse),
            primary_gate_delay: take!(given.primary_gate_delay or 0.0, "s", delay).value,
            secondary_gate_delay: take!(given.secondary_gate_delay or 0.0, "s", either_way).value,
            crossing_delay: take!(given.crossing_delay or 0.0, "s", delay).value,
            secondary_edge_delay: take!(given.secondary_edge_delay or 0.0, "s", delay).value,
        })
    }
}

/// An angle of `period` that outlasts a dead time by half.
const fn outlasting(dead_time: Parameter, period: f64) -> f64 {
    1.5 * TAU * dead_time.value / period
}

/// At σ* = 0 the tank current collapses near G = 1, and δ* < 0 makes s jump between buck and boost.
pub(crate) const fn check_references(sigma: f64, delta: f64) -> Result<(), ConfigError> {
    let sigmas = Range::at_least(0.02).at_most(1.2);
    let deltas = Range::NOT_NEGATIVE.at_most(1.2);
    attempt!(sigmas.check("sigma", "rad", sigma));
    attempt!(deltas.check("delta", "rad", delta));
    Ok(())
}
