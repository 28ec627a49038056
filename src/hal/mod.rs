//! What the controller needs from a chip, in timer ticks.
//!
//! Implement [`PwmTimer`], and [`ZeroCrossCapture`] if the board has the sensor, and collect them
//! in a [`Board`]. A [`Modulator`] makes frames to test a driver with.

mod board;
mod capture;
mod frame;
mod modulator;
mod timer;

pub use board::{Absent, Board, Hardware};
pub(crate) use board::{HalError, Reading};
pub use capture::{Capture, ZeroCrossCapture};
pub use frame::{Edges, Frame};
pub(crate) use frame::{HALF_TURN, TURN, TURN_SHIFT};
pub use modulator::Modulator;
pub(crate) use modulator::SUBTICKS;
pub use timer::{PwmTimer, Startup, TimerSpec};

pub use crate::model::Leg;
