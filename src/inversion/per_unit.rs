//! The law's units.
//!
//! Voltages count in the nominal input voltage, the output referred to the primary. Currents
//! count in the rated current, and the reactance z in Z₀. The transconductance w is scaled so
//! that the paper's W = n·H/(2π²·Z) reads w = drive/z, with drive = H/4.

use core::f64::consts::PI;

use crate::config::Config;
use crate::num::{Parameter, Real, of};
use crate::range::{ConfigError, Range, attempt};

/// The highest working output voltage per unit, which is its gain at the nominal input.
pub const fn highest_gain(config: &Config) -> f64 {
    config
        .tank
        .gain(config.input_voltage(), config.max_output_voltage())
}

/// Turns volts or amperes into per-unit values.
#[derive(Clone, Copy, Debug)]
pub struct Scale<R>(R);

impl<R: Real> Scale<R> {
    /// The largest result.
    pub const MAX: f64 = 30.0;

    pub(crate) const fn new(base: Parameter, per_unit: f64) -> Result<Self, ConfigError> {
        // Leaves room for a threshold at twice the base.
        attempt!(base.times::<R>(2.0));
        Ok(Self(attempt!(base.dividing(per_unit * R::FINE))))
    }

    #[inline(always)]
    pub fn apply(self, value: R) -> R {
        (value * self.0).coarse()
    }

    /// Back to volts or amperes. Not for the step.
    pub fn undo(self, value: R) -> R {
        value.fine() / self.0
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Units<R> {
    pub v_in: Scale<R>,
    pub v_out: Scale<R>,
    pub current: Scale<R>,
    /// The w of rated current at nominal input.
    pub load: R,
    pub z_min: R,
    pub z_max: R,
    /// An error of the drive that is too small to chase. Also what keeps 1/w in range at full power.
    pub slack: R,
}

impl<R: Real> Units<R> {
    pub const fn new(config: &Config) -> Result<Self, ConfigError> {
        let (tank, ratings) = (config.tank, &config.ratings);
        let unit_load =
            2.0 * tank.turns_ratio() * config.input_voltage() / (PI * PI * tank.impedance());
        let loads = Range::at_least(0.05 * unit_load)
            .at_most(100.0 * unit_load)
            .because("what this tank can be controlled at");
        let load = attempt!(ratings.rated_current.check(loads)) / unit_load;
        let z_min = tank.reactance(config.min_frequency()) / tank.impedance();
        let z_max = tank.reactance(config.max_frequency()) / tank.impedance();
        Ok(Self {
            v_in: attempt!(Scale::new(ratings.input_voltage, 1.0)),
            v_out: attempt!(Scale::new(ratings.max_output_voltage, highest_gain(config))),
            current: attempt!(Scale::new(ratings.rated_current, 1.0)),
            load: of(load),
            z_min: of(z_min),
            z_max: of(z_max),
            slack: of((R::TOLERANCE * load).max(R::COEFFICIENTS.0) * 0.1 * z_max),
        })
    }

    /// How close the low-power search must come to `target`.
    #[inline(always)]
    pub fn tolerance(&self, target: R) -> R {
        target * crate::num::lit!(R::TOLERANCE) + self.slack
    }
}
