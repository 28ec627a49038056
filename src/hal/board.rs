//! The timer, sensor and pins of one converter.

use core::convert::Infallible;

use embedded_hal::digital::{ErrorType, InputPin, OutputPin};

use super::{Capture, Frame, PwmTimer, Startup, TimerSpec, ZeroCrossCapture};

/// The hardware that a [`Controller`](crate::Controller) drives. Only the timer is required.
#[derive(Debug)]
pub struct Board<T, C = Absent, E = Absent, F = Absent> {
    timer: T,
    capture: C,
    gate_enable: E,
    fault_input: F,
    has_capture: bool,
}

impl<T: PwmTimer> Board<T> {
    /// A board with a timer alone. The controller then takes the angles from its model.
    pub const fn new(timer: T) -> Self {
        Self {
            timer,
            capture: Absent(()),
            gate_enable: Absent(()),
            fault_input: Absent(()),
            has_capture: false,
        }
    }
}

impl<T, C, E, F> Board<T, C, E, F> {
    /// Adds the zero-crossing sensor, which closes the loops on σ and δ.
    pub fn with_capture<Z: ZeroCrossCapture>(self, capture: Z) -> Board<T, Z, E, F> {
        let Self {
            timer,
            gate_enable,
            fault_input,
            ..
        } = self;
        Board {
            timer,
            capture,
            gate_enable,
            fault_input,
            has_capture: true,
        }
    }

    /// Adds the gate drivers' enable pin. It goes high just before the timer first starts, and
    /// low when the controller stops or trips, just before the timer stops. It stays
    /// high while a running controller rests the timer.
    pub fn with_gate_enable<P: OutputPin>(self, gate_enable: P) -> Board<T, C, P, F> {
        let Self {
            timer,
            capture,
            fault_input,
            has_capture,
            ..
        } = self;
        Board {
            timer,
            capture,
            gate_enable,
            fault_input,
            has_capture,
        }
    }

    /// Adds an external trip, **active low** like a gate driver's fault output. It is read once a
    /// step while starting or running, so the hardware must latch a short pulse, and the firmware
    /// must clear that latch before the next start.
    pub fn with_fault_input<P: InputPin>(self, fault_input: P) -> Board<T, C, E, P> {
        let Self {
            timer,
            capture,
            gate_enable,
            has_capture,
            ..
        } = self;
        Board {
            timer,
            capture,
            gate_enable,
            fault_input,
            has_capture,
        }
    }

    /// The timer.
    pub const fn timer_mut(&mut self) -> &mut T {
        &mut self.timer
    }

    /// The zero-crossing sensor.
    pub const fn capture_mut(&mut self) -> &mut C {
        &mut self.capture
    }

    /// The fault input, for example to clear its latch.
    pub const fn fault_input_mut(&mut self) -> &mut F {
        &mut self.fault_input
    }
}

/// Stands for a part that a [`Board`] does not have.
#[derive(Debug)]
pub struct Absent(());

impl ErrorType for Absent {
    type Error = Infallible;
}

impl OutputPin for Absent {
    #[inline(always)]
    fn set_low(&mut self) -> Result<(), Infallible> {
        Ok(())
    }

    #[inline(always)]
    fn set_high(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}

impl InputPin for Absent {
    #[inline(always)]
    fn is_high(&mut self) -> Result<bool, Infallible> {
        Ok(true)
    }

    #[inline(always)]
    fn is_low(&mut self) -> Result<bool, Infallible> {
        Ok(false)
    }
}

impl ZeroCrossCapture for Absent {
    type Error = Infallible;

    #[inline(always)]
    fn capture(&mut self) -> Result<Option<Capture>, Infallible> {
        Ok(None)
    }
}

/// Any [`Board`], as a bound for code that is generic over boards. Sealed: what it inherits is
/// private, and may change in any release.
pub trait Hardware: Sealed {}

impl<T: PwmTimer, C: ZeroCrossCapture, E: OutputPin, F: InputPin> Hardware for Board<T, C, E, F> {}

/// Which part of a board failed.
#[derive(Clone, Copy, Debug)]
pub enum HalError {
    Timer,
    Capture,
    Pin,
}

/// What a board's zero-crossing sensor gave.
///
/// Its tag stands apart, since one that hides in the capture takes longer to read.
#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub enum Reading {
    NoSensor,
    NoCrossing,
    Captured(Capture),
}

/// The board as the controller uses it. Not part of the API.
#[doc(hidden)]
pub trait Sealed {
    fn spec(&self) -> TimerSpec;
    fn has_capture(&self) -> bool;
    fn is_tripped(&mut self) -> Result<bool, HalError>;
    fn read_capture(&mut self) -> Result<Reading, HalError>;
    fn enable_gates(&mut self) -> Result<(), HalError>;
    fn start_timer(&mut self, startup: &Startup) -> Result<(), HalError>;
    fn stop_timer(&mut self) -> Result<(), HalError>;
    fn is_ready(&mut self) -> Result<bool, HalError>;
    fn write(&mut self, frame: &Frame) -> Result<(), HalError>;
    /// Tries both ways to turn the gates off, even if the first fails.
    fn shut_down(&mut self) -> Result<(), HalError>;
}

impl<T: PwmTimer, C: ZeroCrossCapture, E: OutputPin, F: InputPin> Sealed for Board<T, C, E, F> {
    fn spec(&self) -> TimerSpec {
        self.timer.spec()
    }

    #[inline(always)]
    fn has_capture(&self) -> bool {
        self.has_capture
    }

    #[inline(always)]
    fn is_tripped(&mut self) -> Result<bool, HalError> {
        self.fault_input.is_low().map_err(|_| HalError::Pin)
    }

    #[inline(always)]
    fn read_capture(&mut self) -> Result<Reading, HalError> {
        Ok(
            match self.capture.capture().map_err(|_| HalError::Capture)? {
                Some(capture) => Reading::Captured(capture),
                None if self.has_capture => Reading::NoCrossing,
                None => Reading::NoSensor,
            },
        )
    }

    #[inline]
    fn enable_gates(&mut self) -> Result<(), HalError> {
        self.gate_enable.set_high().map_err(|_| HalError::Pin)
    }

    #[inline]
    fn start_timer(&mut self, startup: &Startup) -> Result<(), HalError> {
        self.timer.start(startup).map_err(|_| HalError::Timer)
    }

    #[inline]
    fn stop_timer(&mut self) -> Result<(), HalError> {
        self.timer.stop().map_err(|_| HalError::Timer)
    }

    #[inline(always)]
    fn is_ready(&mut self) -> Result<bool, HalError> {
        self.timer.is_ready().map_err(|_| HalError::Timer)
    }

    #[inline(always)]
    fn write(&mut self, frame: &Frame) -> Result<(), HalError> {
        self.timer.write(frame).map_err(|_| HalError::Timer)
    }

    #[inline]
    fn shut_down(&mut self) -> Result<(), HalError> {
        let disabled = self.gate_enable.set_low().map_err(|_| HalError::Pin);
        let stopped = self.stop_timer();
        disabled.and(stopped)
    }
}
