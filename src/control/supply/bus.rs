//! The voltage loop of one side: an estimate of its load, and a proportional push on top.
//!
//! The estimate follows the current that the converter was really asked for, less what charged the
//! capacitor. That gives a PI's integral action, but with nothing to wind up, so any number of
//! voltages can be aimed at from one state, and each takes over without a bump.

use crate::control::filter::{LowPass, Smoothing};
use crate::control::zero::zero;
use crate::num::{Real, of};

/// Fixed point holds no slower a filter to within a few percent. In steps.
const SLOWEST: f64 = 2048.0;

/// The steps in which a unit of current charges a side by a unit of voltage.
#[derive(Clone, Copy, Debug)]
pub enum Capacitor {
    Known(f64),
    AtLeast(f64),
}

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    gain: R,
    /// The share of the gain that answers a rise of the voltage, and not its error.
    braking: R,
    smoothing: Smoothing<R>,
}

impl<R: Real> Coefficients<R> {
    /// For a `crossover` in radians a step. The gain is at most `max_gain`, at a lower crossover if
    /// need be.
    pub const fn new(crossover: f64, capacitor: Capacitor, max_gain: f64) -> Self {
        // The estimate follows at this share of the crossover. It takes the braking over that, times
        // the capacitor, for what was charged: so one that may be larger is allowed four times its size.
        let (steps, following, braking) = match capacitor {
            Capacitor::Known(steps) => (steps, 0.25, 0.25),
            Capacitor::AtLeast(steps) => (steps, 0.125, 0.5),
        };
        let gain = (crossover * steps).min(max_gain);
        Self {
            gain: of(gain),
            braking: of(braking),
            smoothing: Smoothing::over((steps / (gain * following)).min(SLOWEST)),
        }
    }
}

/// Its currents flow into the side, and count as output current.
#[derive(Debug, Default)]
pub struct Bus<R> {
    /// The recent current, less what of the load is measured, and the recent voltage.
    current: LowPass<R>,
    voltage: LowPass<R>,
}

zero!(Bus<R> { current, voltage });

/// A side in one step.
#[derive(Clone, Copy, Debug)]
pub struct Pull<R> {
    /// The current that has held the voltage lately.
    pub load: R,
    /// The same, less what brakes the voltage's rise.
    braked: R,
    voltage: R,
    gain: R,
}

impl<R: Real> Bus<R> {
    /// A side whose `voltage` the `current` holds, beside a `measured_load`.
    #[inline(always)]
    pub fn at(voltage: R, current: R, measured_load: R) -> Self {
        Self {
            current: LowPass::at(current - measured_load),
            voltage: LowPass::at(voltage),
        }
    }

    /// Takes in a step's `voltage` and the last `current`. A unit of that raises the side's voltage
    /// as one over `leverage` would the output's.
    #[inline(always)]
    pub fn follow(
        &mut self,
        k: &Coefficients<R>,
        voltage: R,
        current: R,
        measured_load: R,
        leverage: R,
    ) -> Pull<R> {
        let load = self.current.update(k.smoothing, current - measured_load) + measured_load;
        let (gain, risen) = (
            k.gain * leverage,
            voltage - self.voltage.update(k.smoothing, voltage),
        );
        let braking = gain.part(k.braking);
        Pull {
            load,
            braked: load - risen * braking,
            voltage,
            gain: gain - braking,
        }
    }
}

impl<R: Real> Pull<R> {
    /// The current into the side that takes its voltage to `aim`.
    #[inline(always)]
    pub fn towards(&self, aim: R) -> R {
        self.braked + (aim - self.voltage) * self.gain
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A capacitor of 400 steps, from `voltage` towards 1 against a `load`, with at most a unit of
    /// current. Returns the lowest, the highest and the last voltage.
    fn hold(mut voltage: f64, load: f64, measured: f64) -> [f64; 3] {
        let (k, mut bus) = (
            Coefficients::new(0.125, Capacitor::Known(400.0), 100.0),
            Bus::at(voltage, 0.0, 0.0),
        );
        let (mut current, mut lowest, mut highest) = (0.0, voltage, voltage);
        for _ in 0..2000 {
            current = bus
                .follow(&k, voltage, current, measured, 1.0)
                .towards(1.0)
                .clamp(-1.0, 1.0);
            voltage += (current - load) / 400.0;
            (lowest, highest) = (lowest.min(voltage), highest.max(voltage));
        }
        [lowest, highest, voltage]
    }

    #[test]
    fn after_a_long_saturation_it_arrives_without_overshoot() {
        let [_, highest, last] = hold(0.0, 0.5, 0.0);
        assert!(
            highest < 1.0001 && (last - 1.0).abs() < 1e-9,
            "{highest}, {last}"
        );
    }

    /// With poles at 1/4 and 3/4 of the crossover, a step dips by 0.77 of itself over the gain.
    #[test]
    fn a_load_dips_the_voltage_unless_it_is_measured() {
        let dip = |measured| 1.0 - hold(1.0, 0.5, measured)[0];
        assert!(
            (dip(0.0) / (0.77 * 0.5 / 50.0) - 1.0).abs() < 0.1,
            "{}",
            dip(0.0)
        );
        assert!(dip(0.5) < 1e-3);
    }
}
