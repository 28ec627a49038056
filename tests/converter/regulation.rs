//! Steady states and steps on the reference converter, with default gains.

use dbsrc::sim::Load;
use dbsrc::{Model, Number, State};

use crate::bench::Bench;
use crate::boards::{both_plants, mismatched, reference};
use crate::trace::largest;

crate::for_each_law!(
    every_setpoint_settles,
    steps_are_quick_and_clean,
    reversal_needs_no_stop,
    a_slow_sweep_never_hops
);

/// Every 20 V, and every 2 V through G = 1.
fn voltages() -> impl Iterator<Item = f64> {
    (240..=400)
        .filter(|v| v % 20 == 0 || (306..=326).contains(v) && v % 2 == 0)
        .map(f64::from)
}

/// Upwards and downwards, so that each is reached from both sides. Low power begins between
/// 1.5 and 9 A, where they lie 12 % apart.
fn currents() -> Vec<f64> {
    let border = (0..17).map(|i| 1.5 * 1.12_f64.powi(i));
    let up: Vec<f64> = [0.5, 1.0]
        .into_iter()
        .chain(border)
        .chain([12.0, 18.0, 25.0])
        .collect();
    up.iter().chain(up.iter().rev().skip(1)).copied().collect()
}

fn every_setpoint_settles<N: Number, M: Model>() {
    let config = reference();
    let (mut count, mut worst) = (0, [0.0_f64; 2]);
    for (v_out, sign) in voltages()
        .map(|v| (v, 1.0))
        .chain([240.0, 310.0, 318.0, 322.0, 400.0].map(|v| (v, -1.0)))
    {
        let bench = Bench::new(&config, &mismatched(&config), Load::source(v_out));
        let mut controller = bench.started::<N, M>(&config, 0.0);
        for current in currents().into_iter().map(|current| sign * current) {
            controller.set_current(N::from_f64(current)).unwrap();
            let approach = bench.run(&mut controller, 0.02);
            let steady = bench.run(&mut controller, 0.005);
            let errors = [
                steady.current_error(current) / (0.01 * current.abs()).max(0.02),
                steady.angle_error(0.1, 0.0, sign < 0.0),
            ];
            let place = format!(
                "{v_out} V, {current} A: {errors:?}, {:?}, {:?}",
                approach.modes(),
                steady.last()
            );
            assert!(errors[0] <= 1.0 && errors[1] <= 0.01, "{place}");
            assert!(
                steady.modes().len() == 1 && approach.modes().len() <= 3,
                "{place}"
            );
            (count, worst) = (
                count + 1,
                [worst[0].max(errors[0]), worst[1].max(errors[1])],
            );
        }
    }
    println!(
        "{count} setpoints: {:.0} % of the allowed current error, {:.4} rad",
        100.0 * worst[0],
        worst[1]
    );
}

fn steps_are_quick_and_clean<N: Number, M: Model>() {
    let config = reference();
    let mut worst = [0.0_f64; 3];
    for (plant, v_out) in both_plants(&config)
        .iter()
        .flat_map(|plant| voltages().map(move |v| (plant, v)))
    {
        let bench = Bench::new(&config, plant, Load::source(v_out));
        let mut controller = bench.started::<N, M>(&config, 10.0);
        bench.run(&mut controller, 0.02);
        let [up, down] = [25.0, 10.0].map(|current| {
            controller.set_current(N::from_f64(current)).unwrap();
            bench.run(&mut controller, 0.015)
        });
        let measured = [
            up.settling_time(25.0).max(down.settling_time(10.0)),
            largest(
                up.currents()
                    .map(|i| i - 25.0)
                    .chain(down.currents().map(|i| 10.0 - i)),
            ) / 15.0,
            up.peak().max(down.peak()) / up.last().plant.i_tank_peak,
        ];
        assert!(
            measured[0] <= 5e-3 && measured[1] < 0.1 && measured[2] <= 1.15,
            "{v_out} V: {measured:?}"
        );
        worst = [0, 1, 2].map(|i| worst[i].max(measured[i]));
    }
    println!(
        "settles in {:.1} ms, overshoot {:.1} %, peak × {:.2}",
        1e3 * worst[0],
        100.0 * worst[1],
        worst[2]
    );
}

fn reversal_needs_no_stop<N: Number, M: Model>() {
    let config = reference();
    let mut worst = [0.0_f64; 2];
    for (plant, v_out) in both_plants(&config)
        .iter()
        .flat_map(|plant| voltages().map(move |v| (plant, v)))
    {
        let bench = Bench::new(&config, plant, Load::source(v_out));
        let mut controller = bench.started::<N, M>(&config, 25.0);
        let steady_peak = bench.run(&mut controller, 0.025).last().plant.i_tank_peak;
        for current in [-25.0, 25.0] {
            controller.set_current(N::from_f64(current)).unwrap();
            let trace = bench.run(&mut controller, 0.02);
            assert!(
                trace
                    .rows
                    .iter()
                    .all(|row| row.state == State::Running && row.plant.frequency.is_some())
            );
            let measured = [trace.settling_time(current), trace.peak() / steady_peak];
            assert!(
                measured[0] < 15e-3 && measured[1] <= 1.15,
                "{v_out} V to {current} A: {measured:?}"
            );
            worst = [0, 1].map(|i| worst[i].max(measured[i]));
        }
    }
    println!(
        "reverses in {:.1} ms, peak × {:.2}",
        1e3 * worst[0],
        worst[1]
    );
}

/// The setpoint creeps through the low-power border and back, in steps of 0.2 %.
fn a_slow_sweep_never_hops<N: Number, M: Model>() {
    let config = reference();
    for v_out in [240.0, 300.0, 312.0, 318.0, 324.0, 400.0] {
        let bench = Bench::new(&config, &mismatched(&config), Load::source(v_out));
        let mut controller = bench.started::<N, M>(&config, 12.0);
        bench.run(&mut controller, 0.02);
        let (mut low_power, mut excess) = (vec![], vec![]);
        for step in (0..1200).chain((0..1200).rev()) {
            let current = 12.0 * 0.998_f64.powi(step);
            controller.set_current(N::from_f64(current)).unwrap();
            let trace = bench.run(&mut controller, 1e-4);
            low_power.extend(trace.modes().iter().map(|mode| mode.is_low_power()));
            excess.extend(trace.rows.iter().map(|row| row.plant.i_out - current));
        }
        let pulse = excess.iter().filter(|&&amperes| amperes > 1.0);
        let (steps, peak) = (pulse.count(), largest(excess));
        assert!(
            steps <= 30 && peak < 10.0,
            "{v_out} V: {peak} A too much, for {steps} steps"
        );
        println!("{v_out} V: both crossings give up to {peak:.1} A too much, {steps} steps in all");
        low_power.dedup();
        assert_eq!(low_power, [false, true, false], "{v_out} V");
    }
}
