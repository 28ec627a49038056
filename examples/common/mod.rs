//! What the host examples share: flags, stored configs, the closed loop, traces and plots.
#![allow(dead_code, reason = "each example uses a part of this module")]

pub mod cli;
pub mod closed_loop;
pub mod converter;
pub mod input;
pub mod law;
pub mod output;
pub mod parameters;
pub mod plot;
pub mod quantity;
pub mod settings;
pub mod stored;
pub mod trace;
