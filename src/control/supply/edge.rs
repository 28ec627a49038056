//! A limit of a voltage. It only ever takes current away, in the direction that would cross it.

use super::MAX_CURRENT;
use super::bus::Pull;
use crate::num::{Real, lit};

/// Within this share of an edge, a voltage is at it, and not still on its way there.
const AT_EDGE: f64 = 0.005;

#[derive(Clone, Copy, Debug)]
pub struct Edge<R> {
    /// The most current in its direction, as a magnitude.
    pub allowed: R,
    volts: R,
    /// How far the filtered voltage is past it.
    excess: R,
}

impl<R: Real> Edge<R> {
    /// Keeps a `side`, whose filtered voltage is `now`, at or below `volts`. Zero volts is no edge.
    #[inline(always)]
    pub fn above(side: &Pull<R>, now: R, volts: R) -> Self {
        Self::new(volts, side.towards(volts), now - volts)
    }

    /// Likewise at or above.
    #[inline(always)]
    pub fn below(side: &Pull<R>, now: R, volts: R) -> Self {
        Self::new(volts, -side.towards(volts), volts - now)
    }

    #[inline(always)]
    fn new(volts: R, allowed: R, excess: R) -> Self {
        let (allowed, excess) = if volts > lit!(0.0) {
            (
                allowed.at_least(lit!(0.0)).at_most(lit!(MAX_CURRENT)),
                excess,
            )
        } else {
            (lit!(MAX_CURRENT), lit!(-1.0))
        };
        Self {
            allowed,
            volts,
            excess,
        }
    }

    /// Whether the voltage is past it by more than a `share`.
    #[inline(always)]
    pub fn is_passed(&self, share: R) -> bool {
        self.excess > self.volts.part(share)
    }

    #[inline(always)]
    pub fn is_reached(&self) -> bool {
        -self.excess < self.volts.part(lit!(AT_EDGE))
    }
}
