//! The number back-ends. The law is written once over [`Real`]; only these kernels differ.

mod back_end;
pub(crate) mod const_math;
mod fixed_point;
mod float;
mod parameter;
#[cfg(test)]
mod sweeps;
mod tables;
mod target;

use core::fmt::Debug;
use core::ops::{Add, Div, Mul, Neg, Sub};

pub(crate) use self::back_end::{BackEnd, of};
pub(crate) use self::fixed_point::saturated;
pub(crate) use self::parameter::Parameter;
pub(crate) use self::tables::sine;
pub(crate) use self::target::NARROW_CORE;

/// A number back-end: `f32`, [`I16F16`](fixed::types::I16F16), or `f64` as the reference.
///
/// Values are in volts, amperes and radians on all three. Generic code has the operators and the
/// methods of the [`num_traits`] bounds, with nothing more to import:
///
/// ```
/// use dbsrc::{I16F16, Number};
///
/// fn distance<N: Number>(a: N, b: N) -> N {
///     (a - b).abs()
/// }
/// assert_eq!(distance(1.5_f32, 4.0), 2.5);
/// assert_eq!(distance(I16F16::lit("1.5"), I16F16::lit("4")), 2.5);
/// ```
///
/// The operators are each type's own. `I16F16` overflows at ±32768, which a power in watts can
/// reach, as an integer does: it panics or wraps. It also panics on a division by zero.
///
/// The back-ends differ at zero, where a float still has a sign. To get the same answer from all,
/// compare with `N::zero()`.
///
/// | zero | `signum` | `is_positive` | `is_negative` |
/// |---|---|---|---|
/// | of `I16F16` | 0 | false | false |
/// | `0.0` | 1 | true | false |
/// | `-0.0` | −1 | false | true |
///
/// `FromPrimitive` and `ToPrimitive` are no bounds, since they have methods of the same names as
/// the two here, and `Bounded` is none since it clashes with `Float`. The trait is sealed: what else it inherits is private, and may change in any
/// release.
pub trait Number:
    Copy + Debug + PartialOrd + num_traits::Signed + num_traits::NumAssign + Sealed + 'static
{
    /// The nearest number to `value`. Fixed point saturates, and gives zero for NaN.
    fn from_f64(value: f64) -> Self;

    /// The value as an `f64`, exactly.
    fn to_f64(self) -> f64;
}

/// Ties a public number to the type that computes with it. Not part of the API.
#[doc(hidden)]
pub trait Sealed: Sized {
    type Real: Real;

    fn into_real(self) -> Self::Real;
    fn from_real(real: Self::Real) -> Self;
}

/// The arithmetic of the step. No operation panics or loops.
pub trait Real:
    Copy
    + Debug
    + Default
    + PartialOrd
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// Which type this is, for [`of`].
    const BACK_END: BackEnd<Self>;
    /// The magnitudes that a coefficient may have. The lower end keeps it within 1 %.
    const COEFFICIENTS: (f64, f64);
    /// The factor of [`fine`](Self::fine).
    const FINE: f64;
    /// The factor of [`to_raw`](Self::to_raw).
    const RAW: f64;
    /// The relative error at which an iteration stops.
    const TOLERANCE: f64;

    /// Use [`lit!`], which does the conversion at compile time.
    fn literal(value: Literal) -> Self;
    /// [`of`], as a method.
    #[inline]
    fn of(value: f64) -> Self {
        of(value)
    }

    /// `bits` / 2¹⁶.
    fn from_q16(bits: i32) -> Self;
    /// The value times 2¹⁶.
    fn to_q16(self) -> i32;

    /// The value times [`RAW`](Self::RAW), and back. That scale is the one which costs nothing, so
    /// a coefficient should make up for it.
    fn to_raw(self) -> i32;
    fn from_raw(raw: i32) -> Self;

    /// An angle in radians as a phase, with 2¹⁶ to the half turn.
    fn to_phase(self) -> i32;

    /// Scales a per-unit value up so that sums of small increments keep their low bits.
    fn fine(self) -> Self;
    /// Undoes [`fine`](Self::fine).
    fn coarse(self) -> Self;

    /// Keeps what follows from overflowing. Fixed point saturates at ± `Q16` / 2¹⁶, a power of two,
    /// and a float needs no such bound.
    fn guarded<const Q16: i32>(self) -> Self;

    fn is_finite(self) -> bool;
    fn abs(self) -> Self;
    /// The value divided by 2 to the power `shift`.
    fn shrink(self, shift: u32) -> Self;
    /// 1/x, for x > 0. Division also needs a positive divisor.
    fn recip(self) -> Self;
    /// √x, and 0 for x < 0.
    fn sqrt(self) -> Self;
    /// √x, for x > 0.
    #[inline(always)]
    fn sqrt_positive(self) -> Self {
        self.sqrt()
    }
    /// √(1 − x²), and 0 for |x| > 1.
    fn cathetus(self) -> Self;
    /// sin x, for |x| ≤ π/2.
    fn sin(self) -> Self;
    /// asin x, for 0 ≤ x ≤ √½.
    fn asin_octant(self) -> Self;

    #[inline(always)]
    fn half(self) -> Self {
        self.shrink(1)
    }

    /// The product with a `share` from 0 to 1.
    #[inline(always)]
    fn part(self, share: Self) -> Self {
        self * share
    }

    /// sin x / x, for |x| ≤ π/2: a minimax polynomial. Worst error: 2e-7 in floats, 3e-4 in
    /// fixed point.
    #[inline(always)]
    fn sinc(self) -> Self {
        let t = self * self;
        let tail = lit!(-1.980_661_238e-4 => Self) + t * lit!(2.600_048_489e-6 => Self);
        let tail = lit!(-0.166_666_570_9 => Self) + t * (lit!(8.333_017_253e-3 => Self) + t * tail);
        lit!(1.0 => Self) + t * tail
    }

    /// cos x, for |x| ≤ π.
    #[inline(always)]
    fn cos(self) -> Self {
        (lit!(core::f64::consts::FRAC_PI_2 => Self) - self.abs()).sin()
    }

    /// The angle in 0..=π with this cosine and sine. It works from the smaller of the two, which
    /// is well conditioned, and so needs no root of its own.
    #[inline(always)]
    fn angle(cos: Self, sin: Self) -> Self {
        use core::f64::consts::{FRAC_PI_2, PI};
        let near_axis = sin < cos.abs();
        let octant = sin.at_most(cos.abs()).asin_octant();
        let acute = if near_axis {
            octant
        } else {
            lit!(FRAC_PI_2 => Self) - octant
        };
        if cos < Self::default() {
            lit!(PI => Self) - acute
        } else {
            acute
        }
    }

    /// Undoes [`to_phase`](Self::to_phase).
    #[inline(always)]
    fn from_phase(phase: i32) -> Self {
        Self::from_q16(phase) * lit!(core::f64::consts::PI => Self)
    }

    /// Whether the value is from −`bound` to `bound`. False for NaN.
    #[inline(always)]
    fn is_within(self, bound: Self) -> bool {
        self.abs() <= bound
    }

    /// Whether the value is from `low` to `high`, where `low` ≤ `high`. False for NaN.
    #[inline(always)]
    fn is_between(self, low: Self, high: Self) -> bool {
        self >= low && self <= high
    }

    /// The larger of the two; `floor` for NaN.
    #[inline(always)]
    fn at_least(self, floor: Self) -> Self {
        if self > floor { self } else { floor }
    }

    /// The smaller of the two; `ceiling` for NaN.
    #[inline(always)]
    fn at_most(self, ceiling: Self) -> Self {
        if self < ceiling { self } else { ceiling }
    }

    /// The value, which is not negative, with the sign of `other`.
    #[inline(always)]
    fn with_sign_of(self, other: Self) -> Self {
        if other < Self::default() { -self } else { self }
    }

    /// Clamps to ± `bound`.
    #[inline(always)]
    fn within(self, bound: Self) -> Self {
        self.at_most(bound).at_least(-bound)
    }
}

/// A constant in the format of every back-end.
#[derive(Clone, Copy, Debug)]
pub struct Literal {
    double: f64,
    single: f32,
    q16: i32,
}

impl Literal {
    pub const fn new(value: f64) -> Self {
        let scaled = value * 65536.0;
        Self {
            double: value,
            single: value as f32,
            q16: if scaled < 0.0 {
                scaled - 0.5
            } else {
                scaled + 0.5
            } as i32,
        }
    }
}

/// A constant of the type `R` in scope, converted at compile time.
macro_rules! lit {
    ($value:expr) => {
        $crate::num::lit!($value => R)
    };
    ($value:expr => $real:ty) => {
        <$real as $crate::num::Real>::literal(const { $crate::num::Literal::new($value) })
    };
}
pub(crate) use lit;
