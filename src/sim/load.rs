//! What the converter's output is connected to.

use crate::range::{ConfigError, Range};

/// A voltage behind a resistance, or a constant power, across the converter's output capacitor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Load {
    empty_voltage: f64,
    full_voltage: f64,
    /// Zero for an open output, infinite for an ideal source.
    conductance: f64,
    /// The state of charge that one simulated coulomb adds.
    per_coulomb: f64,
    state_of_charge: f64,
    /// A constant power, and the least voltage at which it is drawn in full.
    watts: f64,
    brown_out: f64,
}

impl Load {
    /// An ideal source of `volts`, which takes or gives any current. Zero volts is a short.
    pub const fn source(volts: f64) -> Self {
        Self {
            empty_voltage: volts,
            full_voltage: volts,
            conductance: f64::INFINITY,
            per_coulomb: 0.0,
            state_of_charge: 0.0,
            watts: 0.0,
            brown_out: 1.0,
        }
    }

    /// A resistor of `ohms`.
    pub const fn resistor(ohms: f64) -> Self {
        Self::source(0.0).with_resistance(ohms)
    }

    /// Nothing: the output capacitor alone.
    pub const fn open() -> Self {
        Self::resistor(f64::INFINITY)
    }

    /// Draws `watts` at the output capacitor, or feeds it if they are negative. Below
    /// `brown_out_volts` its current falls with the voltage.
    pub const fn constant_power(watts: f64, brown_out_volts: f64) -> Self {
        Self {
            watts,
            brown_out: brown_out_volts,
            ..Self::open()
        }
    }

    /// An empty battery whose voltage rises linearly with its charge, and has no resistance.
    pub const fn battery(ampere_hours: f64, empty_volts: f64, full_volts: f64) -> Self {
        Self {
            full_voltage: full_volts,
            per_coulomb: 1.0 / (3600.0 * ampere_hours),
            ..Self::source(empty_volts)
        }
    }

    /// Sets the series resistance.
    #[must_use]
    pub const fn with_resistance(self, ohms: f64) -> Self {
        Self {
            conductance: 1.0 / ohms,
            ..self
        }
    }

    /// Makes a battery fill `factor` times faster than simulated time passes.
    #[must_use]
    pub const fn with_time_compression(self, factor: f64) -> Self {
        Self {
            per_coulomb: self.per_coulomb * factor,
            ..self
        }
    }

    /// A battery's state of charge: 0 when empty, 1 when full.
    pub const fn state_of_charge(&self) -> f64 {
        self.state_of_charge
    }

    pub(super) fn check(self) -> Result<Self, ConfigError> {
        Range::NOT_NEGATIVE.check("load voltage", "V", self.empty_voltage)?;
        Range::at_least(self.empty_voltage).check("full_volts", "V", self.full_voltage)?;
        Range::NOT_NEGATIVE.check("time compression over capacity", "/C", self.per_coulomb)?;
        Range::ANY.check("load power", "W", self.watts)?;
        Range::POSITIVE.check("brown_out_volts", "V", self.brown_out)?;
        if self.conductance != 0.0 {
            Range::NOT_NEGATIVE.check("load resistance", "Ω", 1.0 / self.conductance)?;
        }
        Ok(self)
    }

    pub(super) fn open_circuit_voltage(&self) -> f64 {
        self.empty_voltage + (self.full_voltage - self.empty_voltage) * self.state_of_charge
    }

    pub(super) fn resistance(&self) -> f64 {
        1.0 / self.conductance
    }

    pub(super) fn constant_power_current(&self, volts: f64) -> f64 {
        let held = volts.max(self.brown_out);
        self.watts * volts / (held * held)
    }

    /// The resistor that a constant power has become, if it is browned out at `volts`.
    pub(super) fn browned_out_resistance(&self, volts: f64) -> Option<f64> {
        (self.watts > 0.0 && volts < self.brown_out)
            .then(|| self.brown_out * self.brown_out / self.watts)
    }

    /// The most that a constant power draws.
    pub(super) fn brown_out_current(&self) -> f64 {
        self.watts / self.brown_out
    }

    pub(super) fn charge(&mut self, coulombs: f64) {
        self.state_of_charge += coulombs * self.per_coulomb;
    }
}
