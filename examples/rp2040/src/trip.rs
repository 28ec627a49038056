//! Everything that turns the gates off without asking the controller. A trip lasts until reset.

use core::panic::PanicInfo;
use core::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

use cortex_m_rt::exception;
use rp2040_hal::gpio::{FunctionSioInput, Interrupt, Pin, PullDown, bank0::Gpio17};
use rp2040_hal::pac::{self, RESETS, SYSCFG};

use crate::{bridge, watchdog};

/// The GPIO that enables the gate drivers.
const GATE_ENABLE: u8 = 16;

/// Why the firmware tripped.
#[derive(Clone, Copy, PartialEq, Eq, defmt::Format)]
pub enum Cause {
    FaultInput,
    Overrun,
    Adc,
}

const CAUSES: [Cause; 3] = [Cause::FaultInput, Cause::Overrun, Cause::Adc];
static CAUSE: AtomicU8 = AtomicU8::new(u8::MAX);

/// Turns the gates off, and notes `why` if it is the first cause.
#[inline(always)]
pub fn trip(why: Cause) {
    bridge::shut_down(GATE_ENABLE);
    if cause().is_none() {
        CAUSE.store(why as u8, Relaxed);
    }
}

#[inline(always)]
pub fn cause() -> Option<Cause> {
    CAUSES.get(usize::from(CAUSE.load(Relaxed))).copied()
}

/// The fault input, active low. It raises the NMI, which no critical section can delay.
pub struct FaultInput(Pin<Gpio17, FunctionSioInput, PullDown>);

impl FaultInput {
    pub fn new(
        pin: Pin<Gpio17, FunctionSioInput, PullDown>,
        syscfg: SYSCFG,
        resets: &mut RESETS,
    ) -> Self {
        resets.reset().modify(|_, w| w.syscfg().clear_bit());
        while resets.reset_done().read().syscfg().bit_is_clear() {}
        let source = 1 << pac::Interrupt::IO_IRQ_BANK0 as u32;
        // SAFETY: any set of interrupts may raise the NMI.
        syscfg.proc0_nmi_mask().write(|w| unsafe { w.bits(source) });
        Self(pin)
    }

    /// Begins to watch the pin. Gate drivers report a fault while their supplies come up, so this
    /// waits for the first start.
    pub fn arm(&mut self) {
        // The edge is latched, so it catches a short pulse; the level catches a standing fault.
        self.0.clear_interrupt(Interrupt::EdgeLow);
        self.0.set_interrupt_enabled(Interrupt::EdgeLow, true);
        self.0.set_interrupt_enabled(Interrupt::LevelLow, true);
    }
}

#[exception]
unsafe fn NonMaskableInt() {
    trip(Cause::FaultInput);
    // SAFETY: the fault input is the only source among GPIO 16 to 23, and it has done its work.
    unsafe { (*pac::IO_BANK0::ptr()).proc0_inte(2).reset() };
}

#[panic_handler]
fn panic(info: &PanicInfo) -> ! {
    halt(|| defmt::error!("{}", defmt::Display2Format(info)))
}

#[exception(trampoline = false)]
unsafe fn HardFault() -> ! {
    halt(|| defmt::error!("hard fault"))
}

#[exception]
unsafe fn DefaultHandler(irq: i16) -> ! {
    halt(|| defmt::error!("unexpected interrupt {}", irq))
}

/// Turns the gates off, and stays put so that the report can be read.
#[inline(always)]
fn halt(report: impl FnOnce()) -> ! {
    static HALTED: AtomicBool = AtomicBool::new(false);
    cortex_m::interrupt::disable();
    bridge::shut_down(GATE_ENABLE);
    watchdog::disarm();
    // The logger panics if it was interrupted.
    if !HALTED.load(Relaxed) {
        HALTED.store(true, Relaxed);
        report();
    }
    loop {
        cortex_m::asm::wfi();
    }
}
