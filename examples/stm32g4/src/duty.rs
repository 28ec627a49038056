//! Whether the control step charges or commissions, and who has the routine.

use dbsrc::commission::{Commissioning, CommissioningError};
use dbsrc::hal::Hardware;
use dbsrc::{Controller, Measurements};

use crate::converter::Law;

/// Without it the compiler drops the routine, the fit and all software `f64`.
pub const CAN_COMMISSION: bool = cfg!(feature = "commissioning");

pub type Routine = Commissioning<f32>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Charging,
    /// The idle loop has the routine. The run switch starts nothing.
    Held,
    /// The run switch starts a run.
    Armed,
    Running,
    /// The idle loop has yet to see that. The run switch starts nothing.
    Ended,
}

/// The routine is lent and not copied, which would take too long an errand.
pub struct Duty {
    phase: Phase,
    routine: Option<&'static mut Routine>,
    outcome: Result<(), CommissioningError>,
}

impl Duty {
    pub fn new(routine: &'static mut Routine) -> Self {
        Self {
            phase: Phase::Charging,
            routine: Some(routine),
            outcome: Ok(()),
        }
    }

    #[inline(always)]
    pub fn phase(&self) -> Phase {
        if CAN_COMMISSION {
            self.phase
        } else {
            Phase::Charging
        }
    }

    /// How the run went, once it has ended.
    pub fn outcome(&self) -> Option<Result<(), CommissioningError>> {
        (self.phase() == Phase::Ended).then_some(self.outcome)
    }

    /// The run switch has been turned on. Returns whether the controller may start.
    #[inline(always)]
    pub fn switch_on(&mut self) -> bool {
        if self.phase == Phase::Armed {
            self.phase = Phase::Running;
        }
        matches!(self.phase, Phase::Charging | Phase::Running)
    }

    /// Takes the place of the controller's step in every phase but `Charging`.
    #[inline(always)]
    pub fn step<B: Hardware>(
        &mut self,
        controller: &mut Controller<f32, B, Law>,
        measured: Measurements<f32>,
    ) {
        if let (Phase::Running, Some(routine)) = (self.phase, &mut self.routine) {
            self.outcome = routine.step(controller, measured);
            if self.outcome.is_err() || routine.survey().is_some() {
                self.phase = Phase::Ended;
            }
        }
    }

    /// Lends the routine. The controller must be off.
    pub fn hold(&mut self) -> Option<&'static mut Routine> {
        self.phase = Phase::Held;
        self.routine.take()
    }

    /// Takes it back, to go on as `Charging` or `Armed`.
    pub fn release(&mut self, routine: Option<&'static mut Routine>, phase: Phase) {
        (self.routine, self.phase) = (routine, phase);
    }
}
