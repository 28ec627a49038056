//! Narrow pulses: the point of full power, shrunk by λ from 1 to 0.
//!
//! The widths of both bridges' pulses and the distance between them all scale with λ, so the tank
//! current keeps its shape within the pulses and rests near zero between them.

use core::f64::consts::PI;

use super::locus::Response;
use crate::model::Angles;
use crate::num::{Real, lit};

/// The most passes that a search takes. Each takes a third off the error or more.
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

/// The λ for a `share` of the current of full power. On the real circuit that is close to λ².
#[inline(always)]
pub fn lambda_for<R: Real>(share: R) -> R {
    share.sqrt().at_most(lit!(1.0))
}

/// Searches until a model's drive is within `tolerance` of `target`, which is under `full_drive`.
///
/// The drive goes as a power of λ from 1 to under 4, so correcting by the root of its error converges.
pub fn search<R: Real>(
    response: impl Response<R>,
    full: Angles<R>,
    gain: R,
    full_drive: R,
    target: R,
    tolerance: R,
) -> Angles<R> {
    let mut lambda = lambda_for(target / full_drive.at_least(tolerance));
    for _ in 1..PASSES {
        let drive = response.drive_of(&shrunk(full, gain, lambda));
        if (drive - target).is_within(tolerance) {
            break;
        }
        let correction = (target / drive.at_least(target.shrink(2))).sqrt();
        lambda = (lambda * correction).at_most(lit!(1.0));
    }
    shrunk(full, gain, lambda)
}
