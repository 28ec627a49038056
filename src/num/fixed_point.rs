//! The fixed-point back-end: 16 integer and 16 fractional bits, no division instruction.
//!
//! Every core gives the same bits. Errors are stated in LSB, 2⁻¹⁶. The law keeps all values in
//! range; a build with debug assertions checks that, and a release build has no panic path.

use core::ops::{Add, Div, Mul, Neg, Sub};

use fixed::types::I16F16;
use typewit::TypeEq;

use super::tables::{ARCSINE, LEADING_ZEROS, RECIPROCAL, ROOT, SINE};
use super::{BackEnd, Literal, NARROW_CORE, Number, Real, Sealed};

const ONE: u32 = 1 << 16;
const FINE_BITS: u32 = 10;

/// The bits of an `I16F16`. That type's own operators take hundreds of cycles on a Cortex-M0+.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Q16(pub(super) i32);

impl Number for I16F16 {
    #[inline]
    fn from_f64(value: f64) -> Self {
        Self::from_real(Q16::of(value))
    }

    #[inline]
    fn to_f64(self) -> f64 {
        f64::from(self.to_bits()) / 65536.0
    }
}

impl Sealed for I16F16 {
    type Real = Q16;

    #[inline(always)]
    fn into_real(self) -> Q16 {
        Q16(self.to_bits())
    }

    #[inline(always)]
    fn from_real(real: Q16) -> Self {
        Self::from_bits(real.0)
    }
}

impl Q16 {
    #[inline(always)]
    #[track_caller]
    fn narrow(wide: i64) -> Self {
        debug_assert!(i32::try_from(wide).is_ok(), "fixed-point overflow");
        Self(wide as i32)
    }
}

impl Add for Q16 {
    type Output = Self;

    #[inline(always)]
    #[track_caller]
    fn add(self, other: Self) -> Self {
        Self::narrow(i64::from(self.0) + i64::from(other.0))
    }
}

impl Sub for Q16 {
    type Output = Self;

    #[inline(always)]
    #[track_caller]
    fn sub(self, other: Self) -> Self {
        Self::narrow(i64::from(self.0) - i64::from(other.0))
    }
}

impl Neg for Q16 {
    type Output = Self;

    #[inline(always)]
    #[track_caller]
    fn neg(self) -> Self {
        Self(0) - self
    }
}

impl Mul for Q16 {
    type Output = Self;

    /// The exact product, rounded down.
    #[inline(always)]
    #[track_caller]
    fn mul(self, other: Self) -> Self {
        if NARROW_CORE {
            Self(product_by_halves(self.0, other.0))
        } else {
            Self::narrow((i64::from(self.0) * i64::from(other.0)) >> 16)
        }
    }
}

impl Div for Q16 {
    type Output = Self;

    /// For a positive divisor. Worst error: 4e-5 of the quotient, plus the larger of 1 LSB and
    /// the effect of 2 LSB on the dividend.
    #[inline(always)]
    #[track_caller]
    fn div(self, divisor: Self) -> Self {
        let (inverse, zeros) = invert(divisor.0 as u32);
        let product = self.part(Self((inverse >> 16) as i32));
        if zeros > 15 {
            debug_assert!(
                product.0.unsigned_abs().leading_zeros() > zeros - 15,
                "fixed-point overflow"
            );
            Self(product.0.wrapping_shl(zeros.wrapping_sub(15)))
        } else {
            Self(product.0.wrapping_shr(15_u32.wrapping_sub(zeros)))
        }
    }
}

impl Real for Q16 {
    const BACK_END: BackEnd<Self> = BackEnd::Fixed(TypeEq::NEW);
    const COEFFICIENTS: (f64, f64) = (50.0 / 65536.0, 32767.0);
    const FINE: f64 = (1 << FINE_BITS) as f64;
    const RAW: f64 = ONE as f64;
    const TOLERANCE: f64 = 1e-3;

    #[inline(always)]
    fn literal(value: Literal) -> Self {
        Self(value.q16)
    }

    #[inline(always)]
    fn from_q16(bits: i32) -> Self {
        Self(bits)
    }

    #[inline(always)]
    fn to_q16(self) -> i32 {
        self.0
    }

    #[inline(always)]
    fn to_raw(self) -> i32 {
        self.0
    }

    #[inline(always)]
    fn from_raw(raw: i32) -> Self {
        Self(raw)
    }

    #[inline(always)]
    fn guarded<const BOUND: i32>(self) -> Self {
        Self(saturated::<BOUND>(self.0))
    }

    /// Worst error within a turn either way: 3.2 steps of phase.
    #[inline(always)]
    fn to_phase(self) -> i32 {
        // One 32-bit product. What overflows is whole turns.
        let per_pi = const { Literal::new(core::f64::consts::FRAC_1_PI) }.q16;
        (self.0.wrapping_add(2) >> 2).wrapping_mul(per_pi) >> 14
    }

    #[inline(always)]
    fn part(self, share: Self) -> Self {
        debug_assert!((0..=ONE as i32).contains(&share.0));
        if NARROW_CORE {
            Self(part_by_halves(self.0, share.0))
        } else {
            self * share
        }
    }

    #[inline(always)]
    fn is_within(self, bound: Self) -> bool {
        self.0.wrapping_add(bound.0) as u32 <= (bound.0 as u32) << 1
    }

    #[inline(always)]
    #[track_caller]
    fn fine(self) -> Self {
        Self::narrow(i64::from(self.0) << FINE_BITS)
    }

    #[inline(always)]
    fn coarse(self) -> Self {
        self.shrink(FINE_BITS)
    }

    #[inline(always)]
    fn is_finite(self) -> bool {
        true
    }

    #[inline(always)]
    #[track_caller]
    fn abs(self) -> Self {
        if self.0 < 0 { -self } else { self }
    }

    #[inline(always)]
    fn shrink(self, shift: u32) -> Self {
        Self(self.0.wrapping_shr(shift))
    }

    /// For x ≥ 2⁻¹⁴. Worst error: 3e-5 of the result, plus 1 LSB.
    #[inline(always)]
    #[track_caller]
    fn recip(self) -> Self {
        debug_assert!(self.0 >= 4, "fixed-point overflow");
        let (inverse, zeros) = invert(self.0 as u32);
        Self(inverse.wrapping_shr(31_u32.wrapping_sub(zeros)) as i32)
    }

    /// Worst error: 2.5e-5 of the result, plus 1 LSB.
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(if self.0 > 0 {
            (root(self.0 as u32) >> 8) as i32
        } else {
            0
        })
    }

    /// Worst error: 2 LSB. The square is exact, so the error does not grow towards x = ±1.
    #[inline(always)]
    fn cathetus(self) -> Self {
        let x = self.0.unsigned_abs();
        Self(if x < ONE {
            (root(!x.wrapping_mul(x)).wrapping_add(1 << 14) >> 16) as i32
        } else {
            0
        })
    }

    /// Worst error: 1.5 LSB.
    #[inline(always)]
    fn sin(self) -> Self {
        let sine = (SINE.at(self.0.unsigned_abs() << 7).wrapping_add(1 << 15) >> 16) as i32;
        Self(if self.0 < 0 {
            sine.wrapping_neg()
        } else {
            sine
        })
    }

    /// Worst error: 2 LSB.
    #[inline(always)]
    fn asin_octant(self) -> Self {
        Self((ARCSINE.at((self.0 as u32) << 7).wrapping_add(1 << 14) >> 16) as i32)
    }
}

/// `x`, from −`BOUND` to below `BOUND`, which is a power of two. Most cores have an instruction for it.
#[inline(always)]
pub fn saturated<const BOUND: i32>(x: i32) -> i32 {
    if !NARROW_CORE {
        return x.clamp(-BOUND, BOUND - 1);
    }
    // One test, and no constant to load unless it fails.
    if x >> BOUND.ilog2() == x >> 31 {
        x
    } else {
        (x >> 31) ^ (BOUND - 1)
    }
}

/// The low 32 bits of `a·b >> 16`, from three 32-bit multiplications.
#[inline(always)]
pub(super) const fn product_by_halves(a: i32, b: i32) -> i32 {
    let b_low = b & 0xFFFF;
    let low = ((a as u32 & 0xFFFF).wrapping_mul(b_low as u32) >> 16) as i32;
    a.wrapping_mul(b >> 16)
        .wrapping_add((a >> 16).wrapping_mul(b_low))
        .wrapping_add(low)
}

/// The same from two, for b from 0 to 2¹⁶.
#[inline(always)]
pub(super) const fn part_by_halves(a: i32, b: i32) -> i32 {
    (a >> 16)
        .wrapping_mul(b)
        .wrapping_add(((a as u32 & 0xFFFF).wrapping_mul(b as u32) >> 16) as i32)
}

/// Shifts `x` left in steps of `unit` bits, 1 or 2, as far as it goes. Returns it and the shift.
#[inline(always)]
fn normalise(x: u32, unit: u32) -> (u32, u32) {
    let zeros = if NARROW_CORE {
        zeros_by_table(x)
    } else {
        x.leading_zeros()
    } & unit.wrapping_neg();
    (x.wrapping_shl(zeros), zeros)
}

/// The leading zeros of `x`, for x > 0.
#[inline(always)]
pub(super) fn zeros_by_table(x: u32) -> u32 {
    let count = |byte: u32, above: u32| above | u32::from(LEADING_ZEROS[usize::from(byte as u8)]);
    if x >> 16 == 0 {
        if x >> 8 == 0 {
            count(x, 24)
        } else {
            count(x >> 8, 16)
        }
    } else if x >> 24 == 0 {
        count(x >> 16, 8)
    } else {
        count(x >> 24, 0)
    }
}

/// 2¹⁶·√x, for x > 0.
#[inline(always)]
fn root(x: u32) -> u32 {
    let (mantissa, zeros) = normalise(x, 2);
    ROOT.at(mantissa >> 8).wrapping_shr(zeros / 2)
}

/// For x = m·2^(31 − zeros) with m in 1..2: 2³²/m, and `zeros`.
#[inline(always)]
fn invert(x: u32) -> (u32, u32) {
    let (mantissa, zeros) = normalise(x, 1);
    (RECIPROCAL.at((mantissa << 1) >> 9), zeros)
}
