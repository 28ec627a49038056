//! From measurements within their thresholds to per-unit values.

use super::bridge_current::{self, BridgeCurrent};
use super::filter::{LowPass, Smoothing};
use super::measurements::Measurements;
use super::signals::{Observed, Sensed};
use super::zero::zero;
use crate::config::Config;
use crate::inversion::per_unit::Units;
use crate::num::Real;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    smoothing: Smoothing<R>,
    /// If the current's sensor is at the terminals.
    capacitor: Option<bridge_current::Coefficients<R>>,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Self {
        Self {
            smoothing: Smoothing::new(config, config.gains.voltage_filter),
            capacitor: bridge_current::Coefficients::new(config),
        }
    }
}

#[derive(Debug, Default)]
pub struct Sense<R> {
    v_in: LowPass<R>,
    v_out: LowPass<R>,
    bridge: BridgeCurrent<R>,
}

zero!(Sense<R> { v_in, v_out, bridge });

impl<R: Real> Sense<R> {
    /// The filtered output voltage, and what a sensor at the terminals last read.
    #[inline(always)]
    pub fn output(&self) -> (R, R) {
        (self.v_out.value(), self.bridge.at_terminals())
    }

    /// For the voltage loop's slots.
    #[inline(always)]
    pub fn follow_capacitor(&mut self, k: &Coefficients<R>, sensed: &Sensed<R>) {
        if let Some(capacitor) = &k.capacitor {
            self.bridge.follow(capacitor, sensed.v_out);
        }
    }

    /// For the slots of the current sensor's check.
    #[inline(always)]
    pub fn observe(&self, k: &Coefficients<R>, sensed: &Sensed<R>) -> Observed<R> {
        match &k.capacitor {
            Some(_) => self.bridge.observe(sensed.current),
            None => Observed::direct(sensed.current),
        }
    }

    /// Presets the filters for a start. Returns the gain and the output voltage.
    #[inline(always)]
    pub fn begin(&mut self, units: &Units<R>, raw: Measurements<R>) -> (R, R) {
        let (v_in, v_out) = (
            units.v_in.apply(raw.v_in),
            units.v_out.apply(raw.v_out.abs()),
        );
        (self.v_in, self.v_out) = (LowPass::at(v_in), LowPass::at(v_out));
        self.bridge.begin(v_out);
        (v_out * v_in.recip(), v_out)
    }

    #[inline(always)]
    pub fn step(
        &mut self,
        k: &Coefficients<R>,
        units: &Units<R>,
        raw: Measurements<R>,
    ) -> Sensed<R> {
        let (smoothing, load) = (k.smoothing, units.load);
        let unfiltered_v_in = units.v_in.apply(raw.v_in);
        let unfiltered_v_out = units.v_out.apply(raw.v_out.abs());
        let reading = units.current.apply(raw.i_out);
        let (unfiltered_current, current) = match &k.capacitor {
            Some(capacitor) => self.bridge.step(capacitor, reading, unfiltered_v_out),
            None => (reading, reading),
        };
        let v_out = self.v_out.update(smoothing, unfiltered_v_out);
        let v_in = self.v_in.update(smoothing, unfiltered_v_in);
        let per_v_in = v_in.recip();
        Sensed {
            gain: v_out * per_v_in,
            load: load * per_v_in,
            v_in,
            unfiltered_v_in,
            v_out,
            unfiltered_v_out,
            current,
            unfiltered_current,
            tank_peak: raw.tank_peak,
            load_current: raw.load_current,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::CONFIG;

    #[test]
    fn a_start_takes_its_readings_as_settled() {
        let (units, mut sense) = (Units::new(&CONFIG).unwrap(), Sense::default());
        let raw = Measurements::new(720.0, 240.0, -35.0);
        sense.begin(&units, raw);
        let sensed: Sensed<f64> = sense.step(&Coefficients::new(&CONFIG), &units, raw);
        assert!((sensed.gain - 1.875 * 240.0 / 720.0).abs() < 1e-12);
        assert!((sensed.current + 1.4).abs() < 1e-12);
    }
}
