//! The paper's CC/CV charge of a 30 Ah battery, in closed loop on the simulated plain board.
//!
//! ```text
//! cargo run --release --example charger
//! cargo run --release --example charger -- --precharge --current-sensor terminals
//! ```

#[path = "../common/mod.rs"]
mod common;
mod precharge;

use std::process::ExitCode;

use anyhow::{Result, bail, ensure};
use clap::Parser;
use common::cli;
use common::closed_loop::{LoopFlags, Order, Scenario};
use common::converter::{Converter, ConverterFlags};
use common::plot::time_series::TimeSeries;
use common::plot::{Figure, Panel};
use common::quantity::{ampere_hours, amperes, ohms, percent, ratio, si, volts};
use common::trace::{AVERAGING_TIME, Row, Trace, largest, mode_sequence};
use dbsrc::sim::Load;
use dbsrc::{Config, Limit, State};
use indicatif::{ProgressBar, ProgressStyle};
use precharge::Precharge;

/// The current ramps up in this part of the time that a full charge at constant current takes.
const RAMP: f64 = 0.05;
/// The charge ends at this part of the constant current.
const CUT_OFF: f64 = 0.02;
/// At the constant current, the battery's resistance drops this part of its voltage range.
const DROP: f64 = 1.0 / 32.0;
/// The simulated seconds of a full charge at constant current, on the reference converter.
const FILL_TIME: f64 = 2.4;
/// At constant voltage, the current has fallen past the cut-off after this many time constants.
const TAPER: f64 = 5.0;

/// Charges a battery at constant current, then at constant voltage, on the plain board with the
/// paper's mismatch.
#[derive(Parser)]
#[command(name = "charger")]
#[command(mut_arg("plain_board", |flag| flag.default_value("true")))]
#[command(mut_arg("l_error", |flag| flag.default_value("0.05")))]
#[command(mut_arg("beta_offset", |flag| flag.default_value("-0.1")))]
struct Flags {
    /// The constant current [the rating]
    #[arg(long, value_name = "A", value_parser = amperes)]
    iout: Option<f64>,
    /// The constant voltage, at which the battery is full [the highest output voltage]
    #[arg(long, value_name = "V", value_parser = volts)]
    vout: Option<f64>,
    /// The empty battery's voltage [60 % of --vout]
    #[arg(long, value_name = "V", value_parser = volts)]
    v_empty: Option<f64>,
    /// The resistance of the battery and its cable together [0.2 Ω, or what suits the charge]
    #[arg(long, value_name = "OHM", value_parser = ohms)]
    r_battery: Option<f64>,
    /// The battery's capacity
    #[arg(long, value_name = "AH", value_parser = ampere_hours, default_value = "30Ah")]
    capacity: f64,
    /// How many times faster than real the battery fills [1800, or what suits the loop]
    #[arg(long, value_name = "FACTOR", value_parser = ratio)]
    compression: Option<f64>,
    /// Begin with the contactor open, and close it once the output is at the battery's voltage
    #[arg(long)]
    precharge: bool,
    /// The current until then [10 % of the rating]
    #[arg(long, value_name = "A", value_parser = amperes)]
    i_precharge: Option<f64>,
    #[command(flatten)]
    simulation: LoopFlags,
    #[command(flatten)]
    converter: ConverterFlags,
}

/// The battery and how it is charged.
struct Charge {
    current: f64,
    full: f64,
    empty: f64,
    /// Of the battery and its cable.
    resistance: f64,
    capacity: f64,
    compression: f64,
}

fn main() -> ExitCode {
    cli::main(run)
}

fn run(flags: Flags) -> Result<String> {
    ensure!(
        flags.precharge || flags.i_precharge.is_none(),
        "--i-precharge: there is no precharge without --precharge"
    );
    let (converter, charge) = Charge::new(&flags)?;
    let precharge = flags
        .precharge
        .then(|| Precharge::new(&converter, flags.i_precharge, charge.empty));
    let mut precharge = precharge.transpose()?;
    let (load, limit, before) = match &precharge {
        Some(precharge) => (Load::open(), charge.empty, precharge.longest_time),
        None => (charge.battery(), charge.full, 0.0),
    };
    let blamed = if before > charge.longest_time() {
        "--i-precharge or --c-out"
    } else {
        "--compression"
    };
    let style = ProgressStyle::with_template("charging {bar:40} {percent:>3} %  {msg}")?;
    let progress = ProgressBar::new(1000).with_style(style);
    let (mut state_of_charge, mut is_full) = (0.0, false);
    // The steps before the charge, and their time.
    let (mut first, mut began) = (0, 0.0);
    let scenario = Scenario {
        load,
        includes_cable: true,
        voltage_limit: Some(limit),
        duration: (before + charge.longest_time(), blamed),
        supervisor: &mut |rows, battery| {
            let connect = Order::Connect(charge.battery(), charge.full);
            if let Some(order) = precharge
                .as_mut()
                .and_then(|phase| phase.order(rows, connect))
            {
                first = rows.len() + 1;
                began = first as f64 / converter.config.step_rate();
                return order;
            }
            state_of_charge = battery.state_of_charge();
            let Some(last) = rows.last() else {
                return Order::Current(0.0);
            };
            if rows.len() % 1000 == 0 {
                let (volts, amperes) = (last.plant.v_out, last.plant.i_out);
                progress.set_message(format!("{volts:.1} V, {amperes:.1} A"));
                progress.set_position((1000.0 * state_of_charge) as u64);
            }
            is_full |= charge.has_ended(last);
            if is_full {
                Order::Stop
            } else {
                Order::Current(charge.setpoint(last.plant.time - began))
            }
        },
    };
    let run = flags.simulation.run(&converter, scenario, "charge.svg");
    progress.finish_and_clear();

    let run = run?;
    let (early, trace) = (&run.trace.rows[..first], run.trace.since(first));
    let figure = charge.figure(
        &trace,
        &converter.config,
        precharge.as_ref().map(|phase| phase.panels(early)),
    );
    let (whole, files) = run.save(&figure)?;
    let plot = &files[0].1;
    ensure!(
        !trace.rows.is_empty(),
        "the output did not settle at the battery's voltage, so the contactor stayed open (see {plot})"
    );
    let last = trace.rows.last().filter(|row| row.state == State::Off);
    let Some(time) = last.map(|row| row.plant.time) else {
        let reached = percent(state_of_charge);
        bail!("the charge did not end in time, and is at {reached} (see {plot})");
    };
    let mut summary = converter.describe();
    summary.push(flags.simulation.describe(&converter));
    summary.push(("battery", charge.describe()));
    if let Some(precharge) = precharge {
        summary.extend(precharge.measure(&converter.config, &whole.rows[..first]));
    }
    let outcome = format!(
        "to {} in {:.1} min, which is {} of switching",
        percent(state_of_charge),
        time * charge.compression / 60.0,
        si(time, "s"),
    );
    summary.push(("charged", outcome));
    summary.extend(charge.measure(&trace));
    summary.extend(files);
    Ok(cli::table(&summary))
}

impl Charge {
    fn new(flags: &Flags) -> Result<(Converter, Self)> {
        let converter = flags.converter.build()?;
        let current = flags.iout.unwrap_or(converter.config.rated_current());
        let full = flags.vout.unwrap_or(converter.config.max_output_voltage());
        let converter = converter.covering(full, current)?;
        let (rated, highest) = (
            converter.config.rated_current(),
            converter.config.max_output_voltage(),
        );
        ensure!(
            (0.01 * rated..=rated).contains(&current),
            "--iout: the current must be from 1 % of the rating to the rating, {}",
            si(rated, "A")
        );
        ensure!(
            full >= 0.05 * highest,
            "--vout: the voltage must be at least 5 % of --v-max, which is {}",
            si(highest, "V")
        );
        let empty = flags.v_empty.unwrap_or(0.6 * full);
        ensure!(
            (0.0..=0.99 * full).contains(&empty),
            "--v-empty: the voltage must be from 0 to 99 % of --vout, which is {}",
            si(full, "V")
        );
        let highest_resistance = (full - empty) / current;
        let resistance = flags.r_battery.unwrap_or(DROP * highest_resistance);
        ensure!(
            (0.0..=highest_resistance).contains(&resistance),
            "--r-battery: the resistance must be from 0 to {}, at which the empty battery reaches --vout",
            si(highest_resistance, "Ω")
        );
        let capacity = flags.capacity;
        ensure!(
            (1e-6..=1e6).contains(&capacity),
            "--capacity: it must be from 1 µAh to 1 MAh"
        );
        let suited = 3600.0 * capacity / current / (FILL_TIME * converter.slowness);
        let compression = flags.compression.unwrap_or(suited);
        ensure!(
            compression > 0.0,
            "--compression: the factor must be above 0"
        );
        Ok((
            converter,
            Self {
                current,
                full,
                empty,
                resistance,
                capacity,
                compression,
            },
        ))
    }

    fn battery(&self) -> Load {
        Load::battery(self.capacity, self.empty, self.full)
            .with_resistance(self.resistance)
            .with_time_compression(self.compression)
    }

    /// The simulated seconds in which the constant current would fill the battery.
    fn fill_time(&self) -> f64 {
        3600.0 * self.capacity / self.current / self.compression
    }

    /// The simulated seconds after which a charge that has not ended has failed.
    fn longest_time(&self) -> f64 {
        // The time constant of the taper, as a part of the fill time.
        let drop = self.resistance * self.current / (self.full - self.empty);
        self.fill_time() * (1.0 + (TAPER * drop).max(1.0))
    }

    fn setpoint(&self, time: f64) -> f64 {
        self.current * (time / (RAMP * self.fill_time())).min(1.0)
    }

    fn has_ended(&self, row: &Row) -> bool {
        row.limit == Some(Limit::Voltage) && row.reference < CUT_OFF * self.current
    }

    fn describe(&self) -> String {
        format!(
            "{}, {} to {} behind {}; time compressed {:.0} times",
            si(self.capacity, "Ah"),
            si(self.empty, "V"),
            si(self.full, "V"),
            si(self.resistance, "Ω"),
            self.compression,
        )
    }

    /// CC lasts from the end of the ramp until the voltage limit acts, and CV from then to the stop.
    fn measure(&self, trace: &Trace) -> [(&'static str, String); 4] {
        let rows = &trace.rows;
        let first = |is: &dyn Fn(&Row) -> bool| rows.iter().position(is).unwrap_or(rows.len());
        let stop = first(&|row| self.has_ended(row));
        let cv = first(&|row| row.limit == Some(Limit::Voltage));
        let ramp_end = RAMP * self.fill_time() + AVERAGING_TIME;
        let cc = first(&|row| row.plant.time > ramp_end).min(cv);

        let voltages: Vec<_> = rows[cv..stop].iter().map(|row| row.plant.v_out).collect();
        let current = errors(&trace.mean_current()[cc..cv], self.current, "A");
        let peak = largest(rows.iter().map(|row| row.plant.i_tank_peak));
        [
            ("modes", mode_sequence(rows)),
            ("CC error", format!("{current} ({})", trace.averaging())),
            ("CV error", errors(&voltages, self.full, "V")),
            ("tank peak", si(peak, "A")),
        ]
    }

    fn figure(&self, trace: &Trace, config: &Config, precharge: Option<[Panel; 2]>) -> Figure {
        let series = TimeSeries {
            rows: &trace.rows,
            label: "battery time (min)",
            scale: self.compression / 60.0,
        };
        let gain = |row: &Row| config.tank().gain(row.plant.v_in, row.plant.v_out);
        let (sigma, delta) = (config.sigma(), config.delta());
        let has_room = precharge.is_none();
        let mut panels: Vec<_> = precharge.into_iter().flatten().collect();
        panels.extend([series.voltage("limit", self.full), series.current()]);
        if has_room {
            panels.extend([
                series
                    .panel("gain G = n·Vout/Vin")
                    .line("", series.curve(gain)),
                series
                    .panel("loss (W)")
                    .line("", series.curve(|row| row.plant.loss)),
            ]);
        }
        panels.extend([
            series.angles(),
            series.frequency(),
            series
                .alignment(config)
                .heading("spikes cut off")
                .y_range(sigma.min(delta) - 0.12, sigma.max(delta) + 0.12),
            series.tank_current(),
        ]);
        Figure {
            title: format!(
                "Simulated charge of {} at {} to {}, time compressed {:.0} times",
                si(self.capacity, "Ah"),
                si(self.current, "A"),
                si(self.full, "V"),
                self.compression,
            ),
            columns: 2,
            panel_size: (450, 220),
            panels,
        }
    }
}

/// The worst and the mean relative error of `values`.
fn errors(values: &[f64], target: f64, unit: &str) -> String {
    if values.is_empty() {
        return "none: the charge had no such phase".to_owned();
    }
    let errors = values.iter().map(|value| (value / target - 1.0).abs());
    let mean = errors.clone().sum::<f64>() / values.len() as f64;
    let (worst, target) = (percent(largest(errors)), si(target, unit));
    format!("{worst} of {target} at worst, {} on average", percent(mean))
}
