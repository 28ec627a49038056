//! The current's sensor is after the output capacitor, whose value the config has only roughly.

use dbsrc::commission::Commissioning;
use dbsrc::commission::CommissioningError::{self, *};
use dbsrc::hal::Leg;
use dbsrc::sim::{Channel, LegState, Load, Plant, Simulator};
use dbsrc::{Config, Controller, CurrentSensor, PwmTimer};

use crate::bench::{Run, Truth, Worst, draws, into_load, readme, rounds};

const FARADS: [f64; 3] = [100e-6, 200e-6, 500e-6];
/// The real capacitor over the config's.
const TOLERANCES: [f64; 2] = [0.85, 1.18];

fn told(config: &Config, farads: f64) -> Config {
    let builder = config.to_builder().current_sensor(CurrentSensor::Terminals);
    builder.output_capacitance(farads).build().unwrap()
}

/// The README's converter. Twelve seeds have each capacitor at each tolerance in each back-end.
fn drawn(seed: u64) -> (Config, Truth) {
    let farads = FARADS[seed as usize % FARADS.len()];
    (told(&readme().build().unwrap(), farads), Truth::draw(seed))
}

fn plant(config: &Config, truth: &Truth) -> Plant {
    let farads = config.output_capacitance().unwrap() * TOLERANCES[truth.seed as usize / 2 % 2];
    truth.plant(config).with_output_capacitance(farads)
}

/// Into a resistor of so many `ohms`, or else into the battery.
fn run(config: &Config, truth: &Truth, plant: &Plant, ohms: Option<f64>) -> Run {
    let load = ohms.map_or(truth.load(config), Load::resistor);
    into_load(config, truth, plant, load)
}

#[test]
fn a_battery_or_a_resistor_meets_the_targets() {
    let loads = [None, Some(2.0), Some(14.0), Some(30.0)];
    for (ohms, first) in loads.into_iter().zip((6000..).step_by(103)) {
        let mut worst = Worst::default();
        for (config, truth) in (first..first + 4 * rounds()).map(drawn) {
            let run = run(&config, &truth, &plant(&config, &truth), ohms);
            worst.accurate(&config, &truth, &run);
        }
        worst.print(&format!("at the terminals, into {ohms:?} Ω"));
    }
}

#[test]
fn any_tank_meets_the_targets() {
    let mut worst = Worst::default();
    for (config, truth) in draws(7) {
        let full_load = config.max_output_voltage() / config.rated_current();
        // As 200 µF is to the README's converter.
        let config = told(&config, 160.0 / (config.step_rate() * full_load));
        for ohms in [None, Some(full_load)] {
            let run = run(&config, &truth, &plant(&config, &truth), ohms);
            worst.accurate(&config, &truth, &run);
        }
    }
    worst.print("at the terminals of any tank");
}

#[test]
fn ripple_and_a_noisy_voltage_average_out() {
    let mut worst = Worst::default();
    for (config, truth) in (6500..6500 + rounds()).map(drawn) {
        let plant = plant(&config, &truth)
            .with_input_ripple(15.0, 100.0)
            .with_noise(Channel::OutputVoltage, 0.5);
        for ohms in [None, Some(14.0)] {
            worst.accurate(&config, &truth, &run(&config, &truth, &plant, ohms));
        }
    }
    worst.print("at the terminals, with ripple and four counts of noise");
}

#[test]
fn a_capacitor_that_still_runs_down_is_waited_for() {
    let (config, truth) = drawn(6002);
    let simulator = Simulator::new(&plant(&config, &truth), Load::source(390.0)).unwrap();
    simulator.set_load(Load::resistor(14.0)).unwrap();
    let mut controller = Controller::<f32, _>::new(&config, simulator.board()).unwrap();
    let mut routine = Commissioning::new(&config, simulator.timer().spec()).unwrap();
    controller.start().unwrap();
    assert!(simulator.advance().v_out > 350.0);
    while routine.survey().is_none() {
        routine
            .step(&mut controller, simulator.measurements())
            .unwrap();
        assert!(simulator.advance().time < 1.0);
    }
    let errors = truth.errors(&config, &routine.survey().unwrap().fit().unwrap());
    assert!(
        errors
            .iter()
            .all(|[_, uncertainties]| uncertainties.abs() < 3.0),
        "{errors:?}"
    );
    assert!(errors[0][0].abs() < 0.3, "{errors:?}");
}

/// Checks that the fault gives one of `names` into each of the `loads`, and that it is safe.
#[track_caller]
fn assert_named(
    loads: &[Option<f64>],
    names: &[CommissioningError],
    fault: impl Fn(Plant) -> Plant,
) {
    let mut peak = 0.0_f64;
    // So that the faults take turns on the capacitors.
    let first: u64 = format!("{names:?}").bytes().map(u64::from).sum();
    for (config, truth) in (first..first + rounds()).map(drawn) {
        for &ohms in loads {
            let run = run(&config, &truth, &fault(plant(&config, &truth)), ohms);
            let is_named = run
                .result
                .as_ref()
                .is_err_and(|error| names.contains(error));
            assert!(is_named && run.peak < 1.5, "{ohms:?}, {truth:?}: {run:?}");
            peak = peak.max(run.peak);
        }
    }
    println!("at the terminals, {names:?}: {peak:.2} of the rated peak");
}

const BATTERY: &[Option<f64>] = &[None];
const RESISTOR: &[Option<f64>] = &[Some(14.0)];
const BOTH: &[Option<f64>] = &[None, Some(14.0)];

/// Into a resistor most of the current goes to the capacitor at first, which must not pass for the sensor's.
#[test]
fn the_current_sensor_is_named() {
    let gain =
        |gain: f64| move |plant: Plant| plant.with_gain_error(Channel::OutputCurrent, gain - 1.0);
    assert_named(BOTH, &[CurrentSensorDead], gain(0.0));
    assert_named(BATTERY, &[CurrentSensorReversed], gain(-1.0));
    assert_named(RESISTOR, &[CurrentSensorOrSecondaryReversed], gain(-1.0));
    assert_named(BOTH, &[CurrentScale], gain(0.5));
}

#[test]
fn the_other_faults_are_named() {
    assert_named(BOTH, &[ComparatorDead], Plant::with_dead_comparator);
    assert_named(BOTH, &[ComparatorInverted], Plant::with_inverted_comparator);
    assert_named(
        BOTH,
        &[PrimaryLegsSwapped],
        Plant::with_swapped_primary_legs,
    );
    assert_named(
        BATTERY,
        &[SecondaryLegsSwapped],
        Plant::with_swapped_secondary_legs,
    );
    assert_named(BOTH, &[VoltageRatio], |plant| {
        plant.with_turns_ratio_error(0.25)
    });
    for leg in Leg::ALL {
        let names = [DeadLeg(Some(leg)), DeadLeg(None)];
        assert_named(BOTH, &names, |plant| {
            plant.with_stuck_leg(leg, LegState::Off)
        });
        assert_named(BATTERY, &names, |plant| {
            plant.with_stuck_leg(leg, LegState::Low)
        });
    }
}

#[test]
fn half_the_inductance_or_capacitance_stays_under_the_rated_peak() {
    let mut peak = 0.0_f64;
    for ((l, c), first) in [((0.5, 1.0), 6602), ((1.0, 0.5), 6701)] {
        for (config, drawn) in (first..first + rounds()).map(drawn) {
            let truth = Truth { l, c, ..drawn };
            for &ohms in BOTH {
                let run = run(&config, &truth, &plant(&config, &truth), ohms);
                assert!(run.peak < 1.0, "{truth:?}: {run:?}");
                peak = peak.max(run.peak);
            }
        }
    }
    println!("at the terminals, with half of L or C: {peak:.2} of the rated peak");
}

/// With half the inductance, the resonance is 1.414 times the config's.
#[test]
fn a_resonance_near_the_highest_frequency_is_refused_before_it_would_trip() {
    let mut peak = 0.0_f64;
    let truth = Truth {
        l: 0.5,
        seed: 2,
        ..Truth::NOMINAL
    };
    for span in [1.4, 1.408, 1.412, 1.417, 1.423, 1.43] {
        let config = told(
            &readme().max_frequency(span * 82_078.0).build().unwrap(),
            500e-6,
        );
        for &ohms in BOTH {
            let run = run(&config, &truth, &plant(&config, &truth), ohms);
            assert!(run.peak < 1.5 && run.result.is_err(), "{span}: {run:?}");
            peak = peak.max(run.peak);
        }
    }
    println!("at the terminals, near resonance: {peak:.2} of the rated peak");
}

#[test]
fn sensors_that_lag_are_waited_for() {
    let mut worst = Worst::default();
    for (steps, first) in [(0.3, 6800), (3.5, 6901), (10.0, 7002)] {
        for (config, truth) in (first..first + rounds()).map(drawn) {
            for place in [CurrentSensor::Bridge, CurrentSensor::Terminals] {
                let config = config.to_builder().current_sensor(place);
                let config = config.sensor_delay(steps / 50e3).build().unwrap();
                let ohms = BOTH[truth.seed as usize / 4 % 2];
                let run = run(&config, &truth, &plant(&config, &truth), ohms);
                worst.accurate(&config, &truth, &run);
            }
        }
    }
    worst.print("with sensors that lag");
}
