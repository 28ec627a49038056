//! The means of the measurements and of the crossing, at one command.

use crate::hal::{Reading, TURN_SHIFT};
use crate::num::Real;

/// The most that one capture moves the place at which the next is looked for, and how far from that
/// place one still counts: a 32nd and a 16th of a turn.
const MAX_PULL: i32 = 1 << 12;
const WINDOW: i32 = 1 << 13;
/// A step may see no crossing, but at least one in this many must.
const SPARSEST: i32 = 8;

/// Means over 2^`shift` steps.
#[derive(Clone, Copy, Debug)]
pub struct Means {
    /// Of both voltages and the current: per unit, times 2¹⁶.
    pub sums: [i32; 3],
    pub shift: u32,
    /// The phase of the crossing after leg A's rise, less the config's delay, if it was steady.
    pub crossing: Option<i32>,
    /// The phase of one tick.
    tick: i32,
}

impl Means {
    pub const NONE: Self = Self {
        sums: [0; 3],
        shift: 0,
        crossing: None,
        tick: 0,
    };

    /// Both voltages and the current.
    pub fn values<R: Real>(&self) -> [R; 3] {
        self.sums.map(|sum| R::from_q16(sum >> self.shift))
    }

    /// What rounding may do to the difference of two crossings, in radians: a tick of each
    /// command, and of each capture.
    pub fn resolution<R: Real>(&self) -> R {
        R::from_phase(3 * self.tick)
    }

    /// The current per unit, times 2¹⁶.
    pub const fn current(&self) -> i32 {
        self.sums[2] >> self.shift
    }
}

#[derive(Clone, Debug)]
pub struct Meter {
    period: i32,
    /// 2³² over the period.
    turn_per_tick: i32,
    sums: [i32; 3],
    /// Where the captures gather, so that wild ones can be left out.
    place: Option<i32>,
    captures: i32,
    /// The captures that were near that place, and the sum of their distances from it.
    near: i32,
    distances: i32,
}

impl Meter {
    /// For a period in ticks.
    pub const fn new(period: u32) -> Self {
        Self {
            period: period as i32,
            turn_per_tick: match u32::MAX.checked_div(period) {
                Some(turn) => turn as i32,
                None => 0,
            },
            sums: [0; 3],
            place: None,
            captures: 0,
            near: 0,
            distances: 0,
        }
    }

    /// A time in ticks as a phase, within a half turn either way.
    #[inline(always)]
    pub const fn phase(&self, ticks: i32) -> i32 {
        ticks.wrapping_mul(self.turn_per_tick) >> TURN_SHIFT
    }

    /// The phase of a capture, if there is one that can be a time in a period.
    #[inline(always)]
    pub fn crossing(&self, reading: Reading, delay: i32) -> Option<i32> {
        let Reading::Captured(capture) = reading else {
            return None;
        };
        let ticks = capture.crossing();
        (-self.period..=self.period)
            .contains(&ticks)
            .then(|| self.phase(ticks - delay))
    }

    /// Looks for the crossing while the tank settles.
    #[inline(always)]
    pub fn seek(&mut self, crossing: Option<i32>) {
        if let Some(crossing) = crossing {
            let place = self.place.unwrap_or(crossing);
            let pull = (wrapped(crossing - place) / 2).clamp(-MAX_PULL, MAX_PULL);
            self.place = Some(wrapped(place + pull));
        }
    }

    #[inline(always)]
    pub fn add(&mut self, values: [i32; 3], crossing: Option<i32>) {
        for (sum, value) in self.sums.iter_mut().zip(values) {
            *sum = sum.wrapping_add(value);
        }
        if let (Some(crossing), Some(place)) = (crossing, self.place) {
            let distance = wrapped(crossing - place);
            self.captures += 1;
            if distance.abs() <= WINDOW {
                (self.near, self.distances) = (self.near + 1, self.distances + distance);
            }
        }
    }

    /// After 2^`shift` calls of [`add`](Self::add).
    pub fn means(&self, shift: u32) -> Means {
        let steady = self.near > 0 && 2 * self.near > self.captures;
        let crossing = match self.place {
            Some(place) if steady && self.near * SPARSEST >= 1 << shift => {
                Some(wrapped(place + self.distances / self.near))
            }
            _ => None,
        };
        Means {
            sums: self.sums,
            shift,
            crossing,
            tick: self.phase(1),
        }
    }
}

/// The same phase, within a half turn either way.
#[inline(always)]
pub const fn wrapped(phase: i32) -> i32 {
    phase << TURN_SHIFT >> TURN_SHIFT
}
