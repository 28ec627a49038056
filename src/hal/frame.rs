//! One switching period, in ticks.

use crate::model::Leg;

/// Phases count this many steps a half period. The next bit tells the two halves apart.
pub(crate) const HALF_TURN: i32 = 1 << 16;
/// Shifted left by this, a phase has 2³² to the turn, and wraps as an angle does.
pub(crate) const TURN_SHIFT: u32 = 15;
/// That turn, for set-up.
pub(crate) const TURN: f64 = (1_u64 << 32) as f64;

/// Leg A rises a quarter period in. That keeps the edges of the common operating points, and
/// the zero crossing, away from the period boundary and the ticks that a timer cannot reach.
pub(super) const LEG_A_PHASE: i32 = HALF_TURN / 2;

/// The period and the edges of all four legs.
///
/// The period is even and every leg is high for exactly half of it, so the transformer sees no
/// DC. Leg A always rises at `period / 4`, rounded down. No leg's phase is more than a quarter
/// period from the frame before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Frame {
    pub(super) half_period: u32,
    pub(super) min_compare: u32,
    /// The rising edges of B, C and D. Bits above a whole turn are ignored.
    pub(super) phases: [i32; 3],
    /// How far each has moved since the frame before.
    pub(super) moves: [i32; 3],
}

impl Frame {
    pub(super) const fn idle(period: u32) -> Self {
        Self {
            half_period: period / 2,
            min_compare: 0,
            phases: [LEG_A_PHASE; 3],
            moves: [0; 3],
        }
    }

    /// The period in ticks. The counter runs from 0 to `period − 1`.
    #[inline]
    pub const fn period(&self) -> u32 {
        self.half_period << 1
    }

    /// The edges of `leg`.
    #[inline(always)]
    pub const fn edges(&self, leg: Leg) -> Edges {
        let (phase, moved) = match leg {
            Leg::A => (LEG_A_PHASE, 0),
            Leg::B => (self.phases[0], self.moves[0]),
            Leg::C => (self.phases[1], self.moves[1]),
            Leg::D => (self.phases[2], self.moves[2]),
        };
        // Rounding down and the compare limit both keep an edge in its half of the period, so
        // the direction of the move alone tells whether an edge crossed the boundary.
        let mut first = (phase as u16 as u32).wrapping_mul(self.half_period) >> 16;
        if !matches!(leg, Leg::A) && first < self.min_compare {
            first = self.min_compare;
        }
        Edges {
            first,
            half_period: self.half_period,
            phase,
            moved,
        }
    }
}

/// When one leg switches within a [`Frame`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Edges {
    first: u32,
    half_period: u32,
    phase: i32,
    moved: i32,
}

impl Edges {
    /// The earlier of [`rise`](Self::rise) and [`fall`](Self::fall). The other is half a period later.
    #[inline]
    pub const fn first(&self) -> u32 {
        self.first
    }

    /// Whether the [`first`](Self::first) edge is the fall.
    #[inline]
    pub const fn starts_high(&self) -> bool {
        self.phase & HALF_TURN != 0
    }

    /// Half a period if the leg starts high, and else zero. A mask is quicker than a choice.
    #[inline(always)]
    const fn high_at_start(&self) -> u32 {
        self.half_period & (self.phase << TURN_SHIFT >> 31) as u32
    }

    /// The tick on which the low gate turns off. The high gate follows a dead time later.
    /// Nothing happens if the leg is already high.
    #[inline]
    pub const fn rise(&self) -> u32 {
        self.first.wrapping_add(self.high_at_start())
    }

    /// The tick on which the high gate turns off. The low gate follows a dead time later.
    /// Nothing happens if the leg is already low.
    #[inline]
    pub const fn fall(&self) -> u32 {
        self.first
            .wrapping_add(self.half_period ^ self.high_at_start())
    }

    /// For aligned counters: the level (`true` is high) that the leg must take at the start of
    /// the period, or `None` if it must keep the level it has.
    ///
    /// An edge that moves earlier across the boundary would be lost, so it is made up at the
    /// boundary. One that moves later has already happened, and undoing it would make a runt.
    /// The action may stay in force while the frame repeats: it then changes nothing.
    #[inline]
    pub const fn level_at_start(&self) -> Option<bool> {
        if self.moved < 0 {
            Some(self.starts_high())
        } else {
            None
        }
    }

    /// For a counter on each leg: +1 if the rising edge moved later across the period boundary
    /// since the frame before, −1 if earlier, otherwise 0.
    ///
    /// On the leg's unwrapped timeline the edge moved by `rise + wraps·period − previous rise`.
    /// If the period has more than doubled, a move of −1 may not fit in one cycle: spread it.
    #[inline]
    pub const fn wraps(&self) -> i32 {
        let before = (self.phase & (2 * HALF_TURN - 1)).wrapping_sub(self.moved);
        (before >> 17).wrapping_neg()
    }
}
