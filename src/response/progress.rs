//! How far a sweep has come, or why it ended.

use core::fmt;

/// What an [`Analyser`](super::Analyser) is doing. Unless it is sweeping, it adds nothing to any
/// loop. After an early end it keeps the points that were complete.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Progress {
    /// No sweep has been started.
    Idle,
    /// A sweep is under way.
    Sweeping,
    /// All of its points are measured.
    Finished,
    /// [`cancel`](super::Analyser::cancel) ended it.
    Cancelled,
    /// The converter was off, starting or stopping.
    NotRunning,
    /// The converter tripped.
    Tripped,
    /// The loop was not in control: see [`Loop`](super::Loop). A change of mode does that too, and
    /// so may a sine that drives the loop into a limit.
    LoopInactive,
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Idle => "no sweep has been started",
            Self::Sweeping => "the sweep is under way",
            Self::Finished => "the sweep is finished",
            Self::Cancelled => "the sweep was cancelled",
            Self::NotRunning => "the sweep ended because the converter was not running",
            Self::Tripped => "the sweep ended because the converter tripped",
            Self::LoopInactive => "the sweep ended because its loop was not active",
        })
    }
}
