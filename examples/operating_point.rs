//! The feedforward's angles and frequency for one output voltage and current.
//!
//! ```text
//! cargo run --example operating_point -- --vout 400 --iout 25 --json
//! ```

mod common;

use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;
use common::cli;
use common::converter::{Converter, ConverterFlags};
use common::law::Point;
use common::quantity::{amperes, percent, si, volts};
use dbsrc::model::Leg;
use serde_json::json;

/// Solves the feedforward for one output voltage and current.
#[derive(Parser)]
#[command(name = "operating_point")]
struct Flags {
    /// Output voltage [320 V]
    #[arg(long, value_name = "V", value_parser = volts)]
    vout: Option<f64>,
    /// Output current; a negative one flows to the input [the rating]
    #[arg(long, value_name = "A", value_parser = amperes)]
    iout: Option<f64>,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    converter: ConverterFlags,
}

fn main() -> ExitCode {
    cli::main(run)
}

fn run(flags: Flags) -> Result<String> {
    let converter = flags.converter.build()?;
    let v_out = flags.vout.unwrap_or(converter.nominal_voltage());
    let current = flags.iout.unwrap_or(converter.config.rated_current());
    let converter = converter.covering(v_out, current)?;
    let point = (converter.solve)(v_out, current).context("--vout")?;
    converter.save()?;
    Ok(if flags.json {
        as_json(&point)
    } else {
        as_table(&converter, v_out, current, &point)
    })
}

fn as_json(point: &Point) -> String {
    let circuit = &point.circuit;
    let object = json!({
        "mode": point.mode.to_string(),
        "d": point.angles.d(),
        "s": point.angles.s(),
        "beta": point.angles.beta(),
        "s_add": point.s_add,
        "f_hz": point.frequency,
        "duty": point.duty,
        "limited": point.limit.is_some(),
        "circuit": {
            "i_out": circuit.output_current(),
            "sigma": circuit.sigma(),
            "delta": circuit.delta(),
            "i_tank_peak": circuit.tank_peak_current(),
            "i_tank_rms": circuit.tank_rms_current(),
            "v_capacitor_peak": circuit.capacitor_peak_voltage(),
        },
    });
    object.to_string()
}

fn as_table(converter: &Converter, v_out: f64, current: f64, point: &Point) -> String {
    let (config, circuit) = (&converter.config, &point.circuit);
    let gain = config.tank().gain(config.input_voltage(), v_out);
    let angle = |radians: f64| format!("{radians:.4} rad ({:.1}°)", radians.to_degrees());
    let limited = point.limit.map(|limit| format!("yes, by the {limit}"));
    let mut command = converter.describe();
    command.extend([
        (
            "asked for",
            format!("{} at {}, G = {gain:.3}", si(current, "A"), si(v_out, "V")),
        ),
        ("mode", point.mode.to_string()),
        ("d", angle(point.angles.d())),
        ("s", angle(point.angles.s())),
        ("beta", angle(point.angles.beta())),
        ("s_add", angle(point.s_add)),
        ("frequency", si(point.frequency, "Hz")),
        ("duty", percent(point.duty)),
        ("limited", limited.unwrap_or("no".to_owned())),
    ]);

    let (peak, rms) = (circuit.tank_peak_current(), circuit.tank_rms_current());
    let legs = Leg::ALL.map(|leg| format!("{leg:?} {}", si(circuit.commutation_current(leg), "A")));
    let mut result = vec![
        ("output current", si(circuit.output_current(), "A")),
        ("sigma", angle(circuit.sigma())),
        ("delta", angle(circuit.delta())),
        (
            "tank current",
            format!("{} peak, {} RMS", si(peak, "A"), si(rms, "A")),
        ),
        (
            "capacitor",
            format!("{} peak", si(circuit.capacitor_peak_voltage(), "V")),
        ),
        (
            "commutation",
            format!("{} (negative: hard switching)", legs.join(", ")),
        ),
    ];
    let mut when = "";
    if point.duty < 1.0 {
        when = ", within a burst";
        let (mean, rms) = (point.mean_current(), point.tank_rms_current());
        let overall = format!("{} out, {} RMS in the tank", si(mean, "A"), si(rms, "A"));
        result.push(("with the gaps", overall));
    }
    format!(
        "{}\nWith no feedback, the lossless switched circuit then gives{when}:\n{}",
        cli::table(&command),
        cli::table(&result)
    )
}
