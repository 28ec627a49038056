//! Skew, jitter and the delay of a frame.

use std::f64::consts::TAU;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use dbsrc::sim::Load;
use dbsrc::{PwmTimer, ZeroCrossCapture};

use crate::bench::{Bench, FORWARD, FREQUENCY, STEP, covariance, deviation, ideal, mean};

const LOAD: Load = Load::source(300.0);

#[test]
fn skew_is_the_same_as_so_much_more_beta() {
    let [d, s, beta] = FORWARD;
    for skew in [-150e-9, 150e-9] {
        let skewed = Bench::settled(&ideal().with_skew(skew), LOAD, FORWARD).run(1)[0];
        let beta = beta + TAU * FREQUENCY * skew;
        let shifted = Bench::settled(&ideal(), LOAD, [d, s, beta]).run(1)[0];
        assert_relative_eq!(skewed.i_out, shifted.i_out, max_relative = 1e-3);
        assert_abs_diff_eq!(
            skewed.sigma.unwrap() + skewed.delta.unwrap(),
            beta,
            epsilon = 1e-3
        );
    }
}

#[test]
fn jitter_spreads_each_capture_about_the_truth() {
    const JITTER: f64 = 20e-9;
    const STEPS: usize = 5000;
    let bench = Bench::settled(&ideal().with_jitter(JITTER), LOAD, FORWARD);
    let truth = bench.run(1)[0];
    let tick = 1.0 / bench.simulator.timer().spec().tick_hz() as f64;
    let (mut crossings, mut edges) = (Vec::new(), Vec::new());
    for _ in 0..STEPS {
        bench.run(1);
        let capture = bench.simulator.capture().capture().unwrap().unwrap();
        crossings.push(f64::from(capture.crossing()) * tick / JITTER);
        edges.push(f64::from(capture.secondary_edge().unwrap()) * tick / JITTER);
    }
    let chance = 4.0 / (STEPS as f64).sqrt();
    for (times, angle) in [(&crossings, truth.sigma.unwrap()), (&edges, FORWARD[2])] {
        let expected = angle / (TAU * FREQUENCY) / JITTER;
        assert_abs_diff_eq!(mean(times.iter().copied()), expected, epsilon = chance);
        assert_abs_diff_eq!(deviation(times), 1.0, epsilon = chance);
    }
    assert_abs_diff_eq!(covariance(&crossings, &edges), 0.0, epsilon = chance);
}

#[test]
fn a_frame_is_taken_at_the_first_boundary_after_its_delay() {
    // The boundaries drift through the step, so a frame is in time in a known share of the steps.
    const FREQUENCIES: [f64; 2] = [101.3e3, 101.9e3];
    for delay in [0.0, 0.5, 0.7, 0.9, 1.0].map(|share| share * STEP) {
        let mut bench = Bench::settled(&ideal().with_frame_delay(delay), LOAD, FORWARD);
        let in_time = mean((0..2000).map(|turn| {
            let frequency = FREQUENCIES[turn % 2];
            let samples = bench.drive(FORWARD, frequency, 2);
            let taken = |step: usize| (samples[step].frequency.unwrap() - frequency).abs() < 50.0;
            assert!(taken(1));
            f64::from(taken(0))
        }));
        let expected = ((STEP - delay) * mean(FREQUENCIES)).min(1.0);
        assert_abs_diff_eq!(in_time, expected, epsilon = 0.02);
    }
}
