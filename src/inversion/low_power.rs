//! The low-power search: the p at which the drive equals a target.
//!
//! The drive is p times a concave function, so it has one peak, and one root left of it for any
//! target below the drive at full power. Replacing the concave factor by its tangent gives a
//! parabola that lies above the drive. The parabola's root is therefore never past the true one:
//! the passes close in from the left, and cannot jump to the far side of the peak as Newton's do.

use super::locus::{Locus, Point, Response};
use super::probe::Probe;
use crate::model::Angles;
use crate::num::{Real, lit};

impl<R: Real> Probe<R> {
    /// A start for a search with no history: a line through the origin that lies above the drive.
    #[inline(always)]
    pub fn cold<W: Response<R>>(locus: &Locus<R, W>) -> Self {
        let slope =
            lit!(1.0) + locus.sigma.phasor.sin + locus.gain * (lit!(1.0) + locus.delta.phasor.sin);
        Self {
            slope,
            ..Self::default()
        }
    }

    /// The point at which the parabola reaches `target`, on a locus with this `end`.
    #[inline(always)]
    pub fn next<W: Response<R>>(&self, locus: &Locus<R, W>, end: R, target: R) -> Point<R> {
        locus.at(self.aim(target).at_most(end).at_least(lit!(0.0)))
    }
}

/// The most passes that a search takes.
const PASSES: u32 = 24;

/// Searches from scratch, until the drive is within `tolerance` of `target`.
#[inline(always)]
pub fn search<R: Real, W: Response<R>>(locus: &Locus<R, W>, target: R, tolerance: R) -> Angles<R> {
    // Near the origin the drive grows faster than p, so the root is right of the line's. These
    // weights leave one correction to make on the reference converter; any start converges.
    let end = locus.end();
    let least = (target / Probe::cold(locus).slope).at_most(end);
    let mut point = locus.at((least * (lit!(0.85) * least + lit!(0.1) * end)).sqrt());
    for _ in 1..PASSES {
        let angles = locus.angles(&point);
        let drive = W::drive(locus, &point, &angles);
        if (drive - target).is_within(tolerance) {
            break;
        }
        point = W::probe(locus, &point, &angles, drive).next(locus, end, target);
    }
    locus.angles(&point)
}
