//! The mistakes of a board that has just been built.

use super::bridges::Period;
use super::{LegState, Plant};
use crate::model::Leg;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Wiring {
    /// Of the primary and of the secondary.
    swapped: [bool; 2],
    stuck: [Option<LegState>; 4],
    comparator: Comparator,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Comparator {
    #[default]
    Sound,
    Inverted,
    Dead,
}

impl Wiring {
    /// The leg that the timer's outputs for `leg` reach, and what they make of it.
    pub fn route(&self, leg: Leg, state: LegState) -> (Leg, LegState) {
        let reached = leg as usize ^ usize::from(self.swapped[leg as usize / 2]);
        (Leg::ALL[reached], self.stuck[reached].unwrap_or(state))
    }

    /// When the capture's input rose in a period, if a sound comparator rose at `rising`.
    pub fn comparator_edge(&self, period: &Period, rising: f64) -> Option<f64> {
        match self.comparator {
            Comparator::Sound => Some(rising),
            Comparator::Inverted => {
                let falling = period.origin + rising + period.duration / 2.0;
                Some(falling % period.duration - period.origin)
            }
            Comparator::Dead => None,
        }
    }
}

/// Faults of the wiring. For a current sensor that is dead or reversed, give
/// [`with_gain_error`](Self::with_gain_error) −1 or −2.
impl Plant {
    /// Multiplies the turns ratio by 1 + `fraction`.
    pub const fn with_turns_ratio_error(mut self, fraction: f64) -> Self {
        self.turns_ratio *= 1.0 + fraction;
        self
    }

    /// Exchanges the gate signals of legs A and B. Only the switched circuit has gates.
    pub const fn with_swapped_primary_legs(mut self) -> Self {
        self.wiring.swapped[0] = true;
        self
    }

    /// Exchanges the gate signals of legs C and D, likewise.
    pub const fn with_swapped_secondary_legs(mut self) -> Self {
        self.wiring.swapped[1] = true;
        self
    }

    /// Holds a leg of the switched circuit in one state for as long as the timer runs.
    pub const fn with_stuck_leg(mut self, leg: Leg, state: LegState) -> Self {
        self.wiring.stuck[leg as usize] = Some(state);
        self
    }

    /// Captures half a period from the rising zero crossing, where a steady current falls.
    pub const fn with_inverted_comparator(mut self) -> Self {
        self.wiring.comparator = Comparator::Inverted;
        self
    }

    /// Captures nothing.
    pub const fn with_dead_comparator(mut self) -> Self {
        self.wiring.comparator = Comparator::Dead;
        self
    }
}
