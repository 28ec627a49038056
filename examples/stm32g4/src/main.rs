//! A CC/CV battery charger on an STM32G474. `README.md` has the tasks, the pins and the bring-up.

#![no_std]
#![no_main]

mod background;
mod board;
mod commissioning;
mod control;
mod converter;
mod duty;
mod findings;
mod hrtim;
mod recording;
mod request;
mod sampler;
mod shared;
mod shutdown;
mod startup;
mod stopwatch;
mod supervisor;
mod sweeps;
mod switch;
#[cfg(feature = "tank-sensor")]
mod tank;
mod watchdog;

use defmt_rtt as _;

#[rtic::app(device = stm32g4xx_hal::pac)]
mod app {
    use crate::background;
    use crate::board::Hardware;
    use crate::control::Control;
    use crate::supervisor::Supervisor;
    use crate::watchdog;
    use cortex_m::peripheral::SCB;

    #[shared]
    struct Shared {
        control: Control,
    }

    #[local]
    struct Local {
        supervisor: Supervisor,
    }

    #[init]
    fn init(cx: init::Context) -> (Shared, Local) {
        let rcc = &cx.device.RCC;
        if rcc.csr().read().iwdgrstf().bit_is_set() {
            defmt::warn!("reset by the watchdog");
        }
        rcc.csr().modify(|_, w| w.rmvf().set_bit());

        let (hardware, panel, iwdg) = Hardware::new(cx.device);
        let control = Control::new(hardware);
        let supervisor = Supervisor::new(panel);
        watchdog::start(iwdg);
        (Shared { control }, Local { supervisor })
    }

    #[task(binds = ADC1_2, priority = 8, shared = [control])]
    fn step(mut cx: step::Context) {
        cx.shared.control.lock(Control::step);
        SCB::set_pendsv();
    }

    #[task(binds = PendSV, priority = 7, shared = [control], local = [supervisor])]
    fn supervise(mut cx: supervise::Context) {
        cx.local.supervisor.follow_step(&mut cx.shared.control);
    }

    #[idle(shared = [control])]
    fn idle(mut cx: idle::Context) -> ! {
        cx.shared.control.lock(Control::start_stepping);
        background::run(&mut cx.shared.control)
    }
}
