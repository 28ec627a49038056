//! Steady states on a rippling input, where the borders between the modes move.
//!
//! `SWEEP_DENSITY` multiplies the gains and the currents of the sweep.

use dbsrc::sim::{Load, Plant};
use dbsrc::{Config, Feedforward, Model, Number};

use crate::bench::Bench;
use crate::boards::{readme, reference, rippling, unlike_converters};
use crate::trace::Trace;

crate::for_each_law!(
    a_border_that_moves_changes_no_mode,
    the_pulse_of_a_glide_starts_no_cycle,
    reverse_power_rides_through_unity_gain
);
crate::for_each_back_end!(
    sweep_the_readmes_converter,
    sweep_the_reference_converter,
    sweep_unlike_converters
);

/// Two periods of ripple, after a start to `from` and a step to `current`.
fn steady_state<N: Number, M: Model>(
    config: &Config,
    plant: &Plant,
    v_out: f64,
    [from, current]: [f64; 2],
    hertz: f64,
) -> Trace {
    let (bench, tau) = (
        Bench::new(config, plant, Load::source(v_out)),
        1.0 / config.current_gain(),
    );
    let mut controller = bench.started::<N, M>(config, from);
    bench.run(&mut controller, 14.0 * tau);
    controller.set_current(N::from_f64(current)).unwrap();
    bench.run(&mut controller, 0.015 + 14.0 * tau);
    bench.run(&mut controller, 2.0 / hertz)
}

/// Checks that there is one mode, no limit and the right mean. Returns the swing over the rating.
fn swing(config: &Config, trace: &Trace, current: f64, place: &str) -> f64 {
    let (rated, last) = (config.rated_current(), trace.last());
    assert_eq!((last.fault, last.limit), (None, None), "{place}");
    assert_eq!(trace.modes().len(), 1, "{place}: {:?}", trace.modes());
    let error = trace.mean_current() - current;
    assert!(
        error.abs() <= (0.01 * current.abs()).max(0.02 * rated.min(25.0) / 25.0),
        "{place}: off by {error} A"
    );
    let swing = trace.peak_to_peak(50e-6) / rated;
    assert!(swing <= 0.08, "{place}: swings by {swing} of rated");
    swing
}

fn a_border_that_moves_changes_no_mode<N: Number, M: Model>() {
    let config = readme().build().unwrap();
    for from in [0.0, 6.0, 25.0] {
        let trace = steady_state::<N, M>(
            &config,
            &rippling(&config, 100.0),
            310.0,
            [from, 6.0],
            100.0,
        );
        swing(&config, &trace, 6.0, &format!("from {from} A"));
    }
}

/// Through the battery's resistance the pulse raises the gain, and with it the border.
fn the_pulse_of_a_glide_starts_no_cycle<N: Number, M: Model>() {
    let config = reference();
    for ohms in [0.16, 1.0] {
        let plant = Plant::plain_board(&config).with_cable_resistance(ohms);
        for current in [2.0, 3.0, 3.5, 4.0, 4.5, 5.0] {
            let trace = steady_state::<N, M>(
                &config,
                &plant,
                318.0 - (ohms - 0.16) * current,
                [current; 2],
                100.0,
            );
            swing(&config, &trace, current, &format!("{ohms} Ω, {current} A"));
        }
    }
}

/// With δ* = 0 the current reverses within the secondary's dead time.
fn reverse_power_rides_through_unity_gain<N: Number, M: Model>() {
    let config = reference();
    let diodes_alone = Plant::new(&config).with_dead_time();
    let plain = Plant::plain_board(&config).with_secondary_edge();
    let mut worst = 0.0_f64;
    for plant in [
        diodes_alone.clone(),
        diodes_alone.with_cable_resistance(0.16),
        plain,
    ] {
        let plant = plant.with_paper_mismatch().with_input_ripple(5.0, 100.0);
        for v_out in [316.0, 319.0, 322.0, 325.0] {
            let trace = steady_state::<N, M>(&config, &plant, v_out, [-25.0; 2], 100.0);
            worst = worst.max(swing(&config, &trace, -25.0, &format!("{v_out} V")));
        }
    }
    println!("−25 A swings by {:.2} A", 25.0 * worst);
}

/// The current at which the paper's law enters low power.
fn border_current(config: &Config, v_out: f64) -> f64 {
    let feedforward = Feedforward::<f64>::new(config).unwrap();
    let currents = (1..=200).map(|share| config.rated_current() * f64::from(share) / 200.0);
    let is_low = |&current: &f64| {
        feedforward
            .solve(config.input_voltage(), v_out, current)
            .unwrap()
            .mode()
            .is_low_power()
    };
    currents.take_while(is_low).last().unwrap()
}

/// `count` values from `low` to `high`, in a constant ratio.
fn spaced(low: f64, high: f64, count: u32) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |index| low * (high / low).powf(f64::from(index) / f64::from(count - 1)))
}

/// Around G = 1 and the low-power border, in both directions, from above and from below.
fn sweep<N: Number, M: Model>(config: &Config, gains: u32, currents: u32) {
    let density = std::env::var("SWEEP_DENSITY").map_or(1, |density| density.parse().unwrap());
    let (rated, unity) = (
        config.rated_current(),
        config.input_voltage() / config.tank().turns_ratio(),
    );
    let (mut points, mut worst) = (0, 0.0_f64);
    for gain in spaced(0.93, 1.05, gains * density).chain([0.75, 1.22]) {
        let (v_out, border) = (gain * unity, border_current(config, gain * unity));
        let near_border = spaced(0.9 * border, 2.2 * border, currents * density)
            .filter(|&current| current < rated);
        for magnitude in near_border.chain([0.02 * rated, rated]) {
            for current in [magnitude, -magnitude] {
                let hertz = [100.0, 120.0][points / 2 % 2];
                let from = [0.0, rated.copysign(current)][points / 4 % 2];
                let plant = rippling(config, hertz).with_seed(points as u64);
                let trace = steady_state::<N, M>(config, &plant, v_out, [from, current], hertz);
                let place = format!(
                    "{} V in, G = {gain:.3}, {from} to {current:.3} A",
                    config.input_voltage()
                );
                (points, worst) = (
                    points + 1,
                    worst.max(swing(config, &trace, current, &place)),
                );
            }
        }
    }
    println!(
        "{} V in, {points} points: within {:.1} % of rated",
        config.input_voltage(),
        100.0 * worst
    );
}

fn sweep_the_readmes_converter<N: Number, M: Model>() {
    sweep::<N, M>(&readme().build().unwrap(), 7, 6);
}

fn sweep_the_reference_converter<N: Number, M: Model>() {
    sweep::<N, M>(&reference(), 7, 6);
}

fn sweep_unlike_converters<N: Number, M: Model>() {
    for builder in unlike_converters() {
        sweep::<N, M>(&builder.build().unwrap(), 3, 3);
    }
}
