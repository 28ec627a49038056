//! The pins. `README.md` has the table.

use cortex_m::peripheral::SCB;
use rp2040_hal::dma::DMAExt;
use rp2040_hal::gpio::bank0::{Gpio16, Gpio20};
use rp2040_hal::gpio::{FunctionSioInput, FunctionSioOutput, Pin, PinState, Pins, PullDown};
use rp2040_hal::{Sio, pac};

use crate::bridge::{Bridge, GATES};
use crate::capture::EdgeTimer;
use crate::sampler::Sampler;
use crate::trip::FaultInput;
use crate::{startup, watchdog};

/// `trip.rs` drives this pin too.
pub type GateEnable = Pin<Gpio16, FunctionSioOutput, PullDown>;
pub type RunPin = Pin<Gpio20, FunctionSioInput, PullDown>;

/// The peripherals, idle, with all gates low.
pub struct Hardware {
    pub bridge: Bridge,
    pub edges: EdgeTimer<pac::PIO0>,
    pub gate_enable: GateEnable,
    pub fault_input: FaultInput,
    pub run_pin: RunPin,
    pub sampler: Sampler,
}

impl Hardware {
    pub fn new(mut p: pac::Peripherals, scb: &mut SCB) -> Self {
        // This resets the pins, which a debugger's reset of the core leaves as they were.
        let sio = Sio::new(p.SIO);
        let pins = Pins::new(p.IO_BANK0, p.PADS_BANK0, sio.gpio_bank0, &mut p.RESETS);
        let gate_enable = pins.gpio16.into_push_pull_output_in_state(PinState::Low);
        startup::move_vectors_to_ram(scb);
        startup::slow_the_flash(p.XIP_SSI);
        let clock = startup::start_clocks(
            p.VREG_AND_CHIP_RESET,
            p.XOSC,
            (p.PLL_SYS, p.PLL_USB),
            p.CLOCKS,
            p.WATCHDOG,
            &mut p.RESETS,
        )
        .expect("the crystal suits the PLLs");
        watchdog::set_up(p.PSM);

        let dma = p.DMA.split(&mut p.RESETS);
        let channels = (
            dma.ch0, dma.ch1, dma.ch2, dma.ch3, dma.ch4, dma.ch5, dma.ch6, dma.ch7,
        );
        let gates = [
            pins.gpio2.into_dyn_pin(),
            pins.gpio3.into_dyn_pin(),
            pins.gpio6.into_dyn_pin(),
            pins.gpio7.into_dyn_pin(),
            pins.gpio10.into_dyn_pin(),
            pins.gpio11.into_dyn_pin(),
            pins.gpio14.into_dyn_pin(),
            pins.gpio15.into_dyn_pin(),
        ];
        let crossing = pins.gpio18.into_pull_down_input().into_dyn_pin();
        let secondary = pins.gpio19.into_pull_down_input().into_dyn_pin();
        let analogue = [
            pins.gpio26.into_floating_disabled().into_dyn_pin(),
            pins.gpio27.into_floating_disabled().into_dyn_pin(),
            pins.gpio28.into_floating_disabled().into_dyn_pin(),
        ];
        let fault_pin = pins.gpio17.into_pull_down_input();
        Self {
            bridge: Bridge::new(p.PWM, channels, gates, clock),
            edges: EdgeTimer::new(p.PIO0, &mut p.RESETS, GATES[0], crossing, secondary),
            gate_enable,
            fault_input: FaultInput::new(fault_pin, p.SYSCFG, &mut p.RESETS),
            run_pin: pins.gpio20.into_pull_down_input(),
            sampler: Sampler::new(p.ADC, dma.ch8, analogue, &mut p.RESETS),
        }
    }
}
