//! Links the controller, with a timer of its own, without `std` or an allocator.
#![no_std]
#![no_main]

use core::convert::Infallible;
use core::hint::black_box;

use consumer::{CONFIG, TIMER};
use dbsrc::hal::{Frame, Leg, Startup, TimerSpec};
use dbsrc::{Board, Coefficients, Controller, Measurements, PwmTimer, only};

#[cfg(any(target_abi = "eabihf", target_arch = "riscv32"))]
type Real = f32;
#[cfg(not(any(target_abi = "eabihf", target_arch = "riscv32")))]
type Real = dbsrc::I16F16;

const COEFFICIENTS: Coefficients<Real, only::Shorted> = Coefficients::new_or_panic(&CONFIG, TIMER);

/// `black_box` stands for its registers.
struct Timer;

impl PwmTimer for Timer {
    type Error = Infallible;

    fn spec(&self) -> TimerSpec {
        TIMER
    }

    fn start(&mut self, startup: &Startup) -> Result<(), Infallible> {
        black_box(Leg::ALL.map(|leg| startup.dead_time(leg)));
        self.write(&startup.frame())
    }

    fn is_ready(&mut self) -> Result<bool, Infallible> {
        Ok(black_box(true))
    }

    fn write(&mut self, frame: &Frame) -> Result<(), Infallible> {
        black_box(frame.period());
        for edges in Leg::ALL.map(|leg| frame.edges(leg)) {
            black_box((edges.rise(), edges.fall(), edges.level_at_start()));
        }
        Ok(())
    }

    fn stop(&mut self) -> Result<(), Infallible> {
        black_box(0);
        Ok(())
    }
}

// SAFETY: nothing else in the image has this name.
#[unsafe(no_mangle)]
extern "C" fn _start() -> ! {
    let mut controller = Controller::with_coefficients(&COEFFICIENTS, Board::new(Timer)).unwrap();
    controller.set_current(Real::from(10_i16)).unwrap();
    controller.start().unwrap();
    loop {
        let [v_in, v_out, i_out] = black_box([48_i16, 12, 0].map(Real::from));
        black_box(
            controller
                .step(Measurements::new(v_in, v_out, i_out))
                .is_ok(),
        );
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
