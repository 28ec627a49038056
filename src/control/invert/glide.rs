//! The passage between full power and the shorted secondary.
//!
//! Their d and s differ by up to 2.4 rad. Taken at once, that rings the tank to three times its
//! new current and loses soft switching for a millisecond, so the angles move in strides. Every
//! soft-switching path between the two crosses a hump of too much current. The glide is therefore
//! short and at the highest frequency, and the loops and the ramp rest until it is over.

use crate::config::Config;
use crate::control::zero::zero;
use crate::hal::HALF_TURN;
use crate::model::Angles;
use crate::num::Real;
use crate::range::{ConfigError, Range, attempt};

/// Steps from a command until the sensors show its effect.
const LATENCY: u8 = 4;
const MOVING: u8 = LATENCY + 1;
/// How far d and s may move together in one step: 0.44 rad.
const STRIDE: i32 = HALF_TURN * 14 / 100;
/// A share of the way has this many bits, so that its product with a phase fits.
const SHARE_BITS: u32 = 14;

/// The phases that the timer starts with.
pub const IDLE: Angles<i32> = Angles::new(0, HALF_TURN, 0);

/// Refuses a converter that its own glide would trip.
pub const fn check(config: &Config) -> Result<(), ConfigError> {
    let reason = "the pulse between full and low power, which a higher max_frequency lowers";
    let thresholds = &config.thresholds;
    attempt!(
        thresholds
            .output_over_current
            .check(Range::at_least(thresholds.glide_pulse).because(reason))
    );
    Ok(())
}

#[derive(Debug, Default)]
pub struct Glide {
    /// Counts down to zero, and waits at [`MOVING`] until the target is reached.
    stage: u8,
    /// How far the command has come, while it is moving.
    reached: Angles<i32>,
}

zero!(Glide { stage, reached });

impl Glide {
    /// The bridges start with no voltage on the tank, which is close to zero current.
    pub const FROM_IDLE: Self = Self {
        stage: MOVING,
        reached: IDLE,
    };

    /// For the step before the distant target comes, with the `last` one.
    #[inline(always)]
    pub const fn begin(&mut self, last: Angles<i32>) {
        if self.stage < MOVING {
            self.reached = last;
        }
        self.stage = MOVING + 1;
    }

    /// Whether the sensors show the law's own command.
    #[inline(always)]
    pub const fn is_settled(&self) -> bool {
        self.stage == 0
    }

    /// Takes one step of a glide that has not settled. Returns the phases, if they are still short
    /// of the `target`.
    #[inline(always)]
    pub fn advance<R: Real>(&mut self, target: Angles<i32>, reverse: bool) -> Option<Angles<i32>> {
        let from = self.reached;
        let distance = || {
            target
                .d
                .abs_diff(from.d)
                .wrapping_add(target.s.abs_diff(from.s)) as i32
        };
        // In reverse the current's phase moves with leg B, which doubles the ringing.
        let stride = if reverse { STRIDE / 2 } else { STRIDE };
        if self.stage != MOVING || distance() <= stride {
            self.stage = self.stage.wrapping_sub(1);
            return (self.stage == MOVING).then_some(from);
        }
        let share = (R::from_q16(stride) / R::from_q16(distance())).to_q16() >> (16 - SHARE_BITS);
        let part = |from: i32, to: i32| {
            from.wrapping_add(to.wrapping_sub(from).wrapping_mul(share) >> SHARE_BITS)
        };
        self.reached = Angles::new(
            part(from.d, target.d),
            part(from.s, target.s),
            part(from.beta, target.beta),
        );
        Some(self.reached)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_moves_in_strides_along_a_line_and_then_waits_for_the_sensors() {
        let (from, to) = (
            Angles::new(60_000, 0, 1000),
            Angles::new(20_000, 40_000, 1000),
        );
        // 80,000 is nine strides of 9,175 forward, the last of them short, and eighteen in reverse.
        for (reverse, strides) in [(false, 9), (true, 18)] {
            let (mut glide, mut moving, mut steps) = (Glide::default(), 0, 0);
            glide.begin(from);
            while !glide.is_settled() {
                if let Some(phases) = glide.advance::<f64>(to, reverse) {
                    assert!((phases.d + phases.s - 60_000).abs() <= moving && phases.beta == 1000);
                    moving += 1;
                }
                steps += 1;
            }
            assert_eq!((moving, steps), (strides, strides + 1 + i32::from(LATENCY)));
        }
    }
}
