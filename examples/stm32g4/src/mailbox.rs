//! How the idle loop reaches what the step owns: it posts an errand, and the step's interrupt runs it.
//!
//! So nothing masks the step, and an errand is done within two steps however little time they leave.

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use dbsrc::commission::CommissioningError;
use dbsrc::response::{Point, Progress};
use spin::mutex::{SpinMutex, SpinMutexGuard};

use crate::control::Control;
use crate::converter::HAS_INSTRUMENTS;
use crate::duty::{Phase, Routine};
use crate::report::{Part, Report};
use crate::request::Request;
use crate::{stopwatch, watchdog};

/// [`Control`] says what each does. Its time adds to a step's, so keep it short.
#[derive(Clone, Copy)]
enum Errand {
    Report(Part),
    Serve(Request),
    SweepPoint(usize),
    Hold,
    CommissioningOutcome,
    Release(Phase),
}

/// An errand, what it needs, and what it gives.
struct Mailbox {
    errand: Errand,
    report: Report,
    sweep_point: (Option<Point>, Progress),
    routine: Option<&'static mut Routine>,
    outcome: Option<Result<(), CommissioningError>>,
}

/// The interrupt's while [`IS_POSTED`], and otherwise the idle loop's. So neither waits for the lock.
static MAILBOX: SpinMutex<Mailbox> = SpinMutex::new(Mailbox {
    errand: Errand::Hold,
    report: Report::EMPTY,
    sweep_point: (None, Progress::Idle),
    routine: None,
    outcome: None,
});
static IS_POSTED: AtomicBool = AtomicBool::new(false);

/// Runs the errand that waits. Returns whether there was one.
#[inline(always)]
pub fn run_errand(control: &mut Control) -> bool {
    if IS_POSTED.load(Relaxed)
        && let Some(mut mailbox) = MAILBOX.try_lock()
    {
        mailbox.run(control);
        IS_POSTED.store(false, Relaxed);
        return true;
    }
    false
}

impl Mailbox {
    #[inline(always)]
    fn run(&mut self, control: &mut Control) {
        match self.errand {
            Errand::Report(part) => self.report.read(part, control),
            Errand::Serve(request) if HAS_INSTRUMENTS => control.serve(request),
            Errand::SweepPoint(index) if HAS_INSTRUMENTS => {
                self.sweep_point = control.sweep_point(index);
            }
            Errand::Hold => self.routine = control.hold(),
            Errand::CommissioningOutcome => self.outcome = control.commissioning_outcome(),
            Errand::Release(phase) => control.release(self.routine.take(), phase),
            Errand::Serve(_) | Errand::SweepPoint(_) => {}
        }
    }
}

/// Returns once the errand is done.
fn post(errand: Errand) -> SpinMutexGuard<'static, Mailbox> {
    MAILBOX.lock().errand = errand;
    IS_POSTED.store(true, Relaxed);
    while IS_POSTED.load(Relaxed) {
        await_step();
    }
    MAILBOX.lock()
}

pub fn report() -> Report {
    for part in Part::ALL {
        post(Errand::Report(part));
    }
    MAILBOX.lock().report
}

pub fn serve(request: Request) {
    post(Errand::Serve(request));
}

pub fn sweep_point(index: usize) -> (Option<Point>, Progress) {
    post(Errand::SweepPoint(index)).sweep_point
}

pub fn hold() -> Option<&'static mut Routine> {
    post(Errand::Hold).routine.take()
}

pub fn commissioning_outcome() -> Option<Result<(), CommissioningError>> {
    post(Errand::CommissioningOutcome).outcome
}

pub fn release(routine: &'static mut Routine, phase: Phase) {
    MAILBOX.lock().routine = Some(routine);
    post(Errand::Release(phase));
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
