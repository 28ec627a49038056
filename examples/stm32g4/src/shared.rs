//! How the idle loop reaches what the step owns, without ever delaying a step.

use crate::control::{Control, STEP_CYCLES};
use crate::{stopwatch, watchdog};

/// No lock takes longer while the gates switch.
const LONGEST_LOCK: u32 = 250;
/// From a step's request until it reads the stopwatch.
const ENTRY_CYCLES: u32 = 90;

/// RTIC's handle on the [`Control`].
pub trait SharedControl: rtic::Mutex<T = Control> {
    /// Locks it once the next step is at least [`LONGEST_LOCK`] cycles away.
    // A function of its own, so that `memory.x` can keep the lock out of the slow flash.
    #[inline(never)]
    fn between_steps<R>(&mut self, action: impl FnOnce(&mut Control) -> R) -> R {
        let mut action = Some(action);
        loop {
            // The second look is for a task that came just after the first.
            if has_time()
                && let Some(result) =
                    self.lock(|control| Some(action.take_if(|_| has_time())?(control)))
            {
                return result;
            }
            await_step();
        }
    }
}

impl<M: rtic::Mutex<T = Control>> SharedControl for M {}

/// Whether a lock that begins now will end before the next step.
#[inline(always)]
fn has_time() -> bool {
    stopwatch::since_last_step() < STEP_CYCLES - ENTRY_CYCLES - LONGEST_LOCK
}

/// Sleeps until a step has run, and feeds the watchdog. So that bites if the steps stop, if a task
/// does not return, or if the idle loop does not come here.
#[inline(always)]
pub fn await_step() {
    let last = stopwatch::last_step();
    while stopwatch::last_step() == last {
        cortex_m::asm::wfi();
    }
    watchdog::feed();
}
