//! The order of the tasks, and what each passes on to the next.

use super::CommissioningError as Error;
use super::capacitor::ratio;
use super::gauge::{Gauge, QUICK_SWAY, RATED};
use super::meter::Means;
use super::plan::Plan;
use super::pulses::Pulses;
use super::survey::{Point, Survey, Timing};
use super::sweep::{GROUP, POINTS, Sweep};
use super::wiring::{Probe, Wiring, has_secondary};
use crate::hal::Leg;
use crate::input_error::require;
use crate::num::{Real, lit, of};

/// Too much current for an offset, or for bridges that make no voltage.
const STRAY_CURRENT: i32 = RATED / 10;
/// If this part of the pulses gives enough current, the tank is at its resonance and the current would
/// still grow. Or a stuck leg drives it, which it then does between idle bridges too.
const TOO_SOON: i32 = 6;
/// While the capacitor gives more than this, the sensor's zero is measured again, up to so many times.
const AT_REST: i32 = RATED / 1024;
const MOST_RESTS: u32 = 8;
/// Under these parts of the current in quadrature and of a step's noise, the capacitor's mean current is
/// too little to learn from.
const LEAST_CHARGING: i32 = 64;
const MEAN_NOISE: i32 = 4;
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
    /// After the first probe, for a sensor at the terminals. The bridges idle, so all that it reads
    /// comes from the capacitor. That gives the one's scale against the other's, be it zero or negative.
    Coast,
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
            Self::Coast => Self::Wiring(Probe::Narrowed(Leg::A)),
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
    /// The lowest and the highest reading of the current with the gates off, and the output voltage's
    /// largest change in a step.
    spread: [i32; 2],
    largest_rise: i32,
    /// How far noise may take a step's current from the true one.
    noise: i32,
    rests: u32,
    /// The capacitor's true current as the sensor would read it, over the one from the config.
    ratio: R,
    idle: Means,
    /// The steps of the first ramp's sway, as a power of two.
    pub sway: u32,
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
            largest_rise: 0,
            noise: 0,
            rests: 0,
            ratio: of(1.0),
            idle: Means::NONE,
            sway: QUICK_SWAY,
            gauge: Gauge::CLOSED,
            wiring: Wiring::NEW,
            sweep: Sweep::new(),
        }
    }

    /// Every task sets what the later ones read, but for these.
    pub fn restart(&mut self) {
        (self.task, self.rests, self.ratio) = (Task::Rest, 0, lit!(1.0));
        self.forget_noise();
    }

    fn forget_noise(&mut self) {
        (self.survey.squares, self.survey.scatter, self.largest_rise) = (0, 0, 0);
        self.spread = [i32::MAX, i32::MIN];
    }

    /// Learns the noise from a step of an average: a `reading` of the current, and how far the output
    /// voltage's rise was from its slope. An ADC hides some of that at 0 V, so the fit's is from the points.
    #[inline(always)]
    pub fn listen(&mut self, reading: i32, scatter: i32) {
        match self.task {
            Task::Rest => {
                self.largest_rise = self.largest_rise.max(scatter);
                self.survey.squares += u64::from(reading.unsigned_abs()).pow(2);
                self.spread = [self.spread[0].min(reading), self.spread[1].max(reading)];
            }
            Task::Point(_) => self.survey.scatter += scatter as u32,
            _ => {}
        }
    }

    /// The current over the sensor's zero.
    #[inline(always)]
    const fn flowing(&self, reading: i32) -> i32 {
        reading - self.survey.rest.current()
    }

    /// The same for the bridge's mean current.
    fn at_bridge(&self, means: &Means) -> i32 {
        self.flowing(means.current()) + (R::from_q16(means.charging) * self.ratio).to_q16()
    }

    #[inline(always)]
    pub fn check_idle(&self, reading: i32) -> Result<(), Error> {
        require(
            self.task != Task::Idle || self.flowing(reading).abs() <= STRAY_CURRENT + self.noise,
            Error::DeadLeg(None),
        )
    }

    /// Whether a gauged ramp must end at these `pulses`.
    #[inline(always)]
    pub fn ends_ramp(&mut self, pulses: &Pulses, reading: i32) -> Result<bool, Error> {
        let planned = self.gauge.widths()[1];
        // Idle bridges draw a little for their own losses.
        let floor = self.noise + 2 * self.flowing(self.idle.current()).abs();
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
        if self.task == Task::Coast {
            self.weigh_capacitor(&means);
            return Ok(());
        }
        self.last = means;
        match self.task {
            Task::Rest => {
                (self.survey.rest, self.rests) = (means, self.rests + 1);
                require(
                    self.must_rest() || means.current().abs() <= STRAY_CURRENT,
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

    /// By the means while `coasting`, and the last ones before.
    fn weigh_capacitor(&mut self, coasting: &Means) {
        let before = self.last.charging.abs();
        let least = ((self.flowing(self.last.current()).abs() + before) / LEAST_CHARGING)
            .max(self.noise / MEAN_NOISE);
        if coasting.charging.abs() > least {
            self.ratio = ratio(self.flowing(coasting.current()), coasting.charging);
        } else if before <= least {
            // The load holds the voltage, whose rises are only noise.
            self.ratio = lit!(0.0);
        }
    }

    /// Whether the capacitor still runs down into the load, through the sensor.
    const fn must_rest(&self) -> bool {
        self.survey.rest.charging.abs() > AT_REST && self.rests < MOST_RESTS
    }

    /// Draws the conclusions from a task that was at this `half_period`.
    pub fn learn(&mut self, plan: &Plan<R>, half_period: i32) -> Result<(), Error> {
        let (last, current) = (&self.last, self.at_bridge(&self.last));
        // The first probe is still the last that was kept, and its current is now known better.
        let task = match self.task {
            Task::Coast => Task::Wiring(Probe::Quadrature),
            task => task,
        };
        if task.is_gauged() {
            let reactance = self.gauge.reactance(plan, last.values()[0], current);
            if task == Task::Wiring(Probe::Quadrature) {
                self.sweep.begin(plan, reactance);
            }
            self.sweep.arrive(plan, half_period, reactance, last);
        }
        match task {
            Task::Rest => {
                let (capacitor, rise) = (plan.capacitor.as_ref(), self.largest_rise);
                self.noise = self.spread[1] - self.spread[0]
                    + capacitor.map_or(0, |capacitor| capacitor.noise(rise));
            }
            Task::Idle => {
                self.idle = *last;
                self.sway = if has_secondary::<R>(last) {
                    QUICK_SWAY
                } else {
                    plan.sway
                };
                let (frequency, reactance) = (plan.max_frequency, plan.reactance);
                self.gauge = Gauge::new(plan, last, lit!(PROBE_SHARE), frequency, reactance);
            }
            Task::Wiring(probe) => self.wiring.record(plan, probe, &self.gauge, last, current),
            Task::Point(point @ (1 | 3)) => {
                let level = &self.survey.points[(point - 1) % POINTS].means;
                let currents = [self.at_bridge(level), current];
                self.sweep.learn(plan, point, [level, last], currents)?;
            }
            _ => {}
        }
        Ok(())
    }

    pub fn advance(&mut self, plan: &Plan<R>) -> Result<(), Error> {
        self.task = match self.task {
            Task::Rest if self.must_rest() => Task::Rest,
            Task::Wiring(Probe::Quadrature) if plan.capacitor.is_some() => Task::Coast,
            task => task.next(),
        };
        match self.task {
            Task::Rest => self.forget_noise(),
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
            Task::Coast => Gauge::CLOSED.pulses(half_period),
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
