//! Fault input 1, which turns the gates off with no help from software.

use core::convert::Infallible;
use embedded_hal::digital::{ErrorType, InputPin};
use stm32g4xx_hal::gpio::{Alternate, PA12};
use stm32g4xx_hal::pac::HRTIM_COMMON;

/// Whether the fault input or a system fault has fired since [`FaultInput::forget`]. The flags are
/// set even while the outputs are off.
#[inline(always)]
pub(super) fn has_tripped(common: &HRTIM_COMMON) -> bool {
    let flags = common.isr().read();
    flags.flt1().bit_is_set() || flags.sysflt().bit_is_set()
}

/// The active-low fault pin, as the controller should see it: low if it is low now, or if the
/// hardware has tripped. A pulse between two control steps, or two bursts, is thus not missed.
pub struct FaultInput {
    pin: PA12<Alternate<13>>,
    common: HRTIM_COMMON,
}

impl FaultInput {
    /// Enables the input, with a filter of eight clocks, and locks it until reset.
    pub fn new(common: &HRTIM_COMMON, pin: PA12<Alternate<13>>) -> Self {
        // The filter can be written only while the input is disabled.
        common
            .fltinr1()
            .modify(|_, w| w.flt1p().clear_bit().flt1f().div1_n8());
        common.fltinr1().modify(|_, w| w.flt1e().set_bit());
        common.fltinr1().modify(|_, w| w.flt1lck().set_bit());
        // SAFETY: this copy only reads and clears the fault flags, and nothing else clears them.
        let common = unsafe { HRTIM_COMMON::steal() };
        Self { pin, common }
    }

    /// Forgets earlier trips. Until then the bridges refuse to start.
    #[inline(always)]
    pub fn forget(&mut self) {
        self.common
            .icr()
            .write(|w| w.flt1c().clear().sysfltc().clear());
    }
}

impl ErrorType for FaultInput {
    type Error = Infallible;
}

impl InputPin for FaultInput {
    #[inline]
    fn is_low(&mut self) -> Result<bool, Infallible> {
        Ok(has_tripped(&self.common) || self.pin.is_low())
    }

    #[inline]
    fn is_high(&mut self) -> Result<bool, Infallible> {
        self.is_low().map(|low| !low)
    }
}
