//! The record of a closed-loop run: one row a control step.

use std::io::{self, Write};

use dbsrc::model::Angles;
use dbsrc::sim::Sample;
use dbsrc::{Fault, Limit, Mode, State};

/// Currents are judged by their mean over this time, in seconds.
pub const AVERAGING_TIME: f64 = 0.2e-3;

/// What the controller commanded in one step, and what the plant did.
#[derive(Clone, Copy)]
pub struct Row {
    pub plant: Sample,
    pub setpoint: f64,
    /// The setpoint after the controller's limits and ramp.
    pub reference: f64,
    pub angles: Angles<f64>,
    /// Zero with the gates off.
    pub frequency: f64,
    /// `None` with the gates off, which they may be in any state.
    pub mode: Option<Mode>,
    pub state: State,
    pub limit: Option<Limit>,
}

pub struct Trace {
    pub rows: Vec<Row>,
    pub step_rate: f64,
    /// The fault that ended the run.
    pub fault: Option<Fault>,
}

/// A quantity that a row holds.
pub type Column = fn(&Row) -> f64;

pub const SIGMA: Column = |row| row.plant.sigma.unwrap_or(f64::NAN);
pub const DELTA: Column = |row| row.plant.delta.unwrap_or(f64::NAN);

const COLUMNS: [(&str, Column); 14] = [
    ("v_out", |row| row.plant.v_out),
    ("i_ref", |row| row.reference),
    ("i_out", |row| row.plant.i_out),
    ("sigma", SIGMA),
    ("delta", DELTA),
    ("d", |row| row.angles.d()),
    ("s", |row| row.angles.s()),
    ("beta", |row| row.angles.beta()),
    ("f_hz", |row| row.frequency),
    ("i_tank_peak", |row| row.plant.i_tank_peak),
    ("i_tank_rms", |row| row.plant.i_tank_rms),
    ("i_set", |row| row.setpoint),
    ("v_in", |row| row.plant.v_in),
    ("loss", |row| row.plant.loss),
];

impl Trace {
    /// The output current of each row, averaged over the [`AVERAGING_TIME`] that ends with it.
    pub fn mean_current(&self) -> Vec<f64> {
        let steps = ((AVERAGING_TIME * self.step_rate).round() as usize).max(1);
        let mut sum = 0.0;
        let current = |index: usize| self.rows[index].plant.i_out;
        (0..self.rows.len())
            .map(|index| {
                sum += current(index) - index.checked_sub(steps).map_or(0.0, current);
                sum / steps as f64
            })
            .collect()
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut csv = csv::WriterBuilder::new()
            .has_headers(false)
            .from_writer(out);
        csv.serialize(("t_s", COLUMNS.map(|column| column.0), "mode"))?;
        for row in &self.rows {
            // Nine digits keep the steps apart, and hide the rounding of their product.
            let time: f64 = format!("{:.8e}", row.plant.time)
                .parse()
                .unwrap_or(row.plant.time);
            let mode = row.mode.map_or("off".to_owned(), |mode| mode.to_string());
            csv.serialize((time, COLUMNS.map(|column| column.1(row) as f32), mode))?;
        }
        csv.flush()
    }
}

/// The modes that `rows` pass through, in order.
pub fn mode_sequence(rows: &[Row]) -> String {
    let mut modes: Vec<_> = rows.iter().filter_map(|row| row.mode).collect();
    modes.dedup();
    let names: Vec<_> = modes.iter().take(8).map(Mode::to_string).collect();
    match modes.len() - names.len() {
        0 if names.is_empty() => "off".to_owned(),
        0 => names.join(" → "),
        more => format!("{} and {more} more changes", names.join(" → ")),
    }
}

/// The largest of `values`, and zero if there is none larger.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}
