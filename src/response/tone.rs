//! The sines of a sweep, in integers on every back-end. A phase counts 2³² to the turn.
//!
//! A tone is measured over a power of two of steps, which holds a whole number of its cycles. So a
//! constant, however large, sums to exactly nothing.

use core::f64::consts::TAU;

use crate::num::const_math::round;
use crate::num::{NARROW_CORE, sine};

/// The table's peak is 2 to this power. Its product with the largest per-unit value fits a word.
pub const PEAK_BITS: u32 = 10;
/// The bits below the point of a ratio of frequencies.
pub const RATIO_BITS: u32 = 16;
/// A tone is halved in length once the half has this many cycles.
const ENOUGH_CYCLES: u32 = 4;

const SAMPLES: usize = 256;
const QUARTER: usize = SAMPLES / 4;

/// A turn and a quarter, so that the cosine needs no wrap.
static SINE: [i16; SAMPLES + QUARTER] = {
    let (mut table, mut index) = ([0; SAMPLES + QUARTER], 0);
    while index < table.len() {
        table[index] = if index <= QUARTER {
            round(sine(TAU * index as f64 / SAMPLES as f64) * (1 << PEAK_BITS) as f64) as i16
        } else if index < 2 * QUARTER {
            table[2 * QUARTER - index]
        } else {
            -table[index - 2 * QUARTER]
        };
        index += 1;
    }
    table
};

#[inline(always)]
pub fn sin_cos(phase: u32) -> [i32; 2] {
    let index = (phase >> (u32::BITS - SAMPLES.ilog2())) as usize;
    [SINE[index].into(), SINE[index + QUARTER].into()]
}

/// A signal times one of the table's values. It fits a word, but only a core without a long
/// multiply gains by that: others multiply and add at full length.
#[inline(always)]
pub fn product(signal: i32, by: i32) -> i64 {
    if NARROW_CORE {
        signal.wrapping_mul(by).into()
    } else {
        i64::from(signal) * i64::from(by)
    }
}

/// One frequency, and how long it is measured. Frequencies are phases a step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tone {
    pub frequency: u32,
    pub steps: u32,
    /// The frequency of one cycle in those steps, of which `frequency` is a multiple.
    resolution: u32,
    /// Where the sweep would be with no rounding.
    ideal: u32,
}

/// The way from one tone to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Spacing {
    pub ratio: u32,
    pub highest: u32,
    pub least_steps: u32,
}

impl Tone {
    /// The nearest to `ideal` that fits `steps`, a power of two.
    pub const fn near(ideal: u32, steps: u32) -> Self {
        let resolution = u32::MAX / steps + 1;
        Self {
            frequency: (ideal + resolution / 2) / resolution * resolution,
            steps,
            resolution,
            ideal,
        }
    }

    /// Whether none is nearer to the highest frequency.
    #[inline(always)]
    pub const fn is_last(&self, spacing: &Spacing) -> bool {
        self.frequency.wrapping_add(self.resolution / 2) > spacing.highest
    }

    /// Moves the aim on, for [`next`](Self::next).
    #[inline(always)]
    pub fn aim(&mut self, spacing: &Spacing) {
        self.ideal = scaled(self.ideal, spacing.ratio).min(spacing.highest);
    }

    /// The tone that is nearest to the aim, and higher than this one.
    #[inline(always)]
    pub const fn next(self, spacing: &Spacing) -> Self {
        let ideal = self.ideal;
        let (mut steps, mut resolution) = (self.steps, self.resolution);
        if steps > spacing.least_steps && ideal / (2 * ENOUGH_CYCLES) >= resolution {
            (steps, resolution) = (steps / 2, resolution.wrapping_mul(2));
        }
        let nearest = ideal.wrapping_add(resolution / 2);
        let least = self.frequency.wrapping_add(resolution);
        Self {
            frequency: if nearest > least { nearest } else { least } & resolution.wrapping_neg(),
            steps,
            resolution,
            ideal,
        }
    }
}

/// `frequency` times `ratio`, rounded down. It is made of halves, as Armv6-M has no long multiply,
/// and the sweep's ratio keeps it in range.
#[inline(always)]
const fn scaled(frequency: u32, ratio: u32) -> u32 {
    const LOW: u32 = (1 << RATIO_BITS) - 1;
    frequency
        .wrapping_mul(ratio >> RATIO_BITS)
        .wrapping_add((frequency >> RATIO_BITS).wrapping_mul(ratio & LOW))
        .wrapping_add((frequency & LOW).wrapping_mul(ratio & LOW) >> RATIO_BITS)
}
