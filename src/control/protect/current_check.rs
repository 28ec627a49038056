//! The check that the measured current follows when the loop pushes.

use crate::config::{Config, LightLoad};
use crate::control::filter::integral_gain;
use crate::control::signals::{
    CurrentTrims, MAX_NARROW_ERROR, Observed, Operation, Reference, Regime,
};
use crate::control::slot::LOOP_STEPS;
use crate::control::zero::zero;
use crate::num::{Real, lit, of};
use crate::range::{ConfigError, attempt};

/// A larger change of the reading is no noise, and its mean follows at once.
const JUMP: f64 = 0.1;
/// Otherwise the mean moves by a quarter of the change.
const MEAN_SHIFT: u32 = 2;
/// A mean that has moved this far has answered the loop.
const ANSWER: f64 = 0.03;
/// A reading up to this may be the sensor's offset, which no push takes away.
const OFFSET: f64 = 0.04;
/// So may a quarter of the capacitor's current, as its capacitance is not exact.
const CAPACITOR_SHIFT: u32 = 2;

/// A reference's move in a turn times the error, beyond which that is no noise: 2 % by 10 %.
const RETREAT: f64 = 0.002;

/// Beyond this error the narrow law's bound would make a dead sensor trip later than the others'.
const LARGE_ERROR: f64 = 0.5;
/// What a burst counts for, if the reading shows under half the reference.
const BURST_PUSH: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    gain: R,
    /// That of the narrow law.
    fast_gain: R,
    /// In fine units.
    max_push: R,
    /// The share of a change that a slow sensor still hides a turn later.
    hidden: R,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Result<Self, ConfigError> {
        let turns = (config.sensors.current_lag - 1.0).max(0.0) / LOOP_STEPS;
        Ok(Self {
            hidden: of(turns / (1.0 + turns)),
            gain: attempt!(integral_gain(config, config.gains.current_gain, LOOP_STEPS)),
            fast_gain: of(config.highest_current_gain() * LOOP_STEPS * R::FINE / config.step_rate()),
            max_push: attempt!(
                config
                    .thresholds
                    .current_mismatch
                    .times(R::FINE / config.rated_current())
            ),
        })
    }
}

#[derive(Debug, Default)]
pub struct CurrentCheck<R> {
    /// The reading's mean now, and when it last answered the loop.
    mean: R,
    answered: R,
    /// How far the loop has moved the model's current since then, in fine units.
    push: R,
    /// The reference, as late as the sensor.
    expected: R,
}

zero!(CurrentCheck<R> { mean, answered, push, expected });

impl<R: Real> CurrentCheck<R> {
    #[inline(always)]
    pub const fn mean(&self) -> R {
        self.mean
    }

    /// For its slot.
    #[inline(always)]
    pub fn responds(
        &mut self,
        k: &Coefficients<R>,
        observed: Observed<R>,
        reference: &Reference<R>,
        operation: &Operation<R>,
        trims: &CurrentTrims<R>,
        law: LightLoad,
    ) -> bool {
        let expected = reference.current() + (self.expected - reference.current()).part(k.hidden);
        let moved = expected - core::mem::replace(&mut self.expected, expected);
        let bursts = law == LightLoad::Burst;
        if !operation.settled {
            // A sensor that has failed keeps a burst or a gap going.
            if bursts {
                self.push = lit!(0.0);
            }
            return true;
        }
        let (current, change) = (observed.current, observed.reading - self.mean);
        self.mean = self.mean
            + if change.is_within(lit!(JUMP)) {
                change.shrink(MEAN_SHIFT)
            } else {
                change
            };

        let error = expected - current;
        let shortfall = if operation.discharging { -error } else { error };
        let is_offset =
            || current.is_within(lit!(OFFSET) + observed.charging.abs().shrink(CAPACITOR_SHIFT));
        let (shortfall, saturated) = match operation.regime {
            // With the gates off there is no current to read.
            Regime::Off => (-current.abs(), is_offset()),
            // A burst gives far more than a small reference, so a dead sensor must not take long.
            Regime::Burst if bursts && shortfall > reference.current().abs().half() => {
                (shortfall.at_least(lit!(BURST_PUSH)), false)
            }
            Regime::Burst if bursts => (shortfall, shortfall < lit!(0.0)),
            _ if shortfall < lit!(0.0) => (shortfall, is_offset()),
            Regime::FullPower => (shortfall, operation.at_min_frequency),
            // The voltage limit caps these trims. Half of it leaves room for the limit's noise.
            _ => (
                shortfall,
                !operation.discharging
                    && trims.added.value() + trims.bias.value() >= reference.allowed.half(),
            ),
        };
        // With narrow pulses its loop is as fast, but the bias's bound keeps the current small.
        let is_fast = law == LightLoad::Narrow && operation.regime == Regime::FullPower;
        let push = self.push
            + if is_fast && shortfall.is_within(lit!(LARGE_ERROR)) {
                shortfall.within(lit!(MAX_NARROW_ERROR)) * k.fast_gain
            } else {
                shortfall * k.gain
            };
        // A smaller push means that the error has changed its sign. A reference that comes to meet
        // the reading takes back what the loop pushes.
        if saturated
            || moved * error < lit!(-RETREAT)
            || push.abs() < self.push.abs()
            || !(self.mean - self.answered).is_within(lit!(ANSWER))
        {
            (self.answered, self.push) = (self.mean, lit!(0.0));
            return true;
        }
        self.push = push;
        push.is_within(k.max_push)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::{full_power, reference};

    /// The round in which the check fails.
    fn failure(wanted: f64, at_min_frequency: bool, reading: fn(u32) -> f64) -> Option<u32> {
        let (k, mut check) = (
            Coefficients {
                gain: 0.125,
                fast_gain: 0.125,
                max_push: 0.25,
                hidden: 0.0,
            },
            CurrentCheck::default(),
        );
        let operation = Operation {
            at_min_frequency,
            ..full_power(1.5)
        };
        (0..40).find(|&round| {
            !check.responds(
                &k,
                Observed::direct(reading(round)),
                &reference(wanted),
                &operation,
                &CurrentTrims::default(),
                LightLoad::Shorted,
            )
        })
    }

    #[test]
    fn a_stuck_reading_fails_when_the_push_passes_its_limit() {
        assert_eq!(failure(0.5, false, |_| 0.0), Some(4));
        // The first round is a jump, which counts as an answer.
        assert_eq!(failure(0.5, false, |_| 0.75), Some(9));
    }

    #[test]
    fn a_reading_that_moves_or_cannot_move_passes() {
        assert_eq!(
            failure(0.9, false, |round| 0.02 * f64::from(round) + 0.5),
            None
        );
        assert_eq!(failure(0.5, true, |_| 0.25), None);
        assert_eq!(failure(0.0, false, |_| 0.039), None);
    }
}
