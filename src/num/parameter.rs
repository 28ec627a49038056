//! From a configured value to a coefficient that the back-end can hold.

use super::{Real, of};
use crate::range::{ConfigError, Range, attempt};

/// A parameter on its way to becoming a coefficient of a back-end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Parameter {
    pub name: &'static str,
    pub unit: &'static str,
    pub value: f64,
}

impl Parameter {
    const REASON: &str = "the range of the number back-end";

    pub const fn check(self, range: Range) -> Result<f64, ConfigError> {
        range.check(self.name, self.unit, self.value)
    }

    /// `value · factor`, if `R` can hold it. Zero always fits.
    pub const fn times<R: Real>(self, factor: f64) -> Result<R, ConfigError> {
        let (min, max) = R::COEFFICIENTS;
        if self.value != 0.0 {
            let fitting = Range::at_least(min / factor).at_most(max / factor);
            attempt!(self.check(fitting.because(Self::REASON)));
        }
        Ok(of(self.value * factor))
    }

    /// `dividend / value`, if `R` can hold it.
    pub const fn dividing<R: Real>(self, dividend: f64) -> Result<R, ConfigError> {
        let (min, max) = R::COEFFICIENTS;
        let fitting = Range::at_least(dividend / max).at_most(dividend / min);
        attempt!(self.check(fitting.because(Self::REASON)));
        Ok(of(dividend / self.value))
    }
}
