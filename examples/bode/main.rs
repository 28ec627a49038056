//! A loop's frequency response, measured by the crate's analyser on the simulated converter.
//!
//! ```text
//! cargo run --release --example bode -- --loop sigma --vout 300 --iout 25 --plain-board
//! ```

mod bench;
#[path = "../common/mod.rs"]
mod common;
mod figure;
mod survey;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, anyhow, ensure};
use bench::{Bench, Subject};
use clap::Parser;
use common::cli;
use common::converter::{Converter, ConverterFlags};
use common::output::Output;
use common::quantity::{amperes, farads, fraction, hertz, ohms, radians, seconds, si, volts};
use dbsrc::response::{Loop, Margins, Point, Sweep, SweepBuilder};

/// The steps in which rated power would charge the input's capacitor, if none is given.
const STEPS_TO_CHARGE: f64 = 180.0;

/// Sweeps one loop at one operating point, and prints its crossover and margins.
#[derive(Parser)]
#[command(name = "bode")]
struct Flags {
    /// The loop to measure [current; with --survey, all]
    #[arg(long = "loop", value_name = "LOOP", value_enum)]
    subject: Option<Subject>,
    /// Output voltage [240 V]
    #[arg(long, value_name = "V", value_parser = volts)]
    vout: Option<f64>,
    /// Output current; a negative one flows to the input [80 % of the rating]
    #[arg(long, value_name = "A", value_parser = amperes)]
    iout: Option<f64>,
    /// Resistance of a battery, for a loop on the output voltage [none: a constant power]
    #[arg(long, value_name = "OHM", value_parser = ohms)]
    battery: Option<f64>,
    /// Input capacitor, which the config is then told of [100 µF]
    #[arg(long, value_name = "F", value_parser = farads)]
    c_in: Option<f64>,
    /// Lowest frequency [41 Hz]
    #[arg(long, value_name = "HZ", value_parser = hertz)]
    from: Option<f64>,
    /// Highest frequency [0.48 of the step rate; 0.16 for a voltage]
    #[arg(long, value_name = "HZ", value_parser = hertz)]
    to: Option<f64>,
    /// How many frequencies, beside those around the tank's ringing
    #[arg(long, value_name = "COUNT", default_value_t = 32)]
    points: usize,
    /// The sine's peak, in the loop's unit [0.5 A, a tenth of σ*, or 0.1 % of the voltage]
    #[arg(long, value_name = "A|RAD|V")]
    amplitude: Option<String>,
    /// The least time at each frequency [12 ms]
    #[arg(long, value_name = "S", value_parser = seconds)]
    dwell: Option<f64>,
    /// Tabulate the least margins over the envelope instead
    #[arg(long, conflicts_with_all = ["csv", "plot"])]
    survey: bool,
    /// Simulate a plain board: dead time, switch capacitance, magnetising inductance, noisy ADCs
    #[arg(long)]
    plain_board: bool,
    /// How far the real L is from --l: 0.05 or 5% is 5 % high
    #[arg(long, value_name = "FRACTION", value_parser = fraction, default_value = "0")]
    l_error: f64,
    /// How far the real C is from --c
    #[arg(long, value_name = "FRACTION", value_parser = fraction, default_value = "0")]
    c_error: f64,
    /// Write the response, one row a frequency
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Where to write the SVG plot [under target/]
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    converter: ConverterFlags,
}

fn main() -> ExitCode {
    cli::main(run)
}

fn run(flags: Flags) -> Result<String> {
    let converter = flags
        .converter
        .build_with(&[("--c-in", "input_capacitance", flags.c_in)])?;
    let subject = flags.subject.unwrap_or(Subject::Current);
    let v_out = flags.vout.unwrap_or(converter.lowest_voltage());
    let direction = if subject == Subject::Floor { -1.0 } else { 1.0 };
    let current = flags.iout;
    let current = current.unwrap_or(0.8 * direction * converter.config.rated_current());
    let converter = converter.covering(v_out, current)?;
    converter.save()?;
    let mut summary = converter.describe();
    let board = ["switched circuit", "plain board"][usize::from(flags.plain_board)];
    summary.push(("plant", format!("simulated {board}")));
    if flags.survey {
        return Ok(cli::table(&summary) + "\n" + &survey::table(&flags, &converter)?);
    }

    let bench = flags.bench(&converter, subject, v_out, current)?;
    let csv = flags.csv.as_ref().map(|path| Output::create("--csv", path));
    let (csv, plot) = (
        csv.transpose()?,
        Output::plot(flags.plot.as_deref(), "bode.svg")?,
    );
    let response = converter.run(bench)?;
    let margins = Margins::of(response.points.iter().copied());

    let what = format!(
        "{} at {} and {}",
        subject.name(),
        si(v_out, "V"),
        si(current, "A")
    );
    let figure = figure::figure(
        format!("Simulated loop: {what}"),
        &response.points,
        &margins,
    );
    let mode = response.mode.map(|mode| format!(", {mode}"));
    let in_hertz = |hertz: f32| si(hertz.into(), "Hz");
    let or_none = |text: Option<String>| text.unwrap_or("not within the sweep".to_owned());
    let phase = margins
        .phase_degrees()
        .map(|degrees| format!("{degrees:.1} °"));
    let gain = margins.gain_db().zip(margins.phase_crossover());
    let gain = gain.map(|(db, hertz)| format!("{db:.1} dB at {}", in_hertz(hertz)));
    summary.extend([
        ("loop", what + &mode.unwrap_or_default()),
        ("switching", si(response.frequency, "Hz")),
        (
            "ringing",
            format!("{}, as the steps see it", si(response.ringing, "Hz")),
        ),
        ("crossover", or_none(margins.crossover().map(in_hertz))),
        ("phase margin", or_none(phase)),
        ("gain margin", or_none(gain)),
        ("plot", figure.save(plot)?),
    ]);
    if let Some(csv) = csv {
        summary.push(("table", csv.fill(|out| write_csv(&response.points, out))?));
    }
    Ok(cli::table(&summary))
}

fn write_csv(points: &[Point], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "f_hz,gain_db,phase_deg")?;
    points.iter().try_for_each(|point| {
        let (gain, phase) = (point.gain_db(), point.phase_degrees());
        writeln!(out, "{},{gain:.3},{phase:.2}", point.frequency())
    })
}

impl Flags {
    fn bench<'a>(
        &self,
        converter: &'a Converter,
        subject: Subject,
        v_out: f64,
        current: f64,
    ) -> Result<Bench<'a>> {
        for (flag, error) in [("--l-error", self.l_error), ("--c-error", self.c_error)] {
            ensure!(
                error.abs() <= 0.5,
                "{flag}: the error must be within ±0.5, which is ±50 %"
            );
        }
        ensure!(
            self.battery
                .is_none_or(|ohms| ohms > 0.0 && ohms * current < v_out),
            "--battery: the resistance must be above zero, and drop less than --vout"
        );
        let config = &converter.config;
        let watts = config.max_output_voltage() * config.rated_current();
        let joules = watts * STEPS_TO_CHARGE / config.step_rate();
        let input_capacitance = converter.settings.number("input_capacitance");
        Ok(Bench {
            config,
            plant: converter
                .plant(self.plain_board)
                .with_inductance_error(self.l_error)
                .with_capacitance_error(self.c_error),
            subject,
            v_out,
            current,
            battery: self.battery,
            input_capacitance: input_capacitance.unwrap_or(joules / config.input_voltage().powi(2)),
            sweep: self.sweep(subject.target())?,
        })
    }

    fn sweep(&self, target: Loop) -> Result<SweepBuilder> {
        let parse = match target {
            Loop::Current => amperes,
            Loop::Sigma => radians,
            _ => volts,
        };
        let amplitude = self.amplitude.as_deref().map(parse).transpose();
        let amplitude = amplitude.map_err(|error| anyhow!("--amplitude: {error}"))?;
        let sweep = Sweep::builder(target).points(self.points);
        let sweep = self.from.into_iter().fold(sweep, SweepBuilder::from);
        let sweep = self.to.into_iter().fold(sweep, SweepBuilder::to);
        let sweep = self.dwell.into_iter().fold(sweep, SweepBuilder::dwell);
        Ok(amplitude.into_iter().fold(sweep, SweepBuilder::amplitude))
    }
}
