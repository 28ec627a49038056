//! Times the control steps with TIM2, in cycles of the core's clock. It wraps after 25 s.
//!
//! The core's own cycle counter would miss a debugger's halt, and may miss sleep.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use stm32g4xx_hal::pac::{DBGMCU, TIM2};
use stm32g4xx_hal::rcc::{Enable, Rcc, Reset};

static LAST_STEP: AtomicU32 = AtomicU32::new(0);

pub fn start(timer: TIM2, debug: &DBGMCU, rcc: &mut Rcc) {
    TIM2::enable(rcc);
    TIM2::reset(rcc);
    // A reset leaves this as the last debugger set it.
    debug
        .apb1l_fz()
        .modify(|_, w| w.dbg_timer2_stop().clear_bit());
    timer.cr1().write(|w| w.cen().set_bit());
}

#[inline(always)]
pub fn now() -> u32 {
    // SAFETY: reading the counter has no effect.
    unsafe { TIM2::steal() }.cnt().read().bits()
}

/// When the last step began.
#[inline(always)]
pub fn last_step() -> u32 {
    LAST_STEP.load(Relaxed)
}

#[inline(always)]
pub fn since_last_step() -> u32 {
    now().wrapping_sub(last_step())
}

#[inline(always)]
pub fn set_last_step(time: u32) {
    LAST_STEP.store(time, Relaxed);
}
