//! The watchdog (datasheet 4.7). It counts down twice a tick (RP2040-E1).

use super::clocks::CLOCK_HZ;
use super::register::{Result, Write, bit, ensure, field, not_modelled};

const ENABLE: u32 = 1 << 30;
const PAUSES: u32 = 7 << 24;

pub struct Watchdog {
    ctrl: u32,
    tick: u32,
    /// What the counter held on the cycle `since`.
    count: u32,
    since: u64,
    cycles_a_tick: u64,
    has_fired: bool,
}

impl Default for Watchdog {
    fn default() -> Self {
        Self {
            ctrl: PAUSES,
            tick: 1 << 9,
            count: 0,
            since: 0,
            cycles_a_tick: 1,
            has_fired: false,
        }
    }
}

impl Watchdog {
    /// The cycle on which it fires.
    pub fn deadline(&self) -> u64 {
        match self.ctrl & ENABLE {
            0 => u64::MAX,
            _ => self.since + u64::from(self.count / 2) * self.cycles_a_tick,
        }
    }

    /// Whether it counts, and goes on while a debugger holds core 0.
    pub fn is_armed(&self) -> bool {
        self.ctrl & ENABLE != 0 && !bit(self.ctrl, 25)
    }

    /// The watchdog after it has fired.
    pub fn fired() -> Self {
        Self {
            has_fired: true,
            ..Self::default()
        }
    }

    pub fn read(&self, offset: u32) -> Result<u32> {
        match offset {
            0x08 => Ok(self.has_fired.into()),
            _ => not_modelled(),
        }
    }

    pub fn write(&mut self, cycle: u64, reference_hz: f64, offset: u32, write: Write) -> Result {
        if self.ctrl & ENABLE != 0 {
            let ticks = (cycle - self.since) / self.cycles_a_tick;
            self.count = self.count.saturating_sub(2 * ticks as u32);
            self.since += ticks * self.cycles_a_tick;
        } else {
            self.since = cycle;
        }
        match offset {
            0x00 => write.store(&mut self.ctrl, ENABLE | PAUSES, 0xFF_FFFF)?,
            0x04 => self.count = write.strobes(0xFF_FFFF)?,
            0x2C => write.store(&mut self.tick, 0x3FF, 0xF_FC00)?,
            _ => return not_modelled(),
        }
        let divisor = field(self.tick, 0, 9);
        self.cycles_a_tick = (CLOCK_HZ * f64::from(divisor) / reference_hz).round() as u64;
        let ticks = bit(self.tick, 9) && divisor > 0;
        ensure(
            ticks || self.ctrl & ENABLE == 0,
            || "the watchdog has no tick",
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_load_of_2000_lasts_a_millisecond() {
        let mut watchdog = Watchdog::default();
        for (offset, value) in [(0x2C, 0x200 | 12), (0x04, 2000), (0x00, ENABLE)] {
            watchdog
                .write(7, 12e6, offset, Write::plain(value))
                .unwrap();
        }
        assert_eq!(watchdog.deadline(), 7 + (CLOCK_HZ / 1e3) as u64);
    }
}
