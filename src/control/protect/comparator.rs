//! How late the crossing is captured: by a fixed delay, and by the comparator's threshold over the
//! current's slope.

use core::f64::consts::FRAC_1_PI;

use crate::config::Config;
use crate::control::signals::{Operation, Sensed};
use crate::num::const_math::round;
use crate::num::{Real, lit, of};

/// The most ticks that fixed point is asked to hold.
const MAX_TICKS: f64 = 4000.0;

/// In ticks.
#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    pub fixed_delay: i32,
    /// The time in which the nominal input across L takes the current to the threshold.
    to_threshold: R,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config, tick_hz: f64) -> Self {
        let seconds =
            config.crossing_threshold() * config.tank.inductance() / config.input_voltage();
        Self {
            fixed_delay: round((config.primary_gate_delay() + config.crossing_delay()) * tick_hz)
                as i32,
            to_threshold: of((seconds * tick_hz).clamp(-MAX_TICKS, MAX_TICKS)),
        }
    }

    /// The ticks by which the capture is late at this `current`.
    ///
    /// At a soft crossing both bridges and the capacitor's crest all drive the current one way.
    #[inline(always)]
    pub fn delay(&self, sensed: &Sensed<R>, current: R, operation: &Operation<R>) -> i32 {
        // In boost the secondary is shorted, so the tank carries more for the same output current.
        let crest = sensed.load
            * current.abs()
            * sensed.v_in.at_least(sensed.v_out)
            * operation.tuning.period;
        let volts = sensed.v_in + sensed.v_out + crest.part(lit!(FRAC_1_PI));
        self.fixed_delay
            .wrapping_add((self.to_threshold / volts + lit!(0.5)).to_q16() >> 16)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::{CONFIG, full_power, sensed};
    use crate::inversion::per_unit::Units;

    /// At G = 1 a sine of 20.9 A gives 25 A, and at 1.25 f₀ it charges C to 691 V.
    #[test]
    fn the_delay_is_the_threshold_over_the_slope() {
        let config = CONFIG.to_builder().crossing_threshold(0.5).build_or_panic();
        let sensed = Sensed {
            load: Units::<f64>::new(&config).unwrap().load,
            ..sensed()
        };
        let k = Coefficients::new(&config, 2e9);
        let expected = [600.0 + 600.0, 600.0 + 600.0 + 691.0]
            .map(|volts| libm::round(0.5 * 80e-6 / volts * 2e9) as i32);
        assert_eq!(
            [0.0, -1.0].map(|current| k.delay(&sensed, current, &full_power(1.25))),
            expected
        );
    }
}
