//! Damps the tank's ringing after a fast change of the current.
//!
//! The ringing is a free oscillation at f₀, so it turns against the bridges by θ = 2π·(f − f₀) in
//! each step, and makes the crossing early and late in turn. Asking for more current while the
//! crossing is late takes energy out of it. The command acts later than the capture was made, so
//! two readings are weighted to give the lateness at that time.

use core::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::config::Config;
use crate::control::signals::{Errors, Operation, Trust};
use crate::control::zero::zero;
use crate::hal::HALF_TURN;
use crate::num::{Real, lit, of, saturated, sine};

/// The share of the current for a radian of lateness: twice the damping ratio.
const GAIN: f64 = 0.23;
/// Steps from a capture to the middle of the command that answers it, if a period takes half a step
/// and so does the frame. Half a step more or less only weakens the damping.
const DELAY: f64 = 1.5;
/// With fewer resonant periods in a step than this, the delay is too much longer.
const LEAST_PERIODS: f64 = 1.1;
/// The weights are tabled for this many θ, each this much further on. Past the last, two readings
/// tell too little, and the ringing is too fast to show in the output.
const ENTRIES: usize = 11;
const SPACING: f64 = 0.25;
/// Past this θ the weights would grow without bound, so the damping fades instead.
const STEEPEST: f64 = PI - 1.0;
/// The slow part of the lateness is the σ loop's. It follows a quarter of the rest in each step.
const SLOW_SHIFT: u32 = 2;
/// The most that one reading counts for: 0.1 rad.
const MAX_LATE: i32 = HALF_TURN / 32;
/// A scale that puts every frequency past the table, and whose product with any fits in fixed point.
const NEVER: f64 = 4000.0;
const WEIGHT_BITS: u32 = 10;

/// Of this reading and the last.
static WEIGHTS: [[i16; 2]; ENTRIES] = {
    let (mut weights, mut entry) = ([[0; 2]; ENTRIES], 0);
    while entry < ENTRIES {
        // The first entry is the second's, as the high pass leaves little of a slower ringing.
        weights[entry] = weights_at(((entry as f64 + 0.5) * SPACING).max(1.5 * SPACING));
        entry += 1;
    }
    weights
};

/// The weights that advance a sine of `theta` a step by [`DELAY`], and undo the high pass.
const fn weights_at(theta: f64) -> [i16; 2] {
    // The high pass is (1 − 1/z) / (1 − pole/z), and its inverse is real + j·imaginary.
    let pole = 1.0 - 1.0 / (1 << SLOW_SHIFT) as f64;
    let real = (1.0 + pole) / 2.0;
    let imaginary = -(1.0 - pole) / 2.0 * cos(theta / 2.0) / sin(theta / 2.0);
    let (ahead, further) = (theta * DELAY, theta * (DELAY + 1.0));
    let scale = GAIN * PI * (1 << WEIGHT_BITS) as f64 / sin(theta.min(STEEPEST));
    [
        (scale * (real * sin(further) + imaginary * cos(further))) as i16,
        (-scale * (real * sin(ahead) + imaginary * cos(ahead))) as i16,
    ]
}

/// For radians from 0 up.
const fn sin(radians: f64) -> f64 {
    let within_half_turn = radians % PI;
    let magnitude = sine(within_half_turn.min(PI - within_half_turn));
    if radians % TAU < PI {
        magnitude
    } else {
        -magnitude
    }
}

const fn cos(radians: f64) -> f64 {
    sin(radians + FRAC_PI_2)
}

/// From f/f₀ − 1 to the table's entry.
#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R>(R);

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Self {
        let per_step = config.tank.resonant_frequency() / config.step_rate();
        Self(of(if per_step < LEAST_PERIODS {
            NEVER
        } else {
            (TAU * per_step / SPACING).min(NEVER)
        }))
    }
}

/// Phases.
#[derive(Debug, Default)]
pub struct Damping {
    slow: i32,
    last: i32,
}

zero!(Damping { slow, last });

impl Damping {
    /// At rest, with a crossing that is `late` by a phase.
    #[inline(always)]
    pub const fn at(late: i32) -> Self {
        Self {
            slow: late,
            last: 0,
        }
    }

    /// The share by which to raise the current at full power.
    #[inline(always)]
    pub fn share<R: Real>(
        &mut self,
        k: &Coefficients<R>,
        errors: &Errors<R>,
        operation: &Operation<R>,
    ) -> R {
        if errors.trust != Trust::Reliable {
            self.last = 0;
            return lit!(0.0);
        }
        let late = saturated::<MAX_LATE>(errors.crossing.wrapping_sub(self.slow));
        self.slow = self.slow.wrapping_add(late >> SLOW_SHIFT);
        let last = core::mem::replace(&mut self.last, late);
        let entry = ((operation.tuning.frequency - lit!(1.0)) * k.0).to_q16() >> 16;
        let Some(&[of_late, of_last]) = WEIGHTS.get(entry as usize) else {
            return lit!(0.0);
        };
        let sum = late
            .wrapping_mul(of_late.into())
            .wrapping_add(last.wrapping_mul(of_last.into()));
        let share = R::from_q16(sum >> WEIGHT_BITS);
        // The lateness is mirrored in reverse, and time is not.
        if operation.reverse { -share } else { share }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::{CONFIG, full_power};

    /// The shares for a crossing that is `late` by so many radians in each step.
    fn shares(theta: f64, late: impl Fn(f64) -> f64) -> [f64; 40] {
        let (k, mut damping) = (Coefficients::new(&CONFIG), Damping::default());
        let operation = full_power(1.0 + theta / TAU * 50e3 / 82_078.0);
        core::array::from_fn(|step| {
            let errors = Errors {
                current: 0.0,
                crossing: (late(step as f64) / PI * 65536.0) as i32,
                trust: Trust::Reliable,
            };
            damping.share(&k, &errors, &operation)
        })
    }

    #[test]
    fn the_share_is_the_ringing_of_a_delay_later_without_the_steady_error() {
        for theta in [0.375, 0.875, 1.375, 2.125] {
            let ringing = |step: f64| 0.03 * libm::sin(theta * step);
            let shares = shares(theta, |step| 0.02 + ringing(step));
            for (step, share) in shares.into_iter().enumerate().skip(30) {
                let expected = 0.23 * ringing(step as f64 + 1.5);
                assert!(
                    (share - expected).abs() < 2e-4,
                    "{theta}: {share}, {expected}"
                );
            }
        }
    }

    #[test]
    fn it_rests_far_from_resonance() {
        assert_eq!(shares(3.0, libm::sin), [0.0; 40]);
    }
}
