//! The flags and the file that describe a converter.
//!
//! What a file leaves open has the library's default, as it would in the firmware. With no file,
//! what the flags leave open is scaled from the reference converter.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::builder::ArgPredicate;
use clap::{Args, ValueEnum};
use dbsrc::model::Tank;
use dbsrc::sim::{Plant, reference_converter};
use dbsrc::{Config, ConfigError};

use super::input::is_same_file;
use super::law::{Law, Solver, Task};
use super::quantity::{amperes, farads, henries, hertz, ohms, radians, ratio, seconds, si, volts};
use super::settings::{Origin, Settings, Value};
use super::stored;

const REFERENCE: Config = reference_converter().build_or_panic();

/// Gains follow the resistance down to this tank Q. Beyond it the loop would be too slow to use.
const HIGHEST_TUNED_Q: f64 = 500.0;

/// In resonant periods: the tank's ringing beats this slowly with a frequency 2 % above it.
const LONGEST_BEAT: f64 = 50.0;

/// The plain board's output capacitor, in the steps that rated current takes to charge it to the
/// highest voltage.
const STEPS_TO_CHARGE: f64 = 80.0;

/// The part of the sensors' delay that is in the slower of their two poles.
const SLOWER_POLE: f64 = 2.0 / 3.0;

/// What a feedforward is built from, beside L, C, the lowest frequency and the rated current.
const OF_THE_FEEDFORWARD: [&str; 11] = [
    "turns_ratio",
    "input_voltage",
    "max_output_voltage",
    "max_frequency",
    "dead_time",
    "secondary_dead_time",
    "step_rate",
    "sigma",
    "delta",
    "modulation",
    "light_load",
];

#[derive(Args, Clone)]
#[command(
    next_help_heading = "Converter (defaults with no --config: the paper's, scaled to the tank given)"
)]
pub struct ConverterFlags {
    /// A stored config, in TOML or JSON; the other flags override it
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Store the config: as JSON if FILE ends in .json, else as TOML
    #[arg(long, value_name = "FILE")]
    save_config: Option<PathBuf>,
    /// Input voltage [600 V]
    #[arg(long, value_name = "V", value_parser = volts)]
    vin: Option<f64>,
    /// Series inductance [80 µH]
    #[arg(long, value_name = "H", value_parser = henries)]
    l: Option<f64>,
    /// Series capacitance [47 nF]
    #[arg(long, value_name = "F", value_parser = farads)]
    c: Option<f64>,
    /// Primary turns over secondary turns, also as 15:8 [1.875]
    #[arg(long, value_name = "RATIO", value_parser = ratio)]
    n: Option<f64>,
    /// Series resistance of the simulated tank; the loop's gains follow it [0.3 Ω]
    #[arg(long, value_name = "OHM", value_parser = ohms)]
    r: Option<f64>,
    /// Highest switching frequency [165 kHz]
    #[arg(long, value_name = "HZ", value_parser = hertz)]
    f_max: Option<f64>,
    /// Lowest switching frequency [1 % above resonance]
    #[arg(long, value_name = "HZ", value_parser = hertz)]
    f_min: Option<f64>,
    /// Rated output current [25 A, or more if more is asked for]
    #[arg(long, value_name = "A", value_parser = amperes)]
    i_max: Option<f64>,
    /// Highest output voltage [400 V, or more if more is asked for]
    #[arg(long, value_name = "V", value_parser = volts)]
    v_max: Option<f64>,
    /// σ*, from leg A's rise to the current's zero crossing [0.1 rad, more for a long dead time]
    #[arg(long, value_name = "RAD", value_parser = radians)]
    sigma: Option<f64>,
    /// δ*, from the zero crossing to leg C's rise [0 rad]
    #[arg(long, value_name = "RAD", value_parser = radians)]
    delta: Option<f64>,
    /// Dead time of both bridges [50 ns]
    #[arg(long, value_name = "S", value_parser = seconds)]
    dead_time: Option<f64>,
    /// Control steps a second [50 kHz]
    #[arg(long, value_name = "HZ", value_parser = hertz)]
    step_rate: Option<f64>,
    /// How the primary is driven
    #[arg(long, value_enum, default_value = "pulse-width")]
    #[arg(default_value_if("config", ArgPredicate::IsPresent, None))]
    modulation: Option<Modulation>,
    /// How it runs below the current of full power at --f-max
    #[arg(long, value_enum, default_value = "shorted")]
    #[arg(default_value_if("config", ArgPredicate::IsPresent, None))]
    light_load: Option<LightLoad>,
    /// The most bursts a second, with --light-load burst [no bound]
    #[arg(long, value_name = "HZ", value_parser = hertz)]
    max_burst_rate: Option<f64>,
    /// Where the output current is sensed; a place that is named is simulated with its ripple [bridge]
    #[arg(long, value_name = "PLACE", value_enum)]
    current_sensor: Option<CurrentSensor>,
    /// How late the sensors of both voltages and the output current are [one step]
    #[arg(long, value_name = "S", value_parser = seconds)]
    sensor_delay: Option<f64>,
    /// Output capacitor, which the config is then told of [100 µF with a sensor at the terminals or
    /// on the plain board, else 500 µF]
    #[arg(long, value_name = "F", value_parser = farads)]
    c_out: Option<f64>,

    #[command(flatten)]
    law: Law,
}

#[derive(Clone, Copy, ValueEnum)]
enum Modulation {
    #[value(alias = "pulse_width")]
    PulseWidth,
    #[value(alias = "fully_driven")]
    FullyDriven,
}

#[derive(Clone, Copy, ValueEnum)]
enum LightLoad {
    /// The paper's: all legs switch softly, but a large current circulates
    Shorted,
    /// Narrow pulses: a cool tank and no jump, but two legs turn on hard
    Narrow,
    /// Bursts of full power: the least loss, but the current comes in pulses
    Burst,
}

#[derive(Clone, Copy, ValueEnum)]
enum CurrentSensor {
    /// Between the bridge and the output capacitor
    Bridge,
    /// After the output capacitor
    Terminals,
}

/// Each law for light load, with the value of `--light-load` that picks it.
pub const LIGHT_LOADS: [(dbsrc::LightLoad, &str); 3] = [
    (dbsrc::LightLoad::Shorted, "shorted"),
    (dbsrc::LightLoad::Narrow, "narrow"),
    (dbsrc::LightLoad::Burst, "burst"),
];

/// A converter that its back-end can represent.
pub struct Converter {
    pub config: Config,
    pub law: Law,
    /// The feedforward of `law`.
    pub solve: Solver,
    /// The real tank's series resistance, in ohms.
    pub resistance: f64,
    /// How many times slower than the reference converter's its loops or its tank are.
    pub slowness: f64,
    /// What `config` was built from.
    pub settings: Settings,
    /// The part of them that the file and the flags gave.
    given: Settings,
    flags: ConverterFlags,
}

/// A flag that sets a number of the config: its name, the parameter's key, and its value.
pub type Override = (&'static str, &'static str, Option<f64>);

impl ConverterFlags {
    /// The converter with the ratings that are given, or else those that suit its tank.
    pub fn build(&self) -> Result<Converter> {
        self.build_with(&[])
    }

    /// The same, for an example whose `own` flags set more of the config.
    pub fn build_with(&self, own: &[Override]) -> Result<Converter> {
        if let (Some(from), Some(to)) = (&self.config, &self.save_config) {
            ensure!(
                !is_same_file(from, to),
                "--save-config: that would overwrite the file of --config"
            );
        }
        let given = self.given(own)?;
        ensure!(
            self.max_burst_rate.is_none()
                || given.value("light_load") == Some(Value::Choice("burst")),
            "--max-burst-rate: there are no bursts without --light-load burst"
        );
        self.build_for(given, 0.0, 0.0)
    }

    /// The file's values, with the flags' over them.
    fn given(&self, own: &[Override]) -> Result<Settings> {
        let file = self.config.as_deref().map(stored::read).transpose()?;
        let mut given = file.unwrap_or_default();
        if self.dead_time.is_some() {
            given.retain(&|key| key != "secondary_dead_time");
        }
        let common = [
            ("--vin", "input_voltage", self.vin),
            ("--l", "inductance", self.l),
            ("--c", "capacitance", self.c),
            ("--n", "turns_ratio", self.n),
            ("--f-max", "max_frequency", self.f_max),
            ("--f-min", "min_frequency", self.f_min),
            ("--i-max", "rated_current", self.i_max),
            ("--v-max", "max_output_voltage", self.v_max),
            ("--sigma", "sigma", self.sigma),
            ("--delta", "delta", self.delta),
            ("--dead-time", "dead_time", self.dead_time),
            ("--step-rate", "step_rate", self.step_rate),
            ("--max-burst-rate", "max_burst_rate", self.max_burst_rate),
            ("--sensor-delay", "sensor_delay", self.sensor_delay),
            ("--c-out", "output_capacitance", self.c_out),
        ];
        for &(flag, key, number) in common.iter().chain(own) {
            if let Some(number) = number {
                given.set(key, Value::Number(number), Origin::Flag(flag));
            }
        }
        if let Some(modulation) = self.modulation {
            let name = Value::Choice(match modulation {
                Modulation::PulseWidth => "pulse_width",
                Modulation::FullyDriven => "fully_driven",
            });
            given.set("modulation", name, Origin::Flag("--modulation"));
        }
        if let Some(law) = self.light_load {
            let name = Value::Choice(LIGHT_LOADS[law as usize].1);
            given.set("light_load", name, Origin::Flag("--light-load"));
        }
        if let Some(place) = self.current_sensor {
            let name = Value::Choice(match place {
                CurrentSensor::Bridge => "bridge",
                CurrentSensor::Terminals => "terminals",
            });
            given.set("current_sensor", name, Origin::Flag("--current-sensor"));
        }
        Ok(given)
    }

    /// Ratings that are not given are raised to these, where the library allows it.
    fn build_for(&self, given: Settings, voltage: f64, current: f64) -> Result<Converter> {
        let paper = REFERENCE.tank();
        let tank = Tank::new(
            given.number("inductance").unwrap_or(paper.inductance()),
            given.number("capacitance").unwrap_or(paper.capacitance()),
            given.number("turns_ratio").unwrap_or(paper.turns_ratio()),
        )
        .map_err(|error| given.blame(error))?;

        let mut settings = given.clone();
        if !given.has_file() {
            scale_reference(&mut settings, &tank, voltage, current);
        }
        if let Some(resistance) = self.r {
            tune_for(&mut settings, &tank, resistance)?;
        }
        let (config, solve) = fit(&mut settings, self.law)?;

        let hertz = tank.resonant_frequency() / paper.resonant_frequency();
        let speed = (config.current_gain() / REFERENCE.current_gain()).min(hertz);
        Ok(Converter {
            resistance: self.r.unwrap_or(config.resistance()),
            config,
            law: self.law,
            solve,
            slowness: 1.0 / speed,
            settings,
            given,
            flags: self.clone(),
        })
    }
}

/// Fills in the reference converter per unit, rated for at least `voltage` and `current`.
fn scale_reference(settings: &mut Settings, tank: &Tank, voltage: f64, current: f64) {
    let paper = REFERENCE.tank();
    let v_in = settings.number("input_voltage");
    let v_in = v_in.unwrap_or(REFERENCE.input_voltage());
    // Each base of the per-unit system, over the reference converter's.
    let hertz = tank.resonant_frequency() / paper.resonant_frequency();
    let ohms = tank.impedance() / paper.impedance();
    let turns = tank.turns_ratio() / paper.turns_ratio();
    let volts = v_in / REFERENCE.input_voltage();

    let f_max = settings.number("max_frequency");
    let f_max = f_max.unwrap_or(REFERENCE.max_frequency() * hertz);
    let dead_time = REFERENCE.dead_time() * (REFERENCE.max_frequency() / f_max);
    let v_max = REFERENCE.max_output_voltage() * volts / turns;
    let i_max = REFERENCE.rated_current() * volts * turns / ohms;
    for (key, number) in [
        ("inductance", tank.inductance()),
        ("capacitance", tank.capacitance()),
        ("turns_ratio", tank.turns_ratio()),
        ("resistance", REFERENCE.resistance() * ohms),
        ("delta", REFERENCE.delta()),
        ("input_voltage", v_in),
        ("max_output_voltage", v_max.max(voltage)),
        ("rated_current", i_max.max(current)),
        ("max_frequency", f_max),
        ("dead_time", dead_time),
        ("step_rate", REFERENCE.step_rate() * hertz),
    ] {
        settings.fall_back(key, number);
    }
    if settings.value("current_sensor") == Some(Value::Choice("terminals")) {
        let [rate, amperes, volts] = ["step_rate", "rated_current", "max_output_voltage"]
            .map(|key| settings.number(key).unwrap_or_default());
        settings.fall_back(
            "output_capacitance",
            plain_capacitor(tank, rate, volts / amperes),
        );
    }
}

/// The plain board's output capacitor, for a step `rate` and a `full_load` in ohms.
fn plain_capacitor(tank: &Tank, rate: f64, full_load: f64) -> f64 {
    STEPS_TO_CHARGE / (rate.min(tank.resonant_frequency()) * full_load)
}

/// Tells the controller of the `resistance` that `--r` gives the plant.
fn tune_for(settings: &mut Settings, tank: &Tank, resistance: f64) -> Result<()> {
    let z0 = tank.impedance();
    ensure!(
        (0.0..=z0).contains(&resistance),
        "--r: the resistance must be from 0 to √(L/C) = {}",
        si(z0, "Ω")
    );
    let tuned = resistance.max(z0 / HIGHEST_TUNED_Q);
    settings.set("resistance", Value::Number(tuned), Origin::Flag("--r"));
    if resistance < tuned {
        // The ringing of the start then lasts, and its beat in the output must not trip.
        settings.fall_back("current_blanking", LONGEST_BEAT / tank.resonant_frequency());
    }
    Ok(())
}

/// Builds the config, and moves a rating that was not given into the range that is allowed.
fn fit(settings: &mut Settings, law: Law) -> Result<(Config, Solver)> {
    let attempt = |settings: &Settings| {
        let config = settings.build()?;
        law.solver(&config).map(|solve| (config, solve))
    };
    // The config, the law and the back-end can each bound each of the two ratings.
    for _ in 0..6 {
        let Err(error) = attempt(settings) else {
            break;
        };
        let key = error.parameter();
        let is_rating = matches!(key, "rated_current" | "max_output_voltage");
        if !is_rating || settings.origin(key) != Some(Origin::Derived) {
            break;
        }
        let value = error.value().unwrap_or_default();
        settings.derive(key, value.min(error.max()).max(error.min()));
    }
    attempt(settings).map_err(|error| settings.blame(error))
}

impl Converter {
    /// The middle of the output range, in volts: G = 1 unless the highest voltage is given.
    pub fn nominal_voltage(&self) -> f64 {
        0.8 * self.config.max_output_voltage()
    }

    /// The bottom of the output range, in volts.
    pub fn lowest_voltage(&self) -> f64 {
        0.6 * self.config.max_output_voltage()
    }

    /// The config's output capacitor, or else the plain board's, in farads.
    pub fn output_capacitance(&self) -> f64 {
        let config = &self.config;
        let full_load = config.max_output_voltage() / config.rated_current();
        let plain = plain_capacitor(&config.tank(), config.step_rate(), full_load);
        config.output_capacitance().unwrap_or(plain)
    }

    /// The ripple takes time to simulate, so only a run that names the sensor's place has it.
    fn has_ripple(&self) -> bool {
        self.settings.value("current_sensor").is_some()
    }

    /// Its simulated hardware: the plain board, or else the ideal circuit.
    pub fn plant(&self, is_plain_board: bool) -> Plant {
        let plant = if is_plain_board {
            Plant::plain_board(&self.config)
        } else {
            Plant::new(&self.config)
        };
        let plant = plant.with_resistance(self.resistance);
        if !self.has_ripple() {
            return plant;
        }
        let delay = self.config.sensor_delay();
        plant
            .with_sensor_ripple()
            .with_sensor_time_constant(SLOWER_POLE * delay)
            .with_second_sensor_time_constant((1.0 - SLOWER_POLE) * delay)
    }

    /// This converter, rated for `--vout` and for `current` as far as it can be.
    pub fn covering(&self, v_out: f64, current: f64) -> Result<Self> {
        let given = self.given.clone();
        let grown = self.flags.build_for(given, v_out, current.abs())?;
        let highest = grown.config.max_output_voltage();
        ensure!(
            (0.0..=highest).contains(&v_out),
            "--vout: the output voltage is {}, but must be from 0 to {}",
            si(v_out, "V"),
            match self.given.origin("max_output_voltage") {
                Some(Origin::Line(_)) => format!(
                    "the config's max_output_voltage, {}, unless --v-max raises it",
                    si(highest, "V")
                ),
                Some(_) => format!("--v-max, {}", si(highest, "V")),
                None if v_out < 0.0 => "the highest that --vin and --n allow".to_owned(),
                None => format!("{} with this --vin and --n", si(highest, "V")),
            }
        );
        Ok(grown)
    }

    /// The feedforward of a tank whose L and C are `factor` times this one's, with the same
    /// frequency limits and the highest rating that the law allows.
    pub fn unrated(&self, factor: f64) -> Result<Solver> {
        let tank = self.config.tank();
        let mut settings = self.settings.clone();
        // Thresholds and gains that are given would not suit that rating.
        settings.retain(&|key| OF_THE_FEEDFORWARD.contains(&key));
        settings.derive("inductance", tank.inductance() * factor);
        settings.derive("capacitance", tank.capacitance() * factor);
        settings.derive("min_frequency", self.config.min_frequency());
        settings.derive("rated_current", f64::MAX);
        Ok(fit(&mut settings, self.law)?.1)
    }

    /// This converter with other `values`, which the example has worked out.
    pub fn with(mut self, values: &[(&'static str, f64)]) -> Result<Self> {
        for &(key, number) in values {
            self.settings.derive(key, number);
        }
        (self.config, self.solve) = fit(&mut self.settings, self.law)?;
        Ok(self)
    }

    /// Runs a task on the converter's law. If that refuses the config, the error names the place.
    pub fn run<T>(&self, task: impl Task<Output = Result<T>>) -> Result<T> {
        let blame = |error: anyhow::Error| match error.downcast::<ConfigError>() {
            Ok(error) => self.settings.blame(error),
            Err(other) => other,
        };
        self.law.run(task).map_err(blame)
    }

    /// Whether `--save-config` is given.
    pub fn is_to_be_saved(&self) -> bool {
        self.flags.save_config.is_some()
    }

    /// Writes the file of `--save-config`, if there is one.
    pub fn save(&self) -> Result<()> {
        let path = self.flags.save_config.as_deref();
        path.map_or(Ok(()), |path| stored::write(&self.settings, path))
    }

    /// The rows with which a summary begins.
    pub fn describe(&self) -> Vec<(&'static str, String)> {
        let (config, tank) = (&self.config, self.config.tank());
        let parts = format!(
            "{}, {}, n = {}, resonant at {}",
            si(tank.inductance(), "H"),
            si(tank.capacitance(), "F"),
            tank.turns_ratio(),
            si(tank.resonant_frequency(), "Hz"),
        );
        let ratings = format!(
            "{} in, up to {} and {} out, {} to {}",
            si(config.input_voltage(), "V"),
            si(config.max_output_voltage(), "V"),
            si(config.rated_current(), "A"),
            si(config.min_frequency(), "Hz"),
            si(config.max_frequency(), "Hz"),
        );
        let (sigma, delta) = (config.sigma(), config.delta());
        let law = format!("{}, σ* = {sigma:.3} rad, δ* = {delta:.3} rad", self.law);
        let mut light_load = format!("{:?}", config.light_load()).to_lowercase();
        let has_bursts = config.light_load() == dbsrc::LightLoad::Burst;
        if let Some(rate) = self
            .settings
            .number("max_burst_rate")
            .filter(|_| has_bursts)
        {
            light_load += &format!(", at up to {}", si(rate, "Hz"));
        }
        let mut rows = vec![
            ("tank", parts),
            ("ratings", ratings),
            ("law", law),
            ("light load", light_load),
        ];
        if self.has_ripple() || self.settings.value("sensor_delay").is_some() {
            let place = match config.current_sensor() {
                dbsrc::CurrentSensor::Terminals => {
                    format!(
                        "at the terminals, after {}",
                        si(self.output_capacitance(), "F")
                    )
                }
                _ => "on the bridge's side".to_owned(),
            };
            let delay = si(config.sensor_delay(), "s");
            rows.push(("sensors", format!("current {place}; {delay} late")));
        }
        rows
    }
}
