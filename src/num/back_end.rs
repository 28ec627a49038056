//! Conversion to a back-end in a `const fn`, which cannot call a trait's methods.

use typewit::TypeEq;

use super::fixed_point::Q16;
use super::{Literal, Real};

/// Which back-end `R` is. Each variant holds the proof that lets a value of that type pass as `R`.
#[derive(Clone, Copy, Debug)]
pub enum BackEnd<R> {
    Single(TypeEq<R, f32>),
    Double(TypeEq<R, f64>),
    Fixed(TypeEq<R, Q16>),
}

/// The nearest `R` to `value`, for set-up only. Fixed point saturates, and gives zero for NaN.
#[inline]
pub const fn of<R: Real>(value: f64) -> R {
    let literal = Literal::new(value);
    match R::BACK_END {
        BackEnd::Single(same) => same.to_left(literal.single),
        BackEnd::Double(same) => same.to_left(literal.double),
        BackEnd::Fixed(same) => same.to_left(Q16(literal.q16)),
    }
}
