//! The RP2040 outside its core: the bus, the resets, and the blocks that the firmware uses.
//!
//! Every block is written from the datasheet. An access that the datasheet forbids, or that a
//! model does not cover, is an error.

mod adc;
mod clocks;
mod dma;
mod gpio;
mod pio;
mod pwm;
mod register;
mod watchdog;

use cortex_m_emulator::Memory;

pub use adc::OFFSET_CODES;
pub use clocks::CLOCK_HZ;
pub use register::Result;
use register::{Write, bit, ensure, not_modelled};

pub const DMA_IRQ_0: u16 = 11;
const IO_IRQ_BANK0: u16 = 13;

pub const SSI: u32 = 0x1800_0000;
const SYSCFG: u32 = 0x4000_4000;
const CLOCKS: u32 = 0x4000_8000;
const RESETS: u32 = 0x4000_C000;
/// The alias of RESETS.RESET that sets bits, RESETS.RESET_DONE, and the PWM block's bit in them.
pub const RESET_SET: u32 = RESETS + 0x2000;
pub const RESET_DONE: u32 = RESETS + 8;
pub const RESET_PWM: u32 = 1 << 14;
const PSM: u32 = 0x4001_0000;
const IO_BANK0: u32 = 0x4001_4000;
const PADS_BANK0: u32 = 0x4001_C000;
const XOSC: u32 = 0x4002_4000;
const PLL_SYS: u32 = 0x4002_8000;
const PLL_USB: u32 = 0x4002_C000;
const ADC: u32 = 0x4004_C000;
const PWM: u32 = 0x4005_0000;
const WATCHDOG: u32 = 0x4005_8000;
const VREG: u32 = 0x4006_4000;
const DMA: u32 = 0x5000_0000;
/// The write that starts the next block of samples: CH8_AL2_WRITE_ADDR_TRIG.
pub const BLOCK_TRIGGER: u32 = DMA + 0x22C;
pub const PIO0: u32 = 0x5020_0000;
const SIO: u32 = 0xD000_0000;

const ALL_RESETS: u32 = (1 << 25) - 1;
/// The blocks' bits in RESETS.
const RESET_BITS: [(u32, u32); 9] = [
    (ADC, 0),
    (DMA, 2),
    (IO_BANK0, 5),
    (PADS_BANK0, 8),
    (PIO0, 10),
    (PLL_SYS, 12),
    (PLL_USB, 13),
    (PWM, 14),
    (SYSCFG, 18),
];

#[derive(Default)]
pub struct Chip {
    pub cycle: u64,
    pub adc: adc::Adc,
    pub gpio: gpio::Gpio,
    pub pio: pio::Pio,
    pub watchdog: watchdog::Watchdog,
    pwm: pwm::Pwm,
    dma: dma::Dma,
    clocks: clocks::Clocks,
    /// The complement of RESETS.RESET.
    released: u32,
    nmi_mask: u32,
    watchdog_resets: u32,
}

impl Chip {
    /// One system clock of the PWM and the DMA.
    pub fn tick(&mut self, memory: &dyn Memory) -> Result {
        self.cycle += 1;
        let wraps = self.pwm.tick();
        let Some(transfer) = self.dma.tick(wraps, self.adc.has_data()) else {
            return Ok(());
        };
        let is_ram = |address| (0x2000_0000..0x2004_2000).contains(&address);
        let (mut word, size) = ([0; 4], transfer.size as usize);
        if is_ram(transfer.from) {
            memory.load(transfer.from, &mut word[..size])?;
        } else {
            ensure(transfer.from < SIO, || "the DMA cannot reach SIO")?;
            word = self.read(transfer.from)?.to_le_bytes();
        }
        if is_ram(transfer.to) {
            memory.store(transfer.to, &word[..size])?;
        } else {
            ensure(transfer.to < SIO, || "the DMA cannot reach SIO")?;
            self.write(transfer.to, transfer.size, u32::from_le_bytes(word))?;
        }
        self.dma.complete(transfer)
    }

    /// Goes on towards `cycle` for as long as nothing but counters would change.
    pub fn skip_towards(&mut self, cycle: u64) {
        if self.dma.ticks_to_transfer().is_some() || self.adc.has_data() {
            return;
        }
        let quiet = self.pwm.quiet_ticks().min(self.adc.quiet_ticks());
        let ticks = cycle.saturating_sub(self.cycle).min(quiet.into()) as u32;
        self.pwm.skip(ticks);
        self.adc.skip(ticks);
        self.cycle += u64::from(ticks);
    }

    /// No interrupt rises, and no memory is touched, before this cycle.
    pub fn next_event(&self) -> u64 {
        let ticks = [
            self.pwm.ticks_to_wrap(),
            self.adc.ticks_to_result(),
            self.dma.ticks_to_transfer(),
        ];
        let soonest = ticks.into_iter().flatten().min();
        soonest.map_or(u64::MAX, |ticks| self.cycle + u64::from(ticks))
    }

    /// The pins that the chip drives or pulls high.
    pub fn outputs(&self) -> u32 {
        self.gpio.outputs(self.pwm.outputs())
    }

    pub fn is_dma_interrupting(&self) -> bool {
        self.dma.interrupt()
    }

    pub fn interrupt_lines(&self) -> u32 {
        u32::from(self.dma.interrupt()) << DMA_IRQ_0
            | u32::from(self.gpio.interrupt()) << IO_IRQ_BANK0
    }

    pub fn nmi_line(&self) -> bool {
        self.interrupt_lines() & self.nmi_mask != 0
    }

    /// The watchdog fires. Only a reset of everything but the oscillators is modelled.
    pub fn watchdog_reset(&mut self) -> Result {
        let all_but_oscillators = 0x1_FFFC;
        ensure(
            self.watchdog_resets == all_but_oscillators,
            || "the watchdog fired, but PSM.WDSEL does not reset the chip",
        )?;
        *self = Self {
            cycle: self.cycle,
            watchdog: watchdog::Watchdog::fired(),
            clocks: self.clocks.with_only_the_crystal(),
            ..Self::default()
        };
        Ok(())
    }

    /// The cycles beyond those of a load or store in RAM (2.1.3). SIO is a cycle quicker, which
    /// is not counted.
    pub fn wait_states(address: u32, is_write: bool) -> u32 {
        match address {
            // The core polls the crystal from the ring oscillator, which is 30 times slower.
            _ if address & !0x3FFF == XOSC => 384,
            0x4000_0000..0x5000_0000 => 2 + u32::from(is_write),
            _ => 0,
        }
    }

    pub fn read(&mut self, address: u32) -> Result<u32> {
        self.read_register(address)
            .map_err(|why| format!("reading {address:#010x}: {why}"))
    }

    pub fn write(&mut self, address: u32, size: u32, value: u32) -> Result {
        ensure(size == 4, || "a narrow write fills the whole register")
            .and_then(|()| self.write_register(address, value))
            .map_err(|why| format!("writing {value:#x} to {address:#010x}: {why}"))
    }

    /// Splits an address into its block, atomic alias and offset.
    fn decode(&self, address: u32) -> Result<(u32, u32, u32)> {
        let (block, alias, offset) = (address & !0x3FFF, address >> 12 & 3, address & 0xFFF);
        ensure(address.is_multiple_of(4), || "it is not aligned")?;
        ensure(block != SIO || alias == 0, || "SIO has no atomic aliases")?;
        let held = |&(base, reset): &(u32, u32)| base == block && !bit(self.released, reset);
        ensure(!RESET_BITS.iter().any(held), || "the block is in reset")?;
        Ok((block, alias, offset))
    }

    fn read_register(&mut self, address: u32) -> Result<u32> {
        let (block, _, offset) = self.decode(address)?;
        match (block, offset) {
            (CLOCKS, _) => self.clocks.read(offset),
            (RESETS, 0) => Ok(ALL_RESETS & !self.released),
            (RESETS, 8) => Ok(self.released),
            (IO_BANK0, _) => self.gpio.read_bank(offset),
            (PADS_BANK0, _) => self.gpio.pad(offset).copied(),
            (XOSC, _) => self.clocks.read_xosc(self.cycle, offset),
            (PLL_SYS, _) => self.clocks.pll_sys.read(offset),
            (PLL_USB, _) => self.clocks.pll_usb.read(offset),
            (ADC, _) => self.adc.read(offset),
            (PWM, _) => self.pwm.read(offset),
            (WATCHDOG, _) => self.watchdog.read(offset),
            (DMA, _) => self.dma.read(offset),
            (PIO0, _) => self.pio.read(offset),
            (SIO, _) => self.gpio.read_sio(offset),
            _ => not_modelled(),
        }
    }

    fn write_register(&mut self, address: u32, value: u32) -> Result {
        let (block, alias, offset) = self.decode(address)?;
        let (write, cycle) = (Write { alias, value }, self.cycle);
        match (block, offset) {
            (SYSCFG, 0) => write.store(&mut self.nmi_mask, !0, 0),
            (CLOCKS, _) => self.clocks.write(cycle, offset, write),
            (SSI, _) => self.clocks.write_flash_interface(offset, write),
            (VREG, 0) => self.clocks.write_regulator(cycle, write),
            (RESETS, 0) => self.write_resets(write),
            (PSM, 8) => write.store(&mut self.watchdog_resets, 0x1_FFFF, 0),
            (IO_BANK0, _) => self.gpio.write_bank(offset, write),
            (PADS_BANK0, _) => write.store(self.gpio.pad(offset)?, 0xFF, 0),
            (XOSC, _) => self.clocks.write_xosc(cycle, offset, write),
            (PLL_SYS, _) => self.clocks.pll_sys.write(offset, write),
            (PLL_USB, _) => self.clocks.pll_usb.write(offset, write),
            (ADC, _) => {
                let clocks = (self.clocks.system_hz(cycle)?, self.clocks.adc_hz()?);
                ensure(
                    clocks == (CLOCK_HZ, 48e6),
                    || "the clocks are not 200 and 48 MHz",
                )?;
                self.adc.write(offset, write)
            }
            (PWM, _) => {
                let clock = self.clocks.system_hz(cycle)?;
                ensure(clock == CLOCK_HZ, || "clk_sys is not 200 MHz")?;
                self.pwm.write(offset, write)
            }
            (WATCHDOG, _) => {
                let reference_hz = self.clocks.reference_hz(cycle)?;
                self.watchdog.write(cycle, reference_hz, offset, write)
            }
            (DMA, _) => self.dma.write(offset, write),
            (PIO0, _) => self.pio.write(offset, write),
            (SIO, _) => self.gpio.write_sio(offset, value),
            _ => not_modelled(),
        }?;
        if matches!(block, RESETS | IO_BANK0 | PADS_BANK0 | SIO) {
            self.gpio.route();
        }
        Ok(())
    }

    fn write_resets(&mut self, write: Write) -> Result {
        let mut held = ALL_RESETS & !self.released;
        write.store(&mut held, ALL_RESETS, 0)?;
        self.released = ALL_RESETS & !held;
        for (block, _) in RESET_BITS.into_iter().filter(|&(_, n)| bit(held, n)) {
            match block {
                ADC => self.adc = Default::default(),
                DMA => self.dma = Default::default(),
                IO_BANK0 => self.gpio.bank = Default::default(),
                PADS_BANK0 => self.gpio.pads = Default::default(),
                PIO0 => self.pio = Default::default(),
                PLL_SYS => self.clocks.pll_sys = Default::default(),
                PLL_USB => self.clocks.pll_usb = Default::default(),
                PWM => self.pwm = Default::default(),
                _ => self.nmi_mask = 0,
            }
        }
        self.clocks.system_hz(self.cycle).map(drop)
    }
}
