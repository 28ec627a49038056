//! The idle loop's part of commissioning: it arms the routine, fits its survey and applies the result.
//!
//! All that takes long is done while the converter is held off, with the steps running.

use dbsrc::commission::{CommissioningError, Findings};
use dbsrc::{Coefficients, Config};

use crate::converter::{CONFIG, TIMER};
use crate::duty::{CAN_COMMISSION, Phase, Routine};
use crate::findings::publish;
use crate::sampler::Trigger;
use crate::{mailbox, retune};

/// The routine's place, the first time.
pub fn routine() -> Option<&'static mut Routine> {
    cortex_m::singleton!(: Routine = const { Routine::new_or_panic(&CONFIG, TIMER) })
}

pub struct Commissioner {
    /// The one that the controller has. A second run begins from what the first found.
    config: Config,
    /// Whether the run switch starts a run.
    is_armed: bool,
}

impl Commissioner {
    pub const fn new() -> Self {
        Self {
            config: CONFIG,
            is_armed: false,
        }
    }

    /// Makes the run switch start a run, until one succeeds.
    #[inline(never)]
    #[unsafe(link_section = ".in_flash")]
    pub fn request(&mut self) {
        if !CAN_COMMISSION {
            defmt::warn!("built without commissioning");
        } else if let Some(routine) = hold() {
            publish(&"");
            self.arm(routine);
        }
    }

    /// Makes it start a charge again.
    #[inline(never)]
    #[unsafe(link_section = ".in_flash")]
    pub fn cancel(&mut self) {
        if let Some(routine) = hold() {
            self.release(routine, Phase::Charging);
        }
    }

    /// Concludes a run, if one has ended.
    #[inline(always)]
    pub fn poll(&mut self, trigger: &mut Trigger) {
        if CAN_COMMISSION
            && self.is_armed
            && let Some(outcome) = mailbox::commissioning_outcome()
        {
            self.conclude(outcome, trigger);
        }
    }

    #[inline(never)]
    #[unsafe(link_section = ".in_flash")]
    fn conclude(&mut self, run: Result<(), CommissioningError>, trigger: &mut Trigger) {
        let Some(routine) = hold() else {
            return;
        };
        let survey = run.and_then(|()| routine.survey().ok_or(CommissioningError::Interrupted));
        match survey.and_then(|survey| survey.fit()) {
            Ok(findings) => {
                publish(&findings);
                if self.apply(&findings, trigger) {
                    defmt::info!("commissioned: switch off and on to charge");
                    return self.release(routine, Phase::Charging);
                }
            }
            Err(error) => publish(&error),
        }
        // A charge on wiring that has just failed must not be one flip of the switch away.
        self.arm(routine);
    }

    /// Returns whether the controller has taken the findings.
    #[inline(always)]
    fn apply(&mut self, findings: &Findings, trigger: &mut Trigger) -> bool {
        let made = findings
            .apply(&self.config)
            .and_then(|config| Ok((Coefficients::new(&config, TIMER)?, config)));
        let Ok((coefficients, config)) = made.inspect_err(|error| publish(error)) else {
            return false;
        };
        let zero = findings.current_zero().value() as f32;
        let taken = retune::offer(trigger, coefficients, zero);
        if taken {
            self.config = config;
        }
        taken
    }

    #[inline(never)]
    #[unsafe(link_section = ".in_flash")]
    fn arm(&mut self, routine: &'static mut Routine) {
        match Routine::new(&self.config, TIMER) {
            Ok(fresh) => *routine = fresh,
            // The last one will do: each start begins it afresh.
            Err(error) => publish(&error),
        }
        defmt::info!("the run switch now starts commissioning");
        self.release(routine, Phase::Armed);
    }

    fn release(&mut self, routine: &'static mut Routine, phase: Phase) {
        self.is_armed = phase == Phase::Armed;
        mailbox::release(routine, phase);
    }
}

fn hold() -> Option<&'static mut Routine> {
    let routine = mailbox::hold();
    if routine.is_none() {
        defmt::warn!("refused: switch off first");
    }
    routine
}
