//! The inner loops, which hold σ and δ at their references.
//!
//! β = σ + δ, so the error of the secondary's edge is the sum of both errors, and depends on no
//! other angle. One loop removes it by shifting the secondary. What is left is the error of the
//! crossing, which the other loop removes through the inversion.
//!
//! Errors are wrapping integers, 2³² to the turn, until they have passed the plausibility check.

use core::f64::consts::PI;
use core::num::Wrapping;

use super::filter::{Integrator, LowPass, Smoothing, integral_gain};
use super::{CHORE_STEPS, Fault};
use crate::config::Config;
use crate::hal::{Capture, HALF_TURN};
use crate::model::{Angles, mirrored_beta};
use crate::num::{Real, lit};
use crate::range::ConfigError;

/// An event further than an eighth of a turn from where it is due does not enter a loop.
const PLAUSIBLE: i32 = 1 << 29;

#[inline(always)]
fn is_plausible(error: i32) -> bool {
    (-PLAUSIBLE..PLAUSIBLE).contains(&error)
}

/// An error as a phase, limited to a 32nd of a turn so that one wild reading does little.
#[inline(always)]
fn limited(error: i32) -> i32 {
    (error >> 15).clamp(-4096, 4095)
}

/// How one step's crossing compares with the command.
#[derive(Clone, Copy, Debug)]
pub enum Crossing {
    Missing,
    /// Near its place; the raw ticks, and the error as a phase.
    Plausible {
        ticks: i32,
        error: i32,
    },
    /// Early by an eighth to a quarter of a turn.
    Leading,
    /// Over a quarter of a turn off, which reverses the current if it is true.
    Inverted,
    /// Anything else.
    Wild,
}

#[derive(Clone, Debug)]
pub struct Alignment<R> {
    /// Whether the pulse ends at the crossing, so that less trim would only wind up.
    narrowest: bool,
    turn_per_tick: i32,
    crossing_due: i32,
    edge_due: i32,
    /// How much later that is than one step before.
    edge_moved: i32,
    beta_trim: i32,
    /// The edge's last reading, and the trim when that last changed.
    last_edge: i32,
    answered_trim: i32,
    error: LowPass<R>,
    /// For full and low power, whose harmonics differ too much to share one.
    trims: [Integrator<R>; 2],
    /// How much trim moves the crossing by a radian.
    pub stiffness: R,

    /// In ticks.
    crossing_delay: i32,
    edge_delay: i32,
    skew: i32,
    beta_gain: i32,
    /// Under [`PLAUSIBLE`], so that a wrong trim cannot hide the true edge.
    max_beta_trim: u32,
    /// The diodes can hold the edge still for a dead time, and no longer.
    max_unanswered: u32,
    smoothing: Smoothing<R>,
    sigma_gain: R,
    pub boost: R,
    /// 2¹⁶ over the ticks of a resonant period.
    resonant_rate: R,
}

impl<R: Real> Alignment<R> {
    pub fn new(config: &Config, tick_hz: f64) -> Result<Self, ConfigError> {
        let (timing, gains) = (&config.timing, &config.gains);
        let dead_turns = config.secondary_dead_time() * config.max_frequency();
        let wrapping = |turns: f64| (turns * 4_294_967_296.0) as u32;
        let ticks = |seconds: f64| libm::round(seconds * tick_hz) as i32;
        Ok(Self {
            narrowest: false,
            turn_per_tick: 0,
            crossing_due: 0,
            edge_due: 0,
            edge_moved: 0,
            beta_trim: 0,
            last_edge: 0,
            answered_trim: 0,
            error: LowPass::default(),
            trims: Default::default(),
            stiffness: lit!(0.0),
            crossing_delay: ticks(timing.primary_gate_delay + timing.crossing_delay),
            edge_delay: ticks(timing.primary_gate_delay + timing.secondary_edge_delay),
            skew: ticks(timing.secondary_gate_delay - timing.primary_gate_delay),
            beta_gain: libm::ceil(
                gains.beta_gain.value * CHORE_STEPS / config.step_rate() * 32768.0,
            ) as i32,
            max_beta_trim: wrapping((1.0 / 16.0 + dead_turns).min(0.12)),
            max_unanswered: wrapping(0.01 + dead_turns + 2.0 * config.max_frequency() / tick_hz),
            smoothing: Smoothing::new(config, gains.error_filter),
            sigma_gain: integral_gain(config, gains.sigma_gain, PI)?,
            boost: R::of(gains.sigma_boost),
            resonant_rate: R::of(65536.0 * config.tank.resonant_frequency() / tick_hz),
        })
    }

    #[inline(always)]
    pub fn restart(&mut self) {
        self.forget_sigma();
        (self.beta_trim, self.answered_trim) = (0, 0);
    }

    /// Leaves σ to the model. The trim of β is a property of the board, and stays.
    #[inline(always)]
    pub fn forget_sigma(&mut self) {
        (self.error, self.trims) = Default::default();
    }

    /// The σ loop's output: more delays the crossing.
    #[inline(always)]
    pub fn trim(&self, low_power: bool) -> R {
        self.trims[usize::from(low_power)].value()
    }

    /// The β loop's output, in radians.
    #[inline(always)]
    pub fn beta_trim(&self) -> R {
        R::from_phase(self.beta_trim >> 15)
    }

    /// How much later than `due` an event was captured, if `ticks` can be a time in a period.
    #[inline(always)]
    fn lateness(&self, ticks: i32, delay: i32, due: i32, period: i32) -> Option<i32> {
        // Count from the nearer rise of leg A, so that an error of the period does not enter.
        let nearest = if ticks > period >> 1 {
            ticks.wrapping_sub(period)
        } else {
            ticks
        };
        let late = nearest
            .wrapping_sub(delay)
            .wrapping_mul(self.turn_per_tick)
            .wrapping_sub(due);
        (ticks.wrapping_add(period) as u32 <= (period as u32) << 1).then_some(late)
    }

    /// Trims β by the `ticks` of the secondary's edge. For every fifth step.
    #[inline(always)]
    pub fn correct_beta(
        &mut self,
        ticks: i32,
        period: u32,
        crossing_late: i32,
    ) -> Result<(), Fault> {
        let late = self.lateness(ticks, self.edge_delay, self.edge_due, period as i32);
        let Some(late) = late.filter(|&late| is_plausible(late)) else {
            return Ok(());
        };
        if ticks != self.last_edge {
            (self.last_edge, self.answered_trim) = (ticks, self.beta_trim);
        }
        // The edge may still belong to the command before, so only what is beyond both counts.
        let before = late.wrapping_add(self.edge_moved);
        let late = late.min(before).wrapping_sub(crossing_late).max(0) | late.max(before).min(0);
        self.beta_trim = self
            .beta_trim
            .wrapping_sub(limited(late).wrapping_mul(self.beta_gain));
        let stale = self.beta_trim.abs_diff(self.answered_trim) > self.max_unanswered;
        if stale || self.beta_trim.unsigned_abs() > self.max_beta_trim {
            Err(Fault::SecondaryEdge)
        } else {
            Ok(())
        }
    }

    /// Judges the crossing.
    #[inline(always)]
    pub fn observe(&self, capture: Option<Capture>, period: u32) -> Crossing {
        let Some(capture) = capture else {
            return Crossing::Missing;
        };
        let ticks = capture.crossing();
        match self.lateness(ticks, self.crossing_delay, self.crossing_due, period as i32) {
            Some(late) if is_plausible(late) => Crossing::Plausible {
                ticks,
                error: limited(late),
            },
            Some(late) if late.unsigned_abs() > 2 * PLAUSIBLE as u32 => Crossing::Inverted,
            Some(late) if late < 0 => Crossing::Leading,
            _ => Crossing::Wild,
        }
    }

    /// The part of a crossing's error that the trim can act on, as the lateness of forward power.
    #[inline(always)]
    pub const fn actionable(&self, error: i32, reverse: bool) -> i32 {
        let late = if reverse { error.wrapping_neg() } else { error };
        if self.narrowest && late > 0 { 0 } else { late }
    }

    /// Trims σ by an [`actionable`](Self::actionable) error.
    #[inline(always)]
    pub fn correct(&mut self, late: i32, low_power: bool) {
        let late = self.error.update(self.smoothing, R::from_q16(late));
        self.trims[usize::from(low_power)]
            .add(-(late * self.sigma_gain * self.stiffness), lit!(0.7));
    }

    /// Notes where the events of a command are due. It is given as phases for forward power, with
    /// the phase of δ and f/f₀.
    #[inline(always)]
    pub fn expect(&mut self, phases: Angles<i32>, delta: i32, frequency: R, reverse: bool) {
        let Angles { d, beta, .. } = phases;
        let sigma = beta.wrapping_sub(delta);
        let (crossing, edge) = if reverse {
            (
                d.wrapping_sub(sigma),
                mirrored_beta(phases.map(Wrapping), Wrapping(HALF_TURN)).0,
            )
        } else {
            (sigma, beta)
        };
        // Allow for the rounding of three phases.
        self.narrowest = d.wrapping_sub(sigma) <= 2;
        self.turn_per_tick = (self.resonant_rate * frequency).to_q16();
        self.crossing_due = crossing << 15;
        (self.edge_due, self.edge_moved) = (edge << 15, (edge << 15).wrapping_sub(self.edge_due));
    }

    /// The phase to command for leg C, so that it really rises when it is due.
    #[inline(always)]
    pub const fn beta(&self) -> i32 {
        self.edge_due
            .wrapping_add(self.beta_trim)
            .wrapping_sub(self.skew.wrapping_mul(self.turn_per_tick))
            >> 15
    }
}
