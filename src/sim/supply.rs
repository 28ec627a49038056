//! What the converter's input is connected to.

use core::f64::consts::TAU;

use super::Load;
use super::output::{Cable, Output};
use crate::range::{ConfigError, Range};

/// A voltage source, perhaps with ripple, and perhaps limited in current behind a capacitor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Supply {
    pub volts: f64,
    pub ripple_volts: f64,
    pub ripple_hertz: f64,
    pub limits: Option<Limits>,
    /// Across the capacitor, beside the source.
    pub load: Option<Load>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Limits {
    pub farads: f64,
    pub source_amperes: f64,
    pub sink_amperes: f64,
}

impl Supply {
    pub const fn ideal(volts: f64) -> Self {
        Self {
            volts,
            ripple_volts: 0.0,
            ripple_hertz: 0.0,
            limits: None,
            load: None,
        }
    }

    pub fn check(&self) -> Result<(), ConfigError> {
        let swing = Range::NOT_NEGATIVE.at_most(self.volts);
        swing.check("input ripple", "V", self.ripple_volts)?;
        Range::NOT_NEGATIVE.check("ripple frequency", "Hz", self.ripple_hertz)?;
        if let Some(limits) = self.limits {
            Range::POSITIVE.check("input capacitance", "F", limits.farads)?;
            Range::NOT_NEGATIVE.check("source current", "A", limits.source_amperes)?;
            Range::NOT_NEGATIVE.check("sink current", "A", limits.sink_amperes)?;
        }
        Ok(())
    }

    /// The input voltage at `time`, if it was `voltage` a `duration` before and the converter has
    /// drawn `charge` since.
    pub fn advance(&self, voltage: f64, charge: f64, duration: f64, time: f64) -> f64 {
        let wanted = self.volts + self.ripple_volts * libm::sin(TAU * self.ripple_hertz * time);
        let reached = self.limits.map_or(wanted, |limits| {
            let after = |amperes: f64| match self.load.filter(|_| duration > 0.0) {
                Some(load) => {
                    let mut bus = Output::new(limits.farads, Cable::default(), load);
                    bus.voltage = voltage;
                    bus.advance(amperes - charge / duration, duration);
                    bus.voltage
                }
                None => voltage + (amperes * duration - charge) / limits.farads,
            };
            wanted
                .min(after(limits.source_amperes))
                .max(after(-limits.sink_amperes))
        });
        // The primary's diodes hold the input at zero.
        reached.max(0.0)
    }
}
