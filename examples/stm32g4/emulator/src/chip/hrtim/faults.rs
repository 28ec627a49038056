//! Fault inputs 1 to 5 (RM0440, 28.3.17). Input 1 has its pin, 3 has COMP6, and 5 has COMP3.

use super::filter::Filter;
use crate::chip::register::{NEVER, Result, Time, bit, field, only, require};

/// In each input's byte of FLTINR1 and FLTINR2.
const ENABLE: u32 = 0;
const POLARITY: u32 = 1;
const SOURCE: u32 = 2;
const LOCK: u32 = 7;
/// The value of SOURCE that is modelled for each input, if one is.
const SOURCES: [Option<bool>; 5] = [Some(false), None, Some(true), None, Some(true)];

pub struct Faults {
    settings: [u32; 5],
    levels: [bool; 5],
    filters: [Filter; 5],
}

impl Default for Faults {
    fn default() -> Self {
        Self {
            settings: [0; 5],
            levels: [false; 5],
            filters: [Filter::LOW; 5],
        }
    }
}

/// The inputs of FLTINR1 or FLTINR2, from 0, each with the place of its byte.
fn inputs(register: usize) -> impl Iterator<Item = (usize, u32)> {
    (4 * register..5).zip([0, 8, 16, 24])
}

impl Faults {
    pub fn next_event(&self) -> Time {
        self.filters
            .iter()
            .map(|filter| filter.next_event)
            .min()
            .unwrap_or(NEVER)
    }

    /// The inputs that are active, a bit each, as in ISR and FLTxR.
    pub fn active(&self) -> u32 {
        (0..5)
            .map(|input| u32::from(self.filters[input].output) << input)
            .sum()
    }

    /// Returns the inputs that have just become active.
    pub fn advance(&mut self, now: Time) -> u32 {
        let before = self.active();
        for filter in &mut self.filters {
            filter.advance(now);
        }
        self.active() & !before
    }

    /// Sets the level of the source of input `number`, and says whether that changed.
    pub fn set_level(&mut self, now: Time, number: usize, level: bool) -> bool {
        let has_changed = std::mem::replace(&mut self.levels[number - 1], level) != level;
        self.condition(now, number - 1);
        has_changed
    }

    fn condition(&mut self, now: Time, input: usize) {
        let settings = self.settings[input];
        let is_active = bit(settings, ENABLE) && self.levels[input] == bit(settings, POLARITY);
        self.filters[input].set(now, is_active, field(settings, 3, 4));
    }

    pub fn read(&self, register: usize) -> u32 {
        inputs(register)
            .map(|(input, shift)| self.settings[input] << shift)
            .sum()
    }

    pub fn write(&mut self, now: Time, register: usize, value: u32) -> Result {
        only(value, [0x00FF_00FF, 0xFF][register])?;
        for (input, shift) in inputs(register) {
            let (old, new) = (self.settings[input], field(value, shift, 8));
            require(new == old || !bit(old, LOCK), "a fault input is locked")?;
            let is_changed = (new ^ old) & 0x7E != 0;
            require(
                !(is_changed && bit(new | old, ENABLE)),
                "an enabled fault input is changed",
            )?;
            let is_modelled = SOURCES[input] == Some(bit(new, SOURCE));
            require(
                is_modelled || !bit(new, ENABLE),
                "this source of a fault is not modelled",
            )?;
            self.settings[input] = new;
            self.condition(now, input);
        }
        Ok(())
    }
}
