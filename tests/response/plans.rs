//! A sweep's parameters.

use dbsrc::response::{Loop, Progress, Sweep, SweepBuilder};
use dbsrc::sim::{Load, Plant, Simulator, reference_converter};
use dbsrc::{Config, I16F16};

use crate::bench::Bench;

const CONFIG: Config = reference_converter().build_or_panic();

#[test]
fn a_bad_value_is_refused_by_name() {
    type Setter = fn(SweepBuilder, f64) -> SweepBuilder;
    let cases: [(Loop, &str, Setter, [f64; 2]); 8] = [
        (Loop::OutputVoltage, "to", SweepBuilder::to, [40.0, 8.1e3]),
        (Loop::Current, "from", SweepBuilder::from, [0.7, 24.1e3]),
        (Loop::Current, "to", SweepBuilder::to, [40.0, 24.1e3]),
        (Loop::Current, "dwell", SweepBuilder::dwell, [0.0, 21.0]),
        (
            Loop::Current,
            "amplitude",
            SweepBuilder::amplitude,
            [0.006, 1.26],
        ),
        (
            Loop::Sigma,
            "amplitude",
            SweepBuilder::amplitude,
            [7e-4, 0.026],
        ),
        (
            Loop::OutputVoltage,
            "amplitude",
            SweepBuilder::amplitude,
            [0.07, 2.1],
        ),
        (
            Loop::InputVoltage,
            "amplitude",
            SweepBuilder::amplitude,
            [0.14, 3.1],
        ),
    ];
    for (target, name, set, beyond) in cases {
        for value in beyond.into_iter().chain([-1.0, f64::NAN, f64::INFINITY]) {
            let error = set(Sweep::builder(target), value)
                .build(&CONFIG)
                .unwrap_err();
            assert_eq!(error.parameter(), name, "{value}");
        }
    }
    for count in [0, 1001, usize::MAX] {
        let error = Sweep::builder(Loop::Sigma).points(count).build(&CONFIG);
        assert_eq!(error.unwrap_err().parameter(), "points");
    }
}

#[test]
fn the_frequencies_rise_from_one_end_to_the_other() {
    let plant = Plant::new(&CONFIG).with_first_harmonic();
    let simulator = Simulator::new(&plant, Load::source(240.0)).unwrap();
    let mut bench = Bench::<I16F16>::new(&CONFIG, &simulator, 20.0);
    let mut random = fastrand::Rng::with_seed(1);
    let ends = [
        (0.77, 24e3, 2),
        (24e3, 24e3, 5),
        (500.0, 900.0, 1),
        (50.0, 24e3, 1000),
    ];
    let drawn = (0..40).map(|_| {
        let from = 50.0 * 480_f64.powf(random.f64());
        (
            from,
            from * (24e3 / from).powf(random.f64()),
            random.usize(2..30),
        )
    });
    for (from, to, count) in ends.into_iter().chain(drawn) {
        let sweep = Sweep::builder(Loop::Current)
            .from(from)
            .to(to)
            .points(count);
        let (progress, points) = bench.sweep(&sweep.dwell(1e-3).build(&CONFIG).unwrap());
        let hertz: Vec<_> = points
            .iter()
            .map(|point| f64::from(point.frequency()))
            .collect();
        let (first, last) = (hertz[0], hertz[hertz.len() - 1]);
        let case = format!("{from} to {to} in {count}: {hertz:?}");
        assert_eq!(progress, Progress::Finished, "{case}");
        assert!(hertz.is_sorted_by(|a, b| a < b) && last < 25e3, "{case}");
        assert!((first / from - 1.0).abs() <= 0.25, "{case}");
        assert!(count == 1 || (last / to - 1.0).abs() <= 0.25, "{case}");
    }
}
