//! The idle loop's part of commissioning: it arms the routine, fits its survey and applies the result.
//!
//! All that takes long is done while the converter is held off, with the steps running.

use dbsrc::commission::{CommissioningError, Findings};
use dbsrc::{Coefficients, Config};

use crate::control::Control;
use crate::converter::{CONFIG, TIMER};
use crate::duty::{CAN_COMMISSION, Phase, Routine};
use crate::findings::publish;
use crate::shared::{SharedControl, await_step};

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
    pub fn request(&mut self, control: &mut impl SharedControl) {
        if !CAN_COMMISSION {
            defmt::warn!("built without commissioning");
        } else if let Some(routine) = hold(control) {
            publish(&"");
            self.arm(control, routine);
        }
    }

    /// Makes it start a charge again.
    #[inline(never)]
    pub fn cancel(&mut self, control: &mut impl SharedControl) {
        if let Some(routine) = hold(control) {
            self.release(control, routine, Phase::Charging);
        }
    }

    /// Concludes a run, if one has ended.
    #[inline(always)]
    pub fn poll(&mut self, control: &mut impl SharedControl) {
        if CAN_COMMISSION
            && self.is_armed
            && let Some(outcome) = control.between_steps(|control| control.commissioning_outcome())
        {
            self.conclude(control, outcome);
        }
    }

    #[inline(never)]
    fn conclude(&mut self, control: &mut impl SharedControl, run: Result<(), CommissioningError>) {
        let Some(routine) = hold(control) else {
            return;
        };
        let survey = run.and_then(|()| routine.survey().ok_or(CommissioningError::Interrupted));
        match survey.and_then(|survey| survey.fit()) {
            Ok(findings) => {
                publish(&findings);
                if self.apply(control, &findings) {
                    defmt::info!("commissioned: switch off and on to charge");
                    return self.release(control, routine, Phase::Charging);
                }
            }
            Err(error) => publish(&error),
        }
        // A charge on wiring that has just failed must not be one flip of the switch away.
        self.arm(control, routine);
    }

    /// Returns whether the controller has taken the findings.
    fn apply(&mut self, control: &mut impl SharedControl, findings: &Findings) -> bool {
        let made = findings
            .apply(&self.config)
            .and_then(|config| Ok((Coefficients::new(&config, TIMER)?, config)));
        let Ok((coefficients, config)) = made.inspect_err(|error| publish(error)) else {
            return false;
        };
        let zero = findings.current_zero().value() as f32;
        // This lock is longer than any other, and needs all the time between two steps.
        await_step();
        let taken = control.between_steps(|control| control.retune(&coefficients, zero));
        if taken {
            self.config = config;
        }
        taken
    }

    #[inline(never)]
    fn arm(&mut self, control: &mut impl SharedControl, routine: &'static mut Routine) {
        match Routine::new(&self.config, TIMER) {
            Ok(fresh) => *routine = fresh,
            // The last one will do: each start begins it afresh.
            Err(error) => publish(&error),
        }
        defmt::info!("the run switch now starts commissioning");
        self.release(control, routine, Phase::Armed);
    }

    fn release(
        &mut self,
        control: &mut impl SharedControl,
        routine: &'static mut Routine,
        phase: Phase,
    ) {
        self.is_armed = phase == Phase::Armed;
        control.between_steps(|control| control.release(routine, phase));
    }
}

fn hold(control: &mut impl SharedControl) -> Option<&'static mut Routine> {
    let routine = control.between_steps(Control::hold);
    if routine.is_none() {
        defmt::warn!("refused: switch off first");
    }
    routine
}
