//! The least that a real board's drivers do: read and write memory-mapped registers.
//!
//! The registers are in RAM, so that the images run on any chip.

use core::cell::Cell;
use core::convert::Infallible;

use dbsrc::hal::{Capture, Frame, Leg, PwmTimer, Startup, TimerSpec, ZeroCrossCapture};
use embedded_hal::digital::{ErrorType, InputPin, OutputPin};
use vcell::VolatileCell;

/// What the hardware shows the step: the index of each input register.
pub mod input {
    /// The input voltage, in ADC counts.
    pub const V_IN: usize = 0;
    /// The output voltage, in ADC counts.
    pub const V_OUT: usize = 1;
    /// The output current, in ADC counts.
    pub const I_OUT: usize = 2;
    /// The tank current's peak, in ADC counts.
    pub const TANK_PEAK: usize = 3;
    /// The captured zero crossing, in ticks.
    pub const CROSSING: usize = 4;
    /// The captured rise of leg C, in ticks.
    pub const SECONDARY_EDGE: usize = 5;
    /// The [`flag`](super::flag)s.
    pub const FLAGS: usize = 6;
}

/// The bits of [`input::FLAGS`].
pub mod flag {
    /// The timer has taken the last frame.
    pub const READY: u32 = 1 << 0;
    /// There is a new crossing.
    pub const CROSSING: u32 = 1 << 1;
    /// There is a new secondary edge.
    pub const SECONDARY_EDGE: u32 = 1 << 2;
    /// The external fault input is asserted.
    pub const FAULT: u32 = 1 << 3;
}

/// The index of each output register.
pub mod output {
    /// The period in ticks.
    pub const PERIOD: usize = 0;
    /// The first of three registers for each leg: rise, fall, and level at the start.
    pub const LEGS: usize = 1;
    /// The first of two dead times.
    pub const DEAD_TIMES: usize = 13;
    /// Whether the timer runs.
    pub const RUNNING: usize = 15;
    /// The gate drivers' enable pin.
    pub const GATE_ENABLE: usize = 16;
}

/// The values of the input registers.
pub type Inputs = [u32; 7];
/// The values of the output registers.
pub type Outputs = [u32; 17];

/// The registers of the ADC, the timer and the pins.
#[repr(C)]
pub struct Registers {
    /// Indexed by [`input`].
    pub inputs: [VolatileCell<u32>; size_of::<Inputs>() / 4],
    /// Indexed by [`output`].
    pub outputs: [VolatileCell<u32>; size_of::<Outputs>() / 4],
    /// What the timer says of itself.
    pub timer_spec: Cell<TimerSpec>,
}

impl Registers {
    const fn new() -> Self {
        Self {
            inputs: [const { VolatileCell::new(0) }; _],
            outputs: [const { VolatileCell::new(0) }; _],
            timer_spec: Cell::new(TimerSpec::new(0)),
        }
    }
}

/// Lends the registers.
#[cfg(target_os = "none")]
#[inline(always)]
pub fn registers<R>(access: impl FnOnce(&Registers) -> R) -> R {
    struct OneContext(Registers);
    // SAFETY: the images run on one core and enable no interrupt.
    unsafe impl Sync for OneContext {}
    #[unsafe(export_name = "bench_registers")]
    static REGISTERS: OneContext = OneContext(Registers::new());
    access(&REGISTERS.0)
}

/// Lends this thread's registers.
#[cfg(not(target_os = "none"))]
pub fn registers<R>(access: impl FnOnce(&Registers) -> R) -> R {
    std::thread_local!(static REGISTERS: Registers = const { Registers::new() });
    REGISTERS.with(access)
}

/// Reads an input register.
#[inline(always)]
pub fn read(index: usize) -> u32 {
    registers(|registers| registers.inputs[index].get())
}

#[inline(always)]
fn write(index: usize, value: u32) {
    registers(|registers| registers.outputs[index].set(value));
}

/// Sets all input registers.
pub fn present(inputs: &Inputs) {
    registers(|registers| {
        registers
            .inputs
            .iter()
            .zip(inputs)
            .for_each(|(cell, &value)| cell.set(value))
    });
}

/// Reads all output registers.
pub fn outputs() -> Outputs {
    registers(|registers| registers.outputs.each_ref().map(VolatileCell::get))
}

/// Clears the output registers, and gives the timer its properties.
#[inline(never)]
pub fn reset(timer_spec: TimerSpec) {
    registers(|registers| {
        registers.outputs.iter().for_each(|cell| cell.set(0));
        registers.timer_spec.set(timer_spec);
    });
}

/// Four legs on aligned counters.
pub struct Timer;

impl PwmTimer for Timer {
    type Error = Infallible;

    fn spec(&self) -> TimerSpec {
        registers(|registers| registers.timer_spec.get())
    }

    #[inline]
    fn start(&mut self, startup: &Startup) -> Result<(), Infallible> {
        write(output::DEAD_TIMES, startup.dead_time(Leg::A));
        write(output::DEAD_TIMES + 1, startup.dead_time(Leg::C));
        self.write(&startup.frame())?;
        write(output::RUNNING, 1);
        Ok(())
    }

    #[inline]
    fn is_ready(&mut self) -> Result<bool, Infallible> {
        Ok(read(input::FLAGS) & flag::READY != 0)
    }

    #[inline(always)]
    fn write(&mut self, frame: &Frame) -> Result<(), Infallible> {
        write(output::PERIOD, frame.period());
        for leg in Leg::ALL {
            let (edges, first) = (frame.edges(leg), output::LEGS + 3 * leg as usize);
            write(first, edges.rise());
            write(first + 1, edges.fall());
            write(
                first + 2,
                edges.level_at_start().map_or(0, |high| 1 + u32::from(high)),
            );
        }
        Ok(())
    }

    #[inline]
    fn stop(&mut self) -> Result<(), Infallible> {
        write(output::RUNNING, 0);
        Ok(())
    }
}

/// Captures the crossing and the secondary edge.
pub struct CaptureUnit;

impl ZeroCrossCapture for CaptureUnit {
    type Error = Infallible;

    #[inline]
    fn capture(&mut self) -> Result<Option<Capture>, Infallible> {
        let flags = read(input::FLAGS);
        if flags & flag::CROSSING == 0 {
            return Ok(None);
        }
        let capture = Capture::new(read(input::CROSSING) as i32);
        Ok(Some(if flags & flag::SECONDARY_EDGE == 0 {
            capture
        } else {
            capture.with_secondary_edge(read(input::SECONDARY_EDGE) as i32)
        }))
    }
}

/// The gate drivers' enable.
pub struct GateEnable;

impl ErrorType for GateEnable {
    type Error = Infallible;
}

impl OutputPin for GateEnable {
    #[inline]
    fn set_low(&mut self) -> Result<(), Infallible> {
        write(output::GATE_ENABLE, 0);
        Ok(())
    }

    #[inline]
    fn set_high(&mut self) -> Result<(), Infallible> {
        write(output::GATE_ENABLE, 1);
        Ok(())
    }
}

/// The external fault input, active low.
pub struct FaultInput;

impl ErrorType for FaultInput {
    type Error = Infallible;
}

impl InputPin for FaultInput {
    #[inline]
    fn is_high(&mut self) -> Result<bool, Infallible> {
        Ok(read(input::FLAGS) & flag::FAULT == 0)
    }

    #[inline]
    fn is_low(&mut self) -> Result<bool, Infallible> {
        Ok(read(input::FLAGS) & flag::FAULT != 0)
    }
}
