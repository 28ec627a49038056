//! The point of full power, and what a light-load law may make of it.
//!
//! The drive is the paper's H / 4. The current needs the transconductance w = drive / z.

use super::compensation::{self, Law};
use crate::control::signals::{CurrentTrims, Regime, Sensed};
use crate::inversion::locus::{Locus, Point};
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
}

impl<R: Real> Demand<R> {
    #[inline(always)]
    pub fn new(units: &Units<R>, sensed: &Sensed<R>, current: R, trims: &CurrentTrims<R>) -> Self {
        let offset = trims.offset.value();
        let w = current.abs() * sensed.load;
        Self {
            reverse: current < lit!(0.0),
            w: w + w * trims.factor.value(),
            shorted_w: (current.abs() + trims.added.value()) * sensed.load,
            offset,
            z_max: units.z_max - offset,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct FullPower<R> {
    pub point: Point<R>,
    /// As they are due, without a trim of β.
    pub angles: Angles<R>,
    pub drive: R,
    /// The drive that the demand needs at the highest frequency. With less than this point's, the
    /// load is light.
    pub needed: R,
}

impl<R: Real> FullPower<R> {
    #[inline(always)]
    pub fn new<L: Law>(
        locus: &Locus<R, L::Response<R>>,
        least_shorting: &Angle<R>,
        targets: &Targets<R>,
        demand: &Demand<R>,
        units: &Units<R>,
    ) -> Self {
        let locus = compensation::ending_at::<R, L>(locus, least_shorting, targets);
        let (point, angles) = locus.full_power();
        Self {
            point,
            angles: compensation::due::<R, L>(angles, targets),
            drive: compensation::drive::<R, L>(&locus, &point, angles, targets),
            needed: demand.w * demand.z_max - units.slack,
        }
    }

    #[inline(always)]
    pub fn is_light(&self) -> bool {
        self.needed <= self.drive
    }

    /// Runs at this point and the highest frequency, with the pulses shrunk by `lambda`.
    #[inline(always)]
    pub fn shrunk(&self, demand: &Demand<R>, lambda: R, regime: Regime) -> Choice<R> {
        Choice {
            pulses: Pulses::Shrunk(lambda),
            ..self.idle(demand, regime)
        }
    }

    /// Leaves the angles as they are, at the highest frequency.
    #[inline(always)]
    pub fn idle(&self, demand: &Demand<R>, regime: Regime) -> Choice<R> {
        Choice {
            regime,
            pulses: Pulses::Unchanged,
            z: demand.z_max,
            reverse: demand.reverse,
            settled: true,
            glides: false,
        }
    }

    /// Runs at this point, and lets the frequency set the current. The load must not be light.
    #[inline(always)]
    pub fn chosen(&self, demand: &Demand<R>) -> Choice<R> {
        Choice {
            pulses: Pulses::Full,
            z: self.drive * demand.w.recip(),
            ..self.idle(demand, Regime::FullPower)
        }
    }
}

/// What becomes of the angles of full power.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pulses<R> {
    Full,
    /// Shrunk by this λ.
    Shrunk(R),
    /// None yet: the secondary is halfway from where the timer starts it to the narrow path.
    Turning,
    /// Nothing: the last angles stand.
    Unchanged,
}

/// A light-load law's answer.
#[derive(Clone, Copy, Debug)]
pub struct Choice<R> {
    pub regime: Regime,
    pub pulses: Pulses<R>,
    /// The model's reactance.
    pub z: R,
    pub reverse: bool,
    /// Whether the sensors show this law's command, as far as the law knows.
    pub settled: bool,
    /// Whether the next angles are far from these.
    pub glides: bool,
}

/// For the laws' tests: this signed share of the border current, with a reactance of 1 at the border.
#[cfg(test)]
pub fn at_load(share: f64) -> (FullPower<f64>, Demand<f64>) {
    let w = share.abs();
    let full = FullPower {
        point: Point::default(),
        angles: Angles::default(),
        drive: 1.0,
        needed: w,
    };
    (
        full,
        Demand {
            reverse: share < 0.0,
            w,
            shorted_w: w,
            offset: 0.0,
            z_max: 1.0,
        },
    )
}
