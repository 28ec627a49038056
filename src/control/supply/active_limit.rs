//! Which limit the status names. Noise must not make that flicker where two are equally tight.

use crate::control::zero::zero;
use crate::inversion::operating_point::Limit;
use crate::num::{Real, lit};

/// The name changes once its bound has been slack by this much, summed over steps in a row.
const PROOF: f64 = 2.0;
/// The least that a slack step counts for: 512 of them prove it, a period of ripple at 50 kHz.
const LEAST_SLACK: f64 = 1.0 / 256.0;

/// The most current that something allows, as a magnitude. With no limit it is the current asked for.
pub type Bound<R> = (Option<Limit>, R);

#[derive(Debug)]
pub struct ActiveLimit<R> {
    slack: R,
    /// An `Option` would not be all zeros at first.
    is_limited: bool,
    limit: Limit,
}

zero!(ActiveLimit<R> { slack, is_limited, limit });

impl<R: Real> ActiveLimit<R> {
    pub const fn get(&self) -> Option<Limit> {
        if self.is_limited {
            Some(self.limit)
        } else {
            None
        }
    }

    /// Of equal `bounds` the first counts.
    #[inline(always)]
    pub fn follow(&mut self, bounds: &[Bound<R>]) {
        // A limit that is not among them is as slack as can be.
        let (mut tightest, mut named) = ((None, lit!(PROOF)), lit!(2.0 * PROOF));
        for &(limit, most) in bounds {
            if most < tightest.1 {
                tightest = (limit, most);
            }
            if limit == self.get() {
                named = most;
            }
        }
        self.slack = self.slack + (named - tightest.1) + lit!(LEAST_SLACK);
        if tightest.0 == self.get() || self.slack > lit!(PROOF) {
            (self.is_limited, self.slack) = (tightest.0.is_some(), lit!(0.0));
            self.limit = tightest.0.unwrap_or(self.limit);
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
            active.follow(&[(None, 0.5 + beyond(step)), (Some(Limit::Power), 0.5)]);
            active.get() == Some(Limit::Power)
        })
    }

    #[test]
    fn the_clearer_a_change_the_sooner_it_shows_and_noise_never_does() {
        assert_eq!(
            [0.5, 1e-9, 0.0].map(|beyond| named_after(|_| beyond)),
            [Some(4), Some(512), None]
        );
        assert_eq!(
            named_after(|step| 0.05 * libm::sin(f64::from(step) / 10.0)),
            None
        );
    }
}
