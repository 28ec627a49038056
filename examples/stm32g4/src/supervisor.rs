//! What is too slow to need every step, and too urgent to wait for the idle loop.
//!
//! The longest step leaves under 200 cycles, so the jobs take turns: one after each step at most.

use crate::board::Panel;
use crate::control::Control;
use crate::converter::{self, STEP_HZ};
use crate::switch::{Flip, Switch};
use crate::{stopwatch, watchdog};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use rtic::Mutex;

/// How often each job has its turn, near enough.
const ROUND_HZ: u32 = 10_000;
/// The idle loop may hold the converter for this many rounds: a second. The fit needs a twentieth.
const LONGEST_HOLD: u32 = ROUND_HZ;

/// The longest time so far from the first instructions of a step to those of the supervisor.
pub static WORST_CYCLES: AtomicU32 = AtomicU32::new(0);

pub struct Supervisor {
    panel: Panel,
    switch: Switch,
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
            steps: 0,
            held: 0,
        }
    }

    /// Call it right after each step, which leaves its lock all the time until the next.
    #[inline(always)]
    pub fn follow_step(&mut self, control: &mut impl Mutex<T = Control>) {
        let cycles = stopwatch::since_last_step();
        if cycles > WORST_CYCLES.load(Relaxed) {
            WORST_CYCLES.store(cycles, Relaxed);
        }
        self.steps += 1;
        match self.steps {
            1 => self.pass_demand(control),
            2 => self.obey_switch(control),
            3 => self.cover_for_idle_loop(control),
            #[cfg(feature = "tank-sensor")]
            4 => control.lock(Control::aim_tank_samples),
            steps if steps >= STEP_HZ / ROUND_HZ => self.steps = 0,
            _ => {}
        }
    }

    #[inline(always)]
    fn pass_demand(&mut self, control: &mut impl Mutex<T = Control>) {
        let amperes = converter::demand(self.panel.potentiometer.read());
        control.lock(|control| control.set_current(amperes));
    }

    #[inline(always)]
    fn obey_switch(&mut self, control: &mut impl Mutex<T = Control>) {
        match self.switch.update(self.panel.run_pin.is_high()) {
            Some(Flip::On) => control.lock(Control::switch_on),
            Some(Flip::Off) => control.lock(Control::switch_off),
            None => {}
        }
    }

    /// Feeds the watchdog while that loop is busy with the gates off, but not for ever.
    #[inline(always)]
    fn cover_for_idle_loop(&mut self, control: &mut impl Mutex<T = Control>) {
        if !control.lock(|control| control.is_held()) {
            self.held = 0;
        } else if self.held < LONGEST_HOLD {
            self.held += 1;
            watchdog::feed();
        }
    }
}
