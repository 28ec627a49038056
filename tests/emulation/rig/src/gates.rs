//! The levels of the eight gate pins.

/// The two gate pins of one leg. `true` turns the switch on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pair {
    /// The gate of the switch to the positive rail.
    pub high: bool,
    /// The gate of the switch to the negative rail.
    pub low: bool,
}

impl Pair {
    /// Both gates off.
    pub const OFF: Self = Self {
        high: false,
        low: false,
    };
}

/// The gate pins of legs A, B, C and D.
pub type Gates = [Pair; 4];

pub(crate) const ALL_OFF: Gates = [Pair::OFF; 4];
