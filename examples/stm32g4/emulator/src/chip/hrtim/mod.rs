//! The high-resolution timer (RM0440, chapter 28): the timing units, the fault inputs, the system
//! fault, external events 6 to 10, and ADC trigger 2. The master timer only starts the others.

mod faults;
mod filter;
mod output;
#[cfg(test)]
mod tests;
mod unit;

pub use unit::Unit;

use super::register::{CYCLE, NEVER, Result, Time, bit, field, not_modelled, only, require};
use faults::Faults;
use filter::Filter;

const COMMON: u32 = 0x380;
/// In MCR, the enable bit of timer A.
const TACEN: u32 = 17;
/// In ADC2R, timer F's compare 2.
const ADC2TFC2: u32 = 11;
const SYSFLT_FLAG: u32 = 1 << 5;
const DLLRDY: u32 = 16;
/// The fastest periodic calibration, which bounds the time of one.
const CALIBRATION: Time = 2048 * CYCLE;

pub struct Hrtim {
    now: Time,
    pub units: [Unit; 6],
    held_updates: u32,
    flags: u32,
    dll_ready: Time,
    recalibrates: bool,
    faults: Faults,
    adc2r: u32,
    /// ADC trigger 2 has pulsed, and the ADC has yet to take that.
    pub triggers_adc: bool,
    system_fault: bool,
    eecr2: u32,
    eecr3: u32,
    /// External events 6 to 10.
    events: [Filter; 5],
    /// The first event after `now`. Every change sets it anew.
    pub next_event: Time,
}

impl Default for Hrtim {
    fn default() -> Self {
        Self {
            now: 0,
            units: Default::default(),
            held_updates: 0,
            flags: 0,
            dll_ready: NEVER,
            recalibrates: false,
            faults: Faults::default(),
            adc2r: 0,
            triggers_adc: false,
            system_fault: false,
            eecr2: 0,
            eecr3: 0,
            events: [Filter::LOW; 5],
            next_event: NEVER,
        }
    }
}

impl Hrtim {
    fn schedule(&mut self) {
        let units = self.units.iter().map(|unit| unit.next_event(self.now));
        let filters = self
            .events
            .iter()
            .map(|f| f.next_event)
            .chain([self.faults.next_event()]);
        self.next_event = units.chain(filters).min().unwrap_or(NEVER);
    }

    /// Moves to `now`, which is not after [`Self::next_event`] was before any input changed.
    pub fn advance(&mut self, now: Time) -> Result {
        let is_new = std::mem::replace(&mut self.now, now) != now;
        if now < self.next_event {
            return Ok(());
        }
        (0..5).for_each(|event| self.settle_event(event, now));
        let faults = self.faults.advance(now);
        if faults != 0 {
            self.flags |= faults;
            self.trip();
        }
        if is_new {
            self.step_units()?;
        }
        self.schedule();
        Ok(())
    }

    fn step_units(&mut self) -> Result {
        let mut leader_tick = None;
        for (index, unit) in (0..).zip(&mut self.units) {
            let is_held = bit(self.held_updates, index + 1);
            let matches = unit.step(self.now, is_held)?;
            self.triggers_adc |= index == 5 && matches[1] && bit(self.adc2r, ADC2TFC2);
            if matches[0] && index == 0 {
                leader_tick = Some(unit.tick());
            } else if let Some(tick) = leader_tick.filter(|_| unit.follows_timer_a()) {
                require(
                    tick == unit.tick(),
                    "a reset passes between unequal prescalers",
                )?;
                unit.restart(self.now, is_held);
            }
        }
        Ok(())
    }

    fn trip(&mut self) {
        for unit in &mut self.units {
            if self.system_fault || self.faults.active() & unit.fault_inputs() != 0 {
                unit.outputs.trip();
            }
        }
    }

    /// Sets the system fault, which needs no enabling and has no filter.
    pub fn set_system_fault(&mut self, active: bool) {
        self.system_fault = active;
        if active {
            self.flags |= SYSFLT_FLAG;
            self.trip();
        }
    }

    /// The core halts with DBG_HRTIM_STOP set. That the counters pause too is not modelled.
    pub fn halt(&mut self) {
        self.units.iter_mut().for_each(|unit| unit.outputs.halt());
    }

    /// Sets the level of the pin or the comparator on fault input `number`.
    pub fn set_fault(&mut self, number: usize, level: bool) {
        if self.faults.set_level(self.now, number, level) {
            self.schedule();
        }
    }

    /// The pin of external event `number`, 6 to 10, took `level` at `time`, since the last advance.
    pub fn set_event_pin(&mut self, time: Time, number: usize, level: bool) {
        let event = number - 6;
        self.settle_event(event, time);
        self.events[event].set(time, level, field(self.eecr3, 6 * event as u32, 4));
        self.next_event = self.next_event.min(self.events[event].next_event);
    }

    fn settle_event(&mut self, event: usize, now: Time) {
        let Some(time) = self.events[event].advance(now) else {
            return;
        };
        let (level, settings) = (self.events[event].output, self.eecr2 >> (6 * event));
        let is_sensed = match field(settings, 3, 2) {
            // A capture takes the edge into the active level.
            0b00 => level != bit(settings, 2),
            edges => bit(edges, u32::from(!level)),
        };
        for (unit, index) in self.units.iter_mut().zip(1..).filter(|_| is_sensed) {
            unit.external_event(time, event as u32 + 5, bit(self.held_updates, index));
        }
    }

    fn running(&self) -> u32 {
        (0..6)
            .map(|i| u32::from(self.units[i].origin().is_some()) << i)
            .sum()
    }

    pub fn read(&self, offset: u32) -> Result<u32> {
        Ok(match (offset, offset.wrapping_sub(COMMON)) {
            (0x00, _) => self.running() << TACEN,
            (0x80..COMMON, _) => {
                self.units[offset as usize / 0x80 - 1].read(self.now, offset % 0x80)?
            }
            (_, 0x08) => self.flags | u32::from(self.now >= self.dll_ready) << DLLRDY,
            (_, 0x14) => (0..12)
                .map(|i| u32::from(self.units[i / 2].outputs.is_enabled(i % 2)) << i)
                .sum(),
            (_, 0x34) => self.eecr2,
            (_, 0x38) => self.eecr3,
            (_, 0x50) => self.faults.read(0),
            (_, 0x54) => self.faults.read(1),
            _ => return not_modelled(),
        })
    }

    pub fn write(&mut self, hz: f64, offset: u32, value: u32) -> Result {
        match offset {
            0x00 => {
                only(value, 0x3F << TACEN)?;
                require(
                    self.now >= self.dll_ready,
                    "a counter starts before the DLL is ready",
                )?;
                require(self.recalibrates, "CALEN is clear, so the DLL would drift")?;
                for (index, unit) in (0..).zip(&mut self.units) {
                    unit.run(self.now, bit(value, TACEN + index))?;
                }
            }
            0xD4 => return Err("timer A's reset sources are not modelled".into()),
            0x80..COMMON => {
                self.units[offset as usize / 0x80 - 1].write(self.now, offset % 0x80, value)?
            }
            COMMON.. => self.write_common(hz, offset - COMMON, value)?,
            _ => return not_modelled(),
        }
        self.schedule();
        Ok(())
    }

    fn write_common(&mut self, hz: f64, offset: u32, value: u32) -> Result {
        let outputs = (0..12).filter(|&i| bit(value, i as u32));
        match offset {
            0x00 => self.held_updates = only(value, 0x7F)?,
            0x04 => {
                only(value, 0x7E)?;
                require(
                    value & self.held_updates == 0,
                    "forcing a held update is not modelled",
                )?;
                require(
                    (value >> 1) & self.running() == 0,
                    "nor is forcing one in mid-period",
                )?;
                for index in (0..6).filter(|&index| bit(value, index + 1)) {
                    self.units[index as usize].update();
                }
            }
            0x0C => self.flags &= !only(value, 0x7F)?,
            0x14 => {
                only(value, 0xFFF)?;
                for i in outputs {
                    self.units[i / 2].outputs.enable(i % 2)?;
                }
                self.trip();
            }
            0x18 => {
                only(value, 0xFFF)?;
                outputs.for_each(|i| self.units[i / 2].outputs.disable(i % 2));
            }
            0x34 | 0x38 => {
                require(
                    self.running() == 0,
                    "an event is configured while a counter runs",
                )?;
                match offset {
                    // Polarity and sensitivity. The source stays the pin.
                    0x34 => self.eecr2 = only(value, 0x1C71_C71C)?,
                    _ => self.eecr3 = only(value, 0x0F3C_F3CF)?,
                }
            }
            0x4C => {
                require(
                    only(value, 0xF)? & 0b11 != 0b11,
                    "CAL and CALEN are set together",
                )?;
                require(
                    (100e6..=170e6).contains(&hz),
                    "the DLL cannot lock at this clock",
                )?;
                if bit(value, 0) {
                    self.dll_ready = self.now + CALIBRATION;
                }
                self.recalibrates = bit(value, 1);
            }
            0x40 => self.adc2r = only(value, 1 << ADC2TFC2)?,
            0x50 => self.faults.write(self.now, 0, value)?,
            0x54 => self.faults.write(self.now, 1, value)?,
            _ => return not_modelled(),
        }
        Ok(())
    }
}
