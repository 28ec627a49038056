//! The check for crossings that are missing, stale, implausible or capacitive.

use core::f64::consts::PI;
use core::mem::replace;

use super::lateness::Crossing;
use crate::config::{Config, CrossingLoss};
use crate::control::hint::cold;
use crate::control::signals::{CurrentTrims, Operation, Reference, Sensed, Trust};
use crate::control::status::Fault;
use crate::control::zero::zero;
use crate::hal::HALF_TURN;
use crate::num::{Real, lit};

/// A reading is stale once the σ loop has tried to move it by this many radians.
const STALE_RADIANS: f64 = 0.25;
/// After an eighth of that it is in doubt, so that the loop does not follow it at its fast gain.
const DOUBT_SHIFT: u32 = 3;
/// The sum of the errors stops here, short of wrapping.
const MAX_ERROR_SUM: u32 = 1 << 31;
/// A good reading makes up for this many bad ones, so that half of them may be bad.
const GOOD_WEIGHT: u32 = 2;
/// Further from resonance than this f/f₀, the tank's ringing can swamp a small current for a
/// while, so a capacitive reading is not urgent.
const NEAR_RESONANCE: f64 = 1.25;
/// Below this current the dead time or a comparator's hysteresis may hide the crossing, and
/// nothing depends on it.
const IDLE_CURRENT: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients {
    stale_error_sum: u32,
    /// In steps.
    timeout: u32,
    resonance_blanking: u32,
    trips: bool,
}

impl Coefficients {
    pub const fn new(config: &Config) -> Self {
        let radians_per_error =
            config.gains.sigma_gain.value / config.step_rate() * PI / HALF_TURN as f64;
        Self {
            stale_error_sum: (STALE_RADIANS / radians_per_error) as u32,
            timeout: config.whole_steps(config.thresholds.crossing_timeout),
            resonance_blanking: config.whole_steps(config.thresholds.resonance_blanking),
            trips: matches!(config.crossing_loss, CrossingLoss::Trip),
        }
    }
}

#[derive(Debug, Default)]
pub struct CrossingCheck {
    /// Bad readings that good ones have not made up for.
    bad: u32,
    /// Capacitive readings in a row.
    capacitive: u32,
    last_ticks: i32,
    /// The sum of the errors since the reading last changed.
    error_sum: u32,
}

zero!(CrossingCheck {
    bad,
    capacitive,
    last_ticks,
    error_sum
});

impl CrossingCheck {
    #[inline(always)]
    pub const fn is_lost(&self, k: &Coefficients) -> bool {
        self.bad >= k.timeout
    }

    /// Whether good readings have made up for all bad ones.
    #[inline(always)]
    pub const fn is_sound(&self) -> bool {
        self.bad == 0
    }

    #[inline(always)]
    const fn is_capacitive(&self, k: &Coefficients) -> bool {
        self.capacitive > k.resonance_blanking
    }

    /// Whether it is halfway there. That is enough to explain another symptom.
    #[inline(always)]
    pub const fn seems_capacitive(&self, k: &Coefficients) -> bool {
        self.capacitive > k.resonance_blanking / 2
    }

    /// The phase by which the crossing is late, or zero if it cannot be used.
    #[inline(always)]
    pub fn check<R: Real>(
        &mut self,
        k: &Coefficients,
        crossing: Crossing,
        sensed: &Sensed<R>,
        reference: &Reference<R>,
        operation: &Operation<R>,
        trims: &CurrentTrims<R>,
    ) -> Result<(i32, Trust), Fault> {
        let cause = match crossing {
            Crossing::Plausible { ticks, late, held } => {
                let unanswered = if held { 0 } else { late.unsigned_abs() };
                self.error_sum = if ticks == replace(&mut self.last_ticks, ticks) {
                    self.error_sum.wrapping_add(unanswered)
                } else {
                    0
                };
                if self.bad == 0 && self.error_sum <= k.stale_error_sum >> DOUBT_SHIFT {
                    return Ok((late, Trust::Reliable));
                }
                cold();
                self.error_sum = self.error_sum.min(MAX_ERROR_SUM);
                if self.error_sum <= k.stale_error_sum {
                    (self.capacitive, self.bad) = (0, self.bad.saturating_sub(GOOD_WEIGHT));
                    return Ok((late, Trust::Doubtful));
                }
                Fault::CrossingStale
            }
            Crossing::Missing => Fault::CrossingLost,
            Crossing::Leading => Fault::BelowResonance,
            // Unless the current is inverted too, it is the sensor that is wrong.
            Crossing::Inverted if (sensed.current < lit!(0.0)) != operation.reverse => {
                Fault::BelowResonance
            }
            Crossing::Inverted | Crossing::Wild => Fault::CrossingImplausible,
        };
        cold();
        let commanded = reference.current().abs() + trims.added.value().at_most(lit!(0.0));
        if commanded > lit!(IDLE_CURRENT) {
            self.count(k, cause, operation.tuning.frequency < lit!(NEAR_RESONANCE))?;
        }
        Ok((
            0,
            if self.is_lost(k) {
                Trust::Lost
            } else {
                Trust::Nothing
            },
        ))
    }

    #[inline(always)]
    fn count(&mut self, k: &Coefficients, cause: Fault, near_resonance: bool) -> Result<(), Fault> {
        match cause {
            Fault::BelowResonance => self.capacitive = self.capacitive.saturating_add(1),
            Fault::CrossingLost => {}
            _ => self.capacitive = 0,
        }
        if self.is_capacitive(k) && (near_resonance || self.is_lost(k)) {
            return Err(Fault::BelowResonance);
        }
        if !self.is_lost(k) {
            self.bad = self.bad.wrapping_add(1);
        } else if k.trips {
            return Err(if cause == Fault::BelowResonance {
                Fault::CrossingImplausible
            } else {
                cause
            });
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::{full_power, reference, sensed};

    const K: Coefficients = Coefficients {
        stale_error_sum: 1000,
        timeout: 10,
        resonance_blanking: 3,
        trips: true,
    };

    /// The step at which a repeated pattern trips, and why.
    fn trip(
        k: Coefficients,
        pattern: &[Crossing],
        current: f64,
        frequency: f64,
    ) -> Option<(usize, Fault)> {
        let mut check = CrossingCheck::default();
        pattern
            .iter()
            .cycle()
            .take(100)
            .enumerate()
            .find_map(|(step, &crossing)| {
                let sensed = Sensed {
                    current,
                    ..sensed()
                };
                let result = check.check(
                    &k,
                    crossing,
                    &sensed,
                    &reference(current),
                    &full_power(frequency),
                    &CurrentTrims::default(),
                );
                result.err().map(|fault| (step, fault))
            })
    }

    #[test]
    fn bad_readings_trip_after_the_timeout_unless_good_ones_outweigh_them() {
        let (good, missing) = (
            Crossing::Plausible {
                ticks: 7,
                late: 0,
                held: false,
            },
            Crossing::Missing,
        );
        assert_eq!(
            trip(K, &[missing], 0.5, 1.1),
            Some((10, Fault::CrossingLost))
        );
        assert_eq!(
            trip(K, &[Crossing::Inverted], 0.5, 1.1),
            Some((10, Fault::CrossingImplausible))
        );
        assert_eq!(trip(K, &[missing, missing, good], 0.5, 1.1), None);
        assert_eq!(trip(K, &[missing], 0.005, 1.1), None);
        assert_eq!(
            trip(Coefficients { trips: false, ..K }, &[missing], 0.5, 1.1),
            None
        );
    }

    #[test]
    fn a_reading_that_ignores_the_loop_is_stale() {
        // The eleventh repeat passes the sum, and ten more the timeout.
        let frozen = |held| Crossing::Plausible {
            ticks: 7,
            late: -100,
            held,
        };
        assert_eq!(
            [false, true].map(|held| trip(K, &[frozen(held)], 0.5, 1.1)),
            [Some((21, Fault::CrossingStale)), None]
        );
    }

    #[test]
    fn a_leading_current_is_urgent_near_resonance() {
        assert_eq!(
            trip(K, &[Crossing::Leading], 0.5, 1.1),
            Some((3, Fault::BelowResonance))
        );
        assert_eq!(
            trip(K, &[Crossing::Leading], 0.5, 2.0),
            Some((10, Fault::BelowResonance))
        );
    }
}
