//! Bursts in the steady state: their loss, mean, ripple and peak.

use dbsrc::LightLoad::{Burst, Narrow, Shorted};
use dbsrc::sim::{Load, Plant};
use dbsrc::{Model, Number};

use super::Setup;
use crate::bench::Bench;
use crate::trace::{Trace, largest};

crate::for_each_law!(on_the_readmes_tank);
crate::for_each_back_end!(on_other_tanks);

const GAINS: [f64; 3] = [0.75, 1.0, 1.25];

fn on_the_readmes_tank<N: Number, M: Model>() {
    Setup::readme().iter().for_each(check::<N, M>);
}

fn on_other_tanks<N: Number, M: Model>() {
    Setup::others().for_each(|setup| check::<N, M>(&setup));
}

#[derive(Debug, Default)]
struct Figures {
    /// Over that of `Shorted`, at 8 % and 2 % of rated: 2 A and 0.5 A of 25 A.
    loss: [f64; 2],
    /// Over the setpoint, or over 4 % of rated if that is more: 2 % is then 0.02 A of 25 A.
    error: f64,
    /// In volts on 500 µF.
    ripple: f64,
    /// The highest current over the board's border current, and over the lossless circuit's.
    peak: [f64; 2],
    /// The highest magnetising current at a period's end, over its peak in continuous running.
    flux: f64,
}

fn raise(worst: &mut f64, value: f64) {
    *worst = largest([*worst, value]);
}

fn check<N: Number, M: Model>(setup: &Setup) {
    let (mut worst, rated) = (Figures::default(), setup.rated());
    for gain in GAINS {
        for sign in [1.0, -1.0] {
            let border = boards_border::<N, M>(setup, gain, sign);
            for (index, amperes) in [0.08 * rated, 0.02 * rated, 0.6 * setup.border(gain)]
                .into_iter()
                .enumerate()
            {
                let amperes = sign * amperes;
                let bursts = setup
                    .steady::<N, M>(Burst, gain, amperes, 0.05)
                    .whole_bursts();
                assert!(bursts.starts().len() > 10, "{}", setup.name());
                if let Some(share) = worst.loss.get_mut(index) {
                    let shorted = setup.steady::<N, M>(Shorted, gain, amperes, 0.01);
                    raise(
                        share,
                        bursts.mean(|plant| plant.loss) / shorted.mean(|plant| plant.loss),
                    );
                }
                raise(
                    &mut worst.error,
                    (bursts.mean_current() - amperes).abs() / amperes.abs().max(0.04 * rated),
                );
                raise(&mut worst.ripple, ripple_charge(&bursts) / 500e-6);
                raise(&mut worst.peak[0], bursts.highest_current() / border);
                raise(
                    &mut worst.peak[1],
                    bursts.highest_current() / setup.border(gain),
                );
                raise(&mut worst.flux, flux(setup, gain, &bursts));
            }
        }
    }
    let Figures {
        loss,
        error,
        ripple,
        peak,
        flux,
    } = worst;
    let row = format!(
        "| {} | {:.2} | {:.2} | {:.1} % | {ripple:.1} V | {:.2} | {:.2} | {flux:.2} |",
        setup.name(),
        loss[0],
        loss[1],
        100.0 * error,
        peak[0],
        peak[1]
    );
    println!("{row}");

    assert!(
        loss[0] <= 1.0 / 3.0
            && loss[1] <= 0.25
            && error <= 0.02
            && ripple < 4.0
            && peak[0] <= 1.10
            && flux <= 1.0,
        "{row}"
    );
}

/// The highest current of continuous full power at the highest frequency on this board, at the
/// voltages that a burst sees. `Narrow` runs so where its frequency leaves or reaches the highest.
fn boards_border<N: Number, M: Model>(setup: &Setup, gain: f64, sign: f64) -> f64 {
    let config = setup
        .builder
        .clone()
        .light_load(Narrow)
        .soft_start_time(0.015)
        .current_slew(setup.rated() / 0.015)
        .build()
        .unwrap();
    let loaded = setup.plant.clone().with_input_ripple(0.0, 100.0);
    let inputs: &[f64] = if setup.board == "plain" {
        &[1.0]
    } else {
        &[0.975, 1.025]
    };
    let border = |plant: &Plant, input: f64| {
        let bench = Bench::new(&config, plant, Load::source(setup.v_out(gain)));
        bench
            .simulator
            .set_input_voltage(input * config.input_voltage())
            .unwrap();
        let mut controller = bench.started::<N, M>(&config, sign * setup.rated());
        let rising = bench.run(&mut controller, 0.012);
        controller.set_current(N::from_f64(0.0)).unwrap();
        let falling = bench.run(&mut controller, 0.012);
        let fastest = rising
            .rows
            .iter()
            .chain(&falling.rows)
            .filter(|row| row.plant.frequency.unwrap() > 0.999 * config.max_frequency());
        largest(fastest.map(|row| row.plant.i_out.abs()))
    };
    // A burst begins before the battery's resistance has moved the voltage.
    let plants = [loaded.clone().with_cable_resistance(0.0), loaded];
    largest(
        plants
            .iter()
            .flat_map(|plant| inputs.iter().map(|&input| border(plant, input))),
    )
}

/// The largest swing of charge from one start to the next, with a load that takes the mean.
fn ripple_charge(trace: &Trace) -> f64 {
    let mean = trace.mean_current();
    largest(trace.starts().windows(2).map(|starts| {
        let charges = || {
            trace.rows[starts[0]..starts[1]]
                .iter()
                .scan(0.0, |charge, row| {
                    *charge += (row.plant.i_out - mean) / trace.step_rate;
                    Some(*charge)
                })
        };
        largest(charges()) + largest(charges().map(|charge| -charge))
    }))
}

/// Also checks that each burst begins with none.
fn flux(setup: &Setup, gain: f64, trace: &Trace) -> f64 {
    let config = setup.config(Burst);
    // The plain board's magnetising inductance is 25 times the tank's.
    let peak = gain * config.input_voltage()
        / (4.0 * config.max_frequency() * 25.0 * config.tank().inductance());
    for start in trace.starts() {
        let left = trace.rows[start - 1].plant.i_magnetising / peak;
        assert!(left.abs() < 0.1, "{}: {left}", setup.name());
    }
    largest(trace.rows.iter().map(|row| row.plant.i_magnetising.abs())) / peak
}
