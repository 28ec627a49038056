//! What may ride along with a step. A plain step has nothing there, and pays nothing for it.

use super::hint::rarely;
use super::loops::Loops;
use super::measurements::Measurements;
use super::signals::{Errors, Reference, Sensed};
use super::status::{Fault, State};
use crate::hal::Reading;
use crate::model::Angles;
use crate::num::Number;

/// What [`Controller::step_with`](crate::Controller::step_with) takes along: one of the crate's
/// instruments, a pair of them, or a `&mut` to either. Sealed.
pub trait Instrument<N: Number>: Hooks<N> {}

/// The places in a step at which an instrument is called, in their order. Not part of the API.
#[doc(hidden)]
pub trait Hooks<N: Number> {
    /// Only in a step that runs the stages.
    #[inline(always)]
    fn captured(&mut self, _reading: Reading) {}

    /// What the outer loops are to take for the voltages.
    #[inline(always)]
    fn voltages(&mut self, sensed: Sensed<N::Real>) -> Sensed<N::Real> {
        sensed
    }

    /// What the check of the current sensor is to take for the reference. It sums how far the loop
    /// has pushed, so it must know of what [`errors`](Self::errors) adds.
    #[inline(always)]
    fn pursued(&self, reference: Reference<N::Real>) -> Reference<N::Real> {
        reference
    }

    /// What the inner loops are to take for the errors.
    #[inline(always)]
    fn errors(&mut self, errors: Errors<N::Real>) -> Errors<N::Real> {
        errors
    }

    /// At the end of every step.
    #[inline(always)]
    fn stepped(&mut self, _outcome: &Outcome<N>) {}
}

/// A step's inputs and its command, as the controller holds them. What is not read costs nothing.
#[derive(Clone, Copy, Debug)]
pub struct Outcome<'a, N: Number> {
    pub measurements: Measurements<N>,
    pub state: State,
    pub fault: Option<Fault>,
    /// 2¹⁶ to the half turn.
    pub phases: Angles<i32>,
    /// In ticks.
    pub period: u32,
    pub loops: Loops<'a, N::Real>,
}

impl<N: Number> Outcome<'_, N> {
    /// Whether the controller is off, with a fault or without. Otherwise `loops` has its state.
    #[inline(always)]
    pub fn is_off(&self) -> bool {
        rarely(matches!(self.state, State::Off | State::Faulted))
    }
}

/// The instrument of a plain step.
pub struct Unobserved;

impl<N: Number> Hooks<N> for Unobserved {}

impl<N: Number> Instrument<N> for Unobserved {}

impl<N: Number, I: Instrument<N>> Hooks<N> for &mut I {
    #[inline(always)]
    fn captured(&mut self, reading: Reading) {
        (**self).captured(reading);
    }

    #[inline(always)]
    fn voltages(&mut self, sensed: Sensed<N::Real>) -> Sensed<N::Real> {
        (**self).voltages(sensed)
    }

    #[inline(always)]
    fn pursued(&self, reference: Reference<N::Real>) -> Reference<N::Real> {
        (**self).pursued(reference)
    }

    #[inline(always)]
    fn errors(&mut self, errors: Errors<N::Real>) -> Errors<N::Real> {
        (**self).errors(errors)
    }

    #[inline(always)]
    fn stepped(&mut self, outcome: &Outcome<N>) {
        (**self).stepped(outcome);
    }
}

impl<N: Number, I: Instrument<N>> Instrument<N> for &mut I {}

impl<N: Number, A: Instrument<N>, B: Instrument<N>> Hooks<N> for (A, B) {
    #[inline(always)]
    fn captured(&mut self, reading: Reading) {
        self.0.captured(reading);
        self.1.captured(reading);
    }

    #[inline(always)]
    fn voltages(&mut self, sensed: Sensed<N::Real>) -> Sensed<N::Real> {
        self.1.voltages(self.0.voltages(sensed))
    }

    #[inline(always)]
    fn pursued(&self, reference: Reference<N::Real>) -> Reference<N::Real> {
        self.1.pursued(self.0.pursued(reference))
    }

    #[inline(always)]
    fn errors(&mut self, errors: Errors<N::Real>) -> Errors<N::Real> {
        self.1.errors(self.0.errors(errors))
    }

    #[inline(always)]
    fn stepped(&mut self, outcome: &Outcome<N>) {
        self.0.stepped(outcome);
        self.1.stepped(outcome);
    }
}

impl<N: Number, A: Instrument<N>, B: Instrument<N>> Instrument<N> for (A, B) {}
