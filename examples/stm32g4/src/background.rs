//! The idle loop: it feeds the watchdog, serves requests, concludes commissioning, and logs.

use crate::board::CLOCK_HZ;
use crate::commissioning::Commissioner;
use crate::control::Control;
use crate::converter::HAS_INSTRUMENTS;
use crate::request::{self, Request};
use crate::shared::{SharedControl, await_step};
use crate::stopwatch;
use crate::sweeps::Publisher;

const CYCLES_PER_LOG: u32 = CLOCK_HZ / 10;

pub fn run(control: &mut impl SharedControl) -> ! {
    let mut logged_at = 0;
    let mut publisher = Publisher::new();
    let mut commissioner = Commissioner::new();
    loop {
        await_step();
        match request::take() {
            None => {}
            Some(Request::Commission) => commissioner.request(control),
            Some(Request::CancelCommissioning) => commissioner.cancel(control),
            Some(_) if !HAS_INSTRUMENTS => defmt::warn!("built without instruments"),
            Some(request) => {
                control.between_steps(|control| control.serve(request));
                if request.sweep().is_some() {
                    publisher.restart();
                }
            }
        }
        commissioner.poll(control);
        if HAS_INSTRUMENTS {
            publisher.poll(control);
        }
        let now = stopwatch::last_step();
        if now.wrapping_sub(logged_at) >= CYCLES_PER_LOG {
            logged_at = now;
            defmt::info!("{}", control.between_steps(Control::report));
        }
    }
}
