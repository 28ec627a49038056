//! The ADC, free-running into its FIFO (datasheet 4.9).
//!
//! Noise follows the typical SNR of 61.5 dB. The four wide codes (RP2040-E11) make the error a
//! sawtooth, and there is an offset.

use std::collections::VecDeque;

use super::clocks::CLOCK_HZ;
use super::register::{Result, Write, bit, ensure, field, not_modelled};

/// 96 cycles of 48 MHz, in cycles of the system clock.
const CONVERSION: u32 = (CLOCK_HZ * 96.0 / 48e6) as u32;
const REFERENCE_VOLTS: f64 = 3.3;
const NOISE_CODES: f64 = 1.2;
/// The datasheet gives no offset. Users report 10 to 20 codes.
pub const OFFSET_CODES: i32 = 20;
/// The wide codes are this far apart, and the first is half as far from 0.
const TOOTH_CODES: f64 = 1024.0;
/// Their extra width. A sawtooth this high takes the SNR down to the typical SINAD of 54 dB.
const WIDE_CODES: f64 = 9.0;
/// The datasheet gives no rate of failed conversions. This one exercises the firmware.
const CONVERSIONS_PER_ERROR: u32 = 1000;

const EN: u32 = 1;
const START_MANY: u32 = 1 << 3;
const READY: u32 = 1 << 8;
const OVER: u32 = 1 << 11;

pub struct Adc {
    cs: u32,
    fcs: u32,
    overflowed: bool,
    fifo: VecDeque<u32>,
    /// The held sample, and the cycles until it is converted.
    converting: Option<(f64, u32)>,
    random: fastrand::Rng,
}

impl Default for Adc {
    fn default() -> Self {
        Self {
            cs: 0,
            fcs: 0,
            overflowed: false,
            fifo: VecDeque::new(),
            converting: None,
            random: fastrand::Rng::with_seed(1),
        }
    }
}

impl Adc {
    /// The input that the ADC samples on this cycle, if any. Give its voltage to [`Self::hold`].
    pub fn tick(&mut self) -> Option<u32> {
        match &mut self.converting {
            Some((volts, 1)) => {
                let volts = *volts;
                self.finish(volts);
            }
            Some((_, left)) => *left -= 1,
            None => {}
        }
        (self.converting.is_none() && self.is_running()).then(|| field(self.cs, 12, 3))
    }

    /// How many of the next ticks would only count.
    pub fn quiet_ticks(&self) -> u32 {
        self.ticks_to_result().map_or(u32::MAX, |ticks| ticks - 1)
    }

    /// Takes that many at once, or fewer.
    pub fn skip(&mut self, ticks: u32) {
        if let Some((_, left)) = &mut self.converting {
            *left -= ticks;
        }
    }

    pub fn hold(&mut self, volts: f64) {
        self.converting = Some((volts, CONVERSION));
    }

    fn finish(&mut self, volts: f64) {
        // Three uniform draws have a deviation of one half.
        let noise = (0..3).map(|_| self.random.f64() - 0.5).sum::<f64>() * 2.0 * NOISE_CODES;
        let ideal = volts / REFERENCE_VOLTS * 4096.0 + noise;
        let code = bend(ideal + f64::from(OFFSET_CODES)).round();
        let mut word = code.clamp(0.0, 4095.0) as u32;
        if self.random.u32(..CONVERSIONS_PER_ERROR) == 0 {
            word = self.random.u32(..4096) | field(self.fcs, 2, 1) << 15;
        }
        if self.fifo.len() == 8 {
            self.overflowed = true;
        } else if self.fcs & EN != 0 {
            self.fifo.push_back(word);
        }
        let mut inputs = (1..=5).map(|step| (field(self.cs, 12, 3) + step) % 5);
        if let Some(next) = inputs.find(|&input| bit(self.cs, 16 + input)) {
            self.cs = self.cs & !(7 << 12) | next << 12;
        }
        self.converting = None;
    }

    pub fn is_running(&self) -> bool {
        self.cs & START_MANY != 0
    }

    /// DREQ_ADC.
    pub fn has_data(&self) -> bool {
        bit(self.fcs, 3) && self.fifo.len() as u32 >= field(self.fcs, 24, 4)
    }

    pub fn ticks_to_result(&self) -> Option<u32> {
        let left = self.converting.map(|(_, left)| left);
        left.or(self.is_running().then_some(1))
    }

    pub fn read(&mut self, offset: u32) -> Result<u32> {
        let level = self.fifo.len() as u32;
        match offset {
            0x00 if self.cs & EN != 0 && self.converting.is_none() => Ok(self.cs | READY),
            0x00 => Ok(self.cs),
            0x08 => Ok(self.fcs
                | level << 16
                | u32::from(self.overflowed) << 11
                | u32::from(level == 8) << 9
                | u32::from(level == 0) << 8),
            0x0C => self
                .fifo
                .pop_front()
                .ok_or_else(|| "the ADC's FIFO is empty".into()),
            _ => not_modelled(),
        }
    }

    pub fn write(&mut self, offset: u32, write: Write) -> Result {
        match offset {
            0x00 => {
                let was_ready = self.cs & EN != 0;
                write.store(&mut self.cs, 0x000F_3000 | START_MANY | EN, 7 << 8)?;
                ensure(was_ready || !self.is_running(), || "the ADC is not ready")
            }
            0x08 => {
                write.store(&mut self.fcs, 0x0F00_000D, 0x000F_0F00)?;
                self.overflowed &= write.value & OVER == 0;
                let paced = !bit(self.fcs, 3) || field(self.fcs, 24, 4) == 1;
                ensure(paced, || "the DMA needs a THRESH of 1")
            }
            _ => not_modelled(),
        }
    }
}

/// The transfer curve: flat at each wide code, and a little steep in between.
fn bend(ideal: f64) -> f64 {
    let centre = (ideal / TOOTH_CODES).round() * TOOTH_CODES;
    let steeper = (ideal - centre) * TOOTH_CODES / (TOOTH_CODES - WIDE_CODES);
    centre + steeper.clamp(-TOOTH_CODES / 2.0, TOOTH_CODES / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_codes_of_the_erratum_are_wide_and_cost_the_datasheets_bits() {
        let mut widths = [0; 4097];
        let mut square_error = 0.0;
        for ideal in (0..4096).map(f64::from) {
            widths[bend(ideal).round() as usize] += 1;
            square_error += (bend(ideal) - ideal).powi(2) / 4096.0;
        }
        let wide: Vec<_> = (0..4096).filter(|&code| widths[code] > 2).collect();
        assert_eq!(wide, [512, 1536, 2560, 3584]);
        let rms = (square_error + NOISE_CODES.powi(2)).sqrt();
        let effective_bits = 12.0 - (rms * 12_f64.sqrt()).log2();
        assert!((8.6..8.8).contains(&effective_bits), "{effective_bits}");
    }

    #[test]
    fn it_goes_round_as_in_the_datasheet_and_overflows_after_eight() {
        let mut adc = Adc::default();
        for (offset, value) in [(0x00, EN), (0x08, EN), (0x00, 6 << 16 | START_MANY | EN)] {
            adc.write(offset, Write::plain(value)).unwrap();
        }
        for cycle in 0..=9 * CONVERSION {
            assert_eq!(adc.read(0x08).unwrap() & OVER, 0, "{cycle}");
            if let Some(input) = adc.tick() {
                adc.hold(f64::from(input));
            }
        }
        assert_ne!(adc.read(0x08).unwrap() & OVER, 0);
        for volts in [0.0, 1.0, 2.0, 1.0, 2.0, 1.0, 2.0, 1.0] {
            let code = f64::from(adc.read(0x0C).unwrap());
            let ideal = volts / 3.3 * 4096.0 + f64::from(OFFSET_CODES);
            assert!((code - ideal).abs() < 5.0 + WIDE_CODES / 2.0);
        }
        assert!(adc.read(0x0C).is_err());
    }
}
