//! The paper's feedforward, low-power and waveform figures, redrawn by the crate.
//!
//! ```text
//! cargo run --release --example maps
//! ```

#[path = "../common/mod.rs"]
mod common;
mod feedforward;
mod inverse;
mod low_power;
mod waveforms;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use common::cli;
use common::converter::ConverterFlags;
use common::output::Output;
use inverse::Inverse;

/// Redraws the paper's feedforward, low-power and waveform figures.
#[derive(Parser)]
#[command(name = "maps")]
struct Flags {
    /// Where to write the SVG figures
    #[arg(long, value_name = "DIR", default_value = "target/maps")]
    plot_dir: PathBuf,
    #[command(flatten)]
    converter: ConverterFlags,
}

fn main() -> ExitCode {
    cli::main(run)
}

fn run(flags: Flags) -> Result<String> {
    let converter = flags.converter.build()?;
    converter.save()?;
    let inverse = Inverse::new(&converter);
    let figures = [
        ("angles.svg", feedforward::angles(&inverse)),
        ("trajectories.svg", feedforward::trajectories(&inverse)),
        ("currents.svg", feedforward::currents(&converter)?),
        ("low_power.svg", low_power::figure(&inverse)),
        ("waveforms.svg", waveforms::annotated(&inverse)?),
        ("waveform_cases.svg", waveforms::cases(&inverse)?),
    ];
    let mut summary = converter.describe();
    summary.push(("low power", low_power::describe(&inverse)));
    for (name, figure) in figures {
        let path = figure.save(Output::within("--plot-dir", &flags.plot_dir, name)?)?;
        summary.push(("plot", format!("{path}: {}", figure.title)));
    }
    Ok(cli::table(&summary))
}
