//! A dump's steps in SI units, and as CSV.

use std::io::{self, Write};

use dbsrc::recorder::{Command, Dump, Step};

pub struct Row {
    /// From the trigger, or else from the last step, in seconds.
    pub time: f64,
    pub step: Step,
    tick_hz: f64,
}

pub fn rows(dump: &Dump) -> Vec<Row> {
    let last = dump.steps().count().saturating_sub(1);
    let origin = dump.trigger().unwrap_or(last) as f64;
    let row = |(index, step)| Row {
        time: (index as f64 - origin) / dump.step_rate(),
        step,
        tick_hz: dump.tick_hz() as f64,
    };
    dump.steps().enumerate().map(row).collect()
}

/// A quantity that a row may hold.
pub type Column = fn(&Row) -> Option<f64>;

pub const V_IN: Column = |row| Some(row.step.measurements.v_in());
pub const V_OUT: Column = |row| Some(row.step.measurements.v_out());
pub const I_OUT: Column = |row| Some(row.step.measurements.i_out());
pub const TANK_PEAK: Column = |row| Some(row.step.measurements.tank_peak());
const LOAD: Column = |row| Some(row.step.measurements.load_current());
pub const REFERENCE: Column = |row| Some(row.step.current_reference);
pub const CROSSING: Column = |row| Some(f64::from(row.step.capture?.crossing()) / row.tick_hz);
pub const EDGE: Column = |row| Some(f64::from(row.step.capture?.secondary_edge()?) / row.tick_hz);
pub const D: Column = |row| Some(row.step.command?.angles.d());
pub const S: Column = |row| Some(row.step.command?.angles.s());
pub const BETA: Column = |row| Some(row.step.command?.angles.beta());
pub const FREQUENCY: Column = |row| {
    let Command { period, .. } = row.step.command?;
    Some(row.tick_hz / f64::from(period))
};

const COLUMNS: [(&str, Column); 12] = [
    ("v_in", V_IN),
    ("v_out", V_OUT),
    ("i_out", I_OUT),
    ("i_tank_peak", TANK_PEAK),
    ("i_load", LOAD),
    ("i_ref", REFERENCE),
    ("crossing_s", CROSSING),
    ("secondary_edge_s", EDGE),
    ("d", D),
    ("s", S),
    ("beta", BETA),
    ("f_hz", FREQUENCY),
];

/// What a step lacks is an empty cell.
pub fn write_csv(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    let mut csv = csv::WriterBuilder::new()
        .has_headers(false)
        .from_writer(out);
    csv.serialize(("t_s", COLUMNS.map(|column| column.0), "state", "fault"))?;
    for row in rows {
        // Nine digits keep the steps apart, and hide the rounding of their quotient.
        let time: f64 = format!("{:.8e}", row.time).parse().unwrap_or(row.time);
        csv.serialize((
            time,
            COLUMNS.map(|column| column.1(row).map(|value| value as f32)),
            format!("{:?}", row.step.state),
            row.step.fault.map(|fault| format!("{fault:?}")),
        ))?;
    }
    csv.flush()
}
