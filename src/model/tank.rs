//! The resonant tank and the transformer.

use core::f64::consts::TAU;

use crate::num::const_math::sqrt;
use crate::range::{ConfigError, Range, attempt};

/// A series L and C on the primary side of an ideal transformer.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Tank {
    inductance: f64,
    capacitance: f64,
    turns_ratio: f64,
    // Kept, so that the forward models take no root for them.
    resonant_frequency: f64,
    impedance: f64,
}

impl Tank {
    /// A tank from henries, farads and the ratio n of primary to secondary turns.
    ///
    /// # Errors
    ///
    /// Names a value that is out of range.
    pub const fn new(
        inductance: f64,
        capacitance: f64,
        turns_ratio: f64,
    ) -> Result<Self, ConfigError> {
        Self::checked(Some(inductance), Some(capacitance), Some(turns_ratio))
    }

    pub(crate) const fn checked(
        inductance: Option<f64>,
        capacitance: Option<f64>,
        turns_ratio: Option<f64>,
    ) -> Result<Self, ConfigError> {
        let part = Range::at_least(1e-15).at_most(1e3);
        let ratio = Range::at_least(1e-3).at_most(1e3);
        let inductance = attempt!(part.check_required("inductance", "H", inductance));
        let capacitance = attempt!(part.check_required("capacitance", "F", capacitance));
        Ok(Self {
            inductance,
            capacitance,
            turns_ratio: attempt!(ratio.check_required("turns_ratio", "", turns_ratio)),
            resonant_frequency: 1.0 / (TAU * sqrt(inductance * capacitance)),
            impedance: sqrt(inductance / capacitance),
        })
    }

    /// L, in henries.
    pub const fn inductance(&self) -> f64 {
        self.inductance
    }

    /// C, in farads.
    pub const fn capacitance(&self) -> f64 {
        self.capacitance
    }

    /// n, primary turns over secondary turns.
    pub const fn turns_ratio(&self) -> f64 {
        self.turns_ratio
    }

    /// The resonant frequency f₀, in hertz.
    pub const fn resonant_frequency(&self) -> f64 {
        self.resonant_frequency
    }

    /// The characteristic impedance Z₀ = √(L/C), in ohms.
    pub const fn impedance(&self) -> f64 {
        self.impedance
    }

    /// The reactance ωL − 1/(ωC) at `frequency` hertz, in ohms.
    pub const fn reactance(&self, frequency: f64) -> f64 {
        let omega = TAU * frequency;
        omega * self.inductance - 1.0 / (omega * self.capacitance)
    }

    /// The voltage gain G = n·Vout/Vin.
    pub const fn gain(&self, v_in: f64, v_out: f64) -> f64 {
        self.turns_ratio * v_out / v_in
    }
}
