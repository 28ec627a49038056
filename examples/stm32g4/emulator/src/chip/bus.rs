//! The memory map: which block an access reaches, and whether that has its clock.

use super::clocks::{AHB2, APB1, APB2};
use super::gpio::Port;
use super::hrtim::Hrtim;
use super::power::Power;
use super::register::{NEVER, Result, bit, not_modelled, require};
use super::tim2::Tim2;
use super::tim6::Tim6;
use super::{ADC_BASE, Chip, HRTIM_BASE};
use std::ops::Range;

/// Within the ADCs' block: the common control register.
const ADC_CCR: u32 = 0x308;
/// Within SYSCFG's block.
const COMP3_CSR: u32 = 0x208;
const COMP6_CSR: u32 = 0x214;

/// A word here stands for one bit of a peripheral.
const BIT_BAND: Range<u32> = 0x4200_0000..0x4400_0000;

#[derive(Clone, Copy, Debug)]
enum Block {
    Tim2,
    Tim6,
    Iwdg,
    Pwr,
    Syscfg,
    Hrtim,
    Rcc,
    Flash,
    GpioA,
    GpioB,
    GpioC,
    Adc,
    Dac3,
    Dac4,
}

impl Block {
    /// The block that holds `address`. Each is 1 KiB long.
    fn at(address: u32) -> Option<Self> {
        Some(match address & !0x3FF {
            0x4000_0000 => Self::Tim2,
            0x4000_1000 => Self::Tim6,
            0x4000_3000 => Self::Iwdg,
            0x4000_7000 => Self::Pwr,
            0x4001_0000 => Self::Syscfg,
            HRTIM_BASE => Self::Hrtim,
            0x4002_1000 => Self::Rcc,
            0x4002_2000 => Self::Flash,
            0x4800_0000 => Self::GpioA,
            0x4800_0400 => Self::GpioB,
            0x4800_0800 => Self::GpioC,
            ADC_BASE => Self::Adc,
            0x5000_1000 => Self::Dac3,
            0x5000_1400 => Self::Dac4,
            _ => return None,
        })
    }

    /// Its bus and its bit in RCC's enable and reset registers.
    fn gate(self) -> Option<(u32, u32)> {
        match self {
            Self::Tim2 => Some((APB1, 0)),
            Self::Tim6 => Some((APB1, 4)),
            Self::Pwr => Some((APB1, 28)),
            Self::Syscfg => Some((APB2, 0)),
            Self::Hrtim => Some((APB2, 26)),
            Self::GpioA => Some((AHB2, 0)),
            Self::GpioB => Some((AHB2, 1)),
            Self::GpioC => Some((AHB2, 2)),
            Self::Adc => Some((AHB2, 13)),
            Self::Dac3 => Some((AHB2, 18)),
            Self::Dac4 => Some((AHB2, 19)),
            Self::Iwdg | Self::Rcc | Self::Flash => None,
        }
    }
}

impl Chip {
    fn select(&self, address: u32) -> Result<Block> {
        let block =
            Block::at(address).ok_or_else(|| format!("nothing at {address:#x} is modelled"))?;
        match block.gate() {
            Some((bus, bit))
                if !self.clocks.is_enabled(bus, bit) || self.clocks.is_reset(bus, bit) =>
            {
                Err(format!("{block:?} has no clock, or is held in reset"))
            }
            _ => Ok(block),
        }
    }

    pub fn read(&mut self, address: u32) -> Result<u32> {
        let (block, offset) = (self.select(address)?, address & 0x3FF);
        let value = match block {
            Block::Iwdg => self.iwdg.read(self.now, offset),
            Block::Tim2 => self.tim2.read(self.now, offset),
            Block::Pwr if Power::holds(offset) => self.power.read_pwr(offset),
            Block::Pwr => self.clocks.read_pwr(offset),
            Block::Hrtim => self.hrtim.read(offset),
            Block::Rcc => self.clocks.read_rcc(offset),
            Block::Flash => self.clocks.read_flash(offset),
            Block::GpioA => self.ports[0].read(offset),
            Block::GpioB => self.ports[1].read(offset),
            Block::GpioC => self.ports[2].read(offset),
            Block::Adc if offset < 0x200 => {
                self.adcs[offset as usize >> 8].read(self.now, offset & 0xFF)
            }
            Block::Dac3 => self.dacs[0].read(self.now, offset),
            Block::Dac4 => self.dacs[1].read(self.now, offset),
            Block::Syscfg if offset == COMP3_CSR => Ok(self.comparators[0].read()),
            Block::Syscfg if offset == COMP6_CSR => Ok(self.comparators[1].read()),
            Block::Tim6 | Block::Syscfg | Block::Adc => not_modelled(),
        };
        value.map_err(|error| format!("reading {block:?} + {offset:#x}: {error}"))
    }

    pub fn write(&mut self, address: u32, value: u32) -> Result {
        if BIT_BAND.contains(&address) {
            let index = (address - BIT_BAND.start) / 4;
            let (word, bit) = (0x4000_0000 + index / 32 * 4, index % 32);
            let others = self.read(word)? & !(1 << bit);
            return self.write(word, others | (value & 1) << bit);
        }
        let (block, offset) = (self.select(address)?, address & 0x3FF);
        let (now, hz) = (self.now, self.hz());
        let outcome = match block {
            Block::Tim6 => self.tim6.write(now, offset, value),
            Block::Iwdg => self.iwdg.write(now, hz, offset, value),
            Block::Tim2 => self.tim2.write(now, offset, value),
            Block::Pwr if Power::holds(offset) => self.power.write_pwr(offset, value),
            Block::Pwr => self.clocks.write_pwr(offset, value),
            Block::Syscfg if offset == COMP3_CSR => self.comparators[0].write(now, hz, value),
            Block::Syscfg if offset == COMP6_CSR => self.comparators[1].write(now, hz, value),
            Block::Syscfg => self.power.write_syscfg(offset, value),
            Block::Hrtim => self.hrtim.write(hz, offset, value),
            Block::Rcc => self.write_rcc(offset, value),
            Block::Flash => self.clocks.write_flash(offset, value),
            Block::GpioA => self.ports[0].write(offset, value),
            Block::GpioB => self.ports[1].write(offset, value),
            Block::GpioC => self.ports[2].write(offset, value),
            Block::Adc => self.write_adc(offset, value),
            Block::Dac3 => self.dacs[0].write(now, hz, offset, value),
            Block::Dac4 => self.dacs[1].write(now, hz, offset, value),
        };
        outcome.map_err(|error| format!("writing {value:#x} to {block:?} + {offset:#x}: {error}"))
    }

    fn write_adc(&mut self, offset: u32, value: u32) -> Result {
        let (now, hz, has_clock) = (self.now, self.hz(), self.clocks.has_adc_clock());
        match offset {
            0x104 => Err("ADC2's interrupt is not modelled".into()),
            ..0x200 => self.adcs[offset as usize >> 8].write(now, hz, offset & 0xFF, value),
            ADC_CCR => {
                self.is_adc_clock_divided = bit(value, 17);
                self.adcs
                    .iter_mut()
                    .try_for_each(|adc| adc.set_clock(value, has_clock))
            }
            _ => not_modelled(),
        }
    }

    fn write_rcc(&mut self, offset: u32, value: u32) -> Result {
        let hz = self.hz();
        self.clocks.write_rcc(offset, value)?;
        let is_idle = self.next_event() == NEVER;
        require(
            is_idle || self.hz() == hz,
            "changing the clock of a running timer is not modelled",
        )?;
        let is_reset = |block: Block| {
            block
                .gate()
                .is_some_and(|(bus, bit)| self.clocks.is_reset(bus, bit))
        };
        for (index, block) in [Block::GpioA, Block::GpioB, Block::GpioC]
            .into_iter()
            .enumerate()
        {
            if is_reset(block) {
                self.ports[index] = Port::new(index);
            }
        }
        if is_reset(Block::Tim2) {
            self.tim2 = Tim2::default();
        }
        if is_reset(Block::Tim6) {
            self.tim6 = Tim6::default();
        }
        if is_reset(Block::Adc) {
            self.adcs = Default::default();
        }
        if is_reset(Block::Hrtim) {
            self.hrtim = Hrtim::default();
        }
        Ok(())
    }
}
