//! The sweeps of the loops' frequency response, and their results for the log and for a probe.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use dbsrc::response::{Loop, Margins, Point, Progress, Sweep};

use crate::control;
use crate::converter::CONFIG;

const POINTS: usize = 12;
pub static CURRENT: Sweep = sweep(Loop::Current);
pub static SIGMA: Sweep = sweep(Loop::Sigma);
pub static VOLTAGE: Sweep = sweep(Loop::OutputVoltage);

/// A bad value here is a compile error.
const fn sweep(target: Loop) -> Sweep {
    let band = Sweep::builder(target).from(100.0).to(3200.0);
    band.points(POINTS).build_or_panic(&CONFIG)
}

/// Rows of three `f32`. The first has the crossover and the margins of phase and gain, and each of
/// the others a point's hertz, decibels and degrees. What is not known is NaN.
#[unsafe(no_mangle)]
pub static RESPONSE: [[AtomicU32; 3]; 1 + POINTS] =
    [const { [const { AtomicU32::new(f32::NAN.to_bits()) }; 3] }; 1 + POINTS];

/// The analyser's buffer, the first time.
pub fn buffer() -> Option<&'static mut [Point]> {
    Some(cortex_m::singleton!(: [Point; POINTS] = [Point::EMPTY; POINTS])?)
}

/// Follows a sweep from the main loop, where the arithmetic is.
pub struct Publisher {
    points: [Point; POINTS],
    count: usize,
    next: Task,
}

enum Task {
    Rest,
    Clear,
    Fetch,
    LogPoint([f32; 3]),
    LogEnd(Progress, [f32; 3]),
    LogMargins([f32; 3]),
}

impl Publisher {
    pub const fn new() -> Self {
        Self {
            points: [Point::EMPTY; POINTS],
            count: 0,
            next: Task::Rest,
        }
    }

    /// A sweep has been started.
    pub fn restart(&mut self) {
        (self.count, self.next) = (0, Task::Clear);
    }

    pub fn is_resting(&self) -> bool {
        matches!(self.next, Task::Rest)
    }

    /// Call it just after a control step. It masks the interrupt only at first, and may then
    /// compute for several steps.
    #[inline(never)]
    pub fn poll(&mut self) {
        self.next = match self.next {
            Task::Rest => Task::Rest,
            Task::Clear => {
                (0..=POINTS).for_each(|row| publish(row, [f32::NAN; 3]));
                Task::Fetch
            }
            Task::Fetch => self.fetch(),
            Task::LogPoint([hertz, gain, phase]) => {
                defmt::info!("{=f32} Hz: {=f32} dB, {=f32} degrees", hertz, gain, phase);
                Task::Fetch
            }
            Task::LogEnd(progress, margins) => {
                defmt::info!("sweep: {}", progress);
                Task::LogMargins(margins)
            }
            Task::LogMargins([hertz, phase, gain]) => {
                defmt::info!(
                    "crossover {=f32} Hz, margins {=f32} degrees, {=f32} dB",
                    hertz,
                    phase,
                    gain
                );
                Task::Rest
            }
        };
    }

    fn fetch(&mut self) -> Task {
        match control::sweep_point(self.count) {
            Some((Some(point), _)) => {
                self.points[self.count] = point;
                self.count += 1;
                let row = [point.frequency(), point.gain_db(), point.phase_degrees()];
                publish(self.count, row);
                Task::LogPoint(row)
            }
            None | Some((None, Progress::Sweeping)) => Task::Fetch,
            Some((None, end)) => {
                let margins = Margins::of(self.points[..self.count].iter().copied());
                let row = [
                    margins.crossover(),
                    margins.phase_degrees(),
                    margins.gain_db(),
                ];
                let row = row.map(|figure| figure.unwrap_or(f32::NAN));
                publish(0, row);
                Task::LogEnd(end, row)
            }
        }
    }
}

fn publish(row: usize, values: [f32; 3]) {
    for (word, value) in RESPONSE[row].iter().zip(values) {
        word.store(value.to_bits(), Relaxed);
    }
}
