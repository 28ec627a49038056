//! `Narrow` and `Burst`, on the plain board with and without ripple and skew.

mod burst;
mod burst_states;
mod narrow;
mod options;

use dbsrc::sim::{Load, Plant};
use dbsrc::{Config, ConfigBuilder, Exact, Feedforward, Law, LightLoad, Number};

use crate::bench::Bench;
use crate::boards::{readme, rippling, unlike_converters};
use crate::trace::Trace;

const NEW_LAWS: [LightLoad; 2] = [LightLoad::Narrow, LightLoad::Burst];

/// A setup that misses a target, and the figure that it reaches. docs/light-load.md lists them.
type Miss = (&'static str, f64);

/// A converter on one board.
#[derive(Clone)]
struct Setup {
    tank: &'static str,
    board: &'static str,
    builder: ConfigBuilder,
    plant: Plant,
}

impl Setup {
    /// The plain board, and the same with ripple and half a dead time of skew either way.
    fn boards(tank: &'static str, builder: ConfigBuilder) -> [Self; 3] {
        let config = builder.clone().build().unwrap();
        let skew = config.dead_time() / 2.0;
        [
            ("plain", Plant::plain_board(&config)),
            (
                "ripple, secondary late",
                rippling(&config, 100.0).with_skew(skew),
            ),
            (
                "ripple, secondary early",
                rippling(&config, 120.0).with_skew(-skew),
            ),
        ]
        .map(|(board, plant)| Self {
            tank,
            board,
            builder: builder.clone(),
            plant,
        })
    }

    fn readme() -> [Self; 3] {
        Self::boards("README", readme())
    }

    /// Tanks of 16 Ω at 800 V, 0.4 Ω at 12 V and 50 Ω at 400 V, beside the README's 41 Ω at 600 V.
    fn others() -> impl Iterator<Item = Self> {
        let low_impedance = Config::builder()
            .inductance(12e-6)
            .capacitance(48e-9)
            .turns_ratio(1.0)
            .input_voltage(800.0)
            .max_output_voltage(1000.0)
            .rated_current(25.0)
            .max_frequency(450e3)
            .dead_time(50e-9)
            .step_rate(50e3);
        let [small, _, step_down, ..] = unlike_converters();
        [
            ("800 V", low_impedance),
            ("12 V", small),
            ("400 V to 58 V", step_down),
        ]
        .into_iter()
        .flat_map(|(tank, builder)| Self::boards(tank, builder))
    }

    fn name(&self) -> String {
        format!("{} | {}", self.tank, self.board)
    }

    fn allowed(&self, target: f64, misses: &[Miss]) -> f64 {
        misses
            .iter()
            .find(|miss| miss.0 == self.name())
            .map_or(target, |miss| miss.1)
    }

    fn config(&self, law: LightLoad) -> Config {
        self.builder.clone().light_load(law).build().unwrap()
    }

    fn rated(&self) -> f64 {
        self.config(LightLoad::Shorted).rated_current()
    }

    /// The current loop's time constant.
    fn tau(&self) -> f64 {
        1.0 / self.config(LightLoad::Shorted).current_gain()
    }

    fn v_out(&self, gain: f64) -> f64 {
        let config = self.config(LightLoad::Shorted);
        gain * config.input_voltage() / config.tank().turns_ratio()
    }

    /// The lossless circuit's current at full power and the highest frequency.
    fn border(&self, gain: f64) -> f64 {
        let (config, v_out) = (self.config(LightLoad::Burst), self.v_out(gain));
        let feedforward = Feedforward::<f64, Exact>::new(&config).unwrap();
        let point = feedforward
            .solve(config.input_voltage(), v_out, 0.01 * self.rated())
            .unwrap();
        config
            .tank()
            .exact(
                config.input_voltage(),
                v_out,
                point.angles(),
                config.max_frequency(),
            )
            .output_current()
    }

    fn on_a_battery(&self, config: &Config, gain: f64) -> Bench {
        Bench::new(config, &self.plant, Load::source(self.v_out(gain)))
    }

    /// The steady state for this many `seconds`.
    fn steady<N: Number, M: Law>(
        &self,
        law: LightLoad,
        gain: f64,
        amperes: f64,
        seconds: f64,
    ) -> Trace {
        let config = self.config(law);
        let bench = self.on_a_battery(&config, gain);
        let mut controller = bench.started::<N, M>(&config, amperes);
        bench.run(&mut controller, 30.0 * self.tau());
        let trace = bench.run(&mut controller, seconds);
        assert_eq!(
            trace.last().fault,
            None,
            "{}, {law:?}, G = {gain}, {amperes} A",
            self.name()
        );
        trace
    }

    /// From rated to minus rated in 400 loop times. Returns the setpoint and the current of each step.
    fn sweep<N: Number, M: Law>(&self, law: LightLoad, gain: f64) -> Vec<[f64; 2]> {
        let (config, rated) = (self.config(law), self.rated());
        let bench = self.on_a_battery(&config, gain);
        let mut controller = bench.started::<N, M>(&config, rated);
        bench.run(&mut controller, 50.0 * self.tau());
        let steps = (400.0 * self.tau() * config.step_rate()) as usize;
        let step = |step: usize| {
            let setpoint = rated * (1.0 - 2.0 * step as f64 / steps as f64);
            controller.set_current(N::from_f64(setpoint)).unwrap();
            let row = bench.run(&mut controller, 1.0 / config.step_rate()).last();
            assert_eq!(row.fault, None, "{}, G = {gain}, {setpoint} A", self.name());
            [setpoint, row.plant.i_out]
        };
        (0..steps).map(step).collect()
    }
}
