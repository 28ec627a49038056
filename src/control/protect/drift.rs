//! The check that the [imbalance](super::imbalance) stays where it was at this operating point.
//!
//! What a sound board adds to it changes only with that point. So each new point takes the
//! imbalance as its anchor. A drift from there is a voltage that has moved without its reading, or
//! a reading that has moved without its voltage.
//!
//! At light load the legs pass between soft and hard switching, which moves the imbalance as far as
//! a fault would. So there any small change makes a new point.

use super::imbalance::{Point, scaled};
use crate::control::signals::Regime;
use crate::control::zero::zero;

/// By how much the two voltages move, together, to a new point. At full power that is more than the
/// input's ripple.
pub const FULL_POWER_SPAN: i32 = scaled(0.08);
const LIGHT_LOAD_SPAN: i32 = scaled(0.015);
/// A reading that is within this has not moved at all.
const STILL: u32 = scaled(0.0025) as u32;
/// At light load the loops take this many times the patience to settle.
const LIGHT_LOAD_WAIT: u32 = 4;
/// The mean moves by a half of each change. In bursts the tank rings, so it moves by an eighth, and
/// may drift half as far again.
const MEAN_SHIFT: u32 = 1;
const BURST_MEAN_SHIFT: u32 = 3;

#[derive(Debug, Default)]
pub struct Drift {
    point: Point,
    /// The imbalance's mean now, and at that point.
    mean: i32,
    anchor: i32,
    /// The samples until the anchor stands, and those in a row that were far from it.
    wait: u32,
    drifted: u32,
}

zero!(Drift {
    point,
    mean,
    anchor,
    wait,
    drifted
});

impl Drift {
    /// Whether the `imbalance` is within `most` of the anchor, or has not been beyond that for long.
    /// A unit of the output's voltage makes `per_volt` of it.
    #[inline(always)]
    pub fn is_small(
        &mut self,
        (imbalance, per_volt): (i32, i32),
        now: &Point,
        mut most: i32,
        patience: u32,
    ) -> bool {
        let (hop, then) = (imbalance.wrapping_sub(self.mean), &mut self.point);
        let shift = if now.regime == Regime::Burst {
            most = most.wrapping_add(most >> 1);
            BURST_MEAN_SHIFT
        } else {
            MEAN_SHIFT
        };
        self.mean = self.mean.wrapping_add(hop >> shift);
        // At full power a voltage moves too fast to wait for the mean.
        let is_full = now.regime == Regime::FullPower;
        let drift = if is_full { imbalance } else { self.mean }.wrapping_sub(self.anchor);
        let volts = volts_between(now, then);

        let (same_current, moved, wait, patience) = if is_full {
            // A leg that begins to switch hard is late.
            if drift < 0 {
                most = most.wrapping_add(most >> 1);
            }
            // The current may double: a held voltage asks for that, if its reading is frozen low.
            let least = then.current.wrapping_sub(then.current >> 2);
            // The readings have moved with their voltages if the imbalance shows under half of it.
            let is_followed = drift.wrapping_abs() < volts.wrapping_mul(per_volt) >> 1;
            (
                (now.current > least) != (now.current > then.current << 1),
                volts > FULL_POWER_SPAN && is_followed,
                patience.wrapping_add(1),
                patience,
            )
        } else {
            let is_near = distance(now.current, then.current) <= then.current.wrapping_abs() >> 4;
            (
                is_near,
                volts > LIGHT_LOAD_SPAN,
                patience.wrapping_mul(LIGHT_LOAD_WAIT),
                patience.wrapping_add(2),
            )
        };

        if !same_current || now.regime != then.regime {
            (then.current, then.regime, self.wait) = (now.current, now.regime, wait);
        }
        if self.wait != 0 || moved {
            (then.v_in, then.v_out, self.anchor) = (now.v_in, now.v_out, self.mean);
            self.wait = self.wait.saturating_sub(1);
        } else if drift.wrapping_abs() > most {
            self.drifted = self.drifted.wrapping_add(1);
            return self.drifted < patience;
        }
        self.drifted = 0;
        true
    }

    /// By how much the readings have moved from the last point to this one, if there was one.
    #[inline(always)]
    pub const fn distance_to(&self, now: &Point) -> Option<i32> {
        if self.point.v_in == 0 {
            None
        } else {
            Some(volts_between(now, &self.point))
        }
    }

    #[inline(always)]
    pub const fn is_drifting(&self) -> bool {
        self.drifted != 0
    }

    /// Makes the next point a new one.
    #[inline(always)]
    pub const fn restart(&mut self) {
        self.point.regime = Regime::Fresh;
    }

    /// Whether an `imbalance` at full power has drifted by a quarter of the `most`, while the output's
    /// reading has not moved at all.
    #[inline(always)]
    pub const fn has_begun(&self, imbalance: i32, most: i32, v_out: i32) -> bool {
        matches!(self.point.regime, Regime::FullPower)
            && v_out.abs_diff(self.point.v_out) <= STILL
            && imbalance.wrapping_sub(self.anchor) > most >> 2
    }
}

#[inline(always)]
const fn distance(a: i32, b: i32) -> i32 {
    a.wrapping_sub(b).wrapping_abs()
}

#[inline(always)]
const fn volts_between(a: &Point, b: &Point) -> i32 {
    distance(a.v_in, b.v_in).wrapping_add(distance(a.v_out, b.v_out))
}
