//! A controller wired to a simulator through parts that can be made to fail.

use std::cell::{Cell, RefCell};

use dbsrc::hal::{Capture, Frame, Startup, TimerSpec};
use dbsrc::sim::{Load, Plant, Sample, Simulator};
use dbsrc::{Board, Config, Controller, Law, Measurements, Number, PwmTimer, ZeroCrossCapture};
use embedded_hal::digital::{ErrorKind, ErrorType, InputPin, OutputPin};

use crate::trace::{Row, Trace};

/// A call to the hardware.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Start,
    IsReady,
    Write,
    Stop,
    Capture,
    Enable,
    Disable,
    ReadFault,
}

type Tamper<T> = RefCell<Box<dyn FnMut(T) -> T>>;
type Meter = Box<dyn Fn(&Sample) -> f64>;

/// The simulated converter, and what a test does to its wiring.
pub struct Bench {
    pub simulator: Simulator,
    pub step_rate: f64,
    /// Input voltage, output voltage, output current and tank peak.
    sensors: Tamper<[f64; 4]>,
    captures: Tamper<Option<Capture>>,
    /// The load's true current after a step, and what its sensor reads, with a step of lag as the others.
    load: RefCell<Meter>,
    load_reading: Cell<f64>,
    /// A voltage that the input moves to, and how many volts a second.
    pub input_ramp: Cell<Option<(f64, f64)>>,
    v_in: Cell<f64>,
    pub failing: Cell<Option<Call>>,
    pub timer_hangs: Cell<bool>,
    pub fault_line_low: Cell<bool>,
    pub gates_enabled: Cell<bool>,
    /// How often the gate-enable pin was written.
    pub enable_writes: Cell<u32>,
}

impl Bench {
    pub fn new(config: &Config, plant: &Plant, load: Load) -> Self {
        Self {
            simulator: Simulator::new(plant, load).unwrap(),
            step_rate: config.step_rate(),
            sensors: RefCell::new(Box::new(|values| values)),
            captures: RefCell::new(Box::new(|capture| capture)),
            load: RefCell::new(Box::new(|_| 0.0)),
            load_reading: Cell::new(0.0),
            input_ramp: Cell::new(None),
            v_in: Cell::new(config.input_voltage()),
            failing: Cell::new(None),
            timer_hangs: Cell::new(false),
            fault_line_low: Cell::new(false),
            // As a pin might be before the controller has seen it.
            gates_enabled: Cell::new(true),
            enable_writes: Cell::new(0),
        }
    }

    pub fn tamper_with_sensors(&self, tamper: impl FnMut([f64; 4]) -> [f64; 4] + 'static) {
        *self.sensors.borrow_mut() = Box::new(tamper);
    }

    pub fn tamper_with_captures(
        &self,
        tamper: impl FnMut(Option<Capture>) -> Option<Capture> + 'static,
    ) {
        *self.captures.borrow_mut() = Box::new(tamper);
    }

    pub fn measure_load(&self, amperes: impl Fn(&Sample) -> f64 + 'static) {
        *self.load.borrow_mut() = Box::new(amperes);
    }

    pub fn controller<N: Number, M: Law>(&self, config: &Config) -> Wired<'_, N, M> {
        let board = Board::new(Wire(self)).with_capture(Wire(self));
        Controller::new(
            config,
            board
                .with_gate_enable(Wire(self))
                .with_fault_input(Wire(self)),
        )
        .unwrap()
    }

    /// A controller that has been asked to start, towards `amperes`.
    pub fn started<N: Number, M: Law>(&self, config: &Config, amperes: f64) -> Wired<'_, N, M> {
        let mut controller = self.controller(config);
        controller.set_current(N::from_f64(amperes)).unwrap();
        controller.start().unwrap();
        controller
    }

    pub fn run<N: Number, M: Law>(
        &self,
        controller: &mut Controller<N, impl dbsrc::hal::Hardware, M>,
        seconds: f64,
    ) -> Trace {
        let rows = (0..(seconds * self.step_rate).round() as usize).map(|_| {
            if let Some((volts, rate)) = self.input_ramp.get() {
                let (now, most) = (self.v_in.get(), rate / self.step_rate);
                self.v_in.set(volts.clamp(now - most, now + most));
                self.simulator.set_input_voltage(self.v_in.get()).unwrap();
            }
            let read = self.simulator.measurements::<f64>();
            let values = self.sensors.borrow_mut()([
                read.v_in(),
                read.v_out(),
                read.i_out(),
                read.tank_peak(),
            ]);
            let [v_in, v_out, i_out, peak] = values.map(N::from_f64);
            let result = controller.step(
                Measurements::new(v_in, v_out, i_out)
                    .with_tank_peak(peak)
                    .with_load_current(N::from_f64(self.load_reading.get())),
            );
            let status = controller.status();
            assert_eq!(result.err(), status.fault());
            let plant = self.simulator.advance();
            let (amperes, reading) = (self.load.borrow()(&plant), self.load_reading.get());
            self.load_reading
                .set(amperes + (reading - amperes) / std::f64::consts::E);
            Row {
                plant,
                state: status.state(),
                mode: status.mode(),
                limit: status.limit(),
                fault: status.fault(),
                d: status.angles().d().to_f64(),
                s: status.angles().s().to_f64(),
            }
        });
        Trace {
            rows: rows.collect(),
            step_rate: self.step_rate,
        }
    }

    fn attempt(&self, call: Call) -> Result<(), ErrorKind> {
        if matches!(call, Call::Enable | Call::Disable) {
            self.enable_writes.set(self.enable_writes.get() + 1);
        }
        if self.failing.get() == Some(call) {
            Err(ErrorKind::Other)
        } else {
            Ok(())
        }
    }
}

pub type Wired<'a, N, M> = Controller<N, Board<Wire<'a>, Wire<'a>, Wire<'a>, Wire<'a>>, M>;

/// Any one part of the board.
pub struct Wire<'a>(&'a Bench);

impl PwmTimer for Wire<'_> {
    type Error = ErrorKind;

    fn spec(&self) -> TimerSpec {
        self.0.simulator.timer().spec()
    }

    fn start(&mut self, startup: &Startup) -> Result<(), ErrorKind> {
        assert!(self.0.gates_enabled.get(), "the first pulses would be cut");
        self.0
            .attempt(Call::Start)
            .map(|()| self.0.simulator.timer().start(startup).unwrap())
    }

    fn is_ready(&mut self) -> Result<bool, ErrorKind> {
        let ready = !self.0.timer_hangs.get() && self.0.simulator.timer().is_ready().unwrap();
        self.0.attempt(Call::IsReady).map(|()| ready)
    }

    fn write(&mut self, frame: &Frame) -> Result<(), ErrorKind> {
        assert_eq!(self.is_ready(), Ok(true));
        self.0
            .attempt(Call::Write)
            .map(|()| self.0.simulator.timer().write(frame).unwrap())
    }

    fn stop(&mut self) -> Result<(), ErrorKind> {
        self.0
            .attempt(Call::Stop)
            .map(|()| self.0.simulator.timer().stop().unwrap())
    }
}

impl ZeroCrossCapture for Wire<'_> {
    type Error = ErrorKind;

    fn capture(&mut self) -> Result<Option<Capture>, ErrorKind> {
        let capture = self.0.simulator.capture().capture().unwrap();
        self.0
            .attempt(Call::Capture)
            .map(|()| self.0.captures.borrow_mut()(capture))
    }
}

impl ErrorType for Wire<'_> {
    type Error = ErrorKind;
}

impl OutputPin for Wire<'_> {
    fn set_low(&mut self) -> Result<(), ErrorKind> {
        self.0
            .attempt(Call::Disable)
            .map(|()| self.0.gates_enabled.set(false))
    }

    fn set_high(&mut self) -> Result<(), ErrorKind> {
        self.0
            .attempt(Call::Enable)
            .map(|()| self.0.gates_enabled.set(true))
    }
}

impl InputPin for Wire<'_> {
    fn is_high(&mut self) -> Result<bool, ErrorKind> {
        self.is_low().map(|low| !low)
    }

    fn is_low(&mut self) -> Result<bool, ErrorKind> {
        self.0
            .attempt(Call::ReadFault)
            .map(|()| self.0.fault_line_low.get())
    }
}
