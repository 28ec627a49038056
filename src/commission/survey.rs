//! What the routine measured.

use super::meter::Means;
use super::sweep::POINTS;
use crate::hal::{Frame, Leg};

/// The measurements of a finished [`Commissioning`](super::Commissioning). Copy it out of the
/// interrupt's reach, and [`fit`](Self::fit) it there.
#[derive(Clone, Debug)]
pub struct Survey {
    pub(super) bases: Bases,
    /// With the gates off: the means, and the sum of the current's squares.
    pub(super) rest: Means,
    pub(super) squares: u64,
    /// Over all points: the sum of how far the output voltage's rises were from its slope.
    pub(super) scatter: u32,
    pub(super) points: [Point; POINTS],
}

/// The config's values. Times are in radians of its resonance.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bases {
    /// These six are in SI units.
    pub frequency: f64,
    pub impedance: f64,
    pub current: f64,
    pub tank_current: f64,
    pub primary_gate_delay: f64,
    pub crossing_threshold: f64,
    /// The rated current in n·Vin/Z₀, and R in Z₀.
    pub rating: f32,
    pub resistance: f32,
    /// The current that raises the output by a unit in a step, if the sensor does not see it.
    pub capacitor: f32,
    pub tick: f32,
    pub skew: f32,
    /// From the timer's edge to the capture of a crossing that is on the primary's edge.
    pub delay: f32,
    pub dead_times: [f32; 2],
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub timing: Timing,
    pub means: Means,
}

/// What the timer made, in ticks: the period, and each leg's rise within it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    pub period: u32,
    pub rises: [u32; 4],
}

impl Bases {
    /// The comparator's, in Vin/Z₀.
    pub fn threshold(&self) -> f32 {
        (self.crossing_threshold / self.tank_current) as f32
    }
}

impl Timing {
    pub const NONE: Self = Self {
        period: 0,
        rises: [0; 4],
    };

    #[inline(always)]
    pub const fn of(frame: &Frame) -> Self {
        Self {
            period: frame.period(),
            rises: [
                frame.edges(Leg::A).rise(),
                frame.edges(Leg::B).rise(),
                frame.edges(Leg::C).rise(),
                frame.edges(Leg::D).rise(),
            ],
        }
    }
}

impl Survey {
    pub(super) const fn empty(bases: Bases) -> Self {
        let point = Point {
            timing: Timing::NONE,
            means: Means::NONE,
        };
        Self {
            bases,
            rest: Means::NONE,
            squares: 0,
            scatter: 0,
            points: [point; POINTS],
        }
    }
}
