//! The idle loop: it feeds the watchdog, serves requests, concludes commissioning, and logs.

use crate::board::CLOCK_HZ;
use crate::commissioning::Commissioner;
use crate::control::Control;
use crate::request::{self, Request};
use crate::shared::SharedControl;
use crate::stopwatch;
use crate::sweeps::Publisher;
use crate::watchdog::Watchdog;

const CYCLES_PER_LOG: u32 = CLOCK_HZ / 10;

pub fn run(control: &mut impl SharedControl, watchdog: &mut Watchdog) -> ! {
    let (mut fed_at, mut logged_at) = (0, 0);
    let mut publisher = Publisher::new();
    let mut commissioner = Commissioner::new();
    loop {
        cortex_m::asm::wfi();
        // So the watchdog bites if the steps stop, or any task does not return.
        let now = stopwatch::last_step();
        if core::mem::replace(&mut fed_at, now) != now {
            watchdog.feed();
        }
        if let Some(request) = request::take() {
            match request {
                Request::Commission => commissioner.request(control),
                Request::CancelCommissioning => commissioner.cancel(control),
                _ => control.between_steps(|control| control.serve(request)),
            }
            if request.sweep().is_some() {
                publisher.restart();
            }
        }
        commissioner.poll(control);
        publisher.poll(control);
        if now.wrapping_sub(logged_at) >= CYCLES_PER_LOG {
            logged_at = now;
            defmt::info!("{}", control.between_steps(Control::report));
        }
    }
}
