//! The current loop of the shorted law and of bursts, which trims the inversion's input.
//!
//! A tank whose resonance is off adds a near-constant error to the reactance, which is a small
//! error in w far from resonance and a huge one close to it. So at full power the correction is
//! shared between a factor on w and an offset of the reactance, by the distance from resonance.
//! What is learnt at one current then fits the next. At light load the error is mostly the
//! harmonics' own current, and the trim is an added current.

use crate::config::{Config, LightLoad};
use crate::control::filter::{LowPass, Smoothing, integral_gain};
use crate::control::signals::{CurrentTrims, Operation, Reference, Regime};
use crate::control::zero::zero;
use crate::num::{Real, lit, of};
use crate::range::{ConfigError, attempt};

/// The bounds of the trims, which are their anti-windup. The offset's covers L and C both 20 %
/// off, and is at most half the highest reactance.
const MAX_FACTOR: f64 = 0.5;
const MAX_OFFSET: f64 = 0.4;
pub const MAX_ADDED: f64 = 0.25;
/// The least current that an error is taken as a share of.
const LEAST_CURRENT: f64 = 1.0 / 256.0;

const fn z_max(config: &Config) -> f64 {
    config.tank.reactance(config.max_frequency()) / config.tank.impedance()
}

pub const fn max_offset(config: &Config) -> f64 {
    MAX_OFFSET.min(z_max(config) / 2.0)
}

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    smoothing: Smoothing<R>,
    gain: R,
    per_z_max: R,
    max_offset: R,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Result<Self, ConfigError> {
        Ok(Self {
            smoothing: Smoothing::over(config.gains.current_error_filter),
            gain: attempt!(integral_gain(config, config.gains.current_gain, 1.0)),
            per_z_max: of(1.0 / z_max(config)),
            max_offset: of(max_offset(config)),
        })
    }
}

/// The filtered error.
#[derive(Debug, Default)]
pub struct CurrentLoop<R>(LowPass<R>);

zero!(CurrentLoop<R> { 0 });

impl<R: Real> CurrentLoop<R> {
    #[inline(always)]
    pub fn correct(
        &mut self,
        k: &Coefficients<R>,
        trims: &mut CurrentTrims<R>,
        error: R,
        reference: &Reference<R>,
        operation: &Operation<R>,
        law: LightLoad,
    ) {
        let error = self.0.update(k.smoothing, error);
        let shortfall = if operation.reverse { -error } else { error };
        let current = reference.current().abs();
        if law == LightLoad::Shorted && operation.regime == Regime::Shorted {
            return trims
                .added
                .add_between(shortfall * k.gain, -current, lit!(MAX_ADDED));
        }
        // At the lowest frequency only an excess of current may move the trims.
        if operation.at_min_frequency && shortfall > lit!(0.0) {
            return;
        }
        // A burst gives too much by design. Too little for long means that it is time to run without a
        // gap. For a moment it may be the sensor's noise or lag.
        if law == LightLoad::Burst
            && operation.regime == Regime::Burst
            && (!operation.starved || shortfall < lit!(0.0))
        {
            return;
        }
        let relative =
            shortfall.within(current.half()) / current.at_least(lit!(LEAST_CURRENT)) * k.gain;
        let z = operation.tuning.reactance() - trims.offset.value();
        let by_factor = relative * z * k.per_z_max;
        trims.factor.add(by_factor, lit!(MAX_FACTOR));
        trims.offset.add((by_factor - relative) * z, k.max_offset);
    }
}

#[inline(always)]
pub fn add_offset<R: Real>(k: &Coefficients<R>, trims: &mut CurrentTrims<R>, more: R) {
    trims
        .offset
        .add_between(more.fine(), -k.max_offset, k.max_offset);
}

/// Adds no more current than the voltage limit allows. So that limit bounds the true current,
/// whatever its sensor says.
#[inline(always)]
pub fn obey_voltage_limit<R: Real>(
    trims: &mut CurrentTrims<R>,
    reference: &Reference<R>,
    operation: &Operation<R>,
    law: LightLoad,
) {
    match law {
        _ if operation.discharging => {}
        LightLoad::Shorted => trims.added.cap(reference.allowed),
        LightLoad::Narrow => trims.bias.cap(reference.allowed),
        LightLoad::Burst => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::{CONFIG, full_power, reference};

    /// The factor, the offset and the added current after `steps` of one `error`.
    fn trims(
        error: f64,
        reference: Reference<f64>,
        operation: Operation<f64>,
        steps: u32,
    ) -> [f64; 3] {
        let (k, mut trims) = (Coefficients::new(&CONFIG).unwrap(), CurrentTrims::default());
        let mut current_loop = CurrentLoop(LowPass::at(error));
        (0..steps).for_each(|_| {
            current_loop.correct(
                &k,
                &mut trims,
                error,
                &reference,
                &operation,
                LightLoad::Shorted,
            )
        });
        obey_voltage_limit(&mut trims, &reference, &operation, LightLoad::Shorted);
        [trims.factor, trims.offset, trims.added].map(|trim| trim.value())
    }

    #[test]
    fn at_any_frequency_a_step_makes_up_the_same_share_of_the_error() {
        for frequency in [1.05, 1.4, 2.0] {
            let [factor, offset, _] = trims(0.05, reference(0.5), full_power(frequency), 1);
            // The current goes as (1 + factor) / (z + offset).
            let gained = factor - offset / (frequency - 1.0 / frequency);
            assert!(
                (gained - 0.1 * 1312.5 / 50e3).abs() < 1e-9,
                "{frequency}: {gained}"
            );
            assert_eq!(factor > gained / 2.0, frequency == 2.0);
        }
    }

    #[test]
    fn nothing_winds_up_at_the_lowest_frequency() {
        let lowest = Operation {
            at_min_frequency: true,
            ..full_power(1.01)
        };
        assert_eq!(trims(0.2, reference(1.0), lowest, 100), [0.0; 3]);
        assert!(trims(-0.2, reference(1.0), lowest, 100)[1] > 0.0);
    }

    #[test]
    fn the_added_current_neither_reverses_the_power_nor_defeats_the_voltage_limit() {
        let shorted = Operation {
            regime: Regime::Shorted,
            ..full_power(2.0)
        };
        let limited = Reference {
            allowed: 0.01,
            ..reference(0.01)
        };
        assert_eq!(
            [-0.1, 0.1].map(|error| trims(error, reference(0.05), shorted, 1000)[2]),
            [-0.05, 0.25]
        );
        assert_eq!(trims(0.1, limited, shorted, 1000)[2], 0.01);
    }
}
