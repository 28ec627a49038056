//! The routine within the controller's states, and under its protection.

use std::cell::Cell;
use std::convert::Infallible;

use dbsrc::commission::{Commissioning, CommissioningError};
use dbsrc::hal::{Hardware, TimerSpec};
use dbsrc::sim::{Load, Plant, Simulator, reference_converter};
use dbsrc::{Board, Coefficients, Config, Controller, Fault, InputError, Measurements, State};
use embedded_hal::digital::{ErrorType, InputPin};

const CONFIG: Config = reference_converter().build_or_panic();
const TIMER: TimerSpec = TimerSpec::new(2_720_000_000);
const ROUTINE: Commissioning<f32> = Commissioning::new_or_panic(&CONFIG, TIMER);

fn simulator() -> Simulator {
    Simulator::new(&Plant::new(&CONFIG).with_timer(TIMER), Load::source(300.0)).unwrap()
}

struct Rig<'a, B: Hardware> {
    simulator: &'a Simulator,
    controller: Controller<f32, B>,
    routine: Commissioning<f32>,
}

impl<'a, B: Hardware> Rig<'a, B> {
    fn new(simulator: &'a Simulator, board: B) -> Self {
        let controller = Controller::new(&CONFIG, board).unwrap();
        Self {
            simulator,
            controller,
            routine: ROUTINE,
        }
    }

    /// In the middle of a run.
    fn switching(simulator: &'a Simulator, board: B) -> Self {
        let mut rig = Self::new(simulator, board);
        rig.controller.start().unwrap();
        rig.run(4000).unwrap();
        assert!(rig.is_switching() && rig.state() == State::SoftStart);
        rig
    }

    fn step(&mut self, measurements: Measurements<f32>) -> Result<(), CommissioningError> {
        self.routine.step(&mut self.controller, measurements)
    }

    fn run(&mut self, steps: u32) -> Result<(), CommissioningError> {
        (0..steps).try_for_each(|_| {
            self.simulator.advance();
            self.step(self.simulator.measurements())
        })
    }

    /// Runs the controller's own step, and returns the last output current.
    fn regulate(&mut self, steps: u32) -> f64 {
        let step = |_, _| {
            self.controller.step(self.simulator.measurements()).unwrap();
            self.simulator.advance().i_out
        };
        (0..steps).fold(0.0, step)
    }

    fn is_switching(&self) -> bool {
        self.simulator.advance().frequency.is_some()
    }

    fn state(&self) -> State {
        self.controller.status().state()
    }

    #[track_caller]
    fn assert_tripped(&mut self, fault: Fault) {
        assert_eq!(self.run(1), Err(fault.into()));
        assert_eq!(self.controller.status().fault(), Some(fault));
        assert!(!self.is_switching() && self.routine.survey().is_none());
    }
}

#[test]
fn it_waits_for_a_start_and_leaves_a_controller_that_regulates() {
    let simulator = simulator();
    let mut rig = Rig::new(&simulator, simulator.board());
    rig.run(2000).unwrap();
    assert!(!rig.is_switching() && rig.routine.survey().is_none());
    rig.controller.start().unwrap();
    rig.run(25_000).unwrap();
    assert!(!rig.is_switching() && rig.state() == State::Off);

    let config = rig
        .routine
        .survey()
        .unwrap()
        .fit()
        .unwrap()
        .apply(&CONFIG)
        .unwrap();
    let other = Coefficients::new(&config, TimerSpec::new(170_000_000)).unwrap();
    assert_eq!(
        rig.controller.set_coefficients(other),
        Err(InputError::TimerSpec)
    );
    let coefficients = Coefficients::new(&config, TIMER).unwrap();
    rig.controller.set_coefficients(coefficients).unwrap();
    rig.controller.set_current(20.0).unwrap();
    rig.controller.start().unwrap();
    assert!((rig.regulate(1500) - 20.0).abs() < 0.1);

    // It does not take over a converter that runs.
    assert_eq!(rig.run(1), Err(CommissioningError::Interrupted));
    assert!(!rig.is_switching());
}

#[test]
fn a_stop_ends_a_run_and_a_start_begins_another() {
    let simulator = simulator();
    let mut rig = Rig::switching(&simulator, simulator.board());
    rig.controller.stop();
    assert_eq!(
        [rig.run(1), rig.run(1)],
        [Err(CommissioningError::Interrupted); 2]
    );
    assert!(!rig.is_switching() && rig.state() == State::Off);
    rig.controller.start().unwrap();
    rig.run(25_000).unwrap();
    assert!(rig.routine.survey().unwrap().fit().is_ok());
}

#[test]
fn the_controllers_own_step_can_stop_a_run_that_was_abandoned() {
    let simulator = simulator();
    let mut rig = Rig::switching(&simulator, simulator.board());
    rig.controller.stop();
    rig.regulate(100);
    assert!(!rig.is_switching() && rig.state() == State::Off);
}

#[test]
fn every_threshold_trips_after_its_blanking() {
    let measured = |v_in, v_out, i_out| Measurements::new(v_in, v_out, i_out);
    for (measurements, blanking, fault) in [
        (measured(730.0, 300.0, 0.0), 2, Fault::InputOverVoltage),
        (measured(440.0, 300.0, 0.0), 2, Fault::InputUnderVoltage),
        (measured(600.0, 450.0, 0.0), 2, Fault::OutputOverVoltage),
        (measured(600.0, -30.0, 0.0), 2, Fault::OutputUnderVoltage),
        (measured(600.0, 300.0, 36.0), 1, Fault::OutputOverCurrent),
        (measured(600.0, 300.0, -36.0), 1, Fault::ReverseOverCurrent),
        (measured(600.0, f32::NAN, 0.0), 0, Fault::InvalidMeasurement),
        (
            measured(600.0, 300.0, 0.0).with_tank_peak(60.0),
            0,
            Fault::TankOverCurrent,
        ),
    ] {
        let simulator = simulator();
        let mut rig = Rig::switching(&simulator, simulator.board());
        // Once, which is forgiven, and then for good.
        for wait in [20, 0] {
            (0..blanking).for_each(|_| rig.step(measurements).unwrap());
            rig.run(wait).unwrap();
        }
        assert_eq!(rig.step(measurements), Err(fault.into()));
        rig.assert_tripped(fault);
    }
}

struct Pin<'a>(&'a Cell<bool>);

impl ErrorType for Pin<'_> {
    type Error = Infallible;
}

impl InputPin for Pin<'_> {
    fn is_high(&mut self) -> Result<bool, Infallible> {
        Ok(self.0.get())
    }

    fn is_low(&mut self) -> Result<bool, Infallible> {
        Ok(!self.0.get())
    }
}

#[test]
fn the_fault_input_a_trip_and_a_stalled_timer_end_it() {
    let (simulator, level) = (simulator(), Cell::new(true));
    let mut rig = Rig::switching(&simulator, simulator.board().with_fault_input(Pin(&level)));
    level.set(false);
    rig.assert_tripped(Fault::External);

    let mut rig = Rig::switching(&simulator, simulator.board());
    rig.controller.trip();
    rig.assert_tripped(Fault::External);

    // With no time passing, the timer takes no frame.
    let mut rig = Rig::switching(&simulator, simulator.board());
    assert!((0..10).any(|_| rig.step(simulator.measurements()).is_err()));
    rig.assert_tripped(Fault::TimerStalled);
}

#[test]
fn a_board_that_cannot_be_measured_is_refused_before_it_switches() {
    let simulator = simulator();
    let mut rig = Rig::new(&simulator, Board::new(simulator.timer()));
    rig.controller.start().unwrap();
    assert_eq!(rig.run(1), Err(CommissioningError::NoComparator));

    let mut rig = Rig::new(&simulator, simulator.board());
    rig.routine = Commissioning::new(&CONFIG, TimerSpec::new(170_000_000)).unwrap();
    rig.controller.start().unwrap();
    assert_eq!(rig.run(1), Err(CommissioningError::TimerSpec));
    assert!(!rig.is_switching() && rig.state() == State::Faulted);
}
