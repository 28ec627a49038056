//! What a run leaves behind, and its statistics.

use dbsrc::sim::Sample;
use dbsrc::{Fault, Limit, Mode, State};

/// One control step.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub plant: Sample,
    pub state: State,
    pub mode: Option<Mode>,
    pub limit: Option<Limit>,
    pub fault: Option<Fault>,
    pub d: f64,
    pub s: f64,
}

pub struct Trace {
    pub rows: Vec<Row>,
    pub step_rate: f64,
}

pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::NEG_INFINITY, |a, b| {
        if b.is_nan() { f64::INFINITY } else { a.max(b) }
    })
}

impl Trace {
    pub fn last(&self) -> Row {
        *self.rows.last().unwrap()
    }

    pub fn peak(&self) -> f64 {
        largest(self.rows.iter().map(|row| row.plant.i_tank_peak))
    }

    /// The output current, each value the mean of ten steps: 0.2 ms on the reference converter.
    pub fn currents(&self) -> impl DoubleEndedIterator<Item = f64> + ExactSizeIterator {
        self.rows
            .windows(10)
            .map(|rows| rows.iter().map(|row| row.plant.i_out).sum::<f64>() / 10.0)
    }

    pub fn mean(&self, of: impl Fn(&Sample) -> f64) -> f64 {
        self.rows.iter().map(|row| of(&row.plant)).sum::<f64>() / self.rows.len() as f64
    }

    pub fn mean_current(&self) -> f64 {
        self.mean(|plant| plant.i_out)
    }

    pub fn tank_rms(&self) -> f64 {
        self.mean(|plant| plant.i_tank_rms.powi(2)).sqrt()
    }

    /// The largest magnitude of the output current in any one step.
    pub fn highest_current(&self) -> f64 {
        largest(self.rows.iter().map(|row| row.plant.i_out.abs()))
    }

    /// The steps in which the gates began to switch.
    pub fn starts(&self) -> Vec<usize> {
        let is_on = |step: usize| self.rows[step].plant.frequency.is_some();
        (1..self.rows.len())
            .filter(|&step| is_on(step) && !is_on(step - 1))
            .collect()
    }

    pub fn current_error(&self, target: f64) -> f64 {
        largest(self.currents().map(|current| (current - target).abs()))
    }

    /// The range of the output current's means over `window` seconds.
    pub fn peak_to_peak(&self, window: f64) -> f64 {
        let steps = (window * self.step_rate) as usize;
        let means = || {
            self.rows
                .windows(steps)
                .map(|rows| rows.iter().map(|row| row.plant.i_out).sum::<f64>() / steps as f64)
        };
        largest(means()) + largest(means().map(|mean| -mean))
    }

    /// From the first start of the gates to the last, if there were two.
    pub fn whole_bursts(mut self) -> Self {
        if let [first, .., last] = self.starts()[..] {
            self.rows = self.rows[first..last].to_vec();
        }
        self
    }

    pub fn highest_voltage(&self) -> f64 {
        largest(self.rows.iter().map(|row| row.plant.v_out))
    }

    pub fn voltage_error(&self, target: f64) -> f64 {
        largest(self.rows.iter().map(|row| (row.plant.v_out - target).abs()))
    }

    /// The reported limits in the order that they occurred.
    pub fn limits(&self) -> Vec<Option<Limit>> {
        let mut limits: Vec<_> = self.rows.iter().map(|row| row.limit).collect();
        limits.dedup();
        limits
    }

    /// Seconds until the end of the last ten steps whose mean is not within 2 % of `target`.
    pub fn settling_time(&self, target: f64) -> f64 {
        let last = self
            .currents()
            .rposition(|current| (current - target).abs() > 0.02 * target.abs());
        last.map_or(0.0, |index| (index + 10) as f64 / self.step_rate)
    }

    /// The worst error of σ or δ, mirrored for `reverse`.
    pub fn angle_error(&self, sigma: f64, delta: f64, reverse: bool) -> f64 {
        use std::f64::consts::{PI, TAU};
        largest(self.rows.iter().flat_map(|row| {
            let [crossing, edge] =
                [row.plant.sigma, row.plant.delta].map(|angle| angle.unwrap_or(f64::NAN));
            let seen = if reverse {
                [row.d - crossing, -edge - row.s - PI]
            } else {
                [crossing, edge]
            };
            [seen[0] - sigma, seen[1] - delta]
                .map(|error| (error - TAU * (error / TAU).round()).abs())
        }))
    }

    /// The modes in the order that they occurred.
    pub fn modes(&self) -> Vec<Mode> {
        let mut modes: Vec<_> = self.rows.iter().filter_map(|row| row.mode).collect();
        modes.dedup();
        modes
    }
}
