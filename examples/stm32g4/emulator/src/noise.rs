//! What a real board adds to the signals of the tank current.

use crate::chip::{CYCLE, Time};

/// With no current, the crossing's comparator changes its mind this often: every 200 ns.
const CHATTER: Time = 34 * CYCLE;
/// Each switch that opens drives the tank's comparators to a rail for 35 ns. Edges within 100 ns
/// make one spike.
const SPIKE: Time = 6 * CYCLE;
const SPIKE_SPACING: Time = 17 * CYCLE;

#[derive(Default)]
pub struct Noise {
    is_chattering: bool,
    spike_began: Time,
    spike_is_positive: bool,
}

impl Noise {
    pub fn switch_opens(&mut self, now: Time) {
        if now >= self.spike_began + SPIKE_SPACING {
            self.spike_began = now + 1;
            self.spike_is_positive ^= true;
        }
    }

    /// What is added to the tank's signal, as a fraction of VREF+.
    pub fn spike(&self, now: Time) -> f64 {
        if !(self.spike_began..self.spike_began + SPIKE).contains(&now) {
            0.0
        } else if self.spike_is_positive {
            1.0
        } else {
            -1.0
        }
    }

    /// The level of the crossing's comparator while the tank `is_still`, and as that ends.
    pub fn chatter(&mut self, now: Time, is_still: bool) -> Option<bool> {
        let was_still = std::mem::replace(&mut self.is_chattering, is_still);
        (is_still || was_still).then_some(is_still && now / CHATTER % 2 == 1)
    }

    pub fn next_event(&self, now: Time) -> Time {
        let chatter = self
            .is_chattering
            .then(|| (now + 1).next_multiple_of(CHATTER));
        let spike = [self.spike_began, self.spike_began + SPIKE];
        let events = spike.into_iter().chain(chatter);
        events.filter(|&time| time > now).min().unwrap_or(Time::MAX)
    }
}
