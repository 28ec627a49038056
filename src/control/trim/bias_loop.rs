//! The current loop of the narrow law. It trims one bias of the current, from zero to full power.
//!
//! Dead time and skew shift all currents alike, so what it learns at one current fits the next. A
//! resonance that is off does not: its error grows towards resonance, and changes its sign with the
//! current. So there a bias that is too large for dead time is handed to an offset of the reactance.

use core::f64::consts::PI;

use super::current_loop::{MAX_ADDED, max_offset};
use crate::config::Config;
use crate::control::filter::{Integrator, LowPass, Smoothing};
use crate::control::signals::{
    CurrentTrims, MAX_NARROW_ERROR, Operation, Reference, Regime, Touchdown,
};
use crate::control::zero::zero;
use crate::num::{Real, lit, of};

/// Dead time and skew explain this much bias at full power.
const LIKELY_BIAS: f64 = 0.03;
/// Under this reactance a resonance that is 3 % off would give more than that.
const NEAR_RESONANCE: f64 = 0.75;
/// The least current that the bias is taken as a share of.
const LEAST_CURRENT: f64 = 1.0 / 16.0;
/// The fast gain holds where the filter and the sensor leave the tank's ringing this much weaker.
/// Towards resonance it falls to the config's.
const ATTENUATION: f64 = 2.8;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    smoothing: Smoothing<R>,
    least_gain: R,
    gain_per_z: R,
    fast_gain: R,
    max_offset: R,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Self {
        let (filter, per_step) = (config.gains.error_filter, R::FINE / config.step_rate());
        let fast_gain = config.highest_current_gain() * per_step;
        // The tank rings at about π·f₀·z radians a second.
        let lag = filter.value + 1.0 / config.step_rate();
        let fast_from = ATTENUATION / (PI * config.tank.resonant_frequency() * lag);
        Self {
            smoothing: Smoothing::over(config.gains.current_error_filter),
            least_gain: of(config.current_gain() * per_step),
            // The bound keeps the product with any reactance in range.
            gain_per_z: of((fast_gain / fast_from).min(2.0 * R::FINE)),
            fast_gain: of(fast_gain),
            max_offset: of(max_offset(config)),
        }
    }
}

#[derive(Debug, Default)]
pub struct BiasLoop<R> {
    error: LowPass<R>,
    gain: R,
    /// Whether the offset had no room in the last round.
    refused: bool,
}

zero!(BiasLoop<R> { error, gain, refused });

impl<R: Real> BiasLoop<R> {
    #[inline(always)]
    pub fn correct(
        &mut self,
        k: &Coefficients<R>,
        bias: &mut Integrator<R>,
        error: R,
        operation: &Operation<R>,
    ) {
        let error = self.error.update(k.smoothing, error);
        // At the lowest frequency only an excess of current may move the trim.
        if !operation.at_min_frequency || operation.reverse == (error > lit!(0.0)) {
            bias.add(
                error.within(lit!(MAX_NARROW_ERROR)) * self.gain,
                lit!(MAX_ADDED),
            );
        }
    }

    /// Sets the gain, and hands bias to the offset without moving the frequency. Once in a round of
    /// the slots. Returns whether it tried that. After a refusal it waits for a round.
    #[inline(always)]
    pub fn follow(
        &mut self,
        k: &Coefficients<R>,
        trims: &mut CurrentTrims<R>,
        reference: &Reference<R>,
        operation: &Operation<R>,
    ) -> bool {
        let z = operation.tuning.reactance() - trims.offset.value();
        self.gain = (z * k.gain_per_z)
            .at_least(k.least_gain)
            .at_most(k.fast_gain);
        let bias = trims.bias.value();
        if core::mem::take(&mut self.refused)
            || bias.is_within(lit!(LIKELY_BIAS))
            || z >= lit!(NEAR_RESONANCE)
            || operation.regime != Regime::FullPower
        {
            return false;
        }
        let likely = lit!(LIKELY_BIAS).with_sign_of(bias);
        let share = (bias - likely)
            / (reference.current() + likely)
                .abs()
                .at_least(lit!(LEAST_CURRENT));
        let offset = trims.offset.value() - if operation.reverse { -share } else { share } * z;
        self.refused = !offset.is_within(k.max_offset);
        if !self.refused {
            (trims.bias, trims.offset) = (Integrator::at(likely), Integrator::at(offset));
        }
        true
    }
}

/// Takes up what a landing has found.
#[inline(always)]
pub fn land<R: Real>(trims: &mut CurrentTrims<R>, touchdown: &Touchdown<R>) {
    trims.factor = Integrator::at(touchdown.share);
    trims.bias.add(touchdown.bias.fine(), lit!(MAX_ADDED));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::LightLoad;
    use crate::control::testing::{full_power, reference};

    const K: Coefficients<f64> = Coefficients::new(
        &crate::sim::reference_converter()
            .light_load(LightLoad::Narrow)
            .build_or_panic(),
    );

    /// The bias after one step of an `error`, as the share of it in a second.
    fn gain(error: f64, operation: Operation<f64>) -> f64 {
        let (mut bias_loop, mut trims) = (
            BiasLoop {
                error: LowPass::at(error),
                ..BiasLoop::default()
            },
            CurrentTrims::default(),
        );
        bias_loop.follow(&K, &mut trims, &reference(0.5), &operation);
        bias_loop.correct(&K, &mut trims.bias, error, &operation);
        libm::round(trims.bias.value() / error * 50e3)
    }

    #[test]
    fn it_is_faster_away_from_resonance_and_does_not_wind_up_there() {
        assert_eq!(
            [1.01, 1.2, 2.0].map(|frequency| gain(0.05, full_power(frequency))),
            [1313.0, 3281.0, 3281.0]
        );
        let lowest = Operation {
            at_min_frequency: true,
            ..full_power(1.01)
        };
        assert_eq!(
            [0.05, -0.05].map(|error| gain(error, lowest)),
            [0.0, 1313.0]
        );
    }

    #[test]
    fn handing_bias_to_the_offset_keeps_the_frequency() {
        for (current, bias) in [(0.8, 0.1), (0.8, -0.1), (-0.8, 0.1)] {
            let operation = Operation {
                reverse: current < 0.0,
                ..full_power(1.25)
            };
            let mut trims = CurrentTrims {
                bias: Integrator::at(bias),
                ..CurrentTrims::default()
            };
            BiasLoop::default().follow(&K, &mut trims, &reference(current), &operation);
            // The model's reactance was 0.45, and goes as one over the current.
            let z = 0.45 * (current + bias) / (current + trims.bias.value()) + trims.offset.value();
            assert!(
                (z - 0.45).abs() < 1e-12 && trims.bias.value().abs() == 0.03,
                "{z}, {trims:?}"
            );
        }
    }
}
