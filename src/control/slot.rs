//! Time slots. Work that is slow beside the step rate takes turns, so that no step has much of it.

use core::mem::{replace, take};

use super::zero::zero;
use crate::config::Config;

/// The steps between two turns of a loop, and the steps of a whole round.
pub const LOOP_STEPS: f64 = 5.0;
pub const ROUND_STEPS: f64 = 10.0;

/// A step's slow work, in the order of a round. The voltage loop and the current's check come twice in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Slot {
    #[default]
    VoltageLoop,
    BetaLoop,
    CurrentCheck,
    Gain,
    VoltageStatus,
    VoltageLoopAgain,
    VoltageCheck,
    CurrentCheckAgain,
    Border,
    TankCheck,
}

zero!(Slot = Slot::VoltageLoop);

impl Slot {
    #[inline(always)]
    pub const fn next(self) -> Self {
        match self {
            Self::VoltageLoop => Self::BetaLoop,
            Self::BetaLoop => Self::CurrentCheck,
            Self::CurrentCheck => Self::Gain,
            Self::Gain => Self::VoltageStatus,
            Self::VoltageStatus => Self::VoltageLoopAgain,
            Self::VoltageLoopAgain => Self::VoltageCheck,
            Self::VoltageCheck => Self::CurrentCheckAgain,
            Self::CurrentCheckAgain => Self::Border,
            Self::Border => Self::TankCheck,
            Self::TankCheck => Self::VoltageLoop,
        }
    }
}

/// Whose turn is next.
#[derive(Debug, Default)]
pub struct Schedule {
    slot: Slot,
    /// Whether the voltages' check had its last turn between two bursts.
    missed_burst: bool,
}

zero!(Schedule { slot, missed_burst });

impl Schedule {
    /// This step's slot, under a law with `bursts` or without. The voltages' check needs a step
    /// `in_burst`, and few are. So if its turn had none, the round waits for it at the next.
    #[inline(always)]
    pub fn next(&mut self, bursts: bool, in_burst: bool) -> Slot {
        if bursts && in_burst && take(&mut self.missed_burst) {
            return Slot::VoltageCheck;
        }
        if bursts && self.slot == Slot::VoltageCheck {
            self.missed_burst = !in_burst;
        }
        let next = self.slot.next();
        replace(&mut self.slot, next)
    }
}

/// A time in seconds to the nearest round.
pub const fn rounds(config: &Config, seconds: f64) -> u32 {
    config.whole_steps(seconds / ROUND_STEPS)
}
