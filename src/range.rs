//! Range checks on parameters, and the error that they give.

use core::fmt;

/// `?` for a `const fn`, where that operator is not allowed.
macro_rules! attempt {
    ($result:expr) => {
        match $result {
            Ok(value) => value,
            Err(error) => return Err(error),
        }
    };
}
pub(crate) use attempt;

/// A parameter that is missing or outside its allowed range.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ConfigError {
    parameter: &'static str,
    pub(crate) unit: &'static str,
    value: Option<f64>,
    pub(crate) range: Range,
}

impl ConfigError {
    /// For a choice that does not go with another. Its range is empty.
    pub(crate) const fn conflict(parameter: &'static str, reason: &'static str) -> Self {
        let range = Range::at_least(f64::INFINITY)
            .at_most(f64::NEG_INFINITY)
            .because(reason);
        Self {
            parameter,
            unit: "",
            value: None,
            range,
        }
    }

    /// Whether it is a [`conflict`](Self::conflict).
    pub(crate) const fn is_conflict(&self) -> bool {
        self.range.max == f64::NEG_INFINITY
    }

    /// The parameter, by the name of the method or argument that sets it.
    pub const fn parameter(&self) -> &'static str {
        self.parameter
    }

    /// The rejected value in SI units, or `None` if the parameter is not set or not a number.
    pub const fn value(&self) -> Option<f64> {
        self.value
    }

    /// The lower end of the allowed range. The message says whether it is included.
    pub const fn min(&self) -> f64 {
        self.range.min
    }

    /// The highest allowed value, or infinity if any finite one will do.
    pub const fn max(&self) -> f64 {
        self.range.max
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_conflict() {
            return write!(f, "{} {}", self.parameter, self.range.reason);
        }
        let quantity = |value: f64| Quantity(value, self.unit);
        match self.value {
            Some(value) => write!(f, "{} is {}", self.parameter, quantity(value))?,
            None => write!(f, "{} is not set", self.parameter)?,
        }
        let lower = if self.range.open { "above" } else { "at least" };
        write!(f, ", but must be {lower} {}", quantity(self.range.min))?;
        if self.range.max.is_finite() {
            write!(f, " and at most {}", quantity(self.range.max))?;
        } else {
            f.write_str(" and finite")?;
        }
        match self.range.reason {
            "" => Ok(()),
            reason => write!(f, " ({reason})"),
        }
    }
}

impl core::error::Error for ConfigError {}

/// A value to seven digits, with its unit.
struct Quantity(f64, &'static str);

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(value, unit) = *self;
        let short = value as f32;
        if value == 0.0 || (1e-3..1e9).contains(&value.abs()) {
            write!(f, "{short}")?;
        } else if short.is_normal() {
            write!(f, "{short:e}")?;
        } else {
            write!(f, "{value:e}")?;
        }
        if unit.is_empty() {
            Ok(())
        } else {
            write!(f, " {unit}")
        }
    }
}

/// The finite values that a parameter may take.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) struct Range {
    min: f64,
    max: f64,
    /// Whether `min` itself is left out.
    pub(crate) open: bool,
    pub(crate) reason: &'static str,
}

impl Range {
    pub(crate) const ANY: Self = Self::above(f64::NEG_INFINITY);
    pub(crate) const POSITIVE: Self = Self::above(0.0);
    pub(crate) const NOT_NEGATIVE: Self = Self::at_least(0.0);

    pub(crate) const fn at_least(min: f64) -> Self {
        Self {
            min,
            max: f64::INFINITY,
            open: false,
            reason: "",
        }
    }

    pub(crate) const fn above(min: f64) -> Self {
        Self {
            open: true,
            ..Self::at_least(min)
        }
    }

    pub(crate) const fn at_most(self, max: f64) -> Self {
        Self { max, ..self }
    }

    /// Adds where the bounds come from.
    pub(crate) const fn because(self, reason: &'static str) -> Self {
        Self { reason, ..self }
    }

    const fn contains(self, value: f64) -> bool {
        let high_enough = value > self.min || value == self.min && !self.open;
        value.is_finite() && high_enough && value <= self.max
    }

    /// `value`, if it is in range.
    pub(crate) const fn check(
        self,
        parameter: &'static str,
        unit: &'static str,
        value: f64,
    ) -> Result<f64, ConfigError> {
        self.check_required(parameter, unit, Some(value))
    }

    /// `value`, if it is set and in range.
    pub(crate) const fn check_required(
        self,
        parameter: &'static str,
        unit: &'static str,
        value: Option<f64>,
    ) -> Result<f64, ConfigError> {
        match value {
            Some(value) if self.contains(value) => Ok(value),
            _ => Err(ConfigError {
                parameter,
                unit,
                value,
                range: self,
            }),
        }
    }
}
