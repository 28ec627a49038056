//! From a frame's edges to the cycles of a phase-correct slice. No registers here.
//!
//! A slice counts up and down once a cycle. The low gate is on around the wrap and the high gate
//! around the top, so every cycle is a whole pulse at half duty, whatever its length. A leg moves
//! by running one cycle of another length.
//!
//! Frame `n` begins where leg A's counter wraps for the `n`th time.

use dbsrc::hal::Edges;

/// One cycle of a slice.
#[derive(Clone, Copy)]
pub struct Cycle {
    half: u32,
    rise: u32,
}

impl Cycle {
    /// A cycle of an even `length`. Both turn-off edges are exact. That makes the dead time one
    /// tick longer when `length / 2 − dead_time` is odd.
    #[inline(always)]
    pub fn new(length: u32, dead_time: u32) -> Self {
        let half = length / 2;
        Self {
            half,
            rise: (half - dead_time) / 2,
        }
    }

    /// Ticks from the wrap until the low gate turns off.
    #[inline(always)]
    pub fn rise(self) -> u32 {
        self.rise
    }

    /// The CC register: the low gate's compare in A, the high gate's in B.
    #[inline(always)]
    pub fn cc(self) -> u32 {
        self.rise | (self.half - self.rise) << 16
    }

    /// The TOP register.
    #[inline(always)]
    pub fn top(self) -> u32 {
        self.half - 1
    }
}

/// How a leg gets to a frame that begins at frame number `n`.
pub struct Move {
    /// The length of the one cycle that makes the move. The new period follows it.
    pub length: u32,
    /// That cycle's number on the leg's own count, less `n`.
    pub cycle: i32,
}

/// Where one leg's cycles lie among leg A's.
#[derive(Clone, Copy, Default)]
pub struct Timeline {
    /// Ticks from the start of a frame to the leg's wrap: even, and less than the period.
    offset: i32,
    /// The periods added to the frame's own position of the wrap to bring `offset` into range.
    turns: i32,
    /// The number of the cycle that starts in frame `n`, less `n`.
    lead: i32,
    /// The odd tick that the last move left out.
    carry: i32,
}

impl Timeline {
    /// Moves the leg to `edges`. A wrap lies `wrap_to_rise` ticks before the rising edge, less
    /// whatever shifts leg A's wrap to the start of the frame.
    #[inline(always)]
    pub fn advance(&mut self, edges: Edges, wrap_to_rise: i32, from: u32, to: u32) -> Move {
        let (from, to) = (from as i32, to as i32);
        self.turns += edges.wraps();
        // Cycles are even, so wraps are too. Rounding up and down in turn keeps the mean phase.
        let wanted = edges.rise() as i32 - wrap_to_rise + self.turns * to + self.carry;
        self.carry = wanted & 1;
        let offset = wanted & !1;

        // The cycle across the start of the frame makes the move. If the period grows while the
        // leg moves earlier, that cycle can be too short, and the next one is used.
        let mut length = from - self.offset + offset;
        let mut cycle = self.lead - 1;
        if length < to / 2 && from < to {
            length += to - from;
            cycle += 1;
        }

        self.offset = offset;
        if offset as u32 >= to as u32 {
            let turn = if offset < 0 { 1 } else { -1 };
            self.offset += turn * to;
            self.turns += turn;
            self.lead += turn;
        }
        Move {
            length: length as u32,
            cycle,
        }
    }
}
