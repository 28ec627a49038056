//! A voltage's sensor fails on the README's converter, whose thresholds are 440 V at the output, and
//! 450 and 720 V at the input. The fault must come before the true voltage is 2 % past them.

use dbsrc::sim::{Channel, Load, Plant};
use dbsrc::{Config, CurrentSensor, Fault, Law, LightLoad, Number};
use fastrand::Rng;

use crate::bench::{Bench, Wired};
use crate::boards::{LAWS, readme, unlike_converters};
use crate::trace::{Row, largest};

crate::for_each_law!(
    a_charge_is_stopped,
    a_held_output_is_stopped,
    a_frozen_input_is_found
);

const HIGHEST: f64 = 1.02 * 440.0;
const PLACES: [CurrentSensor; 2] = [CurrentSensor::Bridge, CurrentSensor::Terminals];

/// A reading, from the true one, the one at the failure and the steps since.
type Failure = fn(f64, f64, f64) -> f64;
const DROPS: Failure = |_, _, _| 0.0;
const FADES: Failure = |volts, _, steps| volts * (1.0 - steps / 250.0).max(0.0);
const FREEZES: Failure = |_, first, _| first;
const READS_LOW: Failure = |volts, _, _| 0.87 * volts;

fn config(law: LightLoad, place: CurrentSensor, farads: f64) -> Config {
    let builder = readme().light_load(law).current_sensor(place);
    builder.output_capacitance(farads).build().unwrap()
}

fn fail(bench: &Bench, channel: Channel, failure: Failure) {
    let (mut first, mut steps) = (None, 0.0);
    bench.tamper_with_sensors(move |mut readings| {
        let reading = &mut readings[usize::from(channel == Channel::OutputVoltage)];
        steps += 1.0;
        *reading = failure(*reading, *first.get_or_insert(*reading), steps);
        readings
    });
}

/// At the terminals the output's reading is part of the current's, whose check may be the quicker.
fn is_named(fault: Option<Fault>, place: CurrentSensor) -> bool {
    fault == Some(Fault::VoltageSensor)
        || fault == Some(Fault::CurrentMismatch) && place == CurrentSensor::Terminals
}

/// The first step that `ends` the run or trips, within 0.2 s, and its number.
fn until<N: Number, M: Law>(
    bench: &Bench,
    controller: &mut Wired<N, M>,
    ends: impl Fn(&Row) -> bool,
) -> (usize, Row) {
    let rows = (0..10_000).map(|_| bench.run(controller, 1.0 / bench.step_rate).last());
    let found = (rows.enumerate()).find(|(_, row)| row.fault.is_some() || ends(row));
    found.expect("the run must end")
}

/// The battery rises by a volt in a millisecond, and the sensor fails at 384 V.
fn a_charge_is_stopped<N: Number, M: Law>() {
    for (name, amperes, failure) in [
        ("drops to 0 V", 2.0, DROPS),
        ("fades in 5 ms", 5.0, FADES),
        ("freezes", 25.0, FREEZES),
        ("freezes", 12.0, FREEZES),
        ("reads 13 % low", 25.0, READS_LOW),
    ] {
        let trips = LAWS.into_iter().flat_map(|law| {
            PLACES.map(|place| {
                let config = config(law, place, 100e-6);
                let battery = Load::battery(0.1 * amperes / 3600.0, 360.0, 460.0);
                let bench = Bench::new(&config, &Plant::plain_board(&config), battery);
                let mut controller = bench.started::<N, M>(&config, amperes);
                controller.set_voltage_limit(N::from_f64(400.0)).unwrap();
                let (_, before) = until(&bench, &mut controller, |row| row.plant.v_out > 384.0);
                assert_eq!(before.fault, None);
                fail(&bench, Channel::OutputVoltage, failure);
                let (steps, last) = until(&bench, &mut controller, |row| row.plant.v_out > HIGHEST);
                let case = format!("{name} at {amperes} A, {law:?}, {place:?}");
                assert!(is_named(last.fault, place), "{case}: {:?}", last.fault);
                (steps, last.plant.v_out)
            })
        });
        let (steps, volts): (Vec<_>, Vec<_>) = trips.unzip();
        let (steps, volts) = (steps.iter().max().unwrap(), largest(volts));
        println!("| the output's reading {name}, at {amperes} A | {steps} | {volts:.0} V |");
    }
}

/// 350 V on 500 µF and 30 Ω. The reading freezes wherever its noise has it, and the load halves.
fn a_held_output_is_stopped<N: Number, M: Law>() {
    for place in PLACES {
        let peaks = (0..18).map(|seed| {
            let config = config(LAWS[seed % 3], place, 500e-6);
            let plant = Plant::plain_board(&config).with_seed(seed as u64);
            let bench = Bench::new(&config, &plant, Load::resistor(30.0));
            let mut controller = bench.started::<N, M>(&config, 0.0);
            controller.hold_output_voltage(N::from_f64(350.0)).unwrap();
            let before = bench.run(&mut controller, 0.03 + seed as f64 * 40e-6);
            assert_eq!(before.last().fault, None);
            fail(&bench, Channel::OutputVoltage, FREEZES);
            bench.simulator.set_load(Load::resistor(60.0)).unwrap();
            let trace = bench.run(&mut controller, 0.05);
            // A reading that is frozen high drains the output, until the tank looks capacitive.
            let Row { fault, plant, .. } = trace.last();
            let is_drained = fault == Some(Fault::BelowResonance) && plant.v_out < 250.0;
            assert!(is_named(fault, place) || is_drained, "{seed}: {fault:?}");
            trace.highest_voltage()
        });
        let volts = largest(peaks);
        println!("| a held output's reading freezes, {place:?} | | {volts:.0} V |");
        assert!(volts <= HIGHEST);
    }
}

/// The input then moves by 5 V in a millisecond.
fn a_frozen_input_is_found<N: Number, M: Law>() {
    for (to, amperes) in [(800.0, 25.0), (800.0, -15.0), (400.0, 25.0), (400.0, 5.0)] {
        let ends = LAWS.map(|law| {
            let config = readme().light_load(law).build().unwrap();
            let bench = Bench::new(&config, &Plant::plain_board(&config), Load::source(350.0));
            let mut controller = bench.started::<N, M>(&config, amperes);
            bench.run(&mut controller, 0.03);
            fail(&bench, Channel::InputVoltage, FREEZES);
            bench.input_ramp.set(Some((to, 5e3)));
            let is_past = |row: &Row| !(0.98 * 450.0..1.02 * 720.0).contains(&row.plant.v_in);
            let (_, last) = until(&bench, &mut controller, is_past);
            assert_eq!(
                last.fault,
                Some(Fault::VoltageSensor),
                "{law:?}, {to} V, {amperes} A"
            );
            last.plant.v_in
        });
        println!(
            "| the input's reading freezes, on the way to {to} V at {amperes} A | | {ends:.0?} V |"
        );
    }
}

#[test]
fn a_precharge_with_a_dead_sensor_ends_early_on_unlike_converters() {
    for (builder, law) in unlike_converters()
        .into_iter()
        .zip(LAWS.into_iter().cycle())
    {
        let config = builder.light_load(law).build().unwrap();
        let (rated, highest) = (config.rated_current(), config.max_output_voltage());
        let farads = 40.0 / config.current_gain() * rated / highest;
        let plant = Plant::plain_board(&config).with_output_capacitance(farads);
        let bench = Bench::new(&config, &plant, Load::open());
        fail(&bench, Channel::OutputVoltage, DROPS);
        let mut controller = bench.started::<f32, dbsrc::FirstHarmonic>(&config, 0.4 * rated);
        let (_, last) = until(&bench, &mut controller, |row| row.plant.v_out > highest);
        // A reading that was never live cannot be told from a short, with the tank below resonance.
        let causes = [Fault::VoltageSensor, Fault::BelowResonance].map(Some);
        assert!(causes.contains(&last.fault), "{highest} V: {last:?}");
    }
}

/// Sound boards with every flaw at once go through random setpoints, into a battery that fills or a
/// resistor. `SOUND_BOARDS` sets how many.
#[test]
fn sound_sensors_are_never_blamed() {
    let boards = std::env::var("SOUND_BOARDS").map_or(60, |boards| boards.parse().unwrap());
    for seed in 0..boards {
        let mut rng = Rng::with_seed(seed);
        let mut between = |low: f64, high: f64| low + (high - low) * rng.f64();
        let index = seed as usize;
        let converter = unlike_converters().get(index % 7).cloned();
        let builder = converter.unwrap_or(readme()).light_load(LAWS[index % 3]);
        let config = builder.build().unwrap();
        let (rated, highest) = (config.rated_current(), config.max_output_voltage());
        let (tau, radian) = (1.0 / config.current_gain(), 0.159 / config.max_frequency());
        let amperes = 0.02 * rated / config.tank().turns_ratio();
        let plant = Plant::plain_board(&config)
            .with_seed(seed)
            .with_inductance_error(between(-0.04, 0.05))
            .with_capacitance_error(between(-0.04, 0.05))
            .with_resistance(between(0.4, 2.0) * config.resistance())
            .with_skew(between(-0.08, 0.08) * radian)
            .with_crossing_delay(between(0.0, 0.12) * radian)
            .with_jitter(between(0.0, 0.01) * radian)
            .with_comparator(between(-amperes, amperes), between(0.0, amperes))
            .with_input_ripple(
                between(-0.025, 0.025).max(0.0) * config.input_voltage(),
                100.0,
            )
            .with_gain_error(Channel::InputVoltage, between(-0.02, 0.02))
            .with_gain_error(Channel::OutputVoltage, between(-0.02, 0.02));
        let (load, least) = if seed % 2 == 0 {
            let coulombs = between(30.0, 120.0) * tau * rated;
            (
                Load::battery(coulombs / 3600.0, 0.7 * highest, highest),
                -0.5,
            )
        } else {
            (Load::resistor(between(1.0, 20.0) * highest / rated), 0.0)
        };
        let bench = Bench::new(&config, &plant, load);
        let mut controller = bench.started::<f32, dbsrc::FirstHarmonic>(&config, 0.0);
        controller.set_voltage_limit(highest as f32).unwrap();
        for scale in [1.0, 0.25, 1.0, 0.1] {
            controller
                .set_current((scale * between(least, 1.0) * rated) as f32)
                .unwrap();
            let last = bench.run(&mut controller, between(5.0, 50.0) * tau).last();
            assert_ne!(last.fault, Some(Fault::VoltageSensor), "seed {seed}");
        }
    }
}
