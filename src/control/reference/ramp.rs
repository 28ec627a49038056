//! The ramp of the current reference.

use crate::config::Config;
use crate::control::hint::rarely;
use crate::control::signals::{FAST_CHANGE, Reference};
use crate::num::{Real, lit, of};
use crate::range::{ConfigError, attempt};

/// A soft start is no slower than one to a 32nd of the rating.
const SLOWEST_START_SHIFT: u32 = 5;
/// A fast ramp takes this many steps at least, however short it is. Fewer would ring the tank.
const LEAST_STEPS: f64 = 5.0;

/// The largest changes in a step, in fine units.
#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    running: R,
    /// For rated current.
    pub soft_start: R,
    /// A limit cannot wait for a slow ramp: it takes rated current away in a loop time or less.
    limiting: R,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Result<Self, ConfigError> {
        let (gains, rated) = (&config.gains, config.rated_current());
        let step = R::FINE / config.step_rate();
        Ok(Self {
            running: attempt!(gains.current_slew.times(step / rated)),
            soft_start: attempt!(gains.soft_start_time.dividing(step)),
            limiting: of(step * config.current_gain().max(gains.current_slew.value / rated)),
        })
    }
}

/// The pace for the way from a `reference` to what it wants.
#[inline(never)]
pub fn pace<R: Real>(k: &Coefficients<R>, soft_start: bool, reference: &Reference<R>) -> R {
    if soft_start {
        // A small setpoint takes as long, so that the loop has caught up when it arrives.
        let size = reference.wanted.abs().at_least(reference.current().abs());
        (k.soft_start * size).at_least(k.soft_start.shrink(SLOWEST_START_SHIFT))
    } else {
        let distance = (reference.wanted.fine() - reference.ramped).abs();
        distance
            .part(lit!(1.0 / LEAST_STEPS))
            .at_least(lit!(FAST_CHANGE).fine())
            .at_most(k.running)
    }
}

/// The largest steps to the target, and down to what is allowed. In fine units.
#[derive(Clone, Copy, Debug)]
pub struct Ramp<R> {
    pace: R,
    limiting: R,
}

impl<R: Real> Ramp<R> {
    /// The setpoint's.
    #[inline(always)]
    pub const fn new(k: &Coefficients<R>, pace: R) -> Self {
        Self {
            pace,
            limiting: k.limiting,
        }
    }

    /// At one `pace` for both.
    #[inline(always)]
    pub const fn at(pace: R) -> Self {
        Self {
            pace,
            limiting: pace,
        }
    }

    /// No slower than `pace`.
    #[inline(always)]
    pub fn at_least(self, pace: R) -> Self {
        Self {
            pace: self.pace.at_least(pace),
            limiting: self.limiting.at_least(pace),
        }
    }

    /// No faster than `pace`.
    #[inline(always)]
    pub fn at_most(self, pace: R) -> Self {
        Self {
            pace: self.pace.at_most(pace),
            limiting: self.limiting.at_most(pace),
        }
    }

    #[inline(always)]
    pub fn next(&self, reference: &Reference<R>) -> R {
        let ramped = reference.ramped;
        let lowest = ramped - self.pace;
        if rarely(lowest.coarse() > reference.allowed) {
            (ramped - self.limiting).at_least(reference.allowed.fine())
        } else {
            reference
                .target()
                .at_most(ramped + self.pace)
                .at_least(lowest)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const K: Coefficients<f64> = Coefficients {
        running: 1.0 / 64.0,
        soft_start: 1.0 / 128.0,
        limiting: 1.0 / 8.0,
    };

    /// The steps until the ramp arrives, and where.
    fn run(soft_start: bool, from: f64, wanted: f64, allowed: f64) -> (u32, f64) {
        let mut reference = Reference {
            ramped: from,
            wanted,
            allowed,
            ..Reference::default()
        };
        let (ramp, mut steps) = (Ramp::new(&K, pace(&K, soft_start, &reference)), 0);
        while !reference.has_arrived() {
            (reference.ramped, steps) = (ramp.next(&reference), steps + 1);
        }
        (steps, reference.ramped)
    }

    #[test]
    fn a_soft_start_takes_its_time_whatever_the_setpoint() {
        assert_eq!(
            [1.0, -0.25].map(|wanted| run(true, 0.0, wanted, 2.0)),
            [(128, 1.0), (128, -0.25)]
        );
        assert_eq!(run(false, 0.5, -0.5, 2.0), (64, -0.5));
    }

    #[test]
    fn a_fast_ramp_takes_five_steps_for_a_short_way_too() {
        let k = Coefficients { running: 0.25, ..K };
        let paces = [2.0, 0.625, 0.01].map(|wanted| {
            let reference = Reference {
                wanted,
                ..Reference::default()
            };
            pace(&k, false, &reference)
        });
        assert_eq!(paces, [0.25, 0.125, 0.02]);
    }

    #[test]
    fn a_limit_overtakes_the_ramp_wherever_that_is_going() {
        assert_eq!(
            [1.0, 0.0, -1.0].map(|wanted| run(false, 1.0, wanted, 0.5)),
            [(4, 0.5), (4 + 32, 0.0), (4 + 96, -1.0)]
        );
    }
}
