//! The point of full power, and what a light-load law may make of it.
//!
//! The drive is the paper's H / 4. The current needs the transconductance w = drive / z.

use super::compensation::{self, Law};
use crate::control::signals::{CurrentTrims, Regime, Sensed};
use crate::inversion::frequency::Tuning;
use crate::inversion::locus::{Locus, Point};
use crate::inversion::narrow::shrunk;
use crate::inversion::per_unit::Units;
use crate::inversion::references::{Angle, Targets};
use crate::model::Angles;
use crate::num::{Real, lit};

/// The reference in the model's terms.
#[derive(Clone, Copy, Debug)]
pub struct Demand<R> {
    pub reverse: bool,
    /// w with the trim of full power, and with that of the shorted secondary.
    pub w: R,
    pub shorted_w: R,
    /// The true reactance less the model's.
    pub offset: R,
    /// The model's reactance at the highest frequency.
    pub z_max: R,
    /// The drive that `w` needs there. If full power has as much, the load is light.
    pub needed: R,
}

impl<R: Real> Demand<R> {
    #[inline(always)]
    pub fn new(units: &Units<R>, sensed: &Sensed<R>, current: R, trims: &CurrentTrims<R>) -> Self {
        let (offset, plain_w) = (trims.offset.value(), current.abs() * sensed.load);
        let (w, z_max) = (
            plain_w + plain_w * trims.factor.value(),
            units.z_max - offset,
        );
        Self {
            reverse: current < lit!(0.0),
            w,
            shorted_w: (current.abs() + trims.added.value()) * sensed.load,
            offset,
            z_max,
            needed: w * z_max - units.slack,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct FullPower<R> {
    pub point: Point<R>,
    /// As they are due, without a trim of β.
    pub angles: Angles<R>,
    pub gain: R,
    pub drive: R,
}

impl<R: Real> FullPower<R> {
    #[inline(always)]
    pub fn new<L: Law>(
        locus: &Locus<R, L::Response<R>>,
        least_shorting: &Angle<R>,
        targets: &Targets<R>,
    ) -> Self {
        let locus = compensation::ending_at::<R, L>(locus, least_shorting, targets);
        let (point, angles) = locus.full_power();
        Self {
            point,
            angles: compensation::due::<R, L>(angles, targets),
            gain: locus.gain,
            drive: compensation::drive::<R, L>(&locus, &point, angles, targets),
        }
    }

    #[inline(always)]
    pub fn is_light(&self, demand: &Demand<R>) -> bool {
        demand.needed <= self.drive
    }

    /// Runs at this point, and lets the frequency set the current. The load must not be light.
    #[inline(always)]
    pub fn tuned(&self, band: &Band<R>, demand: &Demand<R>) -> Choice<R> {
        let (choice, z) = self.untuned(band, demand);
        choice.at(band, demand, z)
    }

    /// The same at the highest frequency, and the reactance that it needs.
    #[inline(always)]
    pub fn untuned(&self, band: &Band<R>, demand: &Demand<R>) -> (Choice<R>, R) {
        let choice = Choice::fastest(band, demand, Regime::FullPower, Some(self.angles));
        (choice, self.drive * demand.w.recip())
    }

    /// Runs at this point and the highest frequency, with the pulses shrunk by `lambda`.
    #[inline(always)]
    pub fn shrunk(&self, band: &Band<R>, demand: &Demand<R>, lambda: R) -> Choice<R> {
        let angles = shrunk(self.angles, self.gain, lambda);
        Choice::fastest(band, demand, Regime::Narrow, Some(angles))
    }
}

/// The ends of the frequency's range.
#[derive(Clone, Copy, Debug)]
pub struct Band<R> {
    pub fastest: Tuning<R>,
    pub z_min: R,
}

/// A light-load law's answer.
#[derive(Clone, Copy, Debug)]
pub struct Choice<R> {
    pub regime: Regime,
    /// With none, the last angles stand.
    pub angles: Option<Angles<R>>,
    pub tuning: Tuning<R>,
    pub at_min_frequency: bool,
    pub reverse: bool,
    /// Whether the sensors show this law's command, as far as the law knows.
    pub settled: bool,
    /// Whether the next angles are far from these.
    pub glides: bool,
    /// As [`Operation::starved`](crate::control::signals::Operation::starved).
    pub starved: bool,
}

impl<R: Real> Choice<R> {
    /// At the highest frequency.
    #[inline(always)]
    pub fn fastest(
        band: &Band<R>,
        demand: &Demand<R>,
        regime: Regime,
        angles: Option<Angles<R>>,
    ) -> Self {
        Self {
            regime,
            angles,
            tuning: band.fastest,
            at_min_frequency: false,
            reverse: demand.reverse,
            settled: true,
            glides: false,
            starved: false,
        }
    }

    /// At the model's reactance `z` instead.
    #[inline(always)]
    pub fn at(self, band: &Band<R>, demand: &Demand<R>, z: R) -> Self {
        let z = z + demand.offset;
        let at_min_frequency = z < band.z_min;
        Self {
            tuning: Tuning::of(if at_min_frequency { band.z_min } else { z }),
            at_min_frequency,
            ..self
        }
    }
}

/// For the laws' tests: a band with a reactance of 1 at its top.
#[cfg(test)]
pub fn band() -> Band<f64> {
    Band {
        fastest: Tuning::of(1.0),
        z_min: 0.0,
    }
}

/// This signed share of the border current in that band. The primary's pulse is λ wide.
#[cfg(test)]
pub fn at_load(share: f64) -> (FullPower<f64>, Demand<f64>) {
    let w = share.abs();
    let full = FullPower {
        point: Point::default(),
        angles: Angles::new(1.0, core::f64::consts::PI - 1.0, 0.0),
        gain: 1.0,
        drive: 1.0,
    };
    (
        full,
        Demand {
            reverse: share < 0.0,
            w,
            shorted_w: w,
            offset: 0.0,
            z_max: 1.0,
            needed: w,
        },
    )
}
