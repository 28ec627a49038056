//! Faults on the running converter. Each ends regulating, or latched with its cause.

mod voltage_sensors;

use dbsrc::hal::Capture;
use dbsrc::sim::{Load, reference_converter};
use dbsrc::{Config, CrossingLoss, Fault, LightLoad, Limit, Model, Number, State};
use fastrand::Rng;

use crate::bench::Bench;
use crate::boards::{LAWS, mismatched, sensed};
use crate::trace::largest;

crate::for_each_law!(
    every_fault_is_met,
    a_long_saturation_winds_nothing_up,
    lost_crossings_can_fall_back,
    a_tank_below_resonance_trips,
    a_dead_current_sensor_trips_in_three_checks
);

crate::for_each_back_end!(every_fault_is_met_at_light_load);

/// The ticks of a period at 100 kHz, near enough to all three operating points.
const PERIOD: i32 = 26_000;

struct Case {
    name: &'static str,
    current: f64,
    inject: fn(&Bench),
    /// The causes that are true of this fault. `None` means that it may ride through.
    outcomes: &'static [Option<Fault>],
}

fn input(bench: &Bench, volts: f64) {
    bench.simulator.set_input_voltage(volts).unwrap();
}

/// Moves the input over a millisecond, as a DC link does.
fn ramp_input(bench: &Bench, volts: f64) {
    bench
        .input_ramp
        .set(Some((volts, (volts - 600.0).abs() / 1e-3)));
}

fn stick_current(bench: &Bench, amperes: f64) {
    bench.tamper_with_sensors(move |[v_in, v_out, _, peak]| [v_in, v_out, amperes, peak]);
}

/// Replaces a share of the crossings.
fn disturb(bench: &Bench, share: f64, change: fn(&mut Rng, i32) -> i32) {
    let mut rng = Rng::with_seed(7);
    bench.tamper_with_captures(move |capture| {
        capture.map(|capture| {
            let crossing = if rng.f64() < share {
                change(&mut rng, capture.crossing())
            } else {
                capture.crossing()
            };
            let changed = Capture::new(crossing);
            capture
                .secondary_edge()
                .map_or(changed, |edge| changed.with_secondary_edge(edge))
        })
    });
}

fn cases() -> Vec<Case> {
    use Fault::*;
    let case = |name, current, outcomes, inject| Case {
        name,
        current,
        inject,
        outcomes,
    };
    vec![
        case(
            "output short, 10 mΩ",
            25.0,
            &[Some(TankOverCurrent), Some(OutputOverCurrent)],
            |bench| {
                bench.simulator.set_load(Load::resistor(0.01)).unwrap();
            },
        ),
        case(
            "battery disconnected",
            25.0,
            &[Some(OutputOverVoltage)],
            |bench| {
                bench.simulator.set_load(Load::open()).unwrap();
            },
        ),
        case(
            "battery disconnected in reverse",
            -25.0,
            &[Some(OutputUnderVoltage)],
            |bench| {
                bench.simulator.set_load(Load::open()).unwrap();
            },
        ),
        case("input sags to 500 V in 1 ms", 25.0, &[None], |bench| {
            ramp_input(bench, 500.0)
        }),
        case("input surges to 700 V in 1 ms", 25.0, &[None], |bench| {
            ramp_input(bench, 700.0)
        }),
        case(
            "input sags to 400 V in 1 ms",
            25.0,
            &[Some(InputUnderVoltage)],
            |bench| ramp_input(bench, 400.0),
        ),
        case(
            "input surges to 800 V in 1 ms",
            25.0,
            &[Some(InputOverVoltage)],
            |bench| ramp_input(bench, 800.0),
        ),
        case(
            "input jumps to 400 V",
            25.0,
            &[Some(InputUnderVoltage), Some(TankOverCurrent)],
            |bench| input(bench, 400.0),
        ),
        case(
            "input jumps to 800 V",
            25.0,
            &[Some(InputOverVoltage), Some(TankOverCurrent)],
            |bench| input(bench, 800.0),
        ),
        case("crossing lost", 25.0, &[Some(CrossingLost)], |bench| {
            bench.tamper_with_captures(|_| None)
        }),
        case(
            "crossing frozen 0.05 rad late",
            25.0,
            &[Some(CrossingStale)],
            |bench| disturb(bench, 1.0, |_, _| 650),
        ),
        case("crossing jitters by ± 40 ns", 25.0, &[None], |bench| {
            disturb(bench, 1.0, |rng, ticks| ticks + rng.i32(-100..=100))
        }),
        case("a fifth of crossings random", 25.0, &[None], |bench| {
            disturb(bench, 0.2, |rng, _| rng.i32(0..PERIOD))
        }),
        case(
            "all crossings random",
            25.0,
            &[Some(CrossingImplausible)],
            |bench| disturb(bench, 1.0, |rng, _| rng.i32(0..PERIOD)),
        ),
        case(
            "crossing doubled, either edge read",
            25.0,
            &[None],
            |bench| disturb(bench, 0.5, |_, ticks| ticks + PERIOD / 2),
        ),
        case(
            "crossing doubled, wrong edge read",
            25.0,
            &[Some(CrossingImplausible)],
            |bench| {
                disturb(bench, 1.0, |_, ticks| ticks + PERIOD / 2);
            },
        ),
        case(
            "secondary edge frozen 0.05 rad late",
            25.0,
            &[Some(SecondaryEdge)],
            |bench| {
                bench.tamper_with_captures(|capture| {
                    capture.map(|capture| capture.with_secondary_edge(650))
                });
            },
        ),
        case(
            "current sensor stuck at 0 A",
            25.0,
            &[Some(CurrentMismatch)],
            |bench| stick_current(bench, 0.0),
        ),
        case(
            "current sensor stuck at 24.5 A",
            25.0,
            &[Some(CurrentMismatch)],
            |bench| stick_current(bench, 24.5),
        ),
        case(
            "current sensor stuck at 30 A",
            25.0,
            &[Some(CurrentMismatch)],
            |bench| stick_current(bench, 30.0),
        ),
        case(
            "current sensor stuck at 0 A, 2 A set",
            2.0,
            &[Some(CurrentMismatch)],
            |bench| stick_current(bench, 0.0),
        ),
        case(
            "current sensor stuck at 22 A, with ± 1 A of noise",
            25.0,
            &[Some(CurrentMismatch)],
            |bench| {
                let mut rng = Rng::with_seed(3);
                bench.tamper_with_sensors(move |[v_in, v_out, _, peak]| {
                    [v_in, v_out, 21.0 + 2.0 * rng.f64(), peak]
                });
            },
        ),
        case(
            "current sensor reads half, 15 A set",
            15.0,
            &[Some(CurrentMismatch)],
            |bench| {
                bench.tamper_with_sensors(|[v_in, v_out, i_out, peak]| {
                    [v_in, v_out, i_out / 2.0, peak]
                });
            },
        ),
        case(
            "current sensor at full scale",
            25.0,
            &[Some(OutputOverCurrent)],
            |bench| stick_current(bench, 40.0),
        ),
        case(
            "current sensor at negative full scale",
            -25.0,
            &[Some(ReverseOverCurrent)],
            |bench| stick_current(bench, -40.0),
        ),
        case("external trip", 25.0, &[Some(External)], |bench| {
            bench.fault_line_low.set(true)
        }),
    ]
}

fn every_fault_is_met<N: Number, M: Model>() {
    for law in LAWS {
        for case in cases() {
            inject::<N, M>(law, &case, case.current);
        }
    }
}

/// The same faults at 2 A, within narrow pulses and bursts. What does no harm there may ride
/// through, but must be met when the load comes.
fn every_fault_is_met_at_light_load<N: Number, M: Model>() {
    for law in [LightLoad::Narrow, LightLoad::Burst] {
        // A sensor's gain shows only when it jumps by much, under any law.
        for case in cases()
            .iter()
            .filter(|case| !case.name.contains("reads half"))
        {
            inject::<N, M>(law, case, 2.0_f64.copysign(case.current));
        }
    }
}

/// Prints the outcomes at three voltages, the most steps until a trip, and the highest tank peak.
fn inject<N: Number, M: Model>(law: LightLoad, case: &Case, amperes: f64) {
    let config = reference_converter().light_load(law).build().unwrap();
    let (mut steps, mut peak, mut faults) = (0, 0.0_f64, vec![]);
    for v_out in [240.0, 320.0, 400.0] {
        let place = format!("{law:?}, {} at {v_out} V and {amperes} A", case.name);
        // The short is at the terminals.
        let plant = mismatched(&config).with_cable_resistance(0.0);
        let bench = Bench::new(&config, &plant, Load::source(v_out));
        let mut controller = bench.started::<N, M>(&config, amperes);
        bench.run(&mut controller, 0.02);
        (case.inject)(&bench);
        let trace = bench.run(&mut controller, 0.04);
        let mut fault = trace.last().fault;
        faults.push(fault);
        peak = peak.max(trace.peak());
        if let Some(step) = trace.rows.iter().position(|row| row.fault.is_some()) {
            assert!(!bench.gates_enabled.get());
            assert!(
                trace.rows[step..]
                    .iter()
                    .all(|row| row.state == State::Faulted && row.plant.frequency.is_none())
            );
            assert_eq!(
                trace.rows[step + 5].plant.i_tank_peak,
                0.0,
                "the tank must have run down"
            );
            steps = steps.max(step);
        } else {
            let light = amperes != case.current;
            let end = bench
                .run(&mut controller, if light { 0.02 } else { 0.005 })
                .whole_bursts();
            let error = end.mean_current() / amperes - 1.0;
            assert!(
                error.abs() < if light { 0.02 } else { 0.01 },
                "{place}: {error}"
            );
            if light && case.name.starts_with("output short") {
                continue;
            }
            controller.set_current(N::from_f64(case.current)).unwrap();
            fault = bench
                .run(&mut controller, if light { 0.02 } else { 1e-4 })
                .last()
                .fault;
        }
        // At the highest frequency half of `PERIOD` late is a quarter of a period early.
        let reads_early = amperes != case.current && case.name.ends_with("wrong edge read");
        assert!(
            case.outcomes.contains(&fault) || reads_early && fault == Some(Fault::BelowResonance),
            "{place}: {fault:?}"
        );
    }
    faults.dedup();
    println!(
        "| {law:?}, {amperes} A | {} | {faults:?} | {steps} | {peak:.0} A |",
        case.name
    );
}

fn a_long_saturation_winds_nothing_up<N: Number, M: Model>() {
    // Near G = 1 this floor holds the current to about half; at 500 V in it is no limit.
    let config = reference_converter().min_frequency(92e3).build().unwrap();
    for release_by_input in [true, false] {
        let bench = Bench::new(&config, &mismatched(&config), Load::source(320.0));
        let mut controller = bench.started::<N, M>(&config, 25.0);
        let held = bench.run(&mut controller, 0.5).last();
        assert_eq!(held.limit, Some(Limit::MinFrequency));
        assert!(held.plant.i_out < 18.0 && held.plant.frequency.unwrap() >= 92e3);

        let target = if release_by_input { 25.0 } else { 8.0 };
        if release_by_input {
            ramp_input(&bench, 500.0);
        }
        controller.set_current(N::from_f64(target)).unwrap();
        let trace = bench.run(&mut controller, 0.02);
        let overshoot = largest(trace.currents()) - target.max(held.plant.i_out);
        assert!(
            trace.settling_time(target) < 5e-3 && overshoot < 2.5,
            "{overshoot} A"
        );
        assert_eq!(trace.last().limit, None);
        println!(
            "released in {:.1} ms, {overshoot:.1} A over, tank peak {:.0} A",
            1e3 * trace.settling_time(target),
            trace.peak()
        );
    }
}

fn lost_crossings_can_fall_back<N: Number, M: Model>() {
    let config = reference_converter()
        .crossing_loss(CrossingLoss::OpenLoop)
        .build()
        .unwrap();
    for v_out in [240.0, 320.0, 400.0] {
        let bench = Bench::new(&config, &mismatched(&config), Load::source(v_out));
        let mut controller = bench.started::<N, M>(&config, 25.0);
        bench.run(&mut controller, 0.02);
        for lost in [true, false] {
            bench.tamper_with_captures(move |capture| capture.filter(|_| !lost));
            bench.run(&mut controller, 0.02);
            let steady = bench.run(&mut controller, 0.002);
            assert_eq!(controller.status().is_open_loop(), lost);
            assert!(
                steady.current_error(25.0) < 0.25,
                "{v_out} V: {:?}",
                steady.last()
            );
            assert!(steady.angle_error(0.1, 0.0, false) < if lost { 0.12 } else { 0.01 });
        }
    }
}

/// A capacitor of a fifth of its value puts resonance above the highest frequency.
fn a_tank_below_resonance_trips<N: Number, M: Model>() {
    let trip = |config: &Config| {
        let bench = Bench::new(
            config,
            &sensed(config).with_capacitance_error(-0.83),
            Load::source(300.0),
        );
        bench
            .run(&mut bench.started::<N, M>(config, 1.0), 0.02)
            .last()
            .fault
    };
    for law in LAWS {
        for loss in [CrossingLoss::Trip, CrossingLoss::OpenLoop] {
            let config = reference_converter()
                .light_load(law)
                .crossing_loss(loss)
                .build()
                .unwrap();
            assert_eq!(
                trip(&config),
                Some(Fault::BelowResonance),
                "{law:?}, {loss:?}"
            );
        }
    }
}

/// A check comes every five steps, and the first sees only the jump.
fn a_dead_current_sensor_trips_in_three_checks<N: Number, M: Model>() {
    for law in LAWS {
        let config = reference_converter().light_load(law).build().unwrap();
        let bench = Bench::new(&config, &sensed(&config), Load::source(320.0));
        let mut controller = bench.started::<N, M>(&config, 25.0);
        bench.run(&mut controller, 0.02);
        stick_current(&bench, 0.0);
        let trace = bench.run(&mut controller, 16.0 / config.step_rate());
        assert_eq!(trace.last().fault, Some(Fault::CurrentMismatch), "{law:?}");
    }
}
