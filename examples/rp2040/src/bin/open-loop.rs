//! Switches the gates at set angles with no feedback, to check a board that has no power on it.
#![no_std]
#![no_main]

use core::sync::atomic::{AtomicI32, AtomicU32, Ordering::Relaxed};

use dbsrc::hal::{Modulator, PwmTimer};
use dbsrc::{I16F16, model::Angles};
use dbsrc_rp2040::board::Hardware;
use dbsrc_rp2040::sampler;
use dbsrc_rp2040::sensors::Sensors;
use dbsrc_rp2040::switch::Switch;
use dbsrc_rp2040::trip::{self, Cause};
use dbsrc_rp2040::{converter, watchdog};
use embedded_hal::digital::OutputPin;
use rp2040_hal::pac;

/// How many degrees after leg A legs B, C and D rise. A debugger may change them at any time,
/// if it does not halt the core.
#[unsafe(no_mangle)]
static PHASES: [AtomicI32; 3] = [AtomicI32::new(120), AtomicI32::new(30), AtomicI32::new(270)];

/// The period in ticks.
#[unsafe(no_mangle)]
static PERIOD: AtomicU32 = AtomicU32::new(2_000);

/// Nothing limits the current, so the gates stop if either side has more volts than this. Before
/// the ADC's offset is entered, 0 V can read as 4 V.
const DEAD_VOLTS: i32 = 8;

const MODULATOR: Modulator = match Modulator::new(&converter::CONFIG, converter::TIMER) {
    Ok(modulator) => modulator,
    Err(_) => panic!("the timer cannot run this converter"),
};

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut core = pac::CorePeripherals::take().unwrap();
    let mut hardware = Hardware::new(pac::Peripherals::take().unwrap(), &mut core.SCB);
    let bridge = &mut hardware.bridge;
    defmt::assert!(bridge.spec() == converter::TIMER);
    let mut modulator = MODULATOR;
    let mut run = Switch::new(hardware.run_pin);
    let sensors = Sensors::default();
    let mut running = false;
    defmt::info!("open loop: turn the run switch on");

    hardware.sampler.start();
    loop {
        if hardware.sampler.is_due() {
            let sums = match hardware.sampler.take() {
                Ok(sums) => sums,
                // With the gates off a late block is harmless, and every probe causes one.
                Err(sampler::Error::Lost) if !running => continue,
                Err(error) => {
                    trip::trip(match error {
                        sampler::Error::Lost => Cause::Overrun,
                        sampler::Error::Failed => Cause::Adc,
                    });
                    [0; 3]
                }
            };
            let [v_in, v_out, _] = sensors.scale(sums);
            let allowed = v_in.max(v_out) <= DEAD_VOLTS && trip::cause().is_none();
            let asked = run.poll().unwrap_or(running);
            let wanted = asked && allowed;
            // Before the gates start.
            if wanted {
                watchdog::feed();
            }
            if wanted && !running {
                hardware.fault_input.arm();
                let Ok(()) = hardware.gate_enable.set_high();
                defmt::unwrap!(bridge.start(&modulator.restart()));
            } else if running && !wanted {
                let Ok(()) = hardware.gate_enable.set_low();
                defmt::unwrap!(bridge.stop());
                watchdog::disarm();
                defmt::info!("stopped");
            }
            if asked && !allowed {
                report_refusal(v_in, v_out);
            }
            running = wanted;
        }
        if running && defmt::unwrap!(bridge.is_ready()) {
            let [b, c, d] = PHASES
                .each_ref()
                .map(|degrees| radians(degrees.load(Relaxed)));
            let angles = Angles::new(b, d - c - I16F16::PI, c);
            let frame = modulator.frame(angles, PERIOD.load(Relaxed));
            defmt::unwrap!(bridge.write(&frame));
        }
    }
}

fn report_refusal(v_in: I16F16, v_out: I16F16) {
    match trip::cause() {
        Some(cause) => defmt::error!("tripped until reset: {}", cause),
        None => defmt::error!(
            "will not run above {=i32} V: in {=f32} V, out {=f32} V",
            DEAD_VOLTS,
            v_in.to_num::<f32>(),
            v_out.to_num::<f32>()
        ),
    }
}

/// From −π to π. Dividing in software would keep the loop from the ADC until its FIFO overflows.
fn radians(degrees: i32) -> I16F16 {
    const DEGREE: i32 = (u32::MAX / 360 + 1) as i32;
    let turns = degrees.wrapping_mul(DEGREE).wrapping_add(1 << 15) >> 16;
    I16F16::from_bits(turns) * I16F16::TAU
}
