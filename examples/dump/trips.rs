//! How near a recording came to the trips of the firmware's config.

use std::path::Path;

use anyhow::{Result, ensure};
use dbsrc::Config;
use dbsrc::recorder::Dump;

use crate::common::quantity::si;
use crate::common::stored;
use crate::table::{Column, I_OUT, Row, TANK_PEAK, V_IN, V_OUT};

/// Step rates that differ by less than this share are one, rounded differently.
const SAME_RATE: f64 = 1e-4;

/// The config in a file, unless it cannot be the one that made the dump.
pub fn config(path: &Path, dump: &Dump) -> Result<Config> {
    let settings = stored::read(path)?;
    let config = settings.build().map_err(|error| settings.blame(error))?;
    ensure!(
        (config.step_rate() / dump.step_rate() - 1.0).abs() < SAME_RATE,
        "{}: step_rate is {}, but the dump was recorded at {}",
        settings.place("step_rate"),
        si(config.step_rate(), "Hz"),
        si(dump.step_rate(), "Hz"),
    );
    Ok(config)
}

/// A row for each measurement: its range in the recording, and where it trips.
pub fn summary(config: &Config, rows: &[Row]) -> Vec<(&'static str, String)> {
    let range = |column: Column, unit| {
        let values = || rows.iter().filter_map(column);
        let [low, high] = [f64::min, f64::max].map(|pick| values().fold(f64::NAN, pick));
        format!("{} to {}", si(low, unit), si(high, unit))
    };
    let input = format!(
        "{}; trips under {} and over {}",
        range(V_IN, "V"),
        si(config.input_under_voltage(), "V"),
        si(config.input_over_voltage(), "V"),
    );
    let output = format!(
        "{}; trips over {}, and in reverse under {}",
        range(V_OUT, "V"),
        si(config.output_over_voltage(), "V"),
        si(config.output_under_voltage(), "V"),
    );
    let current = format!(
        "{}; trips beyond ± {}",
        range(I_OUT, "A"),
        si(config.output_over_current(), "A"),
    );
    let tank = format!(
        "{}; trips over {}",
        range(TANK_PEAK, "A"),
        si(config.tank_over_current(), "A"),
    );
    let mut summary = vec![
        ("input voltage", input),
        ("output voltage", output),
        ("output current", current),
    ];
    if rows.iter().any(|row| TANK_PEAK(row) != Some(0.0)) {
        summary.push(("tank peak", tank));
    }
    summary
}
