//! Times the control steps with TIM2.
//!
//! The core's own cycle counter would miss a debugger's halt, and may miss sleep.

use stm32g4xx_hal::pac::{DBGMCU, TIM2};
use stm32g4xx_hal::rcc::{Enable, Rcc, Reset};

pub struct Stopwatch(TIM2);

impl Stopwatch {
    pub fn start(timer: TIM2, debug: &DBGMCU, rcc: &mut Rcc) -> Self {
        TIM2::enable(rcc);
        TIM2::reset(rcc);
        // A reset leaves this as the last debugger set it.
        debug
            .apb1l_fz()
            .modify(|_, w| w.dbg_timer2_stop().clear_bit());
        timer.cr1().write(|w| w.cen().set_bit());
        Self(timer)
    }

    /// The cycles of the core's clock since the start. It wraps after 25 s.
    #[inline(always)]
    pub fn cycles(&self) -> u32 {
        self.0.cnt().read().bits()
    }
}
