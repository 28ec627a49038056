//! What the mode is called where the angles pass from one to the other with no jump: between buck
//! and boost, and into narrow pulses or bursts. It is for the status alone, and ripple must not
//! make it flicker.

use super::settling::RIPPLE_PERIOD;
use crate::config::Config;
use crate::control::slot::rounds;
use crate::control::zero::zero;
use crate::num::{Real, lit};

/// A gain that is past the border by more than noise, for a period of ripple, changes the name.
/// While the converter is settling, less will do.
const NOISE: f64 = 0.004;
const NOISE_WHILE_SETTLING: f64 = 0.001;
/// One that is past it by more than ripple changes it at once.
const RIPPLE: f64 = 0.04;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients {
    ripple_period: u16,
}

impl Coefficients {
    pub const fn new(config: &Config) -> Self {
        Self {
            // The cast from a float saturates.
            ripple_period: (rounds(config, RIPPLE_PERIOD) as f64) as u16,
        }
    }
}

/// One side of a border.
#[derive(Debug, Default)]
struct Side {
    beyond: bool,
    /// Rounds of the slots in a row on the other side.
    wrong_for: u16,
}

zero!(Side { beyond, wrong_for });

impl Side {
    /// Changes if it has been `wrong` for a period of ripple, or is wrong `clearly`.
    #[inline(always)]
    fn follow(&mut self, k: &Coefficients, wrong: bool, clearly: bool) {
        if !wrong {
            self.wrong_for = 0;
        } else if !clearly && self.wrong_for < k.ripple_period {
            self.wrong_for = self.wrong_for.wrapping_add(1);
        } else {
            (self.beyond, self.wrong_for) = (!self.beyond, 0);
        }
    }
}

#[derive(Debug, Default)]
pub struct ModeName {
    boost: Side,
    full_power: Side,
}

zero!(ModeName { boost, full_power });

impl ModeName {
    /// At no current, for a gain that is this far past the border.
    #[inline(always)]
    pub fn of<R: Real>(past_border: R) -> Self {
        let boost = Side {
            beyond: past_border > lit!(0.0),
            wrong_for: 0,
        };
        Self {
            boost,
            ..Self::default()
        }
    }

    pub const fn is_boost(&self) -> bool {
        self.boost.beyond
    }

    pub const fn is_full_power(&self) -> bool {
        self.full_power.beyond
    }

    /// Once in a round of the slots.
    #[inline(always)]
    pub fn follow_gain<R: Real>(&mut self, k: &Coefficients, past_border: R, settling: bool) {
        let wrong_by = if self.boost.beyond {
            -past_border
        } else {
            past_border
        };
        let noise = if settling {
            lit!(NOISE_WHILE_SETTLING)
        } else {
            lit!(NOISE)
        };
        self.boost
            .follow(k, wrong_by > noise, wrong_by > lit!(RIPPLE));
    }

    /// Likewise.
    #[inline(always)]
    pub fn follow_load(&mut self, k: &Coefficients, full_power: bool, settling: bool) {
        self.full_power
            .follow(k, full_power != self.full_power.beyond, settling);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first round in which a name of buck changes.
    fn change(past_border: impl Fn(f64) -> f64) -> Option<u32> {
        let mut name = ModeName::of(-1.0);
        (0..1000).find(|&round| {
            name.follow_gain(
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
