//! From the reference to angles and a frequency.
//!
//! A step evaluates one point of the locus. Mostly that is the point of full power, and the
//! light-load law chooses what to make of it. The shorted law spends most of its steps on a pass
//! of its search instead.

mod border;
mod burst;
mod compensation;
mod full_power;
mod glide;
mod least_shorting;
mod mode_name;
mod narrow;
mod settling;
mod shorted;

use self::burst::Burst;
pub use self::compensation::{Law, MIN_DELTA, Sealed, Series, with_least_delta};
use self::full_power::{Band, Choice, Demand, FullPower};
use self::glide::Glide;
use self::mode_name::ModeName;
use self::narrow::Narrow;
use self::settling::Settling;
use self::shorted::Shorted;
use super::hint::{cold, rarely};
use super::signals::{Operation, Reference, Regime, Sensed, Setpoints, Solution, Trims};
use crate::config::{Config, LightLoad, Modulation};
use crate::control::zero::zero;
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
    pub light_load: LightLoad,
    /// The highest frequency.
    fastest: Tuning<R>,
    border: border::Coefficients<R>,
    burst: burst::Coefficients<R>,
    mode_name: mode_name::Coefficients,
    settling: settling::Coefficients,
}

impl<R: Real> Coefficients<R> {
    pub const fn new<L: Law>(config: &Config) -> Result<Self, ConfigError> {
        if !matches!(config.light_load(), LightLoad::Narrow) {
            attempt!(glide::check(config));
        }
        attempt!(compensation::check::<L>(config));
        Ok(Self {
            modulation: config.modulation,
            light_load: config.light_load(),
            burst: burst::Coefficients::new(config),

            fastest: Tuning::at(config.max_frequency() / config.tank.resonant_frequency()),
            border: border::Coefficients::new(config),
            mode_name: mode_name::Coefficients::new(config),
            settling: settling::Coefficients::new(config),
        })
    }

    #[inline(always)]
    pub fn light_load<L: Law>(&self) -> LightLoad {
        L::ONLY.unwrap_or(self.light_load)
    }
}

#[derive(Debug, Default)]
pub struct Invert<R> {
    last: Operation<R>,
    /// The shorted law's last result, which a glide may not have reached yet.
    phases: Angles<i32>,
    glide: Glide,
    /// δ + s in buck.
    least_shorting: Angle<R>,
    shorted: Shorted<R>,
    narrow: Narrow<R>,
    burst: Burst<R>,
    mode_name: ModeName,
    settling: Settling<R>,
}

zero!(Invert<R> { last, phases, glide, least_shorting, shorted, narrow, burst, mode_name, settling });

impl<R: Real> Invert<R> {
    #[inline(always)]
    pub const fn last(&self) -> &Operation<R> {
        &self.last
    }

    pub fn mode<L: Law>(&self, k: &Coefficients<R>) -> Mode {
        // Only the shorted law changes with a jump, which the name must show at once.
        let full_power = if k.light_load::<L>() == LightLoad::Shorted {
            self.last.regime == Regime::FullPower
        } else {
            self.mode_name.is_full_power()
        };
        Mode::new(!full_power, self.mode_name.is_boost())
    }

    /// For the first step of a start.
    #[inline(always)]
    pub fn begin(&mut self, gain: R, discharges: bool, setpoints: &Setpoints<R>) {
        self.mode_name = ModeName::of(setpoints.targets.past_border(gain));
        self.least_shorting = setpoints.targets.delta;
        // The ramp waits until the bridges are running.
        (self.last.discharging, self.last.gliding) = (discharges, true);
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
            .follow_gain(&k.mode_name, past_border, self.settling.is_settling());
        self.least_shorting = least_shorting::at(past_border, &setpoints.targets.delta);
    }

    #[inline(always)]
    pub fn age_border<L: Law>(&mut self, k: &Coefficients<R>, reference: &Reference<R>) {
        self.settling.follow(&k.settling, reference);
        let settling = self.settling.is_settling();
        if k.light_load::<L>() == LightLoad::Shorted {
            self.shorted.age(&k.border, settling);
        } else {
            // The ripple of bursts keeps a limited reference moving for ever.
            self.mode_name.follow_load(
                &k.mode_name,
                self.last.regime == Regime::FullPower,
                settling && !reference.is_limited(),
            );
        }
    }

    /// Takes up a new δ*.
    pub fn retarget(&mut self, setpoints: &Setpoints<R>) {
        if setpoints.targets.delta.radians > self.least_shorting.radians {
            self.least_shorting = setpoints.targets.delta;
        }
    }

    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "they are the stage's inputs")]
    pub fn step<L: Law>(
        &mut self,
        k: &Coefficients<R>,
        units: &Units<R>,
        sensed: &Sensed<R>,
        setpoints: &Setpoints<R>,
        reference: &Reference<R>,
        trims: &Trims<R>,
        frame_taken: bool,
    ) -> Solution<R> {
        let law = k.light_load::<L>();
        let bursts = law == LightLoad::Burst;
        let is_idle =
            self.last.regime == Regime::Fresh || self.last.regime == Regime::Off && !bursts;
        if reference.paused || is_idle {
            cold();
            return self.idle::<L>(k, sensed, reference.paused || bursts);
        }
        let targets = &setpoints.targets;
        let current = if law == LightLoad::Narrow {
            reference.current() + trims.current.bias.value()
        } else {
            reference.current()
        };
        let (response, reverse) = (Response::at(self.last.tuning), current < lit!(0.0));
        // The other laws refuse any other modulation.
        let modulation = match law {
            LightLoad::Shorted => k.modulation,
            _ => Modulation::PulseWidth,
        };
        let searches = law == LightLoad::Shorted && self.shorted.searches();

        let sigma_trim = if searches {
            trims.sigma.shorted
        } else {
            trims.sigma.full_power
        };
        let locus = compensation::locus::<R, L>(
            response,
            sensed.gain,
            targets,
            modulation,
            sigma_trim.value(),
            trims.beta,
            reverse,
        );
        let demand = Demand::new(units, sensed, current, &trims.current);

        let (angles, quadrature) = if searches {
            let (point, angles, fastest) = self.shorted.search(&locus, &demand);
            if fastest {
                self.last.tuning = k.fastest;
            }
            (self.last.regime, self.last.reverse) = (Regime::Shorted, reverse);
            (
                Some(compensation::due::<R, L>(angles, targets)),
                locus.quadrature(&point),
            )
        } else {
            let full = FullPower::new::<L>(&locus, &self.least_shorting, targets);
            let band = Band {
                fastest: k.fastest,
                z_min: units.z_min,
            };
            let choice = match law {
                LightLoad::Shorted => self
                    .shorted
                    .choose(&k.border, &band, &locus, &full, &demand, reference),
                LightLoad::Narrow => {
                    let choice = self.narrow.choose(&band, &full, &demand, frame_taken);
                    self.last.gliding = !choice.settled && self.narrow.is_far_from_full();
                    choice
                }
                LightLoad::Burst => {
                    let shortfall = self.burst.shortfall(&k.burst, sensed, reference);
                    let choice = self.burst.choose(
                        &k.burst,
                        &band,
                        &full,
                        &demand,
                        current,
                        shortfall,
                        frame_taken,
                    );
                    self.last.starved = choice.starved;
                    choice
                }
            };
            self.take_up(&choice);
            (choice.angles, locus.quadrature(&full.point))
        };
        let mut phases = angles.map_or(self.phases, |angles| angles.map(R::to_phase));
        if law == LightLoad::Shorted {
            self.phases = phases;
        }
        if angles.is_some() {
            self.last.trim_per_radian = if L::SERIES { lit!(1.0) } else { quadrature };
        }
        self.last.discharging = reference.current() < lit!(0.0);

        if !bursts && rarely(!self.glide.is_settled()) {
            if let Some(on_the_way) = self.glide.advance::<R>(phases, reverse) {
                (phases, self.last.tuning) = (on_the_way, k.fastest);
            }
            (self.last.settled, self.last.gliding) =
                (self.glide.is_settled(), !self.glide.is_settled());
        }
        Solution {
            phases,
            operation: self.last,
        }
    }

    /// Runs as a light-load law has chosen.
    #[inline(always)]
    fn take_up(&mut self, choice: &Choice<R>) {
        if choice.glides {
            self.glide.begin(self.phases);
        }
        let last = &mut self.last;
        (last.regime, last.reverse, last.settled) = (choice.regime, choice.reverse, choice.settled);
        (last.tuning, last.at_min_frequency) = (choice.tuning, choice.at_min_frequency);
    }

    /// Turns the gates off, or starts the bridges with no pulses.
    #[inline(always)]
    fn idle<L: Law>(&mut self, k: &Coefficients<R>, sensed: &Sensed<R>, off: bool) -> Solution<R> {
        self.glide = Glide::FROM_IDLE;
        match k.light_load::<L>() {
            LightLoad::Shorted => self.shorted.restart(),
            LightLoad::Narrow => self.narrow = Narrow::default(),
            LightLoad::Burst => self.burst = Burst::at(sensed.unfiltered_v_out),
        }
        self.last = Operation {
            regime: if off { Regime::Off } else { Regime::Narrow },
            tuning: k.fastest,
            discharging: self.last.discharging,
            gliding: !off,
            ..Operation::default()
        };
        Solution {
            phases: glide::IDLE,
            operation: self.last,
        }
    }
}
