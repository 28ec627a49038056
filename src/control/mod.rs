//! The controller. A step runs through these modules in order:
//!
//! `sensing` → `alignment` (σ and β loops) → `setpoint` (CC/CV and ramp) → `compensation` and
//! `power` (inversion and current loop) → `glide` → the modulator. `regulator` connects the loops,
//! `controller` holds the states and the board, and `watchdog` checks the two feedback sensors.

mod alignment;
mod border;
mod compensation;
mod controller;
mod filter;
mod glide;
mod power;
mod regulator;
mod sensing;
mod setpoint;
mod status;
mod voltage_loop;
mod watchdog;

pub use compensation::{Law, Series};
pub use controller::Controller;
pub use sensing::Measurements;
pub use status::{Fault, State, Status};

/// The steps in which each of the controller's chores runs once.
const CHORE_STEPS: f64 = 5.0;
