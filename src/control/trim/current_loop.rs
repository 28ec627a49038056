//! The current loop, which trims the inversion's input.
//!
//! A tank whose resonance is off adds a near-constant error to the reactance, which is a small
//! error in w far from resonance and a huge one close to it. So at full power the correction is
//! shared between an offset of the reactance and a second trim, by the distance from resonance.
//! What is learnt at one current then fits the next. Under the narrow law the second trim is a
//! current, since dead time and skew shift all currents alike. Under the others it is a factor on
//! w, and the shorted secondary has an added current of its own, for that of the harmonics.

use core::f64::consts::PI;

use crate::config::{Config, LightLoad};
use crate::control::filter::{Integrator, LowPass, Smoothing, integral_gain};
use crate::control::signals::{
    CurrentTrims, MAX_NARROW_ERROR, Operation, Reference, Regime, Touchdown,
};
use crate::control::zero::zero;
use crate::num::{Real, lit, of};
use crate::range::{ConfigError, attempt};

/// The bounds of the trims, which are their anti-windup. The offset's covers L and C both 20 %
/// off, and is at most half the highest reactance.
const MAX_FACTOR: f64 = 0.5;
const MAX_OFFSET: f64 = 0.4;
const MAX_ADDED: f64 = 0.25;
/// Dead time and skew explain this much bias at full power. More would double at a reversal.
const LIKELY_BIAS: f64 = 0.04;
/// The least current that an error is taken as a share of.
const LEAST_CURRENT: f64 = 1.0 / 256.0;
/// The fast gain holds where the filter and the sensor leave the ringing this much weaker.
const ATTENUATION: f64 = 2.8;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    smoothing: Smoothing<R>,
    gain: R,
    /// The narrow law's gain rises with the reactance, from that to the fast one.
    gain_per_z: R,
    fast_gain: R,
    per_z_max: R,
    max_offset: R,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Result<Self, ConfigError> {
        let (tank, gains) = (&config.tank, &config.gains);
        let z_max = tank.reactance(config.max_frequency()) / tank.impedance();
        let fast_gain = config.highest_current_gain() * R::FINE / config.step_rate();
        // The tank rings at about π·f₀·z radians a second.
        let lag = gains.error_filter.value + 1.0 / config.step_rate();
        let fast_from = ATTENUATION / (PI * tank.resonant_frequency() * lag);
        Ok(Self {
            smoothing: Smoothing::new(config, gains.error_filter),
            gain: attempt!(integral_gain(config, gains.current_gain, 1.0)),
            // The bound keeps the product with any reactance in range.
            gain_per_z: of((fast_gain / fast_from).min(2.0 * R::FINE)),
            fast_gain: of(fast_gain),
            per_z_max: of(1.0 / z_max),
            max_offset: of(MAX_OFFSET.min(z_max / 2.0)),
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
        let forward = |value: R| if operation.reverse { -value } else { value };
        let current = reference.current().abs();
        let z = operation.tuning.reactance() - trims.offset.value();

        if law == LightLoad::Narrow && operation.regime == Regime::Narrow {
            trims.bias.add(
                error.within(lit!(MAX_NARROW_ERROR)) * k.fast_gain,
                lit!(MAX_ADDED),
            );
        } else if law == LightLoad::Narrow {
            let gain = (z * k.gain_per_z).at_least(k.gain).at_most(k.fast_gain);
            let push = error.within(lit!(MAX_NARROW_ERROR)) * gain;
            // At the lowest frequency only an excess of current may move the trims.
            if operation.at_min_frequency && forward(push) > lit!(0.0) {
                return;
            }
            let outward = if push < lit!(0.0) {
                -trims.bias.value()
            } else {
                trims.bias.value()
            };
            let by_offset = if outward > lit!(LIKELY_BIAS) {
                push
            } else {
                push * (lit!(1.0) - (z + z) * k.per_z_max).at_least(lit!(0.0))
            };
            trims.bias.add(push - by_offset, lit!(MAX_ADDED));
            let relative = forward(by_offset) / current.at_least(lit!(LIKELY_BIAS));
            trims.offset.add(-(relative * z), k.max_offset);
        } else if law == LightLoad::Shorted && operation.regime == Regime::Shorted {
            trims
                .added
                .add_between(forward(error) * k.gain, -current, lit!(MAX_ADDED));
        } else {
            let most = if operation.at_min_frequency {
                lit!(0.0)
            } else {
                current.half()
            };
            // A burst gives too much by design. Too little means that it is time to run without a gap.
            let bursts = law == LightLoad::Burst && operation.regime == Regime::Burst;
            let least = if bursts { lit!(0.0) } else { -current.half() };
            let shortfall = forward(error).at_most(most).at_least(least);
            let relative = shortfall / current.at_least(lit!(LEAST_CURRENT)) * k.gain;
            let by_factor = relative * z * k.per_z_max;
            trims.factor.add(by_factor, lit!(MAX_FACTOR));
            trims.offset.add((by_factor - relative) * z, k.max_offset);
        }
    }
}

/// Takes up what a landing has found under the narrow law.
#[inline(always)]
pub fn land<R: Real>(k: &Coefficients<R>, trims: &mut CurrentTrims<R>, touchdown: &Touchdown<R>) {
    trims.factor = Integrator::at(touchdown.share);
    trims.bias.add(touchdown.bias.fine(), lit!(MAX_ADDED));
    trims
        .offset
        .add_between(touchdown.offset.fine(), -k.max_offset, k.max_offset);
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
    fn the_narrow_law_is_faster_away_from_resonance_and_learns_a_current_there() {
        let config = CONFIG
            .to_builder()
            .light_load(LightLoad::Narrow)
            .build_or_panic();
        for (frequency, per_second) in [(1.01, 1312.5), (1.2, 3281.25), (2.0, 3281.25)] {
            let (mut trims, operation) = (CurrentTrims::default(), full_power(frequency));
            CurrentLoop(LowPass::at(0.05)).correct(
                &Coefficients::new(&config).unwrap(),
                &mut trims,
                0.05,
                &reference(0.5),
                &operation,
                LightLoad::Narrow,
            );
            let gained =
                trims.bias.value() - 0.5 * trims.offset.value() / operation.tuning.reactance();
            assert!(
                (gained - 0.05 * per_second / 50e3).abs() < 1e-9,
                "{frequency}: {gained}"
            );
            assert_eq!(trims.offset.value() == 0.0, frequency == 2.0);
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
