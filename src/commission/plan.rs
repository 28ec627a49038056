//! What the routine needs to know of the config, worked out once.
//!
//! Voltages count in the nominal input voltage, the output referred to the primary. Reactances count
//! in the config's Z₀, frequencies in its f₀, and the tank's current in Vin/Z₀. The output current
//! counts in its rating.

use core::f64::consts::{FRAC_PI_2, PI, TAU};

use super::capacitor::{self, Capacitor};
use super::gauge::QUICK_SWAY;
use super::survey::Bases;
use crate::config::Config;
use crate::control::Measurements;
use crate::hal::{Leg, Modulator, TimerSpec};
use crate::inversion::per_unit::{Scale, Units};
use crate::num::const_math::{max, min, round};
use crate::num::{Number, Real, of};
use crate::range::{ConfigError, attempt};

/// The share of `tank_over_current` that the tank may carry. By default the rated peak is a half.
const SHARE_OF_TRIP: f64 = 0.4;
/// The tank may carry what pulses this wide give at the highest frequency and gain, in radians:
/// three quarters of what the rated peak allows for in low power.
const LEAST_WIDTH: f64 = 1.5;
/// A ramp lasts this many resonant periods, which is several beats of the tank's ringing at any
/// frequency of the sweep, and at least so many steps. As long a wait follows it.
const RAMP_PERIODS: f64 = 64.0;
const LEAST_RAMP: u32 = 32;
/// It is halved if it would last longer than this. With the next time, a run then takes under a second.
const RAMP_TIME: f64 = 3.3e-3;
/// It lasts at least so many times the sensors' delay, and the time constant of the capacitor's current.
const RAMP_DELAYS: f64 = 8.0;
const RAMP_SMOOTHINGS: u32 = 2;
/// A slow sway lasts so many times the sum of those two.
const SWAY_LAGS: f64 = 7.0;
/// A usual average lasts at most this long, and for a number of steps between these.
const AVERAGING_TIME: f64 = 0.026;
const LEAST_SAMPLES: u32 = 32;
const MOST_SAMPLES: u32 = 512;
/// What `to_q16` multiplies by.
const Q16: f64 = 65536.0;

#[derive(Clone, Copy, Debug)]
pub struct Plan<R> {
    pub tick_hz: u64,
    pub bases: Bases,
    scales: [Scale<R>; 3],
    /// The most that the tank's peak may be.
    pub budget: R,
    /// The rated output current, in n·Vin/Z₀.
    pub rating: R,
    /// The primary's, in radians of resonance.
    pub dead_time: R,
    pub min_frequency: R,
    pub max_frequency: R,
    /// The config's reactance at the highest frequency, and its resistance.
    pub reactance: R,
    pub resistance: R,
    /// Half the resonant period in ticks, over 2¹⁶.
    half_period: R,
    /// The config's skew, and its time from the timer's edge to a capture, in ticks.
    pub skew: i32,
    pub delay: i32,
    /// If the current's sensor is at the terminals.
    pub capacitor: Option<Capacitor<R>>,
    /// The steps of a ramp, of a slow sway and of an average, as powers of two.
    pub ramp: u32,
    pub sway: u32,
    pub samples: u32,
}

impl<R: Real> Plan<R> {
    pub const fn new(config: &Config, timer: TimerSpec) -> Result<Self, ConfigError> {
        let (tank, timing) = (config.tank, &config.timing);
        let (f0, z0, n) = (
            tank.resonant_frequency(),
            tank.impedance(),
            tank.turns_ratio(),
        );
        let tick_hz = timer.tick_hz() as f64;
        let startup = attempt!(Modulator::new(config, timer)).restart();
        let units: Units<R> = attempt!(Units::new(config));

        let amperes = config.input_voltage() / z0;
        let rating = config.rated_current() / (n * amperes);
        let reactance = tank.reactance(config.max_frequency()) / z0;
        let highest_v_out = tank.gain(config.input_voltage(), config.max_output_voltage());
        let circulating = (1.0 + highest_v_out) * LEAST_WIDTH / (FRAC_PI_2 * reactance);
        let budget = (PI / 2.0 * rating)
            .max(circulating)
            .min(SHARE_OF_TRIP * config.tank_over_current() / amperes);

        let skew = round((timing.secondary_gate_delay - timing.primary_gate_delay) * tick_hz);
        let delay = round((timing.primary_gate_delay + timing.crossing_delay) * tick_hz);
        let tick = TAU * f0 / tick_hz;
        let ramp = config.whole_steps(RAMP_PERIODS / f0).next_power_of_two();
        let is_long = ramp > config.whole_steps(RAMP_TIME);
        let ramp = max(if is_long { ramp / 2 } else { ramp }, LEAST_RAMP);
        let capacitor = Capacitor::new(config);
        let smoothing = match &capacitor {
            Some(capacitor) => 1 << capacitor.smoothing,
            None => 0,
        };
        let wait = config.whole_steps(RAMP_DELAYS * config.sensor_delay());
        let wait = max(wait, RAMP_SMOOTHINGS * smoothing).next_power_of_two();
        let sway = SWAY_LAGS * (config.steps(config.sensor_delay()) + smoothing as f64);
        let samples = config.whole_steps(AVERAGING_TIME);
        Ok(Self {
            tick_hz: timer.tick_hz(),
            bases: Bases {
                frequency: f0,
                impedance: z0,
                current: config.rated_current(),
                tank_current: amperes,
                primary_gate_delay: timing.primary_gate_delay,
                crossing_threshold: config.crossing_threshold(),
                rating: rating as f32,
                resistance: (config.resistance() / z0) as f32,
                capacitor: capacitor::per_unit(config) as f32,
                tick: tick as f32,
                skew: (skew * tick) as f32,
                delay: (delay * tick) as f32,
                dead_times: [
                    (startup.dead_time(Leg::A) as f64 * tick) as f32,
                    (startup.dead_time(Leg::C) as f64 * tick) as f32,
                ],
            },
            scales: [units.v_in, units.v_out, units.current],
            budget: of(budget),
            rating: of(rating),
            dead_time: of(startup.dead_time(Leg::A) as f64 * tick),
            min_frequency: of(config.min_frequency() / f0),
            max_frequency: of(config.max_frequency() / f0),
            reactance: of(reactance),
            resistance: of(config.resistance() / z0),
            half_period: of(tick_hz / f0 / 2.0 / Q16),
            skew: skew as i32,
            delay: delay as i32,
            capacitor,
            ramp: max(ramp, wait).ilog2(),
            sway: max(sway as u32, 1 << QUICK_SWAY)
                .next_power_of_two()
                .ilog2(),
            samples: min(max(samples, LEAST_SAMPLES), MOST_SAMPLES).ilog2(),
        })
    }

    /// Both voltages and the current per unit, times 2¹⁶. They must be within their thresholds.
    #[inline(always)]
    pub fn per_unit<N: Number<Real = R>>(&self, raw: Measurements<N>) -> [i32; 3] {
        let [v_in, v_out, current] = self.scales;
        [
            v_in.apply(raw.v_in().into_real()).to_q16(),
            v_out.apply(raw.v_out().into_real()).to_q16(),
            current.apply(raw.i_out().into_real()).to_q16(),
        ]
    }

    /// The frequency of a half period in ticks.
    pub fn frequency(&self, half_period: i32) -> R {
        self.half_period.fine() / R::from_q16(half_period.max(1)).fine()
    }

    /// Half the period of a frequency, in ticks.
    pub fn half_period(&self, frequency: R) -> i32 {
        (self.half_period.fine() / frequency).coarse().to_q16()
    }
}
