//! The result at one frequency. The step only sums, and the arithmetic is here.

use core::f32::consts::TAU;

use libm::{atan2f, log10f};

use super::tone::PEAK_BITS;
use crate::num::Real;

/// The loop's gain L at one frequency: what comes back, negated, over what the loop sees. So the
/// closed loop is L/(1 + L), and an integrator has a phase of −90°.
///
/// Its methods compute in `f32` on every back-end. Call them outside the interrupt.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// The loop's own signal times the next step's sine, and times its cosine.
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
        self.turns_a_step() * self.step_rate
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
        let [re, im] = self.sums.map(|sum| sum as f32 / sine);
        // Turned forward by a step. `libm`'s sine would link `f64`.
        let half = 0.5 * TAU * self.turns_a_step();
        let (half_sin, half_cos) = (Real::sin(half), Real::sin(0.25 * TAU - half));
        let (sin, cos) = (2.0 * half_sin * half_cos, 1.0 - 2.0 * half_sin * half_sin);
        [re * cos - im * sin, re * sin + im * cos]
    }

    fn turns_a_step(&self) -> f32 {
        self.frequency as f32 / (1_u64 << 32) as f32
    }
}
