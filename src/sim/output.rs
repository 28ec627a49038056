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

    /// Lets the bridge's `current` flow for `duration`. Returns the mean current at the terminals.
    pub fn advance(&mut self, current: f64, duration: f64) -> f64 {
        let drawn = self.constant_power_current(current, duration);
        let current = current - drawn;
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
        let passed = current * duration - self.capacitance * (next - self.voltage);
        self.load.charge(passed);
        self.voltage = next;
        drawn + passed / duration
    }

    /// The mean of what a constant power draws while the converter's `current` flows for `duration`.
    fn constant_power_current(&self, current: f64, duration: f64) -> f64 {
        let drawn = self.load.constant_power_current(self.voltage);
        let Some(ohms) = self.load.browned_out_resistance(self.voltage) else {
            return drawn;
        };
        // As a resistor it may settle the capacitor within one period.
        let time_constants = (duration / (ohms * self.capacitance)).max(f64::MIN_POSITIVE);
        let mean = current - (drawn - current) * libm::expm1(-time_constants) / time_constants;
        mean.min(self.load.brown_out_current())
    }

    /// What is left after `time` of the capacitor's voltage and the cable's current, beyond
    /// their settled values.
    fn decay(&self, (volts, amperes): (f64, f64), resistance: f64, time: f64) -> (f64, f64) {
        let (l, c) = (self.cable.henries, self.capacitance);
        // An inductance this small does nothing, and its damping could overflow.
        if l <= f64::EPSILON * resistance * resistance * c {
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
