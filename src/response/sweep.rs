//! What to measure: a loop, its frequencies and the size of the sine.

use core::f64::consts::PI;

use super::tone::{RATIO_BITS, Spacing, Tone};
use crate::config::Config;
use crate::hal::TURN;
use crate::inversion::per_unit::highest_gain;
use crate::num::const_math::{ceil, round};
use crate::range::{ConfigError, Range, attempt};

/// The count of a per-unit value of 1, and of an angle of π.
const UNIT: f64 = 65536.0;
/// Rounding would distort a sine of fewer counts.
const LEAST_COUNTS: f64 = 16.0;
/// The lowest and the highest frequency, over the step rate. The first bounds the ratio of two
/// tones, and the second keeps a rounded tone under half the step rate.
const LOWEST: f64 = 1.0 / 65536.0;
const HIGHEST: f64 = 0.48;
/// A sine on a voltage moves the current's reference at any frequency. Near a fifth of the step rate
/// the check of the current sensor, which runs at that rate, would take that for a lasting error.
const HIGHEST_FOR_VOLTAGE: f64 = 0.16;
/// The first tone has this many cycles at least, so that rounding moves it by a quarter at most.
const LEAST_CYCLES: f64 = 2.0;
const LEAST_STEPS: f64 = 64.0;
const MOST_STEPS: f64 = (1 << 20) as f64;
const MOST_POINTS: f64 = 1000.0;
const DEFAULT_POINTS: usize = 32;
/// In loop times. The wait before each measurement is a quarter of it.
const DEFAULT_DWELL: f64 = 16.0;

/// A loop of the controller. The others stay closed while it is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Loop {
    /// The output current's. It is not active in bursts, or at the lowest frequency.
    Current,
    /// The zero crossing's. It needs the sensor, and is not active with narrow pulses.
    Sigma,
    /// Whichever sets the current by the output: the voltage limit, the held voltage or the floor.
    OutputVoltage,
    /// Whichever sets the current by the input: the held voltage, or an edge of its range.
    InputVoltage,
}

/// A checked plan of a measurement, for [`Analyser::start`](super::Analyser::start).
///
/// Make it in a `const`, and a firmware links no `f64`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sweep {
    pub(super) target: Loop,
    /// In counts.
    pub(super) amplitude: i32,
    pub(super) points: usize,
    pub(super) step_rate: f32,
    pub(super) first: Tone,
    pub(super) spacing: Spacing,
}

/// The parameters of a [`Sweep`]. Each has a default that follows the config.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct SweepBuilder {
    target: Loop,
    from: Option<f64>,
    to: Option<f64>,
    points: usize,
    amplitude: Option<f64>,
    dwell: Option<f64>,
}

impl Sweep {
    /// Begins a sweep of the loop `target`.
    pub const fn builder(target: Loop) -> SweepBuilder {
        SweepBuilder {
            target,
            from: None,
            to: None,
            points: DEFAULT_POINTS,
            amplitude: None,
            dwell: None,
        }
    }

    /// The most points that it gives, and so the length that the analyser's buffer needs.
    pub const fn points(&self) -> usize {
        self.points
    }
}

impl SweepBuilder {
    /// The lowest frequency. Default: 1/(32 τ), a fifth of the current loop's crossover.
    pub const fn from(mut self, hertz: f64) -> Self {
        self.from = Some(hertz);
        self
    }

    /// The highest frequency. Default, and at most: 0.48 of the step rate, and 0.16 for a voltage.
    pub const fn to(mut self, hertz: f64) -> Self {
        self.to = Some(hertz);
        self
    }

    /// How many frequencies, evenly spaced on a logarithmic scale. Each is rounded to whole cycles
    /// in its measurement, and there are fewer if the span has no room for so many. Default: 32.
    pub const fn points(mut self, count: usize) -> Self {
        self.points = count;
        self
    }

    /// The sine's peak, in amperes, radians or volts.
    ///
    /// | loop | default | at most |
    /// |---|---|---|
    /// | current | 2 % of the rating | 5 % |
    /// | σ | a tenth of σ\*, or of 0.1 rad if that is more | a quarter |
    /// | a voltage | 0.1 % of the highest output, or of the nominal input | 0.5 % |
    pub const fn amplitude(mut self, peak: f64) -> Self {
        self.amplitude = Some(peak);
        self
    }

    /// The least time for which each frequency is measured, which is rounded up to a power of two
    /// of steps. Four times as long halves the noise. Default: 16 τ.
    pub const fn dwell(mut self, seconds: f64) -> Self {
        self.dwell = Some(seconds);
        self
    }

    /// The sweep for a controller with this `config`.
    ///
    /// # Errors
    ///
    /// Names a parameter that is out of range.
    pub const fn build(self, config: &Config) -> Result<Sweep, ConfigError> {
        let (rate, tau) = (config.step_rate(), 1.0 / config.current_gain());
        let (highest, reason) = match self.target {
            Loop::Current | Loop::Sigma => (HIGHEST * rate, "up to 0.48 of the step rate"),
            _ => (HIGHEST_FOR_VOLTAGE * rate, "up to 0.16 of the step rate"),
        };
        let band = Range::at_least(LOWEST * rate)
            .at_most(highest)
            .because(reason);
        let from = or(self.from, (1.0 / (32.0 * tau)).max(LOWEST * rate));
        let from = attempt!(band.check("from", "Hz", from));
        let band = Range::at_least(from).at_most(highest).because(reason);
        let to = attempt!(band.check("to", "Hz", or(self.to, highest)));
        let counts = Range::at_least(1.0).at_most(MOST_POINTS);
        attempt!(counts.check("points", "", self.points as f64));
        let times = Range::POSITIVE
            .at_most(MOST_STEPS / rate)
            .because("2²⁰ steps");
        let dwell = or(self.dwell, (DEFAULT_DWELL * tau).min(MOST_STEPS / rate));
        let dwell = (attempt!(times.check("dwell", "s", dwell)) * rate).max(LEAST_STEPS);

        let first_steps = power_of_two(dwell.max(LEAST_CYCLES * rate / from));
        Ok(Sweep {
            target: self.target,
            amplitude: attempt!(self.counts(config)),
            points: self.points,
            step_rate: rate as f32,
            first: Tone::near((from / rate * TURN) as u32, first_steps),
            spacing: Spacing {
                ratio: ratio(to / from, self.points - 1),
                highest: (to / rate * TURN) as u32,
                least_steps: power_of_two(dwell),
            },
        })
    }

    /// [`build`](Self::build), for a `const`.
    ///
    /// # Panics
    ///
    /// With that error's message. In a `const` that is a compile error.
    #[must_use]
    #[track_caller]
    pub const fn build_or_panic(self, config: &Config) -> Sweep {
        match self.build(config) {
            Ok(sweep) => sweep,
            Err(error) => error.panic(),
        }
    }

    /// The amplitude as the step counts it. A voltage's is at most a third of the overshoot that
    /// pauses the gates, and moves a supply's current by at most a quarter of the rating.
    const fn counts(&self, config: &Config) -> Result<i32, ConfigError> {
        let (rated, sigma) = (config.rated_current(), config.sigma().max(0.1));
        let (v_in, v_out) = (config.input_voltage(), config.max_output_voltage());
        let (unit, base, default, most) = match self.target {
            Loop::Current => ("A", rated, 0.02 * rated, 0.05 * rated),
            Loop::Sigma => ("rad", PI, 0.1 * sigma, 0.25 * sigma),
            Loop::OutputVoltage => {
                let base = v_out / highest_gain(config);
                ("V", base, 0.001 * v_out, 0.005 * v_out)
            }
            Loop::InputVoltage => ("V", v_in, 0.001 * v_in, 0.005 * v_in),
        };
        let least = (LEAST_COUNTS / UNIT * base).min(default);
        let safe = Range::at_least(least)
            .at_most(most)
            .because("what the step resolves, and what is safe");
        let peak = attempt!(safe.check("amplitude", unit, or(self.amplitude, default)));
        Ok(round(peak / base * UNIT).max(1.0) as i32)
    }
}

const fn or(given: Option<f64>, default: f64) -> f64 {
    match given {
        Some(value) => value,
        None => default,
    }
}

const fn power_of_two(steps: f64) -> u32 {
    (ceil(steps.min(MOST_STEPS)) as u32).next_power_of_two()
}

/// The least ratio that covers `span` in so many `intervals`, by bisection.
const fn ratio(span: f64, intervals: usize) -> u32 {
    const ONE: u32 = 1 << RATIO_BITS;
    let (mut short, mut enough) = (ONE - 1, ceil(span * ONE as f64) as u32);
    while enough - short > 1 {
        let middle = short + (enough - short) / 2;
        let (mut covered, mut interval) = (1.0, 0);
        while interval < intervals && covered < span {
            (covered, interval) = (covered * middle as f64 / ONE as f64, interval + 1);
        }
        if covered < span {
            short = middle;
        } else {
            enough = middle;
        }
    }
    enough
}
