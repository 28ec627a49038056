//! The values that a config is built from, each with where it came from, which an error names.

use anyhow::anyhow;
use dbsrc::{Config, ConfigBuilder, ConfigError};

use super::parameters::{self, Kind};

#[derive(Clone, Copy, PartialEq)]
pub enum Value {
    Number(f64),
    Choice(&'static str),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// A line of the file.
    Line(usize),
    Flag(&'static str),
    /// The example worked it out.
    Derived,
}

#[derive(Clone)]
struct Setting {
    key: &'static str,
    value: Value,
    origin: Origin,
}

#[derive(Clone, Default)]
pub struct Settings {
    settings: Vec<Setting>,
    /// The name of the file, and the line of its version.
    file: Option<(String, usize)>,
}

impl Settings {
    /// None yet, of a file whose values begin at `line`.
    pub fn of_file(name: String, line: usize) -> Self {
        Self {
            settings: Vec::new(),
            file: Some((name, line)),
        }
    }

    pub fn has_file(&self) -> bool {
        self.file.is_some()
    }

    fn find(&self, key: &str) -> Option<&Setting> {
        self.settings.iter().find(|setting| setting.key == key)
    }

    pub fn value(&self, key: &str) -> Option<Value> {
        Some(self.find(key)?.value)
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        match self.value(key)? {
            Value::Number(number) => Some(number),
            Value::Choice(_) => None,
        }
    }

    pub fn origin(&self, key: &str) -> Option<Origin> {
        Some(self.find(key)?.origin)
    }

    pub fn set(&mut self, key: &'static str, value: Value, origin: Origin) {
        self.retain(&|other| other != key);
        self.settings.push(Setting { key, value, origin });
    }

    pub fn derive(&mut self, key: &'static str, number: f64) {
        self.set(key, Value::Number(number), Origin::Derived);
    }

    /// Derives a value unless it is given.
    pub fn fall_back(&mut self, key: &'static str, number: f64) {
        if self.find(key).is_none() {
            self.derive(key, number);
        }
    }

    pub fn retain(&mut self, keeps: &dyn Fn(&str) -> bool) {
        self.settings.retain(|setting| keeps(setting.key));
    }

    pub fn build(&self) -> Result<Config, ConfigError> {
        let settings = self.settings.iter();
        settings.fold(Config::builder(), apply).build()
    }

    /// The flag or the line that sets a parameter, or else what its default follows from.
    pub fn place(&self, key: &str) -> String {
        let (name, line) = match (self.origin(key), &self.file) {
            (Some(Origin::Flag(flag)), _) => return flag.to_owned(),
            (_, None) => return flag_behind(key).to_owned(),
            (Some(Origin::Line(line)), Some((name, _))) => (name, line),
            (_, Some((name, line))) => (name, *line),
        };
        // A flag may have moved the range that the file's value is outside of.
        let flags = self.settings.iter().map(|setting| match setting.origin {
            Origin::Flag(flag) => format!(" {flag}"),
            _ => String::new(),
        });
        let flags: String = flags.collect();
        let with = if flags.is_empty() { "" } else { ", with" };
        format!("{name}: line {line}{with}{flags}")
    }

    /// Puts the place of a rejected parameter before the library's message.
    pub fn blame(&self, error: ConfigError) -> anyhow::Error {
        match parameters::find(error.parameter()) {
            Some(parameter) => anyhow!("{}: {error}", self.place(parameter.key)),
            None => blame(error),
        }
    }
}

fn apply(builder: ConfigBuilder, &Setting { key, value, .. }: &Setting) -> ConfigBuilder {
    let applied = parameters::find(key).and_then(|parameter| match (&parameter.kind, value) {
        (Kind::Number { set, .. }, Value::Number(number)) => Some(set(builder, number)),
        (Kind::Choice(choices), Value::Choice(name)) => {
            let (_, set) = choices.iter().find(|choice| choice.0 == name)?;
            Some(set(builder))
        }
        _ => None,
    });
    applied.expect("only a parameter's own kind of value is set")
}

/// The same for what only flags set, such as the plant's flaws.
pub fn blame(error: ConfigError) -> anyhow::Error {
    anyhow!("{}: {error}", flag_behind(error.parameter()))
}

fn flag_behind(parameter: &str) -> &'static str {
    match parameter {
        "input_voltage" | "input_over_voltage" | "input_under_voltage" => "--vin",
        "inductance" => "--l",
        "capacitance" => "--c",
        "turns_ratio" => "--n",
        "resistance" => "--r",
        "max_frequency" => "--f-max",
        "min_frequency" => "--f-min",
        "rated_current" | "output_over_current" | "current_mismatch" => "--i-max",
        "max_output_voltage" | "output_over_voltage" | "output_under_voltage" => "--v-max",
        "sigma" => "--sigma",
        "delta" => "--delta",
        "dead_time" | "secondary_dead_time" => "--dead-time",
        "primary_capacitance" => "--c-oss",
        "secondary_capacitance" => "--c-oss-secondary",
        "beta_offset" => "--beta-offset",
        "skew" => "--skew",
        "crossing_delay" => "--crossing-delay",
        "input ripple" => "--ripple",
        "input_capacitance" => "--c-bus",
        "output_capacitance" => "--c-out",
        "current_sensor" => "--current-sensor",
        "sensor_delay" => "--sensor-delay",
        "droop" => "--droop",
        "modulation" => "--modulation",
        "light_load" => "--light-load",
        "max_burst_rate" => "--max-burst-rate",
        "step_rate"
        | "current_gain"
        | "sigma_gain"
        | "beta_gain"
        | "current_slew"
        | "soft_start_time"
        | "voltage_integral_time"
        | "voltage_filter"
        | "error_filter"
        | "crossing_timeout" => "--step-rate",
        _ => "--vin, --l, --c or --n",
    }
}
