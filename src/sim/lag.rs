//! A sensor's filter: two real poles in a row.

/// The outputs of both poles. The second is the sensor's.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lagged {
    first: f64,
    pub output: f64,
}

impl Lagged {
    pub const fn settled(value: f64) -> Self {
        Self {
            first: value,
            output: value,
        }
    }

    /// After a constant `input` for the time of `decay`.
    #[inline]
    pub fn after(self, input: f64, decay: &Decay) -> Self {
        let (first, second) = (self.first - input, self.output - input);
        Self {
            first: input + first * decay.first,
            output: input + first * decay.passed_on + second * decay.second,
        }
    }
}

/// What is left of each pole's error after some time, and how much of the first's the second has.
#[derive(Clone, Copy, Debug)]
pub(super) struct Decay {
    first: f64,
    second: f64,
    passed_on: f64,
}

impl Decay {
    #[inline]
    pub fn new([one, other]: [f64; 2], time: f64) -> Self {
        if time <= 0.0 {
            return Self {
                first: 1.0,
                second: 1.0,
                passed_on: 0.0,
            };
        }
        // Their order does not show at the output, and with the slow one first nothing overflows.
        let (slow, fast) = (one.max(other), one.min(other));
        let first = libm::exp(-time / slow);
        let (second, passed_on) = if fast == 0.0 || first == 0.0 {
            (0.0, first)
        } else if fast == slow {
            (first, first * time / slow)
        } else {
            let spread = (slow - fast) / slow;
            let gap = libm::expm1(-time * spread / fast);
            (first * (1.0 + gap), -first * gap / spread)
        };
        Self {
            first,
            second,
            passed_on,
        }
    }
}
