//! Measures a loop's gain and phase while the converter runs, as a network analyser does.
//!
//! An [`Analyser`] rides along with the step. It adds the sines of a [`Sweep`] to what one [`Loop`]
//! sees, and fills a buffer with a [`Point`] for each. [`Margins`] sums them up.
//!
//! ```
//! use dbsrc::Controller;
//! use dbsrc::response::{Analyser, Loop, Margins, Point, Progress, Sweep};
//! use dbsrc::sim::{Load, Plant, Simulator, reference_converter};
//!
//! let config = reference_converter().build()?;
//! let simulator = Simulator::new(&Plant::new(&config), Load::source(240.0))?;
//! let mut controller = Controller::<f32, _>::new(&config, simulator.board())?;
//! let sweep = Sweep::builder(Loop::Current).from(100.0).points(8).build(&config)?;
//! let mut buffer = [Point::EMPTY; 8];
//! let mut analyser = Analyser::new(&mut buffer);
//!
//! controller.set_current(20.0)?;
//! controller.start()?;
//! for step in 0..20_000 {
//!     if step == 2000 {
//!         analyser.start(&sweep)?;
//!     }
//!     controller.step_with(simulator.measurements(), &mut analyser)?;
//!     simulator.advance();
//! }
//! assert_eq!(analyser.progress(), Progress::Finished);
//!
//! let margins = Margins::of(analyser.points().iter().copied());
//! assert!(margins.phase_degrees().unwrap() > 45.0);
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```

mod analyser;
mod margins;
mod point;
mod progress;
mod sweep;
mod tone;

pub use analyser::Analyser;
pub use margins::Margins;
pub use point::Point;
pub use progress::Progress;
pub use sweep::{Loop, Sweep, SweepBuilder};
