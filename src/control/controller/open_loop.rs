//! The controller's states and protection, around commands that do not come from the law.

use core::borrow::Borrow;

use super::{Controller, Power};
use crate::control::coefficients::Coefficients;
use crate::control::invert::Law;
use crate::control::measurements::Measurements;
use crate::control::signals::{Operation, Regime};
use crate::control::slot::Slot;
use crate::control::status::{Fault, State};
use crate::control::step::Run;
use crate::control::zero::Zero;
use crate::hal::{Frame, Hardware, Reading};
use crate::input_error::{InputError, require};
use crate::model::Angles;
use crate::num::{Number, Real};

/// What the controller's state allows a step in open loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Turn {
    /// The gates are off.
    Idle,
    First,
    Next,
    /// It has been asked to stop, or has gone on to regulate.
    Withdrawn,
}

impl<R: Real, N: Number<Real = R>, B: Hardware, L: Law, C: Borrow<Coefficients<N, L>>>
    Controller<N, B, L, C>
{
    /// Turns the gates off, and goes on with other coefficients on the same board, as if
    /// [`with_coefficients`](Self::with_coefficients) had just made it: off, at zero amperes, and
    /// with no limit set. A latched fault stays.
    ///
    /// # Errors
    ///
    /// If the coefficients are for another timer than the board's. The old ones then stay.
    pub fn set_coefficients(&mut self, coefficients: C) -> Result<(), InputError> {
        self.switch_off();
        let given = coefficients.borrow();
        require(given.timer == self.board.spec(), InputError::TimerSpec)?;
        (self.beyond_rating, self.outer) = (false, given.outer);
        self.run = Run::ZERO;
        self.modulator = given.modulator.clone();
        self.setpoints = Self::initial_setpoints(given);
        self.coefficients = coefficients;
        Ok(())
    }

    /// Turns the gates off now, with no ramp.
    pub(crate) fn switch_off(&mut self) {
        match self.board.shut_down() {
            Err(error) => _ = self.latch(Fault::of(error)),
            Ok(()) => self.power = Power::Off,
        }
    }

    pub(crate) fn tick_hz(&self) -> u64 {
        self.coefficients.borrow().timer.tick_hz()
    }

    /// Comes first in a step in open loop. A start is taken up as the law's step would take it, so
    /// that step may follow at any time.
    #[inline(always)]
    pub(crate) fn take_turn(&mut self, measurements: Measurements<N>) -> Result<Turn, Fault> {
        match self.power {
            Power::Off => self.latching(self.fault.map_or(Ok(Turn::Idle), Err)),
            Power::Requested => {
                self.run.begin(
                    &self.coefficients.borrow().stages,
                    &self.setpoints,
                    measurements,
                );
                self.power = Power::On;
                Ok(Turn::First)
            }
            Power::On if self.state() == State::SoftStart => Ok(Turn::Next),
            Power::On => Ok(Turn::Withdrawn),
        }
    }

    /// Checks the fault input and the thresholds. Gives the capture, unless a measurement is beyond
    /// its threshold and in its blanking time.
    #[inline(always)]
    pub(crate) fn guard(
        &mut self,
        measurements: Measurements<N>,
        slot: Slot,
    ) -> Result<Option<Reading>, Fault> {
        let result = self.try_guard(measurements, slot);
        self.latching(result)
    }

    #[inline(always)]
    fn try_guard(
        &mut self,
        measurements: Measurements<N>,
        slot: Slot,
    ) -> Result<Option<Reading>, Fault> {
        let (k, run) = (&self.coefficients.borrow().stages, &mut self.run);
        let tripped = self.board.is_tripped().map_err(Fault::of)?;
        require(!tripped, Fault::External)?;
        let reading = self.board.read_capture().map_err(Fault::of)?;
        // As in any start, nothing is blanked before the gates switch.
        let operation = Operation {
            regime: if run.modulate.is_running() {
                Regime::Narrow
            } else {
                Regime::Fresh
            },
            ..Operation::default()
        };
        let mut bounded = measurements.into_real();
        let in_range = run.protect.admit(&k.protect, &mut bounded, &operation)?;
        run.sense.step(&k.sense, &k.units, bounded);
        if in_range && slot == Slot::Border {
            run.protect.forgive();
        }
        Ok(in_range.then_some(reading))
    }

    /// Commands phases and a half period in subticks. Returns the frame, if the timer took one.
    #[inline(always)]
    pub(crate) fn command(&mut self, command: (Angles<i32>, u32)) -> Result<Option<Frame>, Fault> {
        let result = self.run.modulate.open_loop(
            &self.coefficients.borrow().stages.modulate,
            command,
            &mut self.modulator,
            &mut self.board,
        );
        self.latching(result)
    }

    #[inline(always)]
    fn latching<T>(&mut self, result: Result<T, Fault>) -> Result<T, Fault> {
        result.map_err(|fault| self.latch(fault))
    }
}
