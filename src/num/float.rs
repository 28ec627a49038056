//! The `f32` back-end, and `f64` as its reference.

use typewit::TypeEq;

use super::target::root;
use super::{BackEnd, Literal, Number, Real, Sealed};

/// What the two widths have in common.
macro_rules! float {
    ($float:ty, $literal:ident, { $($kernels:tt)* }) => {
        impl Number for $float {
            #[inline]
            fn from_f64(value: f64) -> Self {
                value as Self
            }

            #[inline]
            fn to_f64(self) -> f64 {
                self.into()
            }
        }

        impl Sealed for $float {
            type Real = Self;

            #[inline(always)]
            fn into_real(self) -> Self {
                self
            }

            #[inline(always)]
            fn from_real(real: Self) -> Self {
                real
            }
        }

        impl Real for $float {
            const COEFFICIENTS: (f64, f64) = (1e-18, 1e18);
            const FINE: f64 = 1.0;
            const RAW: f64 = 1.0;

            #[inline(always)]
            fn literal(value: Literal) -> Self {
                value.$literal
            }

            #[inline(always)]
            fn from_q16(bits: i32) -> Self {
                bits as Self / 65536.0
            }

            #[inline(always)]
            fn to_q16(self) -> i32 {
                (self * 65536.0) as i32
            }

            #[inline(always)]
            fn to_raw(self) -> i32 {
                self as i32
            }

            #[inline(always)]
            fn from_raw(raw: i32) -> Self {
                raw as Self
            }

            #[inline(always)]
            fn guarded<const Q16: i32>(self) -> Self {
                self
            }

            #[inline(always)]
            fn to_phase(self) -> i32 {
                // The conversion rounds towards zero, and π must give a whole half turn.
                (self * (65_536.02 / core::f64::consts::PI) as Self) as i32
            }

            #[inline(always)]
            fn fine(self) -> Self {
                self
            }

            #[inline(always)]
            fn coarse(self) -> Self {
                self
            }

            #[inline(always)]
            fn is_finite(self) -> bool {
                <$float>::is_finite(self)
            }

            #[inline(always)]
            fn abs(self) -> Self {
                <$float>::abs(self)
            }

            #[inline(always)]
            fn with_sign_of(self, other: Self) -> Self {
                self.copysign(other)
            }

            #[inline(always)]
            fn shrink(self, shift: u32) -> Self {
                self * (1.0 / 1_u32.wrapping_shl(shift) as Self)
            }

            #[inline(always)]
            fn recip(self) -> Self {
                1.0 / self
            }

            /// Worst error in `f32`: 1.2e-7, relative.
            #[inline(always)]
            fn cathetus(self) -> Self {
                Real::sqrt((1.0 - self) * (1.0 + self))
            }

            $($kernels)*
        }
    };
}

float!(f32, single, {
    const BACK_END: BackEnd<Self> = BackEnd::Single(TypeEq::NEW);
    const TOLERANCE: f64 = 3.5e-4;

    /// Correctly rounded.
    #[inline(always)]
    fn sqrt(self) -> Self {
        // The root's operand passes through a core register, where the sign clears it at once.
        let bits = self.to_bits();
        root(Self::from_bits(bits & !((bits as i32 >> 31) as u32)))
    }

    #[inline(always)]
    fn sqrt_positive(self) -> Self {
        root(self)
    }

    /// Worst error: 2e-7.
    #[inline(always)]
    fn sin(self) -> Self {
        self * self.sinc()
    }

    /// A minimax polynomial. Worst error: 3.3e-6.
    #[inline(always)]
    fn asin_octant(self) -> Self {
        let t = self * self;
        let series = ((0.102_160_98 * t + 2.338_368_4e-3) * t + 0.084_055_97) * t + 0.166_050_1;
        self + self * t * series
    }
});

float!(f64, double, {
    const BACK_END: BackEnd<Self> = BackEnd::Double(TypeEq::NEW);
    const TOLERANCE: f64 = 1e-12;

    #[inline]
    fn sqrt(self) -> Self {
        libm::sqrt(self.at_least(0.0))
    }

    #[inline]
    fn sin(self) -> Self {
        libm::sin(self)
    }

    #[inline]
    fn asin_octant(self) -> Self {
        libm::asin(self)
    }
});
