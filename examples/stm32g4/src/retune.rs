//! Gives the controller new coefficients. That takes longer than a step, so it is no errand: the steps
//! rest, and a task of its own does it. The gates must be held off.

use cortex_m::peripheral::SCB;
use dbsrc::Coefficients;
use spin::mutex::SpinMutex;

use crate::control::Control;
use crate::converter::Law;
use crate::mailbox::await_step;
use crate::sampler::Trigger;

/// The coefficients, and the amperes by which the current's zero moves. The task leaves them here
/// if the controller refuses them.
static OFFER: SpinMutex<Option<(Coefficients<f32, Law>, f32)>> = SpinMutex::new(None);

/// For the idle loop. Returns whether the controller has taken them.
#[inline(always)]
pub fn offer(trigger: &mut Trigger, coefficients: Coefficients<f32, Law>, amperes: f32) -> bool {
    *OFFER.lock() = Some((coefficients, amperes));
    await_step();
    trigger.stop();
    SCB::set_pendsv();
    cortex_m::asm::dsb();
    cortex_m::asm::isb();
    trigger.start();
    OFFER.lock().take().is_none()
}

/// For the task.
#[inline(never)]
#[unsafe(link_section = ".in_flash")]
pub fn take(control: &mut Control) {
    if let Some(mut offer) = OFFER.try_lock() {
        offer.take_if(|(coefficients, amperes)| control.retune(coefficients, *amperes));
    }
}
