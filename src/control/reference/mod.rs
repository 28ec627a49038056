//! From the setpoints to the current reference. The outer loops bound it, and a ramp follows.

mod pause;
mod ramp;
mod voltage_loop;

use self::pause::Pause;
pub use self::ramp::Ramp;
use self::voltage_loop::VoltageLoop;
use super::hint::{cold, rarely};
use super::signals::{Operation, Reference, Request, Sensed, Setpoints};
use crate::config::Config;
use crate::control::zero::zero;
use crate::num::{Real, lit};
use crate::range::{ConfigError, attempt};

/// The most and the least that the supply's loops move the reference in a step.
const URGENT_PACE: f64 = 0.2;
const LEAST_URGENT_PACE: f64 = 1.0 / 1024.0;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    voltage_loop: voltage_loop::Coefficients<R>,
    pause: pause::Coefficients<R>,
    ramp: ramp::Coefficients<R>,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Result<Self, ConfigError> {
        Ok(Self {
            voltage_loop: attempt!(voltage_loop::Coefficients::new(config)),
            pause: pause::Coefficients::new(config),
            ramp: attempt!(ramp::Coefficients::new(config)),
        })
    }
}

/// Where in a run the reference is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Progress {
    #[default]
    SoftStart,
    Running,
    Stopping,
    /// The stop's ramp has reached zero.
    Stopped,
}

zero!(Progress = Progress::SoftStart);

#[derive(Debug, Default)]
pub struct Referencer<R> {
    last: Reference<R>,
    /// The pace of the ramp, and the setpoint that it was chosen for.
    pace: R,
    paced_for: R,
    progress: Progress,
    pause: Pause<R>,
    voltage_loop: VoltageLoop<R>,
}

zero!(Referencer<R> { last, pace, paced_for, progress, pause, voltage_loop });

impl<R: Real> Referencer<R> {
    #[inline(always)]
    pub const fn last(&self) -> &Reference<R> {
        &self.last
    }

    /// The ramp of the setpoint.
    #[inline(always)]
    pub const fn ramp(&self, k: &Coefficients<R>) -> Ramp<R> {
        Ramp::new(&k.ramp, self.pace)
    }

    pub const fn is_at_voltage_limit(&self) -> bool {
        self.voltage_loop.is_limiting()
    }

    #[inline(always)]
    pub const fn progress(&self) -> Progress {
        self.progress
    }

    /// Ends a soft start or a stop that has arrived. A soft start may end at a limit.
    #[inline(always)]
    pub fn end_ramp(&mut self, k: &Coefficients<R>) {
        let as_wanted = self.last.ramped == self.last.wanted.fine();
        match self.progress {
            Progress::SoftStart
                if as_wanted || self.last.has_arrived() && self.is_at_voltage_limit() =>
            {
                self.end_soft_start(k);
            }
            Progress::Stopping if as_wanted => self.progress = Progress::Stopped,
            _ => {}
        }
    }

    #[inline(always)]
    fn end_soft_start(&mut self, k: &Coefficients<R>) {
        (self.progress, self.pace) = (Progress::Running, ramp::pace(&k.ramp, false, &self.last));
    }

    /// Takes up a new progress or current setpoint.
    #[inline(never)]
    pub fn steer(&mut self, k: &Coefficients<R>, progress: Progress, current: R) {
        (self.progress, self.paced_for, self.last.wanted) = (progress, current, lit!(0.0));
        self.want(current);
        self.pace = ramp::pace(&k.ramp, progress == Progress::SoftStart, &self.last);
    }

    /// Takes up a new current setpoint, but not its pace. That is for a slow ramp, whose pace
    /// depends on the setpoint in a soft start only, where [`repace`](Self::repace) sees to it.
    #[inline(always)]
    pub fn want(&mut self, current: R) {
        if matches!(self.progress, Progress::SoftStart | Progress::Running) {
            self.last.wanted = current;
        }
    }

    #[inline(always)]
    fn repace(&mut self, k: &Coefficients<R>, setpoint: R) {
        if self.progress == Progress::SoftStart && self.paced_for != setpoint {
            (self.paced_for, self.last.wanted) = (setpoint, setpoint);
            self.pace = ramp::pace(&k.ramp, true, &self.last);
        }
    }

    /// For a fast ramp or a supply: takes up the setpoint, if that has changed or has ended a hold.
    #[inline(always)]
    pub fn follow(&mut self, k: &Coefficients<R>, setpoints: &Setpoints<R>) {
        if self.paced_for != setpoints.current || self.last.holds && setpoints.orders.held.is_none()
        {
            self.steer(k, self.progress, setpoints.current);
        }
    }

    /// Takes a step of the setpoint's ramp, or of another.
    #[inline(always)]
    pub fn step(
        &mut self,
        k: &Coefficients<R>,
        sensed: &Sensed<R>,
        setpoints: &Setpoints<R>,
        operation: &Operation<R>,
        ramp: Option<Ramp<R>>,
    ) {
        let (limit, reference) = (setpoints.voltage_limit, &mut self.last);
        if rarely(self.pause.is_due(sensed, limit)) {
            reference.paused = self.pause.holds(&k.pause, sensed, limit, reference);
            self.voltage_loop
                .resume_from(sensed.v_out, reference.paused);
            if reference.paused {
                (reference.ramped, reference.allowed) = Default::default();
                return;
            }
        }
        // The ramp waits for a glide, but a stop must end even if wild voltages keep one going.
        if operation.gliding {
            cold();
            if self.progress != Progress::Stopping {
                return;
            }
        }
        self.last.ramped = ramp.unwrap_or(self.ramp(k)).next(&self.last);
    }

    /// Takes up the supply's request. Returns the ramp for this step, unless the gates must rest.
    #[inline(always)]
    pub fn obey(&mut self, k: &Coefficients<R>, request: &Request<R>, v_out: R) -> Option<Ramp<R>> {
        let reference = &mut self.last;
        (reference.wanted, reference.regulated) = (request.current, request.regulated);
        (reference.allowed, reference.holds) = (
            request.allowed.unwrap_or(reference.allowed),
            request.allowed.is_some(),
        );
        if request.rests || request.rested {
            (reference.paused, reference.ramped) = (request.rests, lit!(0.0));
        }
        if reference.holds || request.rests {
            self.voltage_loop.stand_by(v_out, reference.current());
        }
        if request.rests {
            return None;
        }
        if request.urgent == lit!(0.0) && !reference.holds {
            return Some(self.ramp(k));
        }
        if self.progress == Progress::SoftStart {
            if reference.holds && request.urgent > lit!(URGENT_PACE) {
                return Some(Ramp::at(k.ramp.soft_start));
            }
            self.end_soft_start(k);
        }
        // Going halfway keeps the voltage's noise from ringing the tank.
        let pace = request
            .urgent
            .half()
            .at_least(lit!(LEAST_URGENT_PACE))
            .at_most(lit!(URGENT_PACE))
            .fine();
        if self.last.holds {
            return Some(Ramp::at(pace));
        }
        Some(self.ramp(k).at_least(pace))
    }

    /// Runs the voltage loop, unless the gates are off.
    #[inline(always)]
    pub fn limit_voltage(
        &mut self,
        k: &Coefficients<R>,
        sensed: &Sensed<R>,
        setpoints: &Setpoints<R>,
    ) {
        let reference = &mut self.last;
        if !rarely(reference.paused) {
            reference.allowed = self.voltage_loop.allowed(
                &k.voltage_loop,
                sensed,
                setpoints.voltage_limit,
                reference,
            );
        }
    }

    #[inline(always)]
    pub fn supervise(&mut self, k: &Coefficients<R>, sensed: &Sensed<R>, setpoints: &Setpoints<R>) {
        let (limit, reference) = (setpoints.voltage_limit, &self.last);
        if !reference.paused {
            self.voltage_loop
                .supervise(&k.voltage_loop, sensed, limit, reference);
            self.pause.watch(&k.pause, sensed.v_out, limit, reference);
        }
        self.repace(k, setpoints.current);
    }

    /// For the first step of a start.
    #[inline(always)]
    pub fn begin(&mut self, k: &Coefficients<R>, setpoint: R, v_out: R) {
        self.steer(k, self.progress, setpoint);
        self.voltage_loop.resume_from(v_out, false);
    }
}
