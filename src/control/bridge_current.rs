//! The bridge's current, from a sensor at the terminals: its reading plus the capacitor's C·dV/dt.
//!
//! One count of the voltage is amperes on a large capacitor, so the sum is filtered. To the other
//! stages it is a sensor on the bridge's side that lags by that much more.

use super::filter::{LowPass, Smoothing};
use super::zero::zero;
use crate::config::{Config, CurrentSensor};
use crate::num::{Real, of};

/// The most that the capacitor's current counts for. It keeps the filter in range.
const MAX_CHARGING: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    /// The current that raises the output by a unit in a step.
    capacitance: R,
    max_rise: R,
    smoothing: Smoothing<R>,
}

impl<R: Real> Coefficients<R> {
    /// None for a sensor on the bridge's side.
    pub const fn new(config: &Config) -> Option<Self> {
        let (CurrentSensor::Terminals, Some(farads)) =
            (config.current_sensor(), config.output_capacitance())
        else {
            return None;
        };
        let volts = config.input_voltage() / config.tank.turns_ratio();
        let capacitance = config.steps(farads * volts / config.rated_current());
        let capacitance = capacitance.clamp(1.0, R::COEFFICIENTS.1);
        Some(Self {
            capacitance: of(capacitance),
            max_rise: of(MAX_CHARGING / capacitance),
            smoothing: Smoothing::over((capacitance / 80.0 - 1.0).max(0.0)),
        })
    }
}

#[derive(Debug, Default)]
pub struct BridgeCurrent<R> {
    last_v_out: R,
    current: LowPass<R>,
}

zero!(BridgeCurrent<R> { last_v_out, current });

impl<R: Real> BridgeCurrent<R> {
    /// With the gates off, and the output at `v_out`.
    #[inline(always)]
    pub fn at(v_out: R) -> Self {
        Self {
            last_v_out: v_out,
            ..Self::default()
        }
    }

    #[inline(always)]
    pub fn step(&mut self, k: &Coefficients<R>, at_terminals: R, v_out: R) -> R {
        let rise = v_out - core::mem::replace(&mut self.last_v_out, v_out);
        let charging = rise.within(k.max_rise) * k.capacitance;
        self.current.update(k.smoothing, at_terminals + charging)
    }
}
