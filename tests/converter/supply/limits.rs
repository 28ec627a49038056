//! The limits of current, power and both voltages.

use approx::assert_abs_diff_eq;
use dbsrc::sim::{Channel, Load, Plant};
use dbsrc::{Exact, I16F16, Law, LightLoad, Limit, Number, State};

use super::{config, farthest, number, on_a_weak_source, precharged, settle, supply};
use crate::bench::Bench;
use crate::boards::{LAWS, readme, rippling, unlike_converters};

crate::for_each_back_end_exactly!(
    the_tightest_limit_wins_and_is_named,
    a_weak_source_and_a_full_bus_derate,
    a_discharge_tapers_at_the_floor,
    past_an_edge_the_gates_rest,
    equal_limits_do_not_chatter,
    nothing_winds_up_in_an_overload,
    a_bus_on_a_flat_or_a_full_battery_does_not_chatter,
    a_low_battery_on_a_weak_source_is_named,
    a_rest_names_its_own_cause,
);

fn the_tightest_limit_wins_and_is_named<N: Number, M: Law>() {
    for (sign, current_limit) in [(1.0, Limit::ChargeCurrent), (-1.0, Limit::DischargeCurrent)] {
        // In current control, and holding either side at a voltage that is out of reach.
        for mode in 0..3 {
            let bench = Bench::new(
                &config(),
                &Plant::plain_board(&config()),
                Load::source(300.0),
            );
            let mut controller = bench.started::<N, M>(&config(), sign * 30.0);
            match mode {
                1 => controller
                    .hold_output_voltage(number(300.0 + sign * 30.0))
                    .unwrap(),
                2 => controller
                    .hold_input_voltage(number(600.0 - sign * 30.0))
                    .unwrap(),
                _ => {}
            }
            let check = |controller: &mut _, seconds, limit, amperes: f64| {
                let mean = settle::<N, M>(&bench, controller, seconds, Some(limit)).mean_current();
                assert_abs_diff_eq!(mean, sign * amperes, epsilon = 0.05);
            };
            check(&mut controller, 0.02, Limit::RatedCurrent, 25.0);
            let [charge, discharge] = if sign > 0.0 { [15.0, 1.0] } else { [1.0, 15.0] };
            controller
                .set_current_limits(number(charge), number(discharge))
                .unwrap();
            controller.set_power_limit(6000).unwrap();
            check(&mut controller, 0.01, current_limit, 15.0);
            // At the terminals, which are 0.16 Ω from the battery.
            controller.set_power_limit(3000).unwrap();
            check(
                &mut controller,
                0.01,
                Limit::Power,
                3000.0 / (300.0 + sign * 1.6),
            );
            controller.clear_power_limit();
            check(&mut controller, 0.01, current_limit, 15.0);
            if sign > 0.0 {
                controller.set_voltage_limit(number(301.0)).unwrap();
                let trace = settle(&bench, &mut controller, 0.08, Some(Limit::Voltage));
                assert_abs_diff_eq!(trace.mean(|sample| sample.v_out), 301.0, epsilon = 0.1);
                controller.clear_voltage_limit();
            }
            controller.clear_current_limits();
            check(&mut controller, 0.015, Limit::RatedCurrent, 25.0);
        }
    }
}

fn a_weak_source_and_a_full_bus_derate<N: Number, M: Law>() {
    // With no capacitance in the config the gain is far lower.
    let configs = LAWS
        .map(|law| supply().light_load(law))
        .into_iter()
        .chain([readme().light_load(LightLoad::Narrow)]);
    for config in configs.map(|builder| builder.build().unwrap()) {
        for (amperes, v_out, edge, limit, i_in) in [
            (25.0, 320.0, 560.0, Limit::LowInput, 8.0),
            (-25.0, 400.0, 650.0, Limit::HighInput, -4.0),
        ] {
            let bench = on_a_weak_source(&config, v_out, 8.0, 4.0);
            let mut controller = bench.started::<N, M>(&config, amperes);
            controller
                .set_input_voltage_range(number(560.0), number(650.0))
                .unwrap();
            let approach = bench.run(&mut controller, 0.06);
            let steady = settle(&bench, &mut controller, 0.02, Some(limit));
            assert_eq!(
                approach.limits(),
                [None, Some(limit)],
                "{:?}",
                config.light_load()
            );
            assert!(
                farthest(&steady, |sample| sample.v_in, edge) < 1.5,
                "{:?}",
                steady.last()
            );
            assert_abs_diff_eq!(steady.mean(|sample| sample.i_in), i_in, epsilon = 0.15);

            // A setpoint that the source can meet ends it.
            controller.set_current(number(amperes / 10.0)).unwrap();
            assert_abs_diff_eq!(
                settle(&bench, &mut controller, 0.03, None).mean_current(),
                amperes / 10.0,
                epsilon = 0.15
            );
        }
    }
}

/// A battery of 260 V behind 0.3 Ω, which 25 A run down by 10 V in 40 ms.
fn a_discharge_tapers_at_the_floor<N: Number, M: Law>() {
    for law in LAWS {
        let config = supply().light_load(law).build().unwrap();
        let battery = Load::battery(10.0 / 3600.0, 260.0, 360.0).with_resistance(0.14);
        let bench = Bench::new(&config, &Plant::plain_board(&config), battery);
        let mut controller = bench.started::<N, M>(&config, -25.0);
        controller.set_voltage_floor(number(245.0)).unwrap();
        let trace = bench.run(&mut controller, 0.16);
        assert!(
            trace.rows.iter().all(|row| row.plant.v_out > 0.995 * 245.0),
            "{law:?}"
        );
        assert_eq!(trace.limits(), [None, Some(Limit::VoltageFloor)], "{law:?}");
        let steady = settle(&bench, &mut controller, 0.01, Some(Limit::VoltageFloor));
        assert!(
            (steady.mean(|sample| sample.v_out) - 245.0).abs() < 0.5
                && (-1.0..0.0).contains(&steady.mean_current()),
            "{law:?}: {}",
            steady.mean_current()
        );

        // It leaves a charge alone, and goes when it is cleared.
        controller.set_current(number(15.0)).unwrap();
        assert_abs_diff_eq!(
            settle(&bench, &mut controller, 0.02, None).mean_current(),
            15.0,
            epsilon = 0.1
        );
        controller.clear_voltage_floor();
        controller.set_current(number(-25.0)).unwrap();
        assert!(
            settle(&bench, &mut controller, 0.03, None)
                .last()
                .plant
                .v_out
                < 240.0
        );
    }
}

/// A sensor that is off by 2 % of the rating would otherwise run a capacitor into the trip.
fn past_an_edge_the_gates_rest<N: Number, M: Law>() {
    for law in LAWS {
        let config = supply().light_load(law).build().unwrap();
        let board =
            |offset| Plant::plain_board(&config).with_offset(Channel::OutputCurrent, offset);
        let open = Bench::new(&config, &board(0.5), Load::source(300.0));
        open.simulator.set_load(Load::open()).unwrap();
        let cut_off = |offset| {
            Bench::new(
                &config,
                &board(offset).with_limited_source(super::FARADS, 0.0, 0.0),
                Load::source(300.0),
            )
        };
        for (bench, amperes, limit) in [
            (open, -10.0, Limit::VoltageFloor),
            (cut_off(-0.5), 10.0, Limit::LowInput),
            (cut_off(0.5), -10.0, Limit::HighInput),
        ] {
            let mut controller = bench.started::<N, M>(&config, amperes);
            controller.set_voltage_floor(number(280.0)).unwrap();
            controller
                .set_input_voltage_range(number(580.0), number(620.0))
                .unwrap();
            let end = settle(&bench, &mut controller, 0.06, Some(limit))
                .last()
                .plant;
            assert!(
                end.v_out > 0.99 * 280.0 && (0.99 * 580.0..1.01 * 620.0).contains(&end.v_in),
                "{law:?}, {limit}: {end:?}"
            );

            // From a rest it turns round, and stops.
            controller.set_current(number(-amperes / 2.0)).unwrap();
            let first = bench.run(&mut controller, 3e-3);
            assert!(
                first.currents().any(|current| current * amperes < -20.0),
                "{law:?}, {limit}"
            );
            controller.stop();
            assert_eq!(bench.run(&mut controller, 5e-3).last().state, State::Off);
        }
    }
}

/// 15 A are 4,536 W at the terminals, so the noise of the voltage alone decides which is tighter.
fn equal_limits_do_not_chatter<N: Number, M: Law>() {
    let bench = Bench::new(&config(), &rippling(&config(), 100.0), Load::source(300.0));
    let mut controller = bench.started::<N, M>(&config(), 20.0);
    controller
        .set_current_limits(number(15.0), number(15.0))
        .unwrap();
    controller.set_power_limit(4536).unwrap();
    controller
        .set_input_voltage_range(number(560.0), number(640.0))
        .unwrap();
    assert_eq!(bench.run(&mut controller, 0.1).limits().len(), 2);

    // Nor does a load that takes just the limit.
    let bench = precharged(&config(), 300.0);
    let mut controller = bench.started::<N, M>(&config(), 0.0);
    controller
        .set_current_limits(number(15.0), number(15.0))
        .unwrap();
    controller.hold_output_voltage(number(300.0)).unwrap();
    bench
        .simulator
        .set_load(Load::resistor(20.0 - 0.16))
        .unwrap();
    bench.run(&mut controller, 0.03);
    let trace = bench.run(&mut controller, 0.1);
    assert!(
        trace.limits().len() <= 2 && trace.modes().len() == 1,
        "{:?}",
        trace.limits()
    );
}

fn nothing_winds_up_in_an_overload<N: Number, M: Law>() {
    let bench = precharged(&config(), 350.0);
    let mut controller = bench.started::<N, M>(&config(), 0.0);
    controller
        .set_current_limits(number(12.0), number(12.0))
        .unwrap();
    controller.hold_output_voltage(number(350.0)).unwrap();
    bench.simulator.set_load(Load::resistor(15.0)).unwrap();
    let overloaded = settle(&bench, &mut controller, 0.1, Some(Limit::ChargeCurrent));
    assert!(overloaded.voltage_error(12.0 * 15.16) < 1.0);

    bench.simulator.set_load(Load::open()).unwrap();
    assert!(bench.run(&mut controller, 0.01).highest_voltage() < 351.0);
    assert!(settle(&bench, &mut controller, 5e-3, None).voltage_error(350.0) < 0.4);
}

#[test]
fn fixed_point_limits_the_power_of_1000_volts_and_200_amperes() {
    let [.., large, _] = unlike_converters();
    let config = large.light_load(LightLoad::Narrow).build().unwrap();
    for (watts, amperes) in [
        (150_000, 200.0),
        (90_000, -200.0),
        (2000, 200.0),
        (0, 200.0),
        (u32::MAX, 200.0),
    ] {
        let bench = Bench::new(&config, &Plant::plain_board(&config), Load::source(990.0));
        let mut controller = bench.started::<I16F16, Exact>(&config, amperes);
        controller.set_power_limit(watts).unwrap();
        let limit = (watts < 200_000).then_some(Limit::Power);
        let power =
            settle(&bench, &mut controller, 0.1, limit).mean(|sample| sample.v_out * sample.i_out);
        assert_abs_diff_eq!(power.abs(), f64::from(watts.min(200_000)), epsilon = 400.0);
    }
}

/// The bus has a little surplus or deficit, which the battery can serve, or none.
fn a_bus_on_a_flat_or_a_full_battery_does_not_chatter<N: Number, M: Law>() {
    for (battery, watts) in [
        (290.0, -100.0),
        (290.0, 0.0),
        (402.0, 100.0),
        (402.0, 0.0),
        (410.0, 300.0),
    ] {
        let bench = on_a_weak_source(&config(), battery, 0.0, 0.0);
        bench
            .simulator
            .set_input_load(Load::constant_power(watts, 300.0))
            .unwrap();
        let mut controller = bench.started::<N, M>(&config(), 0.0);
        controller.set_voltage_floor(number(300.0)).unwrap();
        controller.set_voltage_limit(number(400.0)).unwrap();
        controller.hold_input_voltage(number(600.0)).unwrap();
        bench.run(&mut controller, 0.04);
        let trace = bench.run(&mut controller, 0.06);
        assert!(
            trace.starts().len() <= 1 && trace.limits().len() <= 2,
            "{battery} V, {watts} W: {:?}, {:?}",
            trace.starts(),
            trace.limits()
        );
        assert!(
            farthest(&trace, |sample| sample.v_in, 600.0) < 3.0,
            "{battery} V, {watts} W"
        );
    }
}

/// At a low gain the input's noise moves the bound by several amperes.
fn a_low_battery_on_a_weak_source_is_named<N: Number, M: Law>() {
    for (amperes, limit) in [(25.0, Limit::LowInput), (-25.0, Limit::HighInput)] {
        let bench = on_a_weak_source(&config(), 100.0, 2.0, 2.0);
        let mut controller = bench.started::<N, M>(&config(), amperes);
        controller
            .set_input_voltage_range(number(590.0), number(610.0))
            .unwrap();
        settle(&bench, &mut controller, 0.04, Some(limit));

        // From there a setpoint keeps to its slew of 8 A/ms, although noise keeps crossing the bound.
        let before = controller.status().current_reference().to_f64();
        controller.set_current(number(0.0)).unwrap();
        bench.run(&mut controller, 0.2e-3);
        assert!((controller.status().current_reference().to_f64() - before).abs() < 3.0);
    }
}

fn a_rest_names_its_own_cause<N: Number, M: Law>() {
    let bench = Bench::new(
        &config(),
        &Plant::plain_board(&config()),
        Load::source(360.0),
    );
    let mut controller = bench.started::<N, M>(&config(), 10.0);
    controller.set_voltage_limit(number(350.0)).unwrap();
    controller
        .set_input_voltage_range(number(560.0), number(640.0))
        .unwrap();
    settle(&bench, &mut controller, 0.01, Some(Limit::Voltage));
    bench.simulator.set_input_voltage(540.0).unwrap();
    controller.clear_voltage_limit();
    assert_eq!(
        settle(&bench, &mut controller, 0.01, Some(Limit::LowInput)).peak(),
        0.0
    );
    bench.simulator.set_input_voltage(600.0).unwrap();
    assert_abs_diff_eq!(
        settle(&bench, &mut controller, 0.015, None).mean_current(),
        10.0,
        epsilon = 0.05
    );

    // A start below the floor is no under-voltage, as it does not discharge.
    let bench = precharged(&config(), 30.0);
    let mut controller = bench.started::<N, M>(&config(), -10.0);
    controller.set_voltage_floor(number(80.0)).unwrap();
    assert_eq!(
        settle(&bench, &mut controller, 0.01, Some(Limit::VoltageFloor)).peak(),
        0.0
    );
}
