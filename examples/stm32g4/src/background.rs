//! The idle loop: it feeds the watchdog, serves requests, concludes commissioning, and logs.

use crate::board::CLOCK_HZ;
use crate::commissioning::Commissioner;
use crate::converter::HAS_INSTRUMENTS;
use crate::mailbox::{self, await_step};
use crate::request::{self, Request};
use crate::sampler::Trigger;
use crate::stopwatch;
use crate::sweeps::Publisher;

const CYCLES_PER_LOG: u32 = CLOCK_HZ / 10;

/// Starts the steps first.
#[inline(never)]
#[unsafe(link_section = ".in_flash")]
pub fn run(trigger: &mut Trigger) -> ! {
    let mut logged_at = 0;
    let mut publisher = Publisher::new();
    let mut commissioner = Commissioner::new();
    trigger.start();
    loop {
        await_step();
        let now = stopwatch::last_step();
        let mut is_log_due = now.wrapping_sub(logged_at) >= CYCLES_PER_LOG;
        match request::take() {
            None => {}
            Some(Request::Log) => is_log_due = true,
            Some(Request::Commission) => commissioner.request(),
            Some(Request::CancelCommissioning) => commissioner.cancel(),
            Some(_) if !HAS_INSTRUMENTS => defmt::warn!("built without instruments"),
            Some(request) => {
                mailbox::serve(request);
                if request.sweep().is_some() {
                    publisher.restart();
                }
            }
        }
        if is_log_due {
            logged_at = now;
            defmt::info!("{}", mailbox::report());
        }
        commissioner.poll(trigger);
        if HAS_INSTRUMENTS {
            publisher.poll();
        }
    }
}
