//! A battery holds a DC bus through steps of its load and a reversal, on the simulated plain board.
//!
//! ```text
//! cargo run --release --example dc_bus -- --measure-load
//! ```

mod common;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, bail, ensure};
use clap::Parser;
use common::cli;
use common::converter::ConverterFlags;
use common::law::Task;
use common::output::Output;
use common::plot::Figure;
use common::plot::time_series::TimeSeries;
use common::quantity::{farads, fraction, percent, si, volts};
use common::settings::blame;
use common::trace::{Row, Trace, largest};
use dbsrc::sim::{Load, Simulator};
use dbsrc::{Config, Controller, Model, Number};

/// The load in each part of the run, as a share of what the battery gives at rated current.
const LOADS: [f64; 6] = [0.1, 0.9, 0.1, 0.4, -0.4, 0.0];
/// A part lasts this many periods of the loop's crossover, which is a fiftieth of the step rate or
/// of resonance.
const CROSSOVER_PERIODS: f64 = 6.0 * 50.0;
/// The default capacitor stores rated power for this share of a part: 500 µF on the paper's converter.
const STORAGE: f64 = 1.5;
/// The bus has recovered within this share of its voltage.
const BAND: f64 = 0.01;

/// Holds the input's voltage from a battery on the output, while a constant-power load steps.
#[derive(Parser)]
#[command(name = "dc_bus")]
#[command(mut_arg("light_load", |flag| flag.default_value("narrow")))]
#[command(mut_arg("model", |flag| flag.default_value("exact")))]
struct Flags {
    /// The battery's voltage [320 V]
    #[arg(long, value_name = "V", value_parser = volts)]
    vout: Option<f64>,
    /// The capacitor across the bus [the config's input_capacitance, or 500 µF]
    #[arg(long, value_name = "F", value_parser = farads)]
    c_bus: Option<f64>,
    /// The share by which the bus falls at rated current [the config's, or 0]
    #[arg(long, value_name = "FRACTION", value_parser = fraction)]
    droop: Option<f64>,
    /// Give the controller the load's current
    #[arg(long)]
    measure_load: bool,
    /// Write the trace, one row a control step
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Where to write the SVG plot [under target/]
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    converter: ConverterFlags,
}

struct Bus<'a> {
    config: &'a Config,
    simulator: &'a Simulator,
    /// The battery's power at rated current.
    watts: f64,
    /// In control steps.
    part: usize,
    measures_load: bool,
}

fn main() -> ExitCode {
    cli::main(run)
}

fn run(flags: Flags) -> Result<String> {
    let converter = flags.converter.build_with(&[
        ("--c-bus", "input_capacitance", flags.c_bus),
        ("--droop", "droop", flags.droop),
    ])?;
    let battery = flags.vout.unwrap_or(converter.nominal_voltage());
    let converter = converter.covering(battery, 0.0)?;
    let plain = &converter.config;
    ensure!(
        battery > plain.output_under_voltage(),
        "--vout: the battery must be above {}",
        si(plain.output_under_voltage(), "V")
    );
    let seconds = CROSSOVER_PERIODS / plain.step_rate().min(plain.tank().resonant_frequency());
    let rated_watts = plain.rated_current() * plain.max_output_voltage();
    let suited = 2.0 * STORAGE * seconds * rated_watts / plain.input_voltage().powi(2);
    let farads = converter.settings.number("input_capacitance");
    let farads = farads.unwrap_or(suited);
    // A stored config that does not know the capacitor runs as it is.
    let converter = if converter.settings.has_file() {
        converter
    } else {
        converter.with(&[("input_capacitance", farads)])?
    };
    converter.save()?;
    let config = &converter.config;

    let plant = converter.plant(true).with_limited_source(farads, 0.0, 0.0);
    let simulator = Simulator::new(&plant, Load::source(battery)).map_err(blame)?;
    let csv = flags
        .csv
        .as_deref()
        .map(|path| Output::create("--csv", path))
        .transpose()?;
    let plot = Output::plot(flags.plot.as_deref(), "dc_bus.svg")?;
    let bus = Bus {
        config,
        simulator: &simulator,
        watts: battery * config.rated_current(),
        part: (seconds * config.step_rate()).round() as usize,
        measures_load: flags.measure_load,
    };
    let trace = converter.run(&bus)?;

    let plot = bus.figure(&trace).save(plot)?;
    let csv = csv
        .map(|csv| csv.fill(|out| trace.write_csv(out)))
        .transpose()?;
    if let (Some(fault), Some(last)) = (trace.fault, trace.rows.last()) {
        bail!(
            "the controller tripped at {}: {fault} (see {plot})",
            si(last.plant.time, "s")
        );
    }
    let mut summary = converter.describe();
    summary.push((
        "bus",
        format!(
            "{} on {}, from a battery of {} on the simulated plain board",
            si(config.input_voltage(), "V"),
            si(farads, "F"),
            si(battery, "V")
        ),
    ));
    summary.extend(bus.describe_steps(&trace).map(|text| ("load step", text)));
    summary.push(("plot", plot));
    summary.extend(csv.map(|csv| ("trace", csv)));
    Ok(cli::table(&summary))
}

impl Task for &Bus<'_> {
    type Output = Result<Trace>;

    fn run<N: Number, M: Model>(self) -> Result<Trace> {
        let (config, simulator) = (self.config, self.simulator);
        let mut controller = Controller::<N, _, M>::new(config, simulator.board())?;
        controller.hold_input_voltage(N::from_f64(config.input_voltage()))?;
        controller.start()?;

        let (mut rows, mut load_current) = (Vec::new(), 0.0);
        while rows.len() < LOADS.len() * self.part && controller.status().fault().is_none() {
            let watts = self.load(rows.len());
            simulator.set_input_load(Load::constant_power(watts, config.input_voltage() / 2.0))?;
            // A fault shows in the status.
            _ = controller.step(
                simulator
                    .measurements()
                    .with_load_current(N::from_f64(load_current)),
            );
            let row = Row::new(simulator.advance(), 0.0, &controller.status());
            if self.measures_load {
                load_current = watts / row.plant.v_in;
            }
            rows.push(row);
        }
        Ok(Trace {
            rows,
            step_rate: config.step_rate(),
            light_load: config.light_load(),
            fault: controller.status().fault(),
        })
    }
}

impl Bus<'_> {
    /// The load's watts in a control step.
    fn load(&self, step: usize) -> f64 {
        LOADS[step / self.part] * self.watts
    }

    /// How far each step of the load takes the bus from where it ends, and for how long.
    fn describe_steps(&self, trace: &Trace) -> impl Iterator<Item = String> {
        let parts = trace.rows.chunks(self.part).skip(1);
        parts.zip(LOADS.windows(2)).map(|(rows, loads)| {
            let last = rows[rows.len() - 1].plant.v_in;
            let errors = || rows.iter().map(|row| (row.plant.v_in / last - 1.0).abs());
            let steps = errors()
                .rposition(|error| error > BAND)
                .map_or(0, |index| index + 1);
            format!(
                "{} to {}: off by {} at most, over 1 % for {:.2} ms, ends at {}",
                si(loads[0] * self.watts, "W"),
                si(loads[1] * self.watts, "W"),
                percent(largest(errors())),
                1e3 * steps as f64 / trace.step_rate,
                si(last, "V"),
            )
        })
    }

    fn figure(&self, trace: &Trace) -> Figure {
        let series = TimeSeries {
            rows: &trace.rows,
            label: "time (ms)",
            scale: 1e3,
        };
        let load = trace
            .rows
            .iter()
            .enumerate()
            .map(|(step, row)| (1e3 * row.plant.time, self.load(step) / 1e3));
        Figure {
            title: "Simulated: a battery holds a DC bus".to_owned(),
            columns: 2,
            panel_size: (480, 230),
            panels: vec![
                series
                    .panel("bus voltage (V)")
                    .line("bus", series.curve(|row| row.plant.v_in))
                    .reference("held", series.curve(|_| self.config.input_voltage())),
                series
                    .panel("power into the bus (kW)")
                    .line(
                        "converter",
                        series.curve(|row| -row.plant.v_in * row.plant.i_in / 1e3),
                    )
                    .reference("load", load),
                series
                    .panel("current into the battery (A)")
                    .line("", series.curve(|row| row.plant.i_out)),
                series.frequency(),
            ],
        }
    }
}
