//! Where the σ loop's trim enters the inversion: in parallel, or in series.

use core::marker::PhantomData;

use crate::config::{Config, LightLoad, Modulation};
use crate::hal::TURN_SHIFT;
use crate::inversion::first_harmonic::FirstHarmonic;
use crate::inversion::locus::{Locus, Model, Point, Response};
use crate::inversion::references::{Angle, Targets};
use crate::model::Angles;
use crate::num::{Real, lit};
use crate::range::ConfigError;

/// What a [`Controller`](crate::Controller) inverts, and where its trims act. Sealed.
///
/// A [`Model`] by itself has the paper's parallel compensation: the loops trim the inversion's
/// outputs, β and the coordinate q that runs through buck and boost. [`Series`] has the other.
/// The types in [`only`](crate::only) leave out the code of two light-load laws.
pub trait Law: Sealed + core::fmt::Debug + 'static {}

pub trait Sealed {
    type Response<R: Real>: Response<R>;
    const SERIES: bool;
    /// The one light-load law that it has the code for, if it has not all.
    const ONLY: Option<LightLoad> = None;
}

impl<M: Model> Law for M {}

impl<M: Model> Sealed for M {
    type Response<R: Real> = M::Response<R>;
    const SERIES: bool = false;
}

/// The paper's series compensation around a [`Model`]: the loops trim the inversion's inputs σ* and
/// δ*. It costs seven sines a step, and does not work with [`Modulation::FullyDriven`], which has no
/// σ* to trim in buck.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Series<M = FirstHarmonic>(PhantomData<M>);

impl<M: Model> Law for Series<M> {}

impl<M: Model> Sealed for Series<M> {
    type Response<R: Real> = M::Response<R>;
    const SERIES: bool = true;
}

/// At δ = 0 the crossing sits on a kink of the current. Past it the current is nearly flat, so a
/// tick of jitter moves the crossing by 0.01 rad into hard switching. This much δ stays clear of it.
pub const MIN_DELTA: f64 = 0.004;
/// In series the trimmed references stay where the inversion is continuous, in radians.
const SERIES_MIN_SIGMA: f64 = 0.02;
const SERIES_MAX_ANGLE: f64 = 1.4;

pub const fn check<L: Law>(config: &Config) -> Result<(), ConfigError> {
    if L::SERIES && matches!(config.modulation, Modulation::FullyDriven) {
        return Err(ConfigError::conflict(
            "modulation",
            "must be PulseWidth for the series compensation",
        ));
    }
    match L::ONLY {
        Some(only) if only as u8 != config.light_load() as u8 => Err(ConfigError::conflict(
            "light_load",
            "must be the one that the law's type names",
        )),
        _ => Ok(()),
    }
}

/// The references that the controller keeps to.
pub fn with_least_delta<R: Real>(targets: Targets<R>) -> Targets<R> {
    let least = const { Angle::of(MIN_DELTA) };
    let delta = if targets.delta.radians < least.radians {
        least
    } else {
        targets.delta
    };
    Targets { delta, ..targets }
}

/// The locus with the trims of σ and β.
///
/// In parallel the trim adds to the paper's q, measured as a voltage: to cos(d − σ) in buck and
/// low power, and on into G·cos(δ + s) in boost. In radians q would have no effect on σ at the
/// border.
#[inline(always)]
pub fn locus<R: Real, L: Law>(
    response: L::Response<R>,
    gain: R,
    targets: &Targets<R>,
    modulation: Modulation,
    sigma_trim: R,
    beta_trim: i32,
    reverse: bool,
) -> Locus<R, L::Response<R>> {
    if !L::SERIES {
        return Locus::new(response, gain, targets, modulation, sigma_trim);
    }
    let beta_trim = R::from_phase(beta_trim >> TURN_SHIFT);
    let shift = if reverse { -beta_trim } else { beta_trim };
    let bounded =
        |angle: R, floor: R| Angle::new(angle.at_least(floor).at_most(lit!(SERIES_MAX_ANGLE)));
    let trimmed = Targets {
        sigma: bounded(targets.sigma.radians + sigma_trim, lit!(SERIES_MIN_SIGMA)),
        delta: bounded(targets.delta.radians + shift - sigma_trim, lit!(0.0)),
    };
    Locus::new(response, gain, &trimmed, Modulation::PulseWidth, lit!(0.0))
}

/// The locus with a least shorting. In series the trimmed δ may be past that already.
#[inline(always)]
pub fn ending_at<R: Real, L: Law>(
    locus: &Locus<R, L::Response<R>>,
    least: &Angle<R>,
    targets: &Targets<R>,
) -> Locus<R, L::Response<R>> {
    if L::SERIES && least.radians <= locus.delta.radians.at_least(targets.delta.radians) {
        *locus
    } else {
        locus.ending_at(least)
    }
}

/// The angles that the bridges should really have. In series the inversion's β holds the trims.
#[inline(always)]
pub fn due<R: Real, L: Law>(angles: Angles<R>, targets: &Targets<R>) -> Angles<R> {
    let beta = targets.sigma.radians + targets.delta.radians;
    if L::SERIES {
        Angles { beta, ..angles }
    } else {
        angles
    }
}

/// The drive of those angles, so that a trim of β does not count as power.
#[inline(always)]
pub fn drive<R: Real, L: Law>(
    locus: &Locus<R, L::Response<R>>,
    point: &Point<R>,
    angles: Angles<R>,
    targets: &Targets<R>,
) -> R {
    if L::SERIES {
        locus
            .response
            .drive_of(&due::<R, L>(angles, targets))
            .at_least(lit!(0.0))
    } else {
        Response::drive(locus, point, &angles)
    }
}
