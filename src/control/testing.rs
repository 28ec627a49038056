//! Signals for the stages' own tests, on the reference converter.

use super::signals::{Operation, Orders, Reference, Regime, Sensed, Setpoints};
use crate::config::Config;
use crate::inversion::frequency::Tuning;
use crate::inversion::references::References;

/// Its loop time is 1 / 1312.5 s, and a round of the slots takes 0.2 ms.
pub const CONFIG: Config = crate::sim::reference_converter().build_or_panic();

pub fn setpoints() -> Setpoints<f64> {
    let targets = References::<f64>::new(0.1, 0.0).unwrap().0;
    Setpoints {
        current: 0.0,
        voltage_limit: 1.25,
        targets,
        delta: 0,
        orders: Orders::NONE,
    }
}

pub fn sensed() -> Sensed<f64> {
    Sensed {
        gain: 1.0,
        load: 1.0,
        v_in: 1.0,
        unfiltered_v_in: 1.0,
        v_out: 1.0,
        unfiltered_v_out: 1.0,
        current: 0.0,
        unfiltered_current: 0.0,
        tank_peak: 0.0,
        load_current: 0.0,
    }
}

/// A reference that has arrived, and that nothing limits.
pub fn reference(current: f64) -> Reference<f64> {
    Reference {
        ramped: current,
        wanted: current,
        allowed: 2.0,
        ..Reference::default()
    }
}

/// Settled forward power at f/f₀.
pub fn full_power(frequency: f64) -> Operation<f64> {
    Operation {
        regime: Regime::FullPower,
        settled: true,
        tuning: Tuning::at(frequency),
        trim_per_radian: 1.0,
        ..Operation::default()
    }
}
