//! The sweeps of the loops' frequency response, and their results for the log and for a probe.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use dbsrc::response::{Loop, Margins, Point, Progress, Sweep};

use crate::converter::CONFIG;
use crate::mailbox;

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

/// Follows a sweep from the idle loop, where the arithmetic is.
pub struct Publisher {
    points: [Point; POINTS],
    count: usize,
    is_following: bool,
}

impl Publisher {
    pub const fn new() -> Self {
        Self {
            points: [Point::EMPTY; POINTS],
            count: 0,
            is_following: false,
        }
    }

    /// A sweep has been started.
    pub fn restart(&mut self) {
        (self.count, self.is_following) = (0, true);
        (0..=POINTS).for_each(|row| publish(row, [f32::NAN; 3]));
    }

    /// Publishes the next point if it is measured, or the margins if the sweep has ended.
    #[inline(always)]
    pub fn poll(&mut self) {
        if self.is_following {
            match mailbox::sweep_point(self.count) {
                (Some(point), _) => self.add(point),
                (None, Progress::Sweeping) => {}
                (None, end) => self.finish(end),
            }
        }
    }

    #[inline(never)]
    #[unsafe(link_section = ".in_flash")]
    fn add(&mut self, point: Point) {
        self.points[self.count] = point;
        self.count += 1;
        let (hertz, gain, phase) = (point.frequency(), point.gain_db(), point.phase_degrees());
        publish(self.count, [hertz, gain, phase]);
        defmt::info!("{=f32} Hz: {=f32} dB, {=f32} degrees", hertz, gain, phase);
    }

    #[inline(never)]
    #[unsafe(link_section = ".in_flash")]
    fn finish(&mut self, end: Progress) {
        self.is_following = false;
        let margins = Margins::of(self.points[..self.count].iter().copied());
        let row = [
            margins.crossover(),
            margins.phase_degrees(),
            margins.gain_db(),
        ];
        let [hertz, phase, gain] = row.map(|figure| figure.unwrap_or(f32::NAN));
        publish(0, [hertz, phase, gain]);
        defmt::info!("sweep: {}", end);
        defmt::info!(
            "crossover {=f32} Hz, margins {=f32} degrees, {=f32} dB",
            hertz,
            phase,
            gain
        );
    }
}

fn publish(row: usize, values: [f32; 3]) {
    for (word, value) in RESPONSE[row].iter().zip(values) {
        word.store(value.to_bits(), Relaxed);
    }
}
