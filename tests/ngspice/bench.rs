//! The crate's controller in closed loop on the crate's simulator, with the frames on record.

use std::convert::Infallible;

use dbsrc::hal::{Frame, Startup, TimerSpec};
use dbsrc::sim::{Sample, SimCapture, SimTimer, Simulator};
use dbsrc::{Board, Config, Controller, Model, PwmTimer, References, Status};

use crate::stage::{Drive, Stage, Stretch};

/// The simulator's timer, and what it was last given.
#[derive(Debug)]
struct Timer<'a>(SimTimer<'a>, Option<Drive>);

impl PwmTimer for Timer<'_> {
    type Error = Infallible;

    fn spec(&self) -> TimerSpec {
        self.0.spec()
    }

    fn start(&mut self, &startup: &Startup) -> Result<(), Infallible> {
        let frame = startup.frame();
        self.1 = Some(Drive { startup, frame });
        self.0.start(&startup)
    }

    fn is_ready(&mut self) -> Result<bool, Infallible> {
        self.0.is_ready()
    }

    fn write(&mut self, &frame: &Frame) -> Result<(), Infallible> {
        self.1 = self.1.map(|drive| Drive { frame, ..drive });
        self.0.write(&frame)
    }

    fn stop(&mut self) -> Result<(), Infallible> {
        self.1 = None;
        self.0.stop()
    }
}

pub struct Bench<'a, M: Model> {
    stage: Stage,
    simulator: &'a Simulator,
    controller: Controller<f32, Board<Timer<'a>, SimCapture<'a>>, M>,
    step_rate: f64,
    /// σ* and δ* as last set.
    references: [f64; 2],
}

impl<'a, M: Model> Bench<'a, M> {
    /// A converter that has started, and runs at `current` with the config's references.
    pub fn start(config: &Config, stage: Stage, simulator: &'a Simulator, current: f64) -> Self {
        let board = Board::new(Timer(simulator.timer(), None)).with_capture(simulator.capture());
        let mut bench = Self {
            stage,
            simulator,
            controller: Controller::new(config, board).unwrap(),
            step_rate: config.step_rate(),
            references: [config.sigma(), config.delta()],
        };
        bench.controller.set_current(current as f32).unwrap();
        bench.controller.start().unwrap();
        bench.run(12e-3);
        bench
    }

    /// Sets a current, and moves to its references while running, in parts of 0.05 rad at most.
    pub fn go_to(&mut self, current: f64, references: References<f64>) {
        self.controller.set_current(current as f32).unwrap();
        let targets = [references.sigma(), references.delta()];
        while self.references != targets {
            for (now, target) in self.references.iter_mut().zip(targets) {
                *now = target.clamp(*now - 0.05, *now + 0.05);
            }
            let [sigma, delta] = self.references;
            self.controller
                .set_references(References::new(sigma, delta).unwrap());
            self.run(2e-3);
        }
    }

    /// Runs for `duration` seconds. A fault fails the test.
    pub fn run(&mut self, duration: f64) -> Stretch {
        let (stage, steps) = (self.stage, (duration * self.step_rate).round() as u32);
        Stretch::of(&stage, (0..steps).map(|_| self.step().0))
    }

    /// Runs for one step. Also gives what the timer was last given, or `None` if it is stopped.
    pub fn step(&mut self) -> (Sample, Option<Drive>) {
        let measurements = self.simulator.measurements();
        assert_eq!(
            self.controller.step(measurements),
            Ok(()),
            "{measurements:?}"
        );
        (
            self.simulator.advance(),
            self.controller.board_mut().timer_mut().1,
        )
    }

    /// What the timer repeats now.
    pub fn drive(&mut self) -> Drive {
        self.controller
            .board_mut()
            .timer_mut()
            .1
            .expect("the timer runs")
    }

    /// Settles the controller, then lets the simulator repeat its last frame until that settles too.
    pub fn freeze(&mut self) -> (Drive, Sample) {
        self.run(25e-3);
        let drive = self.drive();
        self.simulator.timer().write(&drive.frame).unwrap();
        (
            drive,
            (0..2500).map(|_| self.simulator.advance()).last().unwrap(),
        )
    }

    pub fn status(&self) -> Status<f32> {
        self.controller.status()
    }
}
