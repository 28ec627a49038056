//! What a fast ramp needs: a gentle end, and for a while after it the damping of the tank and a
//! quick look at the model's error. All that is too bold to keep, so it ends with the landing.
//!
//! A firmware links this stage only if its `current_slew` is fast, or it uses the supply's calls.

mod damping;
mod overshoot;

use self::damping::Damping;
use self::overshoot::Overshoot;
use super::signals::{Errors, FAST_CHANGE, Operation, Reference, Regime, Touchdown};
use crate::config::Config;
use crate::control::zero::zero;
use crate::num::{Real, lit};

/// A landing lasts this many steps from the last fast one.
const STEPS: u8 = 24;
/// In the first of them the sensors show the ramp more than the model's error.
const BLIND_STEPS: u8 = 2;
/// The share of a change that each further step still hides from the current sensor. In all that is 1.6
/// steps: the sensor's own, the frame's half and the wait for a period.
const LAG_LEFT: f64 = 0.38;
/// A step of the ramp is about this share of what is left at most. A sudden end would ring the tank
/// by as much as a whole step.
const TAPER: f64 = 0.45;
/// At this reactance a resonance that is 5 % high doubles the current, so the current must not grow
/// faster than its loop can follow. Beyond it a step may be larger, by the next for each unit.
const NEAR_RESONANCE: f64 = 0.2;
const PACE_PER_Z: f64 = 0.75;
/// Each step takes this share of the unfiltered error, up to an error of the next.
const GAIN: f64 = 0.25;
const MAX_ERROR: f64 = 0.04;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    damping: damping::Coefficients<R>,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Self {
        Self {
            damping: damping::Coefficients::new(config),
        }
    }
}

/// Whether the config's slew needs this stage.
pub const fn is_needed(config: &Config) -> bool {
    config.gains.current_slew.value > FAST_CHANGE * config.rated_current() * config.step_rate()
}

/// The largest step that the ramp may take from here, in fine units.
#[inline(always)]
pub fn pace<R: Real>(reference: &Reference<R>, operation: &Operation<R>) -> R {
    let (ramped, target, fast) = (
        reference.ramped,
        reference.target(),
        lit!(FAST_CHANGE).fine(),
    );
    let tapered = ((target - ramped).abs().part(lit!(TAPER)) + fast.half()).at_least(fast);
    if (target < ramped) != (ramped < lit!(0.0)) {
        return tapered;
    }
    let safe = (operation.tuning.reactance() - lit!(NEAR_RESONANCE)).part(lit!(PACE_PER_Z));
    tapered.at_most(safe.fine().at_least(fast))
}

#[derive(Debug, Default)]
pub struct Landing<R> {
    /// How much of the ramp the current sensor does not show yet.
    lag: R,
    damping: Damping,
    overshoot: Overshoot,
    steps_left: u8,
}

zero!(Landing<R> { lag, damping, overshoot, steps_left });

impl<R: Real> Landing<R> {
    /// For a reference that has gone from `before` to `now` in this step, and the reactance's `offset`.
    #[inline(always)]
    pub fn step(
        &mut self,
        k: &Coefficients<R>,
        errors: &Errors<R>,
        before: R,
        now: R,
        offset: R,
        operation: &Operation<R>,
    ) -> Touchdown<R> {
        let (lag, change) = (self.lag, now - before);
        self.lag = lag.part(lit!(LAG_LEFT)) + change;
        self.steps_left = if change.is_within(lit!(FAST_CHANGE)) {
            self.steps_left.saturating_sub(1)
        } else {
            STEPS
        };
        let error = errors.current - lag;
        let (seen, late) = if self.steps_left > STEPS - BLIND_STEPS {
            (lit!(0.0), 0)
        } else {
            (error, errors.crossing)
        };
        let mut touchdown = Touchdown {
            errors: Errors {
                current: seen,
                crossing: late,
                ..*errors
            },
            ..Touchdown::default()
        };

        let lands = self.steps_left != 0 && operation.settled;
        if lands && !operation.at_min_frequency {
            touchdown.bias = seen.within(lit!(MAX_ERROR)).part(lit!(GAIN));
        }
        if lands && operation.regime == Regime::FullPower {
            touchdown.share = self.damping.share(&k.damping, errors, operation);
            touchdown.offset = self
                .overshoot
                .correction(error, before, lag, offset, operation);
        } else {
            (self.damping, self.overshoot) = (Damping::at(errors.crossing), Overshoot::default());
        }
        touchdown
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::{CONFIG, full_power, reference};

    #[test]
    fn a_ramp_ends_gently_and_near_resonance_only_a_fall_is_fast() {
        let per_mille = |(ramped, target, frequency)| {
            libm::round(
                1e3 * pace(
                    &Reference {
                        wanted: target,
                        ..reference(ramped)
                    },
                    &full_power(frequency),
                ),
            )
        };
        assert_eq!(
            [(0.5, 1.0, 2.0), (0.99, 1.0, 2.0)].map(per_mille),
            [235.0, 20.0]
        );
        assert_eq!(
            [(0.5, 1.0, 1.05), (-0.5, -1.0, 1.05), (0.5, 0.0, 1.05)].map(per_mille),
            [20.0, 20.0, 235.0]
        );
    }

    /// What a landing makes of a constant `error`, while the reference moves by these `changes`.
    fn touchdowns(error: f64, changes: impl Fn(usize) -> f64) -> [Touchdown<f64>; 40] {
        let (k, mut landing) = (Coefficients::new(&CONFIG), Landing::default());
        let errors = Errors {
            current: error,
            ..Errors::default()
        };
        core::array::from_fn(|step| {
            landing.step(&k, &errors, 0.5, 0.5 + changes(step), 0.0, &full_power(1.5))
        })
    }

    #[test]
    fn a_reading_that_only_lags_a_ramp_is_no_error() {
        let last = touchdowns(0.0161, |_| 0.01)[39];
        assert!(
            last.errors.current.abs() < 1e-4 && last.bias == 0.0,
            "{last:?}"
        );
    }

    #[test]
    fn after_a_jump_it_is_blind_then_eager_and_then_over() {
        let touchdowns = touchdowns(0.2, |step| if step == 0 { 0.1 } else { 0.0 });
        let steps = |holds: fn(&Touchdown<f64>) -> bool| {
            touchdowns
                .iter()
                .filter(|touchdown| holds(touchdown))
                .count()
        };
        assert_eq!(
            [
                steps(|it| it.errors.current == 0.0),
                steps(|it| it.bias == 0.01)
            ],
            [2, 22]
        );
    }
}
