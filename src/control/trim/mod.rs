//! The inner loops, which learn what the model misses. All three are pure integrators: the tank
//! rings at f − f₀ and is barely damped, so a proportional term would only feed the ringing.
//!
//! β = σ + δ, so the error of the secondary's edge is the sum of both errors, and depends on no
//! other angle. The β loop removes it by shifting the secondary. What is left is the error of the
//! crossing, which the σ loop removes through the next step's inversion.

mod beta_loop;
mod bias_loop;
mod current_loop;
mod sigma_loop;

use self::bias_loop::BiasLoop;
use self::current_loop::CurrentLoop;
use self::sigma_loop::SigmaLoop;
use super::hint::cold;
use super::signals::{Errors, Operation, Reference, Regime, Touchdown, Trims};
use crate::config::{Config, LightLoad};
use crate::control::zero::zero;
use crate::num::Real;
use crate::range::{ConfigError, attempt};

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    sigma: sigma_loop::Coefficients<R>,
    current: current_loop::Coefficients<R>,
    bias: bias_loop::Coefficients<R>,
    beta: beta_loop::Coefficients,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Result<Self, ConfigError> {
        Ok(Self {
            sigma: attempt!(sigma_loop::Coefficients::new(config)),
            current: attempt!(current_loop::Coefficients::new(config)),
            bias: bias_loop::Coefficients::new(config),
            beta: beta_loop::Coefficients::new(config),
        })
    }
}

#[derive(Debug, Default)]
pub struct Trim<R> {
    last: Trims<R>,
    current: CurrentLoop<R>,
    bias: BiasLoop<R>,
    sigma: SigmaLoop<R>,
}

zero!(Trim<R> { last, current, bias, sigma });

impl<R: Real> Trim<R> {
    #[inline(always)]
    pub const fn last(&self) -> &Trims<R> {
        &self.last
    }

    #[inline(always)]
    pub fn step(
        &mut self,
        k: &Coefficients<R>,
        errors: &Errors<R>,
        reference: &Reference<R>,
        operation: &Operation<R>,
        law: LightLoad,
    ) -> &Trims<R> {
        if !operation.settled || operation.regime == Regime::Off {
            cold();
            return &self.last;
        }
        let trims = &mut self.last;
        if law == LightLoad::Narrow {
            self.bias
                .correct(&k.bias, &mut trims.current.bias, errors.current, operation);
        } else {
            self.current.correct(
                &k.current,
                &mut trims.current,
                errors.current,
                reference,
                operation,
                law,
            );
        }
        // The last crossing before narrow pulses is not worth the time.
        if law != LightLoad::Narrow || operation.regime != Regime::Narrow {
            self.sigma.correct(
                &k.sigma,
                &mut trims.sigma,
                errors.crossing,
                errors.trust,
                operation,
                law,
            );
        }
        &self.last
    }

    /// For the narrow law, once in a round of the slots. Returns whether that took long.
    #[inline(always)]
    pub fn follow_reactance(
        &mut self,
        k: &Coefficients<R>,
        reference: &Reference<R>,
        operation: &Operation<R>,
    ) -> bool {
        self.bias
            .follow(&k.bias, &mut self.last.current, reference, operation)
    }

    #[inline(always)]
    pub fn land(&mut self, k: &Coefficients<R>, touchdown: &Touchdown<R>, law: LightLoad) {
        let trims = &mut self.last.current;
        current_loop::add_offset(&k.current, trims, touchdown.offset);
        if law == LightLoad::Narrow {
            bias_loop::land(trims, touchdown);
        }
    }

    /// For a secondary edge that is `late` by a phase.
    #[inline(always)]
    pub fn correct_beta(
        &mut self,
        k: &Coefficients<R>,
        late: i32,
        errors: &Errors<R>,
        operation: &Operation<R>,
    ) {
        self.last.beta = beta_loop::corrected(
            &k.beta,
            self.last.beta,
            late,
            errors.crossing,
            operation.reverse,
        );
    }

    #[inline(always)]
    pub fn obey_voltage_limit(
        &mut self,
        reference: &Reference<R>,
        operation: &Operation<R>,
        law: LightLoad,
    ) {
        current_loop::obey_voltage_limit(&mut self.last.current, reference, operation, law);
    }
}
