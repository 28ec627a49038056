//! Voltages and currents within a converter's ratings.

use libm::cos;
use proptest::prelude::*;

use super::scalars::{nearly_one, spread, uniform};
use crate::config::Config;
use crate::inversion::exact::Exact;
use crate::inversion::feedforward::Feedforward;
use crate::inversion::first_harmonic::FirstHarmonic;
use crate::inversion::locus::Model;

/// A share of the rating that is in low power wherever there is any.
const TRICKLE: f64 = 1e-9;

/// What a converter is asked for: the arguments of [`Feedforward::solve`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Conditions {
    /// The input voltage, in volts.
    pub v_in: f64,
    /// The output voltage, in volts.
    pub v_out: f64,
    /// The output current, in amperes. It is negative when power flows to the input.
    pub current: f64,
}

/// Operating points of one converter.
///
/// The input is between its two trips, the output from a short to its highest voltage, and the
/// current up to the rating in either direction. The tank may not reach that current: see
/// [`OperatingPoint::limit`](crate::OperatingPoint::limit). Many points lie at the ends of those
/// ranges, or close to the border of buck and boost or to that of low power.
///
/// They shrink towards the nominal input, the highest output voltage and no current.
pub fn operating_points(config: &Config) -> impl Strategy<Value = Conditions> + Clone + use<> {
    let config = config.clone();
    places().prop_map(move |place| place.on(&config))
}

/// Each of `configs` with one of its [`operating_points`]. The two shrink independently, which
/// they would not through `prop_flat_map`.
///
/// ```
/// use dbsrc::strategy::{configs, with_operating_point};
///
/// proptest::proptest!(|((config, at) in with_operating_point(configs()))| {
///     let point = dbsrc::Feedforward::<f64>::new(&config)?.solve(at.v_in, at.v_out, at.current)?;
///     assert!(point.frequency() > config.tank().resonant_frequency());
/// });
/// ```
pub fn with_operating_point(
    configs: impl Strategy<Value = Config>,
) -> impl Strategy<Value = (Config, Conditions)> {
    (configs, places()).prop_map(|(config, place)| {
        let conditions = place.on(&config);
        (config, conditions)
    })
}

/// An operating point of any converter.
#[derive(Clone, Copy, Debug)]
struct Place {
    /// From −1 at the under-voltage trip, through 0 at nominal, to 1 at the over-voltage trip.
    input: f64,
    output: Output,
    current: Current,
    is_reverse: bool,
}

/// A factor on a voltage.
#[derive(Clone, Copy, Debug)]
enum Output {
    Highest(f64),
    BoostBorder(f64),
}

/// A factor on a current. Each model has its own border of low power.
#[derive(Clone, Copy, Debug)]
enum Current {
    Rated(f64),
    FirstHarmonicBorder(f64),
    ExactBorder(f64),
}

fn places() -> impl Strategy<Value = Place> + Clone {
    let output = prop_oneof![
        1 => Just(Output::Highest(1.0)),
        1 => Just(Output::Highest(0.0)),
        10 => uniform(0.0, 1.0).prop_map(|drop| Output::Highest(1.0 - drop)),
        6 => nearly_one().prop_map(Output::BoostBorder),
    ];
    let current = prop_oneof![
        1 => Just(Current::Rated(0.0)),
        1 => Just(Current::Rated(1.0)),
        8 => uniform(0.0, 1.0).prop_map(Current::Rated),
        4 => spread(1e-5, 0.1, 0.1).prop_map(Current::Rated),
        6 => nearly_one().prop_map(Current::FirstHarmonicBorder),
        6 => nearly_one().prop_map(Current::ExactBorder),
    ];
    let is_reverse = prop::bool::weighted(0.3);
    (is_reverse, uniform(-1.0, 1.0), output, current).prop_map(
        |(is_reverse, input, output, current)| Place {
            input,
            output,
            current,
            is_reverse,
        },
    )
}

impl Place {
    fn on(self, config: &Config) -> Conditions {
        let (nominal, rated) = (config.input_voltage(), config.rated_current());
        let trip = if self.input < 0.0 {
            config.input_under_voltage()
        } else {
            config.input_over_voltage()
        };
        let v_in = nominal + self.input.abs() * (trip - nominal);
        let v_out = match self.output {
            Output::Highest(factor) => factor * config.max_output_voltage(),
            Output::BoostBorder(factor) => {
                let gain = factor * cos(config.sigma()) / cos(config.delta());
                (gain * v_in / config.tank().turns_ratio()).min(config.max_output_voltage())
            }
        };
        let amperes = match self.current {
            Current::Rated(factor) => factor * rated,
            Current::FirstHarmonicBorder(factor) => {
                factor * low_power_border::<FirstHarmonic>(config, v_in, v_out).unwrap_or(rated)
            }
            Current::ExactBorder(factor) => {
                factor * low_power_border::<Exact>(config, v_in, v_out).unwrap_or(rated)
            }
        };
        let sign = if self.is_reverse { -1.0 } else { 1.0 };
        Conditions {
            v_in,
            v_out,
            current: sign * amperes.min(rated),
        }
    }
}

/// The current at which low power begins, which is the current within a burst.
fn low_power_border<M: Model>(config: &Config, v_in: f64, v_out: f64) -> Option<f64> {
    let trickle = TRICKLE * config.rated_current();
    let law = Feedforward::<f64, M>::new(&config.in_bursts()).ok()?;
    Some(trickle / law.solve(v_in, v_out, trickle).ok()?.duty())
}
