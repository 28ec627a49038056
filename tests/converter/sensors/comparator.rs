//! A comparator that switches at a current, and not at zero.

use dbsrc::sim::{Load, Plant};
use dbsrc::{Config, Law, Number};

use crate::bench::Bench;
use crate::boards::readme;
use crate::trace::largest;

crate::for_each_law!(the_true_crossing_stays_in_its_place);

/// The worst error of the mean σ, if the comparator rises at `threshold`.
fn error<N: Number, M: Law>(config: &Config, threshold: f64) -> f64 {
    let plant = Plant::plain_board(config).with_comparator(threshold - 0.1, 0.2);
    let points = [
        (240.0, 25.0),
        (320.0, 10.0),
        (400.0, 25.0),
        (360.0, -12.0),
        (280.0, 2.0),
    ];
    largest(points.map(|(volts, amperes)| {
        let bench = Bench::new(config, &plant, Load::source(volts));
        let mut controller = bench.started::<N, M>(config, amperes);
        bench.run(&mut controller, 0.03);
        let rows = bench.run(&mut controller, 0.002).rows;
        let sigmas = rows.iter().map(|row| {
            let crossing = row.plant.sigma.unwrap();
            if amperes < 0.0 {
                row.d - crossing
            } else {
                crossing
            }
        });
        (sigmas.sum::<f64>() / rows.len() as f64 - config.sigma()).abs()
    }))
}

fn the_true_crossing_stays_in_its_place<N: Number, M: Law>() {
    for threshold in [0.5, -0.5] {
        let [untold, told] = [0.0, threshold].map(|told| {
            error::<N, M>(
                &readme().crossing_threshold(told).build().unwrap(),
                threshold,
            )
        });
        println!("{threshold} A: {untold:.4} rad, and {told:.4} rad if told");
        assert!(untold > 0.02 && told < 0.006, "{untold}, {told}");
    }
}
