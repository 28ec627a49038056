//! The controller. `step` runs six stages in order, and `signals` has the values between them:
//!
//! `sense` → `protect` → `reference` → `invert` → `trim` → `modulate`
//!
//! The thresholds of `protect` come before them all.
//!
//! A stage imports no other stage. Its `Coefficients` are made once, by a `const fn`, and never
//! change; the struct that is named after it holds its state. `docs/law.md` has the block diagram.

mod bridge_current;
mod coefficients;
mod controller;
mod filter;
mod hint;
mod instrument;
mod invert;
mod landing;
mod loops;
mod measurements;
mod modulate;
pub mod only;
mod orders;
mod outer;
mod protect;
mod reference;
mod sense;
mod signals;
mod slot;
mod status;
mod step;
mod supply;
#[cfg(test)]
mod testing;
mod trim;
mod zero;

pub use coefficients::Coefficients;
pub use controller::Controller;
pub(crate) use controller::Turn;
pub use instrument::Instrument;
pub(crate) use instrument::{Hooks, Outcome};
pub use invert::{Law, Series};
pub use measurements::Measurements;
pub(crate) use signals::{Errors, Reference, Sensed, Trust};
pub(crate) use slot::Slot;
pub use status::{Fault, State, Status};
