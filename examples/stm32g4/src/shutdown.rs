//! Turns the gates off when the program cannot go on.
//!
//! The handlers then wait for the watchdog, and after its reset the run switch has to be turned
//! off and on again.

use crate::hrtim;
use core::panic::PanicInfo;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use cortex_m_rt::exception;
use stm32g4xx_hal::pac::{DBGMCU, GPIOB, PWR, SYSCFG};
use stm32g4xx_hal::rcc::{Enable, Rcc};

/// The voltage detector's highest level: VDD falling through 2.90 V.
const SUPPLY_LEVEL: u8 = 6;

/// Lets the HRTIM turn the gates off when no handler can be trusted to: when the supply sags, the
/// flash has a double error, the core locks up, or a debugger halts it.
pub fn arm(syscfg: SYSCFG, pwr: &PWR, debug: &DBGMCU, rcc: &mut Rcc) {
    SYSCFG::enable(rcc);
    // SAFETY: the level is one of RM0440's.
    pwr.cr2()
        .write(|w| unsafe { w.pvdls().bits(SUPPLY_LEVEL).pvde().set_bit() });
    cortex_m::asm::dsb();
    // This also locks the detector's settings.
    syscfg
        .cfgr2()
        .write(|w| w.pvdl().set_bit().eccl().set_bit().cll().set_bit());
    debug.apb2_fz().modify(|_, w| w.dbg_hrtim0_stop().set_bit());
    debug.apb1l_fz().modify(|_, w| w.dbg_iwdg_stop().set_bit());
}

#[inline(always)]
fn gates_off() {
    // Otherwise the control interrupt could go on.
    cortex_m::interrupt::disable();
    hrtim::disable_outputs();
    // SAFETY: a write to BSRR is atomic, and this one touches only the gate enable, PB1.
    unsafe { GPIOB::steal() }
        .bsrr()
        .write(|w| w.br1().set_bit());
}

#[inline(always)]
fn halt() -> ! {
    loop {
        cortex_m::asm::wfi();
    }
}

#[panic_handler]
#[unsafe(link_section = ".in_flash")]
fn panic(info: &PanicInfo) -> ! {
    gates_off();
    // The logger itself panics if it was interrupted by the first panic.
    static HAS_PANICKED: AtomicBool = AtomicBool::new(false);
    if !HAS_PANICKED.swap(true, Relaxed) {
        defmt::error!("{}", defmt::Display2Format(info));
    }
    halt()
}

#[exception(trampoline = false)]
unsafe fn HardFault() -> ! {
    gates_off();
    defmt::error!("hard fault");
    halt()
}

#[exception]
#[unsafe(link_section = ".in_flash")]
unsafe fn DefaultHandler(irq: i16) -> ! {
    gates_off();
    defmt::error!("unexpected exception {}", irq);
    halt()
}
