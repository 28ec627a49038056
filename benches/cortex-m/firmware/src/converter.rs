//! The reference converter, and the chips and options that it is measured with.

use dbsrc::hal::TimerSpec;
use dbsrc::recorder::words_for;
use dbsrc::response::Loop;
use dbsrc::{Config, ConfigBuilder, ConfigError, CurrentSensor, LightLoad, Modulation};

/// L, in henries.
pub const INDUCTANCE: f64 = 80e-6;
/// C, in farads.
pub const CAPACITANCE: f64 = 47e-9;
/// n.
pub const TURNS_RATIO: f64 = 1.875;
/// The highest frequency, in hertz.
pub const F_MAX: f64 = 165e3;
/// σ*, in radians.
pub const SIGMA: f64 = 0.1;
/// δ*, in radians.
pub const DELTA: f64 = 0.0;
/// The input voltage.
pub const V_IN: f64 = 600.0;
/// The lowest output voltage of the envelope.
pub const V_OUT_MIN: f64 = 240.0;
/// The highest.
pub const V_OUT_MAX: f64 = 400.0;
/// The rated current, in amperes.
pub const I_MAX: f64 = 25.0;

/// The timer and the step rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chip {
    /// A 2.72 GHz high-resolution timer, and 50,000 steps a second.
    Stm32G474,
    /// A 125 MHz timer, and 20,000 steps a second.
    Rp2040,
}

impl Chip {
    /// The chips, in the order of `chip as usize`.
    pub const ALL: [Self; 2] = [Self::Stm32G474, Self::Rp2040];

    /// The one that goes with the core that this is built for.
    pub const OWN: Self = if cfg!(armv6m) {
        Self::Rp2040
    } else {
        Self::Stm32G474
    };

    /// The timer's clock and limits.
    pub const fn timer(self) -> TimerSpec {
        match self {
            Self::Stm32G474 => TimerSpec::new(2_720_000_000)
                .with_period_limits(0x30, 0xFFEF)
                .with_min_compare(0x30),
            Self::Rp2040 => TimerSpec::new(125_000_000),
        }
    }

    /// The steps a second.
    pub const fn step_rate(self) -> f64 {
        match self {
            Self::Stm32G474 => 50e3,
            Self::Rp2040 => 20e3,
        }
    }
}

/// The options that change the step's path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Options {
    /// None.
    Default,
    /// [`Modulation::FullyDriven`].
    FullyDriven,
    /// [`CurrentSensor::Terminals`] on 500 µF, with slow sensors and a comparator's threshold.
    Terminals,
}

impl Options {
    /// The options, in the order of `options as usize`.
    pub const ALL: [Self; 3] = [Self::Default, Self::FullyDriven, Self::Terminals];
}

/// The light-load laws, in the order of `law as usize`.
pub const LIGHT_LOADS: [LightLoad; 3] = [LightLoad::Shorted, LightLoad::Narrow, LightLoad::Burst];

/// The law of the images with instruments.
pub const LIGHT_LOAD_OF_INSTRUMENTS: LightLoad = LightLoad::Shorted;
/// The loops that their analyser sweeps.
pub const LOOPS: [Loop; 4] = [
    Loop::Current,
    Loop::Sigma,
    Loop::OutputVoltage,
    Loop::InputVoltage,
];
/// Their recorder's buffer. It is short, and its end comes in every slot of the step.
pub const RECORDER_WORDS: usize = words_for(7);

/// The reference converter.
pub const fn builder(chip: Chip, options: Options, light_load: LightLoad) -> ConfigBuilder {
    let builder = Config::builder()
        .inductance(INDUCTANCE)
        .capacitance(CAPACITANCE)
        .turns_ratio(TURNS_RATIO)
        .input_voltage(V_IN)
        .max_output_voltage(V_OUT_MAX)
        .rated_current(I_MAX)
        .max_frequency(F_MAX)
        .dead_time(50e-9)
        .step_rate(chip.step_rate())
        .resistance(0.3)
        .light_load(light_load)
        .sigma(SIGMA)
        .delta(DELTA);
    match options {
        Options::Default => builder,
        Options::FullyDriven => builder.modulation(Modulation::FullyDriven),
        Options::Terminals => builder
            .current_sensor(CurrentSensor::Terminals)
            .output_capacitance(500e-6)
            .sensor_delay(2.0 / chip.step_rate())
            .crossing_threshold(0.1),
    }
}

/// Its config, built at run time. The compiler is kept from knowing its values.
pub fn config(chip: Chip, options: Options, light_load: LightLoad) -> Result<Config, ConfigError> {
    core::hint::black_box(builder(chip, options, light_load)).build()
}
