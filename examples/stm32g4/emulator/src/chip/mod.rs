//! The parts of an STM32G474 that the firmware uses, written from RM0440. They use nothing of
//! the firmware, the HAL or its register definitions. Any other access is an error.

mod adc;
mod clocks;
mod gpio;
mod hrtim;
mod iwdg;
mod pins;
mod power;
mod register;
mod tim2;
mod tim6;

pub use adc::Source;
pub use hrtim::Unit;
pub use pins::Pin;
pub use register::{CYCLE, Result, Time};

use adc::Adc;
use clocks::{AHB2, APB1, APB2, Clocks};
use gpio::{Function, Port};
use hrtim::Hrtim;
use iwdg::Iwdg;
use pins::HRTIM_FUNCTION;
use power::Power;
use register::{NEVER, bit, not_modelled, require};
use std::ops::Range;
use tim2::Tim2;
use tim6::Tim6;

pub const FLASH: Range<u32> = 0x0800_0000..0x0808_0000;
pub const CCM: Range<u32> = 0x1000_0000..0x1000_8000;
pub const SRAM: Range<u32> = 0x2000_0000..0x2001_8000;

pub const HRTIM_BASE: u32 = 0x4001_6800;
const ADC_BASE: u32 = 0x5000_0000;
pub const ADC_JDR1: u32 = ADC_BASE + 0x80;
pub const ADC_IRQ: u16 = 18;

/// DBGMCU_APB1FZR1 and DBGMCU_APB2FZR, which lie among the core's registers.
pub const FREEZE_REGISTERS: [u32; 2] = [0xE004_2008, 0xE004_2010];
const DBG_TIM2_STOP: u32 = 0;
const DBG_IWDG_STOP: u32 = 12;
const DBG_HRTIM_STOP: u32 = 26;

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
    Adc,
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
            ADC_BASE => Self::Adc,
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
            Self::Adc => Some((AHB2, 13)),
            Self::Iwdg | Self::Rcc | Self::Flash => None,
        }
    }
}

/// The chip outside its core. The default is its state after a reset.
pub struct Chip {
    now: Time,
    clocks: Clocks,
    ports: [Port; 2],
    pub power: Power,
    tim2: Tim2,
    tim6: Tim6,
    iwdg: Iwdg,
    adc: Adc,
    hrtim: Hrtim,
    /// The next trigger will not reach the ADC.
    pub loses_trigger: bool,
}

impl Default for Chip {
    fn default() -> Self {
        Self {
            now: 0,
            clocks: Clocks::default(),
            ports: [0, 1].map(Port::new),
            power: Power::default(),
            tim2: Tim2::default(),
            tim6: Tim6::default(),
            iwdg: Iwdg::default(),
            adc: Adc::default(),
            hrtim: Hrtim::default(),
            loses_trigger: false,
        }
    }
}

impl Chip {
    /// The core's clock.
    pub fn hz(&self) -> f64 {
        self.clocks.hz()
    }

    pub fn next_event(&self) -> Time {
        self.hrtim.next_event.min(self.next_event_for_core())
    }

    /// The next event on the way to an interrupt or a reset.
    pub fn next_event_for_core(&self) -> Time {
        self.tim6
            .next_update
            .min(self.adc.next_event)
            .min(self.iwdg.expiry)
    }

    /// Moves to `now`, at most [`Self::next_event`]. `analog` gives what drives a pin.
    pub fn advance(&mut self, now: Time, analog: impl Fn(Pin) -> Source) -> Result {
        self.now = now;
        self.hrtim
            .advance(now)
            .map_err(|error| format!("Hrtim: {error}"))?;
        self.adc.advance(now, self.clocks.hz(), |channel| {
            pins::adc_pin(&self.ports, channel).map(&analog)
        })?;
        if self.tim6.advance(now) && !std::mem::take(&mut self.loses_trigger) {
            self.adc.trigger(now);
        }
        Ok(())
    }

    /// Resets the peripherals if the watchdog has run out, and says whether it had.
    pub fn obey_watchdog(&mut self) -> bool {
        let has_expired = self.now >= self.iwdg.expiry;
        if has_expired {
            *self = Self::default();
            self.clocks.watchdog_flag = true;
        }
        has_expired
    }

    /// Sets VDD, and whether the flash reports a double error.
    pub fn set_health(&mut self, volts: f64, flash_error: bool) {
        self.hrtim
            .set_system_fault(self.power.system_fault(volts, flash_error));
    }

    /// A debugger is about to hold the core for `duration`. It takes the [`FREEZE_REGISTERS`].
    pub fn halt(&mut self, duration: Time, [apb1, apb2]: [u32; 2]) {
        if bit(apb1, DBG_TIM2_STOP) {
            self.tim2.pause(duration);
        }
        if bit(apb1, DBG_IWDG_STOP) {
            self.iwdg.expiry = self.iwdg.expiry.saturating_add(duration);
        }
        if bit(apb2, DBG_HRTIM_STOP) {
            self.hrtim.halt();
        }
    }

    /// When the ADC raised its interrupt, while that is raised.
    pub fn adc_request(&self) -> Option<Time> {
        self.adc.is_interrupting().then_some(self.adc.sequence_end)
    }

    /// The HRTIM's timing units.
    pub fn units(&self) -> &[Unit] {
        &self.hrtim.units
    }

    /// Whether a pin with a weak pull-down is high. The chip's own pull-up would overcome that.
    pub fn level(&self, pin: Pin) -> bool {
        let (port, number) = pin.split();
        let driven = match (self.ports[port].function(number), pin.hrtim_output()) {
            (Function::Output(level), _) => Some(level),
            (HRTIM_FUNCTION, Some(output)) => {
                self.hrtim.units[output / 2].outputs.level(output % 2)
            }
            _ => None,
        };
        driven.unwrap_or_else(|| self.ports[port].is_pulled_up(number))
    }

    /// The board drives `pin` to `level` from `time`, which is not before the last advance.
    pub fn drive(&mut self, time: Time, pin: Pin, level: bool) {
        let (port, number) = pin.split();
        let port = &mut self.ports[port];
        port.driven = port.driven & !(1 << number) | u32::from(level) << number;
        // A peripheral whose pin is not connected sees a low level.
        let level = level && port.function(number) == HRTIM_FUNCTION;
        if pin == Pin::A(12) {
            self.hrtim.set_fault_pin(level);
        } else if let Some(event) = pin.hrtim_event() {
            self.hrtim.set_event_pin(time, event, level);
        }
    }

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
            Block::Adc => self.adc.read(self.now, offset),
            Block::Tim6 | Block::Syscfg => not_modelled(),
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
            Block::Syscfg => self.power.write_syscfg(offset, value),
            Block::Hrtim => self.hrtim.write(hz, offset, value),
            Block::Rcc => self.write_rcc(offset, value),
            Block::Flash => self.clocks.write_flash(offset, value),
            Block::GpioA => self.ports[0].write(offset, value),
            Block::GpioB => self.ports[1].write(offset, value),
            Block::Adc => self.adc.write(now, hz, offset, value),
        };
        outcome.map_err(|error| format!("writing {value:#x} to {block:?} + {offset:#x}: {error}"))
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
        for (index, block) in [Block::GpioA, Block::GpioB].into_iter().enumerate() {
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
            self.adc = Adc::default();
        }
        if is_reset(Block::Hrtim) {
            self.hrtim = Hrtim::default();
        }
        Ok(())
    }
}
