//! Time slots. Work that is slow beside the step rate takes turns, so that no step has much of it.

use super::zero::zero;
use crate::config::Config;

/// The steps between two turns of a loop, and the steps of a whole round.
pub const LOOP_STEPS: f64 = 5.0;
pub const ROUND_STEPS: f64 = 10.0;

/// A step's slow work, in the order of a round. The first three come twice in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Slot {
    #[default]
    VoltageLoop,
    BetaLoop,
    CurrentCheck,
    Gain,
    VoltageStatus,
    VoltageLoopAgain,
    BetaLoopAgain,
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
            Self::VoltageLoopAgain => Self::BetaLoopAgain,
            Self::BetaLoopAgain => Self::CurrentCheckAgain,
            Self::CurrentCheckAgain => Self::Border,
            Self::Border => Self::TankCheck,
            Self::TankCheck => Self::VoltageLoop,
        }
    }
}

/// A time in seconds to the nearest round.
pub const fn rounds(config: &Config, seconds: f64) -> u32 {
    config.whole_steps(seconds / ROUND_STEPS)
}
