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
mod mailbox;
mod recording;
mod report;
mod request;
mod retune;
mod sampler;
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
    use crate::sampler::Trigger;
    use crate::supervisor::Supervisor;
    use crate::watchdog;

    #[shared]
    struct Shared {
        #[lock_free]
        control: Control,
    }

    #[local]
    struct Local {
        supervisor: Supervisor,
        trigger: Trigger,
    }

    #[init]
    fn init(cx: init::Context) -> (Shared, Local) {
        set_up(cx.device)
    }

    #[inline(never)]
    #[unsafe(link_section = ".in_flash")]
    fn set_up(device: stm32g4xx_hal::pac::Peripherals) -> (Shared, Local) {
        if device.RCC.csr().read().iwdgrstf().bit_is_set() {
            defmt::warn!("reset by the watchdog");
        }
        device.RCC.csr().modify(|_, w| w.rmvf().set_bit());

        let (hardware, panel, trigger, iwdg) = Hardware::new(device);
        let (control, supervisor) = (Control::new(hardware), Supervisor::new(panel));
        watchdog::start(iwdg);
        (
            Shared { control },
            Local {
                supervisor,
                trigger,
            },
        )
    }

    #[task(binds = ADC1_2, priority = 8, shared = [control], local = [supervisor])]
    fn step(cx: step::Context) {
        cx.shared.control.step();
        cx.local.supervisor.take_turn(cx.shared.control);
    }

    #[task(binds = PendSV, priority = 8, shared = [control])]
    fn retune(cx: retune::Context) {
        crate::retune::take(cx.shared.control);
    }

    #[idle(local = [trigger])]
    fn idle(cx: idle::Context) -> ! {
        background::run(cx.local.trigger)
    }
}
