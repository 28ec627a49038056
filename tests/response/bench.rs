//! A controller on a simulator, with an analyser.

use dbsrc::response::{Analyser, Point, Progress, Sweep};
use dbsrc::sim::{SimCapture, SimTimer, Simulator};
use dbsrc::{Board, Config, Controller, Instrument, Number};

pub struct Bench<'a, N: Number> {
    pub simulator: &'a Simulator,
    pub controller: Controller<N, Board<SimTimer<'a>, SimCapture<'a>>>,
}

impl<'a, N: Number> Bench<'a, N> {
    /// Steady at `amperes`.
    pub fn new(config: &Config, simulator: &'a Simulator, amperes: f64) -> Self {
        let mut controller = Controller::new(config, simulator.board()).unwrap();
        controller.set_current(N::from_f64(amperes)).unwrap();
        controller.start().unwrap();
        let mut bench = Self {
            simulator,
            controller,
        };
        bench.settle();
        bench
    }

    pub fn settle(&mut self) {
        self.run(3000, &mut Analyser::new(&mut []));
    }

    pub fn run(&mut self, steps: u32, instrument: &mut impl Instrument<N>) {
        for _ in 0..steps {
            let _ = self
                .controller
                .step_with(self.simulator.measurements(), instrument);
            self.simulator.advance();
        }
    }

    pub fn sweep(&mut self, sweep: &Sweep) -> (Progress, Vec<Point>) {
        let mut buffer = vec![Point::EMPTY; sweep.points()];
        let mut analyser = Analyser::new(&mut buffer);
        analyser.start(sweep).unwrap();
        while analyser.progress() == Progress::Sweeping {
            self.run(1, &mut analyser);
        }
        (analyser.progress(), analyser.points().to_vec())
    }
}
