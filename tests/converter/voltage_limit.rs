//! The voltage limit bounds the true current, in every state and whatever the current sensor says.

use dbsrc::sim::{Channel, Load, Plant};
use dbsrc::{Config, Fault, Limit, Model, Number, State};

use crate::bench::{Bench, Wired};
use crate::boards::{readme, reference};

crate::for_each_law!(
    the_limit_acts_in_every_state_and_ramp,
    above_the_limit_no_current_flows,
    a_discharge_ignores_the_limit
);
crate::for_each_back_end!(
    no_error_of_the_current_sensor_lifts_the_voltage,
    a_start_into_no_load_stops_at_the_limit,
    the_limit_holds_at_the_low_power_border
);

const LIMIT: f64 = 400.0;

fn limited<'a, N: Number, M: Model>(
    bench: &'a Bench,
    config: &Config,
    amperes: f64,
) -> Wired<'a, N, M> {
    let mut controller = bench.started(config, amperes);
    controller.set_voltage_limit(N::from_f64(LIMIT)).unwrap();
    controller
}

/// Plain boards whose current sensor is off by up to 2 % of rated.
fn misreading(config: &Config) -> Vec<Plant> {
    let (plant, current) = (Plant::plain_board(config), Channel::OutputCurrent);
    let offsets = [-0.5, -0.02, 0.5].map(|amperes| plant.clone().with_offset(current, amperes));
    let others = [
        plant.clone().with_noise(current, 0.25),
        plant
            .clone()
            .with_gain_error(current, -0.02)
            .with_offset(current, -0.25)
            .with_output_capacitance(500e-6),
        // With the secondary early, even the angles of zero current give 0.1 A.
        plant.with_skew(-config.dead_time() / 2.0),
    ];
    offsets.into_iter().chain(others).collect()
}

fn no_error_of_the_current_sensor_lifts_the_voltage<N: Number, M: Model>() {
    let config = readme().build().unwrap();
    let mut worst = 0.0_f64;
    for (index, plant) in misreading(&config).iter().enumerate() {
        for (ohms, seconds) in [(100e3, if index == 1 { 2.0 } else { 0.25 }), (2e3, 0.1)] {
            let bench = Bench::new(&config, plant, Load::resistor(ohms));
            let mut controller = limited::<N, M>(&bench, &config, 2.0);
            let (rise, steady) = (
                bench.run(&mut controller, 0.15),
                bench.run(&mut controller, seconds),
            );
            let error = (rise.highest_voltage() - LIMIT).max(steady.voltage_error(LIMIT));
            assert!(
                error <= 0.005 * LIMIT,
                "plant {index}, {ohms} Ω: {error} V, {:?}",
                steady.last()
            );
            assert_eq!(
                (steady.last().state, steady.limits()),
                (State::Running, vec![Some(Limit::Voltage)]),
                "plant {index}, {ohms} Ω"
            );
            worst = worst.max(error);
        }
    }
    println!("within {worst:.2} V of the limit");
}

fn a_start_into_no_load_stops_at_the_limit<N: Number, M: Model>() {
    let config = readme().build().unwrap();
    // A setpoint of zero charges too, if the sensor reads low.
    for (farads, amperes, offset) in [
        (100e-6, 25.0, 0.0),
        (500e-6, 25.0, 0.0),
        (100e-6, 0.0, -0.5),
    ] {
        let plant = Plant::plain_board(&config)
            .with_output_capacitance(farads)
            .with_offset(Channel::OutputCurrent, offset);
        let bench = Bench::new(&config, &plant, Load::open());
        let trace = bench.run(&mut limited::<N, M>(&bench, &config, amperes), 0.12);
        let error = trace.highest_voltage() - LIMIT;
        assert!(
            error.abs() <= 0.005 * LIMIT && trace.last().fault.is_none(),
            "{farads} F, {amperes} A: {error} V, {:?}",
            trace.last()
        );
    }
}

fn the_limit_acts_in_every_state_and_ramp<N: Number, M: Model>() {
    let config = readme().current_slew(25.0).build().unwrap();
    let mut worst = 0.0_f64;
    let commands: [fn(&mut Wired<N, M>); 5] = [
        |controller| controller.stop(),
        |controller| controller.set_current(N::from_f64(0.0)).unwrap(),
        |controller| controller.set_current(N::from_f64(-10.0)).unwrap(),
        |controller| controller.set_current(N::from_f64(25.0)).unwrap(),
        |_| {},
    ];
    for (index, command) in commands.into_iter().enumerate() {
        // The first of these times is within the soft start.
        for (battery, farads, seconds) in [
            (380.0, 100e-6, 0.007),
            (380.0, 100e-6, 0.015),
            (380.0, 500e-6, 0.015),
            (390.0, 100e-6, 0.02),
            (398.3, 100e-6, 0.5),
        ] {
            let plant = Plant::plain_board(&config).with_output_capacitance(farads);
            let bench = Bench::new(&config, &plant, Load::source(battery));
            let mut controller = limited::<N, M>(&bench, &config, 10.0);
            bench.run(&mut controller, seconds);
            command(&mut controller);
            assert!(
                bench
                    .run(&mut controller, 2e-5 * (20 + index) as f64)
                    .last()
                    .plant
                    .i_out
                    > 6.0,
                "{battery} V"
            );
            bench.simulator.set_load(Load::open()).unwrap();
            let trace = bench.run(&mut controller, 0.02);
            let volts = trace.highest_voltage();
            // A discharge goes on to empty the capacitor.
            let outcomes = [None, (index == 2).then_some(Fault::OutputUnderVoltage)];
            assert!(
                volts <= 412.0 && outcomes.contains(&trace.last().fault),
                "command {index}, {battery} V, {farads} F: {volts} V, {:?}",
                trace.last()
            );
            worst = worst.max(volts);
        }
    }
    println!("an open load reaches {worst:.1} V");
}

fn above_the_limit_no_current_flows<N: Number, M: Model>() {
    let config = readme().build().unwrap();
    for plant in misreading(&config) {
        for (before, battery) in [(410.0, 410.0), (399.0, 401.0), (399.0, 410.0)] {
            let bench = Bench::new(&config, &plant, Load::source(before));
            let mut controller = limited::<N, M>(&bench, &config, 2.0);
            bench.run(&mut controller, 0.012);
            bench.simulator.set_load(Load::source(battery)).unwrap();
            bench.run(&mut controller, 0.01);
            let steady = bench.run(&mut controller, 0.01);
            assert_eq!(
                (
                    steady.current_error(0.0),
                    steady.last().state,
                    steady.limits()
                ),
                (0.0, State::Running, vec![Some(Limit::Voltage)]),
                "{before} to {battery} V"
            );

            bench.simulator.set_load(Load::source(380.0)).unwrap();
            let resumed = bench.run(&mut controller, 0.005).last();
            assert!(
                resumed.plant.i_out > 1.4 && resumed.limit.is_none(),
                "{resumed:?}"
            );
        }
    }
}

fn a_discharge_ignores_the_limit<N: Number, M: Model>() {
    let config = readme().build().unwrap();
    let bench = Bench::new(&config, &Plant::plain_board(&config), Load::source(415.0));
    let mut controller = limited::<N, M>(&bench, &config, 5.0);
    for (setpoint, current) in [(5.0, 0.0), (-15.0, -15.0), (5.0, 0.0), (-2.0, -2.0)] {
        controller.set_current(N::from_f64(setpoint)).unwrap();
        bench.run(&mut controller, 0.015);
        let steady = bench.run(&mut controller, 0.002);
        assert!(
            steady.current_error(current) <= 0.01 * f64::abs(current),
            "{setpoint} A: {:?}",
            steady.last()
        );
        assert_eq!(
            steady.last().limit,
            (setpoint > 0.0).then_some(Limit::Voltage)
        );
    }

    controller.set_current(N::from_f64(5.0)).unwrap();
    bench.run(&mut controller, 0.002);
    controller.stop();
    assert_eq!(bench.run(&mut controller, 3e-4).last().state, State::Off);
}

/// On a small capacitor the pulse of a glide makes the voltage loop send the current back.
fn the_limit_holds_at_the_low_power_border<N: Number, M: Model>() {
    for config in [readme().build().unwrap(), reference()] {
        for amperes in (0..14).map(|index| 3.0 * 1.07_f64.powi(index)) {
            let bench = Bench::new(
                &config,
                &Plant::plain_board(&config),
                Load::resistor(318.0 / amperes),
            );
            let mut controller = bench.started::<N, M>(&config, 25.0);
            controller.set_voltage_limit(N::from_f64(318.0)).unwrap();
            bench.run(&mut controller, 0.08);
            let steady = bench.run(&mut controller, 0.03);
            let error = steady.voltage_error(318.0);
            assert!(
                error < 0.005 * 318.0 && steady.modes().len() == 1,
                "{amperes} A: {error} V, {:?}",
                steady.modes()
            );
        }
    }
}
