//! Charges an open output from 0 V, which a current sensor at the terminals does not see.

use crate::commissioning::Bench;
use crate::plant::Converter;
use crate::scenario::{Expect, Scenario};

/// Beyond the time that the demanded current needs: for the soft start, the approach to the limit, and the hold.
const SPARE_TIME: f64 = 35e-3;
/// From the run switch to the gates.
const STOP_TIME: f64 = 5e-3;

impl Bench {
    /// Precharges at a light, a middling and the rated current, with a capacitor 15 % below and one
    /// 18 % above what both firmwares are told. They have `boot` seconds to start up.
    pub fn precharges(boot: f64) -> [(&'static str, Self); 2] {
        [("precharge", 0.85), ("large-precharge", 1.18)].map(|(name, share)| {
            let mut converter = Converter::default();
            converter.output_capacitance *= share;
            let charge = converter.output_capacitance * Scenario::VOLTAGE_LIMIT;
            let mut scenario = Scenario::from_reset(boot).with_rests();
            scenario.last_mut().emf = 0.0;
            for (name, amperes) in [("at 2 A", 2.0), ("at 5 A", 5.0), ("at 25 A", 25.0)] {
                scenario = scenario
                    .hold(name, 0.0, amperes, Expect::Precharge)
                    .lasting(charge / amperes + SPARE_TIME);
                scenario.last_mut().is_open = true;
                // The battery, at 0 V, empties the capacitor.
                scenario = scenario
                    .stop("switch off", STOP_TIME)
                    .lasting(STOP_TIME + 1e-3)
                    .stay_off("discharge", 1e-3);
                scenario.last_mut().is_open = false;
            }
            (
                name,
                Self {
                    converter,
                    scenario,
                },
            )
        })
    }
}
