//! The check that the measured current is large enough for the tank's peak at full power. A sensor
//! whose gain is too low fails it.

use core::f64::consts::PI;

use crate::config::Config;
use crate::control::signals::Sensed;
use crate::control::slot::rounds;
use crate::control::zero::zero;
use crate::inversion::per_unit::Scale;
use crate::inversion::references::Targets;
use crate::num::{Real, lit, of};
use crate::range::{ConfigError, attempt};

/// The tank may carry half as much again as the reading, and this share of the rating. Harmonics
/// and the magnetising current take part of that.
const ALLOWANCE: f64 = 0.2;
/// The loop times for which it may carry more.
const PATIENCE: f64 = 12.0;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    /// From the tank's peak to the output current that it gives at p = 2.
    rectified: Scale<R>,
    /// The highest peak that this scale takes.
    max_peak: R,
    patience: u32,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Result<Self, ConfigError> {
        let share = 2.0 * config.tank.turns_ratio() / PI;
        Ok(Self {
            rectified: attempt!(Scale::new(config.ratings.rated_current, share)),
            max_peak: of(Scale::<R>::MAX * config.rated_current() / share),
            patience: rounds(config, PATIENCE / config.current_gain()),
        })
    }
}

/// The rounds at full power since the tank last carried no more than it should.
#[derive(Debug, Default)]
pub struct TankCheck(u32);

zero!(TankCheck { 0 });

impl TankCheck {
    /// Once in a round of the slots.
    #[inline(always)]
    pub fn age(&mut self, is_full_power: bool) {
        self.0 = self.0.wrapping_add(is_full_power.into());
    }

    /// For its turn, with the mean of the measured `current`.
    #[inline(always)]
    pub fn agrees<R: Real>(
        &mut self,
        k: &Coefficients<R>,
        sensed: &Sensed<R>,
        current: R,
        targets: &Targets<R>,
    ) -> bool {
        let most = current.abs() + current.abs().half() + lit!(ALLOWANCE);
        let rectified = k
            .rectified
            .apply(sensed.tank_peak.abs().at_most(k.max_peak));
        // Full power rectifies the lesser of cos δ and cos σ / G.
        let excessive = rectified.part(targets.delta.phasor.cos) > most
            && rectified.part(targets.sigma.phasor.cos) > most * sensed.gain;
        if !excessive {
            self.0 = 0;
        }
        self.0 <= k.patience
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::{CONFIG, sensed, setpoints};

    /// A sine of 21 A, rectified at n = 1.875, is the rated 25 A. In boost it gives 1/G of that.
    #[test]
    fn a_reading_of_half_the_rectified_current_fails_in_the_end() {
        let k = Coefficients::new(&CONFIG).unwrap();
        let rounds_passed = |gain: f64, current: f64| {
            let (mut check, sensed) = (
                TankCheck::default(),
                Sensed {
                    gain,
                    tank_peak: 21.0,
                    ..sensed()
                },
            );
            (0..1000)
                .take_while(|_| {
                    check.age(true);
                    check.agrees(&k, &sensed, current, &setpoints().targets)
                })
                .count()
        };
        // Twelve loop times of 0.76 ms are 46 rounds of 0.2 ms.
        assert_eq!(
            [
                rounds_passed(0.8, 0.5),
                rounds_passed(0.8, -0.6),
                rounds_passed(2.0, 0.5)
            ],
            [46, 1000, 1000]
        );
    }
}
