//! The forward models and their inversions, with no feedback.

mod angle_maps;
mod end_points;
mod feedforward;
mod light_load;
mod models;
mod numbers;
mod paper;
mod round_trip;
mod strategies;

use dbsrc::model::{Angles, SteadyState, Tank};
use dbsrc::{Feedforward, Model};
use proptest::test_runner::{Config, RngAlgorithm, RngSeed};

fn reference_tank() -> Tank {
    Tank::new(80e-6, 47e-9, 1.875).unwrap()
}

/// The first-harmonic state of the reference tank at 600 V and a gain.
fn at_gain(gain: f64, angles: Angles<f64>) -> SteadyState {
    reference_tank().first_harmonic(600.0, 320.0 * gain, angles, 120e3)
}

/// The current at which low power begins, by bisection on the mode.
fn border<M: Model>(config: &dbsrc::Config, v_in: f64, v_out: f64) -> f64 {
    let law = Feedforward::<f64, M>::new(config).unwrap();
    let (mut low, mut high) = (0.0, config.rated_current());
    for _ in 0..30 {
        let middle = (low + high) / 2.0;
        *if law
            .solve(v_in, v_out, middle)
            .unwrap()
            .mode()
            .is_low_power()
        {
            &mut low
        } else {
            &mut high
        } = middle;
    }
    high
}

/// The same cases on every run. `PROPTEST_CASES` asks for more.
fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |cases| cases.parse().unwrap());
    Config {
        cases,
        // Unoptimised, the default generator takes longer than the tests.
        rng_algorithm: RngAlgorithm::XorShift,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
