//! Catches a fast ramp that the model gets badly wrong.
//!
//! At light load nothing shows where the resonance really is. If it is 5 % high, the frequency for
//! rated current may give half as much again, and trip before the current loop has acted. So a clear
//! excess of current corrects the reactance at once, by all that it implies.

use crate::config::{Config, CurrentSensor};
use crate::control::signals::Operation;
use crate::control::zero::zero;
use crate::num::const_math::round;
use crate::num::{Real, lit, of};

/// An excess is clear beyond this share of the rating, plus the next of what the sensor lags by.
const MARGIN: f64 = 0.08;
const LAG_MARGIN: f64 = 0.4;
/// The reading is of an earlier and smaller current, so it understates the error by about this.
const UNDERSTATED: f64 = 1.5;
/// The most for one reading: a resonance that is 5 % off.
const MAX_CORRECTION: f64 = 0.1;
/// Steps until the sensor shows a correction, beyond its own lag.
const WAIT: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    margin: R,
    lag_margin: R,
    wait: u8,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Self {
        Self {
            // The capacitor's current is noisy.
            margin: of(match config.current_sensor() {
                CurrentSensor::Bridge => MARGIN,
                CurrentSensor::Terminals => 1.5 * MARGIN,
            }),
            // A fast sensor is ahead of the least lag that the landing allows for.
            lag_margin: of((LAG_MARGIN + (1.0 - config.sensors.current_lag).max(0.0)).min(1.0)),
            wait: round(WAIT + config.sensors.current_lag) as u8,
        }
    }
}

/// The steps that are left to wait.
#[derive(Debug, Default)]
pub struct Overshoot(u8);

zero!(Overshoot { 0 });

impl Overshoot {
    /// What to add to the `offset` of the reactance, for an `error` of the current at a `reference`
    /// that the sensor is behind by `lag`.
    #[inline(always)]
    pub fn correction<R: Real>(
        &mut self,
        k: &Coefficients<R>,
        error: R,
        reference: R,
        lag: R,
        offset: R,
        operation: &Operation<R>,
    ) -> R {
        let (excess, lag) = if operation.reverse {
            (error, -lag)
        } else {
            (-error, lag)
        };
        self.0 = self.0.saturating_sub(1);
        // After a fall of the current, a sensor that is only slow reads too much as well.
        let is_clear = lag > lit!(0.0) && excess > k.margin + lag.part(k.lag_margin);
        if !is_clear || self.0 != 0 {
            return lit!(0.0);
        }
        self.0 = k.wait;
        let share = excess / (reference.abs() + excess);
        ((operation.tuning.reactance() - offset) * share * lit!(UNDERSTATED))
            .at_most(lit!(MAX_CORRECTION))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::{CONFIG, full_power};

    #[test]
    fn a_clear_excess_on_the_way_up_corrects_once_in_three_steps() {
        // At f/f₀ = 1.25 the reactance is 0.45, and the excess is a tenth of the current.
        let corrections = |excess: f64, lag: f64| {
            let mut overshoot = Overshoot::default();
            [(); 4].map(|()| {
                libm::round(
                    1e5 * overshoot.correction(
                        &Coefficients::new(&CONFIG),
                        -excess,
                        0.9,
                        lag,
                        0.0,
                        &full_power(1.25),
                    ),
                )
            })
        };
        assert_eq!(corrections(0.1, 0.01), [6750.0, 0.0, 0.0, 6750.0]);
        assert_eq!(
            [
                corrections(0.1, 0.1),
                corrections(0.1, -0.01),
                corrections(-0.5, 0.01)
            ],
            [[0.0; 4]; 3]
        );
    }
}
