//! The bridge's current, from a sensor at the terminals: its reading plus the capacitor's C·dV/dt.
//!
//! One count of the voltage is amperes on a large capacitor, so the sum is filtered. To the loops
//! it is then a sensor on the bridge's side that lags by that much more.

use core::mem::replace;

use super::filter::{LowPass, Smoothing};
use super::signals::Observed;
use super::slot::LOOP_STEPS;
use super::zero::zero;
use crate::config::{Config, LightLoad};
use crate::inversion::per_unit::highest_gain;
use crate::num::{Real, lit, of};

/// In fixed point a rise saturates at half a unit, and the capacitor's current at eight times the
/// rating. That keeps the product and the filter in range.
const MAX_RISE: i32 = 1 << 15;
const MAX_CHARGING: i32 = 8 << 16;
/// Bursts already give more than the reference for a while, so there the capacitor counts as large
/// as its tolerance may make it. A precharge then errs on the low side.
const BURST_SURPLUS: f64 = 1.2;
/// The sensor's check filters the capacitor's current by a turn more for each so many steps in which
/// rated current charges the output. A count of a 12-bit voltage then makes 1 % of rated current.
const CHARGING_STEPS_A_TURN: f64 = 400.0;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    /// The current that raises the output by a unit in a step.
    capacitance: R,
    smoothing: Smoothing<R>,
    check_smoothing: Smoothing<R>,
}

impl<R: Real> Coefficients<R> {
    /// None for a sensor on the bridge's side.
    pub const fn new(config: &Config) -> Option<Self> {
        let Some(steps) = config.sensors.charging_steps else {
            return None;
        };
        let surplus = match config.light_load() {
            LightLoad::Burst => BURST_SURPLUS,
            _ => 1.0,
        };
        let (least, most) = R::COEFFICIENTS;
        let capacitance = (steps * surplus / highest_gain(config)).clamp(least, most);
        Some(Self {
            capacitance: of(capacitance),
            smoothing: Smoothing::over(config.sensors.current_filter),
            check_smoothing: Smoothing::over((steps / CHARGING_STEPS_A_TURN - 1.0).max(0.0)),
        })
    }

    /// The capacitor's current, if the output makes this `rise` in a step.
    #[inline(always)]
    fn charging(&self, rise: R) -> R {
        (rise.guarded::<MAX_RISE>() * self.capacitance).guarded::<MAX_CHARGING>()
    }
}

#[derive(Debug, Default)]
pub struct BridgeCurrent<R> {
    /// The last step's readings.
    v_out: R,
    at_terminals: R,
    filtered: LowPass<R>,
    checked_v_out: LowPass<R>,
    charging: R,
}

zero!(BridgeCurrent<R> { v_out, at_terminals, filtered, checked_v_out, charging });

impl<R: Real> BridgeCurrent<R> {
    /// For the first step of a start.
    #[inline(always)]
    pub fn begin(&mut self, v_out: R) {
        (self.v_out, self.checked_v_out) = (v_out, LowPass::at(v_out));
    }

    /// The last reading. It stays zero if the sensor is on the bridge's side.
    #[inline(always)]
    pub const fn at_terminals(&self) -> R {
        self.at_terminals
    }

    /// The current, before and after its filter.
    #[inline(always)]
    pub fn step(&mut self, k: &Coefficients<R>, at_terminals: R, v_out: R) -> (R, R) {
        self.at_terminals = at_terminals;
        let current = at_terminals + k.charging(v_out - replace(&mut self.v_out, v_out));
        (current, self.filtered.update(k.smoothing, current))
    }

    /// Follows the capacitor's current for the sensor's check, from the filtered `v_out`. For the
    /// voltage loop's slots, as the check's own have no time for it.
    #[inline(always)]
    pub fn follow(&mut self, k: &Coefficients<R>, v_out: R) {
        let before = self.checked_v_out.value();
        let rise = self.checked_v_out.update(k.check_smoothing, v_out) - before;
        self.charging = k.charging(rise.part(lit!(1.0 / LOOP_STEPS)));
    }

    /// For that check, with the filtered `current`.
    #[inline(always)]
    pub fn observe(&self, current: R) -> Observed<R> {
        Observed {
            current,
            reading: self.at_terminals + self.charging,
            charging: self.charging,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::CurrentSensor;
    use crate::control::testing::CONFIG;

    /// 10 A into 500 µF is 0.4 V in a step of 20 µs, and a unit is 320 V.
    #[test]
    fn what_charges_the_capacitor_adds_to_the_reading() {
        let builder = CONFIG.to_builder().output_capacitance(500e-6);
        assert!(Coefficients::<f64>::new(&builder.clone().build_or_panic()).is_none());
        let config = builder.current_sensor(CurrentSensor::Terminals);
        let (k, mut bridge) = (
            Coefficients::new(&config.build_or_panic()).unwrap(),
            BridgeCurrent::default(),
        );
        bridge.begin(1.0);
        let last = (1..=100)
            .map(|step| bridge.step(&k, 5.0 / 25.0, 1.0 + f64::from(step) * 0.4 / 320.0))
            .last();
        let (unfiltered, filtered) = last.unwrap();
        assert!((unfiltered - 0.6).abs() < 1e-9 && (filtered - 0.6).abs() < 1e-9);
    }
}
