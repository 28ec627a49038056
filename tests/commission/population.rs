//! Converters are commissioned, and then regulate with what was found: 100 in one round, and all
//! 200 in more.

use dbsrc::hal::Hardware;
use dbsrc::sim::{Sample, Simulator};
use dbsrc::{
    Config, Controller, Exact, FirstHarmonic, I16F16, Law, LightLoad, Measurements, Number,
};

use crate::bench::{Truth, Worst, commission, readme, rounds};

/// One converter, whose firmware subtracts `zero` from the current.
struct Firmware<'a, N: Number, B: Hardware, L: Law> {
    simulator: &'a Simulator,
    controller: Controller<N, B, L>,
    zero: f64,
}

impl<N: Number, B: Hardware, L: Law> Firmware<'_, N, B, L> {
    fn run(&mut self, amperes: f64, steps: usize) -> Vec<Sample> {
        self.controller.set_current(N::from_f64(amperes)).unwrap();
        self.controller.start().unwrap();
        let step = |_| {
            let read = self.simulator.measurements::<f64>();
            let [v_in, v_out, i_out] =
                [read.v_in(), read.v_out(), read.i_out() - self.zero].map(N::from_f64);
            self.controller
                .step(Measurements::new(v_in, v_out, i_out))
                .unwrap();
            self.simulator.advance()
        };
        (0..steps).map(step).collect()
    }
}

/// At each of three currents: the mean of the worst leg's turn-on voltage over its bus, and the loss.
fn softness<N: Number>(truth: &Truth, config: &Config, zero: f64) -> [[f64; 2]; 3] {
    let nominal = readme().build().unwrap();
    let simulator = &Simulator::new(&truth.plant(&nominal), truth.load(&nominal)).unwrap();
    let config = config.to_builder().soft_start_time(2e-3).build().unwrap();
    let controller = Controller::<N, _, FirstHarmonic>::new(&config, simulator.board()).unwrap();
    let mut firmware = Firmware {
        simulator,
        controller,
        zero,
    };
    [20.0, 8.0, -8.0].map(|amperes| {
        let samples = firmware.run(amperes, 500).split_off(400);
        let mean = |value: &dyn Fn(&Sample) -> f64| samples.iter().map(value).sum::<f64>() / 100.0;
        let hardness = |leg: usize| {
            mean(&|sample| sample.turn_on_voltages[leg] / [sample.v_in, sample.v_out][leg / 2])
        };
        [
            (0..4).map(hardness).fold(0.0, f64::max),
            mean(&|sample| sample.loss),
        ]
    })
}

/// The currents that are stepped through, from the first.
const STEPS: [f64; 6] = [12.0, 25.0, 3.0, 25.0, -25.0, -12.0];

/// The milliseconds until the mean of two steps stays within 2 % of rated, after each step.
fn settling<N: Number>(truth: &Truth, config: &Config, zero: f64) -> Vec<f64> {
    let nominal = readme().build().unwrap();
    let simulator = &Simulator::new(&truth.plant(&nominal), truth.load(&nominal)).unwrap();
    let config = config
        .to_builder()
        .light_load(LightLoad::Narrow)
        .soft_start_time(2e-3);
    let slew = nominal.rated_current() * nominal.step_rate() / 5.0;
    let config = config.current_slew(slew).build().unwrap();
    let controller = Controller::<N, _, Exact>::new(&config, simulator.board()).unwrap();
    let mut firmware = Firmware {
        simulator,
        controller,
        zero,
    };
    firmware.run(STEPS[0], 400);
    let step = |&amperes: &f64| {
        let samples = firmware.run(amperes, 200);
        let is_out =
            |pair: &[Sample]| ((pair[0].i_out + pair[1].i_out) / 2.0 - amperes).abs() > 0.5;
        let steps = samples
            .windows(2)
            .rposition(is_out)
            .map_or(0, |last| last + 2);
        1e3 * steps as f64 / nominal.step_rate()
    };
    STEPS[1..].iter().map(step).collect()
}

fn every_other<N: Number>(first: u64) {
    let nominal = readme().build().unwrap();
    let (mut worst, mut excess) = (Worst::default(), [0.0_f64; 2]);
    let mut times = Vec::new();
    for truth in (first..100 * rounds().min(2)).step_by(2).map(Truth::draw) {
        let run = commission::<N>(&nominal, &truth.plant(&nominal), truth.load(&nominal));
        let findings = worst.accurate(&nominal, &truth, &run);
        let found = (
            findings.apply(&nominal).unwrap(),
            findings.current_zero().value(),
        );
        let told = (
            truth.told(&nominal).build().unwrap(),
            truth.zero * nominal.rated_current(),
        );

        let [ours, best] =
            [&found, &told].map(|(config, zero)| softness::<N>(&truth, config, *zero));
        for ([hardness, loss], [least_hardness, least_loss]) in ours.into_iter().zip(best) {
            let more = [hardness - least_hardness, loss / least_loss - 1.0];
            assert!(
                more[0] < 0.01 && more[1] < 0.02,
                "{truth:?}: {ours:?}, {best:?}"
            );
            excess = [excess[0].max(more[0]), excess[1].max(more[1])];
        }
        let settled = settling::<N>(&truth, &found.0, found.1);
        // A step that is late must be the controller's own doing: as late when it is told the truth.
        for (step, &time) in settled.iter().enumerate().filter(|(_, time)| **time > 0.5) {
            let least = settling::<N>(&truth, &told.0, told.1)[step];
            println!(
                "to {} A in {time} ms, and {least} ms if told: {truth:?}",
                STEPS[step + 1]
            );
            assert!(time <= least);
        }
        times.extend(settled);
    }
    worst.print("every other converter");
    let [harder, lossier] = excess.map(|share| 100.0 * share);
    println!("turn-on {harder:.1} % of the bus harder, loss {lossier:.1} % higher");
    times.sort_by(f64::total_cmp);
    let (median, longest) = (times[times.len() / 2], times[times.len() - 1]);
    println!(
        "{} steps settle in a median of {median} ms, and {longest} ms at most",
        times.len()
    );
}

#[test]
fn in_f32() {
    every_other::<f32>(0);
}

#[test]
fn in_fixed_point() {
    every_other::<I16F16>(1);
}
