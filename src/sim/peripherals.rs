//! The simulator's timer and zero-crossing sensor.

use core::cell::Cell;
use core::convert::Infallible;

use crate::hal::{Capture, Frame, PwmTimer, Startup, TimerSpec, ZeroCrossCapture};

/// What the controller and the simulated hardware share.
#[derive(Debug, Default)]
pub(super) struct Registers {
    pub running: Cell<Option<Startup>>,
    /// Set by a start, until the bridges have seen it.
    pub restarted: Cell<bool>,
    /// The frame of this step, until the plant's frame delay has passed.
    pub written: Cell<Option<Frame>>,
    /// The frame that the next period takes.
    pub preloaded: Cell<Option<Frame>>,
    pub capture: Cell<Option<Capture>>,
}

/// A [`Simulator`](super::Simulator)'s timer. A frame takes effect at the first period boundary
/// after the plant's [frame delay](super::Plant::with_frame_delay). A stop takes effect at once.
#[derive(Debug)]
pub struct SimTimer<'a> {
    pub(super) registers: &'a Registers,
    pub(super) spec: TimerSpec,
}

impl PwmTimer for SimTimer<'_> {
    type Error = Infallible;

    fn spec(&self) -> TimerSpec {
        self.spec
    }

    fn start(&mut self, startup: &Startup) -> Result<(), Infallible> {
        self.registers.running.set(Some(*startup));
        self.registers.restarted.set(true);
        Ok(())
    }

    fn is_ready(&mut self) -> Result<bool, Infallible> {
        Ok(self.registers.written.get().is_none())
    }

    fn write(&mut self, frame: &Frame) -> Result<(), Infallible> {
        self.registers.written.set(Some(*frame));
        Ok(())
    }

    fn stop(&mut self) -> Result<(), Infallible> {
        self.registers.running.set(None);
        self.registers.written.set(None);
        self.registers.preloaded.set(None);
        Ok(())
    }
}

/// A [`Simulator`](super::Simulator)'s zero-crossing sensor. It gives the latest crossing.
#[derive(Debug)]
pub struct SimCapture<'a>(pub(super) &'a Registers);

impl ZeroCrossCapture for SimCapture<'_> {
    type Error = Infallible;

    fn capture(&mut self) -> Result<Option<Capture>, Infallible> {
        Ok(self.0.capture.take())
    }
}
