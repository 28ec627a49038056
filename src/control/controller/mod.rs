//! The controller's set-up, commands and status.

mod step;

use core::marker::PhantomData;

use self::step::Chore;
use super::compensation::Law;
use super::regulator::Regulator;
use super::sensing::Sensing;
use super::status::{Fault, State, Status};
use super::voltage_loop::NO_VOLTAGE_LIMIT;
use crate::config::Config;
use crate::hal::{Hardware, Modulator};
use crate::input_error::{InputError, require};
use crate::inversion::first_harmonic::FirstHarmonic;
use crate::inversion::operating_point::{Limit, publish};
use crate::inversion::per_unit::Units;
use crate::inversion::references::References;
use crate::model::Angles;
use crate::num::{Number, Real, lit};
use crate::range::ConfigError;

/// Regulates one converter: call [`step`](Self::step) at the configured step rate.
///
/// `N` is the number back-end, `B` the [`Board`](crate::hal::Board), and `L` the [`Law`].
/// Only [`new`](Self::new) uses `f64`; the other methods are cheap enough for an
/// interrupt or a critical section. Dropping the controller turns the gates off; to
/// use the drivers again with another config, give the board `&mut` references to them.
///
/// ```
/// use dbsrc::sim::{Load, Plant, Simulator, reference_converter};
/// use dbsrc::{Controller, State};
///
/// let config = reference_converter().build()?;
/// let simulator = Simulator::new(&Plant::new(&config), Load::source(320.0))?;
/// let mut controller = Controller::<f32, _>::new(&config, simulator.board())?;
/// controller.set_current(10.0)?;
/// controller.start()?;
/// for _ in 0..1000 {
///     controller.step(simulator.measurements())?;
///     simulator.advance();
/// }
/// assert_eq!(controller.status().state(), State::Running);
/// assert!((simulator.advance().i_out - 10.0).abs() < 0.1);
/// # Ok::<(), Box<dyn core::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Controller<N: Number, B: Hardware, L: Law = FirstHarmonic> {
    state: State,
    fault: Option<Fault>,
    /// Whether the timer runs. It starts in the first step of a soft start.
    switching: bool,
    paused: bool,
    beyond_rating: bool,
    chore: Chore,
    /// Steps in a row in which the timer took no frame, and how many it may be.
    waited: u32,
    patience: u32,
    /// Half the resonant period, in 256 ticks.
    resonant_ticks: N::Real,
    rated_current: N::Real,
    /// The setpoint, per unit.
    current: N::Real,
    units: Units<N::Real>,
    sensing: Sensing<N::Real>,
    regulator: Regulator<N::Real>,
    modulator: Modulator,
    board: B,
    tick_hz: u64,
    law: PhantomData<L>,
}

impl<R: Real, N: Number<Real = R>, B: Hardware, L: Law> Controller<N, B, L> {
    /// Turns the gates off, and prepares to regulate: off, at zero amperes, with no voltage limit.
    /// If the board fails to turn the gates off, the controller begins with that fault latched.
    ///
    /// # Errors
    ///
    /// Names a parameter that the timer or the back-end cannot represent.
    pub fn new(config: &Config, mut board: B) -> Result<Self, ConfigError> {
        let fault = board.shut_down().err().map(Fault::of);
        let spec = board.spec();
        let modulator = Modulator::new(config, spec)?;
        let tick_hz = spec.tick_hz() as f64;
        let units = Units::new(config)?;
        Ok(Self {
            state: if fault.is_some() {
                State::Faulted
            } else {
                State::Off
            },
            fault,
            switching: false,
            paused: false,
            beyond_rating: false,
            chore: Chore::Voltage,
            waited: 0,
            patience: 2 + config.steps(8.0 / config.min_frequency()) as u32,
            resonant_ticks: R::of(tick_hz / config.tank.resonant_frequency() / 512.0),
            rated_current: R::of(config.rated_current()),
            current: lit!(0.0),
            sensing: Sensing::new(config)?,
            regulator: Regulator::new::<L>(
                config,
                &units,
                References::<N>::of(config)?.0,
                tick_hz,
            )?,
            units,
            modulator,
            board,
            tick_hz: spec.tick_hz(),
            law: PhantomData,
        })
    }

    /// Sets the output current, in amperes. A negative one flows from the output to the input.
    /// Beyond the rating the controller delivers the rating and reports [`Limit::RatedCurrent`].
    ///
    /// # Errors
    ///
    /// If `amperes` is not finite. The setpoint is then zero.
    pub fn set_current(&mut self, amperes: N) -> Result<(), InputError> {
        let valid = amperes.into_real().is_finite();
        let wanted = if valid {
            amperes.into_real()
        } else {
            lit!(0.0)
        };
        let allowed = wanted.within(self.rated_current);
        self.beyond_rating = allowed != wanted;
        self.current = self.units.current.apply(allowed);
        self.enter(self.state);
        require(valid, InputError::Current)
    }

    /// Sets the CV voltage, in volts. The charging current falls as needed to keep the output at
    /// or below it; it never turns negative for that.
    ///
    /// # Errors
    ///
    /// If `volts` is not above zero and below the over-voltage threshold. The limit is then zero,
    /// which allows no charging current.
    pub fn set_voltage_limit(&mut self, volts: N) -> Result<(), InputError> {
        let volts = volts.into_real();
        let valid = volts > lit!(0.0) && volts < self.sensing.v_out_max();
        self.regulator.setpoint.voltage.limit = if valid {
            self.units.v_out.apply(volts)
        } else {
            lit!(0.0)
        };
        require(valid, InputError::VoltageLimit)
    }

    /// Removes the CV voltage. Only the over-voltage trip then bounds the output.
    pub fn clear_voltage_limit(&mut self) {
        self.regulator.setpoint.voltage.limit = lit!(NO_VOLTAGE_LIMIT);
    }

    /// Replaces σ* and δ*, also while running. The tank rings in proportion to the change, so
    /// make a large one in parts of about 0.05 rad, a few loop times apart.
    pub fn set_references(&mut self, references: References<N>) {
        self.regulator.compensation.set_targets(references.0);
    }

    /// Asks for a soft start. The next step starts the bridges if all measurements are in range.
    /// While stopping it resumes, and while running it does nothing.
    ///
    /// # Errors
    ///
    /// The latched fault, if there is one.
    pub fn start(&mut self) -> Result<(), Fault> {
        if matches!(self.state, State::Off | State::Stopping) {
            self.enter(State::SoftStart);
        }
        self.fault.map_or(Ok(()), Err)
    }

    /// Asks for a controlled stop: the next steps ramp the current to zero and turn the gates off.
    pub fn stop(&mut self) {
        if matches!(self.state, State::SoftStart | State::Running) {
            self.enter(if self.switching {
                State::Stopping
            } else {
                State::Off
            });
        }
    }

    /// Turns the gates off now and latches [`Fault::External`], for a fault that the firmware found.
    pub fn trip(&mut self) {
        self.latch(Fault::External);
    }

    /// Clears a latched fault. The controller is then off; a cause that persists trips the next start.
    pub fn reset(&mut self) {
        if self.fault.take().is_some() {
            self.state = State::Off;
        }
    }

    fn enter(&mut self, state: State) {
        if !self.switching {
            self.regulator.rest(self.current < lit!(0.0));
            self.regulator.setpoint.voltage.restart();
            self.regulator.power.border.restart();
        }
        self.state = state;
        self.regulator.setpoint.steer(state, self.current);
    }

    #[cold]
    #[inline(never)]
    fn latch(&mut self, fault: Fault) {
        // A failure here has no better remedy than the next step's second try.
        let _ = self.board.shut_down();
        self.fault.get_or_insert(fault);
        (self.state, self.switching) = (State::Faulted, false);
    }

    /// The state, mode, active limit and first fault, and the last command.
    pub fn status(&self) -> Status<N> {
        let regulator = &self.regulator;
        let limit = if regulator.power.at_min_frequency {
            Some(Limit::MinFrequency)
        } else if regulator.setpoint.voltage.active {
            Some(Limit::Voltage)
        } else {
            self.beyond_rating.then_some(Limit::RatedCurrent)
        };
        let reference = if self.switching {
            regulator.setpoint.reference()
        } else {
            lit!(0.0)
        };
        let phases = Angles {
            beta: regulator.alignment.beta(),
            ..regulator.glide.phases()
        };
        Status {
            state: self.state,
            fault: self.fault,
            mode: self.switching.then(|| regulator.mode()),
            limit: limit.filter(|_| self.switching),
            open_loop: !self.board.has_capture() || regulator.crossing_watchdog.is_lost(),
            current_reference: N::from_real(self.units.current.undo(reference)),
            angles: publish(phases.map(R::from_phase)),
            period: self.modulator.period(),
            tick_hz: self.tick_hz,
        }
    }

    /// The board, for what its drivers offer beyond the traits. Do not start or stop the timer.
    pub const fn board_mut(&mut self) -> &mut B {
        &mut self.board
    }
}

impl<N: Number, B: Hardware, L: Law> Drop for Controller<N, B, L> {
    fn drop(&mut self) {
        let _ = self.board.shut_down();
    }
}
