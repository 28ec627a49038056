//! The σ loop, which puts the zero crossing where it is due.

use core::f64::consts::PI;

use crate::config::{Config, LightLoad};
use crate::control::filter::{LowPass, Smoothing, integral_gain};
use crate::control::hint::cold;
use crate::control::signals::{Operation, Regime, SigmaTrims, Trust};
use crate::control::zero::zero;
use crate::hal::HALF_TURN;
use crate::num::{Real, lit, of};
use crate::range::{ConfigError, attempt};

/// The locus needs a trim under 2·cos σ*, which is 0.72 at the largest σ*.
const MAX_TRIM: f64 = 0.7;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    smoothing: Smoothing<R>,
    gain: R,
    gain_at_resonance: R,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Result<Self, ConfigError> {
        let (gains, radians) = (&config.gains, PI * R::RAW / HALF_TURN as f64);
        Ok(Self {
            smoothing: Smoothing::new(config, gains.error_filter),
            gain: attempt!(integral_gain(config, gains.sigma_gain, radians)),
            gain_at_resonance: of(
                gains.sigma_gain_at_resonance * radians * R::FINE / config.step_rate()
            ),
        })
    }
}

/// The filtered error, a raw phase.
#[derive(Debug, Default)]
pub struct SigmaLoop<R>(LowPass<R>);

zero!(SigmaLoop<R> { 0 });

impl<R: Real> SigmaLoop<R> {
    #[inline(always)]
    pub fn correct(
        &mut self,
        k: &Coefficients<R>,
        trims: &mut SigmaTrims<R>,
        late: i32,
        trust: Trust,
        operation: &Operation<R>,
        law: LightLoad,
    ) {
        let (trim, gain) = if trust != Trust::Reliable {
            cold();
            match (trust, operation.regime) {
                (Trust::Nothing, _) => return,
                (Trust::Lost, _) => return (*self, *trims) = Default::default(),
                (_, Regime::Shorted) if law == LightLoad::Shorted => (&mut trims.shorted, k.gain),
                _ => (&mut trims.full_power, k.gain),
            }
        } else if law == LightLoad::Shorted && operation.regime == Regime::Shorted {
            (&mut trims.shorted, k.gain)
        } else {
            // Near resonance a small error of σ is a large one of the current, so the loop must
            // follow the input's ripple. Far from it the current is flat around the crossing,
            // which then moves several times further than the first harmonic's.
            let period = operation.tuning.period;
            let gain = k.gain_at_resonance.part(period).part(period);
            (&mut trims.full_power, gain.at_least(k.gain))
        };
        let late = self.0.update(k.smoothing, R::from_raw(late));
        trim.add(-(late * gain * operation.trim_per_radian), lit!(MAX_TRIM));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::{CONFIG, full_power};

    /// The trims after 10 ms of a crossing that stays 0.001 half turns late.
    fn trims(operation: Operation<f64>, trust: Trust) -> [f64; 2] {
        let (k, mut trims) = (Coefficients::new(&CONFIG).unwrap(), SigmaTrims::default());
        let mut sigma_loop = SigmaLoop(LowPass::at(66.0));
        for _ in 0..500 {
            sigma_loop.correct(&k, &mut trims, 66, trust, &operation, LightLoad::Shorted);
        }
        let learnt = [trims.full_power.value(), trims.shorted.value()];
        sigma_loop.correct(
            &k,
            &mut trims,
            0,
            Trust::Lost,
            &operation,
            LightLoad::Shorted,
        );
        assert_eq!([trims.full_power.value(), trims.shorted.value()], [0.0; 2]);
        learnt.map(|trim| libm::round(-trim / (0.01 * PI * 66.0 / 65536.0)))
    }

    /// The gains are 0.6 and 2.5 times the current loop's 1312.5 a second.
    #[test]
    fn each_regime_has_its_trim_and_its_gain() {
        let shorted = Operation {
            regime: Regime::Shorted,
            ..full_power(1.0)
        };
        let near = |[full, shorted]: [f64; 2], expected: [f64; 2]| {
            (full - expected[0]).abs() + (shorted - expected[1]).abs() <= 1.0
        };
        assert!(near(trims(full_power(1.0), Trust::Reliable), [3281.0, 0.0]));
        assert!(near(
            trims(full_power(1.25), Trust::Reliable),
            [2100.0, 0.0]
        ));
        assert!(near(trims(full_power(4.0), Trust::Reliable), [787.5, 0.0]));
        assert!(near(trims(full_power(1.0), Trust::Doubtful), [787.5, 0.0]));
        assert!(near(trims(shorted, Trust::Reliable), [0.0, 787.5]));
    }
}
