//! Range checks on parameters, and the error that they give.

use core::fmt;

/// A parameter that is missing or outside its allowed range.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ConfigError {
    parameter: &'static str,
    unit: &'static str,
    value: Option<f64>,
    range: Range,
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
        if self.range.max == f64::NEG_INFINITY {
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
    open: bool,
    reason: &'static str,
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

    /// `value`, if it is set and in range.
    pub(crate) fn check(
        self,
        parameter: &'static str,
        unit: &'static str,
        value: impl Into<Option<f64>>,
    ) -> Result<f64, ConfigError> {
        let value = value.into();
        value
            .filter(|&v| {
                v.is_finite() && v <= self.max && (v > self.min || v == self.min && !self.open)
            })
            .ok_or(ConfigError {
                parameter,
                unit,
                value,
                range: self,
            })
    }
}
