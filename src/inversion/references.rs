//! The references σ* and δ*, with their sines and cosines.

use core::f64::consts::FRAC_PI_2;

use crate::config::{Config, check_references};
use crate::num::{Number, Real, of, sine};
use crate::range::{ConfigError, attempt};

/// The references σ* and δ*, prepared for the step.
///
/// Making them takes trigonometry in `f64`, so do it in a `const` or outside the interrupt.
#[derive(Clone, Copy, Debug)]
pub struct References<N: Number>(pub(crate) Targets<N::Real>);

impl<N: Number> References<N> {
    /// References in radians: `sigma` from 0.02 to 1.2, `delta` from 0 to 1.2.
    ///
    /// # Errors
    ///
    /// Names the one that is out of range.
    pub const fn new(sigma: f64, delta: f64) -> Result<Self, ConfigError> {
        attempt!(check_references(sigma, delta));
        Ok(Self(Targets {
            sigma: Angle::of(sigma),
            delta: Angle::of(delta),
        }))
    }

    pub(crate) const fn of(config: &Config) -> Result<Self, ConfigError> {
        Self::new(config.sigma(), config.delta())
    }

    /// σ*, in radians.
    pub fn sigma(&self) -> N {
        N::from_real(self.0.sigma.radians)
    }

    /// δ*, in radians.
    pub fn delta(&self) -> N {
        N::from_real(self.0.delta.radians)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Targets<R> {
    pub sigma: Angle<R>,
    pub delta: Angle<R>,
}

impl<R: Real> Targets<R> {
    /// By how much `gain` is past the border of buck and boost.
    #[inline(always)]
    pub fn past_border(&self, gain: R) -> R {
        gain * self.delta.phasor.cos - self.sigma.phasor.cos
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Angle<R> {
    pub radians: R,
    pub phasor: Phasor<R>,
}

impl<R: Real> Angle<R> {
    /// For set-up, and radians from 0 to π/2.
    pub const fn of(radians: f64) -> Self {
        Self {
            radians: of(radians),
            phasor: Phasor {
                cos: of(sine(FRAC_PI_2 - radians).min(1.0)),
                sin: of(sine(radians)),
            },
        }
    }

    /// For |radians| ≤ π/2.
    #[inline]
    pub fn new(radians: R) -> Self {
        Self {
            radians,
            phasor: Phasor {
                cos: radians.cos(),
                sin: radians.sin(),
            },
        }
    }
}

/// A point on the unit circle.
#[derive(Clone, Copy, Debug, Default)]
pub struct Phasor<R> {
    pub cos: R,
    pub sin: R,
}

impl<R: Real> Phasor<R> {
    /// The point on the upper half.
    #[inline(always)]
    pub fn from_cos(cos: R) -> Self {
        Self {
            cos,
            sin: cos.cathetus(),
        }
    }
}
