//! The check that the two voltages' readings agree with the zero crossing. It takes three turns.
//!
//! Dead time and unknown delays leave an [imbalance](super::imbalance) on a sound board too, so only
//! a gross one is a fault by itself. A smaller one goes on to the check of its [drift](super::drift).

use core::f64::consts::{FRAC_PI_2, TAU};
use core::mem::replace;

use super::drift::{Drift, FULL_POWER_SPAN};
use super::imbalance::{BITS, Point, Shares, scaled, share_of};
use crate::config::{Config, CrossingLoss};
use crate::control::signals::Regime;
use crate::control::slot::rounds;
use crate::control::zero::zero;
use crate::inversion::per_unit::highest_gain;
use crate::num::const_math::max;

/// The radians by which the edges of a working board may be out of place, beside the dead time.
const UNKNOWN_DELAY: f64 = 0.06;
/// The radians by which its delays may change at one point, beside two ticks of the timer.
const WANDER: f64 = 0.03;
/// Two crossings of a steady tank are within a sixteenth of a turn.
const STEADY_PHASE: u32 = 1 << 28;
/// No error of timing turns the sign of this share.
const CLEAR_SHARE: i32 = scaled(0.25);
/// The tank's ringing may look like a fault for this many loop times, and for so many samples.
const PATIENCE: f64 = 1.5;
const LEAST_PATIENCE: u32 = 3;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients {
    /// `voltage_mismatch`.
    mismatch: i32,
    /// The imbalance of a sound board, for each unit of the two voltages.
    sound: i32,
    /// In samples.
    patience: u32,
    /// The imbalance that may come and go at one operating point.
    wander: i32,
    /// Whether a crossing that has failed is a fault too.
    trips: bool,
}

impl Coefficients {
    pub const fn new(config: &Config, tick_hz: f64) -> Self {
        let radians = TAU * config.max_frequency();
        let dead_time = config.dead_time().max(config.secondary_dead_time()) * radians;
        // Twice the drop across the tank's resistance, at the peak of rated current.
        let peak = FRAC_PI_2 * config.rated_current() / config.tank.turns_ratio();
        let drop = (2.0 * config.resistance() * peak / config.input_voltage()).min(1.0);
        let mismatch = config.thresholds.voltage_mismatch / config.max_output_voltage();
        // A sample takes two rounds at least.
        let patience = rounds(config, PATIENCE / config.current_gain() / 2.0);
        Self {
            mismatch: scaled(mismatch * highest_gain(config)),
            sound: share_of(UNKNOWN_DELAY + dead_time + drop),
            patience: max(patience, LEAST_PATIENCE),
            wander: share_of(WANDER + 2.0 * radians / tick_hz) << BITS,
            trips: matches!(config.crossing_loss, CrossingLoss::Trip),
        }
    }
}

/// A capture, where that puts the crossing, and what goes with it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    pub ticks: i32,
    pub crossing: i32,
    pub shares: Shares,
    pub point: Point,
}

zero!(Sample {
    ticks,
    crossing,
    shares,
    point
});

/// What the next turn is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Stage {
    #[default]
    Sample,
    Size,
    Drift,
}

zero!(Stage = Stage::Sample);

#[derive(Debug, Default)]
pub struct VoltageCheck {
    stage: Stage,
    sample: Sample,
    /// The last imbalance that was believed.
    imbalance: i32,
    /// Of the sample before.
    ticks: i32,
    crossing: i32,
    /// Gross imbalances in a row.
    gross: u32,
    /// Whether a sample has shown a voltage on the output, by its reading or against it.
    was_live: bool,
    pub drift: Drift,
}

zero!(VoltageCheck {
    stage,
    sample,
    imbalance,
    ticks,
    crossing,
    gross,
    was_live,
    drift
});

impl VoltageCheck {
    /// For its slot. Returns whether the readings may be right. It asks for a `sample` if that is due.
    /// The crossing `is_sound` if its own check has nothing against it.
    #[inline(always)]
    pub fn agrees(
        &mut self,
        k: &Coefficients,
        is_sound: bool,
        sample: impl FnOnce() -> Option<Sample>,
    ) -> bool {
        match replace(&mut self.stage, Stage::Sample) {
            Stage::Sample => {
                if let Some(sample) = sample() {
                    (self.sample, self.stage) = (sample, Stage::Size);
                }
                true
            }
            Stage::Size => self.is_plausible(k, is_sound),
            Stage::Drift => self.drift.is_small(
                (self.imbalance, self.per_volt()),
                &self.sample.point,
                self.mismatch(k).wrapping_add(k.wander),
                k.patience,
            ),
        }
    }

    /// The imbalance that a unit of the output's voltage makes.
    #[inline(always)]
    const fn per_volt(&self) -> i32 {
        self.sample.shares.secondary.wrapping_abs()
    }

    /// The imbalance that `voltage_mismatch` makes.
    #[inline(always)]
    const fn mismatch(&self, k: &Coefficients) -> i32 {
        self.per_volt().wrapping_mul(k.mismatch)
    }

    #[inline(always)]
    fn is_plausible(&mut self, k: &Coefficients, is_sound: bool) -> bool {
        let Sample {
            ticks,
            crossing,
            shares,
            point,
        } = self.sample;
        // A capture that is frozen says nothing of the voltages.
        if replace(&mut self.ticks, ticks) == ticks {
            return true;
        }
        let mut imbalance = shares.imbalance(&point);
        // A falling crossing turns both shares round.
        if (shares.secondary ^ point.current) < 0 && self.per_volt() > CLEAR_SHARE {
            imbalance = imbalance.wrapping_neg();
        }

        let mut sound = point.v_in.wrapping_add(point.v_out).wrapping_mul(k.sound);
        let mut hop = imbalance.wrapping_sub(self.imbalance).wrapping_abs();
        if point.regime == Regime::Burst {
            // The tank still rings.
            (sound, hop) = (sound.wrapping_add(sound >> 1), 0);
        }
        // A voltage cannot hop. If the imbalance does, or the crossing is in doubt, and yet the
        // readings have not moved, the cause is the comparator or a leg.
        let may_blame_voltages = match self.drift.distance_to(&point) {
            Some(volts) if volts > FULL_POWER_SPAN => true,
            Some(_) if hop > self.mismatch(k).wrapping_add(k.wander) => false,
            _ => is_sound && (k.trips || point.v_out < k.mismatch),
        };
        let moved = crossing.wrapping_sub(replace(&mut self.crossing, crossing));
        let counts = may_blame_voltages && moved.unsigned_abs() < STEADY_PHASE;

        let most = sound.wrapping_add(self.mismatch(k));
        // A board's delays and losses are all negative, and a voltage that runs away is positive.
        let least = most.wrapping_mul(-2).wrapping_sub(most >> 1);
        let is_gross = !(least..=most).contains(&imbalance);
        self.was_live |= is_gross || point.v_out > k.mismatch << 1;
        self.gross = if is_gross && counts {
            self.gross.wrapping_add(1)
        } else {
            0
        };
        if counts || !is_gross {
            self.imbalance = imbalance;
        }
        if !may_blame_voltages {
            self.drift.restart();
        } else if counts && !is_gross {
            self.stage = Stage::Drift;
        }
        self.gross <= k.patience
    }

    /// Whether the readings were on their way to a fault.
    #[inline(always)]
    pub const fn is_suspect(&self) -> bool {
        self.gross > 1
    }

    /// Whether the output now reads next to nothing, at `v_out`, though it was live in this run.
    #[inline(always)]
    pub const fn has_collapsed(&self, k: &Coefficients, v_out: i32) -> bool {
        v_out < k.mismatch && self.was_live
    }

    /// Whether the output has begun to rise without its reading, which is now `v_out`.
    #[inline(always)]
    pub const fn seems_frozen(&self, k: &Coefficients, v_out: i32) -> bool {
        let imbalance = self.sample.shares.imbalance(&self.sample.point);
        self.drift.has_begun(imbalance, self.mismatch(k), v_out)
    }
}
