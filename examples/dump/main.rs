//! Turns the dump of a firmware's recorder into a CSV file and a plot.

#[path = "../common/mod.rs"]
mod common;
mod figure;
mod saved;
mod table;
mod trips;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use dbsrc::recorder::{Dump, Progress};

use common::cli;
use common::input::{self, is_same_file};
use common::output::Output;
use common::quantity::si;
use table::Row;

/// More than any microcontroller's RAM takes as text.
const MOST_MEBIBYTES: u64 = 64;

/// Turns the dump of a firmware's recorder into a CSV file and a plot.
#[derive(Parser)]
#[command(name = "dump")]
struct Flags {
    /// The memory as a probe or a log gave it: binary, Intel HEX or text. `-` is standard input
    file: PathBuf,
    /// The firmware's stored config, in TOML or JSON, to set the measurements against its trips
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Where the table goes [default: target/dump.csv]
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Where the plot goes [default: target/dump.svg]
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

fn main() -> ExitCode {
    cli::main(convert)
}

fn convert(flags: Flags) -> Result<String> {
    let name = || flags.file.display().to_string();
    let bytes = input::read(&flags.file, MOST_MEBIBYTES)
        .with_context(|| format!("cannot read {}", name()))?;
    let memory = saved::memory(&bytes).with_context(name)?;
    let dump = memory.dump().with_context(name)?;
    let rows = table::rows(&dump);
    ensure!(
        !rows.is_empty(),
        "{}: the recorder has not seen a step since it was armed",
        name()
    );
    let config = flags.config.as_ref().map(|path| trips::config(path, &dump));
    let config = config.transpose()?;

    for (flag, path) in [("--csv", &flags.csv), ("--plot", &flags.plot)] {
        let is_input = path
            .as_deref()
            .is_some_and(|path| is_same_file(path, &flags.file));
        ensure!(!is_input, "{flag}: that would overwrite the dump");
    }
    let plot = Output::plot(flags.plot.as_deref(), "dump.svg")?;
    let csv = match &flags.csv {
        Some(path) => Output::create("--csv", path)?,
        None => Output::within("--csv", Path::new("target"), "dump.csv")?,
    };
    let trigger = trigger(&dump, &rows);
    let back_end = if dump.is_fixed_point() {
        "fixed point"
    } else {
        "floating point"
    };
    let (rate, ticks) = (dump.step_rate(), dump.tick_hz() as f64);
    let mut summary = vec![
        ("trigger", trigger.clone()),
        ("steps", steps(&dump, rows.len())),
        (
            "firmware",
            format!(
                "{back_end}, {} steps, {} ticks",
                si(rate, "Hz"),
                si(ticks, "Hz")
            ),
        ),
    ];
    if let Some(config) = config {
        summary.extend(trips::summary(&config, &rows));
    }
    summary.extend([
        ("table", csv.fill(|out| table::write_csv(&rows, out))?),
        (
            "plot",
            figure::of(&rows, &trigger, dump.trigger().is_some()).save(plot)?,
        ),
    ]);
    Ok(cli::table(&summary))
}

fn trigger(dump: &Dump, rows: &[Row]) -> String {
    let Some(trigger) = dump.trigger() else {
        return "none yet".to_owned();
    };
    match rows[trigger..]
        .iter()
        .enumerate()
        .find_map(|(after, row)| Some((after, row.time, row.step.fault?)))
    {
        Some((0, _, fault)) => fault.to_string(),
        Some((_, time, fault)) => format!("a request; {} later, {fault}", si(time, "s")),
        None => "a request".to_owned(),
    }
}

fn steps(dump: &Dump, count: usize) -> String {
    let mut text = format!("{count} in {}", si(count as f64 / dump.step_rate(), "s"));
    if let Some(trigger) = dump.trigger() {
        text += &format!(
            ", {trigger} before the trigger and {} after",
            count - trigger - 1
        );
    }
    if dump.progress() != Progress::Frozen {
        text += "; the recorder was not frozen";
    }
    text
}
