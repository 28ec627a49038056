//! The part that runs in the step: it adds the sine, and sums what comes back.

use super::point::Point;
use super::progress::Progress;
use super::sweep::{Loop, Sweep};
use super::tone::{PEAK_BITS, Spacing, Tone, product, sin_cos};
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
    Aim,
    Tune,
}

/// Where the sine goes in, a bit each, so that each place in the step makes one test.
mod tap {
    pub const NONE: u8 = 0;
    pub const CURRENT: u8 = 1 << 0;
    pub const SIGMA: u8 = 1 << 1;
    pub const OUTPUT: u8 = 1 << 2;
    pub const INPUT: u8 = 1 << 3;
    /// Beside `CURRENT`, while the tone is slow.
    pub const CHECK: u8 = 1 << 4;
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
    taps: u8,
    next: Task,
    progress: Progress,
    blind_steps: u8,
    /// What to add in this step, per unit and in counts.
    sine: N::Real,
    sine_counts: i32,
    /// The loop's own signal without it, in counts.
    signal: i32,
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
            taps: tap::NONE,
            next: Task::Measure,
            progress: Progress::Idle,
            blind_steps: 0,
            sine: Default::default(),
            sine_counts: 0,
            signal: 0,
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
        self.taps = match sweep.target {
            Loop::Current => tap::CURRENT | tap::CHECK,
            Loop::Sigma => tap::SIGMA,
            Loop::OutputVoltage => tap::OUTPUT,
            Loop::InputVoltage => tap::INPUT,
        };
        self.progress = Progress::Sweeping;
        (self.amplitude, self.step_rate) = (sweep.amplitude, sweep.step_rate);
        (self.spacing, self.wanted, self.measured) = (sweep.spacing, sweep.points, 0);
        (self.phase, self.sine, self.sine_counts) = Default::default();
        (self.signal, self.blind_steps) = (0, 0);
        self.play(sweep.first);
        Ok(())
    }

    /// Ends a sweep that is under way.
    #[inline]
    pub fn cancel(&mut self) {
        if self.taps != tap::NONE {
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
    const fn has(&self, taps: u8) -> bool {
        self.taps & taps != 0
    }

    #[inline(always)]
    fn play(&mut self, tone: Tone) {
        self.tone = tone;
        (self.next, self.steps_left) = (Task::Measure, tone.steps / SETTLING_DIVISOR);
        if tone.frequency >= FAST_TONE {
            self.taps &= !tap::CHECK;
        }
    }

    #[cold]
    #[inline(always)]
    fn end(&mut self, why: Progress) {
        (self.taps, self.progress) = (tap::NONE, why);
    }

    /// Notes the loop's own `signal`, and returns it with the sine.
    #[inline(always)]
    fn inject(&mut self, signal: N::Real) -> N::Real {
        self.signal = signal.to_q16();
        signal + self.sine
    }

    /// No loop takes the filtered voltages.
    #[cold]
    #[inline(always)]
    fn inject_voltage(&mut self, sensed: &mut Sensed<N::Real>) {
        if self.has(tap::OUTPUT) {
            sensed.unfiltered_v_out = self.inject(sensed.unfiltered_v_out);
        } else {
            sensed.unfiltered_v_in = self.inject(sensed.unfiltered_v_in);
        }
    }

    #[cold]
    #[inline(always)]
    fn inject_error(&mut self, errors: &mut Errors<N::Real>) {
        if self.has(tap::CURRENT) {
            errors.current = self.inject(errors.current);
        } else if matches!(errors.trust, Trust::Reliable | Trust::Doubtful) {
            (self.signal, self.blind_steps) = (errors.crossing, 0);
            errors.crossing = errors.crossing.wrapping_add(self.sine_counts);
        } else {
            self.blind_steps = self.blind_steps.wrapping_add(1);
        }
    }

    #[inline(always)]
    fn is_in_control(&self, Outcome { loops, .. }: &Outcome<N>) -> bool {
        if self.has(tap::CURRENT) {
            loops.current()
        } else if self.has(tap::OUTPUT) {
            loops.output_voltage()
        } else if self.has(tap::INPUT) {
            loops.input_voltage()
        } else {
            self.blind_steps <= MOST_BLIND_STEPS
        }
    }

    /// Sums this step's signal, and works out the next step's sine. One look at the table serves
    /// both, so the sums are turned by a step. It sums while a tone settles too, to save a test.
    #[inline(always)]
    fn advance(&mut self) {
        self.phase = self.phase.wrapping_add(self.tone.frequency);
        let [sin, cos] = sin_cos(self.phase);
        self.sine_counts = sin.wrapping_mul(self.amplitude) >> PEAK_BITS;
        self.sine = Real::from_q16(self.sine_counts);
        let add = |sum: i64, by| sum.wrapping_add(product(self.signal, by));
        self.sums = [add(self.sums[0], sin), add(self.sums[1], cos)];
    }

    /// The sine stands still for the three steps between a measurement and the next tone.
    #[cold]
    #[inline(always)]
    fn take_task(&mut self) {
        match self.next {
            Task::Measure => {
                self.advance();
                (self.next, self.steps_left, self.sums) = (Task::Store, self.tone.steps, [0; 2]);
            }
            Task::Store => {
                self.store();
                self.next = Task::Aim;
            }
            Task::Aim => {
                self.measured = self.measured.wrapping_add(1);
                if self.measured == self.wanted || self.tone.is_last(&self.spacing) {
                    return self.end(Progress::Finished);
                }
                self.tone.aim(&self.spacing);
                self.next = Task::Tune;
            }
            Task::Tune => self.play(self.tone.next(&self.spacing)),
        }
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
    }
}

impl<N: Number> Hooks<N> for Analyser<'_, N> {
    #[inline(always)]
    fn voltages(&mut self, mut sensed: Sensed<N::Real>) -> Sensed<N::Real> {
        if self.has(tap::OUTPUT | tap::INPUT) {
            self.inject_voltage(&mut sensed);
        }
        sensed
    }

    #[inline(always)]
    fn pursued(&self, mut reference: Reference<N::Real>) -> Reference<N::Real> {
        if self.has(tap::CHECK) {
            reference.ramped = reference.ramped + self.sine.fine();
        }
        reference
    }

    #[inline(always)]
    fn errors(&mut self, mut errors: Errors<N::Real>) -> Errors<N::Real> {
        if self.has(tap::CURRENT | tap::SIGMA) {
            self.inject_error(&mut errors);
        }
        errors
    }

    #[inline(always)]
    fn stepped(&mut self, outcome: &Outcome<N>) {
        if self.taps == tap::NONE {
            return;
        }
        if outcome.is_off() {
            self.end(
                outcome
                    .fault
                    .map_or(Progress::NotRunning, |_| Progress::Tripped),
            );
        } else if outcome.loops.state() != State::Running {
            self.end(Progress::NotRunning);
        } else if !self.is_in_control(outcome) {
            self.end(Progress::LoopInactive);
        } else if let Some(left) = self.steps_left.checked_sub(1) {
            self.steps_left = left;
            self.advance();
        } else {
            self.take_task();
        }
    }
}

impl<N: Number> Instrument<N> for Analyser<'_, N> {}
