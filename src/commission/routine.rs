//! The routine in the interrupt: it ramps to each probe, waits, averages, and chooses the next.

use core::borrow::Borrow;

use super::CommissioningError as Error;
use super::capacitor::Slope;
use super::gauge::sway;
use super::meter::{FLAT, Meter, triangle};
use super::plan::Plan;
use super::pulses::Pulses;
use super::sequence::{Sequence, Task};
use super::stage::Stage;
use super::survey::{Survey, Timing};
use super::wiring::Probe;
use crate::config::Config;
use crate::control::{Coefficients, Controller, Law, Measurements, Slot, Turn};
use crate::hal::{Hardware, Reading, TimerSpec};
use crate::input_error::require;
use crate::num::{Number, Real};
use crate::range::{ConfigError, attempt};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Progress {
    Waiting,
    Running,
    Finished,
    Failed(Error),
}

/// Measures the converter through its [`Controller`]. The [module](super) has an example.
///
/// It sends up to 0.6 of the rated current forward, and next to none back. It ignores the controller's
/// setpoints and limits, but not its thresholds.
#[derive(Clone, Debug)]
pub struct Commissioning<N: Number> {
    progress: Progress,
    stage: Stage,
    /// The steps that the stage has had.
    steps: u32,
    slot: Slot,
    /// The ends of the ramp, and what the timer made of its end.
    from: Pulses,
    to: Pulses,
    timing: Timing,
    meter: Meter,
    slope: Slope,
    sequence: Sequence<N::Real>,
    plan: Plan<N::Real>,
}

impl<R: Real, N: Number<Real = R>> Commissioning<N> {
    /// The routine for the controller's config and timer. That takes `f64`, unless it is done in a
    /// `const`.
    ///
    /// # Errors
    ///
    /// Names a parameter that the timer or the back-end cannot represent.
    pub const fn new(config: &Config, timer: TimerSpec) -> Result<Self, ConfigError> {
        let plan = attempt!(Plan::new(config, timer));
        let closed = Pulses::new([0; 2], 0, 0);
        Ok(Self {
            progress: Progress::Waiting,
            stage: Stage::Settle,
            steps: 0,
            slot: Slot::VoltageLoop,
            from: closed,
            to: closed,
            timing: Timing::NONE,
            meter: Meter::new(0),
            slope: Slope::NEW,
            sequence: Sequence::new(&plan),
            plan,
        })
    }

    /// [`new`](Self::new) for a `const`, where a bad value is a compile error that names it.
    ///
    /// # Panics
    ///
    /// Where `new` gives an error.
    #[must_use]
    #[track_caller]
    pub const fn new_or_panic(config: &Config, timer: TimerSpec) -> Self {
        match Self::new(config, timer) {
            Ok(commissioning) => commissioning,
            Err(error) => error.panic(),
        }
    }

    /// Runs in place of [`Controller::step`]. It never panics, allocates, loops without a fixed
    /// bound or uses `f64`.
    ///
    /// Each [`start`](Controller::start) of the controller begins a run, in which its state is
    /// `SoftStart`. Its thresholds, its fault input, `stop` and `trip` all end the run. At the end
    /// the controller is off and there is a [`survey`](Self::survey).
    ///
    /// # Errors
    ///
    /// Why the last run failed, until the next start. The gates are off. Unless it was stopped the
    /// controller has a fault latched, which is `External` for what the routine found.
    pub fn step<B: Hardware, L: Law, C: Borrow<Coefficients<N, L>>>(
        &mut self,
        controller: &mut Controller<N, B, L, C>,
        measurements: Measurements<N>,
    ) -> Result<(), Error> {
        match self.try_step(controller, measurements) {
            Ok(()) => {}
            Err(_) if matches!(self.progress, Progress::Failed(_)) => controller.switch_off(),
            Err(error) => {
                self.progress = Progress::Failed(error);
                match error {
                    Error::Interrupted => controller.switch_off(),
                    _ => controller.trip(),
                }
            }
        }
        match self.progress {
            Progress::Failed(error) => Err(error),
            _ => Ok(()),
        }
    }

    /// What was measured, from the end of a run until the next start.
    pub const fn survey(&self) -> Option<&Survey> {
        match self.progress {
            Progress::Finished => Some(&self.sequence.survey),
            _ => None,
        }
    }

    #[inline(always)]
    fn try_step<B: Hardware, L: Law, C: Borrow<Coefficients<N, L>>>(
        &mut self,
        controller: &mut Controller<N, B, L, C>,
        measurements: Measurements<N>,
    ) -> Result<(), Error> {
        let running = self.progress == Progress::Running;
        match controller.take_turn(measurements)? {
            Turn::Next if running => {}
            Turn::Idle if !running => return Ok(()),
            Turn::First => {
                (self.progress, self.meter) = (Progress::Running, Meter::new(0));
                self.slope = Slope::NEW;
                self.sequence.restart();
                self.enter(Stage::Settle);
                require(controller.tick_hz() == self.plan.tick_hz, Error::TimerSpec)?;
            }
            _ => return Err(Error::Interrupted),
        }
        let planned = !matches!(self.stage, Stage::Ramp | Stage::Settle | Stage::Average);
        self.slot = self.slot.next();
        if let Some(reading) = controller.guard(measurements, self.slot)? {
            require(!matches!(reading, Reading::NoSensor), Error::NoComparator)?;
            self.measure(self.plan.per_unit(measurements), reading)?;
        }

        match (self.sequence.task, self.stage) {
            // Between two tasks the timer repeats its frame, which leaves the step time to plan.
            (Task::Rest, _) => {}
            _ if planned => {}
            (Task::End, Stage::Settle) => {
                controller.switch_off();
                self.progress = Progress::Finished;
            }
            _ => {
                let skew = self.meter.phase(self.plan.skew);
                let frame = controller.command(self.pulses().command(skew))?;
                if let (Stage::Settle, Some(frame)) = (self.stage, frame) {
                    self.timing = Timing::of(&frame);
                }
            }
        }
        Ok(())
    }

    const fn enter(&mut self, stage: Stage) {
        (self.stage, self.steps) = (stage, 0);
    }

    #[inline(always)]
    const fn length(&self) -> u32 {
        self.stage
            .length(self.sequence.task, &self.plan, self.sequence.sway)
    }

    #[inline(always)]
    fn ramp(&self) -> Pulses {
        self.from.towards(&self.to, self.steps, self.length())
    }

    #[inline(always)]
    fn pulses(&self) -> Pulses {
        match (self.stage, self.sequence.task) {
            (Stage::Ramp, Task::Wiring(Probe::Quadrature)) => {
                self.ramp().led(sway(self.steps, self.sequence.sway))
            }
            (Stage::Ramp, _) => self.ramp(),
            _ => self.to,
        }
    }

    /// Takes in a step's voltages and current, and its capture.
    #[inline(always)]
    fn measure(&mut self, values: [i32; 3], reading: Reading) -> Result<(), Error> {
        let (current, crossing) = (values[2], self.meter.crossing(reading, self.plan.delay));
        let task = self.sequence.task;
        let mut at_bridge = current;
        if let Some(capacitor) = &self.plan.capacitor {
            self.slope.follow(values[1], capacitor.smoothing);
            at_bridge += capacitor.current(self.slope.smooth());
        }
        self.sequence.check_idle(at_bridge)?;
        let next = match self.stage {
            Stage::Ramp => {
                if task.is_gauged() {
                    let pulses = self.ramp();
                    if self.sequence.ends_ramp(&pulses, at_bridge)? {
                        self.aim_at(pulses);
                        self.enter(Stage::Settle);
                    }
                }
                Stage::Settle
            }
            Stage::Settle => {
                self.meter.seek(crossing);
                Stage::Average
            }
            Stage::Average => {
                let weight = match self.plan.capacitor {
                    Some(_) => triangle(self.steps, self.length()),
                    None => FLAT,
                };
                self.meter.add(values, self.slope.rise, crossing, weight);
                self.sequence.listen(current, self.slope.scatter());
                Stage::Record
            }
            _ => return self.conclude(),
        };
        self.steps += 1;
        if self.steps >> self.length() != 0 {
            self.enter(next);
        }
        Ok(())
    }

    /// One of the four steps between two tasks.
    #[inline(never)]
    fn conclude(&mut self) -> Result<(), Error> {
        let (plan, half_period) = (&self.plan, self.to.half_period);
        self.stage = match self.stage {
            Stage::Record => {
                let means = self.meter.means(self.length(), plan.capacitor.as_ref());
                self.sequence.record(means, self.timing)?;
                Stage::Learn
            }
            Stage::Learn => self
                .sequence
                .learn(plan, half_period)
                .map(|()| Stage::Advance)?,
            Stage::Advance => self.sequence.advance(plan).map(|()| Stage::Aim)?,
            _ => {
                let pulses = self.sequence.aim(plan, half_period);
                let starts = self.sequence.task == Task::Idle;
                self.from = if starts { pulses } else { self.to };
                self.aim_at(pulses);
                Stage::Ramp
            }
        };
        Ok(())
    }

    fn aim_at(&mut self, pulses: Pulses) {
        (self.to, self.meter) = (pulses, Meter::new(2 * pulses.half_period as u32));
    }
}
