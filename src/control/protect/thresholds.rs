//! The thresholds of the measurements. They are in volts and amperes, as a wild reading would
//! overflow per unit.

use super::blanking::Quantity::{InputVoltage, OutputCurrent, OutputVoltage, TankPeak};
use super::blanking::{self, Blanking, Quantity};
use crate::config::Config;
use crate::control::hint::cold;
use crate::control::measurements::Measurements;
use crate::control::signals::{Operation, Regime};
use crate::control::status::Fault;
use crate::input_error::require;
use crate::num::{Real, of};
use crate::range::{ConfigError, attempt};

/// A shorted output may read this share of the highest voltage below zero.
const NEGATIVE_READING: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
pub struct Thresholds<R> {
    tank_max: R,
    current_max: R,
    /// In forward and in reverse.
    v_out_min: [R; 2],
    v_out_max: R,
    v_in_min: R,
    v_in_max: R,
    blanking: blanking::Coefficients,
}

impl<R: Real> Thresholds<R> {
    pub const fn new(config: &Config) -> Result<Self, ConfigError> {
        let thresholds = &config.thresholds;
        Ok(Self {
            v_in_min: attempt!(thresholds.input_under_voltage.times(1.0)),
            v_out_min: [
                of(-NEGATIVE_READING * config.max_output_voltage()),
                attempt!(thresholds.output_under_voltage.times(1.0)),
            ],
            tank_max: attempt!(thresholds.tank_over_current.times(1.0)),
            current_max: attempt!(thresholds.output_over_current.times(1.0)),
            v_out_max: attempt!(thresholds.output_over_voltage.times(1.0)),
            v_in_max: attempt!(thresholds.input_over_voltage.times(1.0)),
            blanking: blanking::Coefficients::new(config),
        })
    }

    /// Those of the output while it gives power, and of the input.
    pub const fn output_range(&self) -> (R, R) {
        (self.v_out_min[1], self.v_out_max)
    }

    pub const fn input_range(&self) -> (R, R) {
        (self.v_in_min, self.v_in_max)
    }

    /// Lets each threshold stand in for a reading beyond it, for its blanking time. Returns whether
    /// none had to.
    #[inline(always)]
    pub fn admit(
        &self,
        raw: &mut Measurements<R>,
        operation: &Operation<R>,
        blanking: &mut Blanking,
    ) -> Result<bool, Fault> {
        let (tank, current) = (self.tank_max, self.current_max);
        let mut in_range = true;
        if !raw.tank_peak.is_within(tank) {
            cold();
            in_range = false;
            raw.tank_peak =
                self.tolerate(TankPeak, raw.tank_peak, (-tank, tank), operation, blanking)?;
        }
        require(raw.load_current.is_finite(), Fault::InvalidMeasurement)?;
        if !raw.i_out.is_within(current) {
            cold();
            in_range = false;
            raw.i_out = self.tolerate(
                OutputCurrent,
                raw.i_out,
                (-current, current),
                operation,
                blanking,
            )?;
        }
        let output = (
            self.v_out_min[usize::from(operation.discharging)],
            self.v_out_max,
        );
        if !raw.v_out.is_between(output.0, output.1) {
            cold();
            in_range = false;
            raw.v_out = self.tolerate(OutputVoltage, raw.v_out, output, operation, blanking)?;
        }
        if !raw.v_in.is_between(self.v_in_min, self.v_in_max) {
            cold();
            in_range = false;
            raw.v_in = self.tolerate(
                InputVoltage,
                raw.v_in,
                self.input_range(),
                operation,
                blanking,
            )?;
        }
        Ok(in_range)
    }

    /// The threshold that stands in for a `value` out of its range.
    #[cold]
    #[inline(never)]
    fn tolerate(
        &self,
        quantity: Quantity,
        value: R,
        (low, high): (R, R),
        operation: &Operation<R>,
        blanking: &mut Blanking,
    ) -> Result<R, Fault> {
        require(value.is_finite(), Fault::InvalidMeasurement)?;
        let (too_low, too_high) = quantity.faults();
        let (threshold, fault) = if value > high {
            (high, too_high)
        } else {
            (low, too_low)
        };
        // A start has no blanking time.
        require(
            operation.regime != Regime::Fresh && blanking.count(&self.blanking, quantity),
            fault,
        )?;
        Ok(threshold)
    }

    /// The voltages alone, for a start.
    #[inline(always)]
    pub fn bound_voltages(&self, raw: Measurements<R>) -> Measurements<R> {
        Measurements {
            v_in: raw.v_in.at_least(self.v_in_min).at_most(self.v_in_max),
            v_out: raw.v_out.within(self.v_out_max),
            ..raw
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::{CONFIG, full_power};

    fn admit(
        mut raw: Measurements<f64>,
        discharging: bool,
    ) -> Result<(bool, Measurements<f64>), Fault> {
        let operation = Operation {
            discharging,
            ..full_power(1.5)
        };
        let k = Thresholds::new(&CONFIG).unwrap();
        Ok((
            k.admit(&mut raw, &operation, &mut Blanking::default())?,
            raw,
        ))
    }

    #[test]
    fn a_threshold_stands_in_for_a_reading_beyond_it() {
        assert_eq!(
            admit(Measurements::new(800.0, 240.0, -50.0), false),
            Ok((false, Measurements::new(720.0, 240.0, -35.0)))
        );
    }

    #[test]
    fn only_forward_power_may_feed_a_short() {
        let short = Measurements::new(600.0, -1.0, 0.0);
        assert_eq!(
            [false, true].map(|reverse| admit(short, reverse).unwrap().0),
            [true, false]
        );
    }

    #[test]
    fn what_is_not_finite_has_no_blanking_and_the_tank_comes_first() {
        let invalid = Measurements::new(600.0, f64::NAN, 0.0);
        assert_eq!(admit(invalid, false), Err(Fault::InvalidMeasurement));
        assert_eq!(
            admit(invalid.with_tank_peak(60.0), false),
            Err(Fault::TankOverCurrent)
        );
    }
}
