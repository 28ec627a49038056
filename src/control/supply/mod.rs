//! The outer loops of a bidirectional supply. They hold either voltage, and bound the current by
//! the user's limits, of which the tightest wins.
//!
//! A firmware links this stage only if it uses one of the calls in `control::orders`.

mod active_limit;
mod bus;
mod coefficients;
mod edge;

use self::active_limit::{ActiveLimit, Spare};
use self::bus::{Bus, Pull};
pub use self::coefficients::Coefficients;
use self::edge::Edge;
use super::signals::{
    FAST_CHANGE, NO_VOLTAGE_LIMIT, Orders, Reference, Request, Sensed, Setpoints, Side,
};
use crate::control::zero::zero;
use crate::inversion::operating_point::Limit;
use crate::num::{Real, lit};

/// Below this gain the output's current has too little hold on the input to make up for.
const LEAST_GAIN: f64 = 1.0 / 16.0;
/// The least voltage that the power is divided by.
const LEAST_VOLTAGE: f64 = 1.0 / 256.0;
/// No current that is asked for or allowed counts for more.
const MAX_CURRENT: f64 = 2.0;
/// Currents that differ by less are the same, as far as the status goes.
const ROUNDING: f64 = 0.0005;
/// A voltage that is past its edge by this share, with no current left to take away, rests the
/// gates. Even the angles of no current give some, and a sensor's offset hides it.
const PAST_EDGE: f64 = 0.0025;
/// A held voltage begins or ends that rest by asking for this much, which noise does not.
const CLEAR_DEMAND: f64 = 1.0 / 8.0;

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
        setpoints: &Setpoints<R>,
        held: Option<Side>,
        setpoint: R,
        reference: &Reference<R>,
    ) -> Request<R> {
        let (orders, current, holds) = (&setpoints.orders, reference.current(), held.is_some());
        let (output, input) = self.follow(k, sensed, held, current);
        let aim = |side: &Pull<R>| {
            orders.voltage - (orders.voltage * side.load.within(lit!(1.0))).part(k.droop)
        };
        let demand = match held {
            Some(Side::Output) => output.towards(aim(&output)).within(lit!(MAX_CURRENT)),
            Some(Side::Input) => -input.towards(aim(&input)).within(lit!(MAX_CURRENT)),
            None => setpoint,
        };

        // The charger's voltage loop would be too slow to let a held voltage have its current.
        let has_limit = holds && setpoints.voltage_limit < lit!(NO_VOLTAGE_LIMIT);
        let limit = if has_limit {
            setpoints.voltage_limit.at_least(lit!(LEAST_VOLTAGE))
        } else {
            lit!(0.0)
        };
        let edges = Edges {
            limit: Edge::above(&output, sensed.v_out, limit),
            floor: Edge::below(&output, sensed.v_out, orders.floor),
            high: Edge::above(&input, sensed.v_in, orders.input_high),
            low: Edge::below(&input, sensed.v_in, orders.input_low),
        };
        let power = orders.power * sensed.v_out.at_least(lit!(LEAST_VOLTAGE)).recip();
        let charge = orders
            .charge
            .at_most(power)
            .at_most(edges.low.allowed)
            .at_most(edges.limit.allowed);
        let discharge = orders
            .discharge
            .at_most(power)
            .at_most(edges.high.allowed)
            .at_most(edges.floor.allowed);
        let bounded = |current: R| current.at_most(charge).at_least(-discharge);

        let (wanted, rested) = (bounded(demand), self.resting);
        let is_spent = wanted == lit!(0.0) && current.is_within(lit!(FAST_CHANGE));
        self.resting = (rested || is_spent) && self.is_blocked(&edges, demand, holds);
        let asked = if holds || self.resting {
            demand
        } else {
            demand.at_most(reference.allowed)
        };
        // A held voltage that rests asks for little but noise, and the edge keeps its name.
        if !(holds && self.resting && asked.is_within(lit!(CLEAR_DEMAND))) {
            self.active
                .follow(&spares(orders, &edges, power, asked, holds));
        }
        Request {
            current: wanted,
            allowed: holds.then_some(edges.limit.allowed),
            urgent: if holds {
                wanted - current
            } else {
                bounded(current) - current
            }
            .abs(),
            regulated: holds || self.limit().is_some(),
            rests: self.resting,
            rested,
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
    fn is_blocked(&self, edges: &Edges<R>, demand: R, holds: bool) -> bool {
        let clearly = if holds { lit!(CLEAR_DEMAND) } else { lit!(0.0) };
        let (share, least) = if self.resting {
            (lit!(0.0), -clearly)
        } else {
            (lit!(PAST_EDGE), clearly)
        };
        demand >= least && (edges.low.is_passed(share) || edges.limit.is_passed(share))
            || -demand >= least && (edges.high.is_passed(share) || edges.floor.is_passed(share))
    }
}

/// The two edges of each side.
struct Edges<R> {
    limit: Edge<R>,
    floor: Edge<R>,
    high: Edge<R>,
    low: Edge<R>,
}

/// What each limit leaves to spare of the current that is `asked` for.
#[inline(always)]
fn spares<R: Real>(
    orders: &Orders<R>,
    edges: &Edges<R>,
    power: R,
    asked: R,
    holds: bool,
) -> [Spare<R>; 7] {
    let (name, most) = if asked < lit!(0.0) {
        (Limit::DischargeCurrent, orders.discharge)
    } else {
        (Limit::ChargeCurrent, orders.charge)
    };
    let name = if most < lit!(1.0 - ROUNDING) {
        name
    } else {
        Limit::RatedCurrent
    };
    // A setpoint may be far ahead of its ramp, and an edge allows little more than flows.
    let allowed = |edge: &Edge<R>| {
        if holds || edge.is_reached() {
            edge.allowed
        } else {
            lit!(2.0 * MAX_CURRENT)
        }
    };
    [
        (None, lit!(-ROUNDING)),
        (Some(name), most - asked.abs()),
        (Some(Limit::Power), power - asked.abs()),
        (Some(Limit::Voltage), allowed(&edges.limit) - asked),
        (Some(Limit::LowInput), allowed(&edges.low) - asked),
        (Some(Limit::VoltageFloor), allowed(&edges.floor) + asked),
        (Some(Limit::HighInput), allowed(&edges.high) + asked),
    ]
}
