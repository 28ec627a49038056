//! The voltage limit, reversal, start, stop and the bound on the rate, during bursts.

use dbsrc::LightLoad::Burst;
use dbsrc::sim::{Channel, Load};
use dbsrc::{Limit, Model, Number, State};

use super::{NEW_LAWS, Setup};
use crate::bench::Bench;
use crate::trace::{Trace, largest};

crate::for_each_law!(
    the_voltage_limit_holds,
    start_reversal_and_stop_write_the_enable_pin_twice,
    the_rate_can_be_bounded,
);
crate::for_each_back_end!(with_no_load_the_gates_stay_off, bursts_merge_with_no_bump);

fn the_voltage_limit_holds<N: Number, M: Model>() {
    let (mut worst_mean, mut worst_ripple) = (0.0_f64, 0.0_f64);
    for (setup, limit) in Setup::readme().into_iter().zip([240.0, 320.0, 400.0]) {
        for law in NEW_LAWS {
            for (farads, amperes) in [
                (500e-6, 0.5),
                (500e-6, 2.0),
                (500e-6, 5.0),
                (500e-6, 8.0),
                (100e-6, 0.5),
                (100e-6, 4.0),
            ] {
                let (config, plant) = (
                    setup.config(law),
                    setup.plant.clone().with_output_capacitance(farads),
                );
                let bench = Bench::new(&config, &plant, Load::resistor(limit / amperes));
                let mut controller = bench.started::<N, M>(&config, 25.0);
                controller.set_voltage_limit(N::from_f64(limit)).unwrap();
                bench.run(&mut controller, 0.07);
                let steady = bench.run(&mut controller, 0.03);
                let mean = (steady.mean(|plant| plant.v_out) / limit - 1.0).abs();
                let ripple = steady.highest_voltage()
                    + largest(steady.rows.iter().map(|row| -row.plant.v_out));
                let place = format!(
                    "{}, {law:?}, {farads} F, {amperes} A: {mean}, {ripple} V",
                    setup.name()
                );
                assert_eq!(steady.limits(), [Some(Limit::Voltage)], "{place}");
                if farads == 500e-6 {
                    assert!(mean <= 0.005 && ripple < 4.0, "{place}");
                    (worst_mean, worst_ripple) = (worst_mean.max(mean), worst_ripple.max(ripple));
                } else {
                    // The shortest burst alone lifts 100 µF by 6 V.
                    assert!(mean <= 0.01 && ripple < 14.0, "{place}");
                }
            }
        }
    }
    println!(
        "on 500 µF the mean is within {:.2} % and the ripple {worst_ripple:.1} V",
        100.0 * worst_mean
    );
}

/// An output that stopped just short of its limit may get one last burst, of this many steps.
const LONGEST_TOP_UP: usize = 20;

fn with_no_load_the_gates_stay_off<N: Number, M: Model>() {
    for setup in Setup::readme() {
        for offset in [-0.5, 0.0, 0.5] {
            let config = setup.config(Burst);
            let plant = setup
                .plant
                .clone()
                .with_offset(Channel::OutputCurrent, offset)
                .with_output_capacitance(500e-6);
            // No setpoint on a battery, and an open output at its limit.
            for (load, amperes) in [(Load::source(320.0), 0.0), (Load::open(), 10.0)] {
                let bench = Bench::new(&config, &plant, load);
                let mut controller = bench.started::<N, M>(&config, amperes);
                controller.set_voltage_limit(N::from_f64(400.0)).unwrap();
                let rise = bench.run(&mut controller, 0.06);
                let idle = bench.run(&mut controller, 0.2);
                let (highest, switching) = (
                    rise.highest_voltage().max(idle.highest_voltage()),
                    idle.rows
                        .iter()
                        .filter_map(|row| row.plant.frequency)
                        .count(),
                );
                assert!(
                    highest < 403.0
                        && switching <= usize::from(amperes > 0.0) * LONGEST_TOP_UP
                        && idle.last().state == State::Running,
                    "{}, {offset} A off, {amperes} A: {highest} V, {:?}",
                    setup.name(),
                    idle.last()
                );
            }
        }
    }
}

/// On these boards, in amperes.
const LARGEST_BORDER: f64 = 10.5;

fn start_reversal_and_stop_write_the_enable_pin_twice<N: Number, M: Model>() {
    for (setup, gain) in Setup::readme().into_iter().zip([1.25, 0.75, 1.0]) {
        let config = setup.config(Burst);
        // Each delay stops in another stage of a burst.
        for delay in (0..40).step_by(3) {
            let bench = setup.on_a_battery(&config, gain);
            let mut controller = bench.started::<N, M>(&config, 2.0);
            let writes = bench.enable_writes.get();
            for amperes in [2.0, -2.0, 3.0] {
                controller.set_current(N::from_f64(amperes)).unwrap();
                let change = bench.run(&mut controller, 0.007 + 2e-5 * f64::from(delay));
                let steady = bench.run(&mut controller, 0.01);
                let place = format!("{}, {amperes} A, {delay}", setup.name());
                assert!(
                    change.highest_current() < 1.1 * LARGEST_BORDER && change.peak() < 20.0,
                    "{place}: {} A, {} A",
                    change.highest_current(),
                    change.peak()
                );
                // The mean over 10 ms may be off by one burst.
                assert!(
                    steady.starts().len() > 5 && (steady.mean_current() - amperes).abs() < 0.2,
                    "{place}"
                );
            }
            controller.stop();
            let stop = bench.run(&mut controller, 0.001);
            assert_eq!(
                (stop.last().state, stop.last().plant.i_tank_peak),
                (State::Off, 0.0)
            );
            assert_eq!(
                (
                    bench.enable_writes.get() - writes,
                    bench.gates_enabled.get()
                ),
                (2, false)
            );
        }
    }
}

fn the_rate_can_be_bounded<N: Number, M: Model>() {
    let [_, setup, _] = Setup::readme();
    for (hertz, amperes) in [(1000.0, 3.0), (200.0, 2.0), (200.0, -4.0), (200.0, 0.5)] {
        let setup = Setup {
            builder: setup.builder.clone().max_burst_rate(hertz),
            ..setup.clone()
        };
        let trace = setup.steady::<N, M>(Burst, 0.8, amperes, 0.15);
        let starts = trace.starts();
        assert!(
            starts
                .windows(2)
                .all(|pair| (pair[1] - pair[0]) as f64 >= 50e3 / hertz),
            "{starts:?}"
        );
        let trace = Trace {
            rows: trace.rows[starts[2]..starts[starts.len() - 1]].to_vec(),
            ..trace
        };
        let error = trace.mean_current() / amperes - 1.0;
        assert!(error.abs() < 0.02, "{hertz} Hz, {amperes} A: {error}");
    }
}

/// In a slow sweep the charge never strays further from the setpoint's than within one burst.
fn bursts_merge_with_no_bump<N: Number, M: Model>() {
    for setup in Setup::readme() {
        let mut worst = [0.0_f64; 2];
        for gain in [0.75, 1.0, 1.25] {
            let rows = setup.sweep::<N, M>(Burst, gain);
            let strayed = |rows: &[[f64; 2]]| {
                rows.iter().map(|[set, got]| got - set).sum::<f64>().abs() / 50e3
            };
            let volts =
                largest([10, 25, 50].map(|steps| largest(rows.windows(steps).map(strayed))))
                    / 500e-6;
            // Beyond twice the lossless border no board bursts.
            let continuous = rows
                .iter()
                .filter(|[set, _]| set.abs() > 2.0 * setup.border(gain));
            let error = largest(continuous.map(|[set, got]| (got - set).abs())) / 25.0;
            worst = [worst[0].max(volts), worst[1].max(error)];
        }
        println!(
            "{}: {:.1} V on 500 µF, then within {:.1} %",
            setup.name(),
            worst[0],
            100.0 * worst[1]
        );
        assert!(worst[0] < 4.0 && worst[1] < 0.02, "{}", setup.name());
    }
}
