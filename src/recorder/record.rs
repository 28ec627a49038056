//! One step, to words and back.

use core::f64::consts::PI;

use super::format::{Numbers, sum};
use super::ring::Progress;
use crate::control::{Fault, Measurements, Outcome, State};
use crate::hal::{Capture, Reading, TURN_SHIFT};
use crate::model::Angles;
use crate::num::Number;

pub const WORDS: usize = 14;
pub type Record = [u32; WORDS];

/// The status word's bytes are the fault, the state, the recorder's progress and these flags.
const STATE_SHIFT: u32 = 8;
const PROGRESS_SHIFT: u32 = 16;
const SWITCHING: u32 = 1 << 24;
const HAS_CROSSING: u32 = 1 << 25;
const HAS_EDGE: u32 = 1 << 26;

/// Gives each variant a number that outlasts any change to its enum. A new one takes a new number.
macro_rules! codes {
    ($type:ident, $encode:ident, $decode:ident: $($variant:ident = $code:literal),* $(,)?) => {
        #[inline(always)]
        pub const fn $encode(value: $type) -> u32 {
            match value {
                $($type::$variant => $code,)*
            }
        }

        const fn $decode(code: u8) -> Option<$type> {
            match code {
                $($code => Some($type::$variant),)*
                _ => None,
            }
        }
    };
}

codes! { State, state_code, state_of:
    Off = 0, SoftStart = 1, Running = 2, Stopping = 3, Faulted = 4,
}
codes! { Progress, progress_code, progress_of:
    Armed = 0, Triggered = 1, Frozen = 2,
}
codes! { Fault, fault_code, fault_of:
    InvalidMeasurement = 0,
    OutputOverCurrent = 1,
    ReverseOverCurrent = 2,
    TankOverCurrent = 3,
    OutputOverVoltage = 4,
    OutputUnderVoltage = 5,
    InputOverVoltage = 6,
    InputUnderVoltage = 7,
    BelowResonance = 8,
    CrossingLost = 9,
    CrossingStale = 10,
    CrossingImplausible = 11,
    SecondaryEdge = 12,
    CurrentMismatch = 13,
    External = 14,
    Timer = 15,
    TimerStalled = 16,
    Capture = 17,
    Pin = 18,
    VoltageSensor = 19,
}

/// A step's captures, from their reading until the step ends.
#[derive(Clone, Copy, Debug, Default)]
pub struct Captures {
    flags: u32,
    crossing: i32,
    edge: i32,
}

impl Captures {
    #[inline(always)]
    pub fn note(&mut self, reading: Reading) {
        if let Reading::Captured(capture) = reading {
            (self.flags, self.crossing) = (HAS_CROSSING, capture.crossing());
            if let Some(edge) = capture.secondary_edge() {
                (self.flags, self.edge) = (HAS_CROSSING | HAS_EDGE, edge);
            }
        }
    }

    /// The times stay, but mean nothing without their flags.
    #[inline(always)]
    pub fn forget(&mut self) {
        self.flags = 0;
    }
}

/// The controller's part of the status word.
#[derive(Clone, Copy, Debug)]
pub struct Status(u32);

impl Status {
    #[inline(always)]
    pub const fn on(state: State, is_switching: bool) -> Self {
        Self(state_code(state) << STATE_SHIFT | if is_switching { SWITCHING } else { 0 })
    }

    #[inline(always)]
    pub const fn off(fault: Option<Fault>) -> Self {
        Self(match fault {
            Some(fault) => state_code(State::Faulted) << STATE_SHIFT | fault_code(fault),
            None => state_code(State::Off) << STATE_SHIFT,
        })
    }
}

/// Gives a record its step's `number`, so that one of another lap can be told.
#[inline(always)]
pub fn number([.., check]: &mut Record, number: u32) {
    *check = number;
}

/// Fills the rest of it.
#[inline(always)]
pub fn write<N: Number>(
    [words @ .., _]: &mut Record,
    Status(status): Status,
    outcome: &Outcome<N>,
    captures: &Captures,
    progress: Progress,
) {
    let (measured, phases) = (outcome.measurements, outcome.phases);
    let encode = |value: N| Numbers::encode(value.into_real());
    // Shifted, a phase needs no wrapping.
    let turns = |phase: i32| (phase as u32) << TURN_SHIFT;
    *words = [
        status | progress_code(progress) << PROGRESS_SHIFT | captures.flags,
        encode(measured.v_in()),
        encode(measured.v_out()),
        encode(measured.i_out()),
        encode(measured.tank_peak()),
        captures.crossing as u32,
        captures.edge as u32,
        Numbers::encode(outcome.loops.reference()),
        turns(phases.d),
        turns(phases.s),
        turns(phases.beta),
        outcome.period,
        encode(measured.load_current()),
    ];
}

/// Adds the sum of its words to its number.
#[inline(always)]
pub fn seal([words @ .., check]: &mut Record) {
    *check = sum(*check, words);
}

/// Whether this is the record of the step with that `number`; and as it was written, if sealed.
pub fn is_intact([words @ .., check]: &Record, number: u32) -> bool {
    *check == number || *check == sum(number, words)
}

/// What the recorder was doing once it had written the `record`.
pub const fn progress(record: &Record) -> Option<Progress> {
    progress_of((record[0] >> PROGRESS_SHIFT) as u8)
}

/// What gives a record's words their units.
#[derive(Clone, Copy, Debug)]
pub struct Scales {
    pub numbers: Numbers,
    pub half_turn: f64,
    pub rated_current: f64,
}

/// The step in a `record`, unless it has a state or a fault that this version does not know.
pub fn read(record: &Record, scales: &Scales) -> Option<Step> {
    let [
        status,
        v_in,
        v_out,
        i_out,
        tank_peak,
        crossing,
        edge,
        reference,
        d,
        s,
        beta,
        period,
        load_current,
        _,
    ] = *record;
    let number = |word| scales.numbers.decode(word);
    let state = state_of((status >> STATE_SHIFT) as u8)?;
    let capture = match Capture::new(crossing as i32) {
        capture if status & HAS_EDGE != 0 => capture.with_secondary_edge(edge as i32),
        capture => capture,
    };
    let radians = |phase: u32| f64::from(phase as i32) / scales.half_turn * PI;
    // d and s are at most a little outside 0 to π.
    let width = |phase| match radians(phase) {
        angle if angle < -PI / 2.0 => angle + 2.0 * PI,
        angle => angle,
    };
    Some(Step {
        measurements: Measurements::new(number(v_in), number(v_out), number(i_out))
            .with_tank_peak(number(tank_peak))
            .with_load_current(number(load_current)),
        capture: (status & HAS_CROSSING != 0).then_some(capture),
        state,
        fault: match state {
            State::Faulted => Some(fault_of(status as u8)?),
            _ => None,
        },
        current_reference: match state {
            State::Off | State::Faulted => 0.0,
            _ => number(reference) * scales.rated_current,
        },
        command: (status & SWITCHING != 0).then_some(Command {
            angles: Angles::new(width(d), width(s), radians(beta)),
            period,
        }),
    })
}

/// One step of a [`Dump`](super::Dump).
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Step {
    /// What the firmware gave the step.
    pub measurements: Measurements<f64>,
    /// What the sensor gave, raw. It is not read while the controller is off or faulted.
    pub capture: Option<Capture>,
    /// The state after the step.
    pub state: State,
    /// The latched fault after the step.
    pub fault: Option<Fault>,
    /// The current that the loop aimed at, after the limits and the ramp, in amperes.
    pub current_reference: f64,
    /// The timer's last frame, or `None` if the step left the gates off.
    pub command: Option<Command>,
}

/// What a [`Step`] asked of the timer.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Command {
    /// The angles, trims included, in radians.
    pub angles: Angles<f64>,
    /// The period, in timer ticks.
    pub period: u32,
}
