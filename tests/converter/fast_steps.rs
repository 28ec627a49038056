//! Steps of the current at a slew of rated current in five control steps.
//!
//! `STEP_ROUNDS` repeats each at so many phases of the timer against the step, with other noise.

use dbsrc::sim::{Load, Plant};
use dbsrc::{Config, ConfigBuilder, Exact, Fault, FirstHarmonic, Law, LightLoad, Number};

use crate::bench::Bench;
use crate::boards::{readme, unlike_converters};
use crate::trace::{Trace, largest};

crate::for_each_back_end_exactly!(
    narrow_pulses_settle_in_a_quarter_millisecond,
    the_papers_mismatch_settles_in_two_milliseconds,
    a_tank_that_is_off_stays_above_resonance,
);

pub const GAINS: [f64; 7] = [0.75, 0.875, 0.97, 1.0, 1.03, 1.125, 1.25];
const NEAR_UNITY: [f64; 4] = [0.75, 0.985, 1.0, 1.25];
/// Shares of the rating. Each is also taken in reverse.
const STEPS: [(f64, f64); 7] = [
    (0.0, 1.0),
    (0.08, 1.0),
    (0.4, 1.0),
    (0.2, 0.6),
    (0.0, 0.2),
    (1.0, 0.4),
    (1.0, 0.0),
];
const REVERSAL: [(f64, f64); 1] = [(1.0, -1.0)];

pub fn fast(builder: ConfigBuilder, law: LightLoad) -> Config {
    let config = builder.clone().build().unwrap();
    let slew = config.rated_current() * config.step_rate() / 5.0;
    builder.light_load(law).current_slew(slew).build().unwrap()
}

/// The worst of some steps.
#[derive(Clone, Copy, Debug, Default)]
pub struct Figures {
    /// Until the end of the last two control steps whose mean is over 2 % of the rating off.
    pub seconds: f64,
    periods: f64,
    /// Over the rating.
    pub overshoot: f64,
    /// The tank's peak over its steady value at rated current.
    peak: f64,
    /// The lowest frequency.
    hertz: f64,
    fault: Option<Fault>,
}

impl Figures {
    pub fn worst(all: &[Self]) -> Self {
        let most = |of: fn(&Self) -> f64| largest(all.iter().map(of));
        Self {
            seconds: most(|it| it.seconds),
            periods: most(|it| it.periods),
            overshoot: most(|it| it.overshoot),
            peak: most(|it| it.peak),
            hertz: -most(|it| -it.hertz),
            fault: all.iter().find_map(|it| it.fault),
        }
    }
}

/// The response to a step, from the control step before it.
fn respond<N: Number, M: Law>(
    config: &Config,
    plant: &Plant,
    gain: f64,
    (from, to): (f64, f64),
    round: u32,
) -> Trace {
    let (rated, tau) = (config.rated_current(), 1.0 / config.current_gain());
    let v_out = gain * config.input_voltage() / config.tank().turns_ratio();
    let bench = Bench::new(
        config,
        &plant.clone().with_seed(round.into()),
        Load::source(v_out),
    );
    let mut controller = bench.started::<N, M>(config, from * rated);
    let before = bench.run(
        &mut controller,
        18.0 * tau + f64::from(3 * round) / config.step_rate(),
    );
    controller.set_current(N::from_f64(to * rated)).unwrap();
    let mut trace = bench.run(&mut controller, 6.0 * tau);
    trace.rows.insert(0, before.last());
    trace
}

fn figures<N: Number, M: Law>(
    config: &Config,
    plant: &Plant,
    gains: &[f64],
    steps: &[(f64, f64)],
) -> Vec<Figures> {
    let rounds = std::env::var("STEP_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    let mut all = Vec::new();
    for &gain in gains {
        let steady = respond::<N, M>(config, plant, gain, (1.0, 1.0), 0).peak();
        for (from, to) in steps
            .iter()
            .flat_map(|&(from, to)| [(from, to), (-from, -to)])
        {
            all.extend((0..rounds).map(|round| {
                let trace = respond::<N, M>(config, plant, gain, (from, to), round);
                let error = |rows: &[crate::trace::Row]| {
                    (rows[0].plant.i_out + rows[1].plant.i_out) / 2.0 / config.rated_current() - to
                };
                let errors = || trace.rows.windows(2).map(error);
                let steps = errors()
                    .rposition(|error| error.abs() > 0.02)
                    .map_or(0, |last| last + 1);
                let frequencies = || trace.rows.iter().map(|row| row.plant.frequency);
                Figures {
                    seconds: steps as f64 / config.step_rate(),
                    periods: frequencies().skip(1).take(steps).flatten().sum::<f64>()
                        / config.step_rate(),
                    overshoot: largest(errors().map(|error| error * (to - from).signum())),
                    peak: trace.peak() / steady,
                    hertz: -largest(frequencies().flatten().map(|hertz| -hertz)),
                    fault: trace.last().fault,
                }
            }));
        }
    }
    all
}

/// Prints a row of the manual's table. Returns the steps within one direction, and the reversals.
pub fn survey<N: Number, M: Law>(name: &str, config: &Config, gains: &[f64]) -> [Vec<Figures>; 2] {
    let plant = Plant::plain_board(config);
    // A burst is never within 2 %, unless it is of no current.
    let can_settle = |&(_, to): &(f64, f64)| config.light_load() != LightLoad::Burst || to != 0.2;
    let steps: Vec<_> = STEPS.into_iter().filter(can_settle).collect();
    let both = [&steps[..], &REVERSAL].map(|steps| figures::<N, M>(config, &plant, gains, steps));
    let cells = both.each_ref().map(|all| {
        let mut sorted = all.clone();
        sorted.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let (median, worst) = (sorted[all.len() / 2], Figures::worst(all));
        format!(
            "{:.2} / {:.2} ms | {:.0} / {:.0}",
            1e3 * median.seconds,
            1e3 * worst.seconds,
            median.periods,
            worst.periods
        )
    });
    let worst = Figures::worst(&both.concat());
    println!(
        "| {name} | {} | {} | {:.1} % | {:.2} |",
        cells[0],
        cells[1],
        100.0 * worst.overshoot,
        worst.peak
    );
    assert_eq!(worst.fault, None, "{name}");
    both
}

fn narrow_pulses_settle_in_a_quarter_millisecond<N: Number, M: Law>() {
    let [steps, reversals] = survey::<N, M>("`Narrow`", &fast(readme(), LightLoad::Narrow), &GAINS);
    let misses = |all: &[Figures], seconds: f64| {
        all.iter()
            .filter(|it| it.seconds > seconds || it.overshoot >= 0.04)
            .count()
    };
    let (missed, all) = (
        misses(&steps, 0.25e-3) + misses(&reversals, 0.4e-3),
        [steps, reversals].concat(),
    );
    println!("{missed} of {} miss a target", all.len());

    // Near G = 1 the ringing depends on where the timer's periods fall in the ramp, and about one
    // step in a hundred misses. docs/supply.md has the figures.
    let worst = Figures::worst(&all);
    assert!(
        missed <= all.len() / 80 && worst.overshoot < 0.07,
        "{missed}, {worst:?}"
    );
    assert!(worst.peak <= 1.25, "{worst:?}");
}

fn the_papers_mismatch_settles_in_two_milliseconds<N: Number, M: Law>() {
    let config = fast(readme(), LightLoad::Narrow);
    let plant = Plant::plain_board(&config).with_paper_mismatch();
    let worst = Figures::worst(&figures::<N, M>(
        &config,
        &plant,
        &NEAR_UNITY,
        &[&STEPS[..], &REVERSAL].concat(),
    ));
    println!("the paper's mismatch: {worst:?}");
    assert!(worst.seconds <= 2e-3 && worst.fault.is_none(), "{worst:?}");
}

fn a_tank_that_is_off_stays_above_resonance<N: Number, M: Law>() {
    let config = fast(readme(), LightLoad::Narrow);
    for (l_error, c_error) in [(-0.05, -0.05), (-0.05, 0.05), (0.05, -0.05), (0.05, 0.05)] {
        let plant = Plant::plain_board(&config)
            .with_inductance_error(l_error)
            .with_capacitance_error(c_error);
        let worst = Figures::worst(&figures::<N, M>(
            &config,
            &plant,
            &NEAR_UNITY,
            &[STEPS[0], STEPS[2], REVERSAL[0]],
        ));
        let resonance = 82_078.0 / ((1.0 + l_error) * (1.0_f64 + c_error)).sqrt();
        println!(
            "L {l_error:+}, C {c_error:+}: {:.2} times resonance, {worst:?}",
            worst.hertz / resonance
        );
        assert!(
            worst.fault.is_none() && worst.hertz > resonance && worst.seconds <= 2e-3,
            "{worst:?}"
        );
    }
}

#[test]
fn the_other_laws_settle_later_but_do_not_trip() {
    let [narrow, shorted, burst] =
        [LightLoad::Narrow, LightLoad::Shorted, LightLoad::Burst].map(|law| fast(readme(), law));
    let slowest = |both: [Vec<Figures>; 2]| Figures::worst(&both.concat()).seconds;
    assert!(
        slowest(survey::<f32, FirstHarmonic>(
            "`Narrow`, `FirstHarmonic`",
            &narrow,
            &GAINS
        )) < 1e-3
    );
    assert!(slowest(survey::<f32, Exact>("`Shorted`", &shorted, &GAINS)) < 3e-3);
    assert!(slowest(survey::<f32, Exact>("`Burst`", &burst, &GAINS)) < 3e-3);
}

#[test]
fn unlike_converters_settle_within_fifty_steps() {
    for builder in unlike_converters() {
        let config = fast(builder, LightLoad::Narrow);
        let name = format!("{} V, {} A", config.input_voltage(), config.rated_current());
        let worst =
            Figures::worst(&survey::<dbsrc::I16F16, Exact>(&name, &config, &[0.75, 1.0]).concat());
        assert!(
            worst.seconds * config.step_rate() <= 50.0,
            "{name}: {worst:?}"
        );
    }
}
