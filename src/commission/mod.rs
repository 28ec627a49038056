//! The converter measures its own tank and delays, and checks its wiring.
//!
//! [`Commissioning::step`] takes the place of the controller's step for a fraction of a second, and
//! leaves a [`Survey`]. Outside the interrupt, [`Survey::fit`] turns that into [`Findings`], which
//! update the config. `docs/commissioning.md` has the method and its accuracy.
//!
//! ```
//! use dbsrc::commission::Commissioning;
//! use dbsrc::sim::{Load, Plant, Simulator, reference_converter};
//! use dbsrc::{Coefficients, Controller, PwmTimer};
//!
//! let config = reference_converter().build()?;
//! let plant = Plant::plain_board(&config).with_inductance_error(0.05);
//! let simulator = Simulator::new(&plant, Load::source(320.0))?;
//! let timer = simulator.timer().spec();
//! let mut controller = Controller::<f32, _>::new(&config, simulator.board())?;
//! let mut commissioning = Commissioning::new(&config, timer)?; // or in a `const`
//!
//! controller.start()?;
//! let survey = loop {
//!     commissioning.step(&mut controller, simulator.measurements())?; // in the interrupt
//!     simulator.advance();
//!     if let Some(survey) = commissioning.survey() {
//!         break survey.clone();
//!     }
//! };
//!
//! let findings = survey.fit()?;
//! assert!((findings.inductance().value() - 84e-6).abs() < 1e-6);
//! let config = findings.apply(&config)?;
//! controller.set_coefficients(Coefficients::new(&config, timer)?)?;
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```

// In the interrupt.
mod capacitor;
mod gauge;
mod meter;
mod plan;
mod pulses;
mod routine;
mod sequence;
mod stage;
mod sweep;
mod wiring;

// Outside it.
mod equations;
mod findings;
mod fit;
mod least_squares;
mod waveform;

mod error;
mod survey;

pub use error::CommissioningError;
pub use findings::{Estimate, Findings};
pub use routine::Commissioning;
pub use survey::Survey;
