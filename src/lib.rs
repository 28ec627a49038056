//! Control of a dual-bridge series resonant DC/DC converter, for EV chargers and battery storage.
//!
//! From the voltages, a current setpoint and the tank current's zero crossing, the controller sets
//! the PWM angles and the frequency: in buck, boost and low power, in both directions, with soft
//! switching. It needs neither `std` nor `alloc`, and computes in `f32` or in [`I16F16`].
//!
//! Nothing here has run on silicon. Software is too slow for a short circuit or a shoot-through,
//! so the board needs a hardware trip.
//!
//! # Where to begin
//!
//! 1. Describe the converter in a [`Config`].
//! 2. Turn that into [`Coefficients`] in a `const`, so that a bad value is a compile error.
//! 3. Implement [`PwmTimer`], and [`ZeroCrossCapture`] if the board has the sensor, and collect
//!    them in a [`Board`]. On a PC, [`sim`] stands in for both and for the converter.
//! 4. Make a [`Controller`], give it a setpoint, start it, and call [`Controller::step`] from an
//!    interrupt. Its page has a whole example.
//!
//! [`SoftSwitching`] works out the angles that real switches need, and [`Feedforward`] is the
//! inversion without the loops.
//!
//! # Features
//!
//! | feature | adds |
//! |---|---|
//! | `defmt` | logging of the status and the errors |
//! | `serde` | storing a config, in a file or as a checked record in flash |
//! | `proptest` | strategies to test the inversion on your own converter; it needs `std` |
//!
//! # The manual
//!
//! The crate's source comes with a manual in `docs/`, whose pages `README.md` lists. Its
//! `examples/` are design tools for the command line. The repository also has whole firmwares for
//! the STM32G474 and the RP2040.
#![no_std]

pub mod commission;
mod config;
mod control;
pub mod hal;
mod input_error;
pub mod inversion;
pub mod model;
mod num;
mod range;
pub mod recorder;
pub mod response;
pub mod sim;
mod soft_switching;
#[cfg(feature = "proptest")]
pub mod strategy;

#[cfg(feature = "serde")]
pub use config::RecordError;
pub use config::{Config, ConfigBuilder, CrossingLoss, CurrentSensor, LightLoad, Modulation};
pub use control::{
    Coefficients, Controller, Fault, Instrument, Law, Measurements, Series, State, Status, only,
};
pub use fixed::types::I16F16;
pub use hal::{Board, PwmTimer, ZeroCrossCapture};
pub use input_error::InputError;
pub use inversion::exact::Exact;
pub use inversion::feedforward::Feedforward;
pub use inversion::first_harmonic::FirstHarmonic;
pub use inversion::locus::Model;
pub use inversion::operating_point::{Limit, Mode, OperatingPoint};
pub use inversion::references::References;
pub use num::Number;
pub use range::ConfigError;
pub use soft_switching::{SoftSwitching, SoftSwitchingError};

/// Runs the examples of these pages as tests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;

    #[cfg(feature = "serde")]
    #[doc = include_str!("../docs/porting.md")]
    struct Porting;
}
