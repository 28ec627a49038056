//! Each kernel over its whole domain, against `libm` in `f64`, at the error that its doc states.

use core::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, PI};

use super::fixed_point::{Q16, part_by_halves, product_by_halves, zeros_by_table};
use super::{Real, const_math, of};

const LSB: f64 = 1.0 / 65536.0;

fn value(x: Q16) -> f64 {
    f64::from(x.0) * LSB
}

/// Every value up to 2¹⁸, then steps of 2⁻¹⁶ of the value, and the top of the range.
fn positive_bits() -> impl Iterator<Item = i32> {
    core::iter::successors(Some(1_i32), |x| x.checked_add((x >> 17).max(1))).chain([i32::MAX])
}

/// Powers of two and their neighbours, and a spread between them, with both signs.
fn awkward_bits() -> impl Iterator<Item = i32> + Clone {
    let powers = (0..31).flat_map(|n| [(1 << n) - 1, 1 << n, (1 << n) + 1]);
    let spread = core::iter::successors(Some(3_i32), |x| x.checked_add(x / 37 + 1));
    powers
        .chain(spread)
        .flat_map(|x| [x, -x])
        .chain([i32::MIN, i32::MAX])
}

/// Every 610th `f32` from zero to `top`, subnormals included, and the last 10,000 below `top`.
fn floats(top: f32) -> impl Iterator<Item = f32> {
    let top = top.to_bits();
    (0..top)
        .step_by(610)
        .chain(top - 10_000..=top)
        .map(f32::from_bits)
}

#[track_caller]
fn close(input: impl core::fmt::Debug, got: f64, expected: f64, error: f64) {
    assert!(
        (got - expected).abs() <= error,
        "{input:?}: {got} is not {expected} ± {error}"
    );
}

#[test]
fn the_narrow_core_multiplies_like_the_wide_one() {
    for a in awkward_bits() {
        for b in awkward_bits() {
            if (0..=65_536).contains(&b) {
                assert_eq!(
                    i64::from(part_by_halves(a, b)),
                    (i64::from(a) * i64::from(b)) >> 16
                );
            }
            assert_eq!(
                product_by_halves(a, b),
                ((i64::from(a) * i64::from(b)) >> 16) as i32
            );
        }
    }
}

#[test]
fn the_narrow_core_counts_zeros_like_the_wide_one() {
    for x in awkward_bits().map(|x| x as u32).filter(|&x| x != 0) {
        assert_eq!(zeros_by_table(x), x.leading_zeros());
    }
}

#[test]
fn fixed_square_root() {
    for x in positive_bits().map(Q16) {
        let expected = libm::sqrt(value(x));
        close(x, value(x.sqrt()), expected, 2.5e-5 * expected + LSB);
    }
    for x in [0, -1, i32::MIN] {
        assert_eq!(Q16(x).sqrt(), Q16(0));
    }
}

#[test]
fn fixed_cathetus() {
    for x in (-70_000..=70_000).chain([i32::MIN, i32::MAX]).map(Q16) {
        let expected = libm::sqrt((1.0 - value(x) * value(x)).max(0.0));
        close(x, value(x.cathetus()), expected, 2.0 * LSB);
    }
}

#[test]
fn fixed_reciprocal() {
    for x in positive_bits().skip(3).map(Q16) {
        close(x, value(x.recip()), 1.0 / value(x), 3e-5 / value(x) + LSB);
    }
}

#[test]
fn fixed_division() {
    for a in awkward_bits().map(Q16) {
        for b in awkward_bits().filter(|&b| b > 0).map(Q16) {
            let expected = value(a) / value(b);
            if expected.abs() + 2.0 * LSB / value(b) < 32_760.0 {
                let error = 4e-5 * expected.abs() + LSB.max(2.0 * LSB / value(b));
                close((a, b), value(a / b), expected, error);
            }
        }
    }
}

#[test]
fn fixed_sine_and_cosine() {
    let quarter = Q16::of(FRAC_PI_2).0;
    for x in (-quarter..=quarter).map(Q16) {
        close(x, value(x.sin()), libm::sin(value(x)), 1.5 * LSB);
    }
    for x in (-2 * quarter..=2 * quarter).map(Q16) {
        close(x, value(x.cos()), libm::cos(value(x)), 2.0 * LSB);
    }
}

#[test]
fn fixed_sinc() {
    for x in (1..=Q16::of(FRAC_PI_2).0).map(Q16) {
        close(x, value(x.sinc()), libm::sin(value(x)) / value(x), 3e-4);
    }
    assert_eq!(value(Q16(0).sinc()), 1.0);
}

#[test]
fn fixed_arcsine_and_angle() {
    for x in (0..=Q16::of(FRAC_1_SQRT_2).0).map(Q16) {
        close(x, value(x.asin_octant()), libm::asin(value(x)), 2.0 * LSB);
    }
    for x in (-65_536..=65_536).map(Q16) {
        close(
            x,
            value(Q16::angle(x, x.cathetus())),
            libm::acos(value(x)),
            4.0 * LSB,
        );
    }
}

#[test]
fn fixed_conversion_rounds_and_saturates() {
    let cases = [
        (0.6 * LSB, 1),
        (-0.6 * LSB, -1),
        (0.4 * LSB, 0),
        (1e9, i32::MAX),
        (-1e9, i32::MIN),
    ];
    for (real, bits) in cases.into_iter().chain([(f64::NAN, 0)]) {
        assert_eq!(Q16::of(real), Q16(bits));
    }
}

#[test]
fn float_roots() {
    for x in floats(1e38) {
        assert_eq!(Real::sqrt(x), libm::sqrt(x.into()) as f32);
        assert_eq!(Real::sqrt(-x), 0.0);
    }
    for x in floats(1.001).flat_map(|x| [x, -x]) {
        let expected = libm::sqrt((1.0 - f64::from(x) * f64::from(x)).max(0.0));
        close(x, x.cathetus().into(), expected, 1.2e-7 * expected);
    }
}

#[test]
fn float_sine_and_cosine() {
    for x in floats(FRAC_PI_2 as f32).flat_map(|x| [x, -x]) {
        close(x, Real::sin(x).into(), libm::sin(x.into()), 2e-7);
    }
    for x in floats(PI as f32).flat_map(|x| [x, -x]) {
        close(x, Real::cos(x).into(), libm::cos(x.into()), 3e-7);
    }
}

#[test]
fn float_arcsine_and_angle() {
    for x in floats(FRAC_1_SQRT_2 as f32) {
        close(x, x.asin_octant().into(), libm::asin(x.into()), 3.3e-6);
    }
    for x in floats(1.0).flat_map(|x| [x, -x]) {
        close(
            x,
            f32::angle(x, x.cathetus()).into(),
            libm::acos(x.into()),
            3.7e-6,
        );
    }
}

#[test]
fn phases_are_right_to_whole_turns() {
    let miss =
        |phase: i32, x: f64| libm::remainder(f64::from(phase) - x / PI * 65_536.0, 131_072.0);
    for x in (-411_775..=411_775).map(Q16) {
        close(x, miss(x.to_phase(), value(x)), 0.0, 3.2);
        close(x, miss((value(x) as f32).to_phase(), value(x)), 0.0, 1.1);
    }
    assert_eq!(
        [
            Q16::of(PI).to_phase(),
            (PI as f32).to_phase(),
            PI.to_phase()
        ],
        [65_536; 3]
    );
}

/// Every exponent with its extreme and some random fractions, the neighbours of halves and of
/// squares, and all of them negated. Zeros, subnormals, infinities and NaNs are among them.
fn doubles() -> impl Iterator<Item = f64> {
    const FRACTIONS: u64 = 1 << 52;
    let mut random = fastrand::Rng::with_seed(1);
    let spread = (0..1 << 11).flat_map(move |exponent: u64| {
        let some: [u64; 500] = core::array::from_fn(|_| random.u64(..FRACTIONS));
        [0, 1, 2, FRACTIONS / 2, FRACTIONS - 2, FRACTIONS - 1]
            .into_iter()
            .chain(some)
            .map(move |fraction| exponent * FRACTIONS + fraction)
    });
    let near_ties = (1..20_000)
        .map(|halves| f64::from(halves) / 2.0)
        .flat_map(|x| [x.to_bits(), (x * x).to_bits()])
        .flat_map(|bits| bits - 2..=bits + 2);
    spread
        .chain(near_ties)
        .map(f64::from_bits)
        .flat_map(|x| [x, -x])
}

#[track_caller]
fn same_bits(ours: fn(f64) -> f64, reference: fn(f64) -> f64) {
    for x in doubles() {
        let (got, expected) = (ours(x), reference(x));
        assert!(
            got.to_bits() == expected.to_bits() || got.is_nan() && expected.is_nan(),
            "{x:e}: {got:e} is not {expected:e}"
        );
    }
}

#[test]
fn const_math_gives_the_bits_of_libm() {
    same_bits(const_math::sqrt, libm::sqrt);
    same_bits(const_math::round, libm::round);
    same_bits(const_math::ceil, libm::ceil);
    same_bits(const_math::floor, libm::floor);
}

#[test]
fn each_back_end_converts_at_compile_time() {
    assert_eq!(const { of::<f64>(0.1) }, 0.1);
    assert_eq!(const { of::<f32>(0.1) }, 0.1);
    assert_eq!(const { of::<Q16>(0.1) }, Q16(6554));
    assert_eq!(const { of::<Q16>(-0.1) }, Q16(-6554));
    assert_eq!(const { of::<Q16>(1e9) }, Q16(i32::MAX));
    assert_eq!(const { of::<Q16>(f64::NAN) }, Q16(0));
}
