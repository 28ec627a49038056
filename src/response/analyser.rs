//! The part that runs in the step: it adds the sine, and sums what comes back.

use super::point::Point;
use super::progress::Progress;
use super::sweep::{Loop, Sweep};
use super::tone::{PEAK_BITS, Spacing, Tone, sin_cos};
use crate::control::{Errors, Hooks, Instrument, Outcome, Reference, Sensed, State, Trust};
use crate::input_error::{InputError, require};
use crate::num::{Number, Real};

/// A tone settles for its own length over this, before it is measured.
const SETTLING_DIVISOR: u32 = 4;
/// The steps in a row that may have no crossing. A step can be shorter than a switching period.
const MOST_BLIND_STEPS: u8 = 8;
/// From a sixteenth of the step rate, a sine pushes the current loop too little to count. The check
/// of the sensor looks at every fifth step, and would take some faster ones for slow.
const FAST_TONE: u32 = u32::MAX / 16;

/// What follows once a tone's steps have run out. Each takes a step, so that none has much work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Task {
    Measure,
    Store,
    Tune,
}

/// An [`Instrument`] that measures a loop's frequency response. All protection stays on, and judges
/// the true measurements.
///
/// Give it to every [`step_with`](crate::Controller::step_with). No method panics, and each takes a
/// few cycles, whatever the buffer's length.
// In this order, all that each step needs is within the short offsets of Armv6-M.
#[derive(Debug)]
#[repr(C)]
pub struct Analyser<'a, N: Number> {
    /// The loop, while it is swept.
    target: Option<Loop>,
    next: Task,
    progress: Progress,
    blind_steps: u8,
    /// What to add in this step, and the loop's own signal without it. σ counts in half turns.
    sine: N::Real,
    signal: N::Real,
    /// The sine and the cosine of the phase.
    reference: [i32; 2],
    phase: u32,
    steps_left: u32,
    amplitude: i32,
    sums: [i64; 2],
    tone: Tone,
    spacing: Spacing,
    step_rate: f32,
    measured: usize,
    wanted: usize,
    buffer: &'a mut [Point],
}

impl<'a, N: Number> Analyser<'a, N> {
    /// An idle analyser that keeps its results in `buffer`.
    pub fn new(buffer: &'a mut [Point]) -> Self {
        Self {
            target: None,
            next: Task::Measure,
            progress: Progress::Idle,
            sine: Default::default(),
            signal: Default::default(),
            reference: [0; 2],
            blind_steps: 0,
            phase: 0,
            steps_left: 0,
            amplitude: 0,
            sums: [0; 2],
            tone: Tone::default(),
            spacing: Spacing::default(),
            step_rate: 0.0,
            measured: 0,
            wanted: 0,
            buffer,
        }
    }

    /// Forgets the last sweep, and begins this one in the next step. It must have been built from
    /// the controller's config, and the converter should be in a steady state.
    ///
    /// # Errors
    ///
    /// If the buffer is shorter than [`Sweep::points`]. Nothing changes then.
    #[inline]
    pub fn start(&mut self, sweep: &Sweep) -> Result<(), InputError> {
        require(sweep.points <= self.buffer.len(), InputError::SweepBuffer)?;
        (self.target, self.progress) = (Some(sweep.target), Progress::Sweeping);
        (self.amplitude, self.step_rate) = (sweep.amplitude, sweep.step_rate);
        (self.spacing, self.wanted, self.measured) = (sweep.spacing, sweep.points, 0);
        (self.phase, self.sine, self.signal, self.blind_steps) = Default::default();
        self.play(sweep.first);
        Ok(())
    }

    /// Ends a sweep that is under way.
    #[inline]
    pub fn cancel(&mut self) {
        if self.target.is_some() {
            self.end(Progress::Cancelled);
        }
    }

    /// Whether it is sweeping, or how the last sweep ended.
    pub const fn progress(&self) -> Progress {
        self.progress
    }

    /// The points that are complete, in order of frequency.
    pub fn points(&self) -> &[Point] {
        self.buffer.get(..self.measured).unwrap_or_default()
    }

    #[inline(always)]
    fn play(&mut self, tone: Tone) {
        self.tone = tone;
        (self.next, self.steps_left) = (Task::Measure, tone.steps / SETTLING_DIVISOR);
    }

    #[inline(always)]
    fn end(&mut self, why: Progress) {
        (self.target, self.progress) = (None, why);
    }

    /// Notes the loop's own `signal`, and returns it with the sine.
    #[inline(always)]
    fn inject(&mut self, signal: N::Real) -> N::Real {
        self.signal = signal;
        signal + self.sine
    }

    /// It sums while a tone settles too, which saves a test in every step.
    #[inline(always)]
    fn advance(&mut self) {
        if self.steps_left > 0 {
            self.steps_left -= 1;
            let signal = self.signal.to_q16();
            let add = |sum: i64, by| sum.wrapping_add(signal.wrapping_mul(by).into());
            let [sin, cos] = self.reference;
            self.sums = [add(self.sums[0], sin), add(self.sums[1], cos)];
        } else if self.next == Task::Tune {
            self.play(self.tone.next(&self.spacing));
        } else if self.next == Task::Store {
            self.store();
        } else {
            (self.next, self.steps_left, self.sums) = (Task::Store, self.tone.steps, [0; 2]);
            self.tone.aim(&self.spacing);
        }
        self.phase = self.phase.wrapping_add(self.tone.frequency);
        self.reference = sin_cos(self.phase);
        self.sine = Real::from_q16(self.reference[0].wrapping_mul(self.amplitude) >> PEAK_BITS);
    }

    #[inline(always)]
    fn store(&mut self) {
        if let Some(point) = self.buffer.get_mut(self.measured) {
            *point = Point {
                sums: self.sums,
                amplitude: self.amplitude,
                steps: self.tone.steps,
                frequency: self.tone.frequency,
                step_rate: self.step_rate,
            };
        }
        (self.measured, self.next) = (self.measured.wrapping_add(1), Task::Tune);
        if self.measured == self.wanted || self.tone.is_last(&self.spacing) {
            self.end(Progress::Finished);
        }
    }
}

impl<N: Number> Hooks<N> for Analyser<'_, N> {
    #[inline(always)]
    fn voltages(&mut self, mut sensed: Sensed<N::Real>) -> Sensed<N::Real> {
        // No loop takes the filtered ones.
        if self.target == Some(Loop::OutputVoltage) {
            sensed.unfiltered_v_out = self.inject(sensed.unfiltered_v_out);
        } else if self.target == Some(Loop::InputVoltage) {
            sensed.unfiltered_v_in = self.inject(sensed.unfiltered_v_in);
        }
        sensed
    }

    #[inline(always)]
    fn pursued(&self, mut reference: Reference<N::Real>) -> Reference<N::Real> {
        if self.target == Some(Loop::Current) && self.tone.frequency < FAST_TONE {
            reference.ramped = reference.ramped + self.sine.fine();
        }
        reference
    }

    #[inline(always)]
    fn errors(&mut self, mut errors: Errors<N::Real>) -> Errors<N::Real> {
        if self.target == Some(Loop::Current) {
            errors.current = self.inject(errors.current);
        } else if self.target == Some(Loop::Sigma) {
            if matches!(errors.trust, Trust::Reliable | Trust::Doubtful) {
                errors.crossing = self.inject(Real::from_q16(errors.crossing)).to_q16();
                self.blind_steps = 0;
            } else {
                self.blind_steps = self.blind_steps.wrapping_add(1);
            }
        }
        errors
    }

    #[inline(always)]
    fn stepped(&mut self, outcome: &Outcome<N>) {
        let Some(target) = self.target else {
            return;
        };
        match outcome.state {
            State::Running => {}
            State::Faulted => return self.end(Progress::Tripped),
            _ => return self.end(Progress::NotRunning),
        }
        let is_active = match target {
            Loop::Current => outcome.loops.current(),
            Loop::Sigma => self.blind_steps <= MOST_BLIND_STEPS,
            Loop::OutputVoltage => outcome.loops.output_voltage(),
            Loop::InputVoltage => outcome.loops.input_voltage(),
        };
        if !is_active {
            return self.end(Progress::LoopInactive);
        }
        self.advance();
    }
}

impl<N: Number> Instrument<N> for Analyser<'_, N> {}
