//! The checks that the two feedback sensors tell the truth.

use core::f64::consts::PI;

use super::alignment::Crossing;
use super::filter::integral_gain;
use super::{CHORE_STEPS, Fault};
use crate::config::{Config, CrossingLoss};
use crate::inversion::per_unit::Scale;
use crate::inversion::references::Targets;
use crate::num::{Real, lit};
use crate::range::ConfigError;

/// Watches for crossings that are missing, stale, implausible or capacitive.
#[derive(Clone, Debug)]
pub struct CrossingWatchdog {
    timeout: u32,
    resonance_blanking: u32,
    stale_effort: u32,
    trips: bool,

    /// Bad readings, less twice the good ones.
    bad: u32,
    /// Capacitive readings in a row.
    capacitive: u32,
    last_ticks: i32,
    /// The sum of the errors since the reading last changed.
    effort: u32,
}

impl CrossingWatchdog {
    pub fn new(config: &Config) -> Self {
        // A reading is stale once the loop has tried to move it by a quarter of a radian.
        let per_error = config.gains.sigma_gain.value / config.step_rate() * PI / 65536.0;
        Self {
            timeout: config.whole_steps(config.thresholds.crossing_timeout),
            resonance_blanking: config.whole_steps(config.thresholds.resonance_blanking),
            stale_effort: (0.25 / per_error) as u32,
            trips: config.crossing_loss == CrossingLoss::Trip,
            bad: 0,
            capacitive: 0,
            last_ticks: 0,
            effort: 0,
        }
    }

    #[inline(always)]
    pub fn restart(&mut self) {
        (self.bad, self.capacitive, self.effort) = Default::default();
    }

    #[inline(always)]
    pub const fn is_clean(&self) -> bool {
        self.bad == 0
    }

    /// Whether the timeout has passed and the controller runs on without crossings.
    #[inline(always)]
    pub const fn is_lost(&self) -> bool {
        self.bad >= self.timeout
    }

    #[inline(always)]
    pub const fn is_capacitive(&self) -> bool {
        self.capacitive > self.resonance_blanking
    }

    /// The error for the σ loop, if the crossing can be used.
    ///
    /// Far from resonance the tank's ringing can swamp a small current for a while, so only
    /// `near_resonance` is a capacitive reading urgent. An inverted one is capacitive only if the
    /// current is `opposed` to its reference too; otherwise the sensor is wrong. While `idle`
    /// the dead time or a comparator's hysteresis may hide the crossing, and nothing depends on it.
    #[inline(always)]
    pub fn check(
        &mut self,
        crossing: Crossing,
        near_resonance: impl Fn() -> bool,
        opposed: impl Fn() -> bool,
        idle: impl Fn() -> bool,
    ) -> Result<Option<i32>, Fault> {
        let cause = match crossing {
            Crossing::Plausible { ticks, error } => {
                self.effort = if ticks == self.last_ticks {
                    self.effort.saturating_add(error.unsigned_abs())
                } else {
                    0
                };
                self.last_ticks = ticks;
                if self.effort <= self.stale_effort {
                    self.capacitive = 0;
                    self.bad = self.bad.saturating_sub(2);
                    return Ok(Some(error));
                }
                Fault::CrossingStale
            }
            Crossing::Missing => Fault::CrossingLost,
            Crossing::Leading => Fault::BelowResonance,
            Crossing::Inverted if opposed() => Fault::BelowResonance,
            Crossing::Inverted | Crossing::Wild => Fault::CrossingImplausible,
        };
        if idle() {
            return Ok(None);
        }
        match cause {
            Fault::BelowResonance => self.capacitive = self.capacitive.saturating_add(1),
            Fault::CrossingLost => {}
            _ => self.capacitive = 0,
        }
        if self.is_capacitive() && (near_resonance() || self.bad >= self.timeout) {
            return Err(Fault::BelowResonance);
        }
        if self.bad < self.timeout {
            self.bad = self.bad.wrapping_add(1);
        } else if self.trips {
            return Err(if cause == Fault::BelowResonance {
                Fault::CrossingImplausible
            } else {
                cause
            });
        }
        Ok(None)
    }
}

/// Watches for a current reading that contradicts the model.
#[derive(Clone, Debug)]
pub struct CurrentWatchdog<R> {
    /// The reading's mean when it last answered the loop, and now.
    anchor: R,
    mean: R,
    /// How far the loop has pushed since then.
    effort: R,
    /// Checks in a row at which the tank carried too much for the reading.
    excess: u32,

    gain: R,
    /// In fine units, like the effort.
    limit: R,
    /// From the tank's peak to the output current that it gives at p = 2.
    rectified: Scale<R>,
    /// The highest peak that this scale takes.
    ceiling: R,
    patience: u32,
}

impl<R: Real> CurrentWatchdog<R> {
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        let thresholds = &config.thresholds;
        let share = 2.0 * config.tank.turns_ratio() / PI;
        Ok(Self {
            anchor: lit!(0.0),
            mean: lit!(0.0),
            effort: lit!(0.0),
            excess: 0,
            gain: integral_gain(config, config.gains.current_gain, CHORE_STEPS)?,
            limit: thresholds
                .current_mismatch
                .times(R::FINE / config.rated_current())?,
            rectified: Scale::new(config.ratings.rated_current, share)?,
            ceiling: R::of(30.0 * config.rated_current() / share),
            patience: config.whole_steps(12.0 / config.current_gain() / CHORE_STEPS),
        })
    }

    pub fn restart(&mut self) {
        (self.anchor, self.mean, self.effort, self.excess) = Default::default();
    }

    /// Whether the reading follows when the loop pushes. For every fifth step. `shortfall` is how
    /// far `current` is below its reference.
    #[inline(always)]
    pub fn responds(&mut self, current: R, shortfall: R, at_min_frequency: bool) -> bool {
        // The mean takes out noise, but follows a jump at once.
        let change = current - self.mean;
        self.mean = self.mean
            + if change.is_within(lit!(0.1)) {
                change.shrink(2)
            } else {
                change
            };
        let moved = !(self.mean - self.anchor).is_within(lit!(0.03));
        let effort = self.effort + shortfall * self.gain;
        // No push takes a sensor's offset below zero, or raises the current at the lowest frequency.
        let at_limit = if shortfall < lit!(0.0) {
            current.is_within(lit!(0.04))
        } else {
            at_min_frequency
        };
        // A smaller effort means that the error has changed its sign.
        if moved || at_limit || effort.abs() < self.effort.abs() {
            (self.anchor, self.effort) = (self.mean, lit!(0.0));
        } else {
            self.effort = effort;
        }
        self.effort.is_within(self.limit)
    }

    /// Whether the reading is large enough for the `tank_peak` in amperes, which a sensor of too
    /// low a gain is not. For every fifth step at full power.
    #[inline(always)]
    pub fn agrees(&mut self, tank_peak: R, gain: R, targets: &Targets<R>) -> bool {
        // Harmonics and the magnetising current take part of this allowance.
        let current = self.mean.abs();
        let (most, rectified) = (
            current + current.half() + lit!(0.2),
            self.rectified.apply(tank_peak.abs().at_most(self.ceiling)),
        );
        // Full power rectifies the lesser of cos δ and cos σ / G.
        let excessive = rectified.part(targets.delta.phasor.cos) > most
            && rectified.part(targets.sigma.phasor.cos) > most * gain;
        self.excess = if excessive {
            self.excess.wrapping_add(1)
        } else {
            0
        };
        self.excess <= self.patience
    }
}
