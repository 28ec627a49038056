//! Plausible converters.

use core::f64::consts::{PI, TAU};

use proptest::prelude::*;

use super::scalars::{spread, uniform};
use crate::config::{Config, ConfigBuilder, LightLoad, Modulation};

/// The range of what either side carries at a gain of 1, in amperes.
const LOWEST_CURRENT: f64 = 1.0;
const HIGHEST_CURRENT: f64 = 500.0;
/// Under a product of one, the pulse on the way into low power is beyond any over-current trip.
const LEAST_LOAD_TIMES_REACTANCE: f64 = 1.05;

/// Converters that a [`Feedforward`](crate::Feedforward) and a [`Controller`](crate::Controller)
/// accept on every back-end. They shrink towards one like the paper's, with the default law.
///
/// | value | range |
/// |---|---|
/// | input voltage, and output voltage at a gain of 1 | 12 to 1000 V each |
/// | highest gain | 0.8 to 2 |
/// | rated current | 1 to 500 A on both sides, at a gain of 1 |
/// | resonance | 20 kHz to 1 MHz |
/// | highest frequency | 1.25 to 3 times resonance |
/// | √(L/C) | a quarter to four times the paper's, per unit |
/// | dead time | 0.2 to 2 % of the shortest period |
/// | step rate | a quarter to all of resonance |
/// | σ\* and δ\* | the defaults, or 0.05 to 0.6 and 0 to 0.6 rad |
/// | law | each light-load law, and the fully driven primary |
pub fn configs() -> impl Strategy<Value = Config> + Clone {
    let references = prop::option::of((spread(0.05, 0.1, 0.6), uniform(0.0, 0.6)));
    let law = prop_oneof![
        Just((Modulation::PulseWidth, LightLoad::Shorted)),
        Just((Modulation::PulseWidth, LightLoad::Narrow)),
        Just((Modulation::PulseWidth, LightLoad::Burst)),
        Just((Modulation::FullyDriven, LightLoad::Shorted)),
    ];
    (law, references, power_stages()).prop_map(|((modulation, light_load), references, builder)| {
        let builder = match references {
            Some((sigma, delta)) => builder.sigma(sigma).delta(delta),
            None => builder,
        };
        builder
            .modulation(modulation)
            .light_load(light_load)
            .build_or_panic()
    })
}

/// The required values. `load` is the rated current in units of 2·n·Vin / (π²·Z₀).
fn power_stages() -> impl Strategy<Value = ConfigBuilder> + Clone {
    let ratings = (
        spread(12.0, 600.0, 1000.0),
        spread(12.0, 320.0, 1000.0),
        spread(0.8, 1.25, 2.0),
        spread(LOWEST_CURRENT, 25.0, HIGHEST_CURRENT),
    );
    let tank = (
        spread(20e3, 82e3, 1e6),
        spread(1.25, 2.0, 3.0),
        spread(1.1, 4.5, 18.0),
    );
    let timing = (spread(0.002, 0.008, 0.02), spread(0.25, 0.6, 1.0));
    (ratings, tank, timing).prop_map(|(ratings, tank, timing)| {
        let (v_in, v_unity, highest_gain, amperes) = ratings;
        let (f0, span, load) = tank;
        let (dead_share, steps_a_period) = timing;
        let n = v_in / v_unity;
        let rated = amperes.clamp(n * LOWEST_CURRENT, n * HIGHEST_CURRENT);
        let load = load.max(LEAST_LOAD_TIMES_REACTANCE / (span - 1.0 / span));
        let z0 = load * 2.0 * n * v_in / (PI * PI * rated);
        Config::builder()
            .inductance(z0 / (TAU * f0))
            .capacitance(1.0 / (TAU * f0 * z0))
            .turns_ratio(n)
            .input_voltage(v_in)
            .max_output_voltage(highest_gain * v_unity)
            .rated_current(rated)
            .max_frequency(span * f0)
            .dead_time(dead_share / (span * f0))
            .step_rate(steps_a_period * f0)
    })
}
