//! Constant current, then constant voltage.

use dbsrc::sim::{Channel, Load, Plant};
use dbsrc::{Config, Limit, Mode, Model, Number};

use crate::bench::Bench;
use crate::boards::{mismatched, readme, reference, sensed};
use crate::trace::{Trace, largest};

crate::for_each_law!(the_papers_charge, the_voltage_loop_holds_any_load);
crate::for_each_back_end!(
    no_battery_makes_the_charge_swing,
    noise_does_not_make_the_limit_chatter
);

/// The relative errors of a charge's current after the soft start, and of its voltage.
fn errors(trace: &Trace) -> [f64; 2] {
    let cv = trace
        .rows
        .iter()
        .position(|row| row.limit == Some(Limit::Voltage))
        .unwrap();
    let current = largest(
        trace
            .currents()
            .take(cv - 10)
            .skip(750)
            .map(|current| (current / 25.0 - 1.0).abs()),
    );
    let voltage = largest(
        trace.rows[cv..]
            .iter()
            .map(|row| (row.plant.v_out / 400.0 - 1.0).abs()),
    );
    [current, voltage]
}

fn the_papers_charge<N: Number, M: Model>() {
    let config = reference();
    let battery = Load::battery(30.0, 240.0, 400.0)
        .with_resistance(0.3)
        .with_time_compression(3600.0);
    let bench = Bench::new(
        &config,
        &mismatched(&config).with_cable_resistance(0.0),
        battery,
    );
    let mut controller = bench.started::<N, M>(&config, 25.0);
    controller.set_voltage_limit(N::from_f64(400.0)).unwrap();
    let trace = bench.run(&mut controller, 1.4);
    assert_eq!(
        trace.modes(),
        [
            Mode::LowPowerBuck,
            Mode::Buck,
            Mode::Boost,
            Mode::LowPowerBoost
        ]
    );

    let [current, voltage] = errors(&trace);
    assert!(current <= 0.01 && voltage <= 0.005, "{current} {voltage}");
    assert!(trace.last().plant.i_out < 0.5 && bench.simulator.load().state_of_charge() > 0.995);
    println!(
        "25 A within {:.2} %, 400 V within {:.2} %",
        100.0 * current,
        100.0 * voltage
    );
}

/// The paper's battery behind `ohms`, from `empty_volts` until the current has halved or longer.
fn charge<N: Number, M: Model>(
    config: &Config,
    plant: Plant,
    empty_volts: f64,
    ohms: f64,
) -> Trace {
    let ampere_hours = 30.0 * (400.0 - empty_volts) / 160.0;
    let battery = Load::battery(ampere_hours, empty_volts, 400.0).with_time_compression(3600.0);
    let bench = Bench::new(config, &plant.with_cable_resistance(ohms), battery);
    let mut controller = bench.started::<N, M>(config, 25.0);
    controller.set_voltage_limit(N::from_f64(400.0)).unwrap();
    bench.run(&mut controller, ampere_hours / 25.0 + 0.1)
}

/// The resistance feeds the current back into the gain, most of all at the border of buck and boost.
fn no_battery_makes_the_charge_swing<N: Number, M: Model>() {
    let (readme, reference) = (readme().build().unwrap(), reference());
    let plants = [
        (&readme, Plant::plain_board(&readme)),
        (&reference, Plant::plain_board(&reference)),
        (&reference, Plant::new(&reference).with_paper_mismatch()),
    ];
    let mut worst = [0.0_f64; 2];
    for (index, (config, plant)) in plants.into_iter().enumerate() {
        for ohms in [0.05, 0.4, 1.0] {
            let trace = charge::<N, M>(config, plant.clone(), 270.0, ohms);
            let errors = errors(&trace);
            assert!(
                errors.iter().all(|&error| error <= 0.005),
                "plant {index}, {ohms} Ω: {errors:?}"
            );
            worst = [0, 1].map(|i| worst[i].max(errors[i]));
        }
    }
    println!(
        "25 A within {:.2} %, 400 V within {:.2} %",
        100.0 * worst[0],
        100.0 * worst[1]
    );
}

fn noise_does_not_make_the_limit_chatter<N: Number, M: Model>() {
    let config = readme().build().unwrap();
    for ohms in [0.05, 0.4, 1.0] {
        let plant = Plant::plain_board(&config)
            .with_noise(Channel::OutputVoltage, 0.5)
            .with_cable_resistance(ohms);
        // A battery that fills slowly, and is then drained as slowly by a load.
        let bench = Bench::new(&config, &plant, Load::source(398.0 - 25.0 * ohms));
        let mut controller = bench.started::<N, M>(&config, 25.0);
        bench.run(&mut controller, 0.015);
        controller.set_voltage_limit(N::from_f64(402.0)).unwrap();
        bench.run(&mut controller, 0.05);
        let mut limits = vec![];
        for step in (0..500).chain((0..500).rev()) {
            let volts = 398.0 - 25.0 * ohms + (4.0 + 20.0 * ohms) * f64::from(step) / 500.0;
            bench.simulator.set_load(Load::source(volts)).unwrap();
            limits.extend(bench.run(&mut controller, 1e-3).limits());
        }
        limits.dedup();
        assert_eq!(limits, [None, Some(Limit::Voltage), None], "{ohms} Ω");
    }
}

/// A resistor leaves the output capacitor to the loop. The currents cover the low-power border.
fn the_voltage_loop_holds_any_load<N: Number, M: Model>() {
    let config = reference();
    for volts in [240.0, 318.0, 400.0] {
        for amperes in (0..16).map(|i| 20.0 * 0.82_f64.powi(i)) {
            let plant = mismatched(&config);
            let bench = Bench::new(&config, &plant, Load::resistor(volts / amperes));
            let mut controller = bench.started::<N, M>(&config, 25.0);
            controller.set_voltage_limit(N::from_f64(volts)).unwrap();
            let rise = bench.run(&mut controller, 0.06);
            let steady = bench.run(&mut controller, 0.02);
            let overshoot = largest(rise.rows.iter().map(|row| row.plant.v_out / volts - 1.0));
            let error = largest(
                steady
                    .rows
                    .iter()
                    .map(|row| (row.plant.v_out / volts - 1.0).abs()),
            );
            let place = format!(
                "{volts} V, {amperes} A: {overshoot}, {error}, {:?}",
                steady.modes()
            );

            assert!(
                overshoot < 0.05 && error < 0.005 && steady.modes().len() == 1,
                "{place} {:?}",
                steady.last()
            );
        }
    }
}

#[test]
fn the_voltage_loop_follows_a_small_output_capacitor() {
    for (farads, ohms) in [
        (20e-6, 20.0),
        (100e-6, 20.0),
        (20e-6, 200.0),
        (100e-6, 200.0),
        (100e-6, 2e3),
    ] {
        let config = dbsrc::sim::reference_converter()
            .output_capacitance(farads)
            .build()
            .unwrap();
        let bench = Bench::new(&config, &sensed(&config), Load::resistor(ohms));
        let mut controller = bench.started::<f32, dbsrc::FirstHarmonic>(&config, 25.0);
        controller.set_voltage_limit(380.0).unwrap();
        bench.run(&mut controller, 0.15);
        let steady = bench.run(&mut controller, 0.02);
        let error = largest(
            steady
                .rows
                .iter()
                .map(|row| (row.plant.v_out / 380.0 - 1.0).abs()),
        );
        assert!(error < 0.005, "{farads} F, {ohms} Ω: {:?}", steady.last());
    }
}
