//! The crate's hardware traits on the high-resolution timer. This folder needs nothing else
//! from the example.
//!
//! The HRTIM's clock must be 170 MHz. Call [`calibrate`], make the [`FaultInput`], the
//! [`Crossings`] and the [`Bridges`] in that order, and only then connect the gate pins. The
//! feature `tank-sensor` adds a `TankFault` and a `PeakTrigger`, which come before the bridges.

mod capture;
mod fault;
#[cfg(feature = "tank-sensor")]
mod peak;
mod timer;

pub use capture::Crossings;
pub use fault::FaultInput;
#[cfg(feature = "tank-sensor")]
pub use fault::TankFault;
#[cfg(feature = "tank-sensor")]
pub use peak::PeakTrigger;
pub use timer::{Bridges, disable_outputs};

use stm32g4xx_hal::pac::HRTIM_COMMON;
use stm32g4xx_hal::rcc::{Enable, Rcc, Reset};

const CLOCK_HZ: u32 = 170_000_000;

/// CKPSC = 1 gives 16 ticks a clock, of 368 ps. With 32 no frequency below 83 kHz would fit.
const PRESCALER: u8 = 1;
const TICKS_PER_CLOCK: u16 = 32 >> PRESCALER;

/// The range of the compare registers at that prescaler (RM0440, table 232).
const MIN_COUNT: u16 = 3 * TICKS_PER_CLOCK;
const MAX_COUNT: u16 = 0xFFFF - TICKS_PER_CLOCK;
/// The most that the period register may hold (RM0440 28.5.17).
const LONGEST_PERIOD: u16 = 0xFFDF;

/// Turns the HRTIM on, and locks the delay line that divides its clock into ticks.
pub fn calibrate(common: &HRTIM_COMMON, rcc: &mut Rcc) {
    assert!(rcc.clocks.apb2_tim_clk.to_Hz() == CLOCK_HZ);
    HRTIM_COMMON::enable(rcc);
    HRTIM_COMMON::reset(rcc);
    common.dllcr().write(|w| w.cal().set_bit());
    while common.isr().read().dllrdy().bit_is_clear() {}
    // From now on it follows voltage and temperature, every 2048 clocks.
    common
        .dllcr()
        .write(|w| w.calrte().clk2048().calen().set_bit());
}
