//! Keeps the last steps before a fault, as a flight recorder does.
//!
//! A [`Recorder`] rides along with the step and fills a buffer. That buffer is the whole dump: read
//! it with a probe, or log it, and give it to the example `dump` or to [`Dump`].
//!
//! ```
//! use dbsrc::recorder::{Dump, Progress, Recorder, words_for};
//! use dbsrc::sim::{Load, Plant, Simulator, reference_converter};
//! use dbsrc::{Controller, Fault, PwmTimer};
//!
//! let config = reference_converter().build()?;
//! let simulator = Simulator::new(&Plant::new(&config), Load::source(320.0))?;
//! let mut controller = Controller::<f32, _>::new(&config, simulator.board())?;
//! let mut buffer = [0; words_for(100)];
//! let mut recorder = Recorder::new(&mut buffer, &config, simulator.timer().spec())?;
//!
//! controller.start()?;
//! for step in 0..300 {
//!     if step == 200 {
//!         controller.trip();
//!     }
//!     let _ = controller.step_with(simulator.measurements(), &mut recorder);
//!     simulator.advance();
//! }
//! assert_eq!(recorder.progress(), Progress::Frozen);
//!
//! let dump = Dump::find(recorder.dump())?;
//! assert_eq!(dump.trigger(), Some(79));
//! assert_eq!(dump.steps().nth(79).unwrap().fault, Some(Fault::External));
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```

mod dump;
mod error;
mod format;
mod record;
mod ring;

pub use dump::Dump;
pub use error::DumpError;
pub use format::words_for;
pub use record::{Command, Step};
pub use ring::{Progress, Recorder};
