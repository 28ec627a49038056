//! The recorder itself: the ring and its trigger.

use core::marker::PhantomData;
use core::sync::atomic::{Ordering, compiler_fence};

use super::format::{self, HEADER_WORDS, Header, at, words_for};
use super::record::{self, Captures, Record, Status};
use crate::config::Config;
use crate::control::{Hooks, Instrument, Outcome};
use crate::hal::{Reading, TimerSpec};
use crate::input_error::{InputError, require};
use crate::num::Number;

/// After a fault the gates are off, so most of the ring is for what led to it.
const DEFAULT_PERCENT_AFTER: u8 = 20;
/// The rest of a longer buffer is left alone. A hundred times this still fits a word.
const MAX_CAPACITY: usize = 1 << 24;
/// Every place in the ring is below this. Once the compiler knows that, one test bounds a record.
const PLACES: usize = (MAX_CAPACITY * record::WORDS).next_power_of_two();

/// How far a [`Recorder`] has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Progress {
    /// Each step takes the place of the oldest.
    Armed,
    /// It records the share after the trigger.
    Triggered,
    /// It records no more. Each further step seals one record with a check sum, until all have one.
    Frozen,
}

/// An [`Instrument`] that keeps the last steps in a ring, and freezes on a fault or on request.
///
/// Give it to every [`step_with`](crate::Controller::step_with). No method panics, and all but
/// [`new`](Self::new) take a few cycles, whatever the buffer's length.
#[derive(Debug)]
pub struct Recorder<'a, N> {
    /// The header and whole records.
    buffer: &'a mut [u32],
    /// Where the next record goes, in words from the ring's start, and the next to seal.
    place: usize,
    sealed: usize,
    progress: Progress,
    captures: Captures,
    /// The steps to record after the trigger's, and how many of them are still to come.
    after: u32,
    left: u32,
    back_end: PhantomData<N>,
}

impl<'a, N: Number> Recorder<'a, N> {
    /// An armed recorder in `buffer`, which may hold anything. [`words_for`] gives its length.
    /// The `config` and the `timer` must be the controller's: the dump takes its units from them.
    ///
    /// # Errors
    ///
    /// If the buffer has no room for one step.
    #[inline]
    pub fn new(
        buffer: &'a mut [u32],
        config: &Config,
        timer: TimerSpec,
    ) -> Result<Self, InputError> {
        let capacity =
            (buffer.len().saturating_sub(HEADER_WORDS) / record::WORDS).min(MAX_CAPACITY);
        let buffer = buffer
            .get_mut(..words_for(capacity.max(1)))
            .ok_or(InputError::RecorderBuffer)?;
        if let Some(header) = buffer.first_chunk_mut() {
            *header = format::header::<N::Real>(capacity as u32, config, timer);
        }
        let mut recorder = Self {
            buffer,
            place: 0,
            sealed: 0,
            progress: Progress::Armed,
            captures: Captures::default(),
            after: 0,
            left: 0,
            back_end: PhantomData,
        };
        recorder.set_share_after(DEFAULT_PERCENT_AFTER)?;
        Ok(recorder)
    }

    /// Sets the share of the ring for the steps after the trigger, which is 20 % at first. At 0 the
    /// trigger's step is the last, and at 100 the first. A trigger that has come keeps its share.
    ///
    /// # Errors
    ///
    /// If `percent` is over 100. The share then stays.
    pub fn set_share_after(&mut self, percent: u8) -> Result<(), InputError> {
        require(percent <= 100, InputError::RecorderShare)?;
        let capacity = self.capacity() as u32;
        self.after = (capacity * u32::from(percent) / 100).min(capacity.saturating_sub(1));
        Ok(())
    }

    /// Makes the next step the trigger, as a fault would. It does nothing unless armed.
    #[inline]
    pub fn trigger(&mut self) {
        if self.progress == Progress::Armed {
            (self.progress, self.left) = (Progress::Triggered, self.after);
        }
    }

    /// Empties the ring and waits for a trigger. A fault that is still latched is one, so
    /// [`reset`](crate::Controller::reset) the controller first.
    #[inline]
    pub fn arm(&mut self) {
        if let Some(header) = self.buffer.first_chunk_mut::<HEADER_WORDS>() {
            (header[at::STEPS], header[at::NEXT], header[at::FULL]) = (0, 0, 0);
        }
        (self.place, self.sealed, self.progress) = (0, 0, Progress::Armed);
        self.captures.forget();
    }

    /// Whether it is armed, triggered or frozen.
    pub const fn progress(&self) -> Progress {
        self.progress
    }

    /// How many steps the ring holds when it is full.
    pub const fn capacity(&self) -> usize {
        self.buffer.len().saturating_sub(HEADER_WORDS) / record::WORDS
    }

    /// The part of the buffer that is in use, to log or to store. Between any two steps it is a
    /// whole [`Dump`](super::Dump).
    pub const fn dump(&self) -> &[u32] {
        self.buffer
    }

    /// Only a triggered recorder counts: its code is 1, and that of an armed one 0.
    #[inline(always)]
    fn count_down(&mut self) {
        let steps = record::progress_code(self.progress);
        let (left, is_last) = self.left.overflowing_sub(steps);
        self.left = left;
        if is_last {
            self.progress = Progress::Frozen;
        }
    }

    /// Seals one more record, if any is left. A frozen recorder has the time.
    // A call here would make the compiler keep the whole step's pointers on the stack.
    #[cold]
    #[inline(always)]
    fn seal(&mut self) {
        if let Some((_, record, _)) = locate(self.buffer, self.sealed)
            .filter(|(header, ..)| header[at::FULL] != 0 || self.sealed < self.place)
        {
            record::seal(record);
            self.sealed = self.sealed.wrapping_add(record::WORDS);
        }
    }
}

/// The header, the record at a `place` in the ring, and the place after that.
#[inline(always)]
fn locate(buffer: &mut [u32], place: usize) -> Option<(&mut Header, &mut Record, usize)> {
    let next = place % PLACES + record::WORDS;
    let is_last = HEADER_WORDS + next == buffer.len();
    let (header, ring) = buffer
        .get_mut(..HEADER_WORDS + next)?
        .split_first_chunk_mut()?;
    Some((
        header,
        ring.last_chunk_mut()?,
        if is_last { 0 } else { next },
    ))
}

impl<N: Number> Hooks<N> for Recorder<'_, N> {
    #[inline(always)]
    fn captured(&mut self, reading: Reading) {
        self.captures.note(reading);
    }

    #[inline(always)]
    fn stepped(&mut self, outcome: &Outcome<N>) {
        if self.progress == Progress::Frozen {
            return self.seal();
        }
        let status = if outcome.is_off() {
            if outcome.fault.is_some() {
                self.trigger();
            }
            Status::off(outcome.fault)
        } else {
            Status::on(outcome.loops.state(), outcome.loops.is_switching())
        };
        self.count_down();
        let Some((header, record, next)) = locate(self.buffer, self.place) else {
            return;
        };
        // In this order, a halt at any point spoils no record but the oldest, and shows that it has.
        let number = header[at::STEPS];
        record::number(record, number);
        compiler_fence(Ordering::Release);
        record::write(record, status, outcome, &self.captures, self.progress);
        compiler_fence(Ordering::Release);
        if next == 0 {
            header[at::FULL] = 1;
        }
        (header[at::STEPS], header[at::NEXT]) = (number.wrapping_add(1), next as u32);
        self.place = next;
        self.captures.forget();
    }
}

impl<N: Number> Instrument<N> for Recorder<'_, N> {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recorder::Dump;
    use crate::sim::{Load, Plant, Simulator, reference_converter};
    use crate::{Controller, Measurements};

    /// At 50 kHz that is after a day.
    #[test]
    fn the_count_of_steps_may_wrap() {
        let config = reference_converter().build().unwrap();
        let simulator = Simulator::new(&Plant::new(&config), Load::source(320.0)).unwrap();
        let mut controller = Controller::<f32, _>::new(&config, simulator.board()).unwrap();
        let mut buffer = [0; words_for(4)];
        let mut recorder = Recorder::new(&mut buffer, &config, TimerSpec::new(1)).unwrap();
        recorder.buffer[at::STEPS] = u32::MAX - 3;
        for volts in [1.0, 2.0, 3.0, 4.0, 5.0, 6.0] {
            let measured = Measurements::new(volts, 0.0, 0.0);
            controller.step_with(measured, &mut recorder).unwrap();
        }
        let dump = Dump::find(recorder.dump()).unwrap();
        let volts = dump.steps().map(|step| step.measurements.v_in());
        assert!(volts.eq([3.0, 4.0, 5.0, 6.0]));
    }
}
