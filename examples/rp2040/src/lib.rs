//! The RP2040's drivers and the board's description, shared by the two programs in `bin`.
#![no_std]

pub mod board;
pub mod bridge;
pub mod capture;
pub mod converter;
pub mod sampler;
pub mod sensors;
mod startup;
pub mod switch;
pub mod trip;
pub mod watchdog;

use defmt_rtt as _;
