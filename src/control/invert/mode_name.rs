//! Whether the mode is called buck or boost. The angles pass from one to the other with no jump,
//! so this is for the status alone, and ripple must not make it flicker.

use super::settling::RIPPLE_PERIOD;
use crate::config::Config;
use crate::control::slot::rounds;
use crate::num::{Real, lit};

/// A gain that is past the border by more than noise, for a period of ripple, changes the name.
/// While the converter is settling, less will do.
const NOISE: f64 = 0.004;
const NOISE_WHILE_SETTLING: f64 = 0.001;
/// One that is past it by more than ripple changes it at once.
const RIPPLE: f64 = 0.04;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients {
    ripple_period: u32,
}

impl Coefficients {
    pub const fn new(config: &Config) -> Self {
        Self {
            ripple_period: rounds(config, RIPPLE_PERIOD),
        }
    }
}

#[derive(Debug, Default)]
pub struct ModeName {
    boost: bool,
    /// Rounds of the slots in a row on the other side.
    wrong_for: u32,
}

impl ModeName {
    /// For a gain that is this far past the border.
    #[inline(always)]
    pub fn of<R: Real>(past_border: R) -> Self {
        Self {
            boost: past_border > lit!(0.0),
            wrong_for: 0,
        }
    }

    pub const fn is_boost(&self) -> bool {
        self.boost
    }

    /// Once in a round of the slots.
    #[inline(always)]
    pub fn follow<R: Real>(&mut self, k: &Coefficients, past_border: R, settling: bool) {
        let wrong_by = if self.boost {
            -past_border
        } else {
            past_border
        };
        if wrong_by
            <= if settling {
                lit!(NOISE_WHILE_SETTLING)
            } else {
                lit!(NOISE)
            }
        {
            self.wrong_for = 0;
        } else if wrong_by <= lit!(RIPPLE) && self.wrong_for < k.ripple_period {
            self.wrong_for = self.wrong_for.wrapping_add(1);
        } else {
            (self.boost, self.wrong_for) = (!self.boost, 0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first round in which a name of buck changes.
    fn change(past_border: impl Fn(f64) -> f64) -> Option<u32> {
        let mut name = ModeName::of(-1.0);
        (0..1000).find(|&round| {
            name.follow(
                &Coefficients { ripple_period: 120 },
                past_border(f64::from(round)),
                false,
            );
            name.is_boost()
        })
    }

    #[test]
    fn only_a_large_or_a_lasting_change_renames() {
        assert_eq!(
            [change(|_| 0.05), change(|_| 0.01), change(|_| 0.001)],
            [Some(0), Some(120), None]
        );
        assert_eq!(
            change(|round| 0.01 + 0.025 * libm::sin(round * core::f64::consts::TAU / 100.0)),
            None
        );
    }
}
