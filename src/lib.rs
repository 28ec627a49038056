#![doc = include_str!("../README.md")]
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
