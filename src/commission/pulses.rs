//! A command in open loop: a pulse on each bridge.

use crate::hal::{HALF_TURN, Leg, SUBTICKS};
use crate::model::Angles;

/// The primary's positive pulse, from leg A's rise to leg B's, and the secondary's negative one,
/// from leg D's rise to leg C's. Both push the tank's current up. Phases count 2¹⁶ to the half turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pulses {
    b: i32,
    c: i32,
    d: i32,
    /// In ticks.
    pub half_period: i32,
}

impl Pulses {
    /// Pulses of these widths, with the middle of the secondary's `lead` before the primary's.
    /// Any lead up to a half turn sends power forward.
    pub const fn new([primary, secondary]: [i32; 2], lead: i32, half_period: i32) -> Self {
        let middle = primary / 2 - lead;
        Self {
            b: primary,
            c: middle + secondary / 2,
            d: middle - secondary / 2,
            half_period,
        }
    }

    pub const fn widths(&self) -> [i32; 2] {
        [self.b, self.c - self.d]
    }

    /// The same with the secondary's pulse earlier by `phase`.
    #[inline(always)]
    pub const fn led(self, phase: i32) -> Self {
        Self {
            c: self.c - phase,
            d: self.d - phase,
            ..self
        }
    }

    /// The same with one leg alone moved, to the middle of its pulse.
    pub const fn halved(self, leg: Leg) -> Self {
        let Self { b, c, d, .. } = self;
        let (b, c, d) = match leg {
            Leg::A => (b / 2, c - b / 2, d - b / 2),
            Leg::B => (b / 2, c, d),
            Leg::C => (b, (c + d) / 2, d),
            Leg::D => (b, c, (c + d) / 2),
        };
        Self { b, c, d, ..self }
    }

    /// The pulses `step` of 2^`shift` steps on the way to `target`.
    #[inline(always)]
    pub fn towards(&self, target: &Self, step: u32, shift: u32) -> Self {
        let between = |from: i32, to: i32| from + (((to - from) * step as i32) >> shift);
        Self {
            b: between(self.b, target.b),
            c: between(self.c, target.c),
            d: between(self.d, target.d),
            half_period: between(self.half_period, target.half_period),
        }
    }

    /// For the modulator, with the secondary `skew` early.
    #[inline(always)]
    pub const fn command(&self, skew: i32) -> (Angles<i32>, u32) {
        (
            Angles::new(self.b, HALF_TURN - (self.c - self.d), self.c - skew),
            self.half_period as u32 * SUBTICKS,
        )
    }
}
