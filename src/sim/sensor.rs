//! What a real sensor and its ADC make of a value.

use core::f64::consts::TAU;

use crate::range::{ConfigError, Range};

/// One of a [`Plant`](super::Plant)'s measurements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Channel {
    /// The input voltage, in volts.
    InputVoltage,
    /// The output voltage, in volts.
    OutputVoltage,
    /// The converter's output current, in amperes.
    OutputCurrent,
    /// The tank current's peak, in amperes.
    TankPeak,
}

pub(super) const CHANNELS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Adc {
    pub bits: u32,
    pub low: f64,
    pub high: f64,
}

impl Adc {
    pub fn codes(self) -> f64 {
        (1_u64 << self.bits) as f64
    }

    pub fn count(self) -> f64 {
        (self.high - self.low) / self.codes()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Sensor {
    pub gain_error: f64,
    pub offset: f64,
    pub noise: f64,
    pub adc: Option<Adc>,
}

impl Sensor {
    pub fn check(&self) -> Result<(), ConfigError> {
        Range::ANY.check("gain_error", "", self.gain_error)?;
        Range::ANY.check("offset", "", self.offset)?;
        Range::NOT_NEGATIVE.check("noise", "", self.noise)?;
        if let Some(Adc { bits, low, high }) = self.adc {
            let widths = Range::at_least(1.0).at_most(32.0);
            widths.check("ADC bits", "", f64::from(bits))?;
            Range::ANY.check("ADC low", "", low)?;
            Range::above(low).check("ADC high", "", high)?;
        }
        Ok(())
    }

    pub fn read(&self, value: f64, noise: &mut Noise) -> f64 {
        let value = value * (1.0 + self.gain_error) + self.offset + noise.draw(self.noise);
        self.adc.map_or(value, |adc| {
            let code = libm::round((value - adc.low) / adc.count());
            adc.low + adc.count() * code.clamp(0.0, adc.codes() - 1.0)
        })
    }
}

/// Gaussian noise that a seed repeats, on every machine and in every release.
#[derive(Clone, Debug)]
pub(super) struct Noise(pub u64);

impl Noise {
    /// Box and Muller's transform.
    pub fn draw(&mut self, rms: f64) -> f64 {
        if rms == 0.0 {
            return 0.0;
        }
        let radius = libm::sqrt(-2.0 * libm::log(1.0 - self.uniform()));
        rms * radius * libm::cos(TAU * self.uniform())
    }

    /// From 0 to below 1: the top bits of Knuth's linear congruential generator for MMIX.
    fn uniform(&mut self) -> f64 {
        self.0 = (self.0.wrapping_mul(6_364_136_223_846_793_005))
            .wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 32) as f64 / 4_294_967_296.0
    }
}
