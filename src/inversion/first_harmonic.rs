//! The paper's law: the tank current is a sine.

use super::frequency::Tuning;
use super::locus::{Locus, Model, Point, Response, Sealed};
use super::probe::Probe;
use super::references::{Angle, Phasor};
use crate::model::Angles;
use crate::num::{Real, lit};

/// The paper's model, and the default. It is the cheaper one, and leaves the harmonics to the
/// feedback loops.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FirstHarmonic;

impl Model for FirstHarmonic {}

impl Sealed for FirstHarmonic {
    type Response<R: Real> = Self;
}

impl<R: Real> Response<R> for FirstHarmonic {
    const PASSES: u32 = 1;

    #[inline(always)]
    fn at(_: Tuning<R>) -> Self {
        Self
    }

    #[inline(always)]
    fn phasor(self, angle: &Angle<R>) -> Phasor<R> {
        angle.phasor
    }

    #[inline(always)]
    fn angle(self, phasor: Phasor<R>) -> R {
        R::angle(phasor.cos, phasor.sin)
    }

    #[inline(always)]
    fn trim(self, trim: R) -> R {
        trim
    }

    #[inline(always)]
    fn drive(locus: &Locus<R, Self>, point: &Point<R>, _: &Angles<R>) -> R {
        point.p * locus.quadrature(point)
    }

    #[inline]
    fn drive_of(self, &Angles { d, s, beta }: &Angles<R>) -> R {
        // The product of the two bridges' fundamentals and the sine of the phase between them.
        lit!(4.0) * d.half().sin() * s.half().cos() * (beta + (s - d).half()).cos()
    }

    #[inline(always)]
    fn probe(locus: &Locus<R, Self>, point: &Point<R>, _: &Angles<R>, drive: R) -> Probe<R> {
        let Point {
            p,
            primary: a,
            secondary: b,
        } = *point;
        let quadrature = locus.quadrature(point);
        // Its derivative, G·(cot(d − σ) − cot(δ + s)), is infinite at the ends. Keep it below 32.
        let sines = (a.sin * b.sin).at_least(locus.gain.shrink(5) + lit!(1.0 / 4096.0));
        let bend = locus.gain * (a.cos * b.sin - b.cos * a.sin) / sines;
        Probe {
            p,
            drive,
            slope: quadrature + p * bend,
            bend,
        }
    }
}
