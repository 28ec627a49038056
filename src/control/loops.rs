//! What an instrument may ask of a run: its state, and which loops are in control.

use super::reference::Progress;
use super::signals::{Regime, Setpoints, Side};
use super::status::State;
use super::step::Run;
use crate::inversion::operating_point::Limit;
use crate::num::Real;

/// A view of a run after its step. It reads only what is asked for, and only then.
#[derive(Clone, Copy, Debug)]
pub struct Loops<'a, R>(pub(super) &'a Run<R>, pub(super) &'a Setpoints<R>);

impl<R: Real> Loops<'_, R> {
    /// The controller's state, unless it is off.
    #[inline(always)]
    pub fn state(self) -> State {
        match self.0.reference.progress() {
            Progress::SoftStart => State::SoftStart,
            Progress::Running => State::Running,
            Progress::Stopping | Progress::Stopped => State::Stopping,
        }
    }

    /// Whether the timer runs, unless the controller is off.
    #[inline(always)]
    pub fn is_switching(self) -> bool {
        self.0.modulate.is_running()
    }

    /// The current reference, per unit.
    #[inline(always)]
    pub fn reference(self) -> R {
        self.0.reference.last().current()
    }

    /// In bursts and at the lowest frequency the loop acts one way only.
    #[inline(always)]
    pub fn current(self) -> bool {
        let operation = self.0.invert.last();
        operation.settled
            && !operation.at_min_frequency
            && !matches!(operation.regime, Regime::Burst | Regime::Off)
    }

    #[inline(always)]
    pub fn output_voltage(self) -> bool {
        let is_bound = self.0.reference.is_at_voltage_limit()
            || match self.0.supply.limit() {
                None => self.1.orders.held == Some(Side::Output),
                Some(limit) => limit == Limit::VoltageFloor,
            };
        is_bound && self.is_obeyed()
    }

    #[inline(always)]
    pub fn input_voltage(self) -> bool {
        let is_bound = match self.0.supply.limit() {
            None => self.1.orders.held == Some(Side::Input),
            Some(limit) => matches!(limit, Limit::LowInput | Limit::HighInput),
        };
        is_bound && !self.0.reference.is_at_voltage_limit() && self.is_obeyed()
    }

    /// Whether the current follows what an outer loop asks for.
    #[inline(always)]
    fn is_obeyed(self) -> bool {
        !self.0.reference.last().paused && !self.0.invert.last().at_min_frequency
    }
}
