//! The inversion condition, and the angles that satisfy it.
//!
//! The current crosses zero at σ* when the tank's voltage has no part in phase with it:
//!
//! ```text
//! G·cos(δ* + s) + G·cos δ* + cos(d − σ*) − cos σ* = 0
//! ```
//!
//! With p = cos δ* + cos(δ* + s), the share of the tank current that is rectified, this is a
//! straight line: x = cos(d − σ*) = cos σ* − G·p, and u = cos(δ* + s) = p − cos δ*. Full power is
//! its far end, where s = 0 (buck) or d = π (boost). Low power moves along it towards p = 0.

use core::f64::consts::PI;

use super::frequency::Tuning;
use super::probe::Probe;
use super::references::{Angle, Phasor, Targets};
use crate::config::Modulation;
use crate::model::Angles;
use crate::num::{Real, lit};

/// The model that a [`Controller`](crate::Controller) or [`Feedforward`](crate::Feedforward)
/// inverts: [`FirstHarmonic`](crate::FirstHarmonic) or [`Exact`](crate::Exact). Sealed.
pub trait Model: Sealed + core::fmt::Debug + 'static {}

pub trait Sealed {
    type Response<R: Real>: Response<R>;
}

/// How the tank answers a square wave at one frequency. This is all that the models differ in.
pub trait Response<R: Real>: Copy {
    /// How often a solution from scratch may have to revise the frequency.
    const PASSES: u32;

    fn at(tuning: Tuning<R>) -> Self;
    /// What stands for the cosine and sine of `angle` in the inversion condition.
    fn phasor(self, angle: &Angle<R>) -> Phasor<R>;
    /// The inverse of [`phasor`](Self::phasor), from 0 to π.
    fn angle(self, phasor: Phasor<R>) -> R;
    /// A trim of the inversion condition in the scale of these phasors.
    fn trim(self, trim: R) -> R;
    /// The per-unit current times the per-unit reactance: the paper's H / 4.
    fn drive(locus: &Locus<R, Self>, point: &Point<R>, angles: &Angles<R>) -> R;
    /// The drive of any angles, on a locus or not.
    fn drive_of(self, angles: &Angles<R>) -> R;
    /// How the `drive` at `point` changes with p.
    fn probe(locus: &Locus<R, Self>, point: &Point<R>, angles: &Angles<R>, drive: R) -> Probe<R>;
}

/// All the points that satisfy the inversion condition at one gain.
#[derive(Clone, Copy, Debug)]
pub struct Locus<R, W> {
    pub response: W,
    pub gain: R,
    pub sigma: Angle<R>,
    pub delta: Angle<R>,
    /// δ + s in buck. That is δ, unless the secondary has a least shorting.
    buck: Angle<R>,
    fully_driven: bool,
    /// x = intercept − slope·p.
    intercept: R,
    slope: R,
}

/// One point of a [`Locus`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Point<R> {
    pub p: R,
    /// Of d − σ; its cosine is x.
    pub primary: Phasor<R>,
    /// Of δ + s; its cosine is u.
    pub secondary: Phasor<R>,
}

impl<R: Real, W: Response<R>> Locus<R, W> {
    /// `trim` is the in-phase voltage left over for losses and harmonics; it delays the crossing.
    /// It must be less than 2·cos σ*.
    #[inline(always)]
    pub fn new(
        response: W,
        gain: R,
        targets: &Targets<R>,
        modulation: Modulation,
        trim: R,
    ) -> Self {
        let sigma = Angle {
            phasor: response.phasor(&targets.sigma),
            ..targets.sigma
        };
        let delta = Angle {
            phasor: response.phasor(&targets.delta),
            ..targets.delta
        };
        let trim = response.trim(trim);
        let fully_driven = modulation == Modulation::FullyDriven;
        // With d = π it is σ that moves: x = −cos σ, and the condition becomes cos σ = G·p/2.
        let (intercept, slope) = if fully_driven {
            (-trim.half(), gain.half())
        } else {
            (sigma.phasor.cos - trim, gain)
        };
        Self {
            response,
            gain,
            sigma,
            delta,
            buck: delta,
            fully_driven,
            intercept,
            slope,
        }
    }

    /// Ends the locus where δ + s has come down to `least`, which is δ or more.
    #[inline(always)]
    pub fn ending_at(self, least: &Angle<R>) -> Self {
        let phasor = self.response.phasor(least);
        Self {
            buck: Angle { phasor, ..*least },
            ..self
        }
    }

    /// The p of buck.
    #[inline(always)]
    fn unshorted(&self) -> R {
        self.delta.phasor.cos + self.buck.phasor.cos
    }

    /// The paper's q − π, as a difference of cosines: negative in buck, positive in boost.
    #[inline(always)]
    fn boost_margin(&self) -> R {
        self.slope * self.unshorted() - self.intercept - self.sigma.phasor.cos
    }

    #[inline(always)]
    pub fn is_boost(&self) -> bool {
        self.boost_margin() > lit!(0.0)
    }

    /// The p of full power, where s_add = 0.
    #[inline(always)]
    pub fn end(&self) -> R {
        if self.is_boost() {
            // From the border outwards, where s is most sensitive to rounding.
            self.unshorted() + -self.boost_margin() / self.slope
        } else {
            self.unshorted()
        }
    }

    /// The point of full power and its angles, of which only one needs an arc cosine.
    #[inline(always)]
    pub fn full_power(&self) -> (Point<R>, Angles<R>) {
        let (p, boost) = (self.end(), self.is_boost());
        let free = Phasor::from_cos(if boost { self.u(p) } else { self.x(p) });
        let angle = self.response.angle(free);
        if boost {
            let primary = Phasor {
                cos: -self.sigma.phasor.cos,
                ..self.sigma.phasor
            };
            let angles = Angles::new(
                lit!(PI),
                angle - self.delta.radians,
                self.sigma.radians + self.delta.radians,
            );
            (
                Point {
                    p,
                    primary,
                    secondary: free,
                },
                angles,
            )
        } else {
            (
                Point {
                    p,
                    primary: free,
                    secondary: self.buck.phasor,
                },
                self.place(angle, self.buck.radians - self.delta.radians),
            )
        }
    }

    #[inline(always)]
    fn x(&self, p: R) -> R {
        self.intercept - self.slope * p
    }

    #[inline(always)]
    fn u(&self, p: R) -> R {
        p - self.delta.phasor.cos
    }

    /// The point at `p`, from zero to [`end`](Self::end).
    #[inline(always)]
    pub fn at(&self, p: R) -> Point<R> {
        Point {
            p,
            primary: Phasor::from_cos(self.x(p)),
            secondary: Phasor::from_cos(self.u(p)),
        }
    }

    /// The point at `p`, for a search that goes on. Past the end of boost it is off the locus,
    /// with d = π, and the next pass comes back. That saves the division of [`end`](Self::end).
    #[inline(always)]
    pub fn towards(&self, p: R) -> Point<R> {
        let p = p.at_most(self.unshorted()).at_least(lit!(0.0));
        Point {
            p,
            primary: Phasor::from_cos(self.x(p).at_least(-self.sigma.phasor.cos)),
            secondary: Phasor::from_cos(self.u(p)),
        }
    }

    /// The point at which δ + s has this phasor.
    pub fn with_secondary(&self, secondary: Phasor<R>) -> Point<R> {
        let p = self.delta.phasor.cos + secondary.cos;
        Point {
            p,
            primary: Phasor::from_cos(self.x(p)),
            secondary,
        }
    }

    /// The angles of any point.
    #[inline(always)]
    pub fn angles(&self, point: &Point<R>) -> Angles<R> {
        self.place(
            self.response.angle(point.primary),
            self.response.angle(point.secondary) - self.delta.radians,
        )
    }

    /// The angles from d − σ and s.
    #[inline(always)]
    fn place(&self, after_crossing: R, s: R) -> Angles<R> {
        if self.fully_driven {
            Angles::new(lit!(PI), s, lit!(PI) - after_crossing + self.delta.radians)
        } else {
            Angles::new(
                self.sigma.radians + after_crossing,
                s,
                self.sigma.radians + self.delta.radians,
            )
        }
    }

    /// The tank's voltage, which is all in quadrature: sin σ + sin(d − σ) + G·(sin δ + sin(δ + s)).
    /// The paper's √(A² + B²) is four times this.
    #[inline(always)]
    pub fn quadrature(&self, point: &Point<R>) -> R {
        let sin_sigma = if self.fully_driven {
            point.primary.sin
        } else {
            self.sigma.phasor.sin
        };
        sin_sigma + point.primary.sin + self.gain * (self.delta.phasor.sin + point.secondary.sin)
    }
}
