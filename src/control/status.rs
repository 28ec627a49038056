//! What the controller reports.

use core::fmt;

use crate::hal::HalError;
use crate::inversion::operating_point::{Limit, Mode};
use crate::model::Angles;
use crate::num::Number;

/// What the controller is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum State {
    /// The gates are off.
    Off,
    /// The bridges start at zero current, and the current ramps slowly to its setpoint.
    SoftStart,
    /// The current, or the voltage, is regulated.
    Running,
    /// The current ramps to zero, and then the gates turn off.
    Stopping,
    /// The gates are off until [`reset`](crate::Controller::reset).
    Faulted,
}

/// Why the controller turned the gates off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Fault {
    /// A measurement was NaN or infinite.
    InvalidMeasurement,
    /// The output current was above its threshold.
    OutputOverCurrent,
    /// The current drawn from the output was above the same threshold.
    ReverseOverCurrent,
    /// The tank current's peak was above its threshold.
    TankOverCurrent,
    /// The output voltage was above its threshold.
    OutputOverVoltage,
    /// The output voltage was negative, or below its threshold while the output gave power.
    OutputUnderVoltage,
    /// The input voltage was above its threshold.
    InputOverVoltage,
    /// The input voltage was below its threshold.
    InputUnderVoltage,
    /// The tank current led its voltage: the converter was at or below its true resonance.
    BelowResonance,
    /// No zero crossing arrived.
    CrossingLost,
    /// The zero crossing did not move when the angles did.
    CrossingStale,
    /// The zero crossings were far from where the model and the output current put them.
    CrossingImplausible,
    /// The secondary's edge did not move with β, or was still out of place after a trim of 0.4 rad
    /// plus the dead time.
    SecondaryEdge,
    /// The measured current did not follow the command, or was too small for the tank's. With its
    /// sensor at the terminals, the output voltage's sensor may be the cause.
    CurrentMismatch,
    /// The fault input was low, or the firmware called [`trip`](crate::Controller::trip).
    External,
    /// The timer returned an error.
    Timer,
    /// The timer stopped taking frames.
    TimerStalled,
    /// The zero-crossing sensor returned an error.
    Capture,
    /// The gate-enable pin or the fault input returned an error.
    Pin,
    /// The two voltages' readings did not give the gain that the zero crossing showed. One of their
    /// sensors has failed.
    VoltageSensor,
}

impl Fault {
    #[inline(always)]
    pub(super) const fn of(error: HalError) -> Self {
        match error {
            HalError::Timer => Self::Timer,
            HalError::Capture => Self::Capture,
            HalError::Pin => Self::Pin,
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::InvalidMeasurement => "a measurement is not finite",
            Self::OutputOverCurrent => "output over-current",
            Self::ReverseOverCurrent => "reverse over-current",
            Self::TankOverCurrent => "tank over-current",
            Self::OutputOverVoltage => "output over-voltage",
            Self::OutputUnderVoltage => "output under-voltage",
            Self::InputOverVoltage => "input over-voltage",
            Self::InputUnderVoltage => "input under-voltage",
            Self::BelowResonance => "operation below resonance",
            Self::CrossingLost => "zero crossing lost",
            Self::CrossingStale => "zero crossing stale",
            Self::CrossingImplausible => "zero crossing implausible",
            Self::SecondaryEdge => "the secondary edge does not follow the command",
            Self::CurrentMismatch => "the current sensor contradicts the model",
            Self::External => "external trip",
            Self::Timer => "timer error",
            Self::TimerStalled => "the timer takes no frames",
            Self::Capture => "capture error",
            Self::Pin => "pin error",
            Self::VoltageSensor => "the voltage sensors contradict the zero crossing",
        })
    }
}

impl core::error::Error for Fault {}

/// A snapshot of a [`Controller`](crate::Controller), to log outside the interrupt.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Status<N> {
    pub(super) state: State,
    pub(super) fault: Option<Fault>,
    pub(super) mode: Option<Mode>,
    pub(super) limit: Option<Limit>,
    pub(super) open_loop: bool,
    pub(super) current_reference: N,
    pub(super) angles: Angles<N>,
    pub(super) period: u32,
    pub(super) tick_hz: u64,
}

impl<N: Number> Status<N> {
    /// What the controller is doing.
    pub const fn state(&self) -> State {
        self.state
    }

    /// The first fault since the last reset.
    pub const fn fault(&self) -> Option<Fault> {
        self.fault
    }

    /// The mode, or `None` while the controller is off or faulted. While it runs with the gates at
    /// rest, above the voltage limit, the mode is one of low power.
    pub const fn mode(&self) -> Option<Mode> {
        self.mode
    }

    /// What holds the current below its setpoint.
    pub const fn limit(&self) -> Option<Limit> {
        self.limit
    }

    /// Whether σ and δ go without feedback, because there is no sensor or it has failed.
    pub const fn is_open_loop(&self) -> bool {
        self.open_loop
    }

    /// The current that the loop is aiming at, after the limits and the ramp, in amperes.
    pub const fn current_reference(&self) -> N {
        self.current_reference
    }

    /// The last commanded angles, trims included. They mean nothing while the gates are off.
    pub const fn angles(&self) -> Angles<N> {
        self.angles
    }

    /// The last commanded period, in timer ticks.
    pub const fn period(&self) -> u32 {
        self.period
    }

    /// The same as a frequency, in hertz.
    pub fn frequency(&self) -> f64 {
        self.tick_hz as f64 / f64::from(self.period)
    }
}

#[cfg(feature = "defmt")]
impl<N: Number> defmt::Format for Status<N> {
    fn format(&self, f: defmt::Formatter<'_>) {
        // The logger masks interrupts while this runs, so keep software floats out of it.
        let milli = |value: N| {
            ((i64::from(crate::num::Real::to_q16(value.into_real())) * 1000) >> 16) as i32
        };
        defmt::write!(
            f,
            "{} fault={} mode={} limit={} open_loop={} reference={} mA {} mrad period={}",
            self.state,
            self.fault,
            self.mode,
            self.limit,
            self.open_loop,
            milli(self.current_reference),
            self.angles.map(milli),
            self.period,
        );
    }
}
