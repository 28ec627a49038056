//! The fault inputs, which turn the gates off with no help from software. Input 1 is a pin, and
//! 3 and 5 are the comparators on the tank current.

use core::convert::Infallible;
use embedded_hal::digital::{ErrorType, InputPin};
use stm32g4xx_hal::gpio::{Alternate, PA12};
use stm32g4xx_hal::pac::{HRTIM_COMMON, hrtim_common::isr};

pub(super) const HAS_TANK_SENSOR: bool = cfg!(feature = "tank-sensor");

/// Whether the fault input or a system fault has fired since [`FaultInput::forget`]. The flags are
/// set even while the outputs are off.
#[inline(always)]
fn is_external(flags: &isr::R) -> bool {
    flags.flt1().bit_is_set() || flags.sysflt().bit_is_set()
}

#[inline(always)]
fn is_tank(flags: &isr::R) -> bool {
    HAS_TANK_SENSOR && (flags.flt3().bit_is_set() || flags.flt5().bit_is_set())
}

/// Whether anything has fired since then.
#[inline(always)]
pub(super) fn has_tripped(common: &HRTIM_COMMON) -> bool {
    let flags = common.isr().read();
    is_external(&flags) || is_tank(&flags)
}

/// The comparators' trip. The [`FaultInput`] leaves it out, so that it can have a name of its own.
#[cfg(feature = "tank-sensor")]
pub struct TankFault {
    common: HRTIM_COMMON,
}

#[cfg(feature = "tank-sensor")]
impl TankFault {
    /// Takes COMP6 and COMP3, active high and with a filter of eight clocks, and locks both inputs.
    ///
    /// That filter is what rejects the spikes of switching. Blanking has one window a period
    /// (RM0440, table 252), and the bridges have eight edges.
    pub fn new(common: &HRTIM_COMMON) -> Self {
        let (first, second) = (common.fltinr1(), common.fltinr2());
        first.modify(|_, w| {
            w.flt3src()
                .comp_output()
                .flt3p()
                .set_bit()
                .flt3f()
                .div1_n8()
        });
        first.modify(|_, w| w.flt3e().set_bit());
        first.modify(|_, w| w.flt3lck().set_bit());
        second.modify(|_, w| {
            w.flt5src()
                .comp_output()
                .flt5p()
                .set_bit()
                .flt5f()
                .div1_n8()
        });
        second.modify(|_, w| w.flt5e().set_bit());
        second.modify(|_, w| w.flt5lck().set_bit());
        // SAFETY: this copy only reads the fault flags.
        let common = unsafe { HRTIM_COMMON::steal() };
        Self { common }
    }

    /// Whether a comparator has fired since [`FaultInput::forget`].
    #[inline(always)]
    pub fn has_tripped(&self) -> bool {
        is_tank(&self.common.isr().read())
    }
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
        self.common.icr().write(|w| {
            w.flt1c().clear().sysfltc().clear();
            w.flt3c().clear().flt5c().clear()
        });
    }
}

impl ErrorType for FaultInput {
    type Error = Infallible;
}

impl InputPin for FaultInput {
    #[inline]
    fn is_low(&mut self) -> Result<bool, Infallible> {
        Ok(is_external(&self.common.isr().read()) || self.pin.is_low())
    }

    #[inline]
    fn is_high(&mut self) -> Result<bool, Infallible> {
        self.is_low().map(|low| !low)
    }
}
