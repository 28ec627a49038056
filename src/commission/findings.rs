//! What commissioning found, and the config that follows from it.

use core::fmt;

use crate::config::Config;
use crate::range::ConfigError;

/// The highest tank Q that a measured resistance is taken for. A smaller one may be noise, and the
/// loops' gains, which follow it, would be too slow to use.
const HIGHEST_Q: f64 = 500.0;

/// A measured value, in SI units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Estimate {
    value: f64,
    uncertainty: f64,
}

impl Estimate {
    pub(super) const fn new(value: f64, uncertainty: f64) -> Self {
        Self { value, uncertainty }
    }

    /// The likeliest value.
    pub const fn value(&self) -> f64 {
        self.value
    }

    /// One standard deviation. It leaves out the gain errors of the sensors and of the timer's clock.
    pub const fn uncertainty(&self) -> f64 {
        self.uncertainty
    }
}

/// The converter as it measured itself. It displays as the calls to paste at the end of a
/// [`ConfigBuilder`](crate::ConfigBuilder), which do what [`apply`](Self::apply) does.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Findings {
    pub(super) resonant_frequency: Estimate,
    pub(super) impedance: Estimate,
    pub(super) inductance: Estimate,
    pub(super) capacitance: Estimate,
    pub(super) resistance: Estimate,
    pub(super) skew: Estimate,
    pub(super) crossing_delay: Estimate,
    pub(super) crossing_threshold: Estimate,
    pub(super) current_zero: Estimate,
    pub(super) gain_ratio: Estimate,
    /// The config's, in seconds.
    pub(super) primary_gate_delay: f64,
}

impl Findings {
    /// f₀, in hertz.
    pub const fn resonant_frequency(&self) -> Estimate {
        self.resonant_frequency
    }

    /// Z₀ = √(L/C), in ohms.
    pub const fn impedance(&self) -> Estimate {
        self.impedance
    }

    /// L, in henries.
    pub const fn inductance(&self) -> Estimate {
        self.inductance
    }

    /// C, in farads.
    pub const fn capacitance(&self) -> Estimate {
        self.capacitance
    }

    /// The tank's series resistance, in ohms.
    pub const fn resistance(&self) -> Estimate {
        self.resistance
    }

    /// How much the secondary lags the primary in all, in seconds. It is negative if it leads.
    pub const fn skew(&self) -> Estimate {
        self.skew
    }

    /// How late a crossing is captured, in seconds, beyond the config's `primary_gate_delay`. Only
    /// the sum of the two can be measured, and only that matters.
    pub const fn crossing_delay(&self) -> Estimate {
        self.crossing_delay
    }

    /// The tank current at which the crossing's comparator rises, in amperes: its offset plus half
    /// its hysteresis. It is the config's, unless the measurements show that to be wrong.
    pub const fn crossing_threshold(&self) -> Estimate {
        self.crossing_threshold
    }

    /// What the current sensor reads when none flows, in amperes. The firmware should subtract it.
    pub const fn current_zero(&self) -> Estimate {
        self.current_zero
    }

    /// The true voltage gain over the one that the turns ratio and the two voltages give. Into a
    /// short it cannot be measured, and is as uncertain as it is large.
    pub const fn gain_ratio(&self) -> Estimate {
        self.gain_ratio
    }

    /// `config` with the measured tank, delays and threshold. Its defaults are worked out again.
    ///
    /// # Errors
    ///
    /// Names a parameter that no longer suits the tank, such as a `min_frequency` that was given.
    pub fn apply(&self, config: &Config) -> Result<Config, ConfigError> {
        let [l, c, r, primary, secondary, crossing, threshold] = self.settings();
        config
            .to_builder()
            .inductance(l)
            .capacitance(c)
            .resistance(r)
            .primary_gate_delay(primary)
            .secondary_gate_delay(secondary)
            .crossing_delay(crossing)
            .crossing_threshold(threshold)
            .build()
    }

    /// L, C, R, both gate delays and the crossing's, within what a config allows, and the threshold.
    fn settings(&self) -> [f64; 7] {
        let crossing = self.crossing_delay.value;
        let primary = (self.primary_gate_delay + crossing.min(0.0)).max(0.0);
        [
            self.inductance.value,
            self.capacitance.value,
            self.resistance.value.max(self.impedance.value / HIGHEST_Q),
            primary,
            primary + self.skew.value,
            crossing.max(0.0),
            self.crossing_threshold.value,
        ]
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let calls = [
            ("inductance", Some(self.inductance)),
            ("capacitance", Some(self.capacitance)),
            ("resistance", Some(self.resistance)),
            ("primary_gate_delay", None),
            ("secondary_gate_delay", Some(self.skew)),
            ("crossing_delay", Some(self.crossing_delay)),
            ("crossing_threshold", Some(self.crossing_threshold)),
        ];
        for ((name, estimate), value) in calls.into_iter().zip(self.settings()) {
            write!(f, ".{name}({value:.4e})")?;
            match estimate {
                Some(estimate) => writeln!(f, " // ± {:.1e}", estimate.uncertainty)?,
                None => writeln!(f)?,
            }
        }
        let Estimate { value, uncertainty } = self.current_zero;
        write!(
            f,
            "// Subtract {value:.4} A from the current, ± {uncertainty:.1e}"
        )
    }
}
