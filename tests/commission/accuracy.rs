//! Other tanks, other loads and worse boards than those of the population.

use dbsrc::hal::TimerSpec;
use dbsrc::sim::{Channel, Load, Plant};
use dbsrc::{Config, I16F16};

use crate::bench::{
    Truth, Worst, commission, draws, on_either_back_end, readme, rounds, unlike_converters,
};

#[test]
fn any_tank_at_any_voltage() {
    let loads = [("battery", None), ("low", Some(0.15)), ("short", Some(0.0))];
    for ((name, voltage), first) in loads.into_iter().zip([1, 3, 5]) {
        let mut worst = Worst::default();
        for (config, mut truth) in draws(first) {
            truth.v_out = voltage.unwrap_or(truth.v_out);
            let run = on_either_back_end(&config, &truth, &truth.plant(&config));
            worst.accurate(&config, &truth, &run);
        }
        worst.print(name);
    }
}

/// Runs the README's converter on the plain board with one `flaw` more.
fn with_flaw(name: &str, config: &Config, meets_targets: bool, flaw: impl Fn(Plant) -> Plant) {
    let mut worst = Worst::default();
    for truth in (2000..2000 + rounds()).map(Truth::draw) {
        let run = on_either_back_end(config, &truth, &flaw(truth.plant(config)));
        if meets_targets {
            worst.accurate(config, &truth, &run);
        } else {
            worst.honest(config, &truth, &run);
        }
    }
    worst.print(name);
}

#[test]
fn ripple_and_jitter_average_out() {
    let config = readme().build().unwrap();
    with_flaw("ripple", &config, true, |plant| {
        plant.with_input_ripple(15.0, 100.0)
    });
    with_flaw("jitter", &config, true, |plant| plant.with_jitter(20e-9));
}

#[test]
fn a_worse_board_has_a_larger_uncertainty() {
    let config = readme().build().unwrap();
    with_flaw("noise", &config, false, |plant| {
        plant.with_noise(Channel::OutputCurrent, 0.2)
    });
    let config = readme().dead_time(250e-9).build().unwrap();
    with_flaw("large switches", &config, false, |plant| {
        plant.with_switch_capacitance(400e-12, 400e-12)
    });
    let config = readme().dead_time(120e-9).step_rate(20e3).build().unwrap();
    with_flaw("125 MHz", &config, false, |plant| {
        plant.with_timer(TimerSpec::new(125_000_000))
    });
}

#[test]
fn a_slow_tank_takes_under_a_second_at_any_step_rate() {
    let slow = &unlike_converters()[3];
    for rate in [10e3, 19.7e3, 21e3, 39e3]
        .into_iter()
        .take(rounds() as usize)
    {
        let (config, truth) = (
            slow.clone().step_rate(rate).build().unwrap(),
            Truth::draw(2500),
        );
        let run = on_either_back_end(&config, &truth, &truth.plant(&config));
        Worst::default().honest(&config, &truth, &run);
        assert!(run.seconds < 1.0);
    }
}

#[test]
fn a_resistor_or_an_ideal_circuit_will_do() {
    let (config, truth) = (readme().build().unwrap(), Truth::draw(3000));
    let run = commission::<f32>(&config, &truth.plant(&config), Load::resistor(2.0));
    Worst::default().accurate(&config, &truth, &run);
    let truth = Truth::NOMINAL;
    let run = commission::<I16F16>(&config, &Plant::new(&config), truth.load(&config));
    Worst::default().accurate(&config, &truth, &run);
}

#[test]
fn a_secondary_that_leads_is_a_negative_delay() {
    let config = readme().secondary_gate_delay(-80e-9).build().unwrap();
    let run = commission::<I16F16>(&config, &Plant::plain_board(&config), Load::source(300.0));
    let findings = run.result.unwrap();
    assert!((findings.skew().value() + 80e-9).abs() < 5e-9);
    assert!(findings.crossing_delay().value().abs() < 5e-9);
}

#[test]
fn delays_that_the_config_knows_are_not_counted_twice() {
    let config = readme()
        .primary_gate_delay(200e-9)
        .secondary_gate_delay(350e-9)
        .crossing_delay(900e-9)
        .build()
        .unwrap();
    let plant = Plant::plain_board(&config)
        .with_skew(40e-9)
        .with_crossing_delay(800e-9);
    let findings = commission::<f32>(&config, &plant, Load::source(300.0))
        .result
        .unwrap();
    assert!((findings.skew().value() - 190e-9).abs() < 5e-9);
    assert!((findings.crossing_delay().value() - 800e-9).abs() < 5e-9);

    // What is pasted is what is applied.
    let text = findings.to_string();
    let pasted = |name: &str| -> f64 {
        let (_, rest) = text.split_once(&format!(".{name}(")).unwrap();
        rest.split_once(')').unwrap().0.parse().unwrap()
    };
    let applied = findings.apply(&config).unwrap();
    for (name, value, tolerance) in [
        ("inductance", applied.tank().inductance(), 1e-4),
        ("capacitance", applied.tank().capacitance(), 1e-4),
        ("resistance", applied.resistance(), 1e-4),
        ("primary_gate_delay", 200e-9, 1e-4),
        ("secondary_gate_delay", 390e-9, 0.01),
        ("crossing_delay", 800e-9, 0.01),
    ] {
        assert!((pasted(name) / value - 1.0).abs() < tolerance, "{text}");
    }
}
