//! The paper's maps from G, σ* and δ* to the angles, and their special cases.
//!
//! Next to ±1 an arc cosine turns an error ε into √(2ε): one bit of fixed point into 5.5e-3 rad.
//! At the border of buck and boost its argument is a difference of cosines that no back-end
//! resolves, so the general maps solve the locus in `f64` and round once.

use core::f64::consts::{FRAC_PI_2, PI};
use core::fmt;

use super::first_harmonic::FirstHarmonic;
use super::locus::{Locus, Point};
use super::operating_point::publish;
use super::references::{Angle, Phasor, Targets};
use crate::config::{MAX_GAIN, Modulation};
use crate::input_error::require;
use crate::model::Angles;
use crate::num::{Number, Real, lit};

/// Why no angles give the references.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Infeasible {
    /// G is not within 0 to 8.
    Gain,
    /// σ* is not within ± π/2.
    Sigma,
    /// δ* is not within ± π/2.
    Delta,
    /// s_add is negative, or takes s past π.
    Shorting,
    /// No d from 0 to π satisfies the inversion condition.
    PulseWidth,
    /// The current would fall through zero at σ*, not rise: the paper's A < 0.
    Polarity,
}

impl fmt::Display for Infeasible {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Gain => "the gain must be from 0 to 8",
            Self::Sigma => "sigma must be within ±π/2",
            Self::Delta => "delta must be within ±π/2",
            Self::Shorting => "s_add must not be negative or take s past π",
            Self::PulseWidth => "no pulse width from 0 to π gives these references",
            Self::Polarity => "the tank current would fall through zero at sigma, not rise",
        })
    }
}

impl core::error::Error for Infeasible {}

fn check_gain<R: Real>(gain: R) -> Result<(), Infeasible> {
    require(gain.is_between(lit!(0.0), lit!(MAX_GAIN)), Infeasible::Gain)
}

fn check_domain<R: Real>(gain: R, sigma: R, delta: R) -> Result<(), Infeasible> {
    let quadrant = |angle: R| angle.is_between(lit!(-FRAC_PI_2), lit!(FRAC_PI_2));
    check_gain(gain)?;
    require(quadrant(sigma), Infeasible::Sigma)?;
    require(quadrant(delta), Infeasible::Delta)
}

fn locus<N: Number>(
    gain: N,
    sigma: N,
    delta: N,
    modulation: Modulation,
) -> Result<Locus<f64, FirstHarmonic>, Infeasible> {
    check_domain(gain.into_real(), sigma.into_real(), delta.into_real())?;
    // A back-end's π/2 may be above the true one.
    let widen = |angle: N| Angle::new(angle.to_f64().within(FRAC_PI_2));
    let targets = Targets {
        sigma: widen(sigma),
        delta: widen(delta),
    };
    Ok(Locus::new(
        FirstHarmonic,
        gain.to_f64(),
        &targets,
        modulation,
        0.0,
    ))
}

fn narrow<N: Number>(angles: Angles<f64>) -> Angles<N> {
    publish::<f64>(angles).map(N::from_f64)
}

/// The angles that put the zero crossing at `sigma` and the secondary's edge `delta` after it,
/// with the least s plus `s_add`. Angles are in radians, and the references within ± π/2.
///
/// Buck (s = s_add) holds while cos σ* ≥ G·cos δ*, and boost beyond.
///
/// # Errors
///
/// Names the argument that is out of range, or why the references cannot be met.
pub fn commutation<N: Number>(
    gain: N,
    sigma: N,
    delta: N,
    s_add: N,
) -> Result<Angles<N>, Infeasible> {
    let locus = locus(gain, sigma, delta, Modulation::PulseWidth)?;
    let half_turn = N::from_f64(0.0)..=N::from_f64(PI);
    require(half_turn.contains(&s_add), Infeasible::Shorting)?;
    let rounding = <N::Real as Real>::TOLERANCE / 10.0;
    with_shorting(&locus, s_add.to_f64().min(PI), rounding).map(narrow)
}

/// A limit may be passed by `rounding`, which allows for that of the arguments.
fn with_shorting(
    locus: &Locus<f64, FirstHarmonic>,
    s_add: f64,
    rounding: f64,
) -> Result<Angles<f64>, Infeasible> {
    let (mut point, mut angles) = locus.full_power();
    // For σ* < 0 the paper's d stays below π in boost too.
    if s_add > 0.0 || locus.sigma.radians < 0.0 {
        let s = angles.s + s_add;
        require(s <= PI + rounding, Infeasible::Shorting)?;
        let edge = locus.delta.radians + s;
        let past_half = edge > FRAC_PI_2;
        let folded = Angle::new(if past_half { PI - edge } else { edge }).phasor;
        point = locus.with_secondary(Phasor {
            cos: if past_half { -folded.cos } else { folded.cos },
            ..folded
        });
        angles = Angles {
            s,
            ..locus.angles(&point)
        };
    }
    let fits = point.primary.cos.abs() <= 1.0 + rounding && angles.d >= -rounding;
    // Rounding in x, at worst, where the arc cosine is steepest.
    let short_enough = angles.d <= PI || point.primary.cos >= -locus.sigma.phasor.cos - rounding;
    require(fits && short_enough, Infeasible::PulseWidth)?;
    require(locus.quadrature(&point) >= 0.0, Infeasible::Polarity)?;
    Ok(angles)
}

/// Ideal synchronous rectification: [`commutation`] with δ* = 0, so β = σ*.
///
/// # Errors
///
/// As [`commutation`].
pub fn synchronous_rectification<N: Number>(
    gain: N,
    sigma: N,
    s_add: N,
) -> Result<Angles<N>, Infeasible> {
    commutation(gain, sigma, N::from_real(Default::default()), s_add)
}

/// Both bridges switch at the zero crossing: d = acos(1 − 2G) in buck, s = acos(2/G − 1) in boost.
/// At G = 1 the tank then carries no current.
///
/// # Errors
///
/// If the gain is out of range.
pub fn zero_beta<N: Number>(gain: N) -> Result<Angles<N>, Infeasible> {
    check_gain(gain.into_real())?;
    Ok(publish(by_half_angles(gain.into_real())))
}

/// [`zero_beta`] as sin(d/2) = √G and cos(s/2) = 1/√G, which lose nothing at G = 0 and 1.
fn by_half_angles<R: Real>(gain: R) -> Angles<R> {
    let (root, root_from_unity) = (gain.sqrt(), (gain - lit!(1.0)).abs().sqrt());
    let (half_d, half_s) = if gain < lit!(1.0) {
        (R::angle(root_from_unity, root), lit!(0.0))
    } else {
        (
            lit!(FRAC_PI_2),
            R::angle(root.recip(), root_from_unity / root),
        )
    };
    Angles::new(half_d + half_d, half_s + half_s, lit!(0.0))
}

/// The paper's first-order map about [`zero_beta`]: σ* adds to d in buck, and δ* comes off s in
/// boost. It is poor near G = 1, where the true derivatives are singular.
///
/// # Errors
///
/// Names the argument that is out of range, or the angle that would leave 0 to π.
pub fn linearised<N: Number>(gain: N, sigma: N, delta: N) -> Result<Angles<N>, Infeasible> {
    let Angles { mut d, mut s, .. } = zero_beta(gain)?.map(N::into_real);
    let [gain, sigma, delta] = [gain, sigma, delta].map(N::into_real);
    check_domain(gain, sigma, delta)?;
    if gain < lit!(1.0 => N::Real) {
        d = d + sigma;
    } else {
        s = s - delta;
    }
    let half_turn = lit!(0.0 => N::Real)..=lit!(PI => N::Real);
    require(half_turn.contains(&d), Infeasible::PulseWidth)?;
    require(half_turn.contains(&s), Infeasible::Shorting)?;
    Ok(publish(Angles::new(d, s, sigma + delta)))
}

/// The primary as a square wave (d = π) with δ = 0: β = acos G in buck, and β = `sigma_min`, from
/// 0 to π/2, in boost.
///
/// # Errors
///
/// Names the argument that is out of range.
pub fn fully_driven<N: Number>(gain: N, sigma_min: N) -> Result<Angles<N>, Infeasible> {
    let zero = N::from_f64(0.0);
    require(sigma_min >= zero, Infeasible::Sigma)?;
    let locus = locus(gain, sigma_min, zero, Modulation::FullyDriven)?;
    Ok(narrow(locus.full_power().1))
}

/// The paper's s_add⁰, in radians: shorting the secondary first raises the current, and this much
/// brings it back to where it began. Low power starts there. The references are from 0 to π/2.
///
/// # Errors
///
/// Names the argument that is out of range.
pub fn low_power_boundary<N: Number>(gain: N, sigma: N, delta: N) -> Result<N, Infeasible> {
    let zero = N::from_f64(0.0);
    require(sigma >= zero, Infeasible::Sigma)?;
    require(delta >= zero, Infeasible::Delta)?;
    let locus = locus(gain, sigma, delta, Modulation::PulseWidth)?;
    let (full, angles) = locus.full_power();
    let boundary = locus.angles(&locus.at(same_drive(&locus, &full)));
    Ok(N::from_f64((boundary.s - angles.s).at_least(0.0)))
}

/// The least p with the drive of `full`. It bisects, as the step's search stalls on tiny drives.
fn same_drive(locus: &Locus<f64, FirstHarmonic>, full: &Point<f64>) -> f64 {
    let drive = |point: &Point<f64>| point.p * locus.quadrature(point);
    let (mut low, mut high, target) = (0.0, full.p, drive(full));
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = (low + high) / 2.0;
        if drive(&locus.at(middle)) < target {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}
