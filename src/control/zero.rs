//! The state of a stage before its first step, as a constant whose bytes are all zero.
//!
//! That compiles to one clearing of memory. With `Default` the stages are built on the stack and
//! moved in pieces, which costs 1.5 KiB of flash and makes a start too slow for an interrupt.

use crate::inversion::frequency::Tuning;
use crate::inversion::operating_point::Limit;
use crate::inversion::probe::Probe;
use crate::inversion::references::{Angle, Phasor};
use crate::model::Angles;
use crate::num::{Real, of};

pub trait Zero {
    const ZERO: Self;
}

/// Implements [`Zero`] for a struct by its fields, or for any type by its value.
macro_rules! zero {
    ($name:ident $(<$real:ident>)? { $($field:tt),* $(,)? }) => {
        impl$(<$real: $crate::num::Real>)? $crate::control::zero::Zero for $name$(<$real>)? {
            const ZERO: Self = Self { $($field: $crate::control::zero::Zero::ZERO),* };
        }
    };
    ($($kind:ty = $value:expr),*) => {
        $(impl $crate::control::zero::Zero for $kind {
            const ZERO: Self = $value;
        })*
    };
}
pub(super) use zero;

impl<R: Real> Zero for R {
    const ZERO: Self = of(0.0);
}

zero!(
    bool = false,
    u8 = 0,
    u16 = 0,
    u32 = 0,
    i32 = 0,
    [u32; 4] = [0; 4],
    [bool; 2] = [false; 2]
);
zero!(Angles<i32> = Angles::new(0, 0, 0), Limit = Limit::RatedCurrent);
zero!(Tuning<R> { period, frequency });
zero!(Probe<R> { p, drive, slope, bend });
zero!(Angle<R> { radians, phasor });
zero!(Phasor<R> { cos, sin });
