//! Turns the dump of a firmware's recorder into a CSV file and a plot.

#[path = "../common/mod.rs"]
mod common;
mod figure;
mod saved;
mod table;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use dbsrc::recorder::{Dump, Progress};

use common::cli;
use common::output::Output;
use common::quantity::si;
use table::Row;

/// More than any microcontroller's RAM takes as text.
const MAX_BYTES: u64 = 64 << 20;

/// Turns the dump of a firmware's recorder into a CSV file and a plot.
#[derive(Parser)]
#[command(name = "dump")]
struct Flags {
    /// The memory as a probe or a log gave it: binary, Intel HEX or text. `-` is standard input
    file: PathBuf,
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
    let bytes = read(&flags.file).with_context(|| format!("cannot read {}", name()))?;
    let memory = saved::memory(&bytes).with_context(name)?;
    let dump = memory.dump().with_context(name)?;
    let rows = table::rows(&dump);
    ensure!(
        !rows.is_empty(),
        "{}: the recorder has not seen a step since it was armed",
        name()
    );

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
    Ok(cli::table(&[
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
        ("table", csv.fill(|out| table::write_csv(&rows, out))?),
        (
            "plot",
            figure::of(&rows, &trigger, dump.trigger().is_some()).save(plot)?,
        ),
    ]))
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let source: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path)?)
    };
    let mut bytes = Vec::new();
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() as u64 <= MAX_BYTES,
        "it is over {} MiB",
        MAX_BYTES >> 20
    );
    Ok(bytes)
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    matches!((fs::canonicalize(one), fs::canonicalize(other)), (Ok(one), Ok(other)) if one == other)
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
