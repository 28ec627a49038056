//! From the tank's reactance to the switching frequency.

use crate::num::{Real, lit, of};

/// A switching frequency, per unit of resonance.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tuning<R> {
    /// k = f₀/f.
    pub period: R,
    /// f/f₀.
    pub frequency: R,
}

impl<R: Real> Tuning<R> {
    /// For set-up, from f/f₀.
    pub const fn at(frequency: f64) -> Self {
        Self {
            period: of(1.0 / frequency),
            frequency: of(frequency),
        }
    }

    /// The reactance over Z₀.
    #[inline(always)]
    pub fn reactance(self) -> R {
        self.frequency - self.period
    }

    /// The frequency above resonance at which the reactance is `z`·Z₀: z = 1/k − k.
    #[inline(always)]
    pub fn of(z: R) -> Self {
        let half = z.half();
        let root = (lit!(1.0) + half * half).sqrt_positive();
        Self {
            period: root - half,
            frequency: root + half,
        }
    }
}
