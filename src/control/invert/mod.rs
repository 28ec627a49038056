//! From the reference to angles and a frequency.
//!
//! A step evaluates one point of the locus. Mostly that is the point of full power, and the
//! light-load law chooses what to make of it. The shorted law spends most of its steps on a pass
//! of its search instead.

mod border;
mod compensation;
mod full_power;
mod glide;
mod least_shorting;
mod mode_name;
mod settling;
mod shorted;

pub use self::compensation::{Law, MIN_DELTA, Series, with_least_delta};
use self::full_power::{Demand, FullPower};
use self::glide::Glide;
use self::mode_name::ModeName;
use self::settling::Settling;
use self::shorted::Shorted;
use super::signals::{Operation, Reference, Regime, Sensed, Setpoints, Solution, Trims};
use crate::config::{Config, Modulation};
use crate::inversion::frequency::Tuning;
use crate::inversion::locus::Response;
use crate::inversion::operating_point::Mode;
use crate::inversion::per_unit::Units;
use crate::inversion::references::Angle;
use crate::model::Angles;
use crate::num::{Real, lit};
use crate::range::{ConfigError, attempt};

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    modulation: Modulation,
    /// The highest frequency.
    fastest: Tuning<R>,
    border: border::Coefficients<R>,
    mode_name: mode_name::Coefficients,
    settling: settling::Coefficients,
}

impl<R: Real> Coefficients<R> {
    pub const fn new<L: Law>(config: &Config) -> Result<Self, ConfigError> {
        attempt!(glide::check(config));
        attempt!(compensation::check::<L>(config));
        Ok(Self {
            modulation: config.modulation,
            fastest: Tuning::at(config.max_frequency() / config.tank.resonant_frequency()),
            border: border::Coefficients::new(config),
            mode_name: mode_name::Coefficients::new(config),
            settling: settling::Coefficients::new(config),
        })
    }
}

#[derive(Debug, Default)]
pub struct Invert<R> {
    last: Operation<R>,
    /// The law's last result, which a glide may not have reached yet.
    phases: Angles<i32>,
    glide: Glide,
    /// δ + s in buck.
    least_shorting: Angle<R>,
    shorted: Shorted<R>,
    mode_name: ModeName,
    settling: Settling<R>,
}

impl<R: Real> Invert<R> {
    #[inline(always)]
    pub const fn last(&self) -> &Operation<R> {
        &self.last
    }

    pub fn mode(&self) -> Mode {
        Mode::new(
            self.last.regime != Regime::FullPower,
            self.mode_name.is_boost(),
        )
    }

    /// For the first step of a start.
    #[inline(always)]
    pub fn begin(&mut self, gain: R, setpoints: &Setpoints<R>) {
        self.mode_name = ModeName::of(setpoints.targets.past_border(gain));
        self.least_shorting = setpoints.targets.delta;
        self.last.reverse = setpoints.current < lit!(0.0);
    }

    #[inline(always)]
    pub fn follow_gain(
        &mut self,
        k: &Coefficients<R>,
        sensed: &Sensed<R>,
        setpoints: &Setpoints<R>,
    ) {
        let past_border = setpoints.targets.past_border(sensed.gain);
        self.mode_name
            .follow(&k.mode_name, past_border, self.settling.is_settling());
        self.least_shorting = least_shorting::at(past_border, &setpoints.targets.delta);
    }

    #[inline(always)]
    pub fn age_border(&mut self, k: &Coefficients<R>, reference: &Reference<R>) {
        self.settling.follow(&k.settling, reference);
        self.shorted.age(&k.border, self.settling.is_settling());
    }

    /// Takes up a new δ*.
    pub fn retarget(&mut self, setpoints: &Setpoints<R>) {
        if setpoints.targets.delta.radians > self.least_shorting.radians {
            self.least_shorting = setpoints.targets.delta;
        }
    }

    #[inline(always)]
    pub fn step<L: Law>(
        &mut self,
        k: &Coefficients<R>,
        units: &Units<R>,
        sensed: &Sensed<R>,
        setpoints: &Setpoints<R>,
        reference: &Reference<R>,
        trims: &Trims<R>,
    ) -> Solution<R> {
        if reference.paused || matches!(self.last.regime, Regime::Fresh | Regime::Off) {
            return self.idle(k, reference.paused);
        }
        let targets = &setpoints.targets;
        let demand = Demand::new(units, sensed, reference, &trims.current);
        let searches = self.shorted.searches();
        let sigma_trim = if searches {
            trims.sigma.shorted
        } else {
            trims.sigma.full_power
        };
        let response = Response::at(self.last.tuning);
        let locus = compensation::locus::<R, L>(
            response,
            sensed.gain,
            targets,
            k.modulation,
            sigma_trim.value(),
            trims.beta,
            demand.reverse,
        );

        let (point, angles) = if searches {
            let (point, angles, fastest) = self.shorted.search(&locus, &demand);
            if fastest {
                self.last.tuning = k.fastest;
            }
            self.last.regime = Regime::Shorted;
            (point, Some(angles))
        } else {
            let full_power =
                FullPower::new::<L>(&locus, &self.least_shorting, targets, &demand, units);
            let choice = self
                .shorted
                .choose(&k.border, &locus, &full_power, &demand, reference);
            if choice.glides {
                self.glide.begin(self.phases);
            }
            let z = choice.z + demand.offset;
            (self.last.regime, self.last.at_min_frequency) = (choice.regime, z < units.z_min);
            self.last.tuning = Tuning::of(z.at_least(units.z_min));
            (full_power.point, choice.angles)
        };
        if let Some(angles) = angles {
            self.phases = compensation::due::<R, L>(angles, targets).map(R::to_phase);
            self.last.trim_per_radian = if L::SERIES {
                lit!(1.0)
            } else {
                locus.quadrature(&point)
            };
        }

        self.last.reverse = demand.reverse;
        let mut phases = self.phases;
        if !self.glide.is_settled() {
            if let Some(on_the_way) = self.glide.advance::<R>(phases, demand.reverse) {
                (phases, self.last.tuning) = (on_the_way, k.fastest);
            }
            self.last.settled = self.glide.is_settled();
        }
        Solution {
            phases,
            operation: self.last,
        }
    }

    /// Turns the gates off, or starts the bridges at zero current.
    #[inline(always)]
    fn idle(&mut self, k: &Coefficients<R>, off: bool) -> Solution<R> {
        self.glide = Glide::FROM_IDLE;
        self.shorted.restart();
        self.last = Operation {
            regime: if off { Regime::Off } else { Regime::Starting },
            tuning: k.fastest,
            ..Operation::default()
        };
        Solution {
            phases: self.phases,
            operation: self.last,
        }
    }
}
