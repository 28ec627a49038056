//! What a model tells the low-power search about one point.

use crate::num::{Real, lit};

/// The drive near one p, as a parabola: `drive + slope·Δp + bend·Δp²`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Probe<R> {
    pub p: R,
    pub drive: R,
    pub slope: R,
    pub bend: R,
}

impl<R: Real> Probe<R> {
    /// Where the parabola reaches `target`.
    #[inline(always)]
    pub fn aim(&self, target: R) -> R {
        if self.slope < lit!(0.0) && self.p > lit!(1.0 / 64.0) {
            // Past the peak, as after a jump in the gain.
            return self.p - self.p.shrink(2);
        }
        let (gap, half) = (target - self.drive, self.slope.half());
        self.p + gap / (half + (half * half + self.bend * gap).sqrt()).at_least(lit!(1.0 / 512.0))
    }
}
