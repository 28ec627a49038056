//! The control interrupt.

use crate::board::{CLOCK_HZ, GateEnable, Hardware, RunPin};
use crate::commissioning;
use crate::converter::{self, COEFFICIENTS, CONFIG, CURRENT_ZERO, Law, STEP_HZ, VOLTAGE_LIMIT};
use crate::duty::{Duty, Phase, Routine};
use crate::hrtim::{Bridges, Crossings, FaultInput};
use crate::recording;
use crate::request::Request;
use crate::sampler::Sampler;
use crate::stopwatch::Stopwatch;
use crate::sweeps;
use crate::switch::{Flip, Switch};
#[cfg(feature = "tank-sensor")]
use crate::tank::TankSensor;
use crate::watchdog;
use core::cell::RefCell;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use cortex_m::peripheral::NVIC;
use critical_section::Mutex;
use dbsrc::commission::CommissioningError;
use dbsrc::recorder::{Progress, Recorder};
use dbsrc::response::{self, Analyser, Point};
use dbsrc::{Board, Coefficients, Controller, State, Status};
use stm32g4xx_hal::pac::{Interrupt, interrupt};

const STEP_CYCLES: u32 = CLOCK_HZ / STEP_HZ;
/// A step that begins later than this after the one before is late.
const MAX_GAP: u32 = STEP_CYCLES * 3 / 2;
/// The main loop may take this many steps over a [`hold`]: a second. The fit needs a twentieth.
const LONGEST_HOLD: u32 = STEP_HZ;

static LOOP: Mutex<RefCell<Option<Loop>>> = Mutex::new(RefCell::new(None));
static STEPS: AtomicU32 = AtomicU32::new(0);

/// What the main loop logs.
#[derive(Clone, Copy, defmt::Format)]
pub struct Report {
    status: Status<f32>,
    recorder: Progress,
    /// The longest step so far, less the interrupt's entry and return.
    worst_cycles: u32,
    /// Steps that were late, or followed a debugger's halt. Each stops the converter.
    overruns: u32,
    /// The time from leg A's rise to the last capture of the crossing, with no delay taken off.
    crossing_ns: f32,
    #[cfg(feature = "tank-sensor")]
    tank_peak: f32,
}

/// All that the interrupt owns.
struct Loop {
    controller: Controller<f32, Board<Bridges, Crossings, GateEnable, FaultInput>, Law>,
    recorder: Recorder<'static, f32>,
    analyser: Analyser<'static, f32>,
    duty: Duty,
    /// The steps for which the interrupt will still feed the watchdog in a [`hold`].
    grace: u32,
    current_zero: f32,
    sampler: Sampler,
    #[cfg(feature = "tank-sensor")]
    tank: TankSensor,
    stopwatch: Stopwatch,
    run_pin: RunPin,
    switch: Switch,
    last_start: Option<u32>,
    worst_cycles: u32,
    overruns: u32,
}

/// Builds the controller and starts the interrupt. The gates stay off until the run switch is
/// turned on.
#[inline(always)]
pub fn start(hardware: Hardware) {
    let board = Board::new(hardware.bridges)
        .with_capture(hardware.crossings)
        .with_gate_enable(hardware.gate_enable)
        .with_fault_input(hardware.fault_input);
    let mut controller = defmt::unwrap!(Controller::with_coefficients(COEFFICIENTS, board));
    defmt::unwrap!(controller.set_voltage_limit(VOLTAGE_LIMIT));
    let buffer = defmt::unwrap!(recording::buffer());

    let mut state = Loop {
        controller,
        recorder: defmt::unwrap!(Recorder::new(buffer, &CONFIG, Bridges::SPEC)),
        analyser: Analyser::new(defmt::unwrap!(sweeps::buffer())),
        duty: Duty::new(defmt::unwrap!(commissioning::routine())),
        grace: 0,
        current_zero: CURRENT_ZERO,
        sampler: hardware.sampler,
        #[cfg(feature = "tank-sensor")]
        tank: hardware.tank,
        stopwatch: hardware.stopwatch,
        run_pin: hardware.run_pin,
        switch: Switch::new(),
        last_start: None,
        worst_cycles: 0,
        overruns: 0,
    };
    state.sampler.start(
        const {
            assert!(STEP_CYCLES <= 0xFFFF);
            STEP_CYCLES as u16
        },
    );
    critical_section::with(|cs| LOOP.replace(cs, Some(state)));
    // SAFETY: no critical section here relies on masking this interrupt.
    unsafe { NVIC::unmask(Interrupt::ADC1_2) };
}

/// How many steps have run. It wraps.
pub fn steps() -> u32 {
    STEPS.load(Relaxed)
}

/// A snapshot, once the interrupt has been started. It masks the interrupt, so call it just
/// after a step.
pub fn report() -> Option<Report> {
    critical_section::with(|cs| {
        LOOP.borrow_ref_mut(cs).as_mut().map(|state| Report {
            status: state.controller.status(),
            recorder: state.recorder.progress(),
            worst_cycles: state.worst_cycles,
            overruns: state.overruns,
            crossing_ns: state
                .controller
                .board_mut()
                .capture_mut()
                .last_crossing_ns(),
            #[cfg(feature = "tank-sensor")]
            tank_peak: state.tank.peak(),
        })
    })
}

/// Does what a user asked of the recorder or the analyser. It masks the interrupt too.
pub fn serve(request: Request) {
    critical_section::with(|cs| {
        if let Some(state) = LOOP.borrow_ref_mut(cs).as_mut() {
            match request {
                Request::Freeze => state.recorder.trigger(),
                Request::Arm => state.recorder.arm(),
                Request::CancelSweep => state.analyser.cancel(),
                Request::SweepCurrent | Request::SweepSigma | Request::SweepVoltage => {
                    // The buffer has room for each of them.
                    let _ = request.sweep().map(|sweep| state.analyser.start(sweep));
                }
                Request::Commission | Request::CancelCommissioning => {}
            }
        }
    });
}

/// The sweep's point at `index`, if it is measured, and its progress. It masks the interrupt too.
pub fn sweep_point(index: usize) -> Option<(Option<Point>, response::Progress)> {
    critical_section::with(|cs| {
        let state = LOOP.borrow_ref(cs);
        let analyser = &state.as_ref()?.analyser;
        Some((analyser.points().get(index).copied(), analyser.progress()))
    })
}

/// Keeps the gates off, and lends the commissioning routine. Gives none while they may switch.
pub fn hold() -> Option<&'static mut Routine> {
    with_loop(|state| {
        matches!(state.controller.state(), State::Off | State::Faulted).then_some(())?;
        state.grace = LONGEST_HOLD;
        state.duty.hold()
    })?
}

/// In a [`hold`], gives the controller new coefficients, and moves the current's zero by `amperes`.
/// Returns whether it took them.
pub fn retune(coefficients: &Coefficients<f32, Law>, amperes: f32) -> bool {
    with_loop(|state| {
        state
            .controller
            .set_coefficients(coefficients.clone())
            .ok()?;
        state.current_zero += amperes;
        // New coefficients clear the limit. A bad one allows no charge.
        state.controller.set_voltage_limit(VOLTAGE_LIMIT).ok()
    })
    .flatten()
    .is_some()
}

/// How a run of commissioning went, once it has ended.
pub fn commissioning_outcome() -> Option<Result<(), CommissioningError>> {
    with_loop(|state| state.duty.outcome())?
}

/// Ends a [`hold`].
pub fn release(routine: &'static mut Routine, phase: Phase) {
    with_loop(|state| state.duty.release(routine, phase));
}

/// It masks the interrupt.
#[inline(always)]
fn with_loop<R>(f: impl FnOnce(&mut Loop) -> R) -> Option<R> {
    critical_section::with(|cs| LOOP.borrow_ref_mut(cs).as_mut().map(f))
}

impl Loop {
    #[inline(always)]
    fn step(&mut self) {
        let start = self.stopwatch.cycles();
        let (measured, demand) = converter::scale(self.sampler.read(), self.current_zero);
        // The demand is always finite, and a fault is latched and shows in the status. So the
        // controller's errors need nothing more here.
        let _ = self.controller.set_current(demand);
        // This is also all that tells of a debugger's halt: that turns the gates off, but leaves
        // them enabled in OENR (RM0440 28.3.25).
        let last = self.last_start.replace(start);
        if last.is_some_and(|last| start.wrapping_sub(last) > MAX_GAP) {
            self.overrun();
        }
        #[cfg(feature = "tank-sensor")]
        let measured = measured.with_tank_peak(self.tank.peak());
        if self.duty.phase() == Phase::Charging {
            let instruments = &mut (&mut self.recorder, &mut self.analyser);
            let _ = self.controller.step_with(measured, instruments);
        } else {
            self.duty.step(&mut self.controller, measured);
            if self.duty.phase() == Phase::Held && self.grace > 0 {
                self.grace -= 1;
                watchdog::feed_for_main_loop();
            }
        }
        #[cfg(feature = "tank-sensor")]
        self.tank
            .follow(self.controller.board_mut().timer_mut().period());
        // After the step, so that a start and its first step do not share an interrupt.
        match self.switch.update(self.run_pin.is_high()) {
            Some(Flip::On) if self.duty.switch_on() => {
                self.controller.board_mut().fault_input_mut().forget();
                self.controller.reset();
                self.recorder.arm();
                let _ = self.controller.start();
            }
            Some(Flip::Off) => self.controller.stop(),
            _ => {}
        }
        if self.sampler.has_new_samples() {
            self.overrun();
        }
        let cycles = self.stopwatch.cycles().wrapping_sub(start);
        self.worst_cycles = self.worst_cycles.max(cycles);
    }

    #[inline(always)]
    fn overrun(&mut self) {
        self.controller.trip();
        self.overruns = self.overruns.saturating_add(1);
    }
}

#[interrupt]
fn ADC1_2() {
    critical_section::with(|cs| {
        if let Some(state) = LOOP.borrow_ref_mut(cs).as_mut() {
            state.step();
            STEPS.fetch_add(1, Relaxed);
        }
    });
}
