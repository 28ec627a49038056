//! A CC/CV battery charger on an STM32G474. `README.md` has the pins and the bring-up.
//!
//! All control runs in one interrupt. The main loop only feeds the watchdog, serves requests,
//! fits what commissioning has measured, and logs.

#![no_std]
#![no_main]

mod board;
mod ccm;
mod commissioning;
mod control;
mod converter;
mod duty;
mod findings;
mod hrtim;
mod recording;
mod request;
mod sampler;
mod shutdown;
mod sram;
mod stopwatch;
mod sweeps;
mod switch;
#[cfg(feature = "tank-sensor")]
mod tank;
mod watchdog;

use board::Hardware;
use defmt_rtt as _;
use request::Request;
use stm32g4xx_hal::pac;
use watchdog::Watchdog;

const STEPS_PER_LOG: u32 = converter::STEP_HZ / 10;

#[cortex_m_rt::entry]
fn main() -> ! {
    ccm::load();
    let device = pac::Peripherals::take().unwrap();
    if device.RCC.csr().read().iwdgrstf().bit_is_set() {
        defmt::warn!("reset by the watchdog");
    }
    device.RCC.csr().modify(|_, w| w.rmvf().set_bit());

    let (hardware, iwdg) = Hardware::new(device);
    control::start(hardware);
    let mut watchdog = Watchdog::start(iwdg);

    let (mut fed_at, mut logged_at) = (0, 0);
    let mut publisher = sweeps::Publisher::new();
    let mut commissioner = commissioning::Commissioner::new();
    loop {
        cortex_m::asm::wfi();
        // So the watchdog bites if either this loop or the interrupt stops.
        let steps = control::steps();
        if core::mem::replace(&mut fed_at, steps) != steps {
            watchdog.feed();
        }
        commissioner.poll();
        if let Some(request) = request::take() {
            match request {
                Request::Commission => commissioner.request(),
                Request::CancelCommissioning => commissioner.cancel(),
                _ => control::serve(request),
            }
            if request.sweep().is_some() {
                publisher.restart();
            }
        }
        if steps.wrapping_sub(logged_at) >= STEPS_PER_LOG {
            logged_at = steps;
            defmt::info!("{}", control::report());
        } else if !publisher.is_resting() {
            publisher.poll();
        }
    }
}
