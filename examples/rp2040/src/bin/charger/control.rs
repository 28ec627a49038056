//! The control interrupt.

use core::cell::RefCell;
use core::sync::atomic::{AtomicI32, Ordering::Relaxed};

use cortex_m::interrupt::{Mutex, free};
use cortex_m::peripheral::NVIC;
use dbsrc::commission::CommissioningError;
use dbsrc::recorder::{Progress, Recorder};
use dbsrc::response::{self, Analyser, Point};
use dbsrc::{Board, Coefficients, Controller, I16F16, InputError, Measurements, State, Status};
use dbsrc_rp2040::board::{GateEnable, Hardware, RunPin};
use dbsrc_rp2040::bridge::Bridge;
use dbsrc_rp2040::capture::EdgeTimer;
use dbsrc_rp2040::converter::{COEFFICIENTS, CONFIG, Law, TIMER};
use dbsrc_rp2040::sampler::{self, Sampler};
use dbsrc_rp2040::sensors::Sensors;
use dbsrc_rp2040::switch::Switch;
use dbsrc_rp2040::trip::{self, Cause, FaultInput};
use dbsrc_rp2040::watchdog;
use rp2040_hal::pac::{self, Interrupt, interrupt};

use crate::commissioning;
use crate::duty::{Duty, Phase, Routine};
use crate::recording;
use crate::request::Request;
use crate::sweeps;

/// The charging current, in milliamperes. Your own code may change it at any time. `README.md`
/// says when a debugger may.
#[unsafe(no_mangle)]
pub static CURRENT_MA: AtomicI32 = AtomicI32::new(2_000);

/// The voltage at which the current tapers off, in millivolts.
#[unsafe(no_mangle)]
pub static VOLTAGE_MV: AtomicI32 = AtomicI32::new(400_000);

static CONTROL: Mutex<RefCell<Option<Control>>> = Mutex::new(RefCell::new(None));

/// The large controller comes late, so that what is before it is within this core's short offsets.
#[repr(C)]
struct Control {
    sampler: Sampler,
    sensors: Sensors,
    /// Until the first start no current flows, so the sensor shows its zero. No run of
    /// commissioning sees it move.
    has_started: bool,
    fault_input: FaultInput,
    run: Switch<RunPin>,
    measured: [I16F16; 3],
    controller: Controller<I16F16, Board<Bridge, EdgeTimer<pac::PIO0>, GateEnable>, Law>,
    /// A step reads only its phase. Before the controller it would push that out of reach.
    duty: Duty,
    recorder: Recorder<'static, I16F16>,
    analyser: Analyser<'static, I16F16>,
}

/// The state after a step.
pub struct Snapshot {
    pub status: Status<I16F16>,
    pub recorder: Progress,
    /// Vin, Vout and Iout.
    pub measured: [I16F16; 3],
}

/// Starts the control interrupt. The gates stay off until the run switch turns on.
pub fn start(hardware: Hardware) -> Result<(), InputError> {
    let board = Board::new(hardware.bridge)
        .with_capture(hardware.edges)
        .with_gate_enable(hardware.gate_enable);
    let recorder = Recorder::new(recording::buffer().unwrap_or_default(), &CONFIG, TIMER)?;
    let analyser = Analyser::new(sweeps::buffer().unwrap_or_default());
    let control = Control {
        controller: Controller::with_coefficients(COEFFICIENTS, board)?,
        recorder,
        analyser,
        sampler: hardware.sampler,
        sensors: Sensors::default(),
        has_started: false,
        duty: Duty::new(defmt::unwrap!(commissioning::routine())),
        fault_input: hardware.fault_input,
        run: Switch::new(hardware.run_pin),
        measured: Default::default(),
    };
    free(|cs| {
        CONTROL
            .borrow(cs)
            .borrow_mut()
            .insert(control)
            .sampler
            .start()
    });
    // SAFETY: no critical section relies on this mask.
    unsafe { NVIC::unmask(Interrupt::DMA_IRQ_0) };
    Ok(())
}

pub fn snapshot() -> Option<Snapshot> {
    with_control(|control| Snapshot {
        status: control.controller.status(),
        recorder: control.recorder.progress(),
        measured: control.measured,
    })
}

/// Passes the setpoints on. The controller answers a bad voltage by stopping the charge.
pub fn update_setpoints() {
    let from_milli = |milli: i32| {
        let bits = (i64::from(milli) << 16) / 1000;
        I16F16::from_bits(bits.clamp(i32::MIN.into(), i32::MAX.into()) as i32)
    };
    let amperes = from_milli(CURRENT_MA.load(Relaxed));
    let volts = from_milli(VOLTAGE_MV.load(Relaxed));
    with_control(|control| {
        let _ = control.controller.set_current(amperes);
        let _ = control.controller.set_voltage_limit(volts);
    });
}

/// Keeps the gates off, and lends the commissioning routine. Gives none while they may switch.
pub fn hold() -> Option<&'static mut Routine> {
    with_control(|control| (!control.is_active()).then(|| control.duty.hold())?)?
}

/// In a [`hold`], gives the controller new coefficients, and moves the current's zero by `amperes`.
/// Returns whether it took them.
pub fn retune(coefficients: &Coefficients<I16F16, Law>, amperes: f32) -> bool {
    let taken = with_control(|control| control.controller.set_coefficients(coefficients.clone()));
    if taken != Some(Ok(())) {
        return false;
    }
    let amperes = I16F16::saturating_from_num(amperes);
    commissioning::after_a_step(|| with_control(|control| control.sensors.move_zero(amperes)));
    // New coefficients clear the setpoints, and with them the voltage limit.
    commissioning::after_a_step(update_setpoints);
    true
}

/// How a run of commissioning went, once it has ended.
pub fn commissioning_outcome() -> Option<Result<(), CommissioningError>> {
    with_control(|control| control.duty.outcome())?
}

/// Ends a [`hold`].
pub fn release(routine: &'static mut Routine, phase: Phase) {
    with_control(|control| control.duty.release(routine, phase));
}

/// Does what a user asked of the recorder or the analyser.
pub fn serve(request: Request) {
    with_control(|control| match request {
        Request::Freeze => control.recorder.trigger(),
        Request::Arm => control.recorder.arm(),
        Request::CancelSweep => control.analyser.cancel(),
        Request::SweepCurrent | Request::SweepSigma | Request::SweepVoltage => {
            // The buffer has room for each of them.
            let _ = request.sweep().map(|sweep| control.analyser.start(sweep));
        }
        Request::Commission | Request::CancelCommissioning => {}
    });
}

/// The sweep's point at `index`, if it is measured, and its progress.
pub fn sweep_point(index: usize) -> Option<(Option<Point>, response::Progress)> {
    with_control(|Control { analyser, .. }| {
        (analyser.points().get(index).copied(), analyser.progress())
    })
}

#[inline(always)]
fn with_control<R>(f: impl FnOnce(&mut Control) -> R) -> Option<R> {
    free(|cs| CONTROL.borrow(cs).borrow_mut().as_mut().map(f))
}

#[interrupt]
fn DMA_IRQ_0() {
    with_control(Control::step);
}

impl Control {
    /// Whether the gates switch, or may begin to in the next step.
    #[inline(always)]
    fn is_active(&self) -> bool {
        !matches!(self.controller.state(), State::Off | State::Faulted)
    }

    fn step(&mut self) {
        match self.sampler.take() {
            Ok(sums) => {
                if !self.has_started {
                    self.sensors.learn_zero(sums);
                }
                self.measured = self.sensors.scale(sums);
            }
            // With the gates off a late step is harmless, and every probe causes one.
            Err(sampler::Error::Lost) if !self.is_active() => return,
            Err(sampler::Error::Lost) => trip::trip(Cause::Overrun),
            Err(sampler::Error::Failed) => trip::trip(Cause::Adc),
        }
        if trip::cause().is_some() {
            self.controller.trip();
        }

        // A fault turns the gates off and stays in the status, which the main loop logs.
        let [v_in, v_out, i_out] = self.measured;
        let measured = Measurements::new(v_in, v_out, i_out);
        if self.duty.phase() == Phase::Charging {
            let instruments = &mut (&mut self.recorder, &mut self.analyser);
            let _ = self.controller.step_with(measured, instruments);
        } else {
            self.duty.step(&mut self.controller, measured);
        }

        // After the step, so that a start and its first step do not share an interrupt.
        match self.run.poll() {
            Some(true) if self.duty.switch_on() => {
                self.has_started = true;
                self.fault_input.arm();
                // Turning the switch off and on clears the controller's own faults.
                self.controller.reset();
                self.recorder.arm();
                let _ = self.controller.start();
            }
            Some(false) => self.controller.stop(),
            _ => {}
        }
        if self.is_active() {
            watchdog::feed();
            if self.sampler.is_due() {
                trip::trip(Cause::Overrun);
            }
        } else {
            watchdog::disarm();
        }
    }
}
