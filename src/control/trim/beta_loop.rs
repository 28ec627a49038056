//! The β loop, which puts the secondary's real edge where it is due.

use crate::config::Config;
use crate::control::slot::ROUND_STEPS;
use crate::hal::TURN_SHIFT;
use crate::num::const_math::ceil;

/// From a phase to a turn's change of the trim.
#[derive(Clone, Copy, Debug)]
pub struct Coefficients(i32);

impl Coefficients {
    pub const fn new(config: &Config) -> Self {
        // A turn takes all of the error at most.
        let share = (config.gains.beta_gain.value * ROUND_STEPS / config.step_rate()).min(1.0);
        Self(ceil(share * (1 << TURN_SHIFT) as f64) as i32)
    }
}

/// The trim after an edge that was `late` by a phase. For its slot.
#[inline(always)]
pub fn corrected(k: &Coefficients, trim: i32, late: i32, crossing_late: i32, reverse: bool) -> i32 {
    // In forward power leg C cannot swing before the current has turned. If it is late for that
    // reason, an earlier command would only make it switch hard.
    let late = if late > 0 && !reverse {
        late.wrapping_sub(crossing_late.max(0)).max(0)
    } else {
        late
    };
    trim.wrapping_sub(late.wrapping_mul(k.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::testing::CONFIG;

    const K: Coefficients = Coefficients::new(&CONFIG);

    /// The default gain, a tenth of the step rate, takes all of the error in a turn.
    #[test]
    fn it_takes_an_offset_away() {
        let trim = (0..2).fold(0, |trim, _| {
            corrected(&K, trim, 800 + (trim >> TURN_SHIFT), 0, false)
        });
        assert_eq!(trim >> TURN_SHIFT, -800);
    }

    #[test]
    fn it_does_not_chase_an_edge_that_waits_for_the_crossing() {
        let change = |late, reverse| corrected(&K, 0, late, 300, reverse) >> TURN_SHIFT;
        assert_eq!(
            [
                change(200, false),
                change(500, false),
                change(-200, false),
                change(200, true)
            ],
            [0, -200, 200, -200]
        );
    }
}
