//! Commissioning, on simulated boards whose true values the config does not have.

mod accuracy;
mod bench;
#[allow(dead_code, reason = "it is shared with the converter's tests")]
#[path = "../converter/boards.rs"]
mod boards;
mod comparator;
mod population;
mod protection;
mod states;
mod terminals;
mod wiring;
