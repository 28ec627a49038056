//! The host examples, run as a script would run them.

mod bode;
mod charger;
mod commission;
mod dc_bus;
mod dump;
mod envelope;
mod errors;
mod harmonics;
mod harness;
mod light_load;
mod maps;
mod operating_point;
mod sensors;
mod step_response;
mod stored;
