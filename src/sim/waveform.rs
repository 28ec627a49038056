//! The output's voltage and currents within the last period.

use super::Plant;
use super::output::Output;
use crate::config::CurrentSensor;

/// The slices of a period in which the ripple is followed. It repeats twice a period, so its
/// fundamental gets 16 of them.
const RIPPLE_SLICES: usize = 32;

/// What the sensors of the output are given during one slice.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Slice {
    pub volts: f64,
    pub amperes: f64,
}

/// The output, and its last period in slices of equal length: a single one without ripple.
#[derive(Clone, Debug)]
pub(super) struct Waveform {
    pub output: Output,
    /// The length of a slice, in seconds.
    pub width: f64,
    /// What has passed the terminals since it was last taken, in coulombs.
    pub terminal_charge: f64,
    current_sensor: CurrentSensor,
    slices: [Slice; RIPPLE_SLICES],
    count: usize,
}

impl Waveform {
    pub fn new(plant: &Plant, output: Output) -> Self {
        let at_rest = Slice {
            volts: output.voltage,
            amperes: 0.0,
        };
        let ripples = plant.sensor_ripple && !plant.first_harmonic;
        Self {
            output,
            width: plant.step,
            terminal_charge: 0.0,
            current_sensor: plant.current_sensor,
            slices: [at_rest; RIPPLE_SLICES],
            count: if ripples { RIPPLE_SLICES } else { 1 },
        }
    }

    pub fn slices(&self) -> &[Slice] {
        &self.slices[..self.count]
    }

    /// Follows a period of `duration`. `deliver` runs the bridges until a time in it at an output
    /// voltage, and returns the charge that they gave.
    #[inline]
    pub fn follow(&mut self, duration: f64, mut deliver: impl FnMut(f64, f64) -> f64) {
        self.width = duration / self.count as f64;
        for (index, slice) in self.slices[..self.count].iter_mut().enumerate() {
            let before = self.output.voltage;
            let bridge = deliver(self.width * (index + 1) as f64, before) / self.width;
            let terminals = self.output.advance(bridge, self.width);
            self.terminal_charge += terminals * self.width;
            *slice = Slice {
                volts: match self.count {
                    1 => self.output.voltage,
                    _ => before.midpoint(self.output.voltage),
                },
                amperes: match self.current_sensor {
                    CurrentSensor::Bridge => bridge,
                    CurrentSensor::Terminals => terminals,
                },
            };
        }
    }
}
