//! The law of the lossless switched circuit.
//!
//! With k = f₀/f, a square wave that rose y ago drives a current ∝ sin(k·(y − π/2)). So the
//! paper's inversion condition holds with sin(k·(π/2 − y)) for every cos y, and the angles stay
//! in closed form. The output current follows from the capacitor's voltage at the secondary's
//! two edges.

use core::f64::consts::{FRAC_PI_2, PI};

use super::frequency::Tuning;
use super::locus::{Locus, Model, Point, Response, Sealed};
use super::probe::Probe;
use super::references::{Angle, Phasor};
use crate::model::Angles;
use crate::num::{Real, lit};

/// Fixed point's bound on the slope of the drive, which is infinite at the ends of a locus.
const MAX_SLOPE: i32 = 128 << 16;

/// The switched circuit with all its harmonics. It leaves only losses and tolerances to the
/// feedback loops, which matters most without a zero-crossing sensor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Exact;

impl Model for Exact {}

impl Sealed for Exact {
    type Response<R: Real> = Ringing<R>;
}

/// The response to a square wave: arcs of the tank's own ringing.
#[derive(Clone, Copy, Debug)]
pub struct Ringing<R> {
    tuning: Tuning<R>,
    /// cos(kπ/2), which vanishes at resonance.
    detuning: R,
    /// π·z / (4k·cos(kπ/2)), which is 1 at resonance.
    scale: R,
}

impl<R: Real> Ringing<R> {
    /// For a square wave that rose `y` ago, from −π to π: the phase of its arc.
    #[inline(always)]
    fn phase(self, y: R) -> R {
        self.tuning.period * (lit!(FRAC_PI_2) - y.abs())
    }

    /// That wave's part of the capacitor's voltage. It is odd in y, and the same for π − y.
    #[inline(always)]
    fn charge(self, y: R) -> R {
        let charge = self.phase(y).cos() - self.detuning;
        if y < lit!(0.0) { -charge } else { charge }
    }

    /// The derivative of [`charge`](Self::charge), over k. For π − y it changes its sign.
    #[inline(always)]
    fn current(self, y: R) -> R {
        self.phase(y).sin()
    }

    /// The drive, from the times since legs A and B rose: at the rise of leg C, and at the fall of D.
    #[inline(always)]
    fn drive_at(self, [a_to_c, b_to_c, a_to_d, b_to_d]: [R; 4]) -> R {
        let at_c = self.charge(a_to_c) - self.charge(b_to_c);
        self.scale * (at_c + self.charge(a_to_d) - self.charge(b_to_d))
    }
}

/// Those four times. The third is taken from π, so that on a locus all lie from −π to π.
#[inline(always)]
fn times<R: Real>(&Angles { d, s, beta }: &Angles<R>) -> [R; 4] {
    [beta, beta - d, lit!(PI) - (beta + s), beta + s - d]
}

/// The same time, from −π to π.
#[inline(always)]
fn wrapped<R: Real>(y: R) -> R {
    if y.is_within(lit!(PI)) {
        y
    } else {
        y - lit!(2.0 * PI).with_sign_of(y)
    }
}

impl<R: Real> Response<R> for Ringing<R> {
    const PASSES: u32 = 24;

    #[inline(always)]
    fn at(tuning: Tuning<R>) -> Self {
        // z and cos(kπ/2) = sin θ both vanish with θ = (1 − k)·π/2, so cancel them by hand:
        // the scale is (1 + k)/(2k²) · θ/sin θ.
        let theta = (lit!(1.0) - tuning.period) * lit!(FRAC_PI_2);
        let sinc = theta.sinc();
        let frequency = tuning.frequency;
        Self {
            tuning,
            detuning: theta * sinc,
            scale: (frequency * frequency + frequency).half() / sinc,
        }
    }

    #[inline(always)]
    fn phasor(self, angle: &Angle<R>) -> Phasor<R> {
        let phase = self.tuning.period * (lit!(FRAC_PI_2) - angle.radians);
        Phasor {
            cos: phase.sin(),
            sin: phase.cos(),
        }
    }

    #[inline(always)]
    fn angle(self, phasor: Phasor<R>) -> R {
        let phase = lit!(FRAC_PI_2) - R::angle(phasor.cos, phasor.sin);
        (lit!(FRAC_PI_2) - phase * self.tuning.frequency).at_least(lit!(0.0))
    }

    #[inline(always)]
    fn trim(self, trim: R) -> R {
        trim * self.tuning.period
    }

    #[inline(always)]
    fn drive(locus: &Locus<R, Self>, _: &Point<R>, angles: &Angles<R>) -> R {
        locus.response.drive_at(times(angles)).at_least(lit!(0.0))
    }

    #[inline(always)]
    fn drive_of(self, angles: &Angles<R>) -> R {
        self.drive_at(times(angles).map(wrapped))
    }

    #[inline(always)]
    fn probe(locus: &Locus<R, Self>, point: &Point<R>, angles: &Angles<R>, drive: R) -> Probe<R> {
        let (ringing, [_, b_to_c, a_to_d, b_to_d]) = (locus.response, times(angles));
        // ds/dp = −1/(k·secondary.sin), and d − σ grows by G/(k·primary.sin).
        let shared = ringing.current(b_to_d);
        let floor = lit!(1.0 / 64.0);
        let by_d =
            locus.gain * (ringing.current(b_to_c) + shared) / point.primary.sin.at_least(floor);
        let by_s = (shared + ringing.current(a_to_d)) / point.secondary.sin.at_least(floor);
        let slope =
            (ringing.scale * (by_d + by_s).guarded::<{ MAX_SLOPE / 2 }>()).guarded::<MAX_SLOPE>();
        // The parabola through the origin, as for the first harmonic. Close to the origin that is
        // 0/0, so blend in a typical value there.
        let (p, blend) = (point.p, lit!(1.0 / 1024.0));
        let typical = ringing.scale * (lit!(1.0) + locus.gain);
        let weight = p * p + blend;
        let bend = (slope * p - drive + typical * blend).within(weight * lit!(128.0)) / weight;
        Probe {
            p,
            drive,
            slope,
            bend,
        }
    }
}
