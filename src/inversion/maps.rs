//! The paper's maps from G, σ* and δ* to the angles, and their special cases.
//!
//! Next to ±1 an arc cosine turns an error ε into √(2ε): one bit of fixed point into 5.5e-3 rad.
//! So the maps make the cosine of zero exactly one, and keep the bounds that rounding would cross.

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

/// Below this many radians, a cosine is more accurate from the sine of the half angle.
const SMALL_ANGLE: f64 = 0.25;
/// Above this cosine, an angle is more accurate from its sine.
const NEAR_ONE: f64 = 0.97;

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

/// [`Angle::new`], but with a cosine of exactly one at zero.
fn angle<R: Real>(radians: R) -> Angle<R> {
    let mut angle = Angle::new(radians);
    if radians.is_within(lit!(SMALL_ANGLE)) {
        let half_sine = radians.half().sin();
        angle.phasor.cos = lit!(1.0) - (half_sine + half_sine) * half_sine;
    }
    angle
}

fn locus<R: Real>(
    gain: R,
    sigma: R,
    delta: R,
    modulation: Modulation,
) -> Result<Locus<R, FirstHarmonic>, Infeasible> {
    check_domain(gain, sigma, delta)?;
    let targets = Targets {
        sigma: angle(sigma),
        delta: angle(delta),
    };
    Ok(Locus::new(
        FirstHarmonic,
        gain,
        &targets,
        modulation,
        lit!(0.0),
    ))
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
    let [gain, sigma, delta, s_add] = [gain, sigma, delta, s_add].map(N::into_real);
    with_shorting(&locus(gain, sigma, delta, Modulation::PulseWidth)?, s_add).map(publish)
}

fn with_shorting<R: Real>(
    locus: &Locus<R, FirstHarmonic>,
    s_add: R,
) -> Result<Angles<R>, Infeasible> {
    require(s_add.is_between(lit!(0.0), lit!(PI)), Infeasible::Shorting)?;
    // Rounding may pass a limit by this much. The gain multiplies that of the secondary's angles.
    let rounding = lit!(R::TOLERANCE / 10.0) * locus.gain.at_least(lit!(1.0));
    let (mut point, mut angles) = locus.full_power();
    // For σ* < 0 the paper's d stays below π in boost too.
    if s_add > lit!(0.0) || locus.sigma.radians < lit!(0.0) {
        let s = angles.s + s_add;
        require(s <= lit!(PI) + rounding, Infeasible::Shorting)?;
        let edge = locus.delta.radians + s;
        let past_half = edge > lit!(FRAC_PI_2);
        let folded = angle(if past_half { lit!(PI) - edge } else { edge }).phasor;
        point = locus.with_secondary(Phasor {
            cos: if past_half { -folded.cos } else { folded.cos },
            ..folded
        });
        angles = Angles {
            s,
            ..locus.angles(&point)
        };
    }
    if point.primary.cos > lit!(NEAR_ONE) {
        angles.d = locus.sigma.radians + short_arc(locus, &point);
    }
    let fits = point.primary.cos.is_within(lit!(1.0) + rounding) && angles.d >= -rounding;
    // Rounding in x, at worst, where the arc cosine is steepest.
    let short_enough =
        angles.d <= lit!(PI) || point.primary.cos >= -locus.sigma.phasor.cos - rounding;
    require(fits && short_enough, Infeasible::PulseWidth)?;
    require(locus.quadrature(&point) >= lit!(0.0), Infeasible::Polarity)?;
    Ok(angles)
}

/// d − σ* where its cosine x is near one, from 1 − x² = sin²σ* + G·p·(cos σ* + x). In the fine
/// scale that keeps the bits that x has lost.
fn short_arc<R: Real>(locus: &Locus<R, FirstHarmonic>, point: &Point<R>) -> R {
    let (Phasor { cos, sin }, x) = (locus.sigma.phasor, point.primary.cos);
    // An x above one has no angle, and its square could overflow.
    let fall = (locus.gain.fine() * point.p).at_least(lit!(-1.0).fine());
    let squared = sin.fine() * sin + fall * (cos + x);
    R::angle(x, squared.sqrt() / lit!(1.0).fine().sqrt())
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
    let (zero, sigma) = (N::Real::default(), sigma_min.into_real());
    require(sigma >= zero, Infeasible::Sigma)?;
    let locus = locus(gain.into_real(), sigma, zero, Modulation::FullyDriven)?;
    let mut angles = locus.full_power().1;
    // The cosine of a small σ rounds to one, which would lose it.
    angles.beta = angles.beta.at_least(sigma);
    Ok(publish(angles))
}

/// The paper's s_add⁰, in radians: shorting the secondary first raises the current, and this much
/// brings it back to where it began. Low power starts there. The references are from 0 to π/2.
///
/// # Errors
///
/// Names the argument that is out of range.
pub fn low_power_boundary<N: Number>(gain: N, sigma: N, delta: N) -> Result<N, Infeasible> {
    let [gain, sigma, delta] = [gain, sigma, delta].map(N::into_real);
    let zero = N::Real::default();
    require(sigma >= zero, Infeasible::Sigma)?;
    require(delta >= zero, Infeasible::Delta)?;
    let locus = locus(gain, sigma, delta, Modulation::PulseWidth)?;
    let (full, angles) = locus.full_power();
    let s = same_drive(&locus, &full).map_or(angles.s, |p| locus.angles(&locus.at(p)).s);
    Ok(N::from_real((s - angles.s).at_least(zero)))
}

/// The least p with the drive of `full`, unless that is its own. It bisects, once for each bit
/// at most, as the step's search stalls on tiny drives.
fn same_drive<R: Real>(locus: &Locus<R, FirstHarmonic>, full: &Point<R>) -> Option<R> {
    let drive = |mut point: Point<R>| {
        // On the locus |x| ≤ cos σ*. The cosine of a small σ* rounds to one, which would lose that.
        point.primary.sin = point.primary.sin.at_least(locus.sigma.phasor.sin);
        // The drive is 20 at most, so it fits the fine scale.
        point.p * locus.quadrature(&point).fine()
    };
    let (mut low, mut high, target) = (lit!(0.0), full.p, drive(*full));
    for _ in 0..u8::BITS as usize * size_of::<R>() {
        let middle = (low + high).half();
        if middle <= low || middle >= high {
            break;
        }
        if drive(locus.at(middle)) < target {
            low = middle;
        } else {
            high = middle;
        }
    }
    (high < full.p).then_some(low)
}
