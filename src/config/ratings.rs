//! The converter's voltages, current and frequencies.

use super::ConfigBuilder;
use super::field::take;
use crate::model::Tank;
use crate::num::Parameter;
use crate::range::{ConfigError, Range};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ratings {
    pub input_voltage: Parameter,
    pub max_output_voltage: Parameter,
    pub rated_current: Parameter,
    pub min_frequency: Parameter,
    pub max_frequency: Parameter,
    pub step_rate: Parameter,
}

impl Ratings {
    pub(super) const fn new(given: &ConfigBuilder, tank: &Tank) -> Result<Self, ConfigError> {
        let f0 = tank.resonant_frequency();
        let input_voltage = take!(given.input_voltage, "V", Range::POSITIVE.at_most(1e6));
        let unity = input_voltage.value / tank.turns_ratio();
        let gains = Range::at_least(unity / 20.0)
            .at_most(unity * 4.0)
            .because("a gain of 0.05 to 4");
        let max_output_voltage = take!(given.max_output_voltage, "V", gains);
        let rated_current = take!(given.rated_current, "A", Range::POSITIVE.at_most(1e6));
        let band = Range::at_least(1.1 * f0)
            .at_most(8.0 * f0)
            .because("1.1 to 8 times resonance");
        let max_frequency = take!(given.max_frequency, "Hz", band);
        let top = max_frequency.value;
        let below_top = Range::above(f0)
            .at_most(0.99 * top)
            .because("above resonance, below max_frequency");
        let min_frequency = take!(given.min_frequency or 1.01 * f0, "Hz", below_top);
        let rates = Range::at_least(f0 / 1000.0)
            .at_most(top.min(2.0 * min_frequency.value))
            .because("at most max_frequency, and twice min_frequency");
        Ok(Self {
            input_voltage,
            max_output_voltage,
            rated_current,
            min_frequency,
            max_frequency,
            step_rate: take!(given.step_rate, "Hz", rates),
        })
    }
}
