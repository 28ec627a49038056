//! The check that the two voltages' readings agree with the zero crossing. It takes four turns.
//!
//! Dead time and unknown delays leave an [imbalance](super::imbalance) on a sound board too, so only
//! a gross one is a fault by itself. A smaller one goes on to the check of its [drift](super::drift).

use core::f64::consts::{FRAC_PI_2, TAU};
use core::mem::{replace, take};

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
    /// The output's reading below which a drift is a fault. If the config rides through a crossing
    /// that has failed, it takes a reading of next to nothing.
    blamed_below: i32,
}

impl Coefficients {
    pub const fn new(config: &Config, tick_hz: f64) -> Self {
        let radians = TAU * config.max_frequency();
        let dead_time = config.dead_time().max(config.secondary_dead_time()) * radians;
        // Twice the drop across the tank's resistance, at the peak of rated current.
        let peak = FRAC_PI_2 * config.rated_current() / config.tank.turns_ratio();
        let drop = (2.0 * config.resistance() * peak / config.input_voltage()).min(1.0);
        let share = config.thresholds.voltage_mismatch / config.max_output_voltage();
        let mismatch = scaled(share * highest_gain(config));
        let sound = UNKNOWN_DELAY + dead_time + drop;
        // A sample takes two rounds at least.
        let patience = rounds(config, PATIENCE / config.current_gain() / 2.0);
        Self {
            mismatch,
            sound: share_of(sound),
            patience: max(patience, LEAST_PATIENCE),
            wander: share_of(WANDER + 2.0 * radians / tick_hz) << BITS,
            blamed_below: match config.crossing_loss {
                CrossingLoss::Trip => i32::MAX,
                CrossingLoss::OpenLoop => mismatch,
            },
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
    Source,
    /// This one is for [`VoltageCheck::is_plausible`], in another slot.
    Size,
    Drift,
}

zero!(Stage = Stage::Sample);

#[derive(Debug, Default)]
pub struct VoltageCheck {
    stage: Stage,
    sample: Sample,
    /// Its imbalance, and whether that may be the readings' doing.
    imbalance: i32,
    counts: bool,
    /// The last imbalance that was not put down to the comparator.
    believed: i32,
    /// Of the sample before.
    ticks: i32,
    crossing: i32,
    /// Gross imbalances in a row.
    gross: u32,
    /// Whether the output has shown a voltage, by its reading or against it.
    was_live: bool,
    pub drift: Drift,
}

zero!(VoltageCheck {
    stage,
    sample,
    imbalance,
    counts,
    believed,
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
        match self.stage {
            Stage::Sample => {
                if let Some(sample) = sample() {
                    (self.sample, self.stage) = (sample, Stage::Source);
                }
                true
            }
            Stage::Source => {
                self.stage = self.attribute(k, is_sound);
                true
            }
            Stage::Size => true,
            Stage::Drift => {
                self.stage = Stage::Sample;
                self.drift.is_small(
                    (self.imbalance, self.per_volt()),
                    &self.sample.point,
                    self.mismatch(k).wrapping_add(k.wander),
                    k.patience,
                )
            }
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

    /// Works out the sample's imbalance, and whether that could be the readings' doing.
    #[inline(always)]
    fn attribute(&mut self, k: &Coefficients, is_sound: bool) -> Stage {
        let Sample {
            ticks,
            crossing,
            shares,
            point,
        } = &self.sample;
        // A capture that is frozen or that jumps about says nothing of the voltages.
        if replace(&mut self.ticks, *ticks) == *ticks {
            return Stage::Sample;
        }
        let moved = crossing.wrapping_sub(replace(&mut self.crossing, *crossing));
        if moved.unsigned_abs() >= STEADY_PHASE {
            self.gross = 0;
            return Stage::Sample;
        }
        self.imbalance = shares.imbalance(point);
        // A falling crossing turns both shares round.
        if (shares.secondary ^ point.current) < 0 && self.per_volt() > CLEAR_SHARE {
            self.imbalance = self.imbalance.wrapping_neg();
        }
        // A voltage cannot hop. If the imbalance does, or the crossing is in doubt, and yet the
        // readings have not moved, the cause is the comparator or a leg. A burst rings too much to tell.
        let hop = self.imbalance.wrapping_sub(self.believed).wrapping_abs();
        // At full power a small capacitor moves far between two samples.
        let hop = hop >> u32::from(point.regime == Regime::FullPower);
        let moved = self.drift.distance_to(point);
        self.counts = match moved.filter(|_| point.regime != Regime::Burst) {
            Some(volts) if volts > FULL_POWER_SPAN => true,
            Some(_) if hop > self.mismatch(k).wrapping_add(k.wander) => false,
            _ => is_sound && point.v_out < k.blamed_below,
        };
        Stage::Size
    }

    /// Whether the next turn is for [`is_plausible`](Self::is_plausible).
    #[inline(always)]
    pub fn awaits_size(&self) -> bool {
        self.stage == Stage::Size
    }

    /// Whether the imbalance is of a size that a sound board may have, or has not been gross for long.
    #[inline(always)]
    pub fn is_plausible(&mut self, k: &Coefficients) -> bool {
        let point = &self.sample.point;
        // The ringing in a burst doubles it.
        let sound = k.sound << u32::from(point.regime == Regime::Burst);
        let volts = point.v_in.wrapping_add(point.v_out);
        let most = volts.wrapping_mul(sound).wrapping_add(self.mismatch(k));
        // A board's delays and losses are all negative, and a voltage that runs away is positive.
        let least = most.wrapping_mul(-2).wrapping_sub(most >> 1);
        let is_gross = !(least..=most).contains(&self.imbalance);
        self.was_live |= is_gross;
        let gross = take(&mut self.gross);
        self.stage = Stage::Sample;
        match (self.counts, is_gross) {
            (true, false) => self.stage = Stage::Drift,
            (true, true) => self.gross = gross.wrapping_add(1),
            (false, false) => self.drift.restart(),
            (false, true) => return true,
        }
        self.believed = self.imbalance;
        self.gross <= k.patience
    }

    /// Whether the readings were on their way to a fault.
    #[inline(always)]
    pub const fn is_suspect(&self) -> bool {
        self.gross != 0 || self.drift.is_drifting()
    }

    /// Notes the output's reading, now and then.
    #[inline(always)]
    pub const fn watch(&mut self, k: &Coefficients, v_out: i32) {
        self.was_live |= v_out > k.mismatch;
    }

    /// Whether the output now reads next to nothing, at `v_out`, though it was live in this run.
    #[inline(always)]
    pub const fn has_collapsed(&self, k: &Coefficients, v_out: i32) -> bool {
        v_out < k.mismatch >> 1 && self.was_live
    }

    /// Whether the output has begun to rise without its reading, which is now `v_out`.
    #[inline(always)]
    pub const fn seems_frozen(&self, k: &Coefficients, v_out: i32) -> bool {
        let imbalance = self.sample.shares.imbalance(&self.sample.point);
        self.drift.has_begun(imbalance, self.mismatch(k), v_out)
    }
}
