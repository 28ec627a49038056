//! Start, stop, trips and reset.

use dbsrc::sim::{Load, Plant, reference_converter};
use dbsrc::{Config, Fault, FirstHarmonic, I16F16, InputError, Limit, Model, Number, State};

use crate::bench::{Bench, Call, Wired};
use crate::boards::{both_plants, reference, sensed};
use crate::trace::{Trace, largest};

crate::for_each_law!(a_soft_start_overshoots_nothing);

fn bench(config: &Config) -> Bench {
    Bench::new(config, &sensed(config), Load::source(300.0))
}

fn running<'a>(bench: &'a Bench, config: &Config) -> Wired<'a, f32, FirstHarmonic> {
    let mut controller = bench.started(config, 10.0);
    assert_eq!(
        bench.run(&mut controller, 0.01).last().state,
        State::Running
    );
    controller
}

fn states(trace: &Trace) -> Vec<State> {
    let mut states: Vec<_> = trace.rows.iter().map(|row| row.state).collect();
    states.dedup();
    states
}

fn gates_are_off(bench: &Bench) -> bool {
    !bench.gates_enabled.get() && bench.simulator.advance().frequency.is_none()
}

/// Into a short, and into batteries up to a full one.
fn a_soft_start_overshoots_nothing<N: Number, M: Model>() {
    let config = reference();
    for plant in both_plants(&config) {
        for (v_out, current) in [
            (0.0, 25.0),
            (30.0, 25.0),
            (240.0, 25.0),
            (318.0, 25.0),
            (400.0, 25.0),
            (400.0, -25.0),
        ] {
            let bench = Bench::new(&config, &plant, Load::source(v_out));
            let trace = bench.run(&mut bench.started::<N, M>(&config, current), 0.03);
            assert_eq!(
                states(&trace),
                [State::SoftStart, State::Running],
                "{v_out} V: {:?}",
                trace.last()
            );
            assert!(
                (5e-3..15e-3).contains(&trace.settling_time(current)),
                "{v_out} V"
            );
            assert!(largest(trace.currents().map(f64::abs)) < 25.75, "{v_out} V");
            assert!(
                trace.peak() < 1.05 * trace.last().plant.i_tank_peak,
                "{v_out} V: {} A",
                trace.peak()
            );
            assert!(largest(trace.rows[..5].iter().map(|row| row.plant.i_tank_peak)) < 5.0);
        }
    }
}

#[test]
fn a_battery_above_the_voltage_limit_gets_no_current() {
    let config = reference();
    let bench = bench(&config);
    let mut controller = bench.started::<f32, FirstHarmonic>(&config, 25.0);
    controller.set_voltage_limit(295.0).unwrap();
    let trace = bench.run(&mut controller, 0.02);
    assert!(trace.current_error(0.0) < 0.05);
    assert_eq!(
        (trace.last().state, trace.last().limit),
        (State::Running, Some(Limit::Voltage))
    );
}

#[test]
fn the_gates_are_off_until_the_start_and_after_a_drop() {
    let config = reference();
    let bench = bench(&config);
    let mut controller = bench.controller::<f32, FirstHarmonic>(&config);
    controller.set_current(10.0).unwrap();
    bench.tamper_with_sensors(|_| [f64::NAN; 4]);
    let idle = bench.run(&mut controller, 0.001);
    assert_eq!(
        (states(&idle), idle.peak(), idle.last().mode),
        (vec![State::Off], 0.0, None)
    );
    assert!(gates_are_off(&bench));

    bench.tamper_with_sensors(|values| values);
    controller.start().unwrap();
    assert!(bench.run(&mut controller, 0.01).last().plant.i_out > 9.0);
    drop(controller);
    assert!(gates_are_off(&bench));
}

#[test]
fn a_stop_ramps_to_zero_first_and_can_be_undone() {
    let config = reference();
    let bench = bench(&config);
    let mut controller = running(&bench, &config);
    controller.stop();
    bench.run(&mut controller, 0.0002);
    controller.start().unwrap();
    assert_eq!(
        states(&bench.run(&mut controller, 0.005)),
        [State::SoftStart, State::Running]
    );

    controller.stop();
    let trace = bench.run(&mut controller, 0.005);
    assert_eq!(states(&trace), [State::Stopping, State::Off]);
    let last_on = trace
        .rows
        .iter()
        .rfind(|row| row.state == State::Stopping)
        .unwrap();
    assert!(last_on.plant.i_out.abs() < 1.0 && gates_are_off(&bench));

    controller.start().unwrap();
    controller.stop();
    assert_eq!(states(&bench.run(&mut controller, 0.001)), [State::Off]);
}

#[test]
fn a_fault_keeps_its_first_cause_until_it_is_reset() {
    let config = reference();
    let bench = bench(&config);
    let mut controller = running(&bench, &config);
    bench.tamper_with_sensors(|[v_in, _, i_out, peak]| [v_in, f64::NAN, i_out, peak]);
    assert_eq!(
        bench.run(&mut controller, 2e-5).last().fault,
        Some(Fault::InvalidMeasurement)
    );
    bench.tamper_with_sensors(|values| values);
    bench.fault_line_low.set(true);
    controller.trip();
    controller.stop();
    assert_eq!(controller.start(), Err(Fault::InvalidMeasurement));
    assert_eq!(states(&bench.run(&mut controller, 0.001)), [State::Faulted]);

    controller.reset();
    assert_eq!(states(&bench.run(&mut controller, 0.001)), [State::Off]);
    controller.start().unwrap();
    assert_eq!(
        bench.run(&mut controller, 2e-5).last().fault,
        Some(Fault::External)
    );
    assert!(gates_are_off(&bench));

    bench.fault_line_low.set(false);
    controller.reset();
    controller.start().unwrap();
    bench.run(&mut controller, 0.015);
    assert!(bench.run(&mut controller, 0.001).current_error(10.0) < 0.1);
    controller.trip();
    assert!(gates_are_off(&bench));
}

/// The sensor, its reading, the steps that it is tolerated for, and the fault.
const THRESHOLDS: [(usize, f64, usize, Fault); 7] = [
    (0, 449.0, 5, Fault::InputUnderVoltage),
    (0, 721.0, 5, Fault::InputOverVoltage),
    (1, 441.0, 5, Fault::OutputOverVoltage),
    (1, -21.0, 5, Fault::OutputUnderVoltage),
    (2, 35.1, 3, Fault::OutputOverCurrent),
    (2, -35.1, 3, Fault::ReverseOverCurrent),
    (3, 501.0, 2, Fault::TankOverCurrent),
];

fn misread(bench: &Bench, sensor: usize, reading: f64) {
    bench.tamper_with_sensors(move |mut values| {
        values[sensor] = reading;
        values
    });
}

#[test]
fn each_threshold_trips_after_its_blanking_time_and_blocks_a_start() {
    let builder = reference_converter()
        .voltage_blanking(1e-4)
        .current_blanking(6e-5)
        .tank_blanking(4e-5);
    let config = builder
        .tank_over_current(500.0)
        .voltage_filter(0.01)
        .build()
        .unwrap();
    for (sensor, reading, steps, fault) in THRESHOLDS {
        let bench = bench(&config);
        let mut controller = bench.started::<I16F16, FirstHarmonic>(&config, 10.0);
        bench.run(&mut controller, 0.01);
        misread(&bench, sensor, reading);
        assert_eq!(
            bench.run(&mut controller, steps as f64 * 2e-5).last().fault,
            None
        );
        bench.tamper_with_sensors(|values| values);
        assert_eq!(bench.run(&mut controller, 0.005).last().fault, None);

        misread(&bench, sensor, reading);
        let trace = bench.run(&mut controller, 0.001);
        assert_eq!(
            trace.rows.iter().position(|row| row.fault == Some(fault)),
            Some(steps),
            "{fault}"
        );

        controller.reset();
        controller.start().unwrap();
        let trace = bench.run(&mut controller, 0.001);
        assert_eq!((trace.rows[0].fault, trace.peak()), (Some(fault), 0.0));
    }
}

#[test]
fn a_measurement_that_is_not_finite_trips_at_once() {
    let config = reference();
    for (sensor, reading) in (0..4)
        .flat_map(|sensor| [f64::NAN, f64::INFINITY, f64::NEG_INFINITY].map(|bad| (sensor, bad)))
    {
        let bench = bench(&config);
        let mut controller = running(&bench, &config);
        misread(&bench, sensor, reading);
        assert_eq!(
            bench.run(&mut controller, 2e-5).last().fault,
            Some(Fault::InvalidMeasurement)
        );
    }
}

#[test]
fn a_reverse_start_from_a_dead_output_never_switches() {
    let config = reference();
    let bench = Bench::new(&config, &sensed(&config), Load::source(10.0));
    let trace = bench.run(
        &mut bench.started::<f32, FirstHarmonic>(&config, -5.0),
        0.001,
    );
    assert_eq!(
        (trace.last().fault, trace.peak()),
        (Some(Fault::OutputUnderVoltage), 0.0)
    );
}

#[test]
fn every_hardware_error_latches() {
    let config = reference();
    for (call, fault) in [
        (Call::Start, Fault::Timer),
        (Call::IsReady, Fault::Timer),
        (Call::Write, Fault::Timer),
        (Call::Stop, Fault::Timer),
        (Call::Capture, Fault::Capture),
        (Call::Enable, Fault::Pin),
        (Call::Disable, Fault::Pin),
        (Call::ReadFault, Fault::Pin),
    ] {
        let bench = bench(&config);
        let mut controller = bench.started::<f32, FirstHarmonic>(&config, 1.0);
        bench.failing.set(Some(call));
        bench.run(&mut controller, 0.001);
        controller.stop();
        let last = bench.run(&mut controller, 0.002).last();
        assert_eq!(last.fault, Some(fault), "{call:?}");
        // Either way to turn the gates off works without the other, and the failed one is retried.
        assert_eq!(
            (last.plant.frequency.is_some(), bench.gates_enabled.get()),
            (call == Call::Stop, call == Call::Disable)
        );
        bench.failing.set(None);
        bench.run(&mut controller, 2e-5);
        assert!(gates_are_off(&bench));
    }

    let bench = bench(&config);
    bench.failing.set(Some(Call::Stop));
    assert_eq!(
        bench.controller::<f32, FirstHarmonic>(&config).start(),
        Err(Fault::Timer)
    );
}

#[test]
fn a_busy_timer_is_waited_for_but_not_for_ever() {
    let config = reference();
    let bench = bench(&config);
    let mut controller = running(&bench, &config);
    for (seconds, hangs, fault) in [
        (6e-5, true, None),
        (1e-3, false, None),
        (2e-4, true, Some(Fault::TimerStalled)),
    ] {
        bench.timer_hangs.set(hangs);
        assert_eq!(bench.run(&mut controller, seconds).last().fault, fault);
    }
}

#[test]
fn bad_setpoints_are_refused_and_give_no_current() {
    let config = reference();
    let bench = bench(&config);
    let mut controller = running(&bench, &config);
    let settle = |controller: &mut Wired<f32, FirstHarmonic>| {
        bench.run(controller, 0.015);
        let steady = bench.run(controller, 0.001);
        (
            (steady.mean_current() * 10.0).round() / 10.0,
            steady.last().limit,
        )
    };
    assert_eq!(controller.set_current(f32::NAN), Err(InputError::Current));
    assert_eq!(settle(&mut controller), (0.0, None));
    controller.set_current(1e30).unwrap();
    assert_eq!(settle(&mut controller), (25.0, Some(Limit::RatedCurrent)));
    assert!((controller.status().current_reference() - 25.0).abs() < 1e-3);
    for bad in [f32::NAN, 0.0, -1.0, 441.0] {
        assert_eq!(
            controller.set_voltage_limit(bad),
            Err(InputError::VoltageLimit)
        );
        assert_eq!(settle(&mut controller), (0.0, Some(Limit::Voltage)));
    }
}

#[test]
fn a_violation_that_comes_and_goes_trips_too() {
    let config = reference_converter().tank_blanking(1e-3).build().unwrap();
    let bench = bench(&config);
    let mut controller = running(&bench, &config);
    let mut beyond = false;
    bench.tamper_with_sensors(move |[v_in, v_out, i_out, peak]| {
        beyond = !beyond;
        [v_in, v_out, i_out, if beyond { 1e3 } else { peak }]
    });
    assert_eq!(
        bench.run(&mut controller, 0.005).last().fault,
        Some(Fault::TankOverCurrent)
    );
}

/// The harmonics add a quarter of an ampere that the loop must have time to take away.
#[test]
fn a_start_to_a_small_current_overshoots_little() {
    let config = reference_converter()
        .sigma(0.25)
        .delta(0.1)
        .step_rate(20e3)
        .build()
        .unwrap();
    for current in [0.5, 2.0, -2.0] {
        let bench = Bench::new(&config, &sensed(&config), Load::source(240.0));
        let trace = bench.run(
            &mut bench.started::<f32, FirstHarmonic>(&config, current),
            0.04,
        );
        let overshoot = largest(trace.currents().map(f64::abs)) - f64::abs(current);
        assert!(overshoot < 0.08, "{current} A: {overshoot} A over");
    }
}

/// Every charge ends here. A sensor's offset, or diodes that hide the crossing, must not trip it.
#[test]
fn zero_current_can_be_held_for_long() {
    let config = reference_converter().dead_time(200e-9).build().unwrap();
    let plain = Plant::plain_board(&config);
    for (plant, offset) in [
        (Plant::new(&config).with_paper_mismatch(), 0.0),
        (plain.clone(), 0.2),
        (plain, -0.2),
        (Plant::new(&config).with_dead_time(), 0.0),
    ] {
        for v_out in [0.0, 200.0, 320.0, 400.0] {
            let bench = Bench::new(&config, &plant, Load::source(v_out));
            bench.tamper_with_sensors(move |[v_in, v_out, i_out, peak]| {
                [v_in, v_out, i_out + offset, peak]
            });
            let mut controller = bench.started::<f32, FirstHarmonic>(&config, 10.0);
            bench.run(&mut controller, 0.015);
            controller.set_current(0.0).unwrap();
            bench.run(&mut controller, 0.35);
            let steady = bench.run(&mut controller, 0.002);
            assert_eq!(
                steady.last().state,
                State::Running,
                "{v_out} V: {:?}",
                steady.last()
            );
            assert!(
                steady.current_error(f64::max(-offset, 0.0)) < 0.1,
                "{v_out} V: {:?}",
                steady.last()
            );
        }
    }
}

#[test]
fn a_voltage_limit_can_be_cleared() {
    let config = reference();
    let bench = bench(&config);
    let mut controller = running(&bench, &config);
    controller.set_voltage_limit(290.0).unwrap();
    assert!(bench.run(&mut controller, 0.02).last().plant.i_out < 0.1);
    controller.clear_voltage_limit();
    assert!(bench.run(&mut controller, 0.02).last().plant.i_out > 9.9);
}
