//! [`proptest`] strategies, to test the inversion against a forward model.
//!
//! They need the `proptest` feature, which needs `std`: turn it on under `[dev-dependencies]`.
//!
//! ```
//! use dbsrc::{Exact, Feedforward, strategy::operating_points};
//! # const CONFIG: dbsrc::Config = dbsrc::sim::reference_converter().build_or_panic();
//!
//! proptest::proptest!(|(at in operating_points(&CONFIG))| {
//!     let law = Feedforward::<f32, Exact>::new(&CONFIG)?;
//!     let point = law.solve(at.v_in as f32, at.v_out as f32, at.current as f32)?;
//!     let state = CONFIG.tank().exact(at.v_in, at.v_out, point.angles().to_f64(), point.frequency());
//!     let error = f64::from(point.duty()) * state.output_current() - at.current;
//!     assert!(point.limit().is_some() || error.abs() < 1e-3 * CONFIG.rated_current());
//! });
//! ```
//!
//! Which values a seed gives, and how often each kind comes, may change in any release.

mod configs;
mod operating_points;
mod scalars;

pub use configs::configs;
pub use operating_points::{Conditions, operating_points, with_operating_point};
