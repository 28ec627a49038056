//! The basic timer, as a periodic trigger (RM0440, chapter 32).

use super::register::{CYCLE, NEVER, Result, Time, not_modelled, only, require};

pub struct Tim6 {
    reload: u32,
    triggers_on_update: bool,
    /// Whether the counter is at 0, while it is stopped.
    is_rewound: bool,
    pub next_update: Time,
}

impl Default for Tim6 {
    fn default() -> Self {
        Self {
            reload: 0xFFFF,
            triggers_on_update: false,
            is_rewound: true,
            next_update: NEVER,
        }
    }
}

impl Tim6 {
    fn period(&self) -> Time {
        Time::from(self.reload + 1) * CYCLE
    }

    /// Whether TRGO pulses at `now`.
    pub fn advance(&mut self, now: Time) -> bool {
        let is_due = now >= self.next_update;
        if is_due {
            self.next_update += self.period();
        }
        is_due && self.triggers_on_update
    }

    pub fn write(&mut self, now: Time, offset: u32, value: u32) -> Result {
        require(
            self.next_update == NEVER || (offset, value) == (0, 0),
            "changing a running TIM6 is not modelled",
        )?;
        match offset {
            0x00 if only(value, 1)? == 1 => {
                let is_rewound = std::mem::take(&mut self.is_rewound);
                require(is_rewound, "a start in mid-count is not modelled")?;
                self.next_update = now + self.period();
            }
            0x00 => self.next_update = NEVER,
            0x04 => self.triggers_on_update = only(value, 0b010 << 4)? != 0,
            0x24 => self.is_rewound = only(value, 0)? == 0,
            0x2C => {
                require(value != 0, "the counter is blocked while ARR is 0")?;
                self.reload = only(value, 0xFFFF)?;
            }
            _ => return not_modelled(),
        }
        Ok(())
    }
}
