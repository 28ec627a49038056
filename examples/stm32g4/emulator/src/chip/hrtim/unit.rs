//! One of the timing units A to F, counting up continuously (RM0440, 28.3.4 and 28.3.11).

use super::output::{DTR_MODELLED, OUTR_FAULT_STATES, OUTR_MODELLED, Outputs};
use crate::chip::register::{CYCLE, NEVER, Result, Time, bit, field, not_modelled, only, require};

const CONT: u32 = 3;
const RSTU: u32 = 18;
const PREEN: u32 = 27;
const FLTLCK: u32 = 31;
const FAULT_INPUTS: u32 = 0x1F;

const UPD_FLAG: u32 = 1 << 6;
const CPT1_FLAG: u32 = 1 << 7;
const RST_FLAG: u32 = 1 << 13;

/// In the set and reset registers, the four compares follow this bit.
const FIRST_COMPARE: u32 = 3;
/// In the reset register of units B to F.
const TIMACMP1: u32 = 19;
/// In every reset register, external event 1.
const FIRST_RESET_EVENT: u32 = 9;
/// In a capture control register, external event 1.
const FIRST_EVENT: u32 = 2;

/// In EEFxR2: event 6 is blanked from the counter's reset to compare 2 (28.3.9).
const EE6_BLANKED: u32 = 0b0010 << 1;

/// The register's description (28.5.17) is stricter than table 232.
const MAX_PERIOD: u32 = 0xFFDF;

/// The registers that have a preload copy.
#[derive(Clone, Copy, Default)]
pub struct Registers {
    pub period: u32,
    pub compares: [u32; 4],
    pub set: u32,
    pub reset: u32,
    dead_time: u32,
    counter_reset: u32,
}

#[derive(Clone, Copy)]
enum Counter {
    Stopped(u32),
    /// The counter was 0 at this time.
    Running(Time),
}

pub struct Unit {
    cr: u32,
    flags: u32,
    counter: Counter,
    preload: Registers,
    pub active: Registers,
    captures: [u32; 2],
    capture_sources: [u32; 2],
    eefr2: u32,
    fltr: u32,
    last_crossbar_event: Option<Time>,
    pub outputs: Outputs,
}

impl Default for Unit {
    fn default() -> Self {
        let registers = Registers {
            period: MAX_PERIOD,
            ..Registers::default()
        };
        Self {
            cr: 0,
            flags: 0,
            counter: Counter::Stopped(0),
            preload: registers,
            active: registers,
            captures: [0; 2],
            capture_sources: [0; 2],
            eefr2: 0,
            fltr: 0,
            last_crossbar_event: None,
            outputs: Outputs::default(),
        }
    }
}

impl Unit {
    pub fn tick(&self) -> Time {
        1 << field(self.cr, 0, 3)
    }

    /// When the counter was last 0, if it runs.
    pub fn origin(&self) -> Option<Time> {
        match self.counter {
            Counter::Running(origin) => Some(origin),
            Counter::Stopped(_) => None,
        }
    }

    /// The count as software and the capture unit see it: in whole cycles.
    fn count(&self, time: Time) -> u32 {
        match self.counter {
            Counter::Running(origin) => ((time - origin) / CYCLE * CYCLE / self.tick()) as u32,
            Counter::Stopped(count) => count,
        }
    }

    /// The fault inputs that it obeys, a bit each.
    pub fn fault_inputs(&self) -> u32 {
        self.fltr & FAULT_INPUTS
    }

    pub fn follows_timer_a(&self) -> bool {
        self.origin().is_some() && bit(self.active.counter_reset, TIMACMP1)
    }

    pub fn run(&mut self, now: Time, run: bool) -> Result {
        match (self.counter, run) {
            (Counter::Stopped(count), true) => {
                require(bit(self.cr, CONT), "single-shot mode is not modelled")?;
                require(
                    count < self.active.period,
                    "the counter starts above its period",
                )?;
                self.check_count(self.active.period)?;
                self.counter = Counter::Running(now - Time::from(count) * self.tick());
            }
            (Counter::Running(_), false) => self.counter = Counter::Stopped(self.count(now)),
            _ => {}
        }
        Ok(())
    }

    /// The first event after `now`.
    pub fn next_event(&self, now: Time) -> Time {
        let counted = self.origin().map_or(NEVER, |origin| {
            let counts = self.active.compares.into_iter().chain([self.active.period]);
            let times = counts.map(|count| origin + Time::from(count) * self.tick());
            times.filter(|&time| time > now).min().unwrap_or(NEVER)
        });
        counted.min(self.outputs.next_event)
    }

    /// Does what is due at exactly `now`. Returns which compares matched.
    pub fn step(&mut self, now: Time, updates_held: bool) -> Result<[bool; 4]> {
        self.outputs.advance(now);
        let Some(origin) = self.origin() else {
            return Ok([false; 4]);
        };
        let tick = self.tick();
        let is_now = |count: u32| count != 0 && origin + Time::from(count) * tick == now;
        let matches = self.active.compares.map(is_now);
        for compare in (0..4).filter(|&compare| matches[compare as usize]) {
            // The manual does not say how a compare and an update this close are ordered.
            let left = Time::from(self.active.period - self.active.compares[compare as usize]);
            require(
                left * tick >= 3 * CYCLE,
                "a compare is less than three cycles before the roll-over",
            )?;
            self.flags |= 1 << compare;
            self.crossbar(now, FIRST_COMPARE + compare)?;
        }
        if is_now(self.active.period) {
            self.restart(now, updates_held);
        }
        Ok(matches)
    }

    fn crossbar(&mut self, now: Time, source: u32) -> Result {
        let (set, reset) = (bit(self.active.set, source), bit(self.active.reset, source));
        if !set && !reset {
            return Ok(());
        }
        require(set != reset, "toggling an output is not modelled")?;
        let last = self.last_crossbar_event.replace(now);
        let is_clear = last.is_none_or(|last| now - last >= 3 * CYCLE);
        require(
            is_clear,
            "two output events are less than three cycles apart",
        )?;
        self.outputs.drive(now, set, self.active.dead_time);
        Ok(())
    }

    /// The counter rolls over, or is reset.
    pub fn restart(&mut self, now: Time, updates_held: bool) {
        self.counter = Counter::Running(now);
        self.flags |= RST_FLAG;
        if bit(self.cr, RSTU) && !updates_held {
            self.update();
        }
    }

    pub fn update(&mut self) {
        self.active = self.preload;
        self.flags |= UPD_FLAG;
    }

    /// External event `index + 1` happened at `time`, since the counter's last restart.
    pub fn external_event(&mut self, time: Time, index: u32, updates_held: bool) {
        let is_blanked = |origin| time < origin + Time::from(self.active.compares[1]) * self.tick();
        if index == 5 && self.eefr2 == EE6_BLANKED && self.origin().is_some_and(is_blanked) {
            return;
        }
        for capture in 0..2 {
            if self.origin().is_some() && bit(self.capture_sources[capture], FIRST_EVENT + index) {
                self.captures[capture] = self.count(time);
                self.flags |= CPT1_FLAG << capture;
            }
        }
        if self.origin().is_some() && bit(self.active.counter_reset, FIRST_RESET_EVENT + index) {
            self.restart(time, updates_held);
        }
    }

    /// Table 232: from three cycles, to one cycle below the top.
    fn check_count(&self, value: u32) -> Result<u32> {
        let cycle = (CYCLE / self.tick()) as u32;
        let range = 3 * cycle..=0xFFFF - cycle;
        if range.contains(&value) {
            Ok(value)
        } else {
            Err(format!(
                "{value:#x} is outside the range {range:#x?} of this prescaler"
            ))
        }
    }

    pub fn read(&self, now: Time, offset: u32) -> Result<u32> {
        Ok(match offset {
            0x00 => self.cr,
            0x04 => self.flags,
            0x10 => self.count(now),
            0x14 => self.preload.period,
            0x30 => self.captures[0],
            0x34 => self.captures[1],
            0x3C => self.preload.set,
            0x40 => self.preload.reset,
            0x68 => self.fltr,
            _ => return not_modelled(),
        })
    }

    pub fn write(&mut self, now: Time, offset: u32, value: u32) -> Result {
        let is_stopped = self.origin().is_none();
        match offset {
            0x00 => {
                only(value, 0b111 | 1 << CONT | 1 << RSTU | 1 << PREEN)?;
                require(field(value, 0, 3) < 5, "low resolution is not modelled")?;
                require(
                    is_stopped,
                    "the mode or prescaler is changed while the counter runs",
                )?;
                self.cr = value;
            }
            0x08 => self.flags &= !only(value, 0x7FDF)?,
            0x10 => {
                require(is_stopped, "writing a running counter is not modelled")?;
                self.counter = Counter::Stopped(only(value, 0xFFFF)?);
            }
            0x14 => {
                self.preload.period = self.check_count(value)?;
                require(value <= MAX_PERIOD, "the period is above 0xFFDF")?;
            }
            0x1C => self.preload.compares[0] = self.check_count(value)?,
            0x24..=0x2C => {
                self.preload.compares[offset as usize / 4 - 8] = self.check_count(value)?
            }
            0x38 => self.preload.dead_time = only(value, DTR_MODELLED)?,
            0x3C => self.preload.set = self.force(now, value, true)?,
            0x40 => self.preload.reset = self.force(now, value, false)?,
            0x50 => {
                require(
                    is_stopped,
                    "an event's filter is changed while the counter runs",
                )?;
                self.eefr2 = only(value, EE6_BLANKED)?;
            }
            0x54 => {
                self.preload.counter_reset =
                    only(value, 1 << TIMACMP1 | 0x1F << (FIRST_RESET_EVENT + 5))?
            }
            // Only external events 6 to 10 are modelled.
            0x5C | 0x60 => self.capture_sources[offset as usize / 4 - 0x17] = only(value, 0xF80)?,
            0x64 => {
                require(
                    is_stopped,
                    "the outputs are configured while the counter runs",
                )?;
                let changes_fault = (value ^ self.outputs.outr) & OUTR_FAULT_STATES != 0;
                let is_allowed = !changes_fault || self.fault_inputs() == 0;
                require(
                    is_allowed,
                    "a fault state is changed after its input is enabled",
                )?;
                self.outputs.outr = only(value, OUTR_MODELLED)?;
            }
            0x68 => {
                require(!bit(self.fltr, FLTLCK), "the fault sources are locked")?;
                self.fltr = only(value, FAULT_INPUTS | 1 << FLTLCK)?;
            }
            _ => return not_modelled(),
        }
        if !bit(self.cr, PREEN) {
            let is_passed = !is_stopped && self.preload.period <= self.count(now);
            require(!is_passed, "the counter is already above its new period")?;
            self.active = self.preload;
        }
        Ok(())
    }

    /// Acts on SST or SRT, which are not preloaded, and returns the other sources.
    fn force(&mut self, now: Time, value: u32, level: bool) -> Result<u32> {
        only(value, 0b1111 << FIRST_COMPARE | 1)?;
        if bit(value, 0) {
            self.outputs.drive(now, level, self.active.dead_time);
        }
        Ok(value & !1)
    }
}
