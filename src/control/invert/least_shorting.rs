//! The least δ + s near the border of buck and boost.
//!
//! With a small δ*, s grows as the root of the gain just inside boost, and the drive has a sharp
//! dip. The secondary's edges then pass the crossing and its dead time within millivolts, and the
//! current jumps by a quarter. Keeping the secondary shorted a little on the buck side cuts that
//! corner off. σ and δ stay where they are.

use crate::inversion::references::{Angle, Phasor};
use crate::num::{Real, lit};

/// In radians. It is the default δ* at 100 ns and 165 kHz, which is well behaved.
const AT_BORDER: f64 = 0.15;
/// It begins this far below the border's gain, so that ripple moves it slowly.
const ONSET: f64 = 0.1;
/// In radians for a unit of gain. It is complete before the σ loop's trim can end buck.
const SLOPE: f64 = 2.0;

/// For a gain that is this far past the border.
#[inline(always)]
pub fn at<R: Real>(past_border: R, delta: &Angle<R>) -> Angle<R> {
    let radians = ((past_border + lit!(ONSET)) * lit!(SLOPE)).at_most(lit!(AT_BORDER));
    if radians <= delta.radians {
        return *delta;
    }
    let versine = radians.part(radians).half();
    let phasor = Phasor {
        cos: lit!(1.0) - versine,
        sin: radians - radians.part(versine).part(lit!(1.0 / 3.0)),
    };
    Angle { radians, phasor }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_rises_from_delta_towards_the_border() {
        for (past_border, delta, radians) in [
            (-0.25, 0.004, 0.004),
            (-0.06, 0.004, 0.08),
            (0.0, 0.004, 0.15),
            (0.5, 0.2, 0.2),
        ] {
            let angle = at(past_border, &Angle::new(delta));
            let errors = [
                angle.radians - radians,
                angle.phasor.cos - libm::cos(radians),
                angle.phasor.sin - libm::sin(radians),
            ];
            assert!(
                errors.iter().all(|error: &f64| error.abs() < 3e-5),
                "{past_border}: {errors:?}"
            );
        }
    }
}
