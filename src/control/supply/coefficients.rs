//! The supply's gains, from the capacitors.

use core::f64::consts::TAU;

use super::bus;
use super::bus::Capacitor::{AtLeast, Known};
use crate::config::Config;
use crate::inversion::per_unit::highest_gain;
use crate::num::{Real, lit, of};

/// Rated current for this share of a side's voltage is the highest gain. More would pass the
/// sensor's noise on to the current.
const LEAST_BAND: f64 = 0.02;
/// A side without a capacitance is taken to have one that rated current charges in so many loop times.
const ASSUMED_CHARGING_TIME: f64 = 2.0;
/// The most that a measured load counts for: rated current at the highest gain.
const MAX_LOAD: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    pub(super) output: bus::Coefficients<R>,
    pub(super) input: bus::Coefficients<R>,
    pub(super) output_load: Load<R>,
    pub(super) input_load: Load<R>,
    pub(super) droop: R,
}

/// The amperes of a load that count as a unit of current at a gain of 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Load<R>(R);

impl<R: Real> Load<R> {
    const fn new(amperes: f64) -> Self {
        let (least, most) = R::COEFFICIENTS;
        Self(of(amperes.clamp(least, most / (2.0 * MAX_LOAD))))
    }

    /// Per unit. It is bounded first, as a wild reading would overflow.
    #[inline(always)]
    pub(super) fn of(self, amperes: R) -> R {
        amperes.within(self.0 * lit!(MAX_LOAD)) / self.0
    }
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Self {
        let (gains, highest) = (&config.gains, highest_gain(config));
        let crossover = TAU * gains.supply_bandwidth / config.step_rate();
        let (v_in, turns) = (config.input_voltage(), config.tank.turns_ratio());
        let per_coulomb = config.step_rate() / config.rated_current();
        let assumed = config.steps(ASSUMED_CHARGING_TIME / config.current_gain());
        let output = match gains.output_capacitance {
            Some(farads) => Known(farads * v_in / turns * per_coulomb),
            None => AtLeast(assumed / highest),
        };
        let input = match gains.input_capacitance {
            Some(farads) => Known(farads * v_in * turns * per_coulomb),
            None => AtLeast(assumed * highest),
        };
        Self {
            output: bus::Coefficients::new(crossover, output, 1.0 / (LEAST_BAND * highest)),
            input: bus::Coefficients::new(crossover, input, highest / LEAST_BAND),
            output_load: Load::new(config.rated_current()),
            input_load: Load::new(config.rated_current() / turns),
            droop: of(gains.droop),
        }
    }
}
