//! What the inversion returns.

use core::f64::consts::PI;
use core::fmt;

use crate::model::Angles;
use crate::num::{Number, Real, lit};

/// Where the converter operates.
///
/// The border between buck and boost is G = cos σ* / cos δ*. Within a few percent of it, a
/// controller's trims may use the other side's angles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Mode {
    /// The secondary rectifies fully (s = 0), and the frequency sets the current.
    Buck,
    /// The primary is a square wave (d = π), and the frequency sets the current.
    Boost,
    /// At a buck gain and the highest frequency, where the [`LightLoad`](crate::LightLoad) law sets
    /// the current.
    LowPowerBuck,
    /// The same at a boost gain.
    LowPowerBoost,
}

impl Mode {
    pub(crate) const fn new(low_power: bool, boost: bool) -> Self {
        match (low_power, boost) {
            (false, false) => Self::Buck,
            (false, true) => Self::Boost,
            (true, false) => Self::LowPowerBuck,
            (true, true) => Self::LowPowerBoost,
        }
    }

    /// Whether this is one of the two low-power modes.
    pub const fn is_low_power(self) -> bool {
        matches!(self, Self::LowPowerBuck | Self::LowPowerBoost)
    }
}

/// The name in snake case: `buck`, `low_power_boost`.
impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Buck => "buck",
            Self::Boost => "boost",
            Self::LowPowerBuck => "low_power_buck",
            Self::LowPowerBoost => "low_power_boost",
        })
    }
}

/// Why the current is less than was asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Limit {
    /// The setpoint, or what a held voltage needs, is beyond the rated current.
    RatedCurrent,
    /// The output is at its voltage limit: the CV phase of a charge.
    Voltage,
    /// The frequency is at its minimum.
    MinFrequency,
    /// The limit of the current into the output.
    ChargeCurrent,
    /// The limit of the current out of the output.
    DischargeCurrent,
    /// The power limit.
    Power,
    /// The output is at its voltage floor.
    VoltageFloor,
    /// The input is at the low end of its range: the source is weak.
    LowInput,
    /// The input is at the high end of its range: the bus is full.
    HighInput,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::RatedCurrent => "rated current",
            Self::Voltage => "voltage limit",
            Self::MinFrequency => "minimum frequency",
            Self::ChargeCurrent => "charge current limit",
            Self::DischargeCurrent => "discharge current limit",
            Self::Power => "power limit",
            Self::VoltageFloor => "voltage floor",
            Self::LowInput => "low input voltage",
            Self::HighInput => "high input voltage",
        })
    }
}

/// The angles and frequency for one current, from a [`Feedforward`](crate::Feedforward).
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct OperatingPoint<N> {
    pub(super) mode: Mode,
    pub(super) limit: Option<Limit>,
    pub(super) angles: Angles<N>,
    pub(super) s_add: N,
    pub(super) duty: N,
    /// Hertz do not fit in fixed point, so the frequency is kept as a multiple of a base.
    pub(super) multiple: N,
    pub(super) base_frequency: f64,
}

impl<N: Number> OperatingPoint<N> {
    /// Buck or boost, at full or low power.
    pub const fn mode(&self) -> Mode {
        self.mode
    }

    /// Why the current cannot be reached, if it cannot. This is then the nearest safe point.
    pub const fn limit(&self) -> Option<Limit> {
        self.limit
    }

    /// d, s and β.
    pub const fn angles(&self) -> Angles<N> {
        self.angles
    }

    /// The part of s that low power adds, in radians.
    pub const fn s_add(&self) -> N {
        self.s_add
    }

    /// The share of the time for which the bridges run at this point: under 1 only in bursts.
    pub const fn duty(&self) -> N {
        self.duty
    }

    /// The switching frequency, in hertz.
    pub fn frequency(&self) -> f64 {
        self.multiple.to_f64() * self.base_frequency
    }
}

/// The law's angles as public numbers, without the rounding error that may carry them past an end.
#[inline(always)]
pub fn publish<N: Number>(Angles { d, s, beta }: Angles<N::Real>) -> Angles<N> {
    let bounded = |angle: N::Real| {
        angle
            .at_least(lit!(0.0 => N::Real))
            .at_most(lit!(PI => N::Real))
    };
    Angles::new(bounded(d), bounded(s), beta).map(N::from_real)
}
