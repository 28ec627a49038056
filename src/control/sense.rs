//! From measurements to per-unit values, through the thresholds.

use super::filter::{LowPass, Smoothing};
use super::measurements::Measurements;
use super::signals::{Operation, Quantity, Sensed, Violation, Violations};
use super::zero::zero;
use crate::config::Config;
use crate::inversion::per_unit::Units;
use crate::num::{Number, Real, of};
use crate::range::{ConfigError, attempt};

/// A shorted output may read this share of the highest voltage below zero.
const NEGATIVE_READING: f64 = 0.05;

/// The thresholds are in volts and amperes, as a wild reading would overflow per unit.
#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    tank_max: R,
    current_max: R,
    /// In forward and in reverse.
    v_out_min: [R; 2],
    pub v_out_max: R,
    v_in_min: R,
    v_in_max: R,
    smoothing: Smoothing<R>,
}

impl<R: Real> Coefficients<R> {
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
            smoothing: Smoothing::new(config, config.gains.voltage_filter),
        })
    }

    /// The thresholds of the output while it gives power, and of the input, in volts.
    pub const fn output_range(&self) -> (R, R) {
        (self.v_out_min[1], self.v_out_max)
    }

    pub const fn input_range(&self) -> (R, R) {
        (self.v_in_min, self.v_in_max)
    }

    /// The readings within their thresholds, and which they have passed.
    #[inline(always)]
    fn bound<N: Number<Real = R>>(
        &self,
        raw: Measurements<N>,
        reverse: bool,
    ) -> ([R; 4], Violations) {
        let [tank, current, v_out, v_in] =
            [raw.tank_peak(), raw.i_out(), raw.v_out(), raw.v_in()].map(N::into_real);
        let mut violations = Violations::default();
        let mut bound = |quantity: Quantity, value: R, low: R, high: R| {
            let is_current = matches!(quantity, Quantity::TankPeak | Quantity::OutputCurrent);
            let is_inside = if is_current {
                value.is_within(high)
            } else {
                value.is_between(low, high)
            };
            if is_inside {
                return value;
            }
            let (threshold, violation) = violate(value, low, high);
            violations = violations.with(quantity, violation);
            threshold
        };
        let readings = [
            bound(Quantity::TankPeak, tank, -self.tank_max, self.tank_max),
            bound(
                Quantity::OutputCurrent,
                current,
                -self.current_max,
                self.current_max,
            ),
            bound(
                Quantity::OutputVoltage,
                v_out,
                self.v_out_min[usize::from(reverse)],
                self.v_out_max,
            ),
            bound(Quantity::InputVoltage, v_in, self.v_in_min, self.v_in_max),
        ];
        if !raw.load_current().into_real().is_finite() {
            violations = violations.with(Quantity::OutputCurrent, Violation::NotFinite);
        }
        (readings, violations)
    }
}

/// The threshold that stands in for a `value` out of its range, and how it is out.
#[cold]
#[inline(never)]
fn violate<R: Real>(value: R, low: R, high: R) -> (R, Violation) {
    let (threshold, violation) = if value > high {
        (high, Violation::High)
    } else {
        (low, Violation::Low)
    };
    (
        threshold,
        if value.is_finite() {
            violation
        } else {
            Violation::NotFinite
        },
    )
}

#[derive(Debug, Default)]
pub struct Sense<R> {
    v_in: LowPass<R>,
    v_out: LowPass<R>,
}

zero!(Sense<R> { v_in, v_out });

impl<R: Real> Sense<R> {
    /// Presets the filters for a start. Returns the gain and the output voltage.
    #[inline(always)]
    pub fn begin<N: Number<Real = R>>(
        &mut self,
        k: &Coefficients<R>,
        units: &Units<R>,
        raw: Measurements<N>,
    ) -> (R, R) {
        let v_in = units.v_in.apply(
            raw.v_in()
                .into_real()
                .at_least(k.v_in_min)
                .at_most(k.v_in_max),
        );
        let v_out = units
            .v_out
            .apply(raw.v_out().into_real().within(k.v_out_max).abs());
        (self.v_in, self.v_out) = (LowPass::at(v_in), LowPass::at(v_out));
        (v_out * v_in.recip(), v_out)
    }

    #[inline(always)]
    pub fn step<N: Number<Real = R>>(
        &mut self,
        k: &Coefficients<R>,
        units: &Units<R>,
        raw: Measurements<N>,
        operation: &Operation<R>,
    ) -> Sensed<R> {
        let ([tank_peak, current, v_out, v_in], violations) = k.bound(raw, operation.discharging);
        let unfiltered_v_in = units.v_in.apply(v_in);
        let v_in = self.v_in.update(k.smoothing, unfiltered_v_in);
        let per_v_in = v_in.recip();
        let unfiltered_v_out = units.v_out.apply(v_out.abs());
        let v_out = self.v_out.update(k.smoothing, unfiltered_v_out);
        Sensed {
            gain: v_out * per_v_in,
            load: units.load * per_v_in,
            v_in,
            unfiltered_v_in,
            v_out,
            unfiltered_v_out,
            current: units.current.apply(current),
            tank_peak,
            load_current: raw.load_current().into_real(),
            violations,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::{CONFIG, full_power};

    fn sense(raw: Measurements<f64>, reverse: bool) -> Sensed<f64> {
        let (k, units) = (
            Coefficients::new(&CONFIG).unwrap(),
            Units::new(&CONFIG).unwrap(),
        );
        let mut sense = Sense::default();
        sense.begin(&k, &units, raw);
        sense.step(
            &k,
            &units,
            raw,
            &Operation {
                discharging: reverse,
                ..full_power(1.5)
            },
        )
    }

    #[test]
    fn a_threshold_stands_in_for_a_reading_beyond_it() {
        let sensed = sense(Measurements::new(800.0, 240.0, -50.0), false);
        assert!(
            (sensed.gain - 1.875 * 240.0 / 720.0).abs() < 1e-12
                && (sensed.current + 1.4).abs() < 1e-12
        );
        let expected = Violations::default()
            .with(Quantity::InputVoltage, Violation::High)
            .with(Quantity::OutputCurrent, Violation::Low);
        assert_eq!(sensed.violations, expected);
    }

    #[test]
    fn only_forward_power_may_feed_a_short() {
        let is_admitted = |reverse| {
            sense(Measurements::new(600.0, -1.0, 0.0), reverse)
                .violations
                .is_empty()
        };
        assert_eq!([false, true].map(is_admitted), [true, false]);
    }
}
