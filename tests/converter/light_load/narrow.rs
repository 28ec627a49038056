//! Narrow pulses keep the tank cool, and pass through the border and through zero with no jump.

use dbsrc::LightLoad::{Narrow, Shorted};
use dbsrc::sim::Load;
use dbsrc::{Model, Number};

use super::{Miss, Setup};
use crate::bench::Bench;
use crate::trace::largest;

crate::for_each_law!(on_the_readmes_tank);
crate::for_each_back_end!(on_other_tanks);

/// Near G = 1 the current jumps or dips by itself where a leg begins to switch softly.
const SWEEP_MISSES: [Miss; 4] = [
    ("README | ripple, secondary early", 0.025),
    ("800 V | plain", 0.026),
    ("800 V | ripple, secondary late", 0.027),
    ("800 V | ripple, secondary early", 0.025),
];

fn on_the_readmes_tank<N: Number, M: Model>() {
    Setup::readme().iter().for_each(check::<N, M>);
}

fn on_other_tanks<N: Number, M: Model>() {
    Setup::others().for_each(|setup| check::<N, M>(&setup));
}

fn check<N: Number, M: Model>(setup: &Setup) {
    let figures = [
        rms_share::<N, M>,
        sweep_error::<N, M>,
        precharge::<N, M>,
        dead_band_swing::<N, M>,
    ];
    let [rms, sweep, precharge, swing] = figures.map(|figure| figure(setup));
    let row = format!(
        "| {} | {:.0} % | {:.1} % | {precharge:.2} | {:.1} % |",
        setup.name(),
        100.0 * rms,
        100.0 * sweep,
        100.0 * swing
    );
    println!("{row}");

    assert!(
        rms <= 0.45
            && sweep <= setup.allowed(0.02, &SWEEP_MISSES)
            && precharge <= 1.25
            && swing <= 0.02,
        "{row}"
    );
}

/// The tank's RMS current over that of `Shorted`, at half the border current or less.
fn rms_share<N: Number, M: Model>(setup: &Setup) -> f64 {
    largest([0.75, 1.0, 1.25].into_iter().flat_map(|gain| {
        [0.5, 0.1, -0.5].map(|share| {
            let amperes = share * setup.border(gain);
            let [narrow, shorted] =
                [Narrow, Shorted].map(|law| setup.steady::<N, M>(law, gain, amperes, 0.01));
            let error = narrow.mean_current() - amperes;
            assert!(
                error.abs() <= (0.01 * amperes.abs()).max(0.0008 * setup.rated()),
                "{}, G = {gain}, {amperes} A: off by {error} A",
                setup.name()
            );
            narrow.tank_rms() / shorted.tank_rms()
        })
    }))
}

/// The largest error of a mean over 50 µs or less, over the rating.
fn sweep_error<N: Number, M: Model>(setup: &Setup) -> f64 {
    let steps = (50e-6 * setup.config(Narrow).step_rate()) as usize;
    let error = |rows: &[[f64; 2]]| {
        rows.iter().map(|[set, got]| got - set).sum::<f64>().abs() / steps as f64
    };
    let worst = |gain| largest(setup.sweep::<N, M>(Narrow, gain).windows(steps).map(error));
    largest([0.75, 0.97, 1.0, 1.03, 1.25].map(worst)) / setup.rated()
}

/// The highest current over the setpoint, from 0 V to the limit with 8 % of rated.
fn precharge<N: Number, M: Model>(setup: &Setup) -> f64 {
    let (config, amperes) = (setup.config(Narrow), 0.08 * setup.rated());
    let bench = Bench::new(&config, &setup.plant, Load::open());
    let (mut controller, limit) = (
        bench.started::<N, M>(&config, amperes),
        config.max_output_voltage(),
    );
    controller.set_voltage_limit(N::from_f64(limit)).unwrap();
    let trace = bench.run(&mut controller, 0.08);
    let reached = trace.highest_voltage() / limit;
    assert!(
        (0.995..1.005).contains(&reached) && trace.last().fault.is_none(),
        "{}: {:?}",
        setup.name(),
        trace.last()
    );
    trace.highest_current() / amperes
}

/// The largest swing, over the rating, at setpoints in and around the dead band.
fn dead_band_swing<N: Number, M: Model>(setup: &Setup) -> f64 {
    largest([0.75, 1.0, 1.25].into_iter().flat_map(|gain| {
        [-0.012, -0.004, 0.0, 0.004, 0.012].map(|share| {
            let amperes = share * setup.rated();
            let trace = setup.steady::<N, M>(Narrow, gain, amperes, 0.01);
            let error = (trace.mean_current() - amperes) / setup.rated();
            assert!(
                error.abs() <= 0.0008,
                "{}, G = {gain}, {amperes} A: off by {error} of rated",
                setup.name()
            );
            trace.peak_to_peak(50e-6) / setup.rated()
        })
    }))
}
