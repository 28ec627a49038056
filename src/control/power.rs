//! The outer loop, which holds the current at its reference, and the choice of full or low power.
//!
//! The loop trims the inversion's input W. A tank whose resonance is off adds a near-constant
//! error to the reactance, which is a small error in W far from resonance and a huge one close to
//! it. So at full power the correction is shared between a factor on W and an offset of the
//! reactance, by the distance from resonance. What is learnt at one current then fits the next.
//! In low power the error is mostly the harmonics' own current, and the trim is an added current.
//!
//! A step evaluates one point of the locus. In low power that is one pass of the search, from the
//! last step's result. Now and then it is the point of full power instead, to see where the
//! border is, and the command stays as it was.

use super::border::Border;
use super::filter::{Integrator, LowPass, Smoothing, integral_gain};
use crate::config::Config;
use crate::inversion::frequency::Tuning;
use crate::inversion::locus::{Locus, Point, Waves};
use crate::inversion::low_power::Probe;
use crate::inversion::per_unit::Units;
use crate::model::Angles;
use crate::num::{Real, lit};
use crate::range::ConfigError;

/// Passes of the search between two looks at the border, while that is out of reach.
const PASSES_A_LOOK: u8 = 7;

/// What the loop needs to know for one step, per unit.
#[derive(Clone, Copy, Debug)]
pub struct Demand<R> {
    /// The w of rated current at the present input voltage.
    load: R,
    /// The reference's magnitude.
    current: R,
    /// By how much the measured current falls short of it, filtered.
    error: R,
}

#[derive(Clone, Debug)]
pub struct Power<R> {
    /// Passes until the next look at the border. Zero at full power.
    passes_left: u8,
    pub low_power: bool,
    pub at_min_frequency: bool,
    pub tuning: Tuning<R>,
    error: LowPass<R>,
    factor: Integrator<R>,
    offset: Integrator<R>,
    added_current: Integrator<R>,
    /// The highest drive that low power is asked for.
    ceiling: R,
    probe: Probe<R>,

    smoothing: Smoothing<R>,
    gain: R,
    pub border: Border<R>,
    per_z_max: R,
    max_offset: R,
    pub fastest: Tuning<R>,
}

impl<R: Real> Power<R> {
    pub fn new(config: &Config, units: &Units<R>) -> Result<Self, ConfigError> {
        Ok(Self {
            passes_left: 0,
            low_power: true,
            at_min_frequency: false,
            tuning: Tuning::default(),
            error: LowPass::default(),
            factor: Integrator::default(),
            offset: Integrator::default(),
            added_current: Integrator::default(),
            ceiling: lit!(0.0),
            probe: Probe::default(),
            smoothing: Smoothing::new(config, config.gains.error_filter),
            gain: integral_gain(config, config.gains.current_gain, 1.0)?,
            border: Border::new(config),
            per_z_max: units.z_max.recip(),
            max_offset: units.z_max.half().at_most(lit!(0.4)),
            fastest: Tuning::of(units.z_max),
        })
    }

    /// At zero current, which is the one point that needs no search.
    #[inline(always)]
    pub fn restart(&mut self) {
        (
            self.error,
            self.factor,
            self.offset,
            self.added_current,
            self.ceiling,
            self.probe,
        ) = Default::default();
        (
            self.low_power,
            self.at_min_frequency,
            self.passes_left,
            self.tuning,
        ) = (true, false, 1, self.fastest);
    }

    /// Whether the next update wants the locus with the trims of low power.
    #[inline(always)]
    pub const fn searches(&self) -> bool {
        self.passes_left != 0
    }

    /// Filters the current's `shortfall`, and trims low power by it.
    #[inline(always)]
    pub fn demand(&mut self, current: R, load: R, shortfall: R, allowed: R) -> Demand<R> {
        let error = self.error.update(self.smoothing, shortfall);
        if self.low_power {
            self.added_current.add_between(
                error * self.gain,
                -current,
                allowed.at_most(lit!(0.25)),
            );
        }
        Demand {
            load,
            current,
            error,
        }
    }

    /// Sets the frequency for the `drive` of full power, and trims it for the next step. Returns
    /// false if low power applies instead, or did until now, so that the last command stands.
    ///
    /// A reference that is `rising` to well beyond the border needs no hysteresis to get there.
    #[inline(always)]
    pub fn tune<W: Waves<R>>(
        &mut self,
        locus: &Locus<R, W>,
        drive: R,
        p: R,
        demand: &Demand<R>,
        units: &Units<R>,
        rising: impl Fn() -> bool,
    ) -> bool {
        let offset = self.offset.value();
        let w = demand.current * demand.load;
        let w = w + w * self.factor.value();

        // The border is judged by the trims of full power alone. They rest during low power, so
        // the different errors of the two sides cannot make the mode hop.
        let z_top = units.z_max - offset;
        let needed = w * z_top - units.slack;
        let full_power = !self.low_power && self.border.holds_full_power(needed, drive);
        let z = if full_power {
            let per_w = w.recip();
            let z = drive * per_w;
            self.at_min_frequency = z + offset < units.z_min;
            // At the lowest frequency only an excess of current may move the trims.
            let most = if self.at_min_frequency {
                lit!(0.0)
            } else {
                w.half()
            };
            let error = (demand.error * demand.load)
                .at_most(most)
                .at_least(-w.half());
            let relative = error * per_w * self.gain;
            let by_factor = relative * z * self.per_z_max;
            self.factor.add(by_factor, lit!(0.5));
            self.offset.add((by_factor - relative) * z, self.max_offset);
            z
        } else {
            let was_low = self.low_power;
            if !was_low {
                self.probe = Probe::cold(locus);
            }
            self.low_power = !was_low
                || !self
                    .border
                    .leaves_low_power(needed, drive, locus.gain, rising());
            self.at_min_frequency = false;
            self.passes_left = if self.low_power { PASSES_A_LOOK } else { 0 };
            // A drive close to the border's may have no root under the trims of low power. Above
            // this ceiling the frequency gives the rest.
            let reach = drive.at_least(p * locus.gain.at_most(lit!(1.0)));
            self.ceiling = reach - reach.shrink(4);
            if self.low_power != was_low {
                self.border
                    .enter(locus.gain, needed.at_most(reach + reach.shrink(2)));
            }
            let w = self.dimmed_w(demand);
            if was_low && self.low_power && w * z_top > self.ceiling {
                (self.ceiling / w).at_least(z_top.half())
            } else {
                z_top
            }
        };
        self.tuning = Tuning::of((z + offset).at_least(units.z_min));
        full_power
    }

    #[inline(always)]
    pub fn added_current(&self) -> R {
        if self.low_power {
            self.added_current.value()
        } else {
            lit!(0.0)
        }
    }

    #[inline(always)]
    fn dimmed_w(&self, demand: &Demand<R>) -> R {
        (demand.current + self.added_current.value()).at_least(lit!(0.0)) * demand.load
    }

    /// One pass of the low-power search.
    #[inline(always)]
    pub fn search<W: Waves<R>>(
        &mut self,
        locus: &Locus<R, W>,
        demand: &Demand<R>,
        units: &Units<R>,
    ) -> (Point<R>, Angles<R>) {
        let mut target = self.dimmed_w(demand) * (units.z_max - self.offset.value());
        if target > self.ceiling {
            (target, self.passes_left) = (self.ceiling, 0);
        } else {
            (self.tuning, self.passes_left) = (self.fastest, self.passes_left.wrapping_sub(1));
        }
        let point = self.probe.next(locus, locus.end(), target);
        let angles = locus.angles(&point);
        self.probe = W::probe(locus, &point, &angles, W::drive(locus, &point, &angles));
        (point, angles)
    }
}
