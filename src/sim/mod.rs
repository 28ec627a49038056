//! A simulated converter behind the same traits as the real one, to test firmware logic on a PC.
//!
//! A [`Simulator`] is a [`Plant`] feeding a [`Load`]. Give its [`board`](Simulator::board) to a
//! controller, then alternate the controller's step with [`advance`](Simulator::advance); the
//! [`Controller`](crate::Controller) has an example. [`Plant::new`] is an ideal circuit with
//! perfect sensors, and [`Plant::plain_board`] has a real board's flaws. To inject a sensor fault,
//! change the measurements or wrap the capture; the plant has the faults of the wiring. [`Circuit`] is the power stage alone, driven by gate
//! states.
//!
//! The module needs neither `std` nor `alloc`, and firmware that does not call it does not link it.

mod bridges;
mod circuit;
mod comparator;
mod devices;
mod ideal;
mod interval;
mod lag;
mod load;
mod output;
mod peripherals;
mod plain_board;
mod plant;
mod sample;
mod sensing;
mod sensor;
mod series;
mod simulator;
mod supply;
mod waveform;
mod wiring;

pub use circuit::Circuit;
pub use interval::{Interval, LegState};
pub use load::Load;
pub use peripherals::{SimCapture, SimTimer};
pub use plant::{Plant, reference_converter};
pub use sample::Sample;
pub use sensor::Channel;
pub use simulator::Simulator;
