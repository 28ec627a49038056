//! Why some words are not a dump.

use core::fmt;

use super::format::VERSION;

/// Why [`Dump::find`](super::Dump::find) failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum DumpError {
    /// The words do not hold the start of a dump.
    NotFound,
    /// The dump has a version of the format that this crate does not read.
    Version(u32),
    /// The dump ends early.
    #[non_exhaustive]
    Truncated {
        /// The words that there are, from its start.
        found: usize,
        /// The words that it takes. If the header is cut short, only the header's.
        needed: usize,
    },
    /// The header fails its check, or contradicts itself.
    CorruptHeader,
    /// The record that begins this many words into the dump fails its check.
    CorruptRecord(usize),
    /// The ring was not frozen, and its records are not those of one moment.
    StillRecording,
    /// A step has a state or a fault that a later version of this crate added.
    UnknownCode,
}

impl fmt::Display for DumpError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NotFound => f.write_str(
                "it holds no recorder's header, which begins with the words 72736264 43455263",
            ),
            Self::Version(version) => write!(
                f,
                "the dump has format {version}, and this version of dbsrc reads format {VERSION}"
            ),
            Self::Truncated { found, needed } => write!(
                f,
                "the dump is truncated: it has {found} words, and needs {needed}"
            ),
            Self::CorruptHeader => f.write_str("the dump's header is corrupt"),
            Self::CorruptRecord(word) => write!(
                f,
                "the dump is corrupt: the record at word {word} fails its check"
            ),
            Self::StillRecording => f.write_str(
                "the dump is corrupt, or the recorder ran while it was read: freeze it first",
            ),
            Self::UnknownCode => f.write_str(
                "the dump has a state or a fault that only a later version of dbsrc knows",
            ),
        }
    }
}

impl core::error::Error for DumpError {}
