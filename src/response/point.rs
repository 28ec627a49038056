//! The result at one frequency. The step only sums, and the arithmetic is here.

use libm::{atan2f, log10f};

use super::tone::PEAK_BITS;

/// The loop's gain L at one frequency: what comes back, negated, over what the loop sees. So the
/// closed loop is L/(1 + L), and an integrator has a phase of −90°.
///
/// Its methods compute in `f32` on every back-end. Call them outside the interrupt.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// The loop's own signal times the sine, and times the cosine.
    pub(super) sums: [i64; 2],
    pub(super) amplitude: i32,
    pub(super) steps: u32,
    /// A phase a step.
    pub(super) frequency: u32,
    pub(super) step_rate: f32,
}

impl Point {
    /// To fill a buffer with. It has no frequency and no gain.
    pub const EMPTY: Self = Self {
        sums: [0; 2],
        amplitude: 1,
        steps: 1,
        frequency: 0,
        step_rate: 0.0,
    };

    /// The frequency, in hertz.
    pub fn frequency(&self) -> f32 {
        self.frequency as f32 / (1_u64 << 32) as f32 * self.step_rate
    }

    /// The magnitude of L, in decibels. It is −∞ if nothing came back.
    pub fn gain_db(&self) -> f32 {
        let [re, im] = self.returned();
        10.0 * log10f((re * re + im * im) / ((1.0 + re) * (1.0 + re) + im * im))
    }

    /// The phase of L, in degrees from −360 to 0.
    pub fn phase_degrees(&self) -> f32 {
        let [re, im] = self.returned();
        atan2f(im, re * (1.0 + re) + im * im).to_degrees() - 180.0
    }

    /// The loop's own signal over the sine: −L/(1 + L).
    fn returned(&self) -> [f32; 2] {
        let sine = self.amplitude as f32 * self.steps as f32 * (1 << (PEAK_BITS - 1)) as f32;
        self.sums.map(|sum| sum as f32 / sine)
    }
}
