//! The order of the tasks, and what each passes on to the next.

use super::CommissioningError as Error;
use super::gauge::{Gauge, RATED};
use super::meter::Means;
use super::plan::Plan;
use super::pulses::Pulses;
use super::survey::{Point, Survey, Timing};
use super::sweep::{GROUP, POINTS, Sweep};
use super::wiring::{Probe, Wiring};
use crate::input_error::require;
use crate::num::{Real, lit};

/// Too much current for an offset, or for bridges that make no voltage.
const STRAY_CURRENT: i32 = RATED / 10;
/// If this part of the pulses gives enough current, the tank is at its resonance and the current would
/// still grow. Or a stuck leg drives it, which it then does between idle bridges too.
const TOO_SOON: i32 = 6;
/// The share of the budget for the probes of the wiring.
const PROBE_SHARE: f64 = 0.45;

/// A command, and what is measured at it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    /// The gates are off.
    Rest,
    /// The legs switch together. One that does not would put DC on the transformer.
    Idle,
    Wiring(Probe),
    /// Before this point: into quadrature, and then down to its frequency.
    Turn(usize),
    Descent(usize),
    Point(usize),
    /// The pulses close.
    End,
}

impl Task {
    /// Whether its ramp goes into the unknown, under the gauge's watch.
    #[inline(always)]
    pub const fn is_gauged(self) -> bool {
        matches!(self, Self::Wiring(Probe::Quadrature) | Self::Descent(_))
    }

    const fn next(self) -> Self {
        match self {
            Self::Rest => Self::Idle,
            Self::Idle => Self::Wiring(Probe::Quadrature),
            Self::Wiring(probe) => match probe.next() {
                Some(probe) => Self::Wiring(probe),
                None => Self::Point(0),
            },
            Self::Turn(point) => Self::Descent(point),
            Self::Descent(point) => Self::Point(point),
            Self::Point(last) if (last + 1) % GROUP != 0 => Self::Point(last + 1),
            Self::Point(last) if last + 1 < POINTS => Self::Turn(last + 1),
            Self::Point(_) | Self::End => Self::End,
        }
    }
}

/// After each task come `record`, `learn`, `advance` and `aim`, each in a step of its own.
#[derive(Clone, Debug)]
pub struct Sequence<R> {
    pub task: Task,
    pub survey: Survey,
    last: Means,
    /// The lowest and the highest reading of the current with the gates off.
    spread: [i32; 2],
    idle: Means,
    gauge: Gauge,
    wiring: Wiring,
    sweep: Sweep<R>,
}

impl<R: Real> Sequence<R> {
    pub const fn new(plan: &Plan<R>) -> Self {
        Self {
            task: Task::Rest,
            survey: Survey::empty(plan.bases),
            last: Means::NONE,
            spread: [0; 2],
            idle: Means::NONE,
            gauge: Gauge::CLOSED,
            wiring: Wiring::NEW,
            sweep: Sweep::new(),
        }
    }

    /// Every task sets what the later ones read, but for these.
    pub fn restart(&mut self) {
        (self.task, self.survey.squares) = (Task::Rest, 0);
        self.spread = [i32::MAX, i32::MIN];
    }

    /// Takes in a reading of the current with the gates off.
    #[inline(always)]
    pub fn listen(&mut self, reading: i32) {
        self.survey.squares += u64::from(reading.unsigned_abs()).pow(2);
        self.spread = [self.spread[0].min(reading), self.spread[1].max(reading)];
    }

    #[inline(always)]
    const fn noise(&self) -> i32 {
        self.spread[1] - self.spread[0]
    }

    /// The current over the sensor's zero.
    #[inline(always)]
    const fn flowing(&self, reading: i32) -> i32 {
        reading - self.survey.rest.current()
    }

    #[inline(always)]
    pub fn check_idle(&self, reading: i32) -> Result<(), Error> {
        require(
            self.task != Task::Idle || self.flowing(reading).abs() <= STRAY_CURRENT + self.noise(),
            Error::DeadLeg(None),
        )
    }

    /// Whether a gauged ramp must end at these `pulses`.
    #[inline(always)]
    pub fn ends_ramp(&mut self, pulses: &Pulses, reading: i32) -> Result<bool, Error> {
        let planned = self.gauge.widths()[1];
        // Idle bridges draw a little for their own losses.
        let floor = self.noise() + 2 * self.flowing(self.idle.current()).abs();
        let ends = self.gauge.ends_ramp(pulses, self.flowing(reading), floor);
        if !ends || pulses.widths()[1] >= planned / TOO_SOON {
            Ok(ends)
        } else if self.idle.crossing.is_some() {
            Err(Error::DeadLeg(None))
        } else {
            Err(Error::Resonance)
        }
    }

    /// Keeps the task's `means`, and the `timing` that they were taken with.
    pub fn record(&mut self, means: Means, timing: Timing) -> Result<(), Error> {
        self.last = means;
        match self.task {
            Task::Rest => {
                self.survey.rest = means;
                require(
                    means.current().abs() <= STRAY_CURRENT,
                    Error::CurrentSensorOffset,
                )
            }
            Task::Point(point) => {
                self.survey.points[point % POINTS] = Point { timing, means };
                require(means.crossing.is_some(), Error::ComparatorDead)
            }
            _ => Ok(()),
        }
    }

    /// Draws the conclusions from a task that was at this `half_period`.
    pub fn learn(&mut self, plan: &Plan<R>, half_period: i32) -> Result<(), Error> {
        let (last, current) = (&self.last, self.flowing(self.last.current()));
        if self.task.is_gauged() {
            let reactance = self.gauge.reactance(plan, last.values()[0], current);
            if self.task == Task::Wiring(Probe::Quadrature) {
                self.sweep.begin(plan, reactance);
            }
            self.sweep.arrive(plan, half_period, reactance, last);
        }
        match self.task {
            Task::Idle => {
                self.idle = *last;
                let (frequency, reactance) = (plan.max_frequency, plan.reactance);
                self.gauge = Gauge::new(plan, last, lit!(PROBE_SHARE), frequency, reactance);
            }
            Task::Wiring(probe) => self.wiring.record(plan, probe, &self.gauge, last, current),
            Task::Point(point @ (1 | 3)) => {
                let (level, zero) = (
                    &self.survey.points[(point - 1) % POINTS].means,
                    self.survey.rest.current(),
                );
                self.sweep.learn(plan, point, [level, last], zero)?;
            }
            _ => {}
        }
        Ok(())
    }

    pub fn advance(&mut self, plan: &Plan<R>) -> Result<(), Error> {
        self.task = self.task.next();
        match self.task {
            Task::Point(0) => self.wiring.verdict()?,
            Task::Turn(point) => self.sweep.leave(plan, point - 1, &self.last),
            _ => {}
        }
        Ok(())
    }

    /// The pulses of the new task, after one that was at this `half_period`.
    pub fn aim(&mut self, plan: &Plan<R>, half_period: i32) -> Pulses {
        match self.task {
            Task::Rest | Task::Idle => Gauge::CLOSED.pulses(plan.half_period(plan.max_frequency)),
            Task::Wiring(probe) => probe.pulses(&self.gauge, half_period),
            Task::Turn(point) => {
                self.sweep.descend(plan, point);
                self.gauge = self.sweep.gauge(plan, &self.last);
                self.gauge.pulses(half_period)
            }
            Task::Descent(_) => self.gauge.pulses(self.sweep.next_half_period(plan)),
            Task::Point(point) => self.sweep.pulses(plan, point, &self.last),
            Task::End => Pulses::new([0; 2], 0, half_period),
        }
    }
}
