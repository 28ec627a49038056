//! A comparator that does not switch at zero, which must not pass for a delay.

use dbsrc::commission::CommissioningError::{ComparatorInverted, CurrentSensorReversed};
use dbsrc::hal::TimerSpec;
use dbsrc::sim::{Channel, Load, Plant};
use dbsrc::{CurrentSensor, I16F16};

use crate::bench::{
    Truth, Worst, commission, draws, into_load, on_either_back_end, readme, rounds,
};

/// Offsets and hystereses, in amperes.
const COMPARATORS: [[f64; 2]; 7] = [
    [0.3, 0.0],
    [0.0, 0.5],
    [-0.3, 0.0],
    [0.8, 0.4],
    [-0.8, 0.4],
    [0.1, 0.0],
    [-0.25, 0.5],
];

fn with_comparator(truth: Truth) -> Truth {
    let comparator = COMPARATORS[truth.seed as usize % COMPARATORS.len()];
    Truth {
        comparator,
        ..truth
    }
}

#[test]
fn its_threshold_is_told_from_its_delay() {
    let (config, mut worst) = (readme().build().unwrap(), Worst::default());
    for seed in 8000..8000 + COMPARATORS.len() as u64 * rounds() {
        let truth = with_comparator(Truth::draw(seed));
        let run = on_either_back_end(&config, &truth, &truth.plant(&config));
        worst.accurate(&config, &truth, &run);
    }
    worst.print("a real comparator");
}

#[test]
fn on_any_tank_and_into_a_short() {
    let mut worst = Worst::default();
    for (config, drawn) in draws(8) {
        for v_out in [drawn.v_out, 0.0] {
            let truth = with_comparator(Truth { v_out, ..drawn });
            let run = on_either_back_end(&config, &truth, &truth.plant(&config));
            worst.accurate(&config, &truth, &run);
        }
    }
    worst.print("a real comparator on any tank");
}

#[test]
fn on_a_worse_board_the_uncertainty_covers_it() {
    let mut worst = Worst::default();
    let config = readme().dead_time(120e-9).build().unwrap();
    for truth in (8400..8400 + rounds())
        .map(Truth::draw)
        .map(with_comparator)
    {
        let plant = || truth.plant(&config);
        for plant in [
            plant().with_jitter(20e-9),
            plant().with_timer(TimerSpec::new(125_000_000)),
            plant().with_switch_capacitance(200e-12, 200e-12),
        ] {
            worst.honest(
                &config,
                &truth,
                &on_either_back_end(&config, &truth, &plant),
            );
        }
    }
    worst.print("a real comparator on a worse board");
}

#[test]
fn with_the_current_sensor_at_the_terminals() {
    let config = readme().current_sensor(CurrentSensor::Terminals);
    let config = config.output_capacitance(200e-6).build().unwrap();
    let mut worst = Worst::default();
    for truth in (8500..8500 + rounds())
        .map(Truth::draw)
        .map(with_comparator)
    {
        let plant = truth.plant(&config).with_output_capacitance(236e-6);
        for load in [truth.load(&config), Load::resistor(14.0)] {
            worst.accurate(&config, &truth, &into_load(&config, &truth, &plant, load));
        }
    }
    worst.print("a real comparator, and the sensor at the terminals");
}

#[test]
fn the_config_gets_it_and_a_second_run_keeps_it() {
    let config = readme().build().unwrap();
    let plant = Plant::plain_board(&config)
        .with_crossing_delay(100e-9)
        .with_comparator(-0.6, 0.4);
    let run = |config| {
        commission::<I16F16>(config, &plant, Load::source(300.0))
            .result
            .unwrap()
    };
    let findings = run(&config);
    let applied = findings.apply(&config).unwrap();
    assert!(
        (applied.crossing_threshold() + 0.4).abs() < 0.08,
        "{findings}"
    );
    assert!(
        (applied.crossing_delay() - 100e-9).abs() < 5e-9,
        "{findings}"
    );
    let call = format!(".crossing_threshold({:.4e})", applied.crossing_threshold());
    assert!(findings.to_string().contains(&call), "{findings}");

    let again = run(&applied).crossing_threshold().value();
    assert_eq!(again, applied.crossing_threshold());
}

#[test]
fn faults_of_the_wiring_keep_their_names() {
    let config = readme().build().unwrap();
    for truth in (8600..8601 + rounds())
        .map(Truth::draw)
        .map(with_comparator)
    {
        let plant = || truth.plant(&config);
        for (name, plant) in [
            (ComparatorInverted, plant().with_inverted_comparator()),
            (
                CurrentSensorReversed,
                plant().with_gain_error(Channel::OutputCurrent, -2.0),
            ),
        ] {
            assert_eq!(
                on_either_back_end(&config, &truth, &plant).result,
                Err(name)
            );
        }
    }
}
