//! Which limit the status names. Noise must not make that flicker where two are equally tight.

use crate::control::zero::zero;
use crate::inversion::operating_point::Limit;
use crate::num::{Real, lit};

/// The name changes once another has been tighter by this much, summed over the steps.
const PROOF: f64 = 2.0;
/// The least and the most that a step counts for: 512 steps prove the least difference, and 16 any.
/// A step against the change counts the least twice, so that noise at a tie sums to nothing.
const LEAST_EVIDENCE: f64 = 1.0 / 256.0;
const MOST_EVIDENCE: f64 = 1.0 / 8.0;

/// A limit, and the current that it leaves to spare. That is zero for no limit at all.
pub type Spare<R> = (Option<Limit>, R);

#[derive(Debug)]
pub struct ActiveLimit<R> {
    evidence: R,
    /// An `Option` would not be all zeros at first.
    is_limited: bool,
    limit: Limit,
}

zero!(ActiveLimit<R> { evidence, is_limited, limit });

impl<R: Real> ActiveLimit<R> {
    pub const fn get(&self) -> Option<Limit> {
        if self.is_limited {
            Some(self.limit)
        } else {
            None
        }
    }

    /// Of equal ones, the one that is named stays.
    #[inline(always)]
    pub fn follow(&mut self, spares: &[Spare<R>]) {
        // A limit that is not among them has much to spare.
        let (mut named, mut rival) = (lit!(2.0 * PROOF), (None, lit!(2.0 * PROOF)));
        for &(limit, spare) in spares {
            if limit == self.get() {
                named = spare;
            } else if spare < rival.1 {
                rival = (limit, spare);
            }
        }
        let lead = (named - rival.1).within(lit!(MOST_EVIDENCE));
        let least = if lead > lit!(0.0) {
            lit!(LEAST_EVIDENCE)
        } else {
            lit!(-2.0 * LEAST_EVIDENCE)
        };
        self.evidence = (self.evidence + lead + least).at_least(lit!(0.0));
        if self.evidence > lit!(PROOF) {
            (self.is_limited, self.evidence) = (rival.0.is_some(), lit!(0.0));
            self.limit = rival.0.unwrap_or(self.limit);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::zero::Zero;

    /// The steps until a power limit is named, if the current that is asked for is `beyond` it.
    fn named_after(beyond: impl Fn(u32) -> f64) -> Option<u32> {
        let mut active = ActiveLimit::ZERO;
        (1..5000).find(|&step| {
            active.follow(&[(None, 0.0), (Some(Limit::Power), -beyond(step))]);
            active.get() == Some(Limit::Power)
        })
    }

    #[test]
    fn the_clearer_a_change_the_sooner_it_shows_and_noise_never_does() {
        assert_eq!(
            [0.5, 1e-9, 0.0].map(|beyond| named_after(|_| beyond)),
            [Some(16), Some(512), None]
        );
        assert_eq!(
            named_after(|step| 0.05 * libm::sin(f64::from(step) / 10.0)),
            None
        );
    }
}
