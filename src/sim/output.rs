//! The output capacitor, and the cable from it to the load.

use super::Load;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Cable {
    pub ohms: f64,
    pub henries: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Output {
    capacitance: f64,
    cable: Cable,
    pub load: Load,
    pub voltage: f64,
    cable_current: f64,
}

impl Output {
    pub fn new(capacitance: f64, cable: Cable, load: Load) -> Self {
        Self {
            capacitance,
            cable,
            load,
            voltage: load.open_circuit_voltage(),
            cable_current: 0.0,
        }
    }

    /// Lets the converter's `current` flow for `duration`.
    pub fn advance(&mut self, current: f64, duration: f64) {
        let current = current - self.load.constant_power_current(self.voltage);
        let resistance = self.load.resistance() + self.cable.ohms;
        let next = if resistance.is_infinite() {
            self.cable_current = 0.0;
            self.voltage + current * duration / self.capacitance
        } else {
            let settled = self.load.open_circuit_voltage() + current * resistance;
            let excess = (self.voltage - settled, self.cable_current - current);
            let (volts, amperes) = self.decay(excess, resistance, duration);
            self.cable_current = current + amperes;
            settled + volts
        };
        // The secondary's diodes hold the output at zero.
        let next = next.max(0.0);
        self.load
            .charge(current * duration - self.capacitance * (next - self.voltage));
        self.voltage = next;
    }

    /// What is left after `time` of the capacitor's voltage and the cable's current, beyond
    /// their settled values.
    fn decay(&self, (volts, amperes): (f64, f64), resistance: f64, time: f64) -> (f64, f64) {
        let (l, c) = (self.cable.henries, self.capacitance);
        if l == 0.0 {
            return (volts * libm::exp(-time / (resistance * c)), 0.0);
        }
        let (damping, natural_squared) = (resistance / (2.0 * l), 1.0 / (l * c));
        let spread = libm::sqrt((damping * damping - natural_squared).abs()).max(f64::MIN_POSITIVE);
        // The free responses that begin with a value of one, and with a slope of one.
        let (even, odd) = if damping * damping < natural_squared {
            let (envelope, (sin, cos)) = (libm::exp(-damping * time), libm::sincos(spread * time));
            (envelope * cos, envelope * sin / spread)
        } else {
            let slow = libm::exp(-natural_squared / (damping + spread) * time);
            let gap = -libm::expm1(-2.0 * spread * time) / 2.0;
            (slow * (1.0 - gap), slow * gap / spread)
        };
        (
            even * volts + odd * (damping * volts - amperes / c),
            even * amperes + odd * (volts / l - damping * amperes),
        )
    }
}
