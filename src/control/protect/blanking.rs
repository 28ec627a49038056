//! How long a measurement may be beyond its threshold.

use crate::config::Config;
use crate::control::status::Fault;
use crate::control::zero::zero;

/// The steps that a round of the slots forgives: one in five.
const FORGIVEN: u32 = 2;

/// A measurement that has thresholds.
#[derive(Clone, Copy, Debug)]
pub enum Quantity {
    TankPeak,
    OutputCurrent,
    OutputVoltage,
    InputVoltage,
}

impl Quantity {
    /// For too low and too high.
    #[inline(always)]
    pub const fn faults(self) -> (Fault, Fault) {
        match self {
            Self::TankPeak => (Fault::TankOverCurrent, Fault::TankOverCurrent),
            Self::OutputCurrent => (Fault::ReverseOverCurrent, Fault::OutputOverCurrent),
            Self::OutputVoltage => (Fault::OutputUnderVoltage, Fault::OutputOverVoltage),
            Self::InputVoltage => (Fault::InputUnderVoltage, Fault::InputOverVoltage),
        }
    }
}

/// The steps that are tolerated, for each [`Quantity`].
#[derive(Clone, Copy, Debug)]
pub struct Coefficients([u32; 4]);

impl Coefficients {
    pub const fn new(config: &Config) -> Self {
        let thresholds = &config.thresholds;
        let voltage = config.whole_steps(thresholds.voltage_blanking);
        Self([
            config.whole_steps(thresholds.tank_blanking),
            config.whole_steps(thresholds.current_blanking),
            voltage,
            voltage,
        ])
    }
}

/// The steps outside that are not yet forgiven. So a violation that comes and goes trips too.
#[derive(Debug, Default)]
pub struct Blanking {
    outside: [u32; 4],
    /// The steps forgiven so far, which wrap, and as each count last took them off.
    forgiven: u32,
    taken_off: [u32; 4],
}

zero!(Blanking {
    outside,
    forgiven,
    taken_off
});

impl Blanking {
    /// Counts a step outside. Returns whether that is tolerated.
    #[inline(always)]
    pub fn count(&mut self, k: &Coefficients, quantity: Quantity) -> bool {
        let index = quantity as usize;
        let before = core::mem::replace(&mut self.taken_off[index], self.forgiven);
        let outside = self.outside[index].saturating_sub(self.forgiven.wrapping_sub(before));
        self.outside[index] = outside.wrapping_add(1);
        outside < k.0[index]
    }

    /// Takes a round's worth off each count.
    #[inline(always)]
    pub fn forgive(&mut self) {
        self.forgiven = self.forgiven.wrapping_add(FORGIVEN);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const K: Coefficients = Coefficients([0, 1, 2, 2]);

    #[test]
    fn steps_outside_add_up_until_they_are_forgiven() {
        let mut blanking = Blanking::default();
        (0..100).for_each(|_| blanking.forgive());
        assert_eq!(
            [(); 2].map(|()| blanking.count(&K, Quantity::InputVoltage)),
            [true; 2]
        );
        blanking.forgive();
        assert!(blanking.count(&K, Quantity::OutputCurrent));
        assert_eq!(
            [(); 3].map(|()| blanking.count(&K, Quantity::InputVoltage)),
            [true, true, false]
        );
    }
}
