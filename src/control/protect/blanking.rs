//! How long a measurement may be beyond its threshold.

use crate::config::Config;
use crate::control::signals::{Quantity, Violation, Violations};
use crate::control::status::Fault;
use crate::control::zero::zero;

/// The steps that a round of the slots forgives: one in five.
const FORGIVEN: u32 = 2;

/// Each quantity, with its faults for too low and too high.
const FAULTS: [(Quantity, Fault, Fault); 4] = [
    (
        Quantity::TankPeak,
        Fault::TankOverCurrent,
        Fault::TankOverCurrent,
    ),
    (
        Quantity::OutputCurrent,
        Fault::ReverseOverCurrent,
        Fault::OutputOverCurrent,
    ),
    (
        Quantity::OutputVoltage,
        Fault::OutputUnderVoltage,
        Fault::OutputOverVoltage,
    ),
    (
        Quantity::InputVoltage,
        Fault::InputUnderVoltage,
        Fault::InputOverVoltage,
    ),
];

/// The steps that are tolerated, in the order of [`FAULTS`].
#[derive(Clone, Copy, Debug)]
pub struct Coefficients([u32; 4]);

impl Coefficients {
    /// A start has no blanking time.
    pub const AT_START: Self = Self([0; 4]);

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
pub struct Blanking([u32; 4]);

zero!(Blanking { 0 });

impl Blanking {
    #[cold]
    #[inline(never)]
    pub fn count(&mut self, k: &Coefficients, violations: Violations) -> Result<(), Fault> {
        for ((outside, tolerated), (quantity, low, high)) in self.0.iter_mut().zip(k.0).zip(FAULTS)
        {
            let fault = match violations.of(quantity) {
                None => continue,
                Some(Violation::NotFinite) => return Err(Fault::InvalidMeasurement),
                Some(Violation::Low) => low,
                Some(Violation::High) => high,
            };
            if *outside >= tolerated {
                return Err(fault);
            }
            *outside = outside.wrapping_add(1);
        }
        Ok(())
    }

    /// Takes a round's worth off each count.
    #[inline(always)]
    pub fn forgive(&mut self) {
        self.0 = self.0.map(|outside| outside.saturating_sub(FORGIVEN));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const K: Coefficients = Coefficients([0, 1, 2, 2]);

    fn violation(quantity: Quantity, violation: Violation) -> Violations {
        Violations::default().with(quantity, violation)
    }

    #[test]
    fn steps_outside_add_up_until_they_are_forgiven() {
        let (mut blanking, sag) = (
            Blanking::default(),
            violation(Quantity::InputVoltage, Violation::Low),
        );
        assert_eq!([(); 2].map(|()| blanking.count(&K, sag)), [Ok(()); 2]);
        blanking.forgive();
        assert_eq!(
            [(); 3].map(|()| blanking.count(&K, sag)),
            [Ok(()), Ok(()), Err(Fault::InputUnderVoltage)]
        );
    }

    #[test]
    fn what_is_not_finite_has_no_blanking_and_the_tank_comes_first() {
        let invalid = violation(Quantity::OutputVoltage, Violation::NotFinite);
        assert_eq!(
            Blanking::default().count(&K, invalid),
            Err(Fault::InvalidMeasurement)
        );
        let both = invalid.with(Quantity::TankPeak, Violation::High);
        assert_eq!(
            Blanking::default().count(&K, both),
            Err(Fault::TankOverCurrent)
        );
    }
}
