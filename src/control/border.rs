//! The choice between full and low power.

use super::CHORE_STEPS;
use crate::config::Config;
use crate::num::{Real, lit};

const RISING_EXIT: f64 = 17.0 / 16.0;
const RIPPLE_BAND: f64 = 0.1;
const MARGIN: f64 = 1.0 / 32.0;
pub const RIPPLE_PERIOD: f64 = 0.012;

#[derive(Clone, Debug)]
pub struct Border<R> {
    anchor_gain: R,
    anchor: R,
    full_for: u32,
    dwell: u32,
    margin: R,
    steady_current: R,
    steady_for: u32,

    exit_ratio: R,
    settling: u32,
}

impl<R: Real> Border<R> {
    pub fn new(config: &Config) -> Self {
        Self {
            anchor_gain: lit!(0.0),
            anchor: lit!(0.0),
            full_for: 0,
            dwell: config.whole_steps(RIPPLE_PERIOD / CHORE_STEPS),
            margin: lit!(0.0),
            steady_current: lit!(0.0),
            steady_for: 0,
            exit_ratio: R::of(1.0 + config.gains.low_power_hysteresis + MARGIN),
            settling: config
                .whole_steps((RIPPLE_PERIOD + 8.0 / config.current_gain()) / CHORE_STEPS),
        }
    }

    pub fn restart(&mut self) {
        (self.anchor, self.steady_for, self.margin) = Default::default();
    }

    #[inline(always)]
    pub fn age(&mut self, current: R, ramping: bool, low_power: bool) {
        self.full_for = if low_power {
            0
        } else {
            self.full_for.saturating_add(1)
        };
        if self.full_for > self.dwell {
            self.anchor = lit!(0.0);
        }
        if ramping || current != self.steady_current {
            (self.steady_current, self.steady_for) = (current, 0);
        }
        self.steady_for = self.steady_for.saturating_add(1);
        self.margin = if self.steady_for < self.settling {
            lit!(MARGIN)
        } else {
            lit!(0.0)
        };
    }

    #[inline(always)]
    pub fn holds_full_power(&self, needed: R, drive: R) -> bool {
        needed > drive + drive * self.margin
    }

    #[inline(always)]
    pub fn enter(&mut self, gain: R, needed: R) {
        (self.anchor_gain, self.anchor) = (gain, needed.at_least(self.anchor));
    }

    #[inline(always)]
    pub fn leaves_low_power(&self, needed: R, drive: R, gain: R, rising: bool) -> bool {
        let ratio = if rising {
            lit!(RISING_EXIT)
        } else {
            self.exit_ratio - self.margin
        };
        needed > drive * ratio
            && (needed > self.anchor * self.exit_ratio
                || !(gain - self.anchor_gain).is_within(gain * lit!(RIPPLE_BAND)))
    }
}
