//! The inverse of the forward models: from references and a current to angles and a frequency.
//!
//! [`Feedforward`](crate::Feedforward) is the whole inversion in volts and amperes. The functions
//! here are the paper's maps for the angles alone, in terms of the voltage gain G = n·Vout/Vin.
//!
//! They all compute in the back-end of their arguments.
//!
//! ```
//! let angles = dbsrc::inversion::commutation(0.75, 0.1, 0.0, 0.0)?;
//! assert!((angles.d() - 2.200173_f64).abs() < 1e-6);
//! # Ok::<(), dbsrc::inversion::Infeasible>(())
//! ```

pub(crate) mod exact;
pub(crate) mod feedforward;
pub(crate) mod first_harmonic;
pub(crate) mod frequency;
pub(crate) mod locus;
pub(crate) mod low_power;
mod maps;
pub(crate) mod narrow;
pub(crate) mod operating_point;
pub(crate) mod per_unit;
pub(crate) mod probe;
pub(crate) mod references;

pub use maps::{
    Infeasible, commutation, fully_driven, linearised, low_power_boundary,
    synchronous_rectification, zero_beta,
};
