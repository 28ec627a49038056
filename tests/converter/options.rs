//! Other modulations, sensors, plants and tanks than the reference's.

use std::f64::consts::{PI, TAU};

use dbsrc::hal::TimerSpec;
use dbsrc::sim::{Load, Plant, reference_converter};
use dbsrc::{Board, Config, Controller, Law, Model, Modulation, Number, References, Series};

use crate::bench::Bench;
use crate::boards::{mismatched, reference, sensed, unlike_converters};
use crate::trace::{Trace, largest};

crate::for_each_law!(
    series_compensation,
    fully_driven_primary,
    without_a_crossing_sensor,
    delays_are_taken_out,
    dead_time_and_a_slow_coarse_timer,
    other_tanks_need_no_tuning,
    references_change_while_running,
);

/// The reference converter's dead time at its highest frequency, and the least δ, in radians.
const SWING: f64 = TAU * 165e3 * 50e-9 + 0.005;

/// Visits low and full power, both ways, in buck, near G = 1 and in boost. Checks the current of
/// each steady state, and passes it on with its setpoint.
fn tour<N: Number, M: Law>(
    config: &Config,
    plant: &Plant,
    dwell: f64,
    mut check: impl FnMut(&Trace, f64),
) {
    for share in [0.6, 0.78, 0.8, 1.0] {
        let v_out = share * config.max_output_voltage();
        let bench = Bench::new(config, plant, Load::source(v_out));
        let mut controller = bench.started::<N, M>(config, 0.0);
        for current in [0.04, 0.4, 1.0, -1.0, -0.04].map(|share| share * config.rated_current()) {
            controller.set_current(N::from_f64(current)).unwrap();
            bench.run(&mut controller, dwell);
            let steady = bench.run(&mut controller, dwell / 5.0);
            let error = steady.mean_current() / current - 1.0;
            assert!(
                error.abs() < 0.01 && steady.modes().len() == 1,
                "{v_out} V, {current} A: {error}, {:?}, {:?}",
                steady.modes(),
                steady.last()
            );
            check(&steady, current);
        }
    }
}

fn aligned(config: &Config, radians: f64) -> impl Fn(&Trace, f64) {
    move |trace, current| {
        let error = trace.angle_error(config.sigma(), config.delta(), current < 0.0);
        assert!(
            error < radians,
            "{current} A: {error} rad, {:?}",
            trace.last()
        );
    }
}

fn series_compensation<N: Number, M: Model>() {
    let config = reference();
    let plant = mismatched(&config);
    tour::<N, Series<M>>(&config, &plant, 0.03, aligned(&config, 0.01));

    let fully_driven = reference_converter()
        .modulation(Modulation::FullyDriven)
        .build()
        .unwrap();
    let bench = Bench::new(&config, &plant, Load::open());
    let error = Controller::<N, _, Series<M>>::new(&fully_driven, bench.simulator.board()).err();
    assert_eq!(
        error.unwrap().to_string(),
        "modulation must be PulseWidth for the series compensation"
    );
}

fn fully_driven_primary<N: Number, M: Model>() {
    let config = reference_converter()
        .modulation(Modulation::FullyDriven)
        .build()
        .unwrap();
    tour::<N, M>(&config, &mismatched(&config), 0.03, |trace, current| {
        for row in &trace.rows {
            assert!((row.d - PI).abs() < 1e-4);
            let (sigma, delta) = (row.plant.sigma.unwrap(), row.plant.delta.unwrap());
            assert!(
                current < 0.0 || sigma > 0.09 && delta.abs() < 0.01,
                "{row:?}"
            );
        }
    });
}

#[test]
fn the_first_harmonic_plant() {
    let config = reference();
    let plant = Plant::new(&config)
        .with_first_harmonic()
        .with_paper_mismatch();
    tour::<f32, dbsrc::FirstHarmonic>(&config, &plant, 0.02, aligned(&config, 0.01));
}

#[test]
fn a_board_with_one_comparator_holds_sigma_but_cannot_see_an_offset_of_beta() {
    let config = reference_converter().delta(0.15).build().unwrap();
    // The nodes' swings delay the secondary too, by less than a dead time.
    let ideal = Plant::new(&config).with_paper_mismatch();
    for (plant, radians) in [(ideal, 0.01), (mismatched(&config), SWING)] {
        let plant = plant.without_secondary_edge();
        tour::<f32, dbsrc::FirstHarmonic>(&config, &plant, 0.03, |trace, current| {
            assert!(trace.angle_error(0.1, 0.15 - 0.1 * current.signum(), current < 0.0) < radians);
        });
    }
}

fn without_a_crossing_sensor<N: Number, M: Model>() {
    let config = reference();
    let (mut worst, mut hard) = (0.0_f64, 0);
    for v_out in (24..=40).map(|v| 10.0 * f64::from(v)) {
        let bench = Bench::new(
            &config,
            &sensed(&config).with_inductance_error(0.05),
            Load::source(v_out),
        );
        let mut controller =
            Controller::<N, _, M>::new(&config, Board::new(bench.simulator.timer())).unwrap();
        controller.start().unwrap();
        for current in [0.5, 2.0, 5.0, 10.0, 25.0] {
            controller.set_current(N::from_f64(current)).unwrap();
            bench.run(&mut controller, 0.015);
            let steady = bench.run(&mut controller, 0.002);
            assert!(
                steady.current_error(current) <= (0.01 * current).max(0.02),
                "{v_out} V, {current} A"
            );
            worst = worst.max(steady.angle_error(0.1, 0.0, false));
            hard += usize::from(
                steady.last().plant.sigma.unwrap() < 0.0
                    || steady.last().plant.delta.unwrap() < -0.01,
            );
        }
        assert!(controller.status().is_open_loop());
    }
    assert!(worst < 0.15);
    println!("angles within {worst:.3} rad, {hard} of 85 points switch hard");
}

fn delays_are_taken_out<N: Number, M: Model>() {
    let builder = reference_converter()
        .primary_gate_delay(80e-9)
        .secondary_gate_delay(210e-9);
    // With less δ leg C bounces in reverse, and has no one edge to judge.
    let config = builder
        .delta(0.15)
        .crossing_delay(150e-9)
        .secondary_edge_delay(40e-9)
        .build()
        .unwrap();
    for (plant, radians) in [
        (sensed(&config), 0.01),
        (Plant::plain_board(&config), SWING),
        (Plant::new(&config).without_secondary_edge(), 0.01),
    ] {
        tour::<N, M>(&config, &plant, 0.03, aligned(&config, radians));
    }
}

/// As on an RP2040: 8 ns ticks, 20 kHz, and diodes that conduct for 150 ns.
fn dead_time_and_a_slow_coarse_timer<N: Number, M: Model>() {
    let config = reference_converter()
        .dead_time(150e-9)
        .sigma(0.25)
        .delta(0.2)
        .step_rate(20e3)
        .build()
        .unwrap();
    let plant = mismatched(&config)
        .with_dead_time()
        .with_timer(TimerSpec::new(125_000_000));
    tour::<N, M>(&config, &plant, 0.04, aligned(&config, 0.08));
}

fn other_tanks_need_no_tuning<N: Number, M: Model>() {
    for builder in unlike_converters() {
        let config = builder.build().unwrap();
        let (f0, rate) = (config.tank().resonant_frequency(), config.step_rate());
        let dwell = f64::max(2500.0 / f0, 600.0 / rate).max(0.02);
        tour::<N, M>(&config, &mismatched(&config), dwell, aligned(&config, 0.02));
    }
}

fn references_change_while_running<N: Number, M: Model>() {
    let config = reference();
    for v_out in [240.0, 320.0, 400.0] {
        let bench = Bench::new(&config, &mismatched(&config), Load::source(v_out));
        let mut controller = bench.started::<N, M>(&config, 20.0);
        let before = bench.run(&mut controller, 0.02).last().plant.i_tank_peak;
        let peak = largest((1..=6).map(|part| {
            let change = 0.05 * f64::from(part);
            controller.set_references(References::new(0.1 + change, change / 2.0).unwrap());
            bench.run(&mut controller, 0.003).peak()
        }));
        bench.run(&mut controller, 0.015);
        let steady = bench.run(&mut controller, 0.002);
        assert!(steady.angle_error(0.4, 0.15, false) < 0.01 && steady.current_error(20.0) < 0.2);
        assert!(peak < 1.6 * before, "{v_out} V: {peak} A after {before} A");
    }
}

/// With 100 ns of unknown delay, no pulse width puts the idle crossing where the loop wants it.
#[test]
fn a_long_idle_winds_up_no_trim() {
    let config = reference();
    let width_after = |idle: f64| {
        let bench = Bench::new(
            &config,
            &sensed(&config).with_crossing_delay(100e-9),
            Load::source(300.0),
        );
        let mut controller = bench.started::<f32, dbsrc::FirstHarmonic>(&config, 0.0);
        bench.run(&mut controller, idle);
        controller.set_current(1.0).unwrap();
        bench.run(&mut controller, 0.001).last().d
    };
    approx::assert_abs_diff_eq!(width_after(0.3), width_after(0.003), epsilon = 0.02);
}

/// At 1.3 times resonance the hump between full and low power is well above the rated current.
#[test]
fn a_narrow_band_of_frequencies_works_or_is_refused() {
    let builder = Config::builder()
        .inductance(69e-6)
        .capacitance(36.8e-9)
        .turns_ratio(1.2)
        .input_voltage(400.0);
    let builder = builder
        .max_output_voltage(420.0)
        .rated_current(7.5)
        .max_frequency(130e3)
        .dead_time(50e-9)
        .step_rate(50e3);
    let config = builder.clone().build().unwrap();
    tour::<f32, dbsrc::FirstHarmonic>(&config, &sensed(&config), 0.03, aligned(&config, 0.02));

    let strict = builder.output_over_current(10.0).build().unwrap();
    let bench = Bench::new(&strict, &sensed(&strict), Load::open());
    let error = Controller::<f32, _>::new(&strict, bench.simulator.board()).unwrap_err();
    assert_eq!(error.parameter(), "output_over_current");
}

#[test]
fn the_default_references_outlast_the_dead_time() {
    let config = Config::builder()
        .inductance(80e-6)
        .capacitance(47e-9)
        .turns_ratio(1.875)
        .input_voltage(600.0);
    let config = config
        .max_output_voltage(400.0)
        .rated_current(25.0)
        .max_frequency(165e3)
        .dead_time(200e-9)
        .step_rate(50e3)
        .build()
        .unwrap();
    tour::<f32, dbsrc::FirstHarmonic>(
        &config,
        &sensed(&config).with_dead_time(),
        0.03,
        aligned(&config, 0.01),
    );
}

#[test]
fn a_step_may_be_faster_than_the_longest_period_but_not_by_much() {
    let builder = reference_converter().max_frequency(300e3);
    assert_eq!(
        builder
            .clone()
            .step_rate(300e3)
            .build()
            .unwrap_err()
            .parameter(),
        "step_rate"
    );
    let config = builder.step_rate(165e3).build().unwrap();
    tour::<f32, dbsrc::FirstHarmonic>(&config, &sensed(&config), 0.03, |trace, _| {
        assert_eq!(trace.last().fault, None)
    });
}
