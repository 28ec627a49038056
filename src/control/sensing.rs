//! From measurements to per-unit values, through the thresholds.

use super::Fault;
use super::filter::{LowPass, Smoothing};
use crate::config::Config;
use crate::inversion::per_unit::Units;
use crate::num::{Number, Parameter, Real};
use crate::range::ConfigError;

/// What the firmware measured for one step, in volts and amperes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Measurements<N> {
    v_in: N,
    v_out: N,
    i_out: N,
    tank_peak: N,
}

impl<N: Number> Measurements<N> {
    /// The two voltages, and the converter's mean output current, free of switching ripple.
    /// The current is negative when power flows to the input.
    #[inline(always)]
    pub fn new(v_in: N, v_out: N, i_out: N) -> Self {
        Self {
            v_in,
            v_out,
            i_out,
            tank_peak: N::from_real(Default::default()),
        }
    }

    /// Adds the largest magnitude of the tank current since the last step, on the primary side.
    /// Without it there is no tank over-current trip, and a current sensor of too low a gain goes
    /// unnoticed.
    #[inline(always)]
    #[must_use]
    pub fn with_tank_peak(self, tank_peak: N) -> Self {
        Self { tank_peak, ..self }
    }

    /// The input voltage, in volts.
    pub const fn v_in(&self) -> N {
        self.v_in
    }

    /// The output voltage, in volts.
    pub const fn v_out(&self) -> N {
        self.v_out
    }

    /// The output current, in amperes.
    pub const fn i_out(&self) -> N {
        self.i_out
    }

    /// The tank current's peak in amperes, or zero if it was not measured.
    pub const fn tank_peak(&self) -> N {
        self.tank_peak
    }
}

/// Measurements within their thresholds, in volts and amperes.
#[derive(Clone, Copy, Debug)]
pub struct Checked<R> {
    v_in: R,
    v_out: R,
    i_out: R,
    pub tank_peak: R,
    /// A threshold that was passed during its blanking time. It stands in for the measurement.
    pub violation: Option<Fault>,
}

/// One step's measurements per unit.
#[derive(Clone, Copy, Debug)]
pub struct Sensed<R> {
    pub gain: R,
    /// The w of rated current at this input voltage.
    pub load: R,
    pub v_out: R,
    pub instant_v_out: R,
    pub current: R,
}

/// An upper threshold and its blanking time.
#[derive(Clone, Copy, Debug)]
struct Window<R> {
    high: R,
    /// Steps outside that are not yet forgiven, and how many are tolerated.
    outside: u32,
    blanking: u32,
}

impl<R: Real> Window<R> {
    /// Counts a step outside, and gives the threshold that `value` passed.
    #[inline(always)]
    fn violate(
        &mut self,
        value: R,
        low: R,
        faults: [Fault; 2],
        seen: &mut Option<Fault>,
    ) -> Result<R, Fault> {
        let (nearest, fault) = if value > self.high {
            (self.high, faults[1])
        } else {
            (low, faults[0])
        };
        if !value.is_finite() {
            return Err(Fault::InvalidMeasurement);
        }
        if self.outside >= self.blanking {
            return Err(fault);
        }
        (self.outside, *seen) = (self.outside.wrapping_add(1), Some(fault));
        Ok(nearest)
    }
}

#[derive(Clone, Debug)]
pub struct Sensing<R> {
    smoothing: Smoothing<R>,
    v_in_filter: LowPass<R>,
    v_out_filter: LowPass<R>,
    v_in_floor: R,
    /// In forward and in reverse.
    v_out_floors: [R; 2],
    tank: Window<R>,
    i_out: Window<R>,
    v_out: Window<R>,
    v_in: Window<R>,
}

impl<R: Real> Sensing<R> {
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        let limits = &config.thresholds;
        let window = |high: Parameter, blanking: f64| -> Result<Window<R>, ConfigError> {
            Ok(Window {
                high: high.times(1.0)?,
                outside: 0,
                blanking: config.whole_steps(blanking),
            })
        };
        // A shorted output may read a little below zero.
        let offset = R::of(-0.05 * config.max_output_voltage());
        Ok(Self {
            smoothing: Smoothing::new(config, config.gains.voltage_filter),
            v_in_filter: LowPass::default(),
            v_out_filter: LowPass::default(),
            v_in_floor: limits.input_under_voltage.times(1.0)?,
            v_out_floors: [offset, limits.output_under_voltage.times(1.0)?],
            tank: window(limits.tank_over_current, limits.tank_blanking)?,
            i_out: window(limits.output_over_current, limits.current_blanking)?,
            v_out: window(limits.output_over_voltage, limits.voltage_blanking)?,
            v_in: window(limits.input_over_voltage, limits.voltage_blanking)?,
        })
    }

    /// The output over-voltage threshold, in volts.
    pub const fn v_out_max(&self) -> R {
        self.v_out.high
    }

    /// Compares the measurements with their thresholds.
    #[inline(always)]
    pub fn check<N: Number<Real = R>>(
        &mut self,
        raw: Measurements<N>,
        reverse: bool,
    ) -> Result<Checked<R>, Fault> {
        use Fault::*;
        let (mut tank, mut i_out) = (raw.tank_peak.into_real(), raw.i_out.into_real());
        let (mut v_out, mut v_in) = (raw.v_out.into_real(), raw.v_in.into_real());
        let seen = &mut None;
        if !tank.is_within(self.tank.high) {
            tank = self
                .tank
                .violate(tank, self.tank.high, [TankOverCurrent; 2], seen)?;
        }
        if !i_out.is_within(self.i_out.high) {
            i_out = self.i_out.violate(
                i_out,
                -self.i_out.high,
                [ReverseOverCurrent, OutputOverCurrent],
                seen,
            )?;
        }
        let floor = self.v_out_floors[usize::from(reverse)];
        if !v_out.is_between(floor, self.v_out.high) {
            v_out =
                self.v_out
                    .violate(v_out, floor, [OutputUnderVoltage, OutputOverVoltage], seen)?;
        }
        if !v_in.is_between(self.v_in_floor, self.v_in.high) {
            v_in = self.v_in.violate(
                v_in,
                self.v_in_floor,
                [InputUnderVoltage, InputOverVoltage],
                seen,
            )?;
        }
        Ok(Checked {
            v_in,
            v_out: v_out.abs(),
            i_out,
            tank_peak: tank,
            violation: *seen,
        })
    }

    /// Takes one off each count of steps outside.
    #[inline(always)]
    pub fn forgive(&mut self) {
        for window in [
            &mut self.tank,
            &mut self.i_out,
            &mut self.v_out,
            &mut self.v_in,
        ] {
            window.outside = window.outside.saturating_sub(1);
        }
    }

    /// Presets the filters for a start, and returns the gain.
    #[inline(always)]
    pub fn restart(&mut self, checked: Checked<R>, units: &Units<R>) -> (R, R) {
        for window in [
            &mut self.tank,
            &mut self.i_out,
            &mut self.v_out,
            &mut self.v_in,
        ] {
            window.outside = 0;
        }
        let (v_in, v_out) = (
            units.v_in.apply(checked.v_in),
            units.v_out.apply(checked.v_out),
        );
        (self.v_in_filter, self.v_out_filter) = (LowPass::at(v_in), LowPass::at(v_out));
        (v_out * v_in.recip(), v_out)
    }

    /// Scales the measurements, and filters the voltages.
    #[inline(always)]
    pub fn filter(&mut self, checked: Checked<R>, units: &Units<R>) -> Sensed<R> {
        let per_v_in = self
            .v_in_filter
            .update(self.smoothing, units.v_in.apply(checked.v_in))
            .recip();
        let v_out = self
            .v_out_filter
            .update(self.smoothing, units.v_out.apply(checked.v_out));
        Sensed {
            gain: v_out * per_v_in,
            load: units.load * per_v_in,
            v_out,
            instant_v_out: units.v_out.apply(checked.v_out),
            current: units.current.apply(checked.i_out),
        }
    }
}
