//! The outer loops of a bidirectional supply. They hold either voltage, and bound the current by
//! the user's limits, of which the tightest wins.
//!
//! A firmware links this stage only if it uses one of the calls in `control::orders`.

mod active_limit;
mod bus;

use core::f64::consts::TAU;

use self::active_limit::{ActiveLimit, Bound};
use self::bus::{Bus, Pull};
use super::signals::{FAST_CHANGE, Orders, Reference, Request, Sensed, Side};
use crate::config::Config;
use crate::control::zero::zero;
use crate::inversion::operating_point::Limit;
use crate::inversion::per_unit::highest_gain;
use crate::num::{Real, lit, of};

/// Rated current for this share of a side's voltage is the highest gain. More would pass the
/// sensor's noise on to the current.
const LEAST_BAND: f64 = 0.02;
/// A side without a capacitance is taken to have one that rated current charges in so many loop times.
const ASSUMED_CHARGING_TIME: f64 = 2.0;
/// Below this gain the output's current has too little hold on the input to make up for.
const LEAST_GAIN: f64 = 1.0 / 16.0;
/// The least voltage that the power is divided by.
const LEAST_VOLTAGE: f64 = 1.0 / 256.0;
/// No current that is asked for or allowed counts for more.
const MAX_CURRENT: f64 = 2.0;
/// Nor does a measured load count for more than this: rated current at the highest gain.
const MAX_LOAD: f64 = 4.0;
/// Currents that differ by less are the same, as far as the status goes.
const ROUNDING: f64 = 0.0005;
/// For the status, a ramp asks for this much beyond where it is.
const LOOK_AHEAD: f64 = 1.0 / 16.0;
/// A voltage that is past its edge by this share, with no current left to take away, rests the
/// gates. Even the angles of no current give some, and a sensor's offset hides it.
const PAST_EDGE: f64 = 0.0025;
/// A held voltage ends that rest by asking for this much the other way, which noise does not.
const CLEAR_DEMAND: f64 = 1.0 / 16.0;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    output: bus::Coefficients<R>,
    input: bus::Coefficients<R>,
    output_load: Load<R>,
    input_load: Load<R>,
    droop: R,
}

/// The amperes of a load that count as a unit of current at a gain of 1.
#[derive(Clone, Copy, Debug)]
struct Load<R>(R);

impl<R: Real> Load<R> {
    const fn new(amperes: f64) -> Self {
        let (least, most) = R::COEFFICIENTS;
        Self(of(amperes.clamp(least, most / (2.0 * MAX_LOAD))))
    }

    /// Per unit. It is bounded first, as a wild reading would overflow.
    #[inline(always)]
    fn of(self, amperes: R) -> R {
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
            Some(farads) => farads * v_in / turns * per_coulomb,
            None => assumed / highest,
        };
        let input = match gains.input_capacitance {
            Some(farads) => farads * v_in * turns * per_coulomb,
            None => assumed * highest,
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

#[derive(Debug)]
pub struct Supply<R> {
    output: Bus<R>,
    input: Bus<R>,
    active: ActiveLimit<R>,
    /// Whether the two sides have had a step, and whether it held the one or the other.
    following: bool,
    held: [bool; 2],
    resting: bool,
}

zero!(Supply<R> { output, input, active, following, held, resting });

impl<R: Real> Supply<R> {
    pub const fn limit(&self) -> Option<Limit> {
        self.active.get()
    }

    /// For the side that is `held`, or else a current `setpoint`.
    #[inline(always)]
    pub fn step(
        &mut self,
        k: &Coefficients<R>,
        sensed: &Sensed<R>,
        orders: &Orders<R>,
        held: Option<Side>,
        setpoint: R,
        reference: &Reference<R>,
    ) -> Request<R> {
        let current = reference.current();
        let (output, input) = self.follow(k, sensed, held, current);
        let aim = |side: &Pull<R>| {
            orders.voltage - (orders.voltage * side.load.within(lit!(1.0))).part(k.droop)
        };
        let demand = match held {
            Some(Side::Output) => output.towards(aim(&output)).within(lit!(MAX_CURRENT)),
            Some(Side::Input) => -input.towards(aim(&input)).within(lit!(MAX_CURRENT)),
            None => setpoint,
        };

        // An edge only takes current away. One of zero volts is not set.
        let edge = |volts: R, allowed: R| {
            if volts > lit!(0.0) {
                allowed.at_least(lit!(0.0)).at_most(lit!(MAX_CURRENT))
            } else {
                lit!(MAX_CURRENT)
            }
        };
        let low = edge(orders.input_low, -input.towards(orders.input_low));
        let high = edge(orders.input_high, input.towards(orders.input_high));
        let floor = edge(orders.floor, -output.towards(orders.floor));
        let power = orders.power * sensed.v_out.at_least(lit!(LEAST_VOLTAGE)).recip();
        let charge = orders.charge.at_most(power).at_most(low);
        let discharge = orders.discharge.at_most(power).at_most(high).at_most(floor);

        let asked = demand.at_most(reference.allowed);
        let asked = if held.is_some() {
            asked
        } else {
            current + (asked - current).within(lit!(LOOK_AHEAD))
        };
        let named = |limit: Limit, most: R| {
            (
                Some(if most < lit!(1.0 - ROUNDING) {
                    limit
                } else {
                    Limit::RatedCurrent
                }),
                most,
            )
        };
        let bounds: [Bound<R>; 5] = if asked < lit!(0.0) {
            [
                (None, -asked - lit!(ROUNDING)),
                named(Limit::DischargeCurrent, orders.discharge),
                (Some(Limit::Power), power),
                (Some(Limit::HighInput), high),
                (Some(Limit::VoltageFloor), floor),
            ]
        } else {
            [
                (None, asked - lit!(ROUNDING)),
                named(Limit::ChargeCurrent, orders.charge),
                (Some(Limit::Power), power),
                (Some(Limit::LowInput), low),
                (Some(Limit::LowInput), low),
            ]
        };
        self.active.follow(&bounds);

        let was_resting = self.resting;
        self.resting = self.rests(sensed, orders, demand, held.is_some())
            && current.is_within(lit!(FAST_CHANGE))
            && (was_resting || demand.at_most(charge).at_least(-discharge) == lit!(0.0));
        Request {
            current: demand.at_most(charge).at_least(-discharge),
            holds: held.is_some(),
            urgent: held.is_some() || !current.is_between(-discharge, charge),
            regulated: held.is_some() || self.limit().is_some(),
            rests: self.resting,
            rested: was_resting,
        }
    }

    /// The output and the input in this step.
    #[inline(always)]
    fn follow(
        &mut self,
        k: &Coefficients<R>,
        sensed: &Sensed<R>,
        held: Option<Side>,
        current: R,
    ) -> (Pull<R>, Pull<R>) {
        let (v_out, v_in) = (sensed.unfiltered_v_out, sensed.unfiltered_v_in);
        let leverage = sensed.gain.at_least(lit!(LEAST_GAIN)).recip();
        let (on_output, on_input) = match held {
            Some(Side::Output) => (k.output_load.of(sensed.load_current), lit!(0.0)),
            Some(Side::Input) => (
                lit!(0.0),
                (k.input_load.of(sensed.load_current) * leverage).within(lit!(MAX_CURRENT)),
            ),
            None => (lit!(0.0), lit!(0.0)),
        };
        let held = [Side::Output, Side::Input].map(|side| held == Some(side));
        if !self.following || self.held != held {
            (self.following, self.held) = (true, held);
            (self.output, self.input) = (
                Bus::at(v_out, current, on_output),
                Bus::at(v_in, -current, on_input),
            );
        }
        (
            self.output
                .follow(&k.output, v_out, current, on_output, lit!(1.0)),
            self.input
                .follow(&k.input, v_in, -current, on_input, leverage),
        )
    }

    /// Whether a voltage is past the edge that the `demand` would push it further from.
    #[inline(always)]
    fn rests(&self, sensed: &Sensed<R>, orders: &Orders<R>, demand: R, holds: bool) -> bool {
        let (margin, idle) = match (self.resting, holds) {
            (false, _) => (lit!(PAST_EDGE), lit!(0.0)),
            (true, false) => (lit!(0.0), lit!(0.0)),
            (true, true) => (lit!(0.0), lit!(CLEAR_DEMAND)),
        };
        let is_below = |volts: R, edge: R| volts + volts.part(margin) < edge;
        let is_high = orders.input_high > lit!(0.0) && is_below(orders.input_high, sensed.v_in);
        demand >= -idle && is_below(sensed.v_in, orders.input_low)
            || demand <= idle && (is_high || is_below(sensed.v_out, orders.floor))
    }
}
