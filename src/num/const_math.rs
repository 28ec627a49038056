//! The functions that set-up needs, as `const fn`. Those of `f64` give the same bits as `libm`.

const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// The leading one of a normal number's significand, which is not stored.
const LEADING_ONE: u64 = 1 << FRACTION_BITS;
const EXPONENT_BIAS: u64 = f64::MAX_EXP as u64 - 1;
/// Every `f64` of this size or more is a whole number.
const ALL_WHOLE: f64 = LEADING_ONE as f64;

/// √x, correctly rounded. It finds one bit a pass, so keep it out of inner loops.
pub const fn sqrt(x: f64) -> f64 {
    if x < 0.0 {
        return f64::NAN;
    }
    if x == 0.0 || !x.is_finite() {
        return x;
    }
    if x.is_subnormal() {
        // Scaling by a power of two is exact.
        return sqrt(x * ALL_WHOLE * ALL_WHOLE) / ALL_WHOLE;
    }

    // Twice the root's biased exponent. If that is odd, the significand takes the spare factor.
    let exponent = (x.to_bits() >> FRACTION_BITS) + EXPONENT_BIAS;
    let significand = (LEADING_ONE | (x.to_bits() % LEADING_ONE)) << (exponent % 2);

    // The schoolbook method, to one bit more than is kept.
    let (mut root, mut remainder, mut bit) = (0, significand << 1, LEADING_ONE << 1);
    while bit > 0 {
        let growth = 2 * root + bit;
        if growth <= remainder {
            remainder -= growth;
            root += bit;
        }
        remainder <<= 1;
        bit >>= 1;
    }
    // No root lies half way between two floats, so that bit decides.
    let fraction = root.div_ceil(2) - LEADING_ONE;
    f64::from_bits(((exponent / 2) << FRACTION_BITS) + fraction)
}

/// The nearest whole number, with halves away from zero.
pub const fn round(x: f64) -> f64 {
    let whole = trunc(x);
    if (x - whole).abs() >= 0.5 {
        whole + x.signum()
    } else {
        whole
    }
}

/// The least whole number that is not below `x`.
pub const fn ceil(x: f64) -> f64 {
    -floor(-x)
}

/// The greatest whole number that is not above `x`.
pub const fn floor(x: f64) -> f64 {
    let whole = trunc(x);
    if whole > x { whole - 1.0 } else { whole }
}

const fn trunc(x: f64) -> f64 {
    if x.abs() < ALL_WHOLE {
        (x as i64 as f64).copysign(x)
    } else {
        x
    }
}

/// The smaller of two counts.
pub const fn min(a: u32, b: u32) -> u32 {
    if a < b { a } else { b }
}

/// The larger of two counts.
pub const fn max(a: u32, b: u32) -> u32 {
    if a > b { a } else { b }
}
