//! The checks of the measurements. They trip, or pass on the errors that the loops may trust.

mod blanking;
mod crossing_check;
mod current_check;
mod edge_check;
mod lateness;
mod tank_check;
mod thresholds;

use self::blanking::Blanking;
use self::crossing_check::CrossingCheck;
use self::current_check::CurrentCheck;
use self::edge_check::EdgeCheck;
use self::lateness::{Crossing, Delays};
use self::tank_check::TankCheck;
use self::thresholds::Thresholds;
use super::hint::cold;
use super::measurements::Measurements;
use super::signals::{Due, Operation, Reference, Regime, Sensed, Setpoints, Trims, Trust};
use super::status::Fault;
use crate::config::{Config, LightLoad};
use crate::control::zero::zero;
use crate::hal::Reading;
use crate::input_error::require;
use crate::num::Real;
use crate::range::{ConfigError, attempt};

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    pub thresholds: Thresholds<R>,
    delays: Delays,
    crossing: crossing_check::Coefficients,
    edge: edge_check::Coefficients,
    current: current_check::Coefficients<R>,
    tank: tank_check::Coefficients<R>,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config, tick_hz: f64) -> Result<Self, ConfigError> {
        Ok(Self {
            thresholds: attempt!(Thresholds::new(config)),
            delays: Delays::new(config, tick_hz),
            crossing: crossing_check::Coefficients::new(config),
            edge: edge_check::Coefficients::new(config, tick_hz),
            current: attempt!(current_check::Coefficients::new(config)),
            tank: attempt!(tank_check::Coefficients::new(config)),
        })
    }
}

#[derive(Debug, Default)]
pub struct Protect<R> {
    crossing: CrossingCheck,
    edge: EdgeCheck,
    current: CurrentCheck<R>,
    tank: TankCheck,
    blanking: Blanking,
}

zero!(Protect<R> { crossing, edge, current, tank, blanking });

impl<R: Real> Protect<R> {
    /// Whether the crossings have failed, and the controller runs on without them.
    pub const fn is_crossing_lost(&self, k: &Coefficients<R>) -> bool {
        self.crossing.is_lost(&k.crossing)
    }

    /// Brings the measurements within their thresholds. Returns whether they were so already.
    #[inline(always)]
    pub fn admit(
        &mut self,
        k: &Coefficients<R>,
        measurements: &mut Measurements<R>,
        operation: &Operation<R>,
    ) -> Result<bool, Fault> {
        k.thresholds
            .admit(measurements, operation, &mut self.blanking)
    }

    /// The phase by which the crossing is late, and what that is good for.
    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "they are the stage's inputs")]
    pub fn check_crossing(
        &mut self,
        k: &Coefficients<R>,
        sensed: &Sensed<R>,
        reading: Reading,
        reference: &Reference<R>,
        operation: &Operation<R>,
        trims: &Trims<R>,
        due: &Due,
    ) -> Result<(i32, Trust), Fault> {
        if !(operation.settled && operation.regime.has_crossing()) {
            cold();
            return Ok((0, Trust::Nothing));
        }
        let crossing = if let Reading::Captured(capture) = reading {
            k.delays.crossing(capture, due, operation.reverse)
        } else {
            cold();
            if matches!(reading, Reading::NoSensor) {
                return Ok((0, Trust::Nothing));
            }
            Crossing::Missing
        };
        self.crossing.check(
            &k.crossing,
            crossing,
            sensed,
            reference,
            operation,
            &trims.current,
        )
    }

    /// The phase by which the secondary's edge is late, if it can be trusted.
    #[inline(always)]
    pub fn check_edge(
        &mut self,
        k: &Coefficients<R>,
        reading: Reading,
        operation: &Operation<R>,
        trims: &Trims<R>,
        due: &Due,
    ) -> Result<Option<i32>, Fault> {
        let edge = match reading {
            Reading::Captured(capture) if operation.settled && operation.regime != Regime::Off => {
                k.delays.edge(capture, due)
            }
            _ => None,
        };
        edge.map(|edge| {
            self.edge
                .check(&k.edge, edge.ticks, trims.beta)
                .map(|()| edge.late)
        })
        .transpose()
    }

    #[inline(always)]
    pub fn check_current(
        &mut self,
        k: &Coefficients<R>,
        sensed: &Sensed<R>,
        reference: &Reference<R>,
        operation: &Operation<R>,
        trims: &Trims<R>,
        law: LightLoad,
    ) -> Result<(), Fault> {
        if !operation.settled
            || self.current.responds(
                &k.current,
                sensed.current,
                reference,
                operation,
                &trims.current,
                law,
            )
        {
            Ok(())
        } else if self.crossing.seems_capacitive(&k.crossing) {
            // Below resonance the current runs against the command, and the sensor is right.
            Err(Fault::BelowResonance)
        } else {
            Err(Fault::CurrentMismatch)
        }
    }

    #[inline(always)]
    pub fn check_tank(
        &mut self,
        k: &Coefficients<R>,
        sensed: &Sensed<R>,
        setpoints: &Setpoints<R>,
        operation: &Operation<R>,
    ) -> Result<(), Fault> {
        let applies = operation.settled && operation.regime == Regime::FullPower;
        require(
            !applies
                || self
                    .tank
                    .agrees(&k.tank, sensed, self.current.mean(), &setpoints.targets),
            Fault::CurrentMismatch,
        )
    }

    #[inline(always)]
    pub fn forgive(&mut self) {
        self.blanking.forgive();
    }
}
