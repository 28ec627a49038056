//! What is too slow to need every step, and too urgent to wait for the idle loop.
//!
//! The longest step leaves little time, so the jobs take turns: one after each step at most.

use crate::board::Panel;
use crate::control::Control;
use crate::converter::{self, STEP_HZ};
use crate::switch::{Flip, Switch};
use crate::{mailbox, watchdog};

/// How often each job has its turn, near enough.
const ROUND_HZ: u32 = 10_000;
const ROUND_STEPS: u32 = {
    assert!(
        STEP_HZ / ROUND_HZ >= 6,
        "a round has six turns: lower ROUND_HZ"
    );
    STEP_HZ / ROUND_HZ
};
/// The idle loop may hold the converter for this many rounds: a second. The fit needs under a tenth.
const LONGEST_HOLD: u32 = ROUND_HZ;

pub struct Supervisor {
    panel: Panel,
    switch: Switch,
    /// What the switch did in this round.
    flip: Option<Flip>,
    /// The steps that this round has had.
    steps: u32,
    /// The rounds for which the idle loop has held the converter.
    held: u32,
}

impl Supervisor {
    pub fn new(panel: Panel) -> Self {
        Self {
            panel,
            switch: Switch::new(),
            flip: None,
            steps: 0,
            held: 0,
        }
    }

    /// Call it right after each step. Every second turn is the idle loop's.
    #[inline(always)]
    pub fn take_turn(&mut self, control: &mut Control) {
        let turn = self.steps;
        self.steps = if turn + 1 < ROUND_STEPS { turn + 1 } else { 0 };
        match turn {
            _ if turn % 2 == 1 && mailbox::run_errand(control) => return,
            0 => control.set_current(converter::demand(self.panel.potentiometer.read())),
            2 => {
                self.flip = self.switch.update(self.panel.run_pin.is_high());
                #[cfg(feature = "tank-sensor")]
                control.aim_tank_samples();
            }
            4 => match self.flip {
                Some(Flip::On) => return control.switch_on(),
                Some(Flip::Off) => return control.switch_off(),
                None => self.cover_for_idle_loop(control),
            },
            _ => {}
        }
        // The rare and long turns have no time to spare for this.
        control.note_time();
    }

    /// Feeds the watchdog while that loop is busy with the gates off, but not for ever.
    #[inline(always)]
    fn cover_for_idle_loop(&mut self, control: &Control) {
        if !control.is_held() {
            self.held = 0;
        } else if self.held < LONGEST_HOLD {
            self.held += 1;
            watchdog::feed();
        }
    }
}
