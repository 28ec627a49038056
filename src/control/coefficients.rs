//! All that a controller needs to know, worked out once.

use core::f64::consts::PI;
use core::marker::PhantomData;

use super::invert::{self, Law, MIN_DELTA};
use super::orders::WATT_BITS;
use super::outer::Outer;
use super::{landing, modulate, protect, reference, sense, supply, trim};
use crate::config::Config;
use crate::hal::{HALF_TURN, Modulator, TimerSpec};
use crate::inversion::first_harmonic::FirstHarmonic;
use crate::inversion::per_unit::Units;
use crate::inversion::references::{References, Targets};
use crate::num::{Number, Real, of};
use crate::range::{ConfigError, attempt};

/// A [`Config`] worked out for one timer, back-end `N` and [`Law`] `L`.
///
/// That takes `f64`. Do it in a `const`, and the firmware links none of it and cannot be built
/// with a bad value. At run time the same code gives the same bits.
///
/// ```
/// use dbsrc::hal::TimerSpec;
/// use dbsrc::sim::{Load, Plant, Simulator, reference_converter};
/// use dbsrc::{Coefficients, Config, Controller};
///
/// const CONFIG: Config = reference_converter().build_or_panic();
/// const TIMER: TimerSpec = TimerSpec::new(2_720_000_000);
/// const COEFFICIENTS: Coefficients<f32> = Coefficients::new_or_panic(&CONFIG, TIMER);
///
/// let simulator = Simulator::new(&Plant::new(&CONFIG).with_timer(TIMER), Load::source(320.0))?;
/// let controller = Controller::with_coefficients(&COEFFICIENTS, simulator.board())?;
/// # Ok::<(), Box<dyn core::error::Error>>(())
/// ```
///
/// A timer of 8 MHz is too coarse for 165 kHz, so this fails with "max_frequency is 165000 Hz, but
/// must be …":
///
/// ```compile_fail,E0080
/// # use dbsrc::{Coefficients, Config, hal::TimerSpec, sim::reference_converter};
/// # const CONFIG: Config = reference_converter().build_or_panic();
/// const COEFFICIENTS: Coefficients<f32> = Coefficients::new_or_panic(&CONFIG, TimerSpec::new(8_000_000));
/// # let _ = COEFFICIENTS;
/// ```
#[derive(Debug)]
pub struct Coefficients<N: Number, L: Law = FirstHarmonic> {
    pub(super) timer: TimerSpec,
    pub(super) modulator: Modulator,
    /// The config's references, and δ* as a phase.
    pub(super) targets: Targets<N::Real>,
    pub(super) delta: i32,
    pub(super) outer: Option<Outer<N::Real>>,
    pub(super) stages: Stages<N::Real>,
    law: PhantomData<L>,
}

impl<N: Number, L: Law> Coefficients<N, L> {
    /// The coefficients for a converter, and for a timer with this
    /// [`spec`](crate::PwmTimer::spec).
    ///
    /// # Errors
    ///
    /// Names a parameter that the timer or the back-end cannot represent.
    pub const fn new(config: &Config, timer: TimerSpec) -> Result<Self, ConfigError> {
        let delta = config.delta().max(MIN_DELTA);
        Ok(Self {
            timer,
            modulator: attempt!(Modulator::new(config, timer)),
            stages: attempt!(Stages::new::<L>(config, timer.tick_hz() as f64)),
            targets: attempt!(References::<N>::new(config.sigma(), delta)).0,
            delta: (delta / PI * HALF_TURN as f64) as i32,
            outer: if landing::is_needed(config) {
                Some(Outer::FAST)
            } else {
                None
            },
            law: PhantomData,
        })
    }

    /// [`new`](Self::new) for a `const`, where a bad value is a compile error that names it.
    ///
    /// # Panics
    ///
    /// Where `new` gives an error.
    #[must_use]
    #[track_caller]
    pub const fn new_or_panic(config: &Config, timer: TimerSpec) -> Self {
        match Self::new(config, timer) {
            Ok(coefficients) => coefficients,
            Err(error) => error.panic(),
        }
    }
}

impl<N: Number, L: Law> Clone for Coefficients<N, L> {
    fn clone(&self) -> Self {
        Self {
            modulator: self.modulator.clone(),
            ..*self
        }
    }
}

/// The coefficients of each stage of the step.
#[derive(Clone, Copy, Debug)]
pub struct Stages<R> {
    pub units: Units<R>,
    /// In amperes.
    pub rated_current: R,
    /// A watt per unit, times 2 to the power of 16 and [`WATT_BITS`].
    pub per_watt: u32,
    pub sense: sense::Coefficients<R>,
    pub protect: protect::Coefficients<R>,
    pub reference: reference::Coefficients<R>,
    pub supply: supply::Coefficients<R>,
    pub landing: landing::Coefficients<R>,
    pub invert: invert::Coefficients<R>,
    pub trim: trim::Coefficients<R>,
    pub modulate: modulate::Coefficients<R>,
}

impl<R: Real> Stages<R> {
    const fn new<L: Law>(config: &Config, tick_hz: f64) -> Result<Self, ConfigError> {
        let watts = config.rated_current() * config.input_voltage() / config.tank.turns_ratio();
        Ok(Self {
            units: attempt!(Units::new(config)),
            rated_current: of(config.rated_current()),
            sense: sense::Coefficients::new(config),
            invert: attempt!(invert::Coefficients::new::<L>(config)),
            reference: attempt!(reference::Coefficients::new(config)),
            supply: supply::Coefficients::new(config),
            landing: landing::Coefficients::new(config),
            per_watt: ((1_u64 << (16 + WATT_BITS)) as f64 / watts + 0.5) as u32,
            trim: attempt!(trim::Coefficients::new(config)),
            protect: attempt!(protect::Coefficients::new(config, tick_hz)),
            modulate: modulate::Coefficients::new(config, tick_hz),
        })
    }
}
