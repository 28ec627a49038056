//! The transformer's flux through every transient. The tests print the tables of docs/transformer.md.
//!
//! Flux is the magnetising current's peak, over its steady peak at rated current and the same voltage.

use std::f64::consts::{PI, TAU};
use std::ops::RangeInclusive;

use approx::assert_relative_eq;
use dbsrc::hal::Leg;
use dbsrc::sim::{Load, Plant, Sample, SimCapture, SimTimer, Simulator, reference_converter};
use dbsrc::{Board, Config, Controller, Exact, LightLoad, Mode, PwmTimer, State};

const LAWS: [LightLoad; 3] = [LightLoad::Shorted, LightLoad::Narrow, LightLoad::Burst];
const VOLTAGES: [f64; 3] = [250.0, 320.0, 390.0];
const RATED: f64 = 25.0;
const TURNS: f64 = 1.875;
const STEP_RATE: f64 = 50e3;
/// The plain board's, in henries and ohms as the primary sees them.
const MAGNETISING: f64 = 2e-3;
const WINDING: f64 = 0.15;
/// In steps: twice the time constant of those two, and the time in which the loops answer.
const SETTLING: usize = (2.0 * MAGNETISING / WINDING * STEP_RATE) as usize;
const RESPONSE: usize = 400;
/// Steps between repeats. How the offsets add up depends on where the timer's periods fall in each.
const INTERVALS: RangeInclusive<usize> = 46..=53;

/// σ* and δ*, and the most flux that the manual says a core needs at each [`Slew`].
#[derive(Clone, Copy)]
struct Design {
    references: [f64; 2],
    margins: [f64; 3],
}

/// The secondary switches as its current passes zero, so an offset of the flux moves its edges.
const AT_ZERO: Design = Design {
    references: [0.1, 0.0],
    margins: [1.3, 2.0, 2.5],
};
/// It switches a large current, which an offset hardly changes.
const UNDER_CURRENT: Design = Design {
    references: [0.35, 0.3],
    margins: [2.5, 3.0, 4.0],
};

#[derive(Clone, Copy)]
enum Slew {
    Default,
    /// Rated current in five steps.
    Fast,
    /// The same, about once a millisecond.
    Repeated,
}

impl Design {
    fn config(self, law: LightLoad, slew: Slew) -> Config {
        let [sigma, delta] = self.references;
        let builder = reference_converter().dead_time(100e-9);
        let builder = builder.sigma(sigma).delta(delta).light_load(law);
        let builder = match slew {
            Slew::Default => builder,
            Slew::Fast | Slew::Repeated => builder.current_slew(RATED * STEP_RATE / 5.0),
        };
        builder.build().unwrap()
    }
}

fn ideal_switches(config: &Config) -> Plant {
    Plant::new(config).with_magnetising_inductance(MAGNETISING)
}

struct Bench<'a> {
    simulator: &'a Simulator,
    controller: Controller<f32, Board<SimTimer<'a>, SimCapture<'a>>, Exact>,
    volts: f64,
}

/// Gives `test` a converter that has just been started into `volts`.
fn with_bench<T>(
    config: &Config,
    plant: &Plant,
    volts: f64,
    test: impl FnOnce(&mut Bench) -> T,
) -> T {
    let simulator = &Simulator::new(plant, Load::source(volts)).unwrap();
    let mut controller = Controller::new(config, simulator.board()).unwrap();
    controller.start().unwrap();
    test(&mut Bench {
        simulator,
        controller,
        volts,
    })
}

impl Bench<'_> {
    fn step(&mut self) -> Sample {
        self.controller.step(self.simulator.measurements()).unwrap();
        self.simulator.advance()
    }

    fn mode(&self) -> Option<Mode> {
        self.controller.status().mode()
    }

    /// The magnetising peak over so many steps, with a setpoint of this `share` of the rating.
    fn run(&mut self, share: f64, steps: usize) -> f64 {
        self.controller.set_current((share * RATED) as f32).unwrap();
        highest((0..steps).map(|_| self.step().i_magnetising_peak))
    }

    /// Settles at the first of some shares of the rating, and holds each other for so many steps.
    fn follow(&mut self, shares: impl IntoIterator<Item = f64>, steps: usize) -> f64 {
        let mut shares = shares.into_iter();
        self.run(shares.next().unwrap(), SETTLING);
        highest(shares.map(|share| self.run(share, steps)))
    }

    /// Settles at rated current. Returns the magnetising peak, what half a pulse's volt-seconds
    /// make of it, and the DC that each second of a late edge would drive through the winding.
    fn steady(&mut self) -> [f64; 3] {
        self.run(1.0, 3 * SETTLING);
        let sample = self.step();
        let (volts, hertz) = (TURNS * sample.v_out, sample.frequency.unwrap());
        let s = f64::from(self.controller.status().angles().s());
        let swing = volts * (1.0 - s / PI) / (4.0 * hertz * MAGNETISING);
        [sample.i_magnetising_peak, swing, volts * hertz / WINDING]
    }
}

fn highest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}

/// What happens in the direction of a sign. It returns the magnetising peak.
type Transient = fn(&mut Bench, f64) -> f64;

const TRANSIENTS: [(&str, Slew, Transient); 12] = [
    ("start", Slew::Default, start),
    ("step", Slew::Default, steps),
    ("reversal", Slew::Default, reversal),
    ("light load, and bursts", Slew::Default, light_load),
    (
        "between low and full power",
        Slew::Default,
        low_and_full_power,
    ),
    ("between buck and boost", Slew::Default, buck_and_boost),
    ("pause", Slew::Default, pause),
    ("stop, or trip", Slew::Default, stop),
    ("fast step", Slew::Fast, steps),
    ("fast reversal", Slew::Fast, reversal),
    ("fast steps, repeated", Slew::Repeated, repeated_steps),
    (
        "fast reversals, repeated",
        Slew::Repeated,
        repeated_reversals,
    ),
];

fn start(bench: &mut Bench, sign: f64) -> f64 {
    bench.run(sign, 2 * RESPONSE)
}

fn steps(bench: &mut Bench, sign: f64) -> f64 {
    bench.follow([0.0, sign, 0.03 * sign, sign], SETTLING)
}

fn reversal(bench: &mut Bench, sign: f64) -> f64 {
    bench.follow([sign, -sign], RESPONSE)
}

/// One in so many steps, for as long as an offset takes to settle.
fn repeated(bench: &mut Bench, shares: [f64; 2], steps: usize) -> f64 {
    bench.follow(shares.into_iter().cycle().take(SETTLING / steps), steps)
}

fn repeated_steps(bench: &mut Bench, sign: f64) -> f64 {
    highest(INTERVALS.map(|steps| repeated(bench, [0.03 * sign, sign], steps)))
}

fn repeated_reversals(bench: &mut Bench, sign: f64) -> f64 {
    highest(INTERVALS.map(|steps| repeated(bench, [sign, -sign], steps)))
}

/// Creeps from no current to a fifth of the rating.
fn light_load(bench: &mut Bench, sign: f64) -> f64 {
    highest((0..=20).map(|percent| bench.run(sign * 0.01 * f64::from(percent), 100)))
}

fn low_and_full_power(bench: &mut Bench, sign: f64) -> f64 {
    let up = bench.follow([0.04 * sign, 0.8 * sign], SETTLING);
    assert!(!bench.mode().unwrap().is_low_power());
    let down = bench.run(0.04 * sign, RESPONSE);
    assert!(bench.mode().is_none_or(Mode::is_low_power));
    up.max(down)
}

/// The input swings by a tenth either way, which takes the gain through 1 at the middle voltage.
fn buck_and_boost(bench: &mut Bench, sign: f64) -> f64 {
    bench.run(sign, SETTLING);
    let mut modes = Vec::new();
    let peak = highest((0..RESPONSE).map(|step| {
        let swing = (TAU * step as f64 / RESPONSE as f64).sin();
        bench
            .simulator
            .set_input_voltage(600.0 + 60.0 * swing)
            .unwrap();
        modes.extend(bench.mode());
        bench.run(sign, 1)
    }));
    let has_both = modes.contains(&Mode::Buck) && modes.contains(&Mode::Boost);
    assert!(has_both || bench.volts != VOLTAGES[1]);
    peak
}

/// The voltage limit falls below the output, and rises again. It never pauses a discharge.
fn pause(bench: &mut Bench, sign: f64) -> f64 {
    if sign < 0.0 {
        return 0.0;
    }
    bench.run(1.0, SETTLING);
    bench
        .controller
        .set_voltage_limit(0.9 * bench.volts as f32)
        .unwrap();
    let pausing = bench.run(1.0, RESPONSE);
    assert_eq!(bench.step().frequency, None);
    bench.controller.set_voltage_limit(400.0).unwrap();
    let resuming = bench.run(1.0, 3 * RESPONSE);
    assert!(bench.step().i_out > 0.5 * RATED);
    pausing.max(resuming)
}

fn stop(bench: &mut Bench, sign: f64) -> f64 {
    bench.run(sign, SETTLING);
    bench.controller.stop();
    let ramping = highest((0..2 * RESPONSE).map(|_| bench.step().i_magnetising_peak));
    assert_eq!(bench.controller.status().state(), State::Off);
    bench.controller.start().unwrap();
    bench.run(sign, SETTLING);
    bench.simulator.timer().stop().unwrap();
    ramping.max(bench.simulator.advance().i_magnetising_peak)
}

/// The steady peak at each of the voltages, in amperes.
fn steady_peaks(design: Design) -> [f64; 3] {
    let config = design.config(LightLoad::Shorted, Slew::Default);
    VOLTAGES.map(|volts| {
        let plant = Plant::plain_board(&config);
        let [peak, swing, _] = with_bench(&config, &plant, volts, |bench| bench.steady());
        assert_relative_eq!(peak, swing, max_relative = 0.03);
        swing
    })
}

/// The worst of the voltages and of both directions.
fn flux(config: &Config, plant: &Plant, steady: [f64; 3], transient: Transient) -> f64 {
    highest(
        VOLTAGES
            .into_iter()
            .zip(steady)
            .flat_map(|(volts, steady)| {
                [1.0, -1.0].map(|sign| {
                    with_bench(config, plant, volts, |bench| transient(bench, sign)) / steady
                })
            }),
    )
}

#[test]
fn every_transient_keeps_within_the_manuals_margin() {
    let designs = [AT_ZERO, UNDER_CURRENT].map(|design| (design, steady_peaks(design)));
    println!("steady peaks: {:.2?} A", designs.map(|design| design.1));
    for (name, slew, transient) in TRANSIENTS {
        print!("| {name} |");
        for (design, steady) in designs {
            for law in LAWS {
                let config = design.config(law, slew);
                let flux = flux(&config, &Plant::plain_board(&config), steady, transient);
                print!(" {flux:.2} |");
                assert!(
                    flux <= design.margins[slew as usize],
                    "{name}, {law:?}: {flux}"
                );
            }
        }
        println!();
    }
}

#[test]
fn with_ideal_switches_only_bursts_keep_repeated_reversals_from_adding_up() {
    let (volts, steady) = (VOLTAGES[2], steady_peaks(AT_ZERO)[2]);
    let [narrow, burst] = [LightLoad::Narrow, LightLoad::Burst].map(|law| {
        let config = AT_ZERO.config(law, Slew::Fast);
        let reverse = |bench: &mut Bench| repeated(bench, [1.0, -1.0], (1e-3 * STEP_RATE) as usize);
        with_bench(&config, &ideal_switches(&config), volts, reverse) / steady
    });
    println!("repeated reversals with ideal switches: Narrow {narrow:.1}, Burst {burst:.1}");
    assert!(burst < 2.0 && (2.0..8.0).contains(&narrow));
}

#[test]
fn a_late_edge_drives_no_more_dc_than_the_formula_says() {
    const LATE: f64 = 5e-9;
    type Build = fn(&Config) -> Plant;
    let boards: [(_, _, Build, _); 3] = [
        ("ideal switches", AT_ZERO, ideal_switches, 0.98..1.02),
        (
            "plain board, δ* = 0.3",
            UNDER_CURRENT,
            Plant::plain_board,
            0.5..1.0,
        ),
        ("plain board, δ* = 0", AT_ZERO, Plant::plain_board, 0.0..0.2),
    ];
    for (name, design, plant, shares) in boards {
        let config = design.config(LightLoad::Shorted, Slew::Default);
        let cells = VOLTAGES.map(|volts| {
            let steady = |leg| {
                let plant = plant(&config).with_late_fall(leg, LATE);
                with_bench(&config, &plant, volts, |bench| bench.steady())
            };
            let [peak, swing, _] = steady(Leg::A);
            assert_relative_eq!(peak, swing, max_relative = 0.03);
            let [peak, swing, dc] = steady(Leg::C);
            let share = (peak - swing) / (dc * LATE);
            assert!(shares.contains(&share), "{name}, {volts} V: {share}");
            format!("{:.2} ({:.0} %)", peak / swing, 100.0 * share)
        });
        println!("| {name} | {} |", cells.join(" | "));
    }
}
