//! Why commissioning has no result.

use core::fmt;

use crate::control::Fault;
use crate::model::Leg;

/// Why commissioning has no result. The gates are off.
///
/// A fault of the wiring is named as the simplest one that explains the signs that were seen. Two
/// at once may look like a third, so run it again after each repair.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum CommissioningError {
    /// The controller tripped.
    Fault(Fault),
    /// The controller was stopped before the end, or was already regulating.
    Interrupted,
    /// The routine was made for another timer than the controller's.
    TimerSpec,
    /// The board has no [`ZeroCrossCapture`](crate::ZeroCrossCapture).
    NoComparator,
    /// Current flows, but no steady crossing is captured.
    ComparatorDead,
    /// The capture times the falling crossing.
    ComparatorInverted,
    /// With the gates off, the current reads over a tenth of its rating.
    CurrentSensorOffset,
    /// The crossings are in their places, but no current is read.
    CurrentSensorDead,
    /// The current reads negative while it flows to the output.
    CurrentSensorReversed,
    /// Legs A and B are swapped, or the tank's two leads. Into a short, a resonance above the highest
    /// frequency looks the same.
    PrimaryLegsSwapped,
    /// Legs C and D are swapped, or the leads of a winding.
    SecondaryLegsSwapped,
    /// One of the two: the output voltage is too low to tell them apart.
    CurrentSensorOrSecondaryReversed,
    /// A leg does not switch, or the tank is open. It has the leg, if that can be told.
    DeadLeg(Option<Leg>),
    /// The voltage gain is over 10 % from what the turns ratio and the two voltages say.
    VoltageRatio,
    /// The tank's resonance fits the config but its impedance is far off, as a wrong scale of the
    /// current makes it. Into a short, so does a wrong turns ratio or input voltage.
    CurrentScale,
    /// The tank's resonance is at or above the highest frequency.
    Resonance,
    /// The measurements do not fit a series resonant tank.
    Misfit,
}

impl From<Fault> for CommissioningError {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl fmt::Display for CommissioningError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Fault(fault) => return write!(f, "the controller tripped: {fault}"),
            Self::Interrupted => "the controller was stopped, or was already regulating",
            Self::TimerSpec => "commissioning must be made for the spec of the board's timer",
            Self::NoComparator => "the board has no zero-crossing sensor",
            Self::ComparatorDead => "the crossing comparator is dead",
            Self::ComparatorInverted => "the crossing comparator is inverted",
            Self::CurrentSensorOffset => "the current sensor is far from zero with the gates off",
            Self::CurrentSensorDead => "the current sensor is dead",
            Self::CurrentSensorReversed => "the current sensor is reversed",
            Self::PrimaryLegsSwapped => "the primary's legs are swapped",
            Self::SecondaryLegsSwapped => "the secondary's legs are swapped",
            Self::CurrentSensorOrSecondaryReversed => {
                "the current sensor is reversed, or the secondary's legs are swapped"
            }
            Self::DeadLeg(Some(leg)) => return write!(f, "leg {leg:?} does not switch"),
            Self::DeadLeg(None) => "a leg does not switch, or the tank is open",
            Self::VoltageRatio => "the turns ratio or the scale of a voltage is far off",
            Self::CurrentScale => {
                "the current's scale is far off, or into a short the turns ratio or the input's scale"
            }
            Self::Resonance => "the tank's resonance is at or above max_frequency",
            Self::Misfit => "the measurements do not fit a series resonant tank",
        })
    }
}

impl core::error::Error for CommissioningError {}
