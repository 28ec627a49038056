//! The voltage loop: a PI that only ever takes charging current away.
//!
//! While it is idle, its sum waits just above the reference. So it takes over without a bump, and
//! early if the voltage rises fast.

use crate::config::{Config, LightLoad};
use crate::control::filter::{Integrator, LowPass, Smoothing};
use crate::control::signals::{NO_VOLTAGE_LIMIT, Reference, Sensed};
use crate::control::slot::{LOOP_STEPS, ROUND_STEPS};
use crate::control::zero::zero;
use crate::inversion::per_unit::highest_gain;
use crate::num::{Real, lit, of};
use crate::range::{ConfigError, attempt};

/// In fixed point the proportional part saturates at twice the rating, which keeps the sum in range.
const MAX_PROPORTIONAL: i32 = 2 << 16;
/// How far above the reference the idle loop waits: clear of noise, and of five steps of the ramp.
const CLEARANCE: f64 = 1.0 / 16.0;
/// With bursts, clear of what their ripple makes of the proportional part.
const BURST_CLEARANCE: f64 = 0.25;
/// The loop counts as limiting until it allows this share of the clearance more than is asked.
/// Noise spans less.
const RELEASE: f64 = 0.75;
/// Above the limit the sum falls this much faster. A battery's voltage answers so little that
/// the plain gain would let it creep on.
const ABOVE_LIMIT_GAIN: f64 = 4.0;
/// Shares of the highest voltage. Beyond the first the output is above the limit, and not by
/// noise. Within the second it is at the limit, and not still on its way there.
pub const ABOVE_LIMIT: f64 = 0.0005;
const AT_LIMIT: f64 = 0.00375;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    proportional: R,
    integral: R,
    integral_above_limit: R,
    above_limit: R,
    at_limit: R,
    clearance: R,
    release: R,
    approach: Smoothing<R>,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Result<Self, ConfigError> {
        let gains = &config.gains;
        let ohms = config.input_voltage() / config.tank.turns_ratio() / config.rated_current();
        let turn = LOOP_STEPS * R::FINE / config.step_rate();
        let clearance = match config.light_load() {
            LightLoad::Burst => BURST_CLEARANCE,
            _ => CLEARANCE,
        };
        // The product with the largest error must fit too.
        attempt!(gains.voltage_gain.times::<R>(NO_VOLTAGE_LIMIT * ohms));
        Ok(Self {
            proportional: attempt!(gains.voltage_gain.times(ohms)),
            integral: attempt!(gains.voltage_integral_time.dividing(turn)),
            integral_above_limit: of(ABOVE_LIMIT_GAIN * turn / gains.voltage_integral_time.value),
            above_limit: of(ABOVE_LIMIT * highest_gain(config)),
            at_limit: of(-AT_LIMIT * highest_gain(config)),
            clearance: of(clearance),
            release: of(RELEASE * clearance),
            approach: Smoothing::over(
                config.steps(gains.voltage_integral_time.value) / ROUND_STEPS,
            ),
        })
    }
}

#[derive(Debug, Default)]
pub struct VoltageLoop<R> {
    sum: Integrator<R>,
    /// The output voltage of about an integral time ago.
    recent_v_out: LowPass<R>,
    limiting: bool,
}

zero!(VoltageLoop<R> { sum, recent_v_out, limiting });

impl<R: Real> VoltageLoop<R> {
    #[inline(always)]
    pub const fn is_limiting(&self) -> bool {
        self.limiting
    }

    /// The most charging current that may flow. For its slot.
    #[inline(always)]
    pub fn allowed(
        &mut self,
        k: &Coefficients<R>,
        sensed: &Sensed<R>,
        limit: R,
        reference: &Reference<R>,
    ) -> R {
        // Even half of the filter's lag would cost 12° of margin on a small capacitor.
        let v_out = sensed.unfiltered_v_out;
        // Aiming halfway makes the approach exponential. So the sum never holds the current that
        // charged the capacitor, and there is no overshoot that an open output would keep.
        let aim = limit.at_most((limit + self.recent_v_out.value()).half());
        let proportional = ((aim - v_out) * k.proportional).guarded::<MAX_PROPORTIONAL>();
        let integral = if v_out - limit > k.above_limit {
            k.integral_above_limit
        } else {
            k.integral
        };
        let ceiling = reference.current() + k.clearance - proportional;
        self.sum
            .add_between(proportional * integral, lit!(0.0), ceiling);
        (self.sum.value() + proportional).at_least(lit!(0.0))
    }

    /// Follows the voltage, and judges whether the loop is limiting. Once in a round of the slots.
    #[inline(always)]
    pub fn supervise(
        &mut self,
        k: &Coefficients<R>,
        sensed: &Sensed<R>,
        limit: R,
        reference: &Reference<R>,
    ) {
        self.recent_v_out
            .update(k.approach, sensed.unfiltered_v_out);
        let spare = reference.allowed - reference.wanted.at_least(reference.current());
        self.limiting = if self.limiting {
            spare < k.release
        } else {
            spare < lit!(0.0) && sensed.v_out - limit > k.at_limit
        };
    }

    /// Stands in for both while the supply keeps the limit, so that the loop resumes from this
    /// voltage and current.
    #[inline(always)]
    pub fn stand_by(&mut self, v_out: R, current: R) {
        (self.sum, self.recent_v_out, self.limiting) = (
            Integrator::at(current.at_least(lit!(0.0))),
            LowPass::at(v_out),
            false,
        );
    }

    /// Stands in for both while the gates may be off, so that the loop resumes from this voltage.
    #[inline(always)]
    pub fn resume_from(&mut self, v_out: R, paused: bool) {
        self.recent_v_out = LowPass::at(v_out);
        self.limiting |= paused;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::{CONFIG, reference, sensed};

    const LIMIT: f64 = 1.25;

    /// Charges 500 µF at up to rated current against a `load`, with an ideal current loop.
    /// Returns the highest voltage, the last one, and whether the loop is limiting.
    fn charge(load: f64) -> (f64, f64, bool) {
        let (k, mut voltage_loop) = (Coefficients::new(&CONFIG).unwrap(), VoltageLoop::default());
        let (mut v_out, mut highest, mut reference) = (
            0.0,
            0.0_f64,
            Reference {
                ramped: 0.0,
                ..reference(1.0)
            },
        );
        for turn in 0..2000 {
            let sensed = Sensed {
                v_out,
                unfiltered_v_out: v_out,
                ..sensed()
            };
            reference.allowed = voltage_loop.allowed(&k, &sensed, LIMIT, &reference);
            if turn % 2 == 0 {
                voltage_loop.supervise(&k, &sensed, LIMIT, &reference);
            }
            reference.ramped = reference.allowed.min(1.0);
            v_out += (reference.ramped - load * v_out / LIMIT) * 25.0 * 1e-4 / 500e-6 / 320.0;
            highest = highest.max(v_out);
        }
        (highest, v_out, voltage_loop.is_limiting())
    }

    #[test]
    fn it_reaches_the_limit_without_overshoot() {
        for load in [0.0, 0.1, 0.8] {
            let (highest, last, limiting) = charge(load);
            assert!(
                highest < 1.002 * LIMIT && last > 0.9999 * LIMIT && limiting,
                "{load}: {highest}, {last}"
            );
        }
    }

    #[test]
    fn it_leaves_a_load_that_takes_all_the_current_alone() {
        let (_, last, limiting) = charge(1.25);
        assert!((last - LIMIT / 1.25).abs() < 1e-6 && !limiting, "{last}");
    }
}
