//! Reads a recorder's buffer back, and checks it.

use super::error::DumpError;
use super::format::{self, HEADER_WORDS, Header, MAGIC, Numbers, VERSION, at, wide, words_for};
use super::record::{self, Record, Scales, Step};
use super::ring::Progress;
use crate::input_error::require;

/// A [`Recorder`](super::Recorder)'s buffer that has passed its checks. It needs nothing else of
/// the firmware that wrote it.
#[derive(Clone, Copy, Debug)]
pub struct Dump<'a> {
    header: &'a Header,
    ring: &'a [u32],
    scales: Scales,
    /// The oldest record's place in the ring, in words, and the number of records.
    oldest: usize,
    count: usize,
}

impl<'a> Dump<'a> {
    /// The first dump in `words`, which may hold other memory before and after it.
    ///
    /// # Errors
    ///
    /// If there is none, or it is not whole and intact.
    pub fn find(words: &'a [u32]) -> Result<Self, DumpError> {
        // The firmware's constants may hold the magic too, or all of an empty header.
        let promise = |found: &Result<Self, DumpError>| match found {
            Ok(dump) if dump.count > 0 => 0,
            Err(DumpError::CorruptHeader) => 3,
            Err(_) => 1,
            Ok(_) => 2,
        };
        (0..words.len())
            .filter(|&start| words[start..].starts_with(&MAGIC))
            .map(|start| Self::new(&words[start..]))
            .min_by_key(promise)
            .unwrap_or(Err(DumpError::NotFound))
    }

    fn new(words: &'a [u32]) -> Result<Self, DumpError> {
        let header = checked_header(words)?;
        let capacity = header[at::CAPACITY] as usize;
        let (found, needed) = (words.len(), words_for(capacity));
        let ring = words
            .get(HEADER_WORDS..needed)
            .ok_or(DumpError::Truncated { found, needed })?;
        let (next, steps) = (header[at::NEXT] as usize, header[at::STEPS] as usize);
        let is_a_record = next < ring.len() && next % record::WORDS == 0;
        let (oldest, count) = match header[at::FULL] {
            0 if is_a_record && steps == next / record::WORDS => (0, steps),
            1 if is_a_record => (next, capacity),
            _ => return Err(DumpError::CorruptHeader),
        };
        let scales = Scales {
            numbers: Numbers::from_code(header[at::NUMBERS]).ok_or(DumpError::CorruptHeader)?,
            half_turn: header[at::HALF_TURN].into(),
            rated_current: f64::from_bits(wide(header, at::RATED_CURRENT)),
        };
        let dump = Self {
            header,
            ring,
            scales,
            oldest,
            count,
        };
        let units = [
            scales.half_turn,
            scales.rated_current,
            dump.step_rate(),
            dump.tick_hz() as f64,
        ];
        require(
            units.iter().all(|&unit| unit.is_normal() && unit > 0.0),
            DumpError::CorruptHeader,
        )?;
        dump.with_checked_records()
    }

    fn with_checked_records(mut self) -> Result<Self, DumpError> {
        let is_frozen = self.progress() == Progress::Frozen;
        let is_full = self.count == self.capacity();
        // A halt may have caught the recorder as it replaced the oldest record.
        if !is_frozen && is_full && self.count > 1 && self.first_broken() == Some(0) {
            (self.oldest, self.count) = (self.place(1), self.count - 1);
        }
        if let Some(index) = self.first_broken() {
            // Not by the last record alone, as the header that points to it may be what is wrong.
            let has_frozen = self
                .records()
                .any(|record| record::progress(record) == Some(Progress::Frozen));
            return Err(if has_frozen {
                DumpError::CorruptRecord(HEADER_WORDS + self.place(index))
            } else {
                DumpError::StillRecording
            });
        }
        let is_known = |record| {
            record::read(record, &self.scales)
                .and(record::progress(record))
                .is_some()
        };
        require(self.records().all(is_known), DumpError::UnknownCode)?;
        Ok(self)
    }

    fn first_broken(&self) -> Option<usize> {
        let first = self.header[at::STEPS].wrapping_sub(self.count as u32);
        self.records()
            .zip(0..)
            .position(|(record, index)| !record::is_intact(record, first.wrapping_add(index)))
    }

    fn place(&self, index: usize) -> usize {
        (self.oldest + index * record::WORDS) % self.ring.len()
    }

    fn records(&self) -> impl DoubleEndedIterator<Item = &'a Record> + use<'a> {
        let dump = *self;
        (0..self.count).filter_map(move |index| dump.ring[dump.place(index)..].first_chunk())
    }

    /// The steps, oldest first, at the [`step_rate`](Self::step_rate).
    pub fn steps(&self) -> impl Iterator<Item = Step> + use<'a> {
        let scales = self.scales;
        self.records()
            .filter_map(move |record| record::read(record, &scales))
    }

    /// Which of the [`steps`](Self::steps) was the trigger. If that has no fault, it was a request.
    pub fn trigger(&self) -> Option<usize> {
        self.records()
            .position(|record| record::progress(record) != Some(Progress::Armed))
    }

    /// How far the recorder had come at its last step.
    pub fn progress(&self) -> Progress {
        let last = self.records().next_back();
        last.and_then(record::progress).unwrap_or(Progress::Armed)
    }

    /// How many steps the ring holds when it is full.
    pub const fn capacity(&self) -> usize {
        self.ring.len() / record::WORDS
    }

    /// The configured steps a second.
    pub fn step_rate(&self) -> f64 {
        f64::from_bits(wide(self.header, at::STEP_RATE))
    }

    /// The timer's ticks a second, for periods and captures.
    pub fn tick_hz(&self) -> u64 {
        wide(self.header, at::TICK_RATE)
    }

    /// Whether the controller ran in fixed point.
    pub fn is_fixed_point(&self) -> bool {
        self.scales.numbers == Numbers::Fixed
    }
}

/// The header at the start of `words`.
fn checked_header(words: &[u32]) -> Result<&Header, DumpError> {
    let (found, needed) = (words.len(), HEADER_WORDS);
    let header: &Header = words
        .first_chunk()
        .ok_or(DumpError::Truncated { found, needed })?;
    // Every version keeps its number and this check in their places.
    let is_intact = format::sum(0, &header[..at::CHECK]) == header[at::CHECK];
    require(is_intact, DumpError::CorruptHeader)?;
    require(
        header[at::VERSION] == VERSION,
        DumpError::Version(header[at::VERSION]),
    )?;
    Ok(header)
}
