//! The dump's header and its numbers. `docs/diagnostics.md` has the layout. Users keep dumps, so
//! a released version never changes.

use super::record;
use crate::config::Config;
use crate::hal::{HALF_TURN, TURN_SHIFT, TimerSpec};
use crate::num::{BackEnd, Real};

pub const MAGIC: [u32; 2] = [u32::from_le_bytes(*b"dbsr"), u32::from_le_bytes(*b"cREC")];
pub const VERSION: u32 = 1;

/// The places of the header's words after the magic. The rates and the rating take two each.
pub mod at {
    pub const VERSION: usize = 2;
    pub const CAPACITY: usize = 3;
    pub const NUMBERS: usize = 4;
    pub const HALF_TURN: usize = 5;
    pub const STEP_RATE: usize = 6;
    pub const TICK_RATE: usize = 8;
    pub const RATED_CURRENT: usize = 10;
    /// The sum of the words before it. Those after it change, and the records vouch for them.
    pub const CHECK: usize = 12;
    /// The steps since the recorder was armed. It wraps.
    pub const STEPS: usize = 13;
    /// Where the next record goes, in words from the start of the ring.
    pub const NEXT: usize = 14;
    /// 1 once the ring has been filled.
    pub const FULL: usize = 15;
}

pub const HEADER_WORDS: usize = 16;
pub type Header = [u32; HEADER_WORDS];

/// The length of a buffer that holds this many `steps`. Each takes 56 bytes.
pub const fn words_for(steps: usize) -> usize {
    HEADER_WORDS.saturating_add(steps.saturating_mul(record::WORDS))
}

/// The header of an empty ring. It only copies the bits of an `f64`, so it links no arithmetic.
#[inline(always)]
pub fn header<R: Real>(capacity: u32, config: &Config, timer: TimerSpec) -> Header {
    let mut header = [0; HEADER_WORDS];
    [header[0], header[1]] = MAGIC;
    header[at::VERSION] = VERSION;
    header[at::CAPACITY] = capacity;
    header[at::NUMBERS] = Numbers::of::<R>() as u32;
    header[at::HALF_TURN] = (HALF_TURN as u32) << TURN_SHIFT;
    for (place, bits) in [
        (at::STEP_RATE, config.step_rate().to_bits()),
        (at::TICK_RATE, timer.tick_hz()),
        (at::RATED_CURRENT, config.rated_current().to_bits()),
    ] {
        (header[place], header[place + 1]) = (bits as u32, (bits >> 32) as u32);
    }
    header[at::CHECK] = sum(0, &header[..at::CHECK]);
    header
}

/// The 64 bits at a `place` of the header.
pub fn wide(header: &Header, place: usize) -> u64 {
    u64::from(header[place]) | u64::from(header[place + 1]) << 32
}

/// The check on some `words`.
#[inline(always)]
pub fn sum(seed: u32, words: &[u32]) -> u32 {
    words.iter().fold(seed, |sum, &word| sum.wrapping_add(word))
}

/// How a word holds volts or amperes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbers {
    /// An `f32`. The `f64` back-end is rounded to it.
    Float = 1,
    /// An `I16F16`.
    Fixed = 2,
}

impl Numbers {
    const fn of<R: Real>() -> Self {
        match R::BACK_END {
            BackEnd::Single(_) | BackEnd::Double(_) => Self::Float,
            BackEnd::Fixed(_) => Self::Fixed,
        }
    }

    pub fn from_code(code: u32) -> Option<Self> {
        [Self::Float, Self::Fixed]
            .into_iter()
            .find(|&numbers| numbers as u32 == code)
    }

    #[inline(always)]
    pub fn encode<R: Real>(value: R) -> u32 {
        match R::BACK_END {
            BackEnd::Single(same) => same.to_right(value).to_bits(),
            BackEnd::Double(same) => (same.to_right(value) as f32).to_bits(),
            BackEnd::Fixed(_) => value.to_q16() as u32,
        }
    }

    pub fn decode(self, word: u32) -> f64 {
        match self {
            Self::Float => f32::from_bits(word).into(),
            Self::Fixed => fixed::types::I16F16::from_bits(word as i32).to_num(),
        }
    }
}
