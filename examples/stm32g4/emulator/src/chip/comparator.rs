//! COMP3 and COMP6, and the DACs that give them their thresholds (RM0440, chapters 24 and 22).
//!
//! Each has the worst offset of ES0430 2.9.1, the way that makes it late. Their delays are the longest of DS12288, tables 76 and 79.

use super::pins::Pin;
use super::register::{CYCLE, NEVER, Result, Time, bit, field, not_modelled, only, require};

const EN: u32 = 0;
const INPSEL: u32 = 8;
const POL: u32 = 15;
const LOCK: u32 = 31;
const FAST_DAC: u32 = 0b100;

/// 20 mV, as a fraction of VREF+.
const OFFSET: f64 = 20e-3 / 3.3;
const DELAY: f64 = 31e-9;
const START: f64 = 5e-6;
const DAC_START: f64 = 3.5e-6;
/// In MODE: to the chip's own peripherals, with no buffer.
const ON_CHIP: u32 = 0b011;

fn after(now: Time, seconds: f64, hz: f64) -> Time {
    now + (seconds * hz * CYCLE as f64) as Time
}

/// DAC3 or DAC4, with no trigger.
#[derive(Default)]
pub struct Dac {
    mcr: u32,
    /// When each channel is ready, once it is enabled.
    ready: [Option<Time>; 2],
    codes: [u32; 2],
}

impl Dac {
    fn is_ready(&self, now: Time, channel: usize) -> bool {
        self.ready[channel].is_some_and(|ready| now >= ready)
    }

    /// A channel's output, as a fraction of VREF+.
    pub fn level(&self, now: Time, channel: usize) -> Option<f64> {
        self.is_ready(now, channel)
            .then(|| f64::from(self.codes[channel]) / 4096.0)
    }

    pub fn read(&self, now: Time, offset: u32) -> Result<u32> {
        match offset {
            0x34 => {
                Ok(u32::from(self.is_ready(now, 0)) << 11 | u32::from(self.is_ready(now, 1)) << 27)
            }
            _ => not_modelled(),
        }
    }

    pub fn write(&mut self, now: Time, hz: f64, offset: u32, value: u32) -> Result {
        match offset {
            0x00 => {
                only(value, 1 | 1 << 16)?;
                let hfsel = u32::from(hz >= 80e6) + u32::from(hz >= 160e6);
                require(
                    field(self.mcr, 14, 2) == hfsel,
                    "HFSEL does not suit the clock",
                )?;
                for (ready, shift) in self.ready.iter_mut().zip([0, 16]) {
                    let is_routed = field(self.mcr, shift, 3) == ON_CHIP;
                    require(
                        is_routed || !bit(value, shift),
                        "this DAC has no pin and no buffer",
                    )?;
                    *ready = bit(value, shift).then(|| ready.unwrap_or(after(now, DAC_START, hz)));
                }
            }
            0x08 | 0x14 => {
                let channel = usize::from(offset == 0x14);
                require(self.is_ready(now, channel), "the channel is not ready")?;
                self.codes[channel] = only(value, 0xFFF)?;
            }
            0x3C => {
                require(
                    self.ready == [None; 2],
                    "the mode of an enabled DAC is changed",
                )?;
                self.mcr = only(value, 0x0007_C007)?;
            }
            _ => return not_modelled(),
        }
        Ok(())
    }
}

pub struct Comparator {
    csr: u32,
    /// The value of INPSEL that is modelled, and its pin.
    input: (bool, Pin),
    started: Time,
    pub output: bool,
    /// When the output changes.
    pub next_event: Time,
}

impl Comparator {
    /// COMP3 and COMP6 (table 199).
    pub fn both() -> [Self; 2] {
        [(true, Pin::C(1)), (false, Pin::B(11))].map(|input| Self {
            csr: 0,
            input,
            started: NEVER,
            output: false,
            next_event: NEVER,
        })
    }

    /// Its non-inverting input, while it is enabled.
    pub fn pin(&self) -> Option<Pin> {
        bit(self.csr, EN).then_some(self.input.1)
    }

    pub fn read(&self) -> u32 {
        self.csr
    }

    pub fn write(&mut self, now: Time, hz: f64, value: u32) -> Result {
        require(!bit(self.csr, LOCK), "the comparator is locked")?;
        only(
            value,
            1 << EN | 0b111 << 4 | 1 << INPSEL | 1 << POL | 1 << LOCK,
        )?;
        let inputs = (field(value, 4, 3), bit(value, INPSEL));
        require(
            inputs == (FAST_DAC, self.input.0),
            "these inputs are not modelled",
        )?;
        if bit(value & !self.csr, EN) {
            self.started = after(now, START, hz);
        }
        self.csr = value;
        Ok(())
    }

    /// Takes its inputs at `now`. Until it and its DAC have started, its output may be high.
    pub fn advance(&mut self, now: Time, hz: f64, level: f64, threshold: Option<f64>) {
        if now >= self.next_event {
            (self.output, self.next_event) = (!self.output, NEVER);
        }
        let threshold = threshold.filter(|_| now >= self.started);
        let sign = if bit(self.csr, POL) { -1.0 } else { 1.0 };
        let due = threshold.is_none_or(|threshold| sign * (level - threshold) > OFFSET);
        self.next_event = if due == self.output {
            NEVER
        } else {
            self.next_event.min(after(now, DELAY, hz))
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_inverted_comparator_rises_31_ns_after_its_input_falls_past_its_offset() {
        let [_, mut comp6] = Comparator::both();
        comp6
            .write(0, 170e6, 1 << LOCK | 1 << POL | FAST_DAC << 4 | 1)
            .unwrap();
        comp6.advance(100_000, 170e6, 0.195, Some(0.2));
        assert_eq!((comp6.output, comp6.next_event), (false, NEVER));
        comp6.advance(200_000, 170e6, 0.19, Some(0.2));
        assert_eq!((comp6.output, comp6.next_event), (false, 200_168));
        comp6.advance(200_168, 170e6, 0.18, Some(0.2));
        assert!(comp6.output);
        assert!(comp6.write(0, 170e6, 0).unwrap_err().contains("locked"));
    }

    #[test]
    fn a_dac_needs_its_mode_and_its_time() {
        let mut dac = Dac::default();
        assert!(dac.write(0, 170e6, 0x00, 1).unwrap_err().contains("HFSEL"));
        dac.write(0, 170e6, 0x3C, 2 << 14 | ON_CHIP).unwrap();
        dac.write(0, 170e6, 0x00, 1).unwrap();
        assert!(dac.write(500 * CYCLE, 170e6, 0x08, 1024).is_err());
        dac.write(600 * CYCLE, 170e6, 0x08, 1024).unwrap();
        assert_eq!(
            [0, 1].map(|channel| dac.level(600 * CYCLE, channel)),
            [Some(0.25), None]
        );
    }
}
