//! A production run: tolerances, noise and delay that the config does not know of.

use dbsrc::sim::{Load, reference_converter};
use dbsrc::{Exact, FirstHarmonic, I16F16, LightLoad, Limit, Model, Number};
use fastrand::Rng;

use crate::bench::Bench;
use crate::boards::{LAWS, mismatched, sensed};
use crate::trace::largest;

/// Returns the least frequency over the true resonance, the highest tank peak, and how often it
/// was at its limit.
fn one_converter<N: Number, M: Model>(law: LightLoad, seed: u64) -> [f64; 3] {
    let mut rng = Rng::with_seed(seed);
    // A third of the draws are at an end of their range.
    let mut draw =
        |low: f64, high: f64| low + (high - low) * (1.5 * rng.f64() - 0.25).clamp(0.0, 1.0);
    let [l, c, r, offset] = [
        draw(-0.05, 0.05),
        draw(-0.05, 0.05),
        draw(0.1, 0.6),
        draw(-0.1, 0.1),
    ];
    let v_out = if seed % 3 == 0 {
        draw(308.0, 328.0)
    } else {
        draw(240.0, 400.0)
    };
    let currents = [draw(0.5, 25.0), 25.0, draw(-25.0, -0.5), draw(0.5, 10.0)];

    // Half the configs state the comparator's delay.
    let config = reference_converter()
        .light_load(law)
        .crossing_delay(if seed / 4 % 2 == 0 { 100e-9 } else { 0.0 })
        .build()
        .unwrap();
    let plant = sensed(&config)
        .with_inductance_error(l)
        .with_capacitance_error(c);
    let plant = plant
        .with_resistance(r)
        .with_beta_offset(offset)
        .with_crossing_delay(100e-9)
        .with_seed(seed);
    let bench = Bench::new(&config, &plant, Load::source(v_out));

    let resonance = config.tank().resonant_frequency() / ((1.0 + l) * (1.0 + c)).sqrt();
    let mut controller = bench.started::<N, M>(&config, 0.0);
    let mut result = [f64::INFINITY, 0.0, 0.0];
    for current in currents {
        controller.set_current(N::from_f64(current)).unwrap();
        let mut approach = bench.run(&mut controller, 0.02);
        let mut steady = bench.run(&mut controller, 0.008);
        // Right at the border, noise may take it into low power late. That may happen once.
        if approach.rows[750..]
            .iter()
            .any(|row| row.mode != steady.last().mode)
            || steady.modes().len() > 1
        {
            approach.rows.extend(
                steady
                    .rows
                    .into_iter()
                    .chain(bench.run(&mut controller, 0.005).rows),
            );
            steady = bench.run(&mut controller, 0.008);
        }
        let bursts = law == LightLoad::Burst && steady.last().mode.unwrap().is_low_power();
        if bursts {
            steady = bench.run(&mut controller, 0.03).whole_bursts();
        }
        let place = format!(
            "{law:?}, seed {seed}: L {l:+.3}, C {c:+.3}, {r:.2} Ω, β {offset:+.2}, {v_out:.0} V, {current:.1} A"
        );
        assert_eq!(steady.last().fault, None, "{place}");

        let limited = steady
            .rows
            .iter()
            .any(|row| row.limit == Some(Limit::MinFrequency));
        let error = (steady.mean_current() - current) * current.signum();
        // Near the border a burst may outlast the window. Its charge is under 2 mC.
        let cut_short = if bursts && steady.starts().is_empty() {
            2e-3 / 0.03
        } else {
            0.0
        };
        let allowed = (if bursts { 0.02 } else { 0.01 } * current.abs()).max(0.02) + cut_short;
        assert!(
            error.abs() <= allowed || limited && error < 0.0,
            "{place}: off by {error} A"
        );
        let ripple = steady.current_error(steady.mean_current());

        assert!(
            bursts || ripple < 0.5 + 0.1 * current.abs(),
            "{place}: swings by {ripple} A"
        );

        let rows = approach.rows.iter().chain(&steady.rows);
        let closest = -largest(rows.filter_map(|row| Some(-row.plant.frequency?))) / resonance;
        assert!(closest > 1.0, "{place}: below resonance");
        result = [
            result[0].min(closest),
            result[1].max(approach.peak()),
            result[2] + f64::from(limited),
        ];
    }
    result
}

/// Every fourth of the thousand. They take turns with the light-load laws, from this `turn` on.
fn quarter<N: Number, M: Model>(first: u64, turn: usize) {
    for (place, law) in LAWS.into_iter().enumerate() {
        let results: Vec<_> = (first..1000)
            .step_by(4)
            .skip((place + turn) % LAWS.len())
            .step_by(LAWS.len())
            .map(|seed| one_converter::<N, M>(law, seed))
            .collect();
        println!(
            "{law:?}: at least {:.3} × resonance, tank peak {:.1} A, {} setpoints at the lowest frequency",
            -largest(results.iter().map(|result| -result[0])),
            largest(results.iter().map(|result| result[1])),
            results.iter().map(|result| result[2]).sum::<f64>(),
        );
    }
}

#[test]
fn in_f32() {
    quarter::<f32, FirstHarmonic>(0, 0);
}

#[test]
fn in_fixed_point() {
    quarter::<I16F16, FirstHarmonic>(1, 0);
}

#[test]
fn exact_in_f32() {
    quarter::<f32, Exact>(2, 0);
}

#[test]
fn exact_in_fixed_point() {
    quarter::<I16F16, Exact>(3, 0);
}

#[test]
#[ignore = "for the full run"]
fn each_under_its_other_two_laws() {
    std::thread::scope(|scope| {
        for turn in 1..LAWS.len() {
            scope.spawn(move || {
                quarter::<f32, FirstHarmonic>(0, turn);
                quarter::<I16F16, FirstHarmonic>(1, turn);
                quarter::<f32, Exact>(2, turn);
                quarter::<I16F16, Exact>(3, turn);
            });
        }
    });
}

/// Near G = 1 a count of noise on a voltage moves the border most.
#[test]
fn noise_does_not_make_the_mode_hop() {
    let config = reference_converter().build().unwrap();
    for seed in 0..120 {
        let mut rng = Rng::with_seed(seed);
        let (v_out, current) = (304.0 + 18.0 * rng.f64(), 1.5 + 3.5 * rng.f64());
        let bench = Bench::new(
            &config,
            &mismatched(&config).with_seed(seed),
            Load::source(v_out),
        );
        let mut controller = bench.started::<f32, FirstHarmonic>(&config, 10.0);
        bench.run(&mut controller, 0.015);
        controller.set_current(current as f32).unwrap();
        let mut sides: Vec<_> = bench
            .run(&mut controller, 0.1)
            .modes()
            .iter()
            .map(|mode| mode.is_low_power())
            .collect();
        sides.dedup();
        assert!(
            sides.len() <= 4,
            "{v_out} V, {current} A: {} changes",
            sides.len() - 1
        );
    }
}
