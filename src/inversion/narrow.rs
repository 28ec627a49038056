//! Narrow pulses: the point of full power, shrunk by λ from 1 to 0.
//!
//! The widths of both bridges' pulses and the distance between them all scale with λ, so the tank
//! current keeps its shape within the pulses and rests near zero between them.

use core::f64::consts::PI;

use super::locus::Response;
use crate::model::Angles;
use crate::num::{Real, lit};

/// The most passes that a search takes.
const PASSES: u32 = 24;

/// The angles of `full` power at this gain, shrunk by `lambda`.
#[inline(always)]
pub fn shrunk<R: Real>(full: Angles<R>, gain: R, lambda: R) -> Angles<R> {
    let width = lit!(PI) - full.s;
    // The shorter the pulses, the more they need equal volt-seconds for the current to end at
    // zero. A quarter of d covers gains from 0.3 to 1.6; beyond, it would distort λ's effect.
    let surplus = (full.d - gain * width)
        .within(full.d.shrink(2))
        .part(lit!(1.0) - lambda);
    Angles::new(
        (full.d - surplus).part(lambda),
        lit!(PI) - width.part(lambda),
        (full.beta + lit!(PI) - surplus.half()).part(lambda) - lit!(PI),
    )
}

/// The λ for a `share` of the current of full power, up to 1. On the real circuit that is close to λ².
#[inline(always)]
pub fn lambda_for<R: Real>(share: R) -> R {
    share.sqrt().at_most(lit!(1.0))
}

/// Searches until a model's drive is within `tolerance` of `target`, which is under `full_drive`.
///
/// The root of the drive is close to linear in λ, but flattens towards λ = 1 at large references. So
/// this is false position on that root, in which an end that is kept twice counts half (Illinois).
pub fn search<R: Real>(
    response: impl Response<R>,
    full: Angles<R>,
    gain: R,
    full_drive: R,
    target: R,
    tolerance: R,
) -> Angles<R> {
    let goal = target.sqrt();
    // For the low end and the high: λ, and how far the root of its drive is from the goal.
    let mut ends = [
        (lit!(0.0), goal),
        (lit!(1.0), (full_drive.sqrt() - goal).abs()),
    ];
    let (mut angles, mut was_high) = (full, None);
    for _ in 0..PASSES {
        let [(low, below), (high, above)]: [(R, R); 2] = ends;
        let share = below / (below + above).at_least(tolerance);
        // Fixed point's quotient can round to just over one.
        let lambda = (low + (high - low) * share).at_most(high);
        angles = shrunk(full, gain, lambda);
        let drive = response.drive_of(&angles);
        if (drive - target).is_within(tolerance) {
            break;
        }
        let is_high = drive > target;
        let [low, high] = &mut ends;
        let (moved, kept) = if is_high { (high, low) } else { (low, high) };
        *moved = (lambda, (drive.at_least(lit!(0.0)).sqrt() - goal).abs());
        if was_high.replace(is_high) == Some(is_high) {
            kept.1 = kept.1.half();
        }
    }
    angles
}
