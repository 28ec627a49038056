//! A timing unit's dead-time generator and output stage (RM0440, 28.3.4 and 28.3.14).

use crate::chip::register::{CYCLE, NEVER, Result, Time, bit, field, require};

const DTEN: u32 = 8;
/// DTEN, and each output's POL, IDLES and FAULT.
pub const OUTR_MODELLED: u32 = 0x003A_013A;
/// FAULT1 and FAULT2.
pub const OUTR_FAULT_STATES: u32 = 0x0030_0030;
/// DTR, DTPRSC and DTF. Negative dead times and the locks are not modelled.
pub const DTR_MODELLED: u32 = 0x01FF_1DFF;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Idle,
    Run,
    Fault,
    /// As `Fault` on the pin, but still enabled in OENR: after a debugger's halt (28.3.25).
    Halted,
}

pub struct Outputs {
    pub outr: u32,
    /// The crossbar's output, once software has forced it.
    reference: Option<bool>,
    /// When the dead time in progress ends.
    pub next_event: Time,
    states: [State; 2],
}

impl Default for Outputs {
    fn default() -> Self {
        Self {
            outr: 0,
            reference: None,
            next_event: NEVER,
            states: [State::Idle; 2],
        }
    }
}

impl Outputs {
    /// The crossbar sets or resets output 1. `dtr` is the active dead-time register.
    pub fn drive(&mut self, now: Time, level: bool, dtr: u32) {
        if self.reference.replace(level) != Some(level) {
            let steps = field(dtr, if level { 0 } else { 16 }, 9);
            self.next_event = now + Time::from(steps) * ((CYCLE / 8) << field(dtr, 10, 3));
            self.advance(now);
        }
    }

    pub fn advance(&mut self, now: Time) {
        if now >= self.next_event {
            self.next_event = NEVER;
        }
    }

    pub fn enable(&mut self, output: usize) -> Result {
        require(
            bit(self.outr, DTEN),
            "outputs with no dead time are not modelled",
        )?;
        let is_forced = self.reference.is_some();
        require(
            is_forced,
            "with dead time, software must force a level before RUN",
        )?;
        self.states[output] = State::Run;
        Ok(())
    }

    pub fn disable(&mut self, output: usize) {
        self.states[output] = State::Idle;
    }

    pub fn is_enabled(&self, output: usize) -> bool {
        matches!(self.states[output], State::Run | State::Halted)
    }

    /// A fault is active.
    pub fn trip(&mut self) {
        self.protect(State::Fault);
    }

    /// A debugger has halted the core.
    pub fn halt(&mut self) {
        self.protect(State::Halted);
    }

    /// An output with no fault state goes on.
    fn protect(&mut self, state: State) {
        for output in 0..2 {
            if self.is_enabled(output) && field(self.settings(output), 4, 2) != 0 {
                self.states[output] = state;
            }
        }
    }

    fn settings(&self, output: usize) -> u32 {
        self.outr >> (16 * output)
    }

    /// The level of output 1 or 2, or `None` if it floats.
    pub fn level(&self, output: usize) -> Option<bool> {
        let settings = self.settings(output);
        let is_active = match (self.states[output], field(settings, 4, 2)) {
            (State::Run, _) => self.next_event == NEVER && self.reference == Some(output == 0),
            (State::Idle, _) => bit(settings, 3),
            (State::Fault | State::Halted, 0b11) => return None,
            (State::Fault | State::Halted, code) => code == 0b01,
        };
        Some(is_active != bit(settings, 1))
    }
}
