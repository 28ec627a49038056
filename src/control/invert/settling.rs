//! Whether the converter is still settling after a change of its setpoint.
//!
//! While it is, a change of mode comes a little more readily. A point that lies on a border then
//! crosses at once, and not in the steady state, whenever noise gets it there.

use crate::config::Config;
use crate::control::signals::Reference;
use crate::control::slot::rounds;
use crate::control::zero::zero;
use crate::num::Real;

/// A little over the longest period of rectified mains, in seconds.
pub const RIPPLE_PERIOD: f64 = 0.012;
/// Settling takes that, and this many loop times for the trims.
const LOOP_TIMES: f64 = 8.0;

/// The settling time, in rounds of the slots.
#[derive(Clone, Copy, Debug)]
pub struct Coefficients(u32);

impl Coefficients {
    pub const fn new(config: &Config) -> Self {
        Self(rounds(
            config,
            RIPPLE_PERIOD + LOOP_TIMES / config.current_gain(),
        ))
    }
}

/// The setpoint, and the rounds that are left.
#[derive(Debug, Default)]
pub struct Settling<R> {
    wanted: R,
    left: u32,
}

zero!(Settling<R> { wanted, left });

impl<R: Real> Settling<R> {
    #[inline(always)]
    pub const fn is_settling(&self) -> bool {
        self.left != 0
    }

    /// Once in a round of the slots.
    #[inline(always)]
    pub fn follow(&mut self, k: &Coefficients, reference: &Reference<R>) {
        let changes =
            !reference.regulated && (reference.wanted != self.wanted || !reference.has_arrived());
        self.left = if changes {
            k.0
        } else {
            self.left.saturating_sub(1)
        };
        self.wanted = reference.wanted;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::reference;

    #[test]
    fn a_ramp_or_a_new_setpoint_begins_it_again() {
        let (steady, mut settling) = (reference(0.5), Settling::default());
        let ramping = Reference {
            ramped: 0.4,
            ..steady
        };
        let seen = [
            steady,
            steady,
            steady,
            ramping,
            steady,
            steady,
            reference(0.6),
        ]
        .map(|reference| {
            settling.follow(&Coefficients(2), &reference);
            settling.is_settling()
        });
        assert_eq!(seen, [true, true, false, true, true, false, true]);
    }
}
