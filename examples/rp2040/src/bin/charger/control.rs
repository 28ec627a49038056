//! The control interrupt.

use core::cell::RefCell;
use core::sync::atomic::{AtomicI32, Ordering::Relaxed};

use cortex_m::interrupt::{Mutex, free};
use cortex_m::peripheral::NVIC;
use dbsrc::recorder::{Progress, Recorder};
use dbsrc::response::{self, Analyser, Point};
use dbsrc::{Board, Controller, I16F16, InputError, Measurements, State, Status};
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

/// The large controller comes last, so that the rest is within this core's short offsets.
#[repr(C)]
struct Control {
    /// Both lie apart, for the same reason.
    recorder: &'static mut Recorder<'static, I16F16>,
    analyser: &'static mut Analyser<'static, I16F16>,
    sampler: Sampler,
    sensors: Sensors,
    /// Until the first start no current flows, so the sensor shows its zero.
    has_started: bool,
    /// Whether the gates switch, or may begin to in the next step. It outlasts a stop by up to 1 ms.
    is_active: bool,
    fault_input: FaultInput,
    run: Switch<RunPin>,
    measured: [I16F16; 3],
    controller: Controller<I16F16, Board<Bridge, EdgeTimer<pac::PIO0>, GateEnable>, Law>,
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
        recorder: defmt::unwrap!(cortex_m::singleton!(: Recorder<'static, I16F16> = recorder)),
        analyser: defmt::unwrap!(cortex_m::singleton!(: Analyser<'static, I16F16> = analyser)),
        sampler: hardware.sampler,
        sensors: Sensors::default(),
        has_started: false,
        is_active: false,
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

/// Looks whether a stop has ended. The status takes too long to make in every step.
pub fn notice_stop() {
    with_control(|control| control.is_active &= control.controller.status().state() != State::Off);
}

/// Does what a user asked.
pub fn serve(request: Request) {
    with_control(|control| match request {
        Request::Freeze => control.recorder.trigger(),
        Request::Arm => control.recorder.arm(),
        Request::CancelSweep => control.analyser.cancel(),
        Request::SweepCurrent | Request::SweepSigma | Request::SweepVoltage => {
            // The buffer has room for each of them.
            let _ = request.sweep().map(|sweep| control.analyser.start(sweep));
        }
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
    fn step(&mut self) {
        match self.sampler.take() {
            Ok(sums) => {
                if !self.has_started {
                    self.sensors.learn_zero(sums);
                }
                self.measured = self.sensors.scale(sums);
            }
            // With the gates off a late step is harmless, and every probe causes one.
            Err(sampler::Error::Lost) if !self.is_active => return,
            Err(sampler::Error::Lost) => trip::trip(Cause::Overrun),
            Err(sampler::Error::Failed) => trip::trip(Cause::Adc),
        }
        if trip::cause().is_some() {
            self.controller.trip();
        }

        // A fault turns the gates off and stays in the status, which the main loop logs.
        let [v_in, v_out, i_out] = self.measured;
        let measured = Measurements::new(v_in, v_out, i_out);
        self.is_active &= self
            .controller
            .step_with(measured, &mut (&mut *self.recorder, &mut *self.analyser))
            .is_ok();

        // After the step, so that a start and its first step do not share an interrupt.
        match self.run.poll() {
            Some(true) => {
                self.has_started = true;
                self.fault_input.arm();
                // Turning the switch off and on clears the controller's own faults.
                self.controller.reset();
                self.recorder.arm();
                self.is_active = self.controller.start().is_ok();
            }
            Some(false) => self.controller.stop(),
            None => {}
        }
        if self.is_active {
            watchdog::feed();
            if self.sampler.is_due() {
                trip::trip(Cause::Overrun);
            }
        } else {
            watchdog::disarm();
        }
    }
}
