//! The flags that describe a converter. What they leave open is scaled from the reference one.

use anyhow::{Result, anyhow, ensure};
use clap::{Args, ValueEnum};
use dbsrc::model::Tank;
use dbsrc::sim::reference_converter;
use dbsrc::{Config, ConfigBuilder, ConfigError};

use super::law::{Law, Solver};
use super::quantity::{amperes, farads, henries, hertz, ohms, radians, ratio, seconds, si, volts};

/// Gains follow the resistance down to this tank Q. Beyond it the loop would be too slow to use.
const HIGHEST_TUNED_Q: f64 = 500.0;

/// In resonant periods: the tank's ringing beats this slowly with a frequency 2 % above it.
const LONGEST_BEAT: f64 = 50.0;

#[derive(Args, Clone)]
#[command(next_help_heading = "Converter (defaults: the paper's, scaled to the tank given)")]
pub struct ConverterFlags {
    /// Input voltage [600 V]
    #[arg(long, value_name = "V", value_parser = volts)]
    vin: Option<f64>,
    /// Series inductance [80 µH]
    #[arg(long, value_name = "H", value_parser = henries)]
    l: Option<f64>,
    /// Series capacitance [47 nF]
    #[arg(long, value_name = "F", value_parser = farads)]
    c: Option<f64>,
    /// Primary turns over secondary turns [1.875]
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
    #[arg(long, value_enum, default_value_t)]
    modulation: Modulation,
    /// How it runs below the current of full power at --f-max
    #[arg(long, value_enum, default_value_t)]
    light_load: LightLoad,
    /// The most bursts a second, with --light-load burst [no bound]
    #[arg(long, value_name = "HZ", value_parser = hertz)]
    max_burst_rate: Option<f64>,

    #[command(flatten)]
    law: Law,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Modulation {
    #[default]
    PulseWidth,
    #[value(alias = "fully_driven")]
    FullyDriven,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum LightLoad {
    /// The paper's: all legs switch softly, but a large current circulates
    #[default]
    Shorted,
    /// Narrow pulses: a cool tank and no jump, but two legs turn on hard
    Narrow,
    /// Bursts of full power: the least loss, but the current comes in pulses
    Burst,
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
    flags: ConverterFlags,
}

impl ConverterFlags {
    /// The converter with the ratings that are given, or else those that suit its tank.
    pub fn build(&self) -> Result<Converter> {
        self.build_for(0.0, 0.0)
    }

    /// The same, with the ratings that are not given raised to these where the library allows it.
    fn build_for(&self, voltage: f64, current: f64) -> Result<Converter> {
        ensure!(
            self.max_burst_rate.is_none() || self.light_load == LightLoad::Burst,
            "--max-burst-rate: there are no bursts without --light-load burst"
        );
        let reference = reference_converter().build()?;
        let paper = reference.tank();
        let v_in = self.vin.unwrap_or(reference.input_voltage());
        let tank = Tank::new(
            self.l.unwrap_or(paper.inductance()),
            self.c.unwrap_or(paper.capacitance()),
            self.n.unwrap_or(paper.turns_ratio()),
        )
        .map_err(blame)?;

        // Each base of the per-unit system, over the reference converter's.
        let hertz = tank.resonant_frequency() / paper.resonant_frequency();
        let ohms = tank.impedance() / paper.impedance();
        let turns = tank.turns_ratio() / paper.turns_ratio();
        let volts = v_in / reference.input_voltage();

        let resistance = self.r.unwrap_or(reference.resistance() * ohms);
        let z0 = tank.impedance();
        ensure!(
            (0.0..=z0).contains(&resistance),
            "--r: the resistance must be from 0 to √(L/C) = {}",
            si(z0, "Ω")
        );
        let tuned_resistance = resistance.max(z0 / HIGHEST_TUNED_Q);
        let f_max = self.f_max.unwrap_or(reference.max_frequency() * hertz);
        let dead_time = reference.dead_time() * (reference.max_frequency() / f_max);
        let step_rate = self.step_rate.unwrap_or(reference.step_rate() * hertz);
        let v_max = (reference.max_output_voltage() * volts / turns).max(voltage);
        let i_max = (reference.rated_current() * volts * turns / ohms).max(current);
        let mut builder = Config::builder()
            .inductance(tank.inductance())
            .capacitance(tank.capacitance())
            .turns_ratio(tank.turns_ratio())
            .resistance(tuned_resistance)
            .delta(reference.delta())
            .input_voltage(v_in)
            .max_output_voltage(self.v_max.unwrap_or(v_max))
            .rated_current(self.i_max.unwrap_or(i_max))
            .max_frequency(f_max)
            .dead_time(self.dead_time.unwrap_or(dead_time))
            .step_rate(step_rate);
        if resistance < tuned_resistance {
            // The ringing of the start then lasts, and its beat in the output must not trip.
            builder = builder.current_blanking(LONGEST_BEAT / tank.resonant_frequency());
        }
        let (config, solve) = self.fit(self.with_options(builder)).map_err(blame)?;

        let speed = (config.current_gain() / reference.current_gain()).min(hertz);
        Ok(Converter {
            config,
            law: self.law,
            solve,
            resistance,
            slowness: 1.0 / speed,
            flags: self.clone(),
        })
    }

    fn with_options(&self, builder: ConfigBuilder) -> ConfigBuilder {
        let builder = builder.modulation(match self.modulation {
            Modulation::PulseWidth => dbsrc::Modulation::PulseWidth,
            Modulation::FullyDriven => dbsrc::Modulation::FullyDriven,
        });
        let builder = builder.light_load(LIGHT_LOADS[self.light_load as usize].0);
        let builder = self
            .max_burst_rate
            .into_iter()
            .fold(builder, ConfigBuilder::max_burst_rate);
        let builder = self
            .f_min
            .into_iter()
            .fold(builder, ConfigBuilder::min_frequency);
        let builder = self.sigma.into_iter().fold(builder, ConfigBuilder::sigma);
        self.delta.into_iter().fold(builder, ConfigBuilder::delta)
    }

    /// Builds the config, and moves a rating that was not given into the range that is allowed.
    fn fit(&self, mut builder: ConfigBuilder) -> Result<(Config, Solver), ConfigError> {
        let attempt = |builder: ConfigBuilder| {
            let config = builder.build()?;
            self.law.solver(&config).map(|solve| (config, solve))
        };
        // The config, the law and the back-end can each bound each of the two ratings.
        for _ in 0..6 {
            let Err(error) = attempt(builder.clone()) else {
                break;
            };
            let allowed = error.value().unwrap_or_default();
            let allowed = allowed.min(error.max()).max(error.min());
            builder = match error.parameter() {
                "rated_current" if self.i_max.is_none() => builder.rated_current(allowed),
                "max_output_voltage" if self.v_max.is_none() => builder.max_output_voltage(allowed),
                _ => break,
            };
        }
        attempt(builder)
    }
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

    /// This converter, rated for `--vout` and for `current` as far as it can be.
    pub fn covering(&self, v_out: f64, current: f64) -> Result<Self> {
        let grown = self.flags.build_for(v_out, current.abs())?;
        let highest = grown.config.max_output_voltage();
        ensure!(
            (0.0..=highest).contains(&v_out),
            "--vout: the output voltage is {}, but must be from 0 to {}",
            si(v_out, "V"),
            match self.flags.v_max {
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
        let builder = self
            .config
            .to_builder()
            .inductance(tank.inductance() * factor)
            .capacitance(tank.capacitance() * factor)
            .min_frequency(self.config.min_frequency())
            .rated_current(f64::MAX);
        let flags = ConverterFlags {
            i_max: None,
            ..self.flags.clone()
        };
        Ok(flags.fit(builder).map_err(blame)?.1)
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
        let mut light_load = LIGHT_LOADS[self.flags.light_load as usize].1.to_owned();
        if let Some(rate) = self.flags.max_burst_rate {
            light_load += &format!(", at up to {}", si(rate, "Hz"));
        }
        vec![
            ("tank", parts),
            ("ratings", ratings),
            ("law", law),
            ("light load", light_load),
        ]
    }
}

/// Puts the flag that sets a rejected parameter before the library's message.
pub fn blame(error: ConfigError) -> anyhow::Error {
    let flag = match error.parameter() {
        "input_voltage" | "input_over_voltage" | "input_under_voltage" => "--vin",
        "inductance" => "--l",
        "capacitance" => "--c",
        "turns_ratio" => "--n",
        "resistance" => "--r",
        "max_frequency" => "--f-max",
        "min_frequency" => "--f-min",
        "rated_current" | "output_over_current" | "current_mismatch" => "--i-max",
        "max_output_voltage" | "output_over_voltage" | "output_under_voltage" => "--v-max",
        "sigma" => "--sigma",
        "delta" => "--delta",
        "dead_time" | "secondary_dead_time" => "--dead-time",
        "primary_capacitance" => "--c-oss",
        "secondary_capacitance" => "--c-oss-secondary",
        "beta_offset" => "--beta-offset",
        "skew" => "--skew",
        "crossing_delay" => "--crossing-delay",
        "input ripple" => "--ripple",
        "input_capacitance" => "--c-bus",
        "droop" => "--droop",
        "modulation" => "--modulation",
        "light_load" => "--light-load",
        "max_burst_rate" => "--max-burst-rate",
        "step_rate"
        | "current_gain"
        | "sigma_gain"
        | "beta_gain"
        | "current_slew"
        | "soft_start_time"
        | "voltage_integral_time"
        | "voltage_filter"
        | "error_filter"
        | "crossing_timeout" => "--step-rate",
        _ => "--vin, --l, --c or --n",
    };
    anyhow!("{flag}: {error}")
}
