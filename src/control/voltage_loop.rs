//! The voltage loop: a PI that only ever takes charging current away.

use super::CHORE_STEPS;
use super::filter::{Integrator, LowPass, Smoothing};
use crate::config::Config;
use crate::num::{Real, lit};
use crate::range::ConfigError;

/// A per-unit voltage that is out of reach.
pub const NO_VOLTAGE_LIMIT: f64 = 32.0;
const MAX_PROPORTIONAL: f64 = 2.0;
const CLEARANCE: f64 = 1.0 / 16.0;
const RELEASE: f64 = 3.0 / 64.0;
const LEAST_OVERSHOOT: f64 = 0.0005;
const MOST_OVERSHOOT: f64 = 0.015;

#[derive(Clone, Debug)]
pub struct VoltageLoop<R> {
    pub limit: R,
    sum: Integrator<R>,
    pub allowed: R,
    pub active: bool,
    overshoot: R,
    slow: LowPass<R>,
    pub spent: bool,

    proportional: R,
    approach: Smoothing<R>,
    integral: R,
    least_overshoot: R,
    most_overshoot: R,
}

impl<R: Real> VoltageLoop<R> {
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        let (gains, rated) = (&config.gains, config.rated_current());
        let volts = config.input_voltage() / config.tank.turns_ratio();
        let step = R::FINE / config.step_rate();
        let top = config.max_output_voltage() / volts;
        // The product with the largest error must fit too.
        gains
            .voltage_gain
            .times::<R>(NO_VOLTAGE_LIMIT * volts / rated)?;
        Ok(Self {
            limit: lit!(NO_VOLTAGE_LIMIT),
            sum: Integrator::default(),
            allowed: lit!(MAX_PROPORTIONAL),
            active: false,
            overshoot: lit!(0.0),
            slow: LowPass::default(),
            spent: false,
            proportional: gains.voltage_gain.times(volts / rated)?,
            approach: Smoothing::of_steps(
                config.steps(gains.voltage_integral_time.value) / CHORE_STEPS,
            ),
            integral: gains.voltage_integral_time.dividing(CHORE_STEPS * step)?,
            least_overshoot: R::of(LEAST_OVERSHOOT * top),
            most_overshoot: R::of(MOST_OVERSHOOT * top),
        })
    }

    pub fn restart(&mut self) {
        (self.sum, self.active) = Default::default();
        (self.allowed, self.overshoot) = (lit!(MAX_PROPORTIONAL), self.most_overshoot);
    }

    pub fn resume(&mut self, v_out: R) {
        (self.slow, self.spent) = (LowPass::at(v_out), false);
    }

    pub fn pause(&mut self) {
        if !self.spent {
            self.overshoot = self.most_overshoot * lit!(4.0);
        }
        self.active = true;
    }

    #[inline(always)]
    pub fn is_overshot(&self, v_out: R) -> bool {
        self.spent || v_out > self.limit + self.overshoot
    }

    #[inline(always)]
    pub fn update(&mut self, v_out: R, reference: R, wanted: R) {
        let slow = self.slow.update(self.approach, v_out);
        let aim = self.limit.at_most((self.limit + slow).half());
        let headroom = ((aim - v_out) * self.proportional).within(lit!(MAX_PROPORTIONAL));
        let ceiling = reference + lit!(CLEARANCE) - headroom;
        let excess = v_out - self.limit;
        let above = excess > self.least_overshoot;
        let integral = if above {
            self.integral * lit!(4.0)
        } else {
            self.integral
        };
        self.sum
            .add_between(headroom * integral, lit!(0.0), ceiling);
        let sum = self.sum.value();
        self.allowed = (sum + headroom).at_least(lit!(0.0));
        self.overshoot =
            (self.overshoot - self.most_overshoot.shrink(7)).at_least(self.most_overshoot);
        self.spent = self.allowed <= lit!(0.0) && above && reference <= lit!(0.0);
        let asked = wanted.at_least(reference);
        self.active = if self.active {
            self.allowed < asked + lit!(RELEASE)
        } else {
            self.allowed < asked && excess > -self.most_overshoot.shrink(2)
        };
    }
}
