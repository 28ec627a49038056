//! The output capacitor's current, which a sensor at the terminals does not see.
//!
//! One count of the voltage in one step is amperes, so a single rise says little. A mean weighs the
//! rises with a triangle, which leaves the difference of the voltage between its two halves. What must
//! be known at once goes through two low passes.

use super::meter::{FLAT, WEIGHT_BITS};
use crate::config::{Config, CurrentSensor};
use crate::num::{Real, lit, of, saturated};

/// The low passes are sized for a voltage with this much noise, as a share of its threshold: a count
/// of twelve bits. They leave about this much in the current, as a share of rated.
const USUAL_NOISE: f64 = 3e-4;
const NOISE_LEFT: f64 = 1.5e-3;
/// The range of their time constant in steps, as powers of two.
const QUICKEST: u32 = 1;
const SLOWEST: u32 = 6;
/// Bounds for the arithmetic: of a rise and a current, per unit times 2¹⁶, and of the gain.
const MOST_RISE: i32 = 1 << 15;
const MOST_CURRENT: i32 = 1 << 18;
const MOST_GAIN: f64 = 32.0;
/// Bounds the ratio that is learnt.
const MOST_RATIO: f64 = 3.0;

/// The config's capacitor. A slope is a rise in one step, times [`FLAT`].
#[derive(Clone, Copy, Debug)]
pub struct Capacitor<R> {
    /// From a slope to a current.
    gain: R,
    /// The time constant of each low pass in steps, as a power of two.
    pub smoothing: u32,
    /// The slope that they leave of a unit of noise.
    leak: i32,
}

impl<R: Real> Capacitor<R> {
    /// None for a sensor on the bridge's side.
    pub const fn new(config: &Config) -> Option<Self> {
        let per_volt = amperes_per_volt(config);
        if per_volt == 0.0 {
            return None;
        }
        let noise = per_volt * USUAL_NOISE * config.output_over_voltage() / config.rated_current();
        let mut smoothing = QUICKEST;
        while smoothing < SLOWEST && noise > NOISE_LEFT * attenuation(smoothing) as f64 {
            smoothing += 1;
        }
        Some(Self {
            gain: of((per_unit(config) / FLAT as f64).min(MOST_GAIN)),
            smoothing,
            leak: FLAT / attenuation(smoothing),
        })
    }

    /// Per unit, times 2¹⁶.
    #[inline(always)]
    pub fn current(&self, slope: i32) -> i32 {
        let slope = R::from_q16(saturated::<{ MOST_RISE * FLAT }>(slope));
        saturated::<MOST_CURRENT>((slope * self.gain).to_q16())
    }

    /// How far from zero the low passes leave the current, if noise makes this `largest` rise.
    pub fn noise(&self, largest: i32) -> i32 {
        self.current(largest * self.leak)
    }
}

/// The current that raises the output by a unit in a step. Zero for a sensor on the bridge's side.
pub const fn per_unit(config: &Config) -> f64 {
    let volts = config.input_voltage() / config.tank.turns_ratio();
    amperes_per_volt(config) * volts / config.rated_current()
}

const fn amperes_per_volt(config: &Config) -> f64 {
    match (config.current_sensor(), config.output_capacitance()) {
        (CurrentSensor::Terminals, Some(farads)) => farads * config.step_rate(),
        _ => 0.0,
    }
}

/// The noise of a voltage over that of its rise after both low passes: 2·τ^1.5.
const fn attenuation(smoothing: u32) -> i32 {
    (4_u32 << (3 * smoothing)).isqrt() as i32
}

/// The capacitor's true current as the sensor would read it, over the one from the config. It follows
/// from the `sensed` current and the `charging` one while the bridge gives none.
pub fn ratio<R: Real>(sensed: i32, charging: i32) -> R {
    let drawn = R::from_q16(if charging < 0 { sensed } else { -sensed });
    let charging = R::from_q16(charging.abs().max(1));
    drawn.within(charging * lit!(MOST_RATIO)) / charging
}

/// How the output voltage moves.
#[derive(Clone, Copy, Debug)]
pub struct Slope {
    last: Option<i32>,
    /// In the last step.
    pub rise: i32,
    passes: [i32; 2],
}

impl Slope {
    pub const NEW: Self = Self {
        last: None,
        rise: 0,
        passes: [0; 2],
    };

    #[inline(always)]
    pub fn follow(&mut self, v_out: i32, smoothing: u32) {
        self.rise = saturated::<MOST_RISE>(v_out - self.last.replace(v_out).unwrap_or(v_out));
        let [first, second] = &mut self.passes;
        *first += (self.rise * FLAT - *first) >> smoothing;
        *second += (*first - *second) >> smoothing;
    }

    /// The slope after the low passes.
    #[inline(always)]
    pub const fn smooth(&self) -> i32 {
        self.passes[1]
    }

    /// How far the last rise was from that.
    #[inline(always)]
    pub const fn scatter(&self) -> i32 {
        (self.rise - (self.smooth() >> WEIGHT_BITS)).abs()
    }
}
