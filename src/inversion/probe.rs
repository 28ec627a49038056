//! What a model tells the low-power search about one point.

use crate::num::{Real, lit};

/// Fixed point holds this over the least divisor. A larger gap aims far beyond the locus anyway.
const MAX_GAP: i32 = 32 << 16;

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
        let (gap, half) = (
            (target - self.drive).guarded::<MAX_GAP>(),
            self.slope.half(),
        );
        self.p + gap / (half + (half * half + self.bend * gap).sqrt()).at_least(lit!(1.0 / 512.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{I16F16, Number};

    fn aims_below_zero<N: Number>(target: f64) -> bool {
        Probe::default().aim(N::from_f64(target).into_real()) < crate::num::of(0.0)
    }

    #[test]
    fn a_target_far_below_zero_does_not_overflow() {
        assert!(aims_below_zero::<I16F16>(-1000.0) && aims_below_zero::<f32>(-1000.0));
    }
}
