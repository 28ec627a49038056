//! [`ZeroCrossCapture`] on timer E.
//!
//! Leg A's rise resets this counter, so a capture is already the time that the trait asks for.
//! On timer A it would need the rise of whichever frame was active, which software cannot know.

use super::{CLOCK_HZ, LONGEST_PERIOD, PRESCALER, TICKS_PER_CLOCK};
use core::convert::Infallible;
use dbsrc::hal::{Capture, ZeroCrossCapture};
use stm32g4xx_hal::gpio::{Alternate, PB3, PB5};
use stm32g4xx_hal::pac::{HRTIM_COMMON, HRTIM_MASTER, HRTIM_TIME};

/// From an event's pin to an output's pin, with no filter (DS12288, table 62). A capture has the
/// same two paths in it, as it counts from a compare and not from the gate.
const PIN_TO_PIN: f64 = 56e-9;
const TICK_NS: f32 = 1e9 / CLOCK_HZ as f32 / TICKS_PER_CLOCK as f32;

/// Times the comparators on the tank current and on leg C's switch node, to 5.9 ns.
pub struct Crossings {
    unit: HRTIM_TIME,
}

impl Crossings {
    /// The mean time by which a capture is late, in seconds: the paths through the chip and the
    /// filter's four clocks, less the half that the counter rounds off.
    ///
    /// Any time that the counter's reset takes, which no document gives, makes this too long.
    /// That is the safe side: the current then crosses zero later than asked.
    pub const DELAY: f64 = PIN_TO_PIN + 3.5 / CLOCK_HZ as f64;

    /// Takes the rising edges of external events 6 and 9. No counter may be running yet.
    pub fn new(
        common: &HRTIM_COMMON,
        master: &HRTIM_MASTER,
        unit: HRTIM_TIME,
        _current: PB5<Alternate<13>>,
        _secondary_node: PB3<Alternate<13>>,
    ) -> Self {
        common
            .eecr2()
            .modify(|_, w| w.ee6sns().rising().ee9sns().rising());
        common
            .eecr3()
            .modify(|_, w| w.ee6f().div1_n4().ee9f().div1_n4());
        // SAFETY: every value of CKPSC is valid, and the counter is stopped.
        unit.cr()
            .write(|w| unsafe { w.ckpsc().bits(PRESCALER).cont().set_bit() });
        unit.perr().write(|w| w.per().set(LONGEST_PERIOD));
        unit.rstr().write(|w| w.timacmp1().set_bit());
        unit.cpt1cr().write(|w| w.exev6cpt().set_bit());
        unit.cpt2cr().write(|w| w.exev9cpt().set_bit());
        master.cr().modify(|_, w| w.tecen().set_bit());
        Self { unit }
    }

    /// The last capture of the crossing, in nanoseconds. It serves to measure [`Self::DELAY`].
    pub fn last_crossing_ns(&self) -> f32 {
        f32::from(self.unit.cpt1r().read().cpt().bits()) * TICK_NS
    }
}

impl ZeroCrossCapture for Crossings {
    type Error = Infallible;

    #[inline(always)]
    fn capture(&mut self) -> Result<Option<Capture>, Infallible> {
        let flags = self.unit.isr().read();
        let crossing = self.unit.cpt1r().read().cpt().bits();
        let secondary_edge = self.unit.cpt2r().read().cpt().bits();
        // Clearing last may lose a capture that lands in between, but never repeats one.
        self.unit.icr().write(|w| w.cpt1c().clear().cpt2c().clear());

        let mut capture = Capture::new(crossing.into());
        if flags.cpt2().bit_is_set() {
            capture = capture.with_secondary_edge(secondary_edge.into());
        }
        Ok(flags.cpt1().bit_is_set().then_some(capture))
    }
}
