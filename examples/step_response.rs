//! A step of the current setpoint, in closed loop on the simulated switched circuit.
//!
//! ```text
//! cargo run --release --example step_response -- --from 10 --to 25 --l-error 0.05 --beta-offset -0.1
//! ```

mod common;

use std::ops::Range;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use common::cli;
use common::closed_loop::{LoopFlags, Order, Scenario};
use common::converter::ConverterFlags;
use common::plot::Figure;
use common::plot::time_series::TimeSeries;
use common::quantity::{amperes, percent, seconds, si, volts};
use common::trace::{Row, Trace, largest, mode_sequence};
use dbsrc::Config;
use dbsrc::sim::Load;

/// Starts from rest, reaches one current, and steps to another half way through the run.
#[derive(Parser)]
#[command(name = "step_response")]
struct Flags {
    /// Output voltage, held by an ideal source [320 V]
    #[arg(long, value_name = "V", value_parser = volts)]
    vout: Option<f64>,
    /// Current before the step; a negative one flows to the input [40 % of the rating]
    #[arg(long, value_name = "A", value_parser = amperes)]
    from: Option<f64>,
    /// Current after the step [the rating]
    #[arg(long, value_name = "A", value_parser = amperes)]
    to: Option<f64>,
    /// Length of the run
    #[arg(long, value_name = "S", value_parser = seconds, default_value = "0.1")]
    duration: f64,
    #[command(flatten)]
    simulation: LoopFlags,
    #[command(flatten)]
    converter: ConverterFlags,
}

struct Step {
    from: f64,
    to: f64,
    /// The first row with the new setpoint.
    index: usize,
}

fn main() -> ExitCode {
    cli::main(run)
}

fn run(flags: Flags) -> Result<String> {
    let converter = flags.converter.build()?;
    let rated = converter.config.rated_current();
    let v_out = flags.vout.unwrap_or(converter.nominal_voltage());
    let step = Step {
        from: flags.from.unwrap_or(0.4 * rated),
        to: flags.to.unwrap_or(rated),
        index: (flags.duration / 2.0 * converter.config.step_rate()).round() as usize,
    };
    let converter = converter.covering(v_out, step.from.abs().max(step.to.abs()))?;
    let scenario = Scenario {
        load: Load::source(v_out),
        includes_cable: false,
        voltage_limit: None,
        duration: (flags.duration, "--duration"),
        supervisor: &mut |rows, _| {
            Order::Current(if rows.len() < step.index {
                step.from
            } else {
                step.to
            })
        },
    };
    let run = flags
        .simulation
        .run(&converter, scenario, "step_response.svg")?;

    let (from, to) = (si(step.from, "A"), si(step.to, "A"));
    let what = format!("{from} to {to} at {}", si(v_out, "V"));
    let figure = step.figure(&run.trace, &converter.config, &what);
    let (trace, files) = run.save(&figure)?;
    let mut summary = converter.describe();
    summary.push(flags.simulation.describe(&converter));
    summary.push((
        "step",
        format!("{what}, at t = {}", si(flags.duration / 2.0, "s")),
    ));
    summary.extend(step.measure(&trace, &converter.config));
    summary.extend(files);
    Ok(cli::table(&summary))
}

/// The last tenth of `values`, which stands for their steady state.
fn tail<T>(values: &[T]) -> &[T] {
    &values[values.len() * 9 / 10..]
}

impl Step {
    /// How many steps the averaged current takes to stay within the band, and that band in amperes.
    fn settling(&self, trace: &Trace, config: &Config) -> (usize, f64) {
        // 2 % of a setpoint near zero could never be met.
        let band = (0.02 * self.to.abs()).max(1e-3 * config.rated_current());
        let currents = trace.mean_current();
        let mut after = currents.iter().skip(self.index);
        let last_outside = after.rposition(|current| (current - self.to).abs() > band);
        (last_outside.map_or(0, |index| index + 1), band)
    }

    fn measure(&self, trace: &Trace, config: &Config) -> Vec<(&'static str, String)> {
        let (before, after) = trace.rows.split_at(self.index);
        let (steps, band) = self.settling(trace, config);
        let criterion = format!(
            "within {} (current {})",
            if band > 0.02 * self.to.abs() {
                si(band, "A")
            } else {
                "2 %".to_owned()
            },
            trace.averaging()
        );
        let settling = if steps + tail(after).len() <= after.len() {
            format!(
                "{:.2} ms to {criterion}",
                1e3 * steps as f64 / trace.step_rate
            )
        } else {
            format!("does not stay {criterion}")
        };

        let size = self.to - self.from;
        let overshoot = if size == 0.0 {
            "none: there is no step".to_owned()
        } else {
            let currents = trace.mean_current().split_off(self.index);
            let beyond = largest(currents.iter().map(|current| (current - self.to) / size));
            format!("{} of the step", percent(beyond))
        };

        let peak = |rows: &[Row]| largest(rows.iter().map(|row| row.plant.i_tank_peak));
        let steady_peak = peak(tail(before)).max(peak(tail(after)));
        let tank = if steady_peak > 0.0 {
            format!(
                "{:.3} × the higher steady peak ({} against {})",
                peak(after) / steady_peak,
                si(peak(after), "A"),
                si(steady_peak, "A"),
            )
        } else {
            format!("{}, with no steady current", si(peak(after), "A"))
        };
        vec![
            ("before", steady_state(trace, 0..self.index)),
            ("after", steady_state(trace, self.index..trace.rows.len())),
            ("modes", mode_sequence(&trace.rows[self.index - 1..])),
            ("settling time", settling),
            ("overshoot", overshoot),
            ("tank peak", tank),
        ]
    }

    /// The whole run, and a close-up of the step if the run got that far.
    fn figure(&self, trace: &Trace, config: &Config, what: &str) -> Figure {
        let series = |rows| TimeSeries {
            rows,
            label: "time (ms)",
            scale: 1e3,
        };
        let length = (2 * self.settling(trace, config).0).max(self.index / 5);
        let start = self.index.saturating_sub(length / 8);
        let close_up = match trace.rows.len() {
            rows if rows > self.index => &trace.rows[start..rows.min(self.index + length)],
            _ => &trace.rows,
        };
        let (whole, close_up) = (series(&trace.rows[..]), series(close_up));
        Figure {
            title: format!("Simulated step, {what}"),
            columns: 2,
            panel_size: (480, 230),
            panels: vec![
                whole.current().heading("whole run"),
                close_up.current(),
                close_up.tank_current(),
                close_up.frequency(),
                close_up.angles(),
                close_up.alignment(config),
            ],
        }
    }
}

/// Describes the tail of a `half` of the run: its whole bursts, if it ends in bursts.
fn steady_state(trace: &Trace, half: Range<usize>) -> String {
    let from = half.end - tail(&trace.rows[half.clone()]).len();
    let mut bursts = trace.bursts();
    bursts.retain(|burst| {
        half.start <= burst.start && burst.end <= half.end && burst.end + burst.len() > from
    });
    let rows = match (bursts.first(), bursts.last()) {
        (Some(first), Some(last)) => &trace.rows[first.start..last.end],
        _ => &trace.rows[from..half.end],
    };
    let mean = |value: fn(&Row) -> f64| rows.iter().map(value).sum::<f64>() / rows.len() as f64;
    let limit = rows.last().and_then(|row| row.limit);
    let switching = mean(|row| f64::from(row.mode.is_some()));
    let mut drive = if switching > 0.0 {
        format!("at {}", si(mean(|row| row.frequency) / switching, "Hz"))
    } else {
        "with the gates off".to_owned()
    };
    if !bursts.is_empty() {
        let rate = bursts.len() as f64 * trace.step_rate / rows.len() as f64;
        drive += &format!(", in {rate:.0} bursts a second");
    }
    format!(
        "{} {drive}{}",
        si(mean(|row| row.plant.i_out), "A"),
        limit
            .map(|limit| format!(", limited by the {limit}"))
            .unwrap_or_default(),
    )
}
