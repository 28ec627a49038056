//! Converters with their true values, and a run of the routine on one.

use std::f64::consts::TAU;

use dbsrc::commission::{Commissioning, CommissioningError, Estimate, Findings};
use dbsrc::sim::{Channel, Load, Plant, Simulator};
use dbsrc::{Config, ConfigBuilder, Controller, I16F16, Number, PwmTimer};
use fastrand::Rng;

pub use crate::boards::{readme, unlike_converters};

/// The reference converter's resonance. Its times scale to another tank's period.
const REFERENCE_HZ: f64 = 82_078.0;

/// Its rated current over its turns ratio. The tank's currents scale with that.
const REFERENCE_AMPERES: f64 = 25.0 / 1.875;

/// What the config does not know of a plain board.
#[derive(Clone, Copy, Debug)]
pub struct Truth {
    /// Over the config's.
    pub l: f64,
    pub c: f64,
    pub r: f64,
    /// In seconds on the reference converter.
    pub skew: f64,
    pub delay: f64,
    /// The comparator's offset and hysteresis, in amperes on the reference converter.
    pub comparator: [f64; 2],
    /// As shares of the rated current and of the highest voltage.
    pub zero: f64,
    pub v_out: f64,
    pub seed: u64,
}

impl Truth {
    pub const NOMINAL: Self = Self {
        l: 1.0,
        c: 1.0,
        r: 1.0,
        skew: 0.0,
        delay: 0.0,
        comparator: [0.0; 2],
        zero: 0.0,
        v_out: 0.8,
        seed: 0,
    };

    /// A third of the draws are at an end of their range.
    pub fn draw(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut draw =
            |low: f64, high: f64| low + (high - low) * (1.5 * rng.f64() - 0.25).clamp(0.0, 1.0);
        Self {
            l: draw(0.9, 1.1),
            c: draw(0.9, 1.1),
            r: draw(0.7, 2.0),
            skew: draw(-100e-9, 100e-9),
            delay: draw(0.0, 250e-9),
            comparator: [0.0; 2],
            zero: draw(-0.01, 0.01),
            v_out: draw(0.6, 1.0),
            seed,
        }
    }

    pub fn plant(&self, config: &Config) -> Plant {
        let [offset, hysteresis] = self
            .comparator
            .map(|amperes| amperes * current_scale(config));
        Plant::plain_board(config)
            .with_comparator(offset, hysteresis)
            .with_inductance_error(self.l - 1.0)
            .with_capacitance_error(self.c - 1.0)
            .with_resistance(self.r * config.resistance())
            .with_skew(self.skew * time_scale(config))
            .with_crossing_delay(self.delay * time_scale(config))
            .with_offset(Channel::OutputCurrent, self.zero * config.rated_current())
            .with_seed(self.seed)
    }

    /// The tank current at which the comparator rises.
    pub fn threshold(&self, config: &Config) -> f64 {
        (self.comparator[0] + self.comparator[1] / 2.0) * current_scale(config)
    }

    pub fn load(&self, config: &Config) -> Load {
        Load::source(self.v_out * config.max_output_voltage())
    }

    /// The config of a user who knows it all.
    pub fn told(&self, config: &Config) -> ConfigBuilder {
        config
            .to_builder()
            .inductance(self.l * config.tank().inductance())
            .capacitance(self.c * config.tank().capacitance())
            .resistance(self.r * config.resistance())
            .secondary_gate_delay(self.skew * time_scale(config))
            .crossing_delay(self.delay * time_scale(config))
            .crossing_threshold(self.threshold(config))
    }

    /// The error of each of [`QUANTITIES`]: in its unit there, and in its own uncertainties.
    pub fn errors(&self, config: &Config, findings: &Findings) -> [[f64; 2]; QUANTITIES.len()] {
        let (l, c) = (
            self.l * config.tank().inductance(),
            self.c * config.tank().capacitance(),
        );
        let (scale, rated) = (time_scale(config), config.rated_current());
        let error = |found: Estimate, truth: f64, unit: f64| {
            [unit, found.uncertainty()].map(|unit| (found.value() - truth) / unit)
        };
        let percent = |found: Estimate, truth: f64| error(found, truth, truth / 100.0);
        [
            percent(findings.resonant_frequency(), 1.0 / (TAU * (l * c).sqrt())),
            percent(findings.impedance(), (l / c).sqrt()),
            percent(findings.resistance(), self.r * config.resistance()),
            error(findings.skew(), self.skew * scale, 1e-9 * scale),
            error(findings.crossing_delay(), self.delay * scale, 1e-9 * scale),
            error(findings.current_zero(), self.zero * rated, rated / 100.0),
            percent(findings.inductance(), l),
            percent(findings.capacitance(), c),
            error(
                findings.crossing_threshold(),
                self.threshold(config),
                current_scale(config),
            ),
        ]
    }
}

/// Each quantity, its unit, and the error that it may have.
pub const QUANTITIES: [(&str, &str, f64); 9] = [
    ("f₀", "%", 0.3),
    ("Z₀", "%", 2.0),
    ("R", "%", 30.0),
    ("skew", "ns", 20.0),
    ("delay", "ns", 5.0),
    ("zero", "% of rated", 0.05),
    ("L", "%", 2.3),
    ("C", "%", 2.3),
    ("threshold", "A", 0.15),
];

fn time_scale(config: &Config) -> f64 {
    REFERENCE_HZ / config.tank().resonant_frequency()
}

fn current_scale(config: &Config) -> f64 {
    config.rated_current() / config.tank().turns_ratio() / REFERENCE_AMPERES
}

/// A run to its end, and the worst that the plant saw.
#[derive(Debug)]
pub struct Run {
    pub result: Result<Findings, CommissioningError>,
    pub seconds: f64,
    /// The tank's peak over its rated one, which is half the default trip.
    pub peak: f64,
    /// The least and the most output current, over rated.
    pub currents: [f64; 2],
}

pub fn commission<N: Number>(config: &Config, plant: &Plant, load: Load) -> Run {
    let simulator = Simulator::new(plant, load).unwrap();
    let mut controller = Controller::<N, _>::new(config, simulator.board()).unwrap();
    let mut routine = Commissioning::new(config, simulator.timer().spec()).unwrap();
    controller.start().unwrap();
    let (mut peak, mut currents) = (0.0_f64, [0.0_f64; 2]);
    loop {
        let stepped = routine.step(&mut controller, simulator.measurements());
        let sample = simulator.advance();
        peak = peak.max(2.0 * sample.i_tank_peak / config.tank_over_current());
        let current = sample.i_out / config.rated_current();
        currents = [currents[0].min(current), currents[1].max(current)];
        let result = match (stepped, routine.survey()) {
            (Err(error), _) => Err(error),
            (_, Some(survey)) => survey.fit(),
            _ => {
                assert!(sample.time < 1.0, "still running after a second");
                continue;
            }
        };
        assert_eq!(simulator.advance().frequency, None, "the gates are on");
        return Run {
            result,
            seconds: sample.time,
            peak,
            currents,
        };
    }
}

/// Fixed point for an odd seed, and `f32` for an even one.
pub fn into_load(config: &Config, truth: &Truth, plant: &Plant, load: Load) -> Run {
    if truth.seed % 2 == 0 {
        commission::<f32>(config, plant, load)
    } else {
        commission::<I16F16>(config, plant, load)
    }
}

/// The same into the battery.
pub fn on_either_back_end(config: &Config, truth: &Truth, plant: &Plant) -> Run {
    into_load(config, truth, plant, truth.load(config))
}

/// The README's converter, and the five that are unlike it.
pub fn configs() -> impl Iterator<Item = Config> {
    let builders = [readme()].into_iter().chain(unlike_converters());
    builders.map(|builder| builder.build().unwrap())
}

/// How many times over to run each sweep: `COMMISSION_ROUNDS`, or once.
pub fn rounds() -> u64 {
    std::env::var("COMMISSION_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

/// Two of the [`configs`] a round, each with a converter of its own. Three rounds have all six, and
/// sweeps with another `first` seed begin with others.
pub fn draws(first: u64) -> impl Iterator<Item = (Config, Truth)> {
    (0..2 * rounds()).map(move |index| {
        let config = configs().nth(((first + index) % 6) as usize).unwrap();
        (config, Truth::draw(1000 * first + index + index / 6))
    })
}

/// The worst of some runs.
#[derive(Default)]
pub struct Worst {
    errors: [[f64; 2]; QUANTITIES.len()],
    seconds: f64,
    peak: f64,
}

impl Worst {
    /// Checks that a run was safe, and that each error is within three of its uncertainties.
    #[track_caller]
    pub fn honest(&mut self, config: &Config, truth: &Truth, run: &Run) -> Findings {
        let place = format!("{:?}, {truth:?}: {run:?}", config.tank());
        let findings = run.result.clone().expect(&place);
        assert!(run.peak < 1.0, "{place}");
        assert!(run.currents[0] > -0.1 && run.currents[1] < 0.75, "{place}");
        (self.seconds, self.peak) = (self.seconds.max(run.seconds), self.peak.max(run.peak));
        for (worst, errors) in self.errors.iter_mut().zip(truth.errors(config, &findings)) {
            assert!(errors[1].abs() < 3.0, "{errors:?} in {place}");
            *worst = [0, 1].map(|index| worst[index].max(errors[index].abs()));
        }
        findings
    }

    /// The same, and that each error is within its target.
    #[track_caller]
    pub fn accurate(&mut self, config: &Config, truth: &Truth, run: &Run) -> Findings {
        let findings = self.honest(config, truth, run);
        for ((name, unit, most), [error, _]) in QUANTITIES.iter().zip(self.errors) {
            assert!(error <= *most, "{name} is off by {error} {unit}: {truth:?}");
        }
        findings
    }

    pub fn print(&self, name: &str) {
        print!(
            "{name}: {:.2} s, {:.2} of the rated peak",
            self.seconds, self.peak
        );
        for ((name, unit, _), [error, uncertainties]) in QUANTITIES.iter().zip(self.errors) {
            print!(", {name} {error:.3} {unit} ({uncertainties:.1} u)");
        }
        println!();
    }
}
