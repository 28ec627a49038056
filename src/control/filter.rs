//! The linear parts of the loops.

use super::zero::zero;
use crate::config::Config;
use crate::num::{Parameter, Real, of};
use crate::range::ConfigError;

/// The coefficient of a first-order low pass.
#[derive(Clone, Copy, Debug)]
pub struct Smoothing<R>(R);

impl<R: Real> Smoothing<R> {
    /// For a time constant of this many updates.
    pub const fn over(updates: f64) -> Self {
        Self(of(1.0 / (1.0 + updates)))
    }

    /// For a filter that is updated in every step.
    pub const fn new(config: &Config, time_constant: Parameter) -> Self {
        Self::over(config.steps(time_constant.value))
    }
}

/// The state of a first-order low pass, for values within ± 15.
#[derive(Clone, Copy, Debug, Default)]
pub struct LowPass<R>(R);

zero!(LowPass<R> { 0 });

impl<R: Real> LowPass<R> {
    #[inline(always)]
    pub fn at(value: R) -> Self {
        Self(value.fine())
    }

    #[inline(always)]
    pub fn value(self) -> R {
        self.0.coarse()
    }

    #[inline(always)]
    pub fn update(&mut self, smoothing: Smoothing<R>, input: R) -> R {
        self.0 = self.0 + (input.fine() - self.0).part(smoothing.0);
        self.value()
    }
}

/// A gain per second, as a factor that turns an error into an [`Integrator`]'s increment.
pub const fn integral_gain<R: Real>(
    config: &Config,
    per_second: Parameter,
    factor: f64,
) -> Result<R, ConfigError> {
    per_second.times(factor * R::FINE / config.step_rate())
}

/// A sum of increments. Its bounds are the anti-windup.
#[derive(Clone, Copy, Debug, Default)]
pub struct Integrator<R>(R);

zero!(Integrator<R> { 0 });

impl<R: Real> Integrator<R> {
    #[inline(always)]
    pub fn at(value: R) -> Self {
        Self(value.fine())
    }

    #[inline(always)]
    pub fn value(self) -> R {
        self.0.coarse()
    }

    /// Adds `increment`, keeping the value within ± `bound`.
    #[inline(always)]
    pub fn add(&mut self, increment: R, bound: R) {
        let sum = self.0 + increment;
        if sum.is_within(bound.fine()) {
            self.0 = sum;
        }
    }

    /// Lowers the value to `ceiling`, if it is above.
    #[inline(always)]
    pub fn cap(&mut self, ceiling: R) {
        self.0 = self.0.at_most(ceiling.fine());
    }

    /// Adds `increment`, keeping the value from `floor` to `ceiling`.
    #[inline(always)]
    pub fn add_between(&mut self, increment: R, floor: R, ceiling: R) {
        self.0 = (self.0 + increment)
            .at_most(ceiling.fine())
            .at_least(floor.fine());
    }
}
