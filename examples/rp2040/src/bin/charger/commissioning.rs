//! The main loop's part of commissioning: it arms the routine, fits its survey and applies the result.
//!
//! All that takes long is done while the converter is held off, with the interrupt running.

use dbsrc::commission::{CommissioningError, Findings};
use dbsrc::{Coefficients, Config};
use dbsrc_rp2040::converter::{CONFIG, TIMER};

use crate::control;
use crate::duty::{CAN_COMMISSION, Phase, Routine};
use crate::findings::publish;

/// The routine's place, the first time.
pub fn routine() -> Option<&'static mut Routine> {
    cortex_m::singleton!(: Routine = const { Routine::new_or_panic(&CONFIG, TIMER) })
}

pub struct Commissioner {
    /// The one that the controller has. A second run begins from what the first found.
    config: Config,
}

impl Commissioner {
    pub const fn new() -> Self {
        Self { config: CONFIG }
    }

    /// Makes the run switch start a run, until one succeeds. Call it just after a control step.
    #[inline(never)]
    pub fn request(&self) {
        if !CAN_COMMISSION {
            defmt::warn!("built without commissioning");
        } else if let Some(routine) = hold() {
            publish(&"");
            self.arm(routine);
        }
    }

    /// Makes it start a charge again.
    #[inline(never)]
    pub fn cancel(&self) {
        if let Some(routine) = hold() {
            after_a_step(|| control::release(routine, Phase::Charging));
        }
    }

    /// Concludes a run, if one has ended. Call it just after a control step.
    #[inline(always)]
    pub fn poll(&mut self) {
        if CAN_COMMISSION && let Some(outcome) = control::commissioning_outcome() {
            self.conclude(outcome);
        }
    }

    #[inline(never)]
    #[unsafe(link_section = ".gates_off")]
    fn conclude(&mut self, outcome: Result<(), CommissioningError>) {
        let Some(routine) = after_a_step(hold) else {
            return;
        };
        let survey = outcome.and_then(|()| routine.survey().ok_or(CommissioningError::Interrupted));
        match survey.and_then(|survey| survey.fit()) {
            Ok(findings) => {
                publish(&findings);
                if self.apply(&findings) {
                    after_a_step(|| defmt::info!("commissioned: switch off and on to charge"));
                    return after_a_step(|| control::release(routine, Phase::Charging));
                }
            }
            Err(error) => publish(&error),
        }
        // A charge on wiring that has just failed must not be one flip of the switch away.
        self.arm(routine);
    }

    /// Returns whether the controller has taken the findings.
    #[inline(always)]
    fn apply(&mut self, findings: &Findings) -> bool {
        let made = findings
            .apply(&self.config)
            .and_then(|config| Ok((Coefficients::new(&config, TIMER)?, config)));
        let Ok((coefficients, config)) = made.inspect_err(|error| publish(error)) else {
            return false;
        };
        let zero = findings.current_zero().value() as f32;
        let taken = after_a_step(|| control::retune(&coefficients, zero));
        if taken {
            self.config = config;
        }
        taken
    }

    #[inline(never)]
    #[unsafe(link_section = ".gates_off")]
    fn arm(&self, routine: &'static mut Routine) {
        match Routine::new(&self.config, TIMER) {
            Ok(fresh) => *routine = fresh,
            // The last one will do: each start begins it afresh.
            Err(error) => publish(&error),
        }
        after_a_step(|| defmt::info!("the run switch now starts commissioning"));
        after_a_step(|| control::release(routine, Phase::Armed));
    }
}

fn hold() -> Option<&'static mut Routine> {
    let routine = control::hold();
    if routine.is_none() {
        after_a_step(|| defmt::warn!("refused: switch off first"));
    }
    routine
}

/// Waits for a control step, so that `action` has until the next to mask the interrupt.
pub fn after_a_step<R>(action: impl FnOnce() -> R) -> R {
    cortex_m::asm::wfi();
    action()
}
