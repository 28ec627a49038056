//! A plant with the flaws of an ordinary board.

use super::sensor::Adc;
use super::{Channel, Plant};
use crate::config::Config;
use crate::hal::TimerSpec;

// The board is defined on the reference converter, and these are its values per unit.
const SWITCH_OVER_TANK_CAPACITANCE: f64 = 100e-12 / 47e-9;
const REFERENCE_TURNS_RATIO: f64 = 1.875;
const MAGNETISING_OVER_TANK_INDUCTANCE: f64 = 2e-3 / 80e-6;
const TICKS_A_RESONANT_PERIOD: f64 = 2.7e9 / 82_077.9;
/// The steps in which rated current charges the output capacitor to the highest voltage.
const STEPS_TO_CHARGE: f64 = 80.0;
/// The drop at rated current, as a share of the highest voltage.
const BATTERY_DROP: f64 = 0.01;
const ADC_BITS: u32 = 12;
// Each ADC's full scale over the threshold that it must be able to pass.
const INPUT_HEADROOM: f64 = 840.0 / 720.0;
const OUTPUT_HEADROOM: f64 = 520.0 / 440.0;
const CURRENT_HEADROOM: f64 = 40.0 / 35.0;

impl Plant {
    /// The config's converter on a plain board. Every value scales with the config; on the
    /// reference converter they are:
    ///
    /// | part | value |
    /// |---|---|
    /// | switches | 100 pF each, with the config's dead times |
    /// | transformer | 2 mH of magnetising inductance |
    /// | output | 100 µF unless the config has a capacitance, and 0.16 Ω to the load |
    /// | sensors | 12 bits over 840 V, 520 V and ± 40 A, a count of noise, a step of lag |
    /// | captures | the crossing alone; neither the secondary's edge nor the tank's peak |
    /// | timer | 2.7 GHz; a frame is ready half a step after its sample |
    pub fn plain_board(config: &Config) -> Self {
        let tank = config.tank();
        let step = 1.0 / config.step_rate();
        let full_load = config.max_output_voltage() / config.rated_current();
        let switch = SWITCH_OVER_TANK_CAPACITANCE * tank.capacitance();
        let turns = tank.turns_ratio() / REFERENCE_TURNS_RATIO;
        let tick_hz = TICKS_A_RESONANT_PERIOD * tank.resonant_frequency();
        let amperes = CURRENT_HEADROOM * config.output_over_current();
        let ranges = [
            (
                Channel::InputVoltage,
                0.0,
                INPUT_HEADROOM * config.input_over_voltage(),
            ),
            (
                Channel::OutputVoltage,
                0.0,
                OUTPUT_HEADROOM * config.output_over_voltage(),
            ),
            (Channel::OutputCurrent, -amperes, amperes),
        ];
        let plant = Self::new(config)
            .with_switch_capacitance(switch, switch * turns * turns)
            .with_magnetising_inductance(MAGNETISING_OVER_TANK_INDUCTANCE * tank.inductance())
            .with_output_capacitance(Self::output_capacitance(config, STEPS_TO_CHARGE))
            .with_cable_resistance(BATTERY_DROP * full_load)
            .without_secondary_edge()
            .without_tank_peak()
            .with_timer(TimerSpec::new(tick_hz as u64))
            .with_frame_delay(step / 2.0);
        ranges
            .into_iter()
            .fold(plant, |plant, (channel, low, high)| {
                let bits = ADC_BITS;
                plant
                    .with_adc(channel, bits, low, high)
                    .with_noise(channel, Adc { bits, low, high }.count())
            })
    }
}
