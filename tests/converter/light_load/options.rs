//! Both laws with the other options: sensors, the series compensation, a pinned law.

use dbsrc::hal::Hardware;
use dbsrc::sim::Load;
use dbsrc::{
    Board, Controller, FirstHarmonic, Law, LightLoad, Model, Modulation, Number, Series, only,
};

use super::{NEW_LAWS, Setup};
use crate::bench::Bench;
use crate::boards::{mismatched, readme, rippling};

crate::for_each_law!(with_every_sensor_or_none);

/// Light and full load, both ways.
fn tour<N: Number, M: Law>(
    bench: &Bench,
    mut controller: Controller<N, impl Hardware, M>,
    place: &str,
) {
    controller.start().unwrap();
    for amperes in [2.0, 20.0, 0.5, -2.0, -20.0, 3.0] {
        controller.set_current(N::from_f64(amperes)).unwrap();
        bench.run(&mut controller, 0.015);
        let steady = bench.run(&mut controller, 0.03).whole_bursts();
        let (error, last) = (steady.mean_current() - amperes, steady.last());
        assert!(
            error.abs() <= (0.02 * amperes.abs()).max(0.02)
                && last.mode.unwrap().is_low_power() == (amperes.abs() < 10.0),
            "{place}, {amperes} A: off by {error} A, {last:?}"
        );
    }
}

fn with_every_sensor_or_none<N: Number, M: Model>() {
    for law in NEW_LAWS {
        let config = readme().light_load(law).build().unwrap();
        for v_out in [240.0, 320.0, 400.0] {
            let place = |sensors: &str| format!("{law:?}, {v_out} V, {sensors}");
            let bench = Bench::new(&config, &mismatched(&config), Load::source(v_out));
            tour::<N, M>(&bench, bench.controller(&config), &place("all sensors"));
            tour::<N, Series<M>>(&bench, bench.controller(&config), &place("series"));

            let bench = Bench::new(&config, &rippling(&config, 100.0), Load::source(v_out));
            let sensorless = Controller::new(&config, Board::new(bench.simulator.timer())).unwrap();
            tour::<N, M>(&bench, sensorless, &place("none"));
        }
    }
}

#[test]
fn a_pinned_law_runs_the_same() {
    fn same<L: Law>(law: LightLoad) {
        let [_, setup, _] = Setup::readme();
        for amperes in [2.0, -20.0] {
            let [free, pinned] = [Setup::steady::<f32, FirstHarmonic>, Setup::steady::<f32, L>]
                .map(|steady| steady(&setup, law, 0.9, amperes, 0.003));
            assert!(
                free.rows
                    .iter()
                    .zip(&pinned.rows)
                    .all(|(a, b)| a.plant == b.plant),
                "{law:?}"
            );
        }
    }
    same::<only::Shorted>(LightLoad::Shorted);
    same::<only::Narrow>(LightLoad::Narrow);
    same::<only::Burst>(LightLoad::Burst);
}

#[test]
fn a_fully_driven_primary_is_refused() {
    for law in NEW_LAWS {
        let builder = readme().modulation(Modulation::FullyDriven).light_load(law);
        assert_eq!(builder.build().unwrap_err().parameter(), "light_load");
    }
}
