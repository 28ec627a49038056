//! The means of the measurements and of the crossing, at one command.

use super::capacitor::Capacitor;
use crate::hal::{Reading, TURN_SHIFT};
use crate::num::Real;

/// The most that one capture moves the place at which the next is looked for, and how far from that
/// place one still counts: a 32nd and a 16th of a turn.
const MAX_PULL: i32 = 1 << 12;
const WINDOW: i32 = 1 << 13;
/// A step may see no crossing, but at least one in this many must.
const SPARSEST: i32 = 8;
/// The mean weight of a step.
pub const WEIGHT_BITS: u32 = 10;
pub const FLAT: i32 = 1 << WEIGHT_BITS;
/// The crossings' weights lose so many bits, so that their sum fits.
const COARSE: u32 = 4;

/// The weight of one `step` of 2^`shift` in a triangle.
#[inline(always)]
pub fn triangle(step: u32, shift: u32) -> i32 {
    if shift == 0 {
        return FLAT;
    }
    (step.min((1 << shift) - step) << (WEIGHT_BITS + 2) >> shift) as i32
}

/// Means over 2^`shift` steps.
#[derive(Clone, Copy, Debug)]
pub struct Means {
    /// Of both voltages and the current: per unit, times 2¹⁶.
    pub sums: [i32; 3],
    pub shift: u32,
    /// What the config's capacitor took before the current's sensor, per unit times 2¹⁶.
    pub charging: i32,
    /// The phase of the crossing after leg A's rise, less the config's delay, if it was steady.
    pub crossing: Option<i32>,
    /// The phase of one tick.
    tick: i32,
}

impl Means {
    pub const NONE: Self = Self {
        sums: [0; 3],
        shift: 0,
        charging: 0,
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
    /// The weighted sum of the output voltage's rises.
    rises: i32,
    /// Where the captures gather, so that wild ones can be left out.
    place: Option<i32>,
    captures: i32,
    /// The captures that were near that place, their weights, and their weighted distances from it.
    near: i32,
    weights: i32,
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
            rises: 0,
            place: None,
            captures: 0,
            near: 0,
            weights: 0,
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

    /// Takes in a step. All that it has gets one `weight`, so that the means belong together.
    #[inline(always)]
    pub fn add(&mut self, values: [i32; 3], rise: i32, crossing: Option<i32>, weight: i32) {
        for (sum, value) in self.sums.iter_mut().zip(values) {
            *sum = sum.wrapping_add(weighted(value, weight));
        }
        self.rises = self.rises.wrapping_add(rise * weight);
        if let (Some(crossing), Some(place)) = (crossing, self.place) {
            let distance = wrapped(crossing - place);
            self.captures += 1;
            if distance.abs() <= WINDOW {
                self.near += 1;
                self.weights += weight >> COARSE;
                self.distances += distance * (weight >> COARSE);
            }
        }
    }

    /// After 2^`shift` calls of [`add`](Self::add).
    pub fn means<R: Real>(&self, shift: u32, capacitor: Option<&Capacitor<R>>) -> Means {
        let steady = self.weights > 0 && 2 * self.near > self.captures;
        let crossing = match self.place {
            Some(place) if steady && self.near * SPARSEST >= 1 << shift => {
                Some(wrapped(place + self.distances / self.weights))
            }
            _ => None,
        };
        Means {
            sums: self.sums,
            shift,
            charging: capacitor.map_or(0, |capacitor| capacitor.current(self.rises >> shift)),
            crossing,
            tick: self.phase(1),
        }
    }
}

/// In two parts, as the whole product may not fit.
#[inline(always)]
const fn weighted(value: i32, weight: i32) -> i32 {
    let low = (value & (FLAT - 1)) * weight + FLAT / 2;
    (value >> WEIGHT_BITS).wrapping_mul(weight) + (low >> WEIGHT_BITS)
}

/// The same phase, within a half turn either way.
#[inline(always)]
pub const fn wrapped(phase: i32) -> i32 {
    phase << TURN_SHIFT >> TURN_SHIFT
}
