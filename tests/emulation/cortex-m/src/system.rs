//! The core's own registers: NVIC, SysTick, the system control block and the DWT's counter.

use std::collections::BTreeMap;

use crate::Core;

pub(crate) const BASE: u32 = 0xE000_0000;
pub(crate) const SIZE: u32 = 0x10_0000;
/// IRQ 0 is this exception.
pub(crate) const FIRST_IRQ: u16 = 16;
/// Thread mode is less urgent than every exception.
pub(crate) const THREAD_PRIORITY: i16 = 256;

const PEND_SV: u16 = 14;
const SYS_TICK: u16 = 15;

const DWT_CTRL: u32 = 0xE000_1000;
const DWT_CYCCNT: u32 = 0xE000_1004;
const SYST_CSR: u32 = 0xE000_E010;
const SYST_RVR: u32 = 0xE000_E014;
const SYST_CVR: u32 = 0xE000_E018;
const NVIC_ISER: u32 = 0xE000_E100;
const NVIC_ICER: u32 = 0xE000_E180;
const NVIC_ISPR: u32 = 0xE000_E200;
const NVIC_ICPR: u32 = 0xE000_E280;
const NVIC_IABR: u32 = 0xE000_E300;
const NVIC_IPR: u32 = 0xE000_E400;
const ICSR: u32 = 0xE000_ED04;
pub(crate) const VTOR: u32 = 0xE000_ED08;
const AIRCR: u32 = 0xE000_ED0C;
const SHPR: u32 = 0xE000_ED18;
const CPACR: u32 = 0xE000_ED88;
const DEMCR: u32 = 0xE000_EDFC;
const STIR: u32 = 0xE000_EF00;

/// The registers. Those with no behaviour here read back what was written.
pub(crate) struct System {
    core: Core,
    words: BTreeMap<u32, u32>,
    enabled_irqs: u128,
    pending_irqs: u128,
    active_irqs: u128,
    /// The exceptions below [`FIRST_IRQ`].
    pending_exceptions: u16,
    /// The cycle up to which the two counters have been brought.
    counted_to: u64,
    /// Whether the core sleeps or is halted, which stops the cycle counter.
    pub core_is_stopped: bool,
    cycle_counter: u32,
    tick_counter: u32,
    ticked: bool,
}

impl System {
    pub fn new(core: Core, cycle: u64, vector_table: u32) -> Self {
        Self {
            core,
            words: BTreeMap::from([(VTOR, vector_table)]),
            enabled_irqs: 0,
            pending_irqs: 0,
            active_irqs: 0,
            pending_exceptions: 0,
            counted_to: cycle,
            core_is_stopped: false,
            cycle_counter: 0,
            tick_counter: 0,
            ticked: false,
        }
    }

    pub fn word(&self, address: u32) -> u32 {
        self.words.get(&address).copied().unwrap_or(0)
    }

    pub fn float_unit_is_on(&self) -> bool {
        self.word(CPACR) >> 20 & 1 == 1
    }

    pub fn turn_float_unit_on(&mut self) {
        self.words.insert(CPACR, 0xF << 20);
    }

    /// Brings the counters up to `cycle`. SysTick always counts the core's clock.
    pub fn advance(&mut self, cycle: u64) {
        let elapsed = cycle - std::mem::replace(&mut self.counted_to, cycle);
        let has_clock = self.core == Core::M4F && !self.core_is_stopped;
        if has_clock && self.word(DWT_CTRL) & self.word(DEMCR) >> 24 & 1 == 1 {
            self.cycle_counter = self.cycle_counter.wrapping_add(elapsed as u32);
        }
        if self.word(SYST_CSR) & 1 == 0 {
            return;
        }
        if elapsed >= self.cycles_to_tick() {
            self.ticked = true;
            if self.word(SYST_CSR) & 2 != 0 {
                self.pend(SYS_TICK);
            }
        }
        let period = self.tick_period();
        self.tick_counter = match elapsed.checked_sub(self.tick_counter.into()) {
            None => self.tick_counter - elapsed as u32,
            Some(since_zero) => ((period - since_zero % period) % period) as u32,
        };
    }

    fn tick_period(&self) -> u64 {
        u64::from(self.word(SYST_RVR) & 0xFF_FFFF) + 1
    }

    fn cycles_to_tick(&self) -> u64 {
        match (self.tick_counter, self.tick_period()) {
            (0, 1) => u64::MAX,
            (0, period) => period,
            (counter, _) => counter.into(),
        }
    }

    pub fn next_event(&self) -> u64 {
        match self.word(SYST_CSR) & 3 {
            3 => self.counted_to.saturating_add(self.cycles_to_tick()),
            _ => u64::MAX,
        }
    }

    pub fn sample_lines(&mut self, lines: u128) {
        self.pending_irqs |= lines & !self.active_irqs;
    }

    pub fn pend(&mut self, exception: u16) {
        match exception.checked_sub(FIRST_IRQ) {
            Some(irq) => self.pending_irqs |= 1 << (irq & 127),
            None => self.pending_exceptions |= 1 << exception,
        }
    }

    pub fn activate(&mut self, exception: u16) {
        match exception.checked_sub(FIRST_IRQ) {
            Some(irq) => {
                self.pending_irqs &= !(1 << irq);
                self.active_irqs |= 1 << irq;
            }
            None => self.pending_exceptions &= !(1 << exception),
        }
    }

    pub fn deactivate(&mut self, exception: u16) {
        if let Some(irq) = exception.checked_sub(FIRST_IRQ) {
            self.active_irqs &= !(1 << irq);
        }
    }

    /// The priority and number of the most urgent exception that is pending and enabled.
    pub fn most_urgent(&self) -> Option<(i16, u16)> {
        let irqs = ones(self.pending_irqs & self.enabled_irqs).map(|irq| irq + FIRST_IRQ);
        let pending = ones(self.pending_exceptions.into()).chain(irqs);
        pending.map(|number| (self.priority(number), number)).min()
    }

    fn priority(&self, exception: u16) -> i16 {
        let address = match exception {
            ..4 => return exception as i16 - 4,
            4..FIRST_IRQ => SHPR + u32::from(exception - 4),
            _ => NVIC_IPR + u32::from(exception - FIRST_IRQ),
        };
        let implemented = match self.core {
            Core::M0Plus => 0xC0,
            Core::M4F => 0xF0,
        };
        (self.word(address & !3) >> (8 * (address & 3)) & implemented) as i16
    }

    pub fn read(&mut self, address: u32, running_exception: u16) -> u32 {
        let bank = |bits: u128| (bits >> (8 * (address & 0xC))) as u32;
        let word = match (address & !0xF, address & !3) {
            (NVIC_ISER | NVIC_ICER, _) => bank(self.enabled_irqs),
            (NVIC_ISPR | NVIC_ICPR, _) => bank(self.pending_irqs),
            (NVIC_IABR, _) => bank(self.active_irqs),
            (_, DWT_CYCCNT) => self.cycle_counter,
            (_, SYST_CVR) => self.tick_counter,
            (_, SYST_CSR) => {
                self.word(SYST_CSR) & 7 | u32::from(std::mem::take(&mut self.ticked)) << 16
            }
            (_, ICSR) => running_exception.into(),
            (_, other) => self.word(other),
        };
        word >> (8 * (address & 3))
    }

    pub fn write(&mut self, address: u32, size: u32, value: u32) -> Result<(), String> {
        let mask = u32::MAX >> (32 - 8 * size) << (8 * (address & 3));
        let value = value << (8 * (address & 3)) & mask;
        let bank = u128::from(value) << (8 * (address & 0xC));
        match (address & !0xF, address & !3) {
            (NVIC_ISER, _) => self.enabled_irqs |= bank,
            (NVIC_ICER, _) => self.enabled_irqs &= !bank,
            (NVIC_ISPR, _) => self.pending_irqs |= bank,
            (NVIC_ICPR, _) => self.pending_irqs &= !bank,
            (_, STIR) => self.pend(FIRST_IRQ + (value & 127) as u16),
            (_, DWT_CYCCNT) => self.cycle_counter = value,
            (_, SYST_CVR) => (self.tick_counter, self.ticked) = (0, false),
            (_, ICSR) => {
                for (set_bit, exception) in [(28, PEND_SV), (26, SYS_TICK)] {
                    self.pending_exceptions &= !((value >> (set_bit - 1) & 1) << exception) as u16;
                    self.pending_exceptions |= ((value >> set_bit & 1) << exception) as u16;
                }
            }
            (_, AIRCR) if value & 0xFFFF_0004 == 0x05FA_0004 => {
                return Err("the firmware asked for a reset".into());
            }
            (_, other) => {
                self.words.insert(other, self.word(other) & !mask | value);
            }
        }
        Ok(())
    }
}

/// The positions of the set bits.
fn ones(mut bits: u128) -> impl Iterator<Item = u16> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros())?;
        bits &= bits - 1;
        Some(position as u16)
    })
}
