//! A sweep ends when it cannot go on, says why, and leaves the converter alone.

use dbsrc::recorder::{Dump, Recorder, words_for};
use dbsrc::response::{Analyser, Loop, Point, Progress, Sweep};
use dbsrc::sim::{Load, Plant, Simulator, reference_converter};
use dbsrc::{Config, Fault, I16F16, InputError, LightLoad, Measurements, PwmTimer, State};

use crate::bench::Bench;

const CONFIG: Config = reference_converter().build_or_panic();
/// Each tone takes 1,284 steps.
const SWEEP: Sweep = sweep_of(Loop::Current);

const fn sweep_of(target: Loop) -> Sweep {
    Sweep::builder(target)
        .from(100.0)
        .to(400.0)
        .points(3)
        .build_or_panic(&CONFIG)
}

fn simulator(config: &Config) -> Simulator {
    Simulator::new(&Plant::new(config), Load::source(240.0)).unwrap()
}

/// The highest less the lowest current over some steps.
fn swing(bench: &mut Bench<I16F16>, analyser: &mut Analyser<I16F16>) -> f64 {
    let currents = (0..500).map(|_| {
        bench.run(1, analyser);
        bench.simulator.measurements::<f64>().i_out()
    });
    let (low, high) = currents.fold((f64::MAX, f64::MIN), |(low, high), i| {
        (low.min(i), high.max(i))
    });
    high - low
}

#[test]
fn an_early_end_is_named_and_keeps_its_points() {
    type Upset = fn(&mut Bench<I16F16>, &mut Analyser<I16F16>);
    let upsets: [(Upset, Progress); 4] = [
        (|_, analyser| analyser.cancel(), Progress::Cancelled),
        (|bench, _| bench.controller.stop(), Progress::NotRunning),
        (|bench, _| bench.controller.trip(), Progress::Tripped),
        // It glides to low power.
        (
            |bench, _| bench.controller.set_current(I16F16::ONE).unwrap(),
            Progress::LoopInactive,
        ),
    ];
    for (upset, expected) in upsets {
        let simulator = simulator(&CONFIG);
        let mut bench = Bench::new(&CONFIG, &simulator, 20.0);
        let mut buffer = [Point::EMPTY; 3];
        let mut analyser = Analyser::new(&mut buffer);
        analyser.start(&SWEEP).unwrap();
        bench.run(1000, &mut analyser);
        // Below the crossover the current follows the sine of ± 0.5 A.
        assert!((0.8..1.1).contains(&swing(&mut bench, &mut analyser)));

        upset(&mut bench, &mut analyser);
        bench.run(3000, &mut analyser);
        analyser.cancel();
        assert_eq!(
            (analyser.progress(), analyser.points().len()),
            (expected, 1)
        );
        assert!(swing(&mut bench, &mut analyser) < 0.1, "{expected}");
    }
}

#[test]
fn a_loop_that_is_not_in_control_gives_no_point() {
    let cases = [
        (Loop::OutputVoltage, LightLoad::Shorted, 20.0),
        (Loop::InputVoltage, LightLoad::Shorted, 20.0),
        (Loop::Sigma, LightLoad::Narrow, 2.0),
        (Loop::Current, LightLoad::Burst, 2.0),
    ];
    for (target, law, amperes) in cases {
        let config = CONFIG.to_builder().light_load(law).build().unwrap();
        let simulator = simulator(&config);
        let mut bench = Bench::<f32>::new(&config, &simulator, amperes);
        assert_eq!(
            bench.sweep(&sweep_of(target)),
            (Progress::LoopInactive, vec![])
        );
        assert_eq!(bench.controller.status().state(), State::Running);
    }
}

#[test]
fn a_short_buffer_is_refused() {
    let mut buffer = [Point::EMPTY; 2];
    let mut analyser = Analyser::<f32>::new(&mut buffer);
    assert_eq!(analyser.start(&SWEEP), Err(InputError::SweepBuffer));
    assert_eq!(analyser.progress(), Progress::Idle);
}

#[test]
fn a_recorder_beside_it_changes_nothing_and_sees_the_sine() {
    let (alone, paired) = (simulator(&CONFIG), simulator(&CONFIG));
    let (_, expected) = Bench::<f32>::new(&CONFIG, &alone, 20.0).sweep(&SWEEP);

    let (mut words, mut buffer) = ([0; words_for(1024)], [Point::EMPTY; 3]);
    let recorder = Recorder::new(&mut words, &CONFIG, paired.timer().spec()).unwrap();
    let mut pair = (recorder, Analyser::new(&mut buffer));
    pair.1.start(&SWEEP).unwrap();
    Bench::<f32>::new(&CONFIG, &paired, 20.0).run(3 * 1284 - 1, &mut pair);
    assert_eq!(
        (pair.1.progress(), pair.1.points()),
        (Progress::Finished, &expected[..])
    );

    // The last tone is 8 cycles in 1,024 steps, and the current's swing is L/(1 + L) of the sine's.
    let currents: Vec<_> = Dump::find(pair.0.dump())
        .unwrap()
        .steps()
        .map(|step| step.measurements.i_out())
        .collect();
    let turned = |(step, i): (usize, &f64)| {
        i * num_complex::Complex64::cis(std::f64::consts::TAU * step as f64 / 128.0)
    };
    let peak = currents
        .iter()
        .enumerate()
        .map(turned)
        .sum::<num_complex::Complex64>()
        .norm()
        / 512.0;
    let last = expected[2];
    let l = num_complex::Complex32::from_polar(
        10_f32.powf(last.gain_db() / 20.0),
        last.phase_degrees().to_radians(),
    );
    approx::assert_relative_eq!(
        peak as f32,
        0.5 * (l / (1.0 + l)).norm(),
        max_relative = 0.01
    );
}

/// A slow sine keeps the true error on one side for long, though the loop does not push. With a
/// stuck sensor it does push, however small the true error is.
#[test]
fn the_current_sensor_is_checked_as_ever() {
    for law in [LightLoad::Shorted, LightLoad::Narrow] {
        let config = CONFIG.to_builder().light_load(law).build().unwrap();
        let simulator = simulator(&config);
        let mut bench = Bench::<f32>::new(&config, &simulator, 15.0);
        let slow = Sweep::builder(Loop::Current).from(10.0).points(1);
        let [small, large] = [0.3, 1.25].map(|peak| slow.amplitude(peak).build(&config).unwrap());
        assert_eq!(
            [small, large].map(|sweep| bench.sweep(&sweep).0),
            [Progress::Finished; 2]
        );

        let mut buffer = [Point::EMPTY];
        let (mut analyser, mut highest) = (Analyser::new(&mut buffer), 0_f64);
        analyser.start(&large).unwrap();
        while analyser.progress() == Progress::Sweeping {
            let stuck = Measurements::new(600.0, 240.0, 15.0);
            let _ = bench.controller.step_with(stuck, &mut analyser);
            highest = highest.max(simulator.advance().i_out);
        }
        assert_eq!(
            bench.controller.status().fault(),
            Some(Fault::CurrentMismatch)
        );
        // `current_mismatch` is 6.25 A of the model's current, and more of the true one.
        assert!(highest < 15.0 + 1.5 * 6.25, "{highest}");
    }
}
