//! Times the control interrupt, and shows that nothing holds it or a more urgent one back.
//!
//! That other one is the *guest*: an interrupt of a user's own, one level above the step.

use crate::chip::{ADC_IRQ, Result};
use std::fmt;

/// Any that the firmware does not use.
pub const GUEST_IRQ: u16 = 28;
pub const STEP: u16 = 16 + ADC_IRQ;
pub const GUEST: u16 = 16 + GUEST_IRQ;

/// The cycles that a request may wait before its entry begins. The step waits for the instruction
/// in progress or for the core to wake, and the guest may also meet the entry or the return of another handler.
const LONGEST_STEP_WAIT: u64 = 24;
const LONGEST_GUEST_WAIT: u64 = 48;
/// It has no factor in common with a step's cycles, so the guest comes on each of them.
const GUEST_PERIOD: u64 = 1_711;

#[derive(Clone, Copy, Default)]
pub struct Latency {
    /// The request of the step that is running, and the guest's cycles since then.
    step: Option<(u64, u64)>,
    /// The test has held a step up. Those behind it are late too, until one is on time.
    is_stalled: bool,
    is_late: bool,
    /// The firmware is within a line of its log.
    pub is_logging: bool,
    /// When the guest is next requested, and when its last run began and ended.
    guest_due: Option<u64>,
    guest_run: (u64, u64),
    /// The cycles of the running interrupt that were the step's, once its turn has begun.
    step_part: Option<u64>,
    /// The longest step, and the longest turn of the supervisor with the gate drivers enabled.
    longest: (u64, u64),
    step_wait: u64,
    guest_wait: u64,
    pub steps: u64,
    pub steps_while_logging: u64,
    pub guests_within_steps: u64,
}

impl Latency {
    /// The next step's time will not be the firmware's.
    pub fn stall(&mut self) {
        self.is_stalled = true;
    }

    pub fn invite_guest(&mut self, cycle: u64) {
        self.guest_due.get_or_insert(cycle + GUEST_PERIOD);
    }

    /// The cycle from which the guest's line is high.
    pub fn guest_due(&self) -> u64 {
        self.guest_due.unwrap_or(u64::MAX)
    }

    /// The core enters the step on this `cycle`, for a `request` on that one.
    pub fn enter_step(&mut self, cycle: u64, request: u64) -> Result {
        let (began, ended) = self.guest_run;
        let guest = ended.saturating_sub(began.max(request));
        let wait = cycle - request - guest;
        self.step = Some((request, guest));
        self.is_late = std::mem::take(&mut self.is_stalled) || self.is_late && wait > 0;
        if self.is_late {
            return Ok(());
        }
        self.steps_while_logging += u64::from(self.is_logging);
        self.step_wait = self.step_wait.max(wait);
        judge("the step", wait, LONGEST_STEP_WAIT)
    }

    pub fn is_in_step(&self) -> bool {
        self.step.is_some()
    }

    /// The step is done, and the supervisor's turn begins.
    pub fn begin_turn(&mut self, cycle: u64) {
        self.step_part = self.step.map(|(request, guest)| cycle - request - guest);
    }

    /// The interrupt's cycles from its request, unless the test held it up.
    pub fn leave_step(&mut self, cycle: u64, drivers_are_enabled: bool) -> Option<u64> {
        let (request, guest) = self.step.take()?;
        self.steps += 1;
        // A halt may begin within a step.
        self.is_late |= self.is_stalled;
        let (whole, step) = (cycle - request - guest, self.step_part.take());
        if let Some(step) = step.filter(|_| !self.is_late && drivers_are_enabled) {
            self.longest = (self.longest.0.max(step), self.longest.1.max(whole - step));
        }
        (!self.is_late).then_some(whole)
    }

    /// The cycles of the longest step and the longest turn. Any step may meet any turn.
    pub fn worst_case(&self) -> u64 {
        self.longest.0 + self.longest.1
    }

    pub fn enter_guest(&mut self, cycle: u64) -> Result {
        let wait = cycle - self.guest_due();
        self.guest_due = self.guest_due.map(|due| due + GUEST_PERIOD);
        self.guest_run.0 = cycle;
        self.guests_within_steps += u64::from(self.step.is_some());
        self.guest_wait = self.guest_wait.max(wait);
        judge("an interrupt above the step", wait, LONGEST_GUEST_WAIT)
    }

    pub fn leave_guest(&mut self, cycle: u64) {
        self.guest_run.1 = cycle;
        if let Some((_, guest)) = &mut self.step {
            *guest += cycle - self.guest_run.0;
        }
    }
}

fn judge(what: &str, wait: u64, longest: u64) -> Result {
    if wait > longest {
        return Err(format!("{what} was held back for {wait} cycles"));
    }
    Ok(())
}

impl fmt::Display for Latency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (step, turn) = self.longest;
        writeln!(
            f,
            "the longest step took {step} cycles, and the longest turn {turn}"
        )?;
        let (wait, count) = (self.step_wait, self.steps_while_logging);
        write!(
            f,
            "the step waited {wait} cycles at most, and came {count} times within a line of the log"
        )?;
        if self.guest_due.is_some() {
            let (wait, count) = (self.guest_wait, self.guests_within_steps);
            write!(
                f,
                "\nan interrupt above it waited {wait} cycles at most, and came {count} times within a step"
            )?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_may_be_late_only_behind_one_that_the_test_held_up() {
        let mut latency = Latency::default();
        latency.stall();
        for (request, entry) in [(0, 0), (1700, 4000)] {
            assert_eq!(latency.enter_step(entry, request), Ok(()));
            assert_eq!(latency.leave_step(entry + 1000, true), None);
        }
        assert_eq!(latency.enter_step(5100, 5100), Ok(()));
        assert_eq!(latency.leave_step(6100, true), Some(1000));
        assert!(latency.enter_step(6900, 6800).is_err());
    }

    #[test]
    fn the_worst_case_joins_a_step_and_a_turn_that_never_met() {
        let mut latency = Latency::default();
        for (request, step, turn, is_enabled) in [
            (0, 1400, 50, true),
            (1700, 900, 150, true),
            (3400, 100, 900, false),
        ] {
            latency.enter_step(request, request).unwrap();
            latency.begin_turn(request + step);
            latency.leave_step(request + step + turn, is_enabled);
        }
        assert_eq!(latency.worst_case(), 1550);
    }

    #[test]
    fn a_guest_is_timed_apart_from_the_step() {
        let mut latency = Latency::default();
        latency.invite_guest(0);
        latency.enter_step(1700, 1700).unwrap();
        assert_eq!(latency.enter_guest(GUEST_PERIOD + 2), Ok(()));
        latency.leave_guest(GUEST_PERIOD + 32);
        assert_eq!(latency.leave_step(2730, true), Some(1000));
        assert_eq!(latency.guests_within_steps, 1);
        assert!(latency.enter_guest(2 * GUEST_PERIOD + 100).is_err());
    }
}
