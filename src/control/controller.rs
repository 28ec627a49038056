//! The controller's set-up, commands, states and status.

mod open_loop;

use core::borrow::Borrow;
use core::marker::PhantomData;

pub(crate) use self::open_loop::Turn;
use super::coefficients::Coefficients;
use super::hint::{cold, rarely};
use super::instrument::{Instrument, Outcome, Unobserved};
use super::invert::{Law, with_least_delta};
use super::loops::Loops;
use super::measurements::Measurements;
use super::outer::Outer;
use super::reference::Progress;
use super::signals::{NO_VOLTAGE_LIMIT, Orders, Setpoints};
use super::status::{Fault, State, Status};
use super::step::Run;
use super::zero::Zero;
use crate::config::Config;
use crate::hal::{Hardware, Modulator};
use crate::input_error::{InputError, require};
use crate::inversion::first_harmonic::FirstHarmonic;
use crate::inversion::operating_point::{Limit, publish};
use crate::inversion::references::References;
use crate::num::{Number, Real, lit};
use crate::range::ConfigError;

/// Whether the step runs. While it does, the reference's [`Progress`] gives the [`State`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Power {
    Off,
    /// A start has had no step yet.
    Requested,
    On,
}

/// Regulates one converter: call [`step`](Self::step) at the configured step rate.
///
/// `N` is the number back-end, `B` the [`Board`](crate::hal::Board), `L` the [`Law`], and `C` the
/// [`Coefficients`] or a reference to them. Only [`new`](Self::new) uses `f64`; the other methods are cheap enough for an interrupt or a
/// critical section. Dropping the controller turns the gates off; to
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
pub struct Controller<N: Number, B: Hardware, L: Law = FirstHarmonic, C = Coefficients<N, L>> {
    power: Power,
    /// Only while the power is off.
    fault: Option<Fault>,
    pub(super) beyond_rating: bool,
    pub(super) outer: Option<Outer<N::Real>>,
    pub(super) run: Run<N::Real>,
    modulator: Modulator,
    pub(super) setpoints: Setpoints<N::Real>,
    pub(super) coefficients: C,
    board: B,
    law: PhantomData<L>,
}

impl<N: Number, B: Hardware, L: Law> Controller<N, B, L> {
    /// Turns the gates off, and prepares to regulate: off, at zero amperes, with no voltage limit.
    /// If the board fails to turn the gates off, the controller begins with that fault latched.
    ///
    /// # Errors
    ///
    /// Names a parameter that the timer or the back-end cannot represent.
    pub fn new(config: &Config, mut board: B) -> Result<Self, ConfigError> {
        let fault = board.shut_down().err().map(Fault::of);
        let coefficients = Coefficients::new(config, board.spec())?;
        Ok(Self::assemble(coefficients, board, fault))
    }
}

impl<R: Real, N: Number<Real = R>, B: Hardware, L: Law, C: Borrow<Coefficients<N, L>>>
    Controller<N, B, L, C>
{
    /// As [`new`](Self::new), from coefficients that were made before: best in a `const`. It uses
    /// no `f64`. Given by reference they stay where they are, so a `const` takes no RAM. Given by
    /// value they move into the controller, where the step reads them with no wait for the flash.
    ///
    /// # Errors
    ///
    /// If the coefficients are for another timer than the board's.
    #[inline(always)]
    pub fn with_coefficients(coefficients: C, mut board: B) -> Result<Self, InputError> {
        let fault = board.shut_down().err().map(Fault::of);
        require(
            coefficients.borrow().timer == board.spec(),
            InputError::TimerSpec,
        )?;
        Ok(Self::assemble(coefficients, board, fault))
    }

    #[inline(always)]
    fn assemble(coefficients: C, board: B, fault: Option<Fault>) -> Self {
        let given = coefficients.borrow();
        Self {
            power: Power::Off,
            fault,
            beyond_rating: false,
            outer: given.outer,
            run: Run::ZERO,
            modulator: given.modulator.clone(),
            setpoints: Self::initial_setpoints(given),
            coefficients,
            board,
            law: PhantomData,
        }
    }

    #[inline(always)]
    fn initial_setpoints(given: &Coefficients<N, L>) -> Setpoints<R> {
        Setpoints {
            current: lit!(0.0),
            voltage_limit: lit!(NO_VOLTAGE_LIMIT),
            targets: given.targets,
            delta: given.delta,
            orders: Orders::NONE,
        }
    }

    /// Runs one control step. It never panics, allocates or loops without a fixed bound.
    ///
    /// # Errors
    ///
    /// The latched fault, from the step that trips until [`reset`](Self::reset). The gates are
    /// then off, and each step turns them off again.
    #[inline]
    pub fn step(&mut self, measurements: Measurements<N>) -> Result<(), Fault> {
        self.step_with(measurements, &mut Unobserved)
    }

    /// [`step`](Self::step), with an [`Instrument`] that rides along. Each kind of instrument links
    /// a step of its own, so a firmware should keep to one call.
    ///
    /// # Errors
    ///
    /// As `step`.
    #[inline(always)]
    pub fn step_with(
        &mut self,
        measurements: Measurements<N>,
        instrument: &mut impl Instrument<N>,
    ) -> Result<(), Fault> {
        let result = self
            .try_step(measurements, instrument)
            .map_err(|fault| self.latch(fault));
        instrument.stepped(&Outcome {
            measurements,
            state: self.state(),
            fault: self.fault,
            phases: self.modulator.phases(),
            period: self.modulator.period(),
            loops: Loops(&self.run, &self.setpoints),
        });
        result
    }

    /// The states, around the stages of [`Run::step`].
    #[inline(always)]
    fn try_step(
        &mut self,
        measurements: Measurements<N>,
        instrument: &mut impl Instrument<N>,
    ) -> Result<(), Fault> {
        let (k, setpoints) = (&self.coefficients.borrow().stages, &self.setpoints);
        if rarely(self.power != Power::On) {
            if self.power == Power::Off {
                return self.fault.map_or(Ok(()), Err);
            }
            self.run.begin(k, setpoints, measurements);
            self.power = Power::On;
        }
        require(
            !self.board.is_tripped().map_err(Fault::of)?,
            Fault::External,
        )?;
        if rarely(self.run.reference.progress() == Progress::Stopped) {
            self.power = Power::Off;
            return self.board.shut_down().map_err(Fault::of);
        }
        self.run.step::<N, L>(
            k,
            setpoints,
            &self.outer,
            measurements,
            &mut self.modulator,
            &mut self.board,
            instrument,
        )
    }

    /// Sets the output current, in amperes. A negative one flows from the output to the input.
    /// It ends the holding of a voltage, from the current of that moment.
    /// Beyond the rating the controller delivers the rating and reports [`Limit::RatedCurrent`].
    ///
    /// # Errors
    ///
    /// If `amperes` is not finite. The setpoint is then zero.
    #[inline]
    pub fn set_current(&mut self, amperes: N) -> Result<(), InputError> {
        let (k, amperes) = (&self.coefficients.borrow().stages, amperes.into_real());
        let (current, beyond_rating, result) = if amperes.is_within(k.rated_current) {
            (k.units.current.apply(amperes), false, Ok(()))
        } else if amperes.is_finite() {
            (lit!(1.0).with_sign_of(amperes), true, Ok(()))
        } else {
            cold();
            (lit!(0.0), false, Err(InputError::Current))
        };
        (self.setpoints.current, self.beyond_rating) = (current, beyond_rating);
        if rarely(self.outer.is_some()) {
            // That takes the setpoint up in the next step.
            self.setpoints.orders.held = None;
        } else {
            self.run.reference.want(current);
        }
        result
    }

    /// Sets the CV voltage, in volts. The charging current falls as needed to keep the output at
    /// or below it; it never turns negative for that. Above it the gates rest, and the state stays.
    ///
    /// # Errors
    ///
    /// If `volts` is not above zero and below the over-voltage threshold. The limit is then zero,
    /// which allows no charging current.
    pub fn set_voltage_limit(&mut self, volts: N) -> Result<(), InputError> {
        let volts = volts.into_real();
        let (_, highest) = self
            .coefficients
            .borrow()
            .stages
            .protect
            .thresholds
            .output_range();
        let valid = volts > lit!(0.0) && volts < highest;
        self.setpoints.voltage_limit = if valid {
            self.coefficients.borrow().stages.units.v_out.apply(volts)
        } else {
            lit!(0.0)
        };
        require(valid, InputError::VoltageLimit)
    }

    /// Removes the CV voltage. Only the over-voltage trip then bounds the output.
    pub fn clear_voltage_limit(&mut self) {
        self.setpoints.voltage_limit = lit!(NO_VOLTAGE_LIMIT);
    }

    /// Replaces σ* and δ*, also while running. The tank rings in proportion to the change, so
    /// make a large one in parts of about 0.05 rad, a few loop times apart.
    pub fn set_references(&mut self, references: References<N>) {
        let targets = with_least_delta(references.0);
        (self.setpoints.targets, self.setpoints.delta) =
            (targets, targets.delta.radians.to_phase());
        self.run.invert.retarget(&self.setpoints);
        self.run.protect.retarget();
    }

    /// Asks for a soft start. The next step starts the bridges if all measurements are in range.
    /// While stopping it resumes, and while running it does nothing.
    ///
    /// # Errors
    ///
    /// The latched fault, if there is one.
    pub fn start(&mut self) -> Result<(), Fault> {
        self.fault.map_or(Ok(()), Err)?;
        match self.power {
            Power::Off => {
                self.run = Run::ZERO;
                self.power = Power::Requested;
            }
            _ if self.state() == State::Stopping => {}
            _ => return Ok(()),
        }
        self.enter(Progress::SoftStart);
        Ok(())
    }

    /// Asks for a controlled stop: the next steps ramp the current to zero and turn the gates off.
    pub fn stop(&mut self) {
        match self.power {
            Power::Requested => self.power = Power::Off,
            Power::On if self.state() != State::Stopping => self.enter(Progress::Stopping),
            _ => {}
        }
    }

    /// Turns the gates off now and latches [`Fault::External`], for a fault that the firmware found.
    pub fn trip(&mut self) {
        self.latch(Fault::External);
    }

    /// Clears a latched fault. The controller is then off; a cause that persists trips the next start.
    pub fn reset(&mut self) {
        self.fault = None;
    }

    fn enter(&mut self, progress: Progress) {
        self.run.reference.steer(
            &self.coefficients.borrow().stages.reference,
            progress,
            self.setpoints.current,
        );
    }

    /// Turns the gates off. Returns the fault that is then latched.
    #[cold]
    #[inline(never)]
    fn latch(&mut self, fault: Fault) -> Fault {
        // A failure here has no better remedy than the next step's second try.
        let _ = self.board.shut_down();
        self.power = Power::Off;
        let (k, run) = (&self.coefficients.borrow().stages.protect, &self.run);
        *self
            .fault
            .get_or_insert(run.protect.cause_of(k, fault, run.sense.output()))
    }

    /// What the controller is doing. It costs far less than a whole [`status`](Self::status).
    pub const fn state(&self) -> State {
        match (self.power, self.run.reference.progress()) {
            (Power::Off, _) if self.fault.is_some() => State::Faulted,
            (Power::Off, _) => State::Off,
            (_, Progress::SoftStart) => State::SoftStart,
            (_, Progress::Running) => State::Running,
            (_, Progress::Stopping | Progress::Stopped) => State::Stopping,
        }
    }

    /// The state, mode, active limit and first fault, and the last command. It is inlined, so a
    /// caller pays only for the parts that it reads.
    #[inline(always)]
    pub fn status(&self) -> Status<N> {
        let (k, run, on) = (
            &self.coefficients.borrow().stages,
            &self.run,
            self.power == Power::On,
        );
        let limit = if run.invert.last().at_min_frequency {
            Some(Limit::MinFrequency)
        } else if run.reference.is_at_voltage_limit() {
            Some(Limit::Voltage)
        } else {
            run.supply
                .limit()
                .or(self.beyond_rating.then_some(Limit::RatedCurrent))
        };
        let reference = if on {
            run.reference.last().current()
        } else {
            lit!(0.0)
        };
        Status {
            state: self.state(),
            fault: self.fault,
            mode: on.then(|| run.invert.mode::<L>(&k.invert)),
            limit: limit.filter(|_| on),
            open_loop: !self.board.has_capture() || on && run.protect.is_crossing_lost(&k.protect),
            current_reference: N::from_real(k.units.current.undo(reference)),
            angles: publish(self.modulator.phases().map(R::from_phase)),
            period: self.modulator.period(),
            tick_hz: self.coefficients.borrow().timer.tick_hz(),
        }
    }

    /// The board, for what its drivers offer beyond the traits. Do not start or stop the timer.
    pub const fn board_mut(&mut self) -> &mut B {
        &mut self.board
    }
}

impl<N: Number, B: Hardware, L: Law, C> Drop for Controller<N, B, L, C> {
    fn drop(&mut self) {
        let _ = self.board.shut_down();
    }
}
