//! Runs the controller against the switched circuit, and keeps the trace.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::{Args, ValueEnum};
use dbsrc::hal::Hardware;
use dbsrc::sim::{Load, Plant, Simulator};
use dbsrc::{Board, Config, Controller, Law, Model, Number, Series, State};

use super::converter::Converter;
use super::law::{Task, setpoint};
use super::output::Output;
use super::plot::Figure;
use super::quantity::{fraction, radians, si, volts};
use super::settings::blame;
use super::trace::{Row, Trace};

/// Bounds the time and the memory that a run takes.
const MOST_PERIODS: f64 = 3e7;
const MOST_STEPS: f64 = 4e6;
/// Rectified 50 Hz mains.
const RIPPLE_HZ: f64 = 100.0;

#[derive(Args)]
#[command(next_help_heading = "Simulation")]
pub struct LoopFlags {
    /// Simulate a plain board: dead time, switch capacitance, magnetising inductance, noisy ADCs
    #[arg(long, conflicts_with = "ideal")]
    plain_board: bool,
    /// Simulate ideal switches and perfect sensors
    #[arg(long)]
    ideal: bool,
    /// Amplitude of a 100 Hz ripple on the input
    #[arg(long, value_name = "V", value_parser = volts, default_value = "0")]
    ripple: f64,
    /// How far the real L is from --l: 0.05 or 5% is 5 % high
    #[arg(long, value_name = "FRACTION", value_parser = fraction, default_value = "0")]
    l_error: f64,
    /// How far the real C is from --c
    #[arg(long, value_name = "FRACTION", value_parser = fraction, default_value = "0")]
    c_error: f64,
    /// What the plant adds to the commanded β
    #[arg(long, value_name = "RAD", value_parser = radians, default_value = "0")]
    beta_offset: f64,
    /// Run without the zero-crossing sensor
    #[arg(long)]
    sensorless: bool,
    /// Where the σ and δ loops add their trims
    #[arg(long, value_enum, default_value_t)]
    compensation: Compensation,
    /// Write the trace, one row a control step
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Where to write the SVG plot [under target/]
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Compensation {
    #[default]
    Parallel,
    Series,
}

/// What the firmware around the controller asks of it.
pub enum Order {
    /// Deliver so many amperes.
    Current(f64),
    /// Deliver none, connect this load, and limit the voltage to so many volts.
    Connect(Load, f64),
    /// Ramp down and turn the gates off. The run ends when they are off.
    Stop,
}

/// An experiment on the converter.
pub struct Scenario<'a> {
    pub load: Load,
    /// Whether the load's resistance includes the board's cable.
    pub includes_cable: bool,
    pub voltage_limit: Option<f64>,
    /// The longest that it runs, in seconds, and the flag that sets that.
    pub duration: (f64, &'static str),
    /// Gives the order for each step, from the rows so far and the load.
    pub supervisor: &'a mut dyn FnMut(&[Row], Load) -> Order,
}

/// A finished run, whose files are open but not yet written.
pub struct Run {
    pub trace: Trace,
    csv: Option<Output>,
    plot: Output,
}

impl LoopFlags {
    /// Runs `scenario` from rest. `plot_name` is the plot's file if the flags name none.
    pub fn run(&self, converter: &Converter, scenario: Scenario, plot_name: &str) -> Result<Run> {
        let config = &converter.config;
        for (flag, error) in [("--l-error", self.l_error), ("--c-error", self.c_error)] {
            ensure!(
                error.abs() <= 0.5,
                "{flag}: the error must be within ±0.5, which is ±50 %"
            );
        }
        let (seconds, flag) = scenario.duration;
        let longest = (MOST_PERIODS / config.max_frequency()).min(MOST_STEPS / config.step_rate());
        let shortest = 100.0 / config.step_rate();
        ensure!(
            (shortest..=longest).contains(&seconds),
            "{flag}: the run would last up to {}, but must last {} to {} with this --l, --c and --step-rate",
            si(seconds, "s"),
            si(shortest, "s"),
            si(longest, "s"),
        );
        let mut plant = self.plant(converter);
        if scenario.includes_cable {
            plant = plant.with_cable_resistance(0.0);
        }
        let simulator = Simulator::new(&plant, scenario.load).map_err(blame)?;
        converter.save()?;
        let csv = self
            .csv
            .as_deref()
            .map(|path| Output::create("--csv", path));
        Ok(Run {
            csv: csv.transpose()?,
            plot: Output::plot(self.plot.as_deref(), plot_name)?,
            trace: converter.run(Bench {
                config,
                simulator: &simulator,
                flags: self,
                scenario,
            })?,
        })
    }

    /// An example may make `--plain-board` its default, which `--ideal` then overrides.
    fn is_plain_board(&self) -> bool {
        self.plain_board && !self.ideal
    }

    /// The crossing alone cannot show an offset in β, so a board that has one gets a second sensor.
    fn adds_secondary_edge(&self) -> bool {
        self.is_plain_board() && self.beta_offset != 0.0
    }

    fn plant(&self, converter: &Converter) -> Plant {
        let mut plant = converter.plant(self.is_plain_board());
        if self.adds_secondary_edge() {
            plant = plant.with_secondary_edge();
        }
        plant
            .with_inductance_error(self.l_error)
            .with_capacitance_error(self.c_error)
            .with_beta_offset(self.beta_offset)
            .with_input_ripple(self.ripple, RIPPLE_HZ)
    }

    /// The summary's row on the plant.
    pub fn describe(&self, converter: &Converter) -> (&'static str, String) {
        let mut text = format!(
            "simulated {}, R = {}, L {:+.1} %, C {:+.1} %, β {:+.3} rad",
            if self.is_plain_board() {
                "plain board"
            } else {
                "switched circuit"
            },
            si(converter.resistance, "Ω"),
            100.0 * self.l_error,
            100.0 * self.c_error,
            self.beta_offset,
        );
        if self.ripple > 0.0 {
            text += &format!(", ± {} of ripple", si(self.ripple, "V"));
        }
        if self.sensorless {
            text += ", no crossing sensor";
        } else if self.adds_secondary_edge() {
            text += ", secondary's edge sensed";
        }
        ("plant", text)
    }
}

impl Run {
    /// Writes the files, and returns the summary's rows that name them. A trip is an error only
    /// after that, because the files show what led to it.
    pub fn save(self, figure: &Figure) -> Result<(Trace, Vec<(&'static str, String)>)> {
        let plot = figure.save(self.plot)?;
        let csv = self
            .csv
            .map(|csv| csv.fill(|out| self.trace.write_csv(out)));
        let csv = csv.transpose()?;
        if let (Some(fault), Some(last)) = (self.trace.fault, self.trace.rows.last()) {
            let time = si(last.plant.time, "s");
            bail!("the controller tripped at {time}: {fault} (see {plot})");
        }
        let mut files = vec![("plot", plot)];
        files.extend(csv.map(|path| ("trace", path)));
        Ok((self.trace, files))
    }
}

struct Bench<'a, 's> {
    config: &'a Config,
    simulator: &'a Simulator,
    flags: &'a LoopFlags,
    scenario: Scenario<'s>,
}

impl Task for Bench<'_, '_> {
    type Output = Result<Trace>;

    fn run<N: Number, M: Model>(self) -> Result<Trace> {
        let simulator = self.simulator;
        // Without a sensor there are no trims to compensate.
        match (self.flags.sensorless, self.flags.compensation) {
            (true, _) => self.close_loop::<N, M>(Board::new(simulator.timer())),
            (false, Compensation::Parallel) => self.close_loop::<N, M>(simulator.board()),
            (false, Compensation::Series) => self.close_loop::<N, Series<M>>(simulator.board()),
        }
    }
}

impl Bench<'_, '_> {
    fn close_loop<N: Number, L: Law>(self, board: impl Hardware) -> Result<Trace> {
        let (simulator, scenario) = (self.simulator, self.scenario);
        let mut controller = Controller::<N, _, L>::new(self.config, board)?;
        if let Some(volts) = scenario.voltage_limit {
            controller
                .set_voltage_limit(N::from_f64(volts))
                .context("--vout")?;
        }
        controller.start()?;

        let step_rate = self.config.step_rate();
        let (mut rows, mut fault) = (Vec::new(), None);
        for _ in 0..(scenario.duration.0 * step_rate).round() as usize {
            let mut amperes = 0.0;
            match (scenario.supervisor)(&rows, simulator.load()) {
                Order::Current(wanted) => {
                    amperes = wanted;
                    controller.set_current(setpoint(wanted))?;
                }
                Order::Connect(load, volts) => {
                    simulator.set_load(load).map_err(blame)?;
                    controller.set_current(setpoint(0.0))?;
                    controller
                        .set_voltage_limit(N::from_f64(volts))
                        .context("--vout")?;
                }
                Order::Stop => controller.stop(),
            }
            fault = controller.step(simulator.measurements()).err();
            let status = controller.status();
            rows.push(Row::new(simulator.advance(), amperes, &status));
            if matches!(status.state(), State::Off | State::Faulted) {
                break;
            }
        }
        Ok(Trace {
            rows,
            step_rate,
            light_load: self.config.light_load(),
            fault,
        })
    }
}
