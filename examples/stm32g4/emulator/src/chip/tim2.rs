//! The 32-bit timer, counting freely from its reset values.

use super::register::{CYCLE, Result, Time, not_modelled, only, require};

#[derive(Default)]
pub struct Tim2 {
    /// When the counter was 0, once it runs.
    origin: Option<Time>,
}

impl Tim2 {
    /// The counter stands still for `duration`, in which it is not read.
    pub fn pause(&mut self, duration: Time) {
        self.origin = self.origin.map(|origin| origin + duration);
    }

    pub fn read(&self, now: Time, offset: u32) -> Result<u32> {
        match offset {
            0x24 => Ok(self
                .origin
                .map_or(0, |origin| ((now - origin) / CYCLE) as u32)),
            _ => not_modelled(),
        }
    }

    pub fn write(&mut self, now: Time, offset: u32, value: u32) -> Result {
        require(
            self.origin.is_none(),
            "changing a running TIM2 is not modelled",
        )?;
        match offset {
            0x00 => self.origin = (only(value, 1)? == 1).then_some(now),
            _ => return not_modelled(),
        }
        Ok(())
    }
}
