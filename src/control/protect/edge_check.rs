//! The check that the secondary's edge follows the trim of β.

use crate::config::Config;
use crate::control::status::Fault;
use crate::control::zero::zero;
use crate::hal::TURN;
use crate::input_error::require;

/// The turns that a sound board may need, beside its dead time.
const MAX_TRIM: f64 = 1.0 / 16.0;
/// Under the eighth of a turn in which an edge is plausible, so that a wrong trim cannot hide it.
const MAX_TRIM_WITH_DEAD_TIME: f64 = 0.12;
/// The diodes can hold the edge still for a dead time, and the capture for two ticks. This many
/// turns more is a frozen reading.
const UNANSWERED_MARGIN: f64 = 0.01;

/// 2³² to the turn.
#[derive(Clone, Copy, Debug)]
pub struct Coefficients {
    max_trim: u32,
    max_unanswered: u32,
}

impl Coefficients {
    pub const fn new(config: &Config, tick_hz: f64) -> Self {
        let dead_time = config.secondary_dead_time() * config.max_frequency();
        let tick = config.max_frequency() / tick_hz;
        Self {
            max_trim: ((MAX_TRIM + dead_time).min(MAX_TRIM_WITH_DEAD_TIME) * TURN) as u32,
            max_unanswered: ((UNANSWERED_MARGIN + dead_time + 2.0 * tick) * TURN) as u32,
        }
    }
}

/// The last reading, and the trim when that last changed.
#[derive(Debug, Default)]
pub struct EdgeCheck {
    ticks: i32,
    answered_trim: i32,
}

zero!(EdgeCheck {
    ticks,
    answered_trim
});

impl EdgeCheck {
    #[inline(always)]
    pub fn check(&mut self, k: &Coefficients, ticks: i32, trim: i32) -> Result<(), Fault> {
        if ticks != self.ticks {
            (self.ticks, self.answered_trim) = (ticks, trim);
        }
        let follows = trim.abs_diff(self.answered_trim) <= k.max_unanswered;
        require(
            follows && trim.unsigned_abs() <= k.max_trim,
            Fault::SecondaryEdge,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_trim_may_go_further_while_the_edge_moves() {
        let k = Coefficients {
            max_trim: 100,
            max_unanswered: 10,
        };
        let first_refused = |ticks: fn(i32) -> i32| {
            let mut check = EdgeCheck::default();
            (0..).find(|&trim| check.check(&k, ticks(trim), -trim).is_err())
        };
        assert_eq!(first_refused(|_| 5), Some(11));
        assert_eq!(first_refused(|trim| trim / 8), Some(101));
    }
}
