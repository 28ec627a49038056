//! The error for an argument that is given at run time.

use core::fmt;

/// An argument that the law cannot work with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum InputError {
    /// The input voltage is not within a quarter to four times nominal.
    InputVoltage,
    /// The output voltage is negative, not finite, or beyond a gain of 8.
    OutputVoltage,
    /// The current is not finite.
    Current,
    /// The voltage limit is not above zero and below the over-voltage threshold.
    VoltageLimit,
    /// The coefficients were made for another [`TimerSpec`](crate::hal::TimerSpec) than the board's.
    TimerSpec,
    /// The voltage to hold is not between the output's two thresholds.
    HeldOutputVoltage,
    /// The voltage to hold is not between the input's two thresholds.
    HeldInputVoltage,
    /// A limit of the current is negative or not finite.
    CurrentLimits,
    /// The voltage floor is not above zero and within the output's two thresholds.
    VoltageFloor,
    /// The input's range is empty, or not within its two thresholds.
    InputVoltageRange,
    /// A recorder's buffer is shorter than [`words_for(1)`](crate::recorder::words_for).
    RecorderBuffer,
    /// A recorder's share after the trigger is over 100 %.
    RecorderShare,
    /// An analyser's buffer is shorter than the sweep's [`points`](crate::response::Sweep::points).
    SweepBuffer,
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::InputVoltage => "the input voltage must be a quarter to four times nominal",
            Self::OutputVoltage => "the output voltage must give a gain from 0 to 8",
            Self::Current => "the current must be finite",
            Self::VoltageLimit => {
                "the voltage limit must be above zero and below output_over_voltage"
            }
            Self::TimerSpec => "the coefficients must be for the spec of the board's timer",
            Self::HeldOutputVoltage => "the held output voltage must be between output_under_voltage and output_over_voltage",
            Self::HeldInputVoltage => "the held input voltage must be between input_under_voltage and input_over_voltage",
            Self::CurrentLimits => "the current limits must be finite and not negative",
            Self::VoltageFloor => "the voltage floor must be above zero, and from output_under_voltage to below output_over_voltage",
            Self::InputVoltageRange => "the input voltage range must rise, from input_under_voltage to input_over_voltage at most",
            Self::RecorderBuffer => "the recorder's buffer must hold a step, which takes 29 words",
            Self::RecorderShare => "the share after the trigger must be at most 100 %",
            Self::SweepBuffer => "the analyser's buffer must hold all of the sweep's points",
        })
    }
}

impl core::error::Error for InputError {}

/// Fails with `error` unless a condition on an argument `holds`.
#[inline(always)]
pub(crate) fn require<E>(holds: bool, error: E) -> Result<(), E> {
    if holds { Ok(()) } else { Err(error) }
}
