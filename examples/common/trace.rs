//! The record of a closed-loop run: one row a control step.

use std::io::{self, Write};
use std::ops::Range;

use dbsrc::model::Angles;
use dbsrc::sim::Sample;
use dbsrc::{Fault, LightLoad, Limit, Mode, Number, State, Status};

use super::quantity::si;

/// Currents are judged by their mean over this time, in seconds.
pub const AVERAGING_TIME: f64 = 0.2e-3;
/// A burst lasts whole steps, so one alone may be several percent from the mean.
const AVERAGED_BURSTS: usize = 4;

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

impl Row {
    pub fn new<N: Number>(plant: Sample, setpoint: f64, status: &Status<N>) -> Self {
        // The controller has a mode between bursts too.
        let mode = plant.frequency.and(status.mode());
        Self {
            plant,
            setpoint,
            reference: status.current_reference().to_f64(),
            angles: status.angles().to_f64(),
            frequency: mode.map_or(0.0, |_| status.frequency()),
            mode,
            state: status.state(),
            limit: status.limit(),
        }
    }
}

pub struct Trace {
    pub rows: Vec<Row>,
    pub step_rate: f64,
    pub light_load: LightLoad,
    /// The fault that ended the run.
    pub fault: Option<Fault>,
}

/// A quantity that a row holds.
pub type Column = fn(&Row) -> f64;

pub const SIGMA: Column = |row| row.plant.sigma.unwrap_or(f64::NAN);
pub const DELTA: Column = |row| row.plant.delta.unwrap_or(f64::NAN);

const COLUMNS: [(&str, Column); 15] = [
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
    ("i_terminals", |row| row.plant.i_terminals),
];

impl Trace {
    /// The output current of each row, averaged over the [`AVERAGING_TIME`] that ends with it.
    /// In bursts it is averaged over the last [`AVERAGED_BURSTS`], with their gaps.
    pub fn mean_current(&self) -> Vec<f64> {
        let steps = ((AVERAGING_TIME * self.step_rate).round() as usize).max(1);
        let mut sum = 0.0;
        let current = |index: usize| self.rows[index].plant.i_out;
        let mut means: Vec<_> = (0..self.rows.len())
            .map(|index| {
                sum += current(index) - index.checked_sub(steps).map_or(0.0, current);
                sum / steps as f64
            })
            .collect();
        let bursts = self.bursts();
        for train in bursts.chunk_by(|one, next| one.end == next.start) {
            for (index, burst) in train.iter().enumerate() {
                let rows = train[index.saturating_sub(AVERAGED_BURSTS - 1)].start..burst.end;
                let mean = rows.clone().map(current).sum::<f64>() / rows.len() as f64;
                means[burst.clone()].fill(mean);
            }
        }
        // The end of the run cuts a burst or its gap short, so the one before stands for it.
        if let Some(last) = bursts
            .last()
            .filter(|last| means.len() - last.end < 2 * last.len())
        {
            let mean = means[last.start];
            means[last.end..].fill(mean);
        }
        means
    }

    /// The rows from `index` on, as a trace whose time begins there.
    pub fn since(&self, index: usize) -> Self {
        let mut rows = self.rows[index..].to_vec();
        for row in &mut rows {
            row.plant.time -= index as f64 / self.step_rate;
        }
        Self { rows, ..*self }
    }

    /// What [`mean_current`](Self::mean_current) averages over, in words.
    pub fn averaging(&self) -> String {
        let time = si(AVERAGING_TIME, "s");
        if self.bursts().is_empty() {
            format!("averaged over {time}")
        } else {
            format!("averaged over {time}, or {AVERAGED_BURSTS} bursts")
        }
    }

    /// The rows of each whole burst, with the gap before it.
    pub fn bursts(&self) -> Vec<Range<usize>> {
        if self.light_load != LightLoad::Burst {
            return Vec::new();
        }
        let rows = &self.rows;
        let ends: Vec<_> = (1..rows.len())
            .filter(|&index| rows[index - 1].mode.is_some() && rows[index].mode.is_none())
            .collect();
        let is_light = |row: &Row| row.reference != 0.0 && row.mode.is_none_or(Mode::is_low_power);
        ends.windows(2)
            .map(|pair| pair[0]..pair[1])
            .filter(|burst| rows[burst.clone()].iter().all(is_light))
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
