//! Sensors that are faster or slower than a step, and a config that says so.

use dbsrc::sim::{Load, Plant};
use dbsrc::{Config, Fault, Law, LightLoad, Number};

use super::terminals::load_steps;
use crate::bench::Bench;
use crate::boards::{LAWS, readme};
use crate::fast_steps::{Figures, GAINS, fast, survey};
use crate::trace::largest;

crate::for_each_back_end_exactly!(
    a_fast_step_settles_in_fifteen_steps,
    a_held_voltage_stays_calm_and_a_dead_sensor_trips
);

const STEP: f64 = 20e-6;

fn a_fast_step_settles_in_fifteen_steps<N: Number, M: Law>() {
    for lag in [0.3, 2.0, 3.5] {
        let config = fast(readme().sensor_delay(lag * STEP), LightLoad::Narrow);
        let [steps, reversals] =
            survey::<N, M>(&lag.to_string(), &config, &GAINS).map(|all| Figures::worst(&all));
        assert!(steps.seconds < 15.5 * STEP, "{lag}: {steps:?}");
        assert!(reversals.seconds <= 0.5e-3, "{lag}: {reversals:?}");
        assert!(steps.overshoot.max(reversals.overshoot) < 0.05, "{lag}");
    }
}

fn slow(law: LightLoad) -> Config {
    let builder = readme().light_load(law).output_capacitance(500e-6);
    builder.sensor_delay(3.5 * STEP).build().unwrap()
}

fn a_held_voltage_stays_calm_and_a_dead_sensor_trips<N: Number, M: Law>() {
    for (law, most) in LAWS.into_iter().zip([0.08, 0.05, 0.05]) {
        let (config, plant) = (slow(law), Plant::plain_board(&slow(law)));
        let deviation =
            largest([240.0, 320.0, 400.0].map(|volts| load_steps::<N, M>(&config, &plant, volts)));
        println!("{law:?}: {:.1} %", 100.0 * deviation);
        assert!(deviation <= most, "{law:?}: {deviation}");

        let bench = Bench::new(&config, &plant, Load::source(320.0));
        let mut controller = bench.started::<N, M>(&config, 25.0);
        bench.run(&mut controller, 0.02);
        bench.tamper_with_sensors(|[v_in, v_out, _, peak]| [v_in, v_out, 0.0, peak]);
        let fault = bench.run(&mut controller, 20.0 * STEP).last().fault;
        assert_eq!(fault, Some(Fault::CurrentMismatch), "{law:?}");
    }
}
