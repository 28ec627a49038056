//! Measures the tank's peak with the output's current sensor.
//!
//! With the bridges a quarter turn apart, the secondary's pulse lies on the crest of the current that
//! the primary drives, whatever L and C are. A pulse of width w passes w/π of that crest to the
//! output. So every approach to an unknown tank is made in quadrature, and ends once that is enough.

use core::f64::consts::{FRAC_PI_2, PI};

use super::meter::{Means, wrapped};
use super::plan::Plan;
use super::pulses::Pulses;
use crate::hal::HALF_TURN;
use crate::num::{Real, lit};

/// The rated current, per unit times 2¹⁶.
pub const RATED: i32 = 1 << 16;
/// The most output current that is planned for, as a share of rated.
pub const MOST_CURRENT: f64 = 0.5;
/// A ramp ends at this much more than was planned. Narrow pulses pass too little to go by, so it
/// needs this part of the current of the whole pulses too.
const EXCESS: f64 = 1.2;
const LEAST_PART: i32 = 10;
/// The range of a pulse's width, in radians. In quadrature the two must not overlap.
const NARROWEST: f64 = 0.02;
const WIDEST: f64 = 2.0;
const WIDEST_APART: f64 = 1.2;
/// The steps of the quickest sway, as a power of two. A secondary that drives the tank must sway quickly,
/// or the current would follow it and stay out of sight.
pub const QUICK_SWAY: u32 = 4;
/// Bounds a reactance that is measured with next to no current.
const MOST_REACTANCE: f64 = 16.0;

/// The width of pulses that give a `peak` through a `reactance`, if their heights add up to `volts`.
/// The first harmonic of so much area is never under the true peak.
pub fn width_for<R: Real>(peak: R, reactance: R, volts: R) -> R {
    (lit!(FRAC_PI_2) * peak * reactance / volts)
        .at_most(lit!(WIDEST))
        .at_least(lit!(NARROWEST))
}

/// At resonance the current is in phase with the primary, where the gauge cannot see it. So on the
/// first ramp the secondary sways an eighth of a turn to either side, every 2^`shift` steps.
#[inline(always)]
pub const fn sway(step: u32, shift: u32) -> i32 {
    let sawtooth = wrapped((step << (HALF_TURN.ilog2() + 1 - shift)) as i32);
    sawtooth.abs() / 2 - HALF_TURN / 4
}

/// Widths are phases, and currents per unit times 2¹⁶, over the sensor's zero.
#[derive(Clone, Copy, Debug)]
pub struct Gauge {
    /// The primary's pulse may lose its dead time, so it is that much wider than the secondary's.
    widths: [i32; 2],
    /// The current that ends a ramp, for a width of a half turn, and the least that does.
    end: i32,
    least: i32,
}

impl Gauge {
    pub const CLOSED: Self = Self {
        widths: [0; 2],
        end: 0,
        least: 0,
    };

    /// For this `share` of the budget at the `last` voltages, if the tank is as supposed.
    pub fn new<R: Real>(
        plan: &Plan<R>,
        last: &Means,
        share: R,
        frequency: R,
        reactance: R,
    ) -> Self {
        let [v_in, v_out, _] = last.values::<R>();
        let (peak, volts) = (plan.budget * share, v_in + v_out.abs());
        let crest = peak * v_in / volts / plan.rating;
        let most = lit!(MOST_CURRENT * PI) / crest.at_least(lit!(MOST_CURRENT * PI / WIDEST_APART));
        let width = width_for(peak, reactance, volts).at_most(most);
        Self {
            widths: [width + plan.dead_time * frequency, width].map(R::to_phase),
            end: (crest * lit!(EXCESS)).to_q16(),
            least: (crest * width * lit!(1.0 / (PI * LEAST_PART as f64))).to_q16(),
        }
    }

    pub const fn widths(&self) -> [i32; 2] {
        self.widths
    }

    pub const fn pulses(&self, half_period: i32) -> Pulses {
        Pulses::new(self.widths, HALF_TURN / 2, half_period)
    }

    /// Whether a ramp must end at these `pulses`, which then become the gauge's own. A current under
    /// `floor` does not end it.
    #[inline(always)]
    pub fn ends_ramp(&mut self, pulses: &Pulses, current: i32, floor: i32) -> bool {
        let widths = pulses.widths();
        let end = ((self.end >> 10) * (widths[1] >> 4)) >> 2;
        let is_enough = current.abs() >= end.max(self.least).max(floor);
        if is_enough {
            self.widths = widths;
        }
        is_enough
    }

    /// The current times the reactance, at an input voltage.
    pub fn drive<R: Real>(&self, plan: &Plan<R>, v_in: R) -> R {
        let width = R::from_phase(self.widths[1]);
        lit!(2.0 / (PI * PI)) * v_in * width / plan.rating * width
    }

    /// The reactance that gives a mean `current`, as [`width_for`] counts it.
    pub fn reactance<R: Real>(&self, plan: &Plan<R>, v_in: R, current: i32) -> R {
        let current = R::from_q16(current.max(1));
        self.drive(plan, v_in)
            .at_most(current * lit!(MOST_REACTANCE))
            / current
    }
}
