//! When to cross the border between full power and the shorted secondary.
//!
//! It is judged by the trims of full power alone. They rest during low power, so the different
//! errors of the two sides cannot make the mode hop. But near G = 1 the border moves further than
//! any hysteresis: with the input's ripple, and with the voltage that a glide's own pulse adds.
//! So each crossing leaves an anchor, and near that gain low power is left only for clearly more.

use super::settling::RIPPLE_PERIOD;
use crate::config::Config;
use crate::control::signals::Reference;
use crate::control::slot::rounds;
use crate::control::zero::zero;
use crate::num::{Real, lit, of};

/// A reference with this much of the rating still to grow needs little hysteresis: the next.
const RISING: f64 = 0.1;
const RISING_EXIT_RATIO: f64 = 17.0 / 16.0;
/// An anchor holds within this share of its gain: twice the span of ± 2.5 % of ripple.
const ANCHOR_SPAN: f64 = 0.1;
/// An anchor is at most this many times the peak drive, so that low power can always reach it.
const MAX_ANCHOR: f64 = 1.25;
/// While the converter is settling, both borders are this much nearer.
const EAGERNESS: f64 = 1.0 / 32.0;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    exit_ratio: R,
    /// In rounds of the slots.
    ripple_period: u32,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Self {
        Self {
            exit_ratio: of(1.0 + config.gains.low_power_hysteresis + EAGERNESS),

            ripple_period: rounds(config, RIPPLE_PERIOD),
        }
    }
}

#[derive(Debug, Default)]
pub struct Border<R> {
    eagerness: R,
    /// The most drive that was needed at a recent crossing, and the gain at the last.
    anchor: R,
    anchor_gain: R,
    /// In rounds of the slots.
    full_power_for: u32,
}

zero!(Border<R> { eagerness, anchor, anchor_gain, full_power_for });

impl<R: Real> Border<R> {
    /// Once in a round of the slots.
    #[inline(always)]
    pub fn age(&mut self, k: &Coefficients<R>, settling: bool, full_power: bool) {
        self.eagerness = if settling { lit!(EAGERNESS) } else { lit!(0.0) };
        if !full_power {
            self.full_power_for = 0;
        } else if self.full_power_for < k.ripple_period {
            self.full_power_for = self.full_power_for.wrapping_add(1);
        } else {
            self.anchor = lit!(0.0);
        }
    }

    #[inline(always)]
    pub fn holds_full_power(&self, needed: R, drive: R) -> bool {
        needed > drive + drive.part(self.eagerness)
    }

    #[inline(always)]
    pub fn leaves_low_power(
        &self,
        k: &Coefficients<R>,
        needed: R,
        drive: R,
        gain: R,
        reference: &Reference<R>,
    ) -> bool {
        let ahead = reference.target() - reference.ramped;
        let rising = (if reference.ramped < lit!(0.0) {
            -ahead
        } else {
            ahead
        }) > lit!(RISING).fine();
        let ratio = if rising {
            lit!(RISING_EXIT_RATIO)
        } else {
            k.exit_ratio - self.eagerness
        };
        needed > drive * ratio
            && (needed > self.anchor * k.exit_ratio
                || !(gain - self.anchor_gain).is_within(gain.part(lit!(ANCHOR_SPAN))))
    }

    /// Notes a crossing in either direction. Low power can give at least the drive `peak` here.
    #[inline(always)]
    pub fn cross(&mut self, needed: R, gain: R, peak: R) {
        self.anchor = needed
            .at_most(peak * lit!(MAX_ANCHOR))
            .at_least(self.anchor);
        self.anchor_gain = gain;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::{CONFIG, reference};

    const K: Coefficients<f64> = Coefficients::new(&CONFIG);

    fn aged(mut border: Border<f64>, rounds: u32, settling: bool) -> Border<f64> {
        (0..rounds).for_each(|_| border.age(&K, settling, true));
        border
    }

    #[test]
    fn the_hysteresis_widens_once_the_setpoint_is_steady() {
        for eager in [true, false] {
            let border = aged(Border::default(), 1, eager);
            let leaves = |needed| border.leaves_low_power(&K, needed, 1.0, 1.0, &reference(0.2));
            assert_eq!([1.24, 1.26, 1.29].map(leaves), [false, eager, true]);
            assert_eq!(
                [0.99, 1.02, 1.04].map(|needed| border.holds_full_power(needed, 1.0)),
                [false, !eager, true]
            );
        }
    }

    #[test]
    fn a_rising_reference_leaves_early() {
        let rising = Reference {
            wanted: -1.0,
            ..reference(-0.2)
        };
        assert!(Border::default().leaves_low_power(&K, 1.07, 1.0, 1.0, &rising));
    }

    #[test]
    fn an_anchor_outlasts_a_dip_but_not_another_gain_or_a_stay_at_full_power() {
        let mut border = Border::default();
        border.cross(1.0, 0.97, 2.0);
        let leaves = |border: &Border<f64>, needed, gain| {
            border.leaves_low_power(&K, needed, 0.4, gain, &reference(0.2))
        };
        assert_eq!(
            [
                leaves(&border, 1.0, 1.0),
                leaves(&border, 1.3, 1.0),
                leaves(&border, 1.0, 0.8)
            ],
            [false, true, true]
        );
        assert!(leaves(&aged(border, 65, true), 1.0, 1.0));
    }
}
