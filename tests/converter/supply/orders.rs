//! Changes of mode, and bad values.

use dbsrc::sim::{Load, Plant};
use dbsrc::{Fault, InputError, Law, Number, State};

use super::{FARADS, config, number, precharged, settle, supply};
use crate::bench::{Bench, Wired};

crate::for_each_back_end_exactly!(
    a_change_of_mode_is_bumpless,
    a_bad_value_is_named_and_stops_the_current,
    a_held_voltage_stops_and_starts_again,
);

#[test]
fn a_load_current_that_is_not_finite_trips() {
    let bench = precharged(&config(), 300.0);
    let mut controller = bench.started::<f32, dbsrc::Exact>(&config(), 0.0);
    controller.hold_output_voltage(300.0).unwrap();
    bench.run(&mut controller, 1e-3);
    bench.measure_load(|_| f64::NAN);
    assert_eq!(
        bench.run(&mut controller, 1e-4).last().fault,
        Some(Fault::InvalidMeasurement)
    );
}

/// Both sides have a source behind 5 Ω, so that all three modes can keep one point.
fn a_change_of_mode_is_bumpless<N: Number, M: Law>() {
    let plant = Plant::plain_board(&config()).with_limited_source(FARADS, 0.0, 0.0);
    let bench = Bench::new(&config(), &plant, Load::source(300.0));
    bench
        .simulator
        .set_input_load(Load::source(630.0).with_resistance(5.0))
        .unwrap();
    bench
        .simulator
        .set_load(Load::source(240.0).with_resistance(5.0))
        .unwrap();
    bench.measure_load(|sample| (sample.v_out - 240.0) / 5.16);
    let mut controller = bench.started::<N, M>(&config(), 12.0);
    let steady = settle(&bench, &mut controller, 0.05, None);
    let (v_in, v_out) = (
        steady.mean(|sample| sample.v_in),
        steady.mean(|sample| sample.v_out),
    );

    // Each of the six changes, and then each limit as it is set and cleared.
    for order in "oicioclL".chars() {
        match order {
            'o' => controller.hold_output_voltage(number(v_out)).unwrap(),
            'i' => controller.hold_input_voltage(number(v_in)).unwrap(),
            'c' => controller.set_current(number(12.0)).unwrap(),
            'l' => {
                controller
                    .set_current_limits(number(13.0), number(0.0))
                    .unwrap();
                controller.set_power_limit(4000).unwrap();
                controller.set_voltage_floor(number(v_out + 10.0)).unwrap();
                controller
                    .set_input_voltage_range(number(v_in - 5.0), number(v_in + 5.0))
                    .unwrap();
            }
            _ => {
                controller.clear_current_limits();
                controller.clear_power_limit();
                controller.clear_voltage_floor();
                controller.clear_input_voltage_range();
            }
        }
        let trace = settle(&bench, &mut controller, 5e-3, None);
        assert!(
            trace.current_error(12.0) < 0.6,
            "{order}: {}",
            trace.current_error(12.0)
        );
    }

    // Back in current control, it goes on from where it is at its slew of 8 A/ms.
    controller.hold_output_voltage(number(v_out)).unwrap();
    bench.run(&mut controller, 1e-3);
    controller.set_current(number(0.0)).unwrap();
    assert!((bench.run(&mut controller, 0.5e-3).last().plant.i_out - 8.3).abs() < 1.0);
}

fn a_bad_value_is_named_and_stops_the_current<N: Number, M: Law>() {
    type Call<N, M> = fn(&mut Wired<N, M>, N) -> Result<(), InputError>;
    type Case<N, M> = (Call<N, M>, &'static [f64], InputError, &'static str);
    let calls: [Case<N, M>; 7] = [
        (
            |it, bad| it.hold_output_voltage(bad),
            &[0.0, 40.0, 441.0],
            InputError::HeldOutputVoltage,
            "held output voltage",
        ),
        (
            |it, bad| it.hold_input_voltage(bad),
            &[0.0, 450.0, 720.0],
            InputError::HeldInputVoltage,
            "held input voltage",
        ),
        (
            |it, bad| it.set_current_limits(bad, number(20.0)),
            &[],
            InputError::CurrentLimits,
            "current limits",
        ),
        (
            |it, bad| it.set_current_limits(number(20.0), bad),
            &[],
            InputError::CurrentLimits,
            "current limits",
        ),
        (
            |it, bad| it.set_voltage_floor(bad),
            &[0.0, 39.0, 441.0],
            InputError::VoltageFloor,
            "voltage floor",
        ),
        (
            |it, bad| it.set_input_voltage_range(bad, number(650.0)),
            &[449.0, 650.0],
            InputError::InputVoltageRange,
            "input voltage range",
        ),
        (
            |it, bad| it.set_input_voltage_range(number(550.0), bad),
            &[549.0, 721.0],
            InputError::InputVoltageRange,
            "input voltage range",
        ),
    ];
    // Fixed point has neither NaN nor infinity.
    let not_finite = [f64::NAN, f64::INFINITY]
        .into_iter()
        .filter(|&value| !number::<N>(value).to_f64().is_finite());
    for (call, values, error, name) in calls {
        assert!(error.to_string().contains(name));
        for (index, bad) in values
            .iter()
            .copied()
            .chain([-1.0, f64::NEG_INFINITY])
            .chain(not_finite.clone())
            .enumerate()
        {
            // A floor is of no concern to a charge.
            let amperes = if index % 2 == 0 || error == InputError::VoltageFloor {
                -4.0
            } else {
                4.0
            };
            let bench = Bench::new(
                &config(),
                &Plant::plain_board(&config()),
                Load::source(300.0),
            );
            let mut controller =
                bench.started::<N, M>(&supply().soft_start_time(1e-3).build().unwrap(), amperes);
            bench.run(&mut controller, 2e-3);
            assert_eq!(call(&mut controller, number(bad)), Err(error), "{bad}");
            bench.run(&mut controller, 2e-3);
            let trace = bench.run(&mut controller, 1e-3);
            assert!(
                trace.highest_current() < 0.2 && trace.last().fault.is_none(),
                "{error}, {bad}: {:?}",
                trace.last()
            );
        }
    }
}

fn a_held_voltage_stops_and_starts_again<N: Number, M: Law>() {
    let bench = precharged(&config(), 300.0);
    bench.simulator.set_load(Load::resistor(30.0)).unwrap();
    let mut controller = bench.controller::<N, M>(&config());
    controller.hold_output_voltage(number(300.0)).unwrap();
    for _ in 0..2 {
        controller.start().unwrap();
        assert!(settle(&bench, &mut controller, 0.02, None).voltage_error(300.0) < 0.4);
        controller.stop();
        let trace = bench.run(&mut controller, 5e-3);
        // 10 A at the slew of 8 A/ms.
        let stopping = trace
            .rows
            .iter()
            .filter(|row| row.state == State::Stopping)
            .count();
        assert!(
            (55..85).contains(&stopping) && trace.last().state == State::Off,
            "{stopping}"
        );
    }
}
