//! The test bench around an emulated microcontroller: a power stage on its gate pins, a
//! scenario on its inputs, and the criteria that it must meet.
//!
//! The rig knows no chip and sees only pins. All times are seconds since reset. A chip model
//!
//! - calls [`Rig::advance`] up to each of its own events, and at least to [`Rig::next_event`];
//! - then takes [`Rig::comparator_edges`], and reports its pins with [`Rig::set_gates`];
//! - reads [`Rig::sensors`], [`Rig::stage`] and [`Rig::fault_input`] for its inputs;
//! - calls [`Rig::timer_starts`] as the driver begins to start its timer;
//! - does what [`Stage::probe`] says, and gives each dump to [`Rig::check_dump`];
//! - reports each control interrupt with [`Rig::record_interrupt`], and anything that the chip's
//!   manual forbids with [`Rig::fail`].
//!
//! Once [`Rig::is_finished`], [`Rig::report`] gives the verdict.

mod commissioning;
mod gates;
mod limits;
mod monitor;
mod plant;
mod precharge;
mod record;
mod recording;
mod report;
mod response;
mod rig;
mod scenario;
mod trace;
mod waveform;

pub use commissioning::{Bench, FINDINGS_BYTES, Found, Pace};
pub use dbsrc::{CurrentSensor, Fault, LightLoad};
pub use gates::{Gates, Pair};
pub use limits::{Limits, Recorded, TankTrip};
pub use plant::{Comparator, Converter, Edge, Sensors};
pub use recording::{Dumped, Probe, RECORDING, Request, Swept, hex_table};
pub use report::Report;
pub use response::RESPONSE_WORDS;
pub use rig::Rig;
pub use scenario::{Expect, Scenario, Stage, Upset, light_load};
pub use waveform::Mode;
