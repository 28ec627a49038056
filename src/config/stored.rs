//! The serialised form of a config.
//!
//! A released version never changes, because formats such as postcard have no field names. A new
//! parameter goes into a new version, and the old ones convert to the builder as they always did.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Config, ConfigBuilder, CrossingLoss, CurrentSensor, LightLoad, Modulation};
use crate::range::ConfigError;

/// The version that is written: the last of [`Stored`].
pub(super) const VERSION: u32 = 3;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Config", rename_all = "snake_case")]
pub(super) enum Stored {
    V1(#[serde(with = "V1")] ConfigBuilder),
    V2(#[serde(with = "V2")] ConfigBuilder),
    V3(#[serde(with = "V3")] ConfigBuilder),
}

impl Stored {
    pub(super) fn build(self) -> Result<Config, ConfigError> {
        let (Self::V1(builder) | Self::V2(builder) | Self::V3(builder)) = self;
        builder.build()
    }
}

/// Each version has the fields of the one before, and then its own. It leaves later ones unset.
macro_rules! versions {
    ([$($old:tt)*]) => {};
    ([$($old:ident: $old_kind:ty,)*] $version:ident { $($new:ident: $new_kind:ty,)* }
        $($next:ident { $($later:ident: $later_kind:ty,)* })*) => {
        #[derive(Serialize, Deserialize)]
        #[serde(remote = "ConfigBuilder", deny_unknown_fields)]
        struct $version {
            $($old: Option<$old_kind>,)*
            $($new: Option<$new_kind>,)*
            $($(#[serde(skip)] $later: Option<$later_kind>,)*)*
        }

        versions! {
            [$($old: $old_kind,)* $($new: $new_kind,)*] $($next { $($later: $later_kind,)* })*
        }
    };
}

versions! {
    []
    V1 {
        inductance: f64,
        capacitance: f64,
        turns_ratio: f64,
        input_voltage: f64,
        max_output_voltage: f64,
        rated_current: f64,
        max_frequency: f64,
        dead_time: f64,
        step_rate: f64,
        min_frequency: f64,
        resistance: f64,
        output_capacitance: f64,
        sigma: f64,
        delta: f64,
        modulation: Modulation,
        secondary_dead_time: f64,
        min_pulse: f64,
        primary_gate_delay: f64,
        secondary_gate_delay: f64,
        crossing_delay: f64,
        secondary_edge_delay: f64,
        current_gain: f64,
        sigma_gain: f64,
        beta_gain: f64,
        voltage_gain: f64,
        voltage_integral_time: f64,
        voltage_filter: f64,
        error_filter: f64,
        current_slew: f64,
        soft_start_time: f64,
        low_power_hysteresis: f64,
        output_over_current: f64,
        tank_over_current: f64,
        output_over_voltage: f64,
        output_under_voltage: f64,
        input_over_voltage: f64,
        input_under_voltage: f64,
        current_blanking: f64,
        tank_blanking: f64,
        voltage_blanking: f64,
        resonance_blanking: f64,
        crossing_timeout: f64,
        crossing_loss: CrossingLoss,
        current_mismatch: f64,
    }
    V2 {
        light_load: LightLoad,
        max_burst_rate: f64,
        input_capacitance: f64,
        supply_bandwidth: f64,
        droop: f64,
    }
    V3 {
        current_sensor: CurrentSensor,
        sensor_delay: f64,
        crossing_threshold: f64,
        voltage_mismatch: f64,
    }
}

impl Serialize for Config {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored::V3(self.to_builder()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Config {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Stored::deserialize(deserializer)?
            .build()
            .map_err(de::Error::custom)
    }
}
