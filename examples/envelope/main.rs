//! A design check: what a tank does over its voltage range, and where it is fragile.
//!
//! ```text
//! cargo run --release --example envelope -- --v-min 240 --v-max 400 --tolerance 5% --timer-hz 170M
//! ```

#[path = "../common/mod.rs"]
mod common;
mod figure;
mod findings;
mod load_sweep;
mod survey;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::Parser;
use common::cli;
use common::converter::ConverterFlags;
use common::output::Output;
use common::quantity::{amperes, farads, fraction, hertz, percent, si, volts};
use dbsrc::SoftSwitching;
use survey::Design;

/// A switch's capacitance over the tank's: 150 pF on the reference converter.
const SWITCH_CAPACITANCE: f64 = 150e-12 / 47e-9;

/// Checks a design over its output voltages, from --v-min to --v-max.
///
/// The default model is the exact one, because that is where the closed loop settles.
#[derive(Parser)]
#[command(name = "envelope")]
#[command(mut_arg("model", |flag| flag.default_value("exact")))]
struct Flags {
    /// Lowest output voltage [60 % of --v-max]
    #[arg(long, value_name = "V", value_parser = volts)]
    v_min: Option<f64>,
    /// Full load; a negative one flows to the input [the rating]
    #[arg(long, value_name = "A", value_parser = amperes)]
    iout: Option<f64>,
    /// How far L and C may each be from their values
    #[arg(long, value_name = "FRACTION", value_parser = fraction, default_value = "5%")]
    tolerance: f64,
    /// The PWM timer's ticks a second
    #[arg(long, value_name = "HZ", value_parser = hertz, default_value = "170MHz")]
    timer_hz: f64,
    /// Output capacitance of one primary switch [150 pF, scaled with --c]
    #[arg(long, value_name = "F", value_parser = farads)]
    c_oss: Option<f64>,
    /// Output capacitance of one secondary switch [--c-oss, or less for n below 1]
    #[arg(long, value_name = "F", value_parser = farads)]
    c_oss_secondary: Option<f64>,
    /// Write the survey, one row a voltage
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write the three light-load laws against load, one row a point
    #[arg(long, value_name = "FILE")]
    load_csv: Option<PathBuf>,
    /// Where to write the SVG plot [target/envelope.svg]
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    converter: ConverterFlags,
}

fn main() -> ExitCode {
    cli::main(run)
}

fn run(flags: Flags) -> Result<String> {
    let converter = flags.converter.build()?;
    let v_max = converter.config.max_output_voltage();
    let current = flags.iout.unwrap_or(converter.config.rated_current());
    let converter = converter.covering(v_max, current)?;
    let rated = converter.config.rated_current();
    ensure!(
        (0.01 * rated..=rated).contains(&current.abs()),
        "--iout: full load must be from 1 % of the rating to the rating, {}, in either direction",
        si(rated, "A")
    );
    let v_min = flags.v_min.unwrap_or(converter.lowest_voltage());
    ensure!(
        (0.0..v_max).contains(&v_min),
        "--v-min: the voltage must be from 0 to below --v-max, which is {}",
        si(v_max, "V")
    );
    ensure!(
        (0.0..=0.3).contains(&flags.tolerance),
        "--tolerance: it must be from 0 to 0.3, which is 30%"
    );
    ensure!(
        (1.0..=1e12).contains(&flags.timer_hz),
        "--timer-hz: it must be from 1 Hz to 1000 GHz"
    );

    let tank = converter.config.tank();
    let primary = flags
        .c_oss
        .unwrap_or(SWITCH_CAPACITANCE * tank.capacitance());
    let secondary = flags
        .c_oss_secondary
        .unwrap_or(primary * tank.turns_ratio().min(1.0).powi(2));
    let soft_switching = SoftSwitching::new(&converter.config, primary, secondary)
        .map_err(|error| converter.settings.blame(error))?;
    converter.save()?;
    let design = Design {
        soft_switching,
        converter,
        voltages: (v_min, v_max),
        current,
        tolerance: flags.tolerance,
        timer_hz: flags.timer_hz,
        switch_capacitances: [primary, secondary],
    };
    let csv = flags
        .csv
        .map(|path| Output::create("--csv", &path))
        .transpose()?;
    let load_csv = flags
        .load_csv
        .map(|path| Output::create("--load-csv", &path))
        .transpose()?;
    let plot = Output::plot(flags.plot.as_deref(), "envelope.svg")?;
    let survey = design.survey()?;
    let curves = load_sweep::run(&design);

    let parts = format!(
        "L and C ±{}, timer {}, dead time {}, switches {} and {}",
        percent(design.tolerance),
        si(design.timer_hz, "Hz"),
        si(design.converter.config.dead_time(), "s"),
        si(primary, "F"),
        si(secondary, "F"),
    );
    let mut summary = design.converter.describe();
    summary.push(("parts", parts));
    summary.extend(findings::extremes(&design, &survey));
    summary.extend(load_sweep::summary(&design, &curves));
    summary.push(("plot", figure::draw(&design, &survey, &curves).save(plot)?));
    if let Some(csv) = csv {
        summary.push(("survey", csv.fill(|out| survey::write_csv(&survey, out))?));
    }
    if let Some(csv) = load_csv {
        summary.push((
            "load sweep",
            csv.fill(|out| load_sweep::write_csv(&curves, out))?,
        ));
    }
    let warnings = findings::warnings(&design, &survey);
    let lines: String = warnings
        .iter()
        .map(|text| format!("warning: {text}\n"))
        .collect();
    let verdict = if warnings.is_empty() {
        "No warnings."
    } else {
        &lines
    };
    Ok(format!("{}\n{verdict}", cli::table(&summary)))
}
