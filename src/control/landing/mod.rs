//! What a fast ramp needs: a gentle end, and for a while after it the damping of the tank and a
//! quick look at the model's error. All that is too bold to keep, so it ends with the landing.
//!
//! A firmware links this stage only if its `current_slew` is fast, or it uses the supply's calls.

mod damping;
mod overshoot;

use self::damping::Damping;
use self::overshoot::Overshoot;
use super::signals::{Errors, FAST_CHANGE, Operation, Reference, Regime, Touchdown};
use crate::config::{COMMAND_LAG, Config};
use crate::control::zero::zero;
use crate::num::{Real, lit, of};

/// A landing lasts this many steps from the last fast one.
const STEPS: u8 = 24;
/// In the first of them the sensors show the ramp more than the model's error.
const BLIND_STEPS: u8 = 2;
/// A step of the ramp is about this share of what is left at most. A sudden end would ring the tank
/// by as much as a whole step.
const TAPER: f64 = 0.38;
/// At this reactance a resonance that is 5 % high doubles the current, so the current must not grow
/// faster than its loop can follow. Beyond it a step may be larger, by the next for each unit.
const NEAR_RESONANCE: f64 = 0.2;
const PACE_PER_Z: f64 = 0.75;
/// Each step takes this share of the unfiltered error, up to an error of the next.
const GAIN: f64 = 0.25;
const MAX_ERROR: f64 = 0.04;
/// The lag with a sensor of one step. The blind steps leave little of it.
const PLAIN_LAG: f64 = COMMAND_LAG + 1.0;
/// Of a longer one they leave much, so it must be closer: an error within this share of it is no
/// error, and it is shorter by up to the next, in steps.
const DOUBT: f64 = 0.14;
const LAG_SURPLUS: f64 = 0.25;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    /// The share of a change that each further step still hides from the current's sensor.
    lag_left: R,
    gain: R,
    /// For a slow sensor: the share of the lag that is in doubt, and of a correction that is hidden.
    doubt: R,
    hidden: R,
    damping: damping::Coefficients<R>,
    overshoot: overshoot::Coefficients<R>,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Self {
        let lag = (COMMAND_LAG + config.sensors.current_lag).max(1.0);
        let slowness = (1.0 - PLAIN_LAG / lag).max(0.0);
        Self {
            lag_left: of(1.0 - 1.0 / (lag - LAG_SURPLUS * slowness)),
            // A slow sensor leaves less time, and a filtered one has more noise.
            gain: of(GAIN * (1.0 + slowness) / (1.0 + config.sensors.current_filter)),
            doubt: of(DOUBT * slowness),
            hidden: of((2.0 * slowness).min(1.0)),
            damping: damping::Coefficients::new(config),
            overshoot: overshoot::Coefficients::new(config),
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
        self.lag = lag.part(k.lag_left) + change;
        self.steps_left = if change.is_within(lit!(FAST_CHANGE)) {
            self.steps_left.saturating_sub(1)
        } else {
            STEPS
        };
        let error = errors.current - lag;
        let (seen, late) = if self.steps_left > STEPS - BLIND_STEPS {
            (lit!(0.0), 0)
        } else {
            let doubt = lag.abs().part(k.doubt);
            (error - error.within(doubt), errors.crossing)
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
            touchdown.bias = seen.within(lit!(MAX_ERROR)).part(k.gain);
            self.lag = self.lag + touchdown.bias.part(k.hidden);
        }
        if lands && operation.regime == Regime::FullPower {
            touchdown.share = self.damping.share(&k.damping, errors, operation);
            touchdown.offset =
                self.overshoot
                    .correction(&k.overshoot, error, before, lag, offset, operation);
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
            [200.0, 20.0]
        );
        assert_eq!(
            [(0.5, 1.0, 1.05), (-0.5, -1.0, 1.05), (0.5, 0.0, 1.05)].map(per_mille),
            [20.0, 20.0, 200.0]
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
