//! A CC/CV charger on an RP2040. `README.md` has the pins and the bring-up.
#![no_std]
#![no_main]

mod commissioning;
mod control;
mod duty;
mod findings;
mod recording;
mod report;
mod request;
mod sweeps;

use dbsrc_rp2040::{board, watchdog};
use request::Request;
use rp2040_hal::pac;

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut core = pac::CorePeripherals::take().unwrap();
    let hardware = board::Hardware::new(pac::Peripherals::take().unwrap(), &mut core.SCB);
    if watchdog::caused_reset() {
        defmt::warn!("reset by the watchdog");
    }
    if let Err(error) = control::start(hardware) {
        defmt::panic!("{}", error);
    }

    // Each step wakes this loop. What it does with interrupts masked must fit before the next.
    let mut reporter = report::Reporter::default();
    let mut publisher = sweeps::Publisher::new();
    let mut commissioner = commissioning::Commissioner::new();
    let mut steps = 0_u32;
    loop {
        cortex_m::asm::wfi();
        if let Some(request) = request::take() {
            match request {
                Request::Commission => commissioner.request(),
                Request::CancelCommissioning => commissioner.cancel(),
                _ => control::serve(request),
            }
            if request.sweep().is_some() {
                publisher.restart();
            }
            continue;
        }
        match steps % 16 {
            0 => control::update_setpoints(),
            4 if !publisher.is_resting() => publisher.poll(),
            8 => commissioner.poll(),
            _ => reporter.poll(),
        }
        steps = steps.wrapping_add(1);
    }
}
