//! The current's sensor after the output capacitor, whose real size is not the config's.

use dbsrc::sim::{Load, Plant};
use dbsrc::{Config, CurrentSensor, Fault, Law, LightLoad, Number};

use crate::bench::{Bench, Wired};
use crate::boards::{LAWS, readme, unlike_converters};
use crate::trace::{Trace, largest};

crate::for_each_law!(
    a_precharge_keeps_its_current_and_its_limit,
    a_resistor_gets_its_current,
    a_contactor_may_open,
    a_held_voltage_takes_load_steps,
    a_sensor_that_fails_is_caught,
);

const LIMIT: f64 = 400.0;
/// The real capacitor over the config's.
const ERRORS: [f64; 2] = [0.85, 1.18];

fn config(law: LightLoad, farads: f64) -> Config {
    let builder = readme().light_load(law).output_capacitance(farads);
    let builder = builder.current_sensor(CurrentSensor::Terminals);
    builder.build().unwrap()
}

fn board(config: &Config, error: f64) -> Plant {
    let farads = error * config.output_capacitance().unwrap();
    Plant::plain_board(config).with_output_capacitance(farads)
}

fn limited<'a, N: Number, M: Law>(
    bench: &'a Bench,
    config: &Config,
    amperes: f64,
) -> Wired<'a, N, M> {
    let mut controller = bench.started(config, amperes);
    let limit = N::from_f64(config.max_output_voltage());
    controller.set_voltage_limit(limit).unwrap();
    controller
}

/// Prints and returns the worst of a figure under each law, over these capacitors and their errors.
fn survey(name: &str, farads: &[f64], figure: impl Fn(&Config, &Plant) -> f64) -> [f64; 3] {
    let worst = LAWS.map(|law| {
        largest(farads.iter().flat_map(|&farads| {
            let config = config(law, farads);
            ERRORS.map(|error| figure(&config, &board(&config, error)))
        }))
    });
    println!("{name}: {worst:.4?}");
    worst
}

#[track_caller]
fn sound(trace: Trace) -> Trace {
    assert_eq!(trace.last().fault, None);
    trace
}

fn precharge<N: Number, M: Law>(config: &Config, plant: &Plant, amperes: f64) -> Trace {
    let bench = Bench::new(config, plant, Load::open());
    let coulombs = config.output_capacitance().unwrap() * config.max_output_voltage();
    let seconds = 1.2 * coulombs / amperes + 30.0 / config.current_gain();
    sound(bench.run(&mut limited::<N, M>(&bench, config, amperes), seconds))
}

/// The highest mean of the bridge's current over a hundred steps.
fn highest_mean(trace: &Trace) -> f64 {
    let sums = trace.rows.windows(100);
    largest(sums.map(|rows| rows.iter().map(|row| row.plant.i_out).sum::<f64>() / 100.0))
}

fn a_precharge_keeps_its_current_and_its_limit<N: Number, M: Law>() {
    let overshoot = std::cell::Cell::new(0.0_f64);
    let currents = survey("precharge", &[100e-6, 500e-6], |config, plant| {
        largest([2.0, 5.0, 25.0].map(|amperes| {
            let trace = precharge::<N, M>(config, plant, amperes);
            assert!(trace.last().plant.v_out > 0.995 * LIMIT, "{amperes} A");
            overshoot.set(overshoot.get().max(trace.highest_voltage() / LIMIT - 1.0));
            highest_mean(&trace) / amperes
        }))
    });
    println!("over the limit: {:.4}", overshoot.get());
    assert!(largest(currents) <= 1.3 && overshoot.get() <= 0.015);
}

/// The capacitor starts near its steady voltage, as it would take 75 ms for each factor of e.
fn a_resistor_gets_its_current<N: Number, M: Law>() {
    let errors = survey("resistor", &[100e-6, 500e-6], |config, plant| {
        largest([2.0, 5.0, 20.0].map(|amperes| {
            let bench = Bench::new(config, plant, Load::source(320.0));
            let mut controller = limited::<N, M>(&bench, config, amperes);
            bench.run(&mut controller, 0.012);
            let resistor = Load::resistor(320.0 / amperes);
            bench.simulator.set_load(resistor).unwrap();
            bench.run(&mut controller, 0.05);
            let steady = sound(bench.run(&mut controller, 0.03));
            (steady.mean(|plant| plant.i_terminals) / amperes - 1.0).abs()
        }))
    });
    assert!(largest(errors) <= 0.01);
}

fn a_contactor_may_open<N: Number, M: Law>() {
    let overshoots = survey("contactor", &[100e-6, 200e-6, 500e-6], |config, plant| {
        largest([300.0, 381.0, 383.0, 396.0].map(|volts| {
            let bench = Bench::new(config, plant, Load::source(volts));
            let mut controller = limited::<N, M>(&bench, config, 20.0);
            bench.run(&mut controller, 0.02);
            bench.simulator.set_load(Load::open()).unwrap();
            sound(bench.run(&mut controller, 0.01)).highest_voltage() / LIMIT - 1.0
        }))
    });
    assert!(largest(overshoots) <= 0.03);
}

/// The largest deviation of a held output, as the load steps by 85 % of the rating.
pub fn load_steps<N: Number, M: Law>(config: &Config, plant: &Plant, volts: f64) -> f64 {
    let bench = Bench::new(config, plant, Load::source(volts));
    let mut controller = bench.started::<N, M>(config, 0.0);
    controller.hold_output_voltage(N::from_f64(volts)).unwrap();
    largest([0.0, 0.85, 0.0, 0.05, 0.9, 0.05].map(|share| {
        let load = Load::resistor(volts / (share * config.rated_current()));
        bench.simulator.set_load(load).unwrap();
        let trace = bench.run(&mut controller, 12.0 / config.current_gain());
        sound(trace).voltage_error(volts) / volts
    }))
}

fn a_held_voltage_takes_load_steps<N: Number, M: Law>() {
    let [shorted, narrow, burst] = survey("load steps", &[500e-6], |config, plant| {
        largest([240.0, 320.0, 400.0].map(|volts| load_steps::<N, M>(config, plant, volts)))
    });
    assert!(shorted <= 0.07 && narrow.max(burst) <= 0.04);
}

fn a_sensor_that_fails_is_caught<N: Number, M: Law>() {
    // The setpoint, and the sensor's gain from then on.
    for (amperes, gain) in [(25.0, 0.0), (2.0, 0.0), (10.0, -1.0), (10.0, 0.4)] {
        let name = format!("steps to trip at {amperes} A and a gain of {gain}");
        survey(&name, &[100e-6, 500e-6], |config, plant| {
            let bench = Bench::new(config, &plant.clone().with_tank_peak(), Load::source(300.0));
            let mut controller = limited::<N, M>(&bench, config, amperes);
            bench.run(&mut controller, 0.02);
            bench.tamper_with_sensors(move |[v_in, v_out, i_out, peak]| {
                [v_in, v_out, gain * i_out, peak]
            });
            let trace = bench.run(&mut controller, 0.02);
            let fault = trace.last().fault;
            assert!(
                fault == Some(Fault::CurrentMismatch)
                    || gain < 0.0 && fault == Some(Fault::ReverseOverCurrent),
                "{name}: {fault:?}"
            );
            trace
                .rows
                .iter()
                .take_while(|row| row.fault.is_none())
                .count() as f64
        });
    }
}

/// A load drains the capacitor while the gates are off, so its error looks like a current.
#[test]
fn a_load_at_the_start_is_no_failed_sensor() {
    let errors = survey("loaded start", &[500e-6, 2e-3], |config, plant| {
        let bench = Bench::new(config, plant, Load::source(320.0));
        bench.simulator.set_load(Load::resistor(16.0)).unwrap();
        let mut controller = limited::<f32, dbsrc::FirstHarmonic>(&bench, config, 20.0);
        bench.run(&mut controller, 0.06);
        (sound(bench.run(&mut controller, 0.01)).mean_current() / 20.0 - 1.0).abs()
    });
    assert!(largest(errors) <= 0.03);
}

/// Each sensor has two poles, and sees the waveform within a period.
#[test]
fn switching_ripple_does_no_harm_in_either_place() {
    for place in [CurrentSensor::Bridge, CurrentSensor::Terminals] {
        let builder = config(LightLoad::Narrow, 500e-6).to_builder();
        let config = builder.current_sensor(place).sensor_delay(30e-6);
        let config = config.build().unwrap();
        let plant = board(&config, 1.0)
            .with_sensor_time_constant(20e-6)
            .with_second_sensor_time_constant(10e-6)
            .with_sensor_ripple();
        let trace = precharge::<f32, dbsrc::FirstHarmonic>(&config, &plant, 10.0);
        let deviation = load_steps::<f32, dbsrc::FirstHarmonic>(&config, &plant, 320.0);
        let errors = [highest_mean(&trace) / 10.0 - 1.0, deviation];
        assert!(
            largest(errors.map(f64::abs)) <= 0.04,
            "{place:?}: {errors:?}"
        );
    }
}

#[test]
fn unlike_converters_precharge_and_hold_in_fixed_point() {
    for (builder, error) in unlike_converters()
        .into_iter()
        .zip(ERRORS.into_iter().cycle())
    {
        let plain = builder.clone().build().unwrap();
        let (rated, volts) = (plain.rated_current(), plain.max_output_voltage());
        let seconds = 400.0 / plain.step_rate().min(plain.tank().resonant_frequency());
        let builder = builder.light_load(LightLoad::Narrow);
        let builder = builder.output_capacitance(seconds * rated / volts);
        let config = builder.current_sensor(CurrentSensor::Terminals);
        let config = config.build().unwrap();
        let plant = board(&config, error);
        let trace = precharge::<dbsrc::I16F16, dbsrc::Exact>(&config, &plant, 0.2 * rated);
        let figures = [
            highest_mean(&trace) / (0.2 * rated),
            (trace.highest_voltage() / volts - 1.0).abs(),
            load_steps::<dbsrc::I16F16, dbsrc::Exact>(&config, &plant, 0.8 * volts),
        ];
        let mut bounds = figures.iter().zip([1.3, 0.015, 0.04]);
        assert!(
            bounds.all(|(figure, most)| *figure <= most),
            "{volts} V: {figures:?}"
        );
    }
}

#[test]
fn it_is_refused_without_the_capacitance() {
    let error = readme().current_sensor(CurrentSensor::Terminals).build();
    let error = error.unwrap_err();
    assert_eq!(error.parameter(), "output_capacitance");
    assert!(error.to_string().contains("current_sensor is Terminals"));
}
