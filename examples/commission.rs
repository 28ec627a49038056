//! Commissions a simulated converter whose tank and delays are not what its config says.
//!
//! ```text
//! cargo run --release --example commission -- --l-error 5% --skew -60n --crossing-delay 150n
//! ```

mod common;

use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use common::cli;
use common::converter::{Converter, ConverterFlags};
use common::law::Task;
use common::quantity::{amperes, fraction, seconds, si, volts};
use common::settings::blame;
use dbsrc::commission::{Commissioning, Estimate, Findings};
use dbsrc::model::Tank;
use dbsrc::sim::{Channel, Load, Simulator};
use dbsrc::{Config, Controller, Model, Number, PwmTimer};
use serde_json::{Map, Value, json};

/// Bounds the time that a run takes.
const MOST_PERIODS: f64 = 3e7;

/// Measures the tank and the delays of a simulated plain board.
#[derive(Parser)]
#[command(name = "commission")]
#[command(mut_arg("save_config", |flag| flag.help("Store the config with what was found: as JSON if FILE ends in .json, else as TOML")))]
struct Flags {
    /// Voltage of the battery on the output; 0 is a short [320 V]
    #[arg(long, value_name = "V", value_parser = volts)]
    vout: Option<f64>,
    /// How far the real L is from --l: 0.05 or 5% is 5 % high
    #[arg(long, value_name = "FRACTION", value_parser = fraction, default_value = "0")]
    l_error: f64,
    /// How far the real C is from --c
    #[arg(long, value_name = "FRACTION", value_parser = fraction, default_value = "0")]
    c_error: f64,
    /// How much the real secondary lags the primary; negative if it leads [the config's, or 0]
    #[arg(long, value_name = "S", value_parser = seconds)]
    skew: Option<f64>,
    /// The real delay from the current's zero crossing to its capture [the config's, or 0]
    #[arg(long, value_name = "S", value_parser = seconds)]
    crossing_delay: Option<f64>,
    /// The tank current midway between the real comparator's rise and fall [the config's threshold, or 0]
    #[arg(long, value_name = "A", value_parser = amperes)]
    comparator_offset: Option<f64>,
    /// The tank current from the real comparator's fall to its rise
    #[arg(long, value_name = "A", value_parser = amperes, default_value = "0")]
    comparator_hysteresis: f64,
    /// What the real current sensor reads when none flows
    #[arg(long, value_name = "A", value_parser = amperes, default_value = "0")]
    current_zero: f64,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    converter: ConverterFlags,
}

/// A run, in simulated seconds and amperes.
struct Outcome {
    findings: Findings,
    duration: f64,
    tank_peak: f64,
}

/// A quantity's key in the JSON, its unit, what was found, and the plant's true value.
type Row = (&'static str, &'static str, Estimate, f64);

fn main() -> ExitCode {
    cli::main(run)
}

fn run(flags: Flags) -> Result<String> {
    let converter = flags.converter.build()?;
    let v_out = flags.vout.unwrap_or(converter.nominal_voltage());
    let converter = converter.covering(v_out, 0.0)?;
    let config = &converter.config;
    for (flag, error) in [("--l-error", flags.l_error), ("--c-error", flags.c_error)] {
        ensure!(
            (-0.75..=3.0).contains(&error),
            "{flag}: the error must be from -0.75 to 3, which is a factor of 4 either way"
        );
    }
    ensure!(
        flags.comparator_hysteresis >= 0.0,
        "--comparator-hysteresis: it must not be negative"
    );
    let plant = converter
        .plant(true)
        .with_inductance_error(flags.l_error)
        .with_capacitance_error(flags.c_error)
        .with_skew(flags.skew(config) - skew_of(config))
        .with_crossing_delay(flags.crossing_delay(config))
        .with_comparator(flags.comparator_offset(config), flags.comparator_hysteresis)
        .with_offset(Channel::OutputCurrent, flags.current_zero);
    let simulator = &Simulator::new(&plant, Load::source(v_out)).map_err(blame)?;
    let outcome = converter.run(Bench { config, simulator })?;
    let rows = rows(&flags, &converter, &outcome.findings)?;
    let report = if flags.json {
        as_json(&rows, &outcome)
    } else {
        as_table(&converter, &rows, &outcome)
    };
    if converter.is_to_be_saved() {
        let found = commissioned(converter, &outcome.findings);
        let found = found.context("--save-config: the config does not suit what was found")?;
        found.save()?;
    }
    Ok(report)
}

impl Flags {
    fn skew(&self, config: &Config) -> f64 {
        self.skew.unwrap_or(skew_of(config))
    }

    fn crossing_delay(&self, config: &Config) -> f64 {
        self.crossing_delay.unwrap_or(config.crossing_delay())
    }

    fn comparator_offset(&self, config: &Config) -> f64 {
        self.comparator_offset
            .unwrap_or(config.crossing_threshold())
    }
}

fn skew_of(config: &Config) -> f64 {
    config.secondary_gate_delay() - config.primary_gate_delay()
}

fn commissioned(converter: Converter, findings: &Findings) -> Result<Converter> {
    let found = findings.apply(&converter.config);
    let found = found.map_err(|error| converter.settings.blame(error))?;
    let mut values = vec![
        ("inductance", found.tank().inductance()),
        ("capacitance", found.tank().capacitance()),
        ("resistance", found.resistance()),
        ("primary_gate_delay", found.primary_gate_delay()),
        ("secondary_gate_delay", found.secondary_gate_delay()),
        ("crossing_delay", found.crossing_delay()),
    ];
    if found.crossing_threshold() != converter.config.crossing_threshold() {
        values.push(("crossing_threshold", found.crossing_threshold()));
    }
    converter.with(&values)
}

struct Bench<'a> {
    config: &'a Config,
    simulator: &'a Simulator,
}

impl Task for Bench<'_> {
    type Output = Result<Outcome>;

    fn run<N: Number, M: Model>(self) -> Self::Output {
        let Self { config, simulator } = self;
        let mut controller = Controller::<N, _, M>::new(config, simulator.board())?;
        let mut routine = Commissioning::new(config, simulator.timer().spec())?;
        let mut tank_peak = 0.0_f64;
        controller.start()?;
        loop {
            routine
                .step(&mut controller, simulator.measurements())
                .context("commissioning failed")?;
            let sample = simulator.advance();
            tank_peak = tank_peak.max(sample.i_tank_peak);
            if let Some(survey) = routine.survey() {
                return Ok(Outcome {
                    findings: survey.fit().context("commissioning failed")?,
                    duration: sample.time,
                    tank_peak,
                });
            }
            ensure!(
                sample.time * config.max_frequency() <= MOST_PERIODS,
                "--step-rate: at so few steps, the run is too long to simulate"
            );
        }
    }
}

fn rows(flags: &Flags, converter: &Converter, found: &Findings) -> Result<[Row; 9]> {
    let config = &converter.config;
    let told = config.tank();
    let tank = Tank::new(
        told.inductance() * (1.0 + flags.l_error),
        told.capacitance() * (1.0 + flags.c_error),
        told.turns_ratio(),
    )?;
    let (f0, delay) = (tank.resonant_frequency(), flags.crossing_delay(config));
    let threshold = flags.comparator_offset(config) + flags.comparator_hysteresis / 2.0;
    Ok([
        ("inductance", "H", found.inductance(), tank.inductance()),
        ("capacitance", "F", found.capacitance(), tank.capacitance()),
        ("resonant_frequency", "Hz", found.resonant_frequency(), f0),
        ("impedance", "Ω", found.impedance(), tank.impedance()),
        ("resistance", "Ω", found.resistance(), converter.resistance),
        ("skew", "s", found.skew(), flags.skew(config)),
        ("crossing_delay", "s", found.crossing_delay(), delay),
        (
            "crossing_threshold",
            "A",
            found.crossing_threshold(),
            threshold,
        ),
        (
            "current_zero",
            "A",
            found.current_zero(),
            flags.current_zero,
        ),
    ])
}

fn as_json(rows: &[Row], outcome: &Outcome) -> String {
    let column = |pick: fn(&Estimate) -> f64| -> Map<_, _> {
        let entry = |(key, _, found, _): &Row| (key.to_string(), json!(pick(found)));
        rows.iter().map(entry).collect()
    };
    let mut object = Value::Object(column(Estimate::value));
    object["uncertainty"] = column(Estimate::uncertainty).into();
    object["duration"] = outcome.duration.into();
    object["tank_peak"] = outcome.tank_peak.into();
    object.to_string()
}

fn as_table(converter: &Converter, rows: &[Row], outcome: &Outcome) -> String {
    let mut summary = converter.describe();
    summary.extend([
        ("plant", "simulated plain board".to_owned()),
        ("duration", si(outcome.duration, "s")),
        ("tank peak", si(outcome.tank_peak, "A")),
    ]);
    let mut found = vec![("", format!("{:14}{:14}true", "found", "±"))];
    found.extend(rows.iter().map(|&(name, unit, found, truth)| {
        let [value, uncertainty, truth] =
            [found.value(), found.uncertainty(), truth].map(|value| si(value, unit));
        (name, format!("{value:14}{uncertainty:14}{truth}"))
    }));
    format!(
        "{}\n{}\nFor the end of the config's builder:\n{}",
        cli::table(&summary),
        cli::table(&found),
        outcome.findings
    )
}
