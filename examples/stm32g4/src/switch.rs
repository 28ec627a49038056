//! The run switch.

/// A level counts once it has been steady for this many of the supervisor's rounds: 0.5 ms.
const STEADY_ROUNDS: u8 = 5;

/// What the operator did.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flip {
    On,
    Off,
}

/// Debounces the switch. It starts as on, so a switch that is on at reset starts nothing.
pub struct Switch {
    is_on: bool,
    steady: u8,
}

impl Switch {
    pub const fn new() -> Self {
        Self {
            is_on: true,
            steady: 0,
        }
    }

    /// Takes the pin's level, once a round.
    #[inline(always)]
    pub fn update(&mut self, level: bool) -> Option<Flip> {
        self.steady = if level == self.is_on {
            0
        } else {
            self.steady + 1
        };
        if self.steady < STEADY_ROUNDS {
            return None;
        }
        (self.is_on, self.steady) = (level, 0);
        Some(if level { Flip::On } else { Flip::Off })
    }
}
