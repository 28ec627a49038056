//! The whole inversion, from scratch, in volts and amperes.

use core::f64::consts::{PI, TAU};
use core::marker::PhantomData;

use super::first_harmonic::FirstHarmonic;
use super::frequency::Tuning;
use super::locus::{Locus, Model, Response};
use super::low_power::search;
use super::narrow;
use super::operating_point::{Limit, Mode, OperatingPoint, publish};
use super::per_unit::Units;
use super::references::References;
use crate::config::{Config, LightLoad, MAX_GAIN, Modulation};
use crate::input_error::{InputError, require};
use crate::model::mirrored_beta;
use crate::num::{Number, Real, lit, of};
use crate::range::{ConfigError, attempt};

/// The angles and frequency for a current, with no feedback and no state.
///
/// At light load it follows the config's [`LightLoad`]. Narrow pulses are far from sines, so only
/// [`Exact`](crate::Exact) gives the real circuit's current for them. For bursts it gives the point
/// within a burst, and their [`duty`](OperatingPoint::duty).
///
/// ```
/// use dbsrc::{Feedforward, Mode};
/// # let config = dbsrc::sim::reference_converter().build()?;
///
/// let feedforward = Feedforward::<f32>::new(&config)?;
/// let point = feedforward.solve(600.0, 400.0, 25.0)?;
/// assert_eq!(point.mode(), Mode::Boost);
/// assert!((point.frequency() - 101_339.5).abs() < 1.0);
/// # Ok::<(), Box<dyn core::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Feedforward<N: Number, M: Model = FirstHarmonic> {
    units: Units<N::Real>,
    references: References<N>,
    modulation: Modulation,
    light_load: LightLoad,
    /// In volts and amperes.
    v_in_range: (N::Real, N::Real),
    v_out_max: N::Real,
    rated_current: N::Real,
    /// The frequency's limits over resonance, drawn in by more than their rounding error.
    band: (N::Real, N::Real),
    /// In hertz.
    resonance: f64,
    min_frequency: f64,
    max_frequency: f64,
    model: PhantomData<M>,
}

impl<R: Real, N: Number<Real = R>, M: Model> Feedforward<N, M> {
    /// Prepares the inversion for a converter.
    ///
    /// # Errors
    ///
    /// Names a parameter that the back-end cannot represent.
    pub const fn new(config: &Config) -> Result<Self, ConfigError> {
        let (v_in, resonance) = (config.input_voltage(), config.tank.resonant_frequency());
        let inset = 1.0 + R::TOLERANCE / 50.0;
        Ok(Self {
            units: attempt!(Units::new(config)),
            references: attempt!(References::of(config)),
            modulation: config.modulation,
            light_load: config.light_load(),
            v_in_range: (of(v_in / 4.0), of(v_in * 4.0)),
            v_out_max: of(MAX_GAIN * v_in / config.tank.turns_ratio()),
            rated_current: of(config.rated_current()),
            band: (
                of(config.min_frequency() / resonance * inset),
                of(config.max_frequency() / resonance / inset),
            ),
            resonance,
            min_frequency: config.min_frequency(),
            max_frequency: config.max_frequency(),
            model: PhantomData,
        })
    }

    /// Replaces σ* and δ*.
    pub fn set_references(&mut self, references: References<N>) {
        self.references = references;
    }

    /// The point that delivers `current` amperes between these voltages. A negative current flows
    /// from the output to the input. One that cannot be reached gives the nearest safe point, with
    /// its [`limit`](OperatingPoint::limit).
    ///
    /// It never panics, and its loops have fixed bounds.
    ///
    /// # Errors
    ///
    /// Names the argument that is out of range.
    pub fn solve(&self, v_in: N, v_out: N, current: N) -> Result<OperatingPoint<N>, InputError> {
        let (v_in, v_out, current) = (v_in.into_real(), v_out.into_real(), current.into_real());

        require(
            v_in >= self.v_in_range.0 && v_in <= self.v_in_range.1,
            InputError::InputVoltage,
        )?;
        require(
            v_out >= lit!(0.0) && v_out <= self.v_out_max,
            InputError::OutputVoltage,
        )?;
        require(current.is_finite(), InputError::Current)?;

        let per_v_in = self.units.v_in.apply(v_in).recip();
        let gain = self.units.v_out.apply(v_out) * per_v_in;
        require(gain <= lit!(MAX_GAIN), InputError::OutputVoltage)?;
        let allowed = current.within(self.rated_current);
        let w = self.units.current.apply(allowed.abs()) * self.units.load * per_v_in;

        let mut point = self.invert(gain, w, current < lit!(0.0));
        if allowed != current && point.limit.is_none() {
            point.limit = Some(Limit::RatedCurrent);
        }
        Ok(point)
    }

    #[inline(always)]
    fn invert(&self, gain: R, w: R, reverse: bool) -> OperatingPoint<N> {
        let units = &self.units;
        let full_power = |z: R| {
            let response = <M::Response<R>>::at(Tuning::of(z));
            let locus = Locus::new(
                response,
                gain,
                &self.references.0,
                self.modulation,
                lit!(0.0),
            );
            let (point, angles) = locus.full_power();
            (locus, angles, Response::drive(&locus, &point, &angles))
        };

        let (mut locus, mut angles, mut drive) = full_power(units.z_max);
        let target = w * units.z_max;
        let low_power = drive > target || target <= lit!(0.0);
        let (mut s_add, mut duty, mut limit) = (lit!(0.0), lit!(1.0), None);
        let (mut multiple, mut base_frequency) = (lit!(1.0), self.max_frequency);
        if low_power {
            let s_min = angles.s;
            match self.light_load {
                LightLoad::Shorted => angles = search(&locus, target, units.tolerance(target)),
                LightLoad::Narrow => {
                    angles = narrow::search(
                        locus.response,
                        angles,
                        gain,
                        drive,
                        target,
                        units.tolerance(target),
                    )
                }
                LightLoad::Burst => {
                    duty = (target / drive.at_least(units.slack)).at_most(lit!(1.0))
                }
            }
            s_add = (angles.s - s_min).at_least(lit!(0.0));
        } else {
            // The exact drive depends a little on the frequency that it is about to set.
            let reactance = |drive: R| (drive / w).at_least(units.z_min).at_most(units.z_max);
            let mut z = reactance(drive);
            for _ in 1..<M::Response<R>>::PASSES {
                let tried = z;
                (locus, angles, drive) = full_power(tried);
                z = reactance(drive);
                if (z - tried).abs() <= tried * lit!(R::TOLERANCE) {
                    break;
                }
            }
            limit = (z <= units.z_min).then_some(Limit::MinFrequency);
            let frequency = Tuning::of(z).frequency;
            if limit.is_some() || frequency <= self.band.0 {
                base_frequency = self.min_frequency;
            } else if frequency < self.band.1 {
                (multiple, base_frequency) = (frequency, self.resonance);
            }
        }
        if reverse {
            let beta = mirrored_beta(angles, lit!(PI));
            angles.beta = if beta < lit!(-PI) {
                beta + lit!(TAU)
            } else {
                beta
            };
        }
        OperatingPoint {
            mode: Mode::new(low_power, locus.is_boost()),
            limit,
            angles: publish(angles),
            s_add: N::from_real(s_add),
            duty: N::from_real(duty),
            multiple: N::from_real(multiple),
            base_frequency,
        }
    }
}
