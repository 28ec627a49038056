//! What is too slow to need every step, and too urgent to wait for the idle loop.

use crate::board::Panel;
use crate::control::Control;
use crate::converter::{self, STEP_HZ};
use crate::switch::{Flip, Switch};
use crate::{stopwatch, watchdog};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use rtic::Mutex;

/// Turns a second.
const TURN_HZ: u32 = 10_000;
/// The idle loop may hold the converter for this many turns: a second. The fit needs a twentieth.
const LONGEST_HOLD: u32 = TURN_HZ;

/// The longest time so far from the first instructions of a step to those of the supervisor.
pub static WORST_CYCLES: AtomicU32 = AtomicU32::new(0);

pub struct Supervisor {
    panel: Panel,
    switch: Switch,
    steps_since_turn: u32,
    /// The turns for which the idle loop has held the converter.
    held: u32,
}

impl Supervisor {
    pub fn new(panel: Panel) -> Self {
        Self {
            panel,
            switch: Switch::new(),
            steps_since_turn: 0,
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
        self.steps_since_turn += 1;
        if self.steps_since_turn == STEP_HZ / TURN_HZ {
            self.steps_since_turn = 0;
            self.take_turn(control);
        }
    }

    // Apart, so that the steps between two turns save no float context.
    #[inline(never)]
    fn take_turn(&mut self, control: &mut impl Mutex<T = Control>) {
        let amperes = converter::demand(self.panel.potentiometer.read());
        let flip = self.switch.update(self.panel.run_pin.is_high());
        let is_held = control.lock(|control| {
            control.set_current(amperes);
            match flip {
                Some(Flip::On) => control.switch_on(),
                Some(Flip::Off) => control.switch_off(),
                None => {}
            }
            #[cfg(feature = "tank-sensor")]
            control.aim_tank_samples();
            control.is_held()
        });
        self.held = if is_held {
            self.held.saturating_add(1)
        } else {
            0
        };
        if (1..=LONGEST_HOLD).contains(&self.held) {
            watchdog::feed_for_idle_loop();
        }
    }
}
