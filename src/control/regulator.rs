//! One pass of all the loops: from sensed values and a capture to phases and a period.

use super::Fault;
use super::alignment::{Alignment, Crossing};
use super::compensation::{Compensation, Law};
use super::glide::Glide;
use super::power::Power;
use super::setpoint::Setpoint;
use super::watchdog::{CrossingWatchdog, CurrentWatchdog};
use crate::config::Config;
use crate::hal::Capture;
use crate::inversion::locus::Waves;
use crate::inversion::operating_point::Mode;
use crate::inversion::per_unit::Units;
use crate::inversion::references::Targets;
use crate::model::Angles;
use crate::num::{Real, lit};
use crate::range::ConfigError;

#[derive(Clone, Debug)]
pub struct Regulator<R> {
    /// The direction of the last command.
    reverse: bool,
    /// Which side of the border the gain is on. It only names the mode.
    boost: bool,
    beyond_for: u32,
    dwell: u32,
    pub glide: Glide,
    pub setpoint: Setpoint<R>,
    pub alignment: Alignment<R>,
    pub compensation: Compensation<R>,
    pub power: Power<R>,
    pub crossing_watchdog: CrossingWatchdog,
    current_watchdog: CurrentWatchdog<R>,
}

impl<R: Real> Regulator<R> {
    pub fn new<L: Law>(
        config: &Config,
        units: &Units<R>,
        targets: Targets<R>,
        tick_hz: f64,
    ) -> Result<Self, ConfigError> {
        Ok(Self {
            reverse: false,
            boost: false,
            beyond_for: 0,
            dwell: config.whole_steps(super::border::RIPPLE_PERIOD / super::CHORE_STEPS),
            glide: Glide::new(config)?,
            setpoint: Setpoint::new(config)?,
            alignment: Alignment::new(config, tick_hz)?,
            compensation: Compensation::new::<L>(config, targets)?,
            power: Power::new(config, units)?,
            crossing_watchdog: CrossingWatchdog::new(config),
            current_watchdog: CurrentWatchdog::new(config)?,
        })
    }

    /// Forgets all that the last run learnt, ready for a start in this direction.
    pub fn rest(&mut self, reverse: bool) {
        self.reverse = reverse;
        self.glide.restart();
        self.setpoint.restart();
        self.alignment.restart();
        self.power.restart();
        self.crossing_watchdog.restart();
        self.current_watchdog.restart();
    }

    #[inline(always)]
    pub fn name_mode(&mut self, gain: R, at_once: bool) {
        let past = self.compensation.past_border(gain);
        let beyond = if self.boost { -past } else { past };
        self.beyond_for = if beyond > lit!(0.002) {
            self.beyond_for.wrapping_add(1)
        } else {
            0
        };
        if at_once || beyond > lit!(0.04) || self.beyond_for > self.dwell {
            (self.boost, self.beyond_for) = (past > lit!(0.0), 0);
        }
    }

    #[inline(always)]
    pub const fn is_reverse(&self) -> bool {
        self.reverse
    }

    pub const fn mode(&self) -> Mode {
        Mode::new(self.power.low_power, self.boost)
    }

    /// Feeds a capture from a period of `period` ticks to the σ loop.
    #[inline(always)]
    pub fn align(
        &mut self,
        capture: Option<Capture>,
        period: u32,
        current: R,
    ) -> Result<(), Fault> {
        let mut crossing = self.alignment.observe(capture, period);
        if let Crossing::Plausible { error, .. } = &mut crossing {
            *error = self.alignment.actionable(*error, self.reverse);
        }
        let near_resonance = || self.power.tuning.frequency < lit!(1.25);
        let idle = || {
            self.setpoint.reference().abs() + self.power.added_current().at_most(lit!(0.0))
                <= lit!(0.01)
        };
        let opposed = || (current < lit!(0.0)) != self.reverse;
        match self
            .crossing_watchdog
            .check(crossing, near_resonance, opposed, idle)?
        {
            Some(late) => self.alignment.correct(late, self.power.low_power),
            None if self.crossing_watchdog.is_lost() => self.alignment.forget_sigma(),
            None => {}
        }
        Ok(())
    }

    /// By how much `current` falls short of the last reference, in the direction of the power.
    #[inline(always)]
    pub fn shortfall(&self, current: R) -> R {
        self.setpoint.reference().abs() - if self.reverse { -current } else { current }
    }

    /// A chore: checks that the measured current answers the loop.
    #[inline(always)]
    pub fn check_current(&mut self, current: R) -> Result<(), Fault> {
        if self.current_watchdog.responds(
            current,
            self.shortfall(current),
            self.power.at_min_frequency
                || !self.reverse
                    && self.power.added_current() >= self.setpoint.voltage.allowed.half(),
        ) {
            Ok(())
        } else if self.crossing_watchdog.is_capacitive() {
            // Below resonance the current runs against the command, and the sensor is right.
            Err(Fault::BelowResonance)
        } else {
            Err(Fault::CurrentMismatch)
        }
    }

    /// A chore: checks the measured current against the tank's peak in amperes.
    #[inline(always)]
    pub fn check_tank(&mut self, tank_peak: R, gain: R) -> Result<(), Fault> {
        let agrees = self.power.low_power
            || self
                .current_watchdog
                .agrees(tank_peak, gain, self.compensation.targets());
        if agrees {
            Ok(())
        } else {
            Err(Fault::CurrentMismatch)
        }
    }

    /// Inverts the model for the reference, given the gain and the w of rated current.
    #[inline(always)]
    pub fn invert<L: Law>(&mut self, gain: R, load: R, shortfall: R, units: &Units<R>) {
        let reference = self.setpoint.reference();
        self.reverse = reference < lit!(0.0);
        let demand = self.power.demand(
            reference.abs(),
            load,
            shortfall,
            if self.reverse {
                lit!(1.0)
            } else {
                self.setpoint.voltage.allowed
            },
        );
        let (waves, searches) = (Waves::at(self.power.tuning), self.power.searches());
        let locus =
            self.compensation
                .locus::<L>(waves, gain, &self.alignment, searches, self.reverse);

        let (angles, stiffness) = if searches {
            let (point, angles) = self.power.search(&locus, &demand, units);
            (
                angles,
                if L::SERIES {
                    lit!(1.0)
                } else {
                    locus.quadrature(&point)
                },
            )
        } else {
            let least = &self.compensation.least;
            let locus = if !L::SERIES
                || least.radians
                    > locus
                        .delta
                        .radians
                        .at_least(self.compensation.targets().delta.radians)
            {
                locus.ending_at(least)
            } else {
                locus
            };
            let (point, angles) = locus.full_power();
            let drive = self.compensation.drive::<L>(&locus, &point, angles);
            let period = self.power.tuning.period;
            let boost = if self.crossing_watchdog.is_clean() {
                self.alignment
                    .boost
                    .part(period)
                    .part(period)
                    .at_least(lit!(1.0))
            } else {
                lit!(1.0)
            };
            let stiffness = if L::SERIES {
                boost
            } else {
                locus.quadrature(&point) * boost
            };
            let was_low = self.power.low_power;
            if !self.power.tune(&locus, drive, point.p, &demand, units, || {
                self.setpoint.is_rising()
            }) {
                if self.power.low_power != was_low {
                    self.glide.begin();
                }
                return;
            }
            (angles, stiffness)
        };
        self.glide.target = self.compensation.due::<L>(angles).map(R::to_phase);
        self.alignment.stiffness = stiffness;
    }

    /// Turns the inversion's result into the phases to command.
    #[inline(always)]
    pub fn command(&mut self) -> Angles<i32> {
        let mut phases = self.glide.target;
        if !self.glide.is_settled() {
            self.glide.advance::<R>(self.reverse);
            if self.glide.is_moving() {
                (phases, self.power.tuning) = (self.glide.phases(), self.power.fastest);
            }
        }
        self.alignment.expect(
            phases,
            self.compensation.delta,
            self.power.tuning.frequency,
            self.reverse,
        );
        Angles {
            beta: self.alignment.beta(),
            ..phases
        }
    }
}
