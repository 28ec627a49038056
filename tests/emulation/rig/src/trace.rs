//! The rig's own record of the plant and the pins, to hold a firmware's recorder against.

use crate::plant::Sensors;
use crate::waveform::Timing;

/// Short beside any switching period.
const INTERVAL: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub time: f64,
    pub sensors: Sensors,
    pub timing: Timing,
    /// Since the point before.
    pub tank_peak: f64,
    pub is_switching: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Trace {
    points: Vec<Point>,
    open: Option<Point>,
}

impl Trace {
    pub fn add(&mut self, mut point: Point) {
        if let Some(open) = self.open.take() {
            point.tank_peak = point.tank_peak.max(open.tank_peak);
            point.is_switching |= open.is_switching;
        }
        if self
            .points
            .last()
            .is_none_or(|last| point.time >= last.time + INTERVAL)
        {
            self.points.push(point);
        } else {
            self.open = Some(point);
        }
    }

    /// The lowest and the highest of a quantity between two times.
    pub fn range(&self, from: f64, to: f64, quantity: impl Fn(&Point) -> f64) -> (f64, f64) {
        let index = |time| self.points.partition_point(|point| point.time < time);
        let values = self.points[index(from)..index(to)].iter().map(quantity);
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
            (low.min(value), high.max(value))
        })
    }
}
