//! The checks of the measurements. They trip, or pass on the errors that the loops may trust.

mod blanking;
mod comparator;
mod crossing_check;
mod current_check;
mod drift;
mod edge_check;
mod imbalance;
mod lateness;
mod tank_check;
mod thresholds;
mod voltage_check;

use self::blanking::Blanking;
use self::crossing_check::CrossingCheck;
use self::current_check::CurrentCheck;
use self::edge_check::EdgeCheck;
use self::imbalance::{Point, Shares, integer};
use self::lateness::Crossing;
use self::tank_check::TankCheck;
use self::thresholds::Thresholds;
use self::voltage_check::{Sample, VoltageCheck};
use super::hint::cold;
use super::measurements::Measurements;
use super::signals::{
    Due, Observed, Operation, Reference, Regime, Sensed, Setpoints, Trims, Trust,
};
use super::status::Fault;
use crate::config::{Config, LightLoad};
use crate::control::zero::zero;
use crate::hal::{Modulator, Reading, TURN_SHIFT};
use crate::input_error::require;
use crate::model::Angles;
use crate::num::const_math::round;
use crate::num::{Real, lit};
use crate::range::{ConfigError, attempt};

/// A sensor that reads more than this is neither dead nor reversed.
const LIVE_CURRENT: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    pub thresholds: Thresholds<R>,
    /// From leg A's programmed rise to the capture of the secondary's edge, beyond its angle. In ticks.
    edge_delay: i32,
    comparator: comparator::Coefficients<R>,
    crossing: crossing_check::Coefficients,
    edge: edge_check::Coefficients,
    current: current_check::Coefficients<R>,
    tank: tank_check::Coefficients<R>,
    voltage: voltage_check::Coefficients,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config, tick_hz: f64) -> Result<Self, ConfigError> {
        let timing = &config.timing;
        Ok(Self {
            thresholds: attempt!(Thresholds::new(config)),
            edge_delay: round((timing.primary_gate_delay + timing.secondary_edge_delay) * tick_hz)
                as i32,
            comparator: comparator::Coefficients::new(config, tick_hz),
            crossing: crossing_check::Coefficients::new(config),
            edge: edge_check::Coefficients::new(config, tick_hz),
            current: attempt!(current_check::Coefficients::new(config)),
            tank: attempt!(tank_check::Coefficients::new(config)),
            voltage: voltage_check::Coefficients::new(config, tick_hz),
        })
    }
}

#[derive(Debug, Default)]
pub struct Protect<R> {
    /// From the crossing to its capture, in ticks. The comparator's threshold is part of it.
    crossing_delay: i32,
    crossing: CrossingCheck,
    edge: EdgeCheck,
    current: CurrentCheck<R>,
    tank: TankCheck,
    is_tanks_turn: bool,
    voltage: VoltageCheck,
    blanking: Blanking,
}

zero!(Protect<R> { crossing_delay, crossing, edge, current, tank, is_tanks_turn, voltage, blanking });

impl<R: Real> Protect<R> {
    /// Whether the crossings have failed, and the controller runs on without them.
    pub const fn is_crossing_lost(&self, k: &Coefficients<R>) -> bool {
        self.crossing.is_lost(&k.crossing)
    }

    /// For the first step of a start.
    #[inline(always)]
    pub const fn begin(&mut self, k: &Coefficients<R>) {
        self.crossing_delay = k.comparator.fixed_delay;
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
            lateness::crossing(capture, self.crossing_delay, due, operation.reverse)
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
                lateness::edge(capture, k.edge_delay, due)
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
        observed: Observed<R>,
        reference: &Reference<R>,
        operation: &Operation<R>,
        trims: &Trims<R>,
        law: LightLoad,
    ) -> Result<(), Fault> {
        if self.current.responds(
            &k.current,
            observed,
            reference,
            operation,
            &trims.current,
            law,
        ) {
            Ok(())
        } else if self.crossing.seems_capacitive(&k.crossing) {
            // Below resonance the current runs against the command, and the sensor is right.
            Err(Fault::BelowResonance)
        } else {
            Err(Fault::CurrentMismatch)
        }
    }

    /// Three slow tasks share this slot: a turn of the voltages' check if that is due, or else the
    /// tank's check and the comparator's delay by turns.
    #[inline(always)]
    pub fn check_tank(
        &mut self,
        k: &Coefficients<R>,
        sensed: &Sensed<R>,
        setpoints: &Setpoints<R>,
        reference: &Reference<R>,
        operation: &Operation<R>,
    ) -> Result<(), Fault> {
        let applies = operation.settled && operation.regime == Regime::FullPower;
        self.tank.age(applies);
        if self.voltage.awaits_size() {
            return require(self.voltage.is_plausible(&k.voltage), Fault::VoltageSensor);
        }
        self.is_tanks_turn = !self.is_tanks_turn;
        if !self.is_tanks_turn {
            self.voltage.watch(&k.voltage, integer(sensed.v_out));
            self.crossing_delay = k.comparator.delay(sensed, reference.current(), operation);
            return Ok(());
        }
        let (current, targets) = (self.current.mean(), &setpoints.targets);
        require(
            !applies || self.tank.agrees(&k.tank, sensed, current, targets),
            Fault::CurrentMismatch,
        )
    }

    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "they are the stage's inputs")]
    pub fn check_voltages(
        &mut self,
        k: &Coefficients<R>,
        sensed: &Sensed<R>,
        reading: Reading,
        reference: &Reference<R>,
        operation: &Operation<R>,
        due: &Due,
        modulator: &Modulator,
    ) -> Result<(), Fault> {
        let delay = self.crossing_delay;
        let sample = || match reading {
            Reading::Captured(capture) if operation.settled && operation.regime != Regime::Off => {
                let crossing = lateness::phase(capture, delay, due);
                let phases = Angles {
                    beta: due.edge,
                    ..modulator.phases().map(|phase| phase << TURN_SHIFT)
                };
                Some(Sample {
                    ticks: capture.crossing(),
                    crossing,
                    shares: Shares::at(crossing, phases, integer(operation.tuning.period)),
                    point: Point::new(sensed, reference.current(), operation),
                })
            }
            _ => None,
        };
        require(
            self.voltage
                .agrees(&k.voltage, self.crossing.is_sound(), sample),
            Fault::VoltageSensor,
        )
    }

    /// The cause behind a `fault`, at these readings of the output. A voltage that is read wrong makes
    /// the tank look capacitive and the current disobey, often before its own check is sure.
    #[inline(always)]
    pub fn cause_of(
        &self,
        k: &Coefficients<R>,
        fault: Fault,
        (v_out, at_terminals): (R, R),
    ) -> Fault {
        let v_out = integer(v_out);
        let is_symptom = match fault {
            Fault::BelowResonance | Fault::CrossingImplausible => {
                self.voltage.has_collapsed(&k.voltage, v_out)
            }
            // With the sensor at the terminals, a frozen voltage hides the capacitor's current.
            Fault::CurrentMismatch => {
                at_terminals > lit!(LIVE_CURRENT) && self.voltage.seems_frozen(&k.voltage, v_out)
            }
            _ => return fault,
        };
        if is_symptom || self.voltage.is_suspect() {
            Fault::VoltageSensor
        } else {
            fault
        }
    }

    /// For new references or a fast ramp, which make a new operating point.
    pub fn retarget(&mut self) {
        self.voltage.drift.restart();
    }

    #[inline(always)]
    pub fn forgive(&mut self) {
        self.blanking.forgive();
    }
}
