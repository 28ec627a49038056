//! Brings the open output from 0 V to the battery's voltage, so that the contactor can close.

use anyhow::{Result, ensure};
use dbsrc::Config;

use crate::common::closed_loop::Order;
use crate::common::converter::Converter;
use crate::common::plot::Panel;
use crate::common::plot::time_series::TimeSeries;
use crate::common::quantity::{percent, si};
use crate::common::trace::{Row, largest};

/// The default current, as a part of the rating.
const CURRENT: f64 = 0.1;
/// The contactor closes once the output has stayed within this part of the battery's voltage for
/// this many time constants of the current loop. The charge begins as long after that.
const BAND: f64 = 0.015;
const DWELL: f64 = 8.0;
/// It has failed after this many times what the capacitor and the dwell should take.
const PATIENCE: f64 = 10.0;
/// The current is judged by its mean over this time, in seconds.
const AVERAGING_TIME: f64 = 2e-3;

pub struct Precharge {
    current: f64,
    /// The battery's.
    pub voltage: f64,
    /// In steps.
    dwell: usize,
    /// The simulated seconds after which it has failed.
    pub longest_time: f64,
    /// The step in which the contactor closed.
    closed: Option<usize>,
}

impl Precharge {
    pub fn new(converter: &Converter, current: Option<f64>, voltage: f64) -> Result<Self> {
        let config = &converter.config;
        let (rated, highest) = (config.rated_current(), config.max_output_voltage());
        let current = current.unwrap_or(CURRENT * rated);
        ensure!(
            (0.01 * rated..=rated).contains(&current),
            "--i-precharge: the current must be from 1 % of the rating to the rating, {}",
            si(rated, "A")
        );
        ensure!(
            voltage >= 0.05 * highest,
            "--v-empty: with --precharge the voltage must be at least 5 % of --v-max, which is {}",
            si(highest, "V")
        );
        let dwell = DWELL / config.current_gain();
        let charging = converter.output_capacitance() * voltage / current;
        Ok(Self {
            current,
            voltage,
            dwell: (dwell * config.step_rate()).ceil() as usize,
            longest_time: PATIENCE * (charging + dwell),
            closed: None,
        })
    }

    /// The order after `rows`, until the charge may begin. `connect` closes the contactor.
    pub fn order(&mut self, rows: &[Row], connect: Order) -> Option<Order> {
        if let Some(closed) = self.closed {
            return (rows.len() < closed + self.dwell).then_some(Order::Current(0.0));
        }
        let is_near = |row: &&Row| (row.plant.v_out / self.voltage - 1.0).abs() <= BAND;
        let is_late = |row: &Row| row.plant.time > self.longest_time;
        Some(if rows.last().is_some_and(is_late) {
            Order::Stop
        } else if rows.iter().rev().take_while(is_near).count() < self.dwell {
            Order::Current(self.current)
        } else {
            self.closed = Some(rows.len());
            connect
        })
    }

    /// The summary's rows, from all of the trace's that had its orders.
    pub fn measure(&self, config: &Config, rows: &[Row]) -> [(&'static str, String); 3] {
        let (open, closed) = rows.split_at(rows.len() - self.dwell);
        let (arrival, last) = (
            open[open.len() - self.dwell].plant,
            open[open.len() - 1].plant,
        );
        let overshoot = largest(open.iter().map(|row| row.plant.v_out / self.voltage - 1.0));
        let steps = ((AVERAGING_TIME * config.step_rate()).round() as usize).clamp(1, open.len());
        let mean =
            |rows: &[Row]| rows.iter().map(|row| row.plant.i_out).sum::<f64>() / steps as f64;
        let inrush = closed.iter().map(|row| row.plant.i_terminals.abs());
        let voltage = format!(
            "from 0 V to {} in {}, and at most {} over",
            si(self.voltage, "V"),
            si(arrival.time, "s"),
            percent(overshoot),
        );
        let current = format!(
            "{} at most, with {} set (averaged over {})",
            si(largest(open.windows(steps).map(mean)), "A"),
            si(self.current, "A"),
            si(steps as f64 / config.step_rate(), "s"),
        );
        let contactor = format!(
            "closed at {} across {}, with an inrush of {}",
            si(last.time, "s"),
            si((last.v_out - self.voltage).abs(), "V"),
            si(largest(inrush), "A"),
        );
        [
            ("precharged", voltage),
            ("its current", current),
            ("contactor", contactor),
        ]
    }

    /// The voltage and the currents of `rows`, with a line where the contactor closed.
    pub fn panels(&self, rows: &[Row]) -> [Panel; 2] {
        let series = TimeSeries {
            rows,
            label: "time (ms)",
            scale: 1e3,
        };
        let closing = self.closed.map(|step| 1e3 * rows[step].plant.time);
        [
            series.voltage("battery", self.voltage),
            series
                .panel("output current (A)")
                .line("bridge", series.curve(|row| row.plant.i_out))
                .line("terminals", series.curve(|row| row.plant.i_terminals))
                .reference("reference", series.curve(|row| row.reference)),
        ]
        .map(|panel| panel.heading("precharge").guides(closing.as_slice()))
    }
}
