//! Where the σ loop's trim enters the inversion: in parallel, or in series.

use core::marker::PhantomData;

use super::alignment::Alignment;
use crate::config::{Config, Modulation};
use crate::inversion::first_harmonic::FirstHarmonic;
use crate::inversion::locus::{Locus, Model, Point, Waves};
use crate::inversion::references::{Angle, Phasor, Targets};
use crate::model::Angles;
use crate::num::{Real, lit};
use crate::range::ConfigError;

/// What a [`Controller`](crate::Controller) inverts, and where its trims act. Sealed.
///
/// A [`Model`] by itself has the paper's parallel compensation: the loops trim the inversion's
/// outputs, β and the coordinate q that runs through buck and boost. [`Series`] has the other.
pub trait Law: Sealed + core::fmt::Debug + 'static {}

pub trait Sealed {
    type Waves<R: Real>: Waves<R>;
    const SERIES: bool;
}

impl<M: Model> Law for M {}

impl<M: Model> Sealed for M {
    type Waves<R: Real> = M::Waves<R>;
    const SERIES: bool = false;
}

/// The paper's series compensation around a [`Model`]: the loops trim the inversion's inputs σ* and
/// δ*. It costs seven sines a step, and does not work with [`Modulation::FullyDriven`], which has no
/// σ* to trim in buck.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Series<M = FirstHarmonic>(PhantomData<M>);

impl<M: Model> Law for Series<M> {}

impl<M: Model> Sealed for Series<M> {
    type Waves<R: Real> = M::Waves<R>;
    const SERIES: bool = true;
}

/// At δ = 0 the crossing sits on a kink of the current. Past it the current is nearly flat, so a
/// tick of jitter moves the crossing by 0.01 rad into hard switching. This much δ stays clear of it.
const MIN_DELTA: f64 = 0.004;

#[derive(Clone, Debug)]
pub struct Compensation<R> {
    modulation: Modulation,
    /// δ* as a phase.
    pub delta: i32,
    targets: Targets<R>,
    pub least: Angle<R>,
}

impl<R: Real> Compensation<R> {
    pub fn new<L: Law>(config: &Config, targets: Targets<R>) -> Result<Self, ConfigError> {
        if L::SERIES && config.modulation == Modulation::FullyDriven {
            return Err(ConfigError::conflict(
                "modulation",
                "must be PulseWidth for the series compensation",
            ));
        }
        let mut compensation = Self {
            modulation: config.modulation,
            delta: 0,
            targets,
            least: targets.delta,
        };
        compensation.set_targets(targets);
        Ok(compensation)
    }

    pub fn set_targets(&mut self, mut targets: Targets<R>) {
        if targets.delta.radians < lit!(MIN_DELTA) {
            let phasor = Phasor {
                cos: lit!(1.0 - MIN_DELTA * MIN_DELTA / 2.0),
                sin: lit!(MIN_DELTA),
            };
            targets.delta = Angle {
                radians: lit!(MIN_DELTA),
                phasor,
            };
        }
        (self.targets, self.delta) = (targets, targets.delta.radians.to_phase());
        self.least = targets.delta;
    }

    #[inline(always)]
    pub fn round_border(&mut self, gain: R) {
        let radians = (self.past_border(gain) + lit!(0.1))
            .mul(lit!(2.0))
            .at_most(lit!(0.15));
        self.least = if radians > self.targets.delta.radians {
            let half_square = (radians * radians).half();
            Angle {
                radians,
                phasor: Phasor {
                    cos: lit!(1.0) - half_square,
                    sin: radians - radians * half_square * lit!(1.0 / 3.0),
                },
            }
        } else {
            self.targets.delta
        };
    }

    #[inline(always)]
    pub const fn targets(&self) -> &Targets<R> {
        &self.targets
    }

    /// By how much `gain` is past the border of buck and boost, without the trims.
    #[inline(always)]
    pub fn past_border(&self, gain: R) -> R {
        gain * self.targets.delta.phasor.cos - self.targets.sigma.phasor.cos
    }

    /// The locus with the trims of full or `low_power`.
    ///
    /// In parallel the trim adds to the paper's q, measured as a voltage: to cos(d − σ) in buck and
    /// low power, and on into G·cos(δ + s) in boost. In radians q would have no effect on σ at the
    /// border. In series σ* and δ* are kept where the inversion is continuous.
    #[inline(always)]
    pub fn locus<L: Law>(
        &self,
        waves: L::Waves<R>,
        gain: R,
        alignment: &Alignment<R>,
        low_power: bool,
        reverse: bool,
    ) -> Locus<R, L::Waves<R>> {
        let trim = alignment.trim(low_power);
        if !L::SERIES {
            return Locus::new(waves, gain, &self.targets, self.modulation, trim);
        }
        let shift = if reverse {
            -alignment.beta_trim()
        } else {
            alignment.beta_trim()
        };
        let bounded = |angle: R, floor: R| Angle::new(angle.at_least(floor).at_most(lit!(1.4)));
        let trimmed = Targets {
            sigma: bounded(self.targets.sigma.radians + trim, lit!(0.02)),
            delta: bounded(self.targets.delta.radians + shift - trim, lit!(0.0)),
        };
        Locus::new(waves, gain, &trimmed, Modulation::PulseWidth, lit!(0.0))
    }

    /// The angles that the bridges should really have. In series the inversion's β holds the trims.
    #[inline(always)]
    pub fn due<L: Law>(&self, angles: Angles<R>) -> Angles<R> {
        let beta = self.targets.sigma.radians + self.targets.delta.radians;
        if L::SERIES {
            Angles { beta, ..angles }
        } else {
            angles
        }
    }

    /// The drive of those angles, so that a trim of β does not count as power.
    #[inline(always)]
    pub fn drive<L: Law>(
        &self,
        locus: &Locus<R, L::Waves<R>>,
        point: &Point<R>,
        angles: Angles<R>,
    ) -> R {
        if L::SERIES {
            locus
                .waves
                .drive_of(&self.due::<L>(angles))
                .at_least(lit!(0.0))
        } else {
            Waves::drive(locus, point, &angles)
        }
    }
}
