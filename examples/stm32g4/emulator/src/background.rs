//! Shows that the idle loop never starves: whenever the gate drivers are enabled, it is asked for
//! the status again and again, and must log it in time.

use crate::chip::Result;
use std::fmt;

/// In `REQUEST`, this asks for the status.
pub const LOG_THE_STATUS: u32 = 9;
/// What `README.md` promises.
const DEADLINE: f64 = 1e-3;
/// It is no multiple of a step, so that the errand meets every kind of step.
const INTERVAL: f64 = 1.513e-3;

#[derive(Clone, Copy, Default)]
pub struct Background {
    asked_at: f64,
    /// While the answer is due, whether a line has begun since the firmware took the request.
    waiting: Option<bool>,
    pub answers: u64,
    slowest: f64,
}

impl Background {
    /// Whether to ask `now`. The answer must come before the scenario's `next_event`, which may be
    /// a request of its own.
    pub fn ask(&mut self, now: f64, next_event: f64) -> bool {
        let is_due = self.waiting.is_none() && now >= self.asked_at + INTERVAL;
        let asks = is_due && now + DEADLINE < next_event;
        if asks {
            (self.asked_at, self.waiting) = (now, Some(false));
        }
        asks
    }

    /// The firmware has yet to take the request, so no line so far is the answer.
    pub fn still_pending(&mut self) {
        self.waiting = self.waiting.map(|_| false);
    }

    pub fn line_begins(&mut self) {
        self.waiting = self.waiting.map(|_| true);
    }

    pub fn line_ends(&mut self, now: f64) {
        if self.waiting.take_if(|has_begun| *has_begun).is_some() {
            self.answers += 1;
            self.slowest = self.slowest.max(now - self.asked_at);
        }
    }

    /// The drivers are disabled, so the idle loop may have longer things to do.
    pub fn excuse(&mut self) {
        self.waiting = None;
    }

    pub fn judge(&self, now: f64) -> Result {
        if self.waiting.is_some() && now > self.asked_at + DEADLINE {
            return Err("the idle loop is starved: a request for the status has no answer".into());
        }
        Ok(())
    }
}

impl fmt::Display for Background {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (count, slowest) = (self.answers, self.slowest * 1e6);
        write!(
            f,
            "the idle loop answered {count} requests, each within {slowest:.0} µs"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_line_that_follows_the_request_answers_it() {
        let mut background = Background::default();
        assert!(!background.ask(2e-3, 2.9e-3));
        assert!(background.ask(2e-3, 1.0));
        background.line_begins();
        background.still_pending();
        background.line_ends(2.1e-3);
        assert_eq!(background.judge(2.9e-3), Ok(()));
        assert!(background.judge(3.1e-3).unwrap_err().contains("starved"));
        background.line_begins();
        background.line_ends(2.3e-3);
        assert_eq!((background.judge(3.1e-3), background.answers), (Ok(()), 1));
    }
}
