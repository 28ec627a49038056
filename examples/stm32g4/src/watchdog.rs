//! The independent watchdog. The HAL's driver always sets a window, and does so without waiting
//! for the reload value as RM0440 asks.

use stm32g4xx_hal::pac::IWDG;

/// 2 ms, at 32 kHz / 4. The HRTIM repeats its last frame for this long if the firmware hangs.
const TIMEOUT_COUNTS: u16 = 16;

/// Only a reset stops it again.
pub fn start(iwdg: IWDG) {
    iwdg.kr().write(|w| w.key().start());
    iwdg.kr().write(|w| w.key().unlock());
    iwdg.pr().write(|w| w.pr().divide_by4());
    iwdg.rlr().write(|w| w.rl().set(TIMEOUT_COUNTS - 1));
    while iwdg.sr().read().bits() != 0 {}
    feed();
}

#[inline(always)]
pub fn feed() {
    // SAFETY: this key is one write, and only reloads the counter.
    unsafe { IWDG::steal() }.kr().write(|w| w.key().feed());
}
