//! The control step, and what the supervisor and the idle loop may do with its state.

use crate::board::{CLOCK_HZ, GateEnable, Hardware};
use crate::converter::{
    self, COEFFICIENTS, CONFIG, CURRENT_ZERO, HAS_INSTRUMENTS, Law, STEP_HZ, VOLTAGE_LIMIT,
};
use crate::duty::{Duty, Phase, Routine};
use crate::hrtim::{Bridges, Crossings, FaultInput};
use crate::report::Firmware;
use crate::request::Request;
use crate::sampler::Sampler;
#[cfg(feature = "tank-sensor")]
use crate::tank::TankSensor;
use crate::{commissioning, recording, stopwatch, sweeps};
use dbsrc::commission::CommissioningError;
use dbsrc::recorder::Recorder;
use dbsrc::response::{self, Analyser, Point};
use dbsrc::{Board, Coefficients, Controller, Measurements, State, Status};

pub const STEP_CYCLES: u32 = CLOCK_HZ / STEP_HZ;
/// A step that begins later than this after the one before is late.
const MAX_GAP: u32 = STEP_CYCLES * 3 / 2;

/// All that the step owns.
pub struct Control {
    controller: Controller<f32, Board<Bridges, Crossings, GateEnable, FaultInput>, Law>,
    recorder: Recorder<'static, f32>,
    analyser: Analyser<'static, f32>,
    duty: Duty,
    current_zero: f32,
    sampler: Sampler,
    #[cfg(feature = "tank-sensor")]
    tank: TankSensor,
    worst_cycles: u32,
    overruns: u32,
}

impl Control {
    /// The gates stay off until [`Self::switch_on`].
    #[inline(always)]
    pub fn new(hardware: Hardware) -> Self {
        let board = Board::new(hardware.bridges)
            .with_capture(hardware.crossings)
            .with_gate_enable(hardware.gate_enable)
            .with_fault_input(hardware.fault_input);
        let mut controller = defmt::unwrap!(Controller::with_coefficients(COEFFICIENTS, board));
        defmt::unwrap!(controller.set_voltage_limit(VOLTAGE_LIMIT));
        let buffer = defmt::unwrap!(recording::buffer());
        Self {
            controller,
            recorder: defmt::unwrap!(Recorder::new(buffer, &CONFIG, Bridges::SPEC)),
            analyser: Analyser::new(defmt::unwrap!(sweeps::buffer())),
            duty: Duty::new(defmt::unwrap!(commissioning::routine())),
            current_zero: CURRENT_ZERO,
            sampler: hardware.sampler,
            #[cfg(feature = "tank-sensor")]
            tank: hardware.tank,
            worst_cycles: 0,
            overruns: 0,
        }
    }

    #[inline(always)]
    pub fn step(&mut self) {
        let (last, start) = (stopwatch::last_step(), stopwatch::now());
        stopwatch::set_last_step(start);
        // This is also all that tells of a debugger's halt: that turns the gates off, but leaves
        // them enabled in OENR (RM0440 28.3.25).
        if start.wrapping_sub(last) > MAX_GAP {
            self.overrun();
        }
        if self.duty.phase() == Phase::Charging {
            let measured = self.measure();
            // A fault is latched and shows in the status, so the error needs nothing more here.
            let _ = if HAS_INSTRUMENTS {
                let instruments = &mut (&mut self.recorder, &mut self.analyser);
                self.controller.step_with(measured, instruments)
            } else {
                self.controller.step(measured)
            };
        } else {
            self.commission();
        }
        if self.sampler.has_new_samples() {
            self.overrun();
        }
    }

    /// Call it as the interrupt ends.
    #[inline(always)]
    pub fn note_time(&mut self) {
        self.worst_cycles = self.worst_cycles.max(stopwatch::since_last_step());
    }

    #[inline(always)]
    fn measure(&mut self) -> Measurements<f32> {
        let measured = converter::scale(self.sampler.read(), self.current_zero);
        #[cfg(feature = "tank-sensor")]
        let measured = measured.with_tank_peak(self.tank.peak());
        measured
    }

    #[cold]
    #[inline(never)]
    fn commission(&mut self) {
        let measured = self.measure();
        self.duty.step(&mut self.controller, measured);
    }

    #[cold]
    #[inline(never)]
    fn overrun(&mut self) {
        self.controller.trip();
        self.overruns = self.overruns.saturating_add(1);
    }
}

/// For the supervisor.
impl Control {
    #[inline(always)]
    pub fn set_current(&mut self, amperes: f32) {
        // A demand from the ADC is always finite.
        let _ = self.controller.set_current(amperes);
    }

    /// Clears a fault, and starts a charge or a run of commissioning, if either may start.
    #[inline(never)]
    pub fn switch_on(&mut self) {
        if self.duty.switch_on() {
            self.controller.board_mut().fault_input_mut().forget();
            self.controller.reset();
            self.recorder.arm();
            let _ = self.controller.start();
        }
    }

    pub fn switch_off(&mut self) {
        self.controller.stop();
    }

    #[cfg(feature = "tank-sensor")]
    #[inline(always)]
    pub fn aim_tank_samples(&mut self) {
        let period = self.controller.board_mut().timer_mut().period();
        self.tank.follow(period);
    }

    /// Whether the idle loop is in a [`hold`](Self::hold).
    #[inline(always)]
    pub fn is_held(&self) -> bool {
        self.duty.phase() == Phase::Held
    }
}

/// For the idle loop.
impl Control {
    #[inline(always)]
    pub fn status(&self) -> Status<f32> {
        self.controller.status()
    }

    #[inline(always)]
    pub fn figures(&mut self) -> Firmware {
        Firmware {
            recorder: HAS_INSTRUMENTS.then(|| self.recorder.progress()),
            worst_cycles: self.worst_cycles,
            overruns: self.overruns,
            crossing_ns: self.controller.board_mut().capture_mut().last_crossing_ns(),
            #[cfg(feature = "tank-sensor")]
            tank_peak: self.tank.peak(),
        }
    }

    /// Does what a user asked of the recorder or the analyser.
    pub fn serve(&mut self, request: Request) {
        match request {
            Request::Freeze => self.recorder.trigger(),
            Request::Arm => self.recorder.arm(),
            Request::CancelSweep => self.analyser.cancel(),
            Request::SweepCurrent | Request::SweepSigma | Request::SweepVoltage => {
                // The buffer has room for each of them.
                let _ = request.sweep().map(|sweep| self.analyser.start(sweep));
            }
            Request::Commission | Request::CancelCommissioning | Request::Log => {}
        }
    }

    /// The sweep's point at `index`, if it is measured, and its progress.
    pub fn sweep_point(&self, index: usize) -> (Option<Point>, response::Progress) {
        let analyser = &self.analyser;
        (analyser.points().get(index).copied(), analyser.progress())
    }

    /// Keeps the gates off, and lends the commissioning routine. Gives none while they may switch.
    pub fn hold(&mut self) -> Option<&'static mut Routine> {
        matches!(self.controller.state(), State::Off | State::Faulted).then(|| self.duty.hold())?
    }

    /// In a [`hold`](Self::hold), gives the controller new coefficients, and moves the current's
    /// zero by `amperes`. Returns whether it took them.
    #[inline(always)]
    pub fn retune(&mut self, coefficients: &Coefficients<f32, Law>, amperes: f32) -> bool {
        let taken = self.controller.set_coefficients(coefficients.clone());
        if taken.is_err() {
            return false;
        }
        self.current_zero += amperes;
        // New coefficients clear the limit. A bad one allows no charge.
        self.controller.set_voltage_limit(VOLTAGE_LIMIT).is_ok()
    }

    /// How a run of commissioning went, once it has ended.
    pub fn commissioning_outcome(&self) -> Option<Result<(), CommissioningError>> {
        self.duty.outcome()
    }

    /// Ends a [`hold`](Self::hold).
    pub fn release(&mut self, routine: Option<&'static mut Routine>, phase: Phase) {
        self.duty.release(routine, phase);
    }
}
