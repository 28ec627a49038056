//! The panels that closed-loop runs have in common.

use dbsrc::Config;

use super::Panel;
use crate::common::trace::{DELTA, Row, SIGMA};

/// Rows of a trace on a time axis.
pub struct TimeSeries<'a> {
    pub rows: &'a [Row],
    pub label: &'a str,
    /// The axis's units in one simulated second.
    pub scale: f64,
}

impl TimeSeries<'_> {
    pub fn panel(&self, y_label: &str) -> Panel {
        Panel::new(self.label, y_label)
    }

    pub fn curve(&self, value: impl Fn(&Row) -> f64) -> impl Iterator<Item = (f64, f64)> {
        self.rows
            .iter()
            .map(move |row| (row.plant.time * self.scale, value(row)))
    }

    /// A curve with a gap where the gates are off.
    fn while_switching(&self, value: impl Fn(&Row) -> f64) -> impl Iterator<Item = (f64, f64)> {
        self.curve(move |row| row.mode.map_or(f64::NAN, |_| value(row)))
    }

    pub fn current(&self) -> Panel {
        self.panel("output current (A)")
            .line("output", self.curve(|row| row.plant.i_out))
            .reference("reference", self.curve(|row| row.reference))
    }

    /// The output's voltage, beside the `volts` that it is to reach.
    pub fn voltage(&self, name: &str, volts: f64) -> Panel {
        self.panel("output voltage (V)")
            .line("output", self.curve(|row| row.plant.v_out))
            .reference(name, self.curve(|_| volts))
    }

    pub fn tank_current(&self) -> Panel {
        self.panel("tank current (A)")
            .line("peak", self.curve(|row| row.plant.i_tank_peak))
            .line("RMS", self.curve(|row| row.plant.i_tank_rms))
    }

    pub fn frequency(&self) -> Panel {
        self.panel("frequency (kHz)")
            .line("", self.while_switching(|row| row.frequency / 1e3))
    }

    pub fn angles(&self) -> Panel {
        self.panel("commanded angle (rad)")
            .line("d", self.while_switching(|row| row.angles.d()))
            .line("s", self.while_switching(|row| row.angles.s()))
            .line("β", self.while_switching(|row| row.angles.beta()))
    }

    pub fn alignment(&self, config: &Config) -> Panel {
        self.panel("true angle (rad)")
            .line("σ", self.while_switching(SIGMA))
            .line("δ", self.while_switching(DELTA))
            .reference("σ* and δ*", self.curve(|_| config.sigma()))
            .reference("", self.curve(|_| config.delta()))
    }
}
