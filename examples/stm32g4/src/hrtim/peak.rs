//! ADC trigger 2 on timer F, at a set time after the tank current's rising zero crossing.
//!
//! The crossing resets this counter. With no crossing it rolls over after 24 µs, so the ADC goes on
//! sampling: after a rest of 1 ms its first result could be wrong (ES0430 2.7.9). It ignores
//! crossings until it has triggered, or a comparator that chatters would keep it from ever doing so.

use super::{CLOCK_HZ, Crossings, LONGEST_PERIOD, MIN_COUNT, PRESCALER, TICKS_PER_CLOCK};
use stm32g4xx_hal::pac::{HRTIM_COMMON, HRTIM_MASTER, HRTIM_TIMF};

/// How long after the crossing the counter is reset.
const LATE: u32 = (Crossings::DELAY * CLOCK_HZ as f64) as u32 * TICKS_PER_CLOCK as u32;

pub struct PeakTrigger {
    unit: HRTIM_TIMF,
}

impl PeakTrigger {
    /// The [`Crossings`] have set the event up.
    pub fn new(
        common: &HRTIM_COMMON,
        master: &HRTIM_MASTER,
        unit: HRTIM_TIMF,
        _: &Crossings,
    ) -> Self {
        // SAFETY: every value of CKPSC is valid, and the counter is stopped.
        unit.cr().write(|w| unsafe { w.ckpsc().bits(PRESCALER) });
        unit.perr().write(|w| w.per().set(LONGEST_PERIOD));
        unit.cmp2r().write(|w| w.cmp().set(MIN_COUNT));
        unit.rstr().write(|w| w.extevnt6().set_bit());
        unit.eefr2()
            .write(|w| w.ee6fltr().blank_reset_to_compare2());
        // A new compare waits for the next crossing, so that no trigger is lost or doubled.
        unit.cr()
            .modify(|_, w| w.cont().set_bit().trstu().set_bit().preen().set_bit());
        common.adc2r().write(|w| w.fc2().set_bit());
        master.cr().modify(|_, w| w.tfcen().set_bit());
        Self { unit }
    }

    /// Triggers `lead` clocks before the time that is `ticks` after the crossing, or as soon as it can.
    #[inline(always)]
    pub fn set(&mut self, ticks: u32, lead: u16) {
        let early = u32::from(lead * TICKS_PER_CLOCK) + LATE;
        let count = ticks
            .saturating_sub(early)
            .clamp(MIN_COUNT.into(), (LONGEST_PERIOD / 2).into());
        self.unit.cmp2r().write(|w| w.cmp().set(count as u16));
    }
}
