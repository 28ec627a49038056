//! Code that is generic over the back-end, as a user writes it.

use core::ops::{Add, Mul};

use dbsrc::{I16F16, Number};
use num_traits::Float;

/// Every value here is exact on all three back-ends.
fn computes<N: Number>() {
    let (a, b) = (N::from_f64(7.5), N::from_f64(-2.0));
    let results = [a + b, a - b, a * b, a / b, a % b, -a, b.abs(), b.signum()];
    let expected = [5.5, 9.5, -15.0, -3.75, 1.5, -7.5, 2.0, -1.0];
    assert_eq!(results.map(N::to_f64), expected);

    let mut sum = N::zero();
    sum += a;
    sum -= N::one();
    sum *= b;
    sum /= N::from_f64(4.0);
    assert_eq!(sum.to_f64(), -3.25);
    assert!(sum.is_negative() && !sum.is_zero());

    assert_eq!(num_traits::pow(b, 3).to_f64(), -8.0);
}

#[test]
fn generic_code_has_arithmetic() {
    computes::<f32>();
    computes::<f64>();
    computes::<I16F16>();
}

#[test]
fn the_sign_of_zero_is_as_documented() {
    fn sign<N: Number>(zero: f64) -> (f64, bool, bool) {
        let zero = N::from_f64(zero);
        assert!(zero == N::zero());
        (
            zero.signum().to_f64(),
            zero.is_positive(),
            zero.is_negative(),
        )
    }
    for float in [sign::<f32>, sign::<f64>] {
        assert_eq!(float(0.0), (1.0, true, false));
        assert_eq!(float(-0.0), (-1.0, false, true));
    }
    assert_eq!([0.0, -0.0].map(sign::<I16F16>), [(0.0, false, false); 2]);
}

/// What a user wrote to get arithmetic from a `Number` that had none.
trait Arithmetic: Number + Add<Output = Self> + Mul<Output = Self> {
    const ZERO: Self;

    fn abs(self) -> Self {
        Self::from_f64(self.to_f64().abs())
    }

    fn max(self, other: Self) -> Self {
        if self > other { self } else { other }
    }
}

impl Arithmetic for f32 {
    const ZERO: Self = 0.0;
}

#[test]
fn the_bounds_leave_a_users_own_unambiguous() {
    fn peak<N: Arithmetic>(values: &[N]) -> N {
        values.iter().fold(N::ZERO, |peak, &x| peak.max(x.abs()))
    }
    fn total<N: Number>(values: &[N]) -> f64 {
        values.iter().map(|value| value.to_f64()).sum()
    }
    fn root<N: Number + Float>(x: N) -> N {
        x.abs().max(N::zero()).min(N::max_value()).sqrt() * x.signum()
    }
    assert_eq!(peak(&[1.0, -3.0]), 3.0);
    assert_eq!(total(&[1.0, -3.0]), -2.0);
    assert_eq!(root(-9.0), -3.0);
}
