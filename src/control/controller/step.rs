//! The step, from measurements to the timer.

use super::Controller;
use crate::control::sensing::{Checked, Sensed};
use crate::control::{Fault, Law, Measurements, State};
use crate::hal::Hardware;
use crate::model::Angles;
use crate::num::{Number, Real, lit};

/// Work that is slow beside the step rate, and so takes turns.
#[derive(Clone, Copy, Debug)]
pub(super) enum Chore {
    Voltage,
    Beta,
    Current,
    Tidy,
    Tank,
}

impl<R: Real, N: Number<Real = R>, B: Hardware, L: Law> Controller<N, B, L> {
    /// Runs one control step. It never panics, allocates or loops without a fixed bound.
    ///
    /// # Errors
    ///
    /// The latched fault, from the step that trips until [`reset`](Self::reset). The gates are
    /// then off, and each step turns them off again.
    #[inline]
    pub fn step(&mut self, measurements: Measurements<N>) -> Result<(), Fault> {
        let result = self.run(measurements);
        if let Err(fault) = result {
            self.latch(fault);
        }
        result
    }

    #[inline(always)]
    fn run(&mut self, measurements: Measurements<N>) -> Result<(), Fault> {
        if matches!(self.state, State::Off | State::Faulted) {
            return self.fault.map_or(Ok(()), Err);
        }
        if self.board.is_tripped().map_err(Fault::of)? {
            return Err(Fault::External);
        }
        let checked = self
            .sensing
            .check(measurements, self.regulator.is_reverse())?;

        if !self.switching {
            return self.power_up(checked);
        }
        let sensed = self.sensing.filter(checked, &self.units);
        if self.paused {
            return self.wait(&sensed);
        }
        if self
            .regulator
            .setpoint
            .voltage
            .is_overshot(sensed.instant_v_out)
            && self.regulator.setpoint.charges()
        {
            return self.pause();
        }
        let mut shortfall = lit!(0.0);
        if self.state != State::Running
            && self.regulator.setpoint.has_arrived()
            && (self.regulator.setpoint.is_unlimited()
                || self.state == State::SoftStart && self.regulator.setpoint.voltage.active)
        {
            if self.state == State::Stopping {
                (self.state, self.switching) = (State::Off, false);
                return self.board.shut_down().map_err(Fault::of);
            }
            self.state = State::Running;
            self.regulator.setpoint.steer(self.state, self.current);
        } else if self.regulator.glide.is_settled() {
            shortfall = self.regulator.shortfall(sensed.current);
            self.learn(&checked, &sensed)?;
            self.regulator.setpoint.ramp();
        } else {
            // It is read and dropped, so that it cannot pass for a later one.
            self.board.read_capture().map_err(Fault::of)?;
            // A stop must end even if wild voltages keep the mode changing.
            if self.state == State::Stopping {
                self.regulator.setpoint.ramp();
            }
        }
        self.regulator
            .invert::<L>(sensed.gain, sensed.load, shortfall, &self.units);
        let phases = self.regulator.command();
        self.modulate(phases)
    }

    /// Runs the σ loop and one chore. Beyond a threshold the angles mean little.
    #[inline(always)]
    fn learn(&mut self, checked: &Checked<R>, sensed: &Sensed<R>) -> Result<(), Fault> {
        let calm = checked.violation.is_none();
        let capture = self.board.read_capture().map_err(Fault::of)?;
        let (regulator, period) = (&mut self.regulator, self.modulator.period());
        if calm && self.board.has_capture() {
            regulator.align(capture, period, sensed.current)?;
        }
        self.chore = match self.chore {
            Chore::Voltage => {
                regulator
                    .setpoint
                    .limit_voltage((sensed.v_out + sensed.instant_v_out).half());
                Chore::Beta
            }
            Chore::Beta => {
                if let Some(ticks) = capture
                    .and_then(|capture| capture.secondary_edge())
                    .filter(|_| calm)
                {
                    let late = match regulator.alignment.observe(capture, period) {
                        crate::control::alignment::Crossing::Plausible { error, .. }
                            if !regulator.is_reverse() =>
                        {
                            error.max(0) << 15
                        }
                        _ => 0,
                    };
                    regulator.alignment.correct_beta(ticks, period, late)?;
                }
                Chore::Current
            }
            Chore::Current => {
                regulator.check_current(sensed.current)?;
                Chore::Tidy
            }
            Chore::Tidy => {
                regulator.name_mode(sensed.gain, false);
                regulator.compensation.round_border(sensed.gain);
                regulator.power.border.age(
                    regulator.setpoint.wanted,
                    !regulator.setpoint.has_arrived(),
                    regulator.power.low_power,
                );
                if calm {
                    self.sensing.forgive();
                }
                Chore::Tank
            }
            Chore::Tank => {
                regulator.check_tank(checked.tank_peak, sensed.gain)?;
                Chore::Voltage
            }
        };
        Ok(())
    }

    #[cold]
    #[inline(always)]
    fn pause(&mut self) -> Result<(), Fault> {
        self.paused = true;
        self.regulator.rest(false);
        self.regulator.setpoint.voltage.pause();
        self.board.shut_down().map_err(Fault::of)
    }

    #[cold]
    #[inline(always)]
    fn wait(&mut self, sensed: &Sensed<R>) -> Result<(), Fault> {
        self.sensing.forgive();
        self.board.read_capture().map_err(Fault::of)?;
        if self.state == State::Stopping {
            (self.state, self.switching) = (State::Off, false);
            return Ok(());
        }
        self.state = State::Running;
        let setpoint = &mut self.regulator.setpoint;
        setpoint.steer(self.state, self.current);
        if sensed.v_out.at_least(sensed.instant_v_out) >= setpoint.voltage.limit
            && setpoint.charges()
        {
            return Ok(());
        }
        setpoint.voltage.resume(sensed.v_out);
        (self.paused, self.waited, self.chore) = (false, 0, Chore::Voltage);
        self.board
            .power_up(&self.modulator.restart())
            .map_err(Fault::of)
    }

    /// Starts the bridges. A start has no blanking time.
    #[cold]
    #[inline(always)]
    fn power_up(&mut self, checked: Checked<R>) -> Result<(), Fault> {
        if let Some(fault) = checked.violation {
            return Err(fault);
        }
        let (gain, v_out) = self.sensing.restart(checked, &self.units);
        self.regulator.name_mode(gain, true);
        (self.switching, self.waited, self.chore) = (true, 0, Chore::Voltage);
        let setpoint = &mut self.regulator.setpoint;
        setpoint.voltage.resume(v_out);
        self.paused = v_out >= setpoint.voltage.limit && setpoint.charges();
        if self.paused {
            setpoint.voltage.active = true;
            return Ok(());
        }
        self.board
            .power_up(&self.modulator.restart())
            .map_err(Fault::of)
    }

    #[inline(always)]
    fn modulate(&mut self, phases: Angles<i32>) -> Result<(), Fault> {
        if !self.board.is_ready().map_err(Fault::of)? {
            self.waited = self.waited.wrapping_add(1);
            return if self.waited > self.patience {
                Err(Fault::TimerStalled)
            } else {
                Ok(())
            };
        }
        self.waited = 0;
        let half_period = (self.regulator.power.tuning.period * self.resonant_ticks).to_q16();
        self.board
            .write(&self.modulator.next(phases, half_period as u32))
            .map_err(Fault::of)
    }
}
