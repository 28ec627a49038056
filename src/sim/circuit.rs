//! The power stage, driven by the states of its gates.

use super::comparator::Comparator;
use super::devices::Devices;
use super::ideal::{self, Ideal};
use super::interval::{Interval, LegState, Stored};
use crate::model::Tank;
use crate::range::{ConfigError, Range};

/// Two bridges of switches and diodes, a transformer and a series L, C and R.
///
/// Switches and transformer are ideal, unless they are given a capacitance or a magnetising
/// inductance. Those two count while the bridges switch. Once all gates have been off for a radian
/// of resonance they are left out, as real losses soon end their ringing.
#[derive(Clone, Debug)]
pub struct Circuit {
    tank: Tank,
    resistance: f64,
    stored: Stored,
    gates: [LegState; 4],
    /// For how long all gates have been off.
    coasted: f64,
    ideal: Ideal,
    devices: Option<Devices>,
}

impl Circuit {
    /// A circuit at rest, from henries, farads, ohms and the turns ratio.
    ///
    /// # Errors
    ///
    /// Names a value that is out of range. The resistance is at most √(L/C).
    pub fn new(
        inductance: f64,
        capacitance: f64,
        resistance: f64,
        turns_ratio: f64,
    ) -> Result<Self, ConfigError> {
        let tank = Tank::new(inductance, capacitance, turns_ratio)?;
        Range::NOT_NEGATIVE
            .at_most(tank.impedance())
            .because("the tank must ring")
            .check("resistance", "Ω", resistance)?;
        Ok(Self {
            tank,
            resistance,
            stored: Stored::default(),
            gates: [LegState::Off; 4],
            coasted: 0.0,
            ideal: Ideal::new(tank, resistance),
            devices: None,
        })
    }

    /// Puts a linear capacitance across each switch of the primary and of the secondary, in farads.
    ///
    /// # Errors
    ///
    /// If one is negative or not finite.
    pub fn with_switch_capacitance(
        mut self,
        primary: f64,
        secondary: f64,
    ) -> Result<Self, ConfigError> {
        let check = |farads: f64| Range::NOT_NEGATIVE.check("switch_capacitance", "F", farads);
        self.devices().capacitances = [check(primary)?, check(secondary)?];
        Ok(self)
    }

    /// Puts an inductance across the transformer, in henries as the primary sees it. Half the
    /// tank's resistance is in series with it, so that its DC decays.
    ///
    /// # Errors
    ///
    /// If it is less than the tank's inductance, or not finite.
    pub fn with_magnetising_inductance(mut self, henries: f64) -> Result<Self, ConfigError> {
        Range::at_least(self.tank.inductance())
            .because("the tank's inductance")
            .check("magnetising_inductance", "H", henries)?;
        self.devices().per_magnetising_inductance = 1.0 / henries;
        Ok(self)
    }

    /// Puts a comparator on the tank current. It rises above `offset` + `hysteresis`/2 and falls
    /// below `offset` − `hysteresis`/2, in amperes.
    ///
    /// # Errors
    ///
    /// If one is not finite, or the hysteresis is negative.
    pub fn with_comparator(mut self, offset: f64, hysteresis: f64) -> Result<Self, ConfigError> {
        self.stored.comparator = Some(Comparator::new(offset, hysteresis)?);
        Ok(self)
    }

    pub(super) const fn comparator(&self) -> Option<Comparator> {
        self.stored.comparator
    }

    fn devices(&mut self) -> &mut Devices {
        self.devices
            .get_or_insert(Devices::new(self.tank, self.resistance))
    }

    /// The tank current out of leg A, in amperes.
    pub const fn current(&self) -> f64 {
        self.stored.current
    }

    /// The resonant capacitor's voltage, in volts.
    pub const fn capacitor_voltage(&self) -> f64 {
        self.stored.capacitor
    }

    /// The part of the tank current that magnetises the transformer, in amperes.
    pub fn magnetising_current(&self) -> f64 {
        self.devices
            .as_ref()
            .map_or(0.0, |devices| devices.magnetising_current)
    }

    /// Sets the tank current in amperes and the capacitor's voltage in volts.
    pub const fn set_state(&mut self, current: f64, capacitor_voltage: f64) {
        self.stored = Stored {
            current,
            capacitor: capacitor_voltage,
            positive: current > 0.0,
            ..self.stored
        };
    }

    /// Runs for `duration` seconds with the gates of legs A to D and both voltages constant.
    /// A duration that is not finite and positive does nothing.
    pub fn advance(
        &mut self,
        duration: f64,
        legs: [LegState; 4],
        v_in: f64,
        v_out: f64,
    ) -> Interval {
        let mut interval = Interval {
            peak_current: self.stored.current.abs(),
            peak_magnetising_current: self.magnetising_current().abs(),
            ..Interval::default()
        };
        if !(duration.is_finite() && duration > 0.0) {
            return interval;
        }
        let buses = [v_in, v_out];
        self.switch(legs, buses, &mut interval);
        // For how much of the duration the capacitances and the magnetising inductance count.
        let mut detailed = duration;
        if legs == [LegState::Off; 4] {
            detailed = (self.ideal.radian() - self.coasted).clamp(0.0, duration);
            self.coasted += duration;
        } else {
            self.coasted = 0.0;
        }
        let stored = &mut self.stored;
        let Some(devices) = &mut self.devices else {
            self.ideal
                .advance(stored, duration, legs, buses, &mut interval);
            return interval;
        };
        devices.advance(stored, detailed, legs, buses, &mut interval);
        if detailed < duration {
            devices.come_to_rest();
            let mut rest = Interval::default();
            self.ideal
                .advance(stored, duration - detailed, legs, buses, &mut rest);
            interval = interval.then(&rest, detailed);
        }
        interval
    }

    /// Turns on the switches that were off.
    fn switch(&mut self, legs: [LegState; 4], buses: [f64; 2], interval: &mut Interval) {
        let before = core::mem::replace(&mut self.gates, legs);
        for leg in (0..4).filter(|&leg| legs[leg] != before[leg] && legs[leg] != LegState::Off) {
            let (high, bus) = (legs[leg] == LegState::High, buses[leg / 2]);
            interval.turn_on_voltages[leg] = if let Some(devices) = &mut self.devices {
                devices.turn_on(leg, f64::from(high), bus, self.stored.current, interval)
            } else {
                let current = self.stored.current;
                let diode = ideal::nodes([LegState::Off; 4], current > 0.0)[leg];
                if current != 0.0 && diode == high {
                    0.0
                } else {
                    bus
                }
            };
        }
    }
}
