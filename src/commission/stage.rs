//! The parts of a task, and how long each lasts.

use super::plan::Plan;
use super::sequence::Task;
use super::sweep::GROUP;
use super::wiring::Probe;
use crate::num::const_math::max;

/// As powers of two: how much longer the two ramps into an unknown tank are than the others, and how
/// much shorter an average is that is not fitted.
const FIRST_RAMP: u32 = 5;
const DESCENT: u32 = 3;
const BRIEF: u32 = 2;

/// The parts of a task, in their order. The last four take a step each, so that none has much to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Ramp,
    Settle,
    Average,
    Record,
    Learn,
    Advance,
    Aim,
}

impl Stage {
    /// The steps of the stage, as a power of two like those of a `sway`.
    #[inline(always)]
    pub const fn length<R>(self, task: Task, plan: &Plan<R>, sway: u32) -> u32 {
        match (self, task) {
            (Self::Ramp, Task::Wiring(Probe::Quadrature)) => max(plan.ramp, sway) + FIRST_RAMP,
            (Self::Ramp, Task::Descent(_)) => plan.ramp + DESCENT,
            (Self::Ramp | Self::Settle, _) => plan.ramp,
            // The wide pairs say most of the resonance, and the lower frequencies more.
            (_, Task::Point(point)) if point % GROUP < 2 => plan.samples - 1,
            (_, Task::Point(GROUP..)) => plan.samples + 1,
            (_, Task::Rest | Task::Point(_)) => plan.samples,
            (_, Task::Turn(_)) => 0,
            _ => plan.samples - BRIEF,
        }
    }
}
