//! Turns the gates off while the output is above its limit.
//!
//! Nothing else gives no current at all: with dead time or skew even the angles of zero current
//! leave some, and a sensor's offset hides it. Nor is the way down through low power quick enough
//! when a load opens on a small capacitor.

use super::voltage_loop::ABOVE_LIMIT;
use crate::config::{Config, LightLoad};
use crate::control::signals::{NO_VOLTAGE_LIMIT, Reference, Sensed};
use crate::control::zero::zero;
use crate::inversion::per_unit::highest_gain;
use crate::num::{Real, lit, of};

/// The overshoot that pauses at any current, as a share of the highest voltage.
const OVERSHOOT: f64 = 0.015;
/// With the current's sensor at the terminals it is less on a small capacitor, so that a contactor
/// which opens at this share of the rating overshoots by the next.
const OPENED_AT: f64 = 0.8;
const WHOLE_OVERSHOOT: f64 = 0.03;
/// If that needs less than this it is given up, as ordinary charges would pause.
const LEAST_OVERSHOOT: f64 = 0.004;
/// The share of the config's capacitance that the real one has at least.
const SMALLEST_CAPACITOR: f64 = 0.8;
/// After such a pause this much more is allowed, lest the pulse of a glide on the way back pause
/// again, and so on for ever.
const LENIENCE: f64 = 0.045;
/// The rounds of the slots over which that runs out: several recoveries.
const LENIENT_ROUNDS: f64 = 200.0;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    above_limit: R,
    overshoot: R,
    lenience: R,
    lenience_lost: R,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Self {
        let highest = highest_gain(config);
        Self {
            // Bursts end by themselves when the reference is zero, and more gently.
            above_limit: of(if matches!(config.light_load(), LightLoad::Burst) {
                NO_VOLTAGE_LIMIT
            } else {
                ABOVE_LIMIT * highest
            }),
            overshoot: of(overshoot(config) * highest),
            lenience: of(LENIENCE * highest * R::FINE),
            lenience_lost: of(LENIENCE * highest * R::FINE / LENIENT_ROUNDS),
        }
    }
}

const fn overshoot(config: &Config) -> f64 {
    let Some(steps) = config.sensors.charging_steps else {
        return OVERSHOOT;
    };
    // The gates are off a step after the sensor has shown it.
    let rise = OPENED_AT * (config.sensors.voltage_lag + 1.0) / (SMALLEST_CAPACITOR * steps);
    let left = WHOLE_OVERSHOOT - rise;
    if left < LEAST_OVERSHOOT {
        OVERSHOOT
    } else {
        left.min(OVERSHOOT)
    }
}

/// It begins with no margin, so a start pauses at the limit itself.
#[derive(Debug, Default)]
pub struct Pause<R> {
    /// How far the output may be above its limit before [`holds`](Self::holds) must judge.
    margin: R,
    /// In fine units.
    lenience: R,
}

zero!(Pause<R> { margin, lenience });

impl<R: Real> Pause<R> {
    #[inline(always)]
    pub fn is_due(&self, sensed: &Sensed<R>, limit: R) -> bool {
        sensed.unfiltered_v_out - limit >= self.margin
    }

    /// Whether the gates are off in this step, if a pause [`is_due`](Self::is_due).
    #[inline(always)]
    pub fn holds(
        &mut self,
        k: &Coefficients<R>,
        sensed: &Sensed<R>,
        limit: R,
        reference: &Reference<R>,
    ) -> bool {
        let above = sensed.v_out >= limit || sensed.unfiltered_v_out >= limit;
        // With no current, the supply decides when a held voltage rests. Its noise would toggle this.
        let is_idle = reference.holds && !reference.paused && reference.ramped <= lit!(0.0);
        let holds = above && !reference.discharges() && !is_idle;
        if reference.ramped > lit!(0.0) {
            self.lenience = k.lenience;
        }
        self.margin = if holds {
            lit!(-2.0 * NO_VOLTAGE_LIMIT)
        } else {
            k.overshoot
        };
        holds
    }

    /// Sets the margin: none once the voltage loop has no current left to take away. Once in a
    /// round of the slots.
    #[inline(always)]
    pub fn watch(&mut self, k: &Coefficients<R>, v_out: R, limit: R, reference: &Reference<R>) {
        self.lenience = (self.lenience - k.lenience_lost).at_least(lit!(0.0));
        let spent = v_out - limit > k.above_limit
            && reference.ramped <= lit!(0.0)
            && reference.allowed <= lit!(0.0);
        self.margin = if spent {
            lit!(0.0)
        } else {
            k.overshoot + self.lenience.coarse()
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::{CONFIG, reference, sensed};

    const K: Coefficients<f64> = Coefficients::new(&CONFIG);
    const VOLT: f64 = 1.25 / 400.0;

    /// Whether it pauses at `volts`, for a limit of 400 V.
    fn pauses(pause: &mut Pause<f64>, volts: f64, reference: Reference<f64>) -> bool {
        let sensed = Sensed {
            v_out: volts * VOLT,
            unfiltered_v_out: volts * VOLT,
            ..sensed()
        };
        let paused = pause.is_due(&sensed, 1.25) && pause.holds(&K, &sensed, 1.25, &reference);
        if !paused {
            pause.watch(&K, sensed.v_out, 1.25, &reference);
        }
        paused
    }

    #[test]
    fn an_overshoot_pauses_until_the_limit_and_the_next_must_be_larger_for_a_while() {
        let mut pause = Pause::default();
        let volts = [390.0, 405.0, 407.0, 400.1, 399.9, 420.0];
        assert_eq!(
            volts.map(|volts| pauses(&mut pause, volts, reference(0.5))),
            [false, false, true, true, false, false]
        );
        assert!((0..200).all(|_| !pauses(&mut pause, 400.0, reference(0.5))));
        assert!(pauses(&mut pause, 407.0, reference(0.5)));
    }

    #[test]
    fn with_no_current_left_to_take_a_little_is_enough() {
        let (mut pause, spent) = (
            Pause::default(),
            Reference {
                ramped: 0.0,
                allowed: 0.0,
                ..reference(0.5)
            },
        );
        assert_eq!(
            [399.0, 400.1, 400.3, 400.3].map(|volts| pauses(&mut pause, volts, spent)),
            [false, false, false, true]
        );
    }

    #[test]
    fn a_start_above_the_limit_pauses_unless_it_discharges() {
        assert_eq!(
            [0.5, 0.0, -0.5].map(|current| pauses(
                &mut Pause::default(),
                400.1,
                reference(current)
            )),
            [true, true, false]
        );
    }
}
