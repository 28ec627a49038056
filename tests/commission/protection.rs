//! A config that is far from the truth, and input that makes no sense.

use dbsrc::commission::{Commissioning, CommissioningError};
use dbsrc::hal::Capture;
use dbsrc::sim::{Load, Plant, Simulator};
use dbsrc::{
    Board, Controller, Fault, I16F16, LightLoad, Measurements, Number, PwmTimer, ZeroCrossCapture,
};
use fastrand::Rng;

use crate::bench::{Truth, Worst, commission, configs, draws, on_either_back_end, readme, rounds};

#[test]
fn half_or_twice_the_inductance_or_capacitance_stays_under_the_rated_peak() {
    let (mut peak, mut refused, mut runs) = (0.0_f64, 0, 0);
    let errors = [(0.5, 1.0), (2.0, 1.0), (1.0, 0.5), (1.0, 2.0)];
    for ((l, c), first) in errors.into_iter().zip(6..) {
        for (config, drawn) in draws(first) {
            for v_out in [drawn.v_out, 0.0] {
                let truth = Truth {
                    l,
                    c,
                    v_out,
                    ..drawn
                };
                let run = on_either_back_end(&config, &truth, &truth.plant(&config));
                assert!(run.peak < 1.0, "{truth:?}: {run:?}");
                peak = peak.max(run.peak);
                (refused, runs) = (refused + u32::from(run.result.is_err()), runs + 1);
            }
        }
    }
    println!("{peak:.2} of the rated peak; {refused} of {runs} runs gave no result");
}

#[test]
fn a_second_run_from_the_first_result_meets_the_targets() {
    let config = readme().build().unwrap();
    for l in [0.5, 2.0] {
        let truth = Truth {
            l,
            ..Truth::draw(4500)
        };
        let (plant, load) = (truth.plant(&config), truth.load(&config));
        let first = commission::<f32>(&config, &plant, load);
        let better = Worst::default()
            .honest(&config, &truth, &first)
            .apply(&config)
            .unwrap();
        Worst::default().accurate(&config, &truth, &commission::<f32>(&better, &plant, load));
    }
}

/// With half the inductance, the resonance is 1.414 times the config's.
#[test]
fn a_resonance_near_or_above_the_highest_frequency_is_refused_before_it_would_trip() {
    let mut peak = 0.0_f64;
    for span in [1.2, 1.35, 1.4, 1.41, 1.414, 1.42, 1.423, 1.43, 1.45, 1.5] {
        let config = readme().max_frequency(span * 82_078.0).build().unwrap();
        for v_out in [0.0, 0.8] {
            let truth = Truth {
                l: 0.5,
                v_out,
                ..Truth::NOMINAL
            };
            let run = on_either_back_end(&config, &truth, &truth.plant(&config));
            // Within 2 % of resonance the current grows faster than the sensor shows it.
            let most = if (span / 1.414 - 1.0).abs() < 0.02 {
                1.5
            } else {
                1.0
            };
            assert!(run.peak < most && run.result.is_err(), "{span}: {run:?}");
            peak = peak.max(run.peak);
        }
    }
    println!("{peak:.2} of the rated peak");
}

#[test]
fn an_open_output_trips_at_its_threshold() {
    let config = readme().build().unwrap();
    let run = commission::<f32>(&config, &Plant::plain_board(&config), Load::open());
    assert_eq!(
        run.result,
        Err(CommissioningError::Fault(Fault::OutputOverVoltage))
    );
}

/// Replaces a `share` of the captures by any number.
struct Wild<Z> {
    capture: Z,
    share: f64,
    range: i32,
    rng: Rng,
}

impl<Z: ZeroCrossCapture> ZeroCrossCapture for Wild<Z> {
    type Error = Z::Error;

    fn capture(&mut self) -> Result<Option<Capture>, Z::Error> {
        let real = self.capture.capture()?;
        let wild = Capture::new(self.rng.i32(-self.range..=self.range));
        Ok(if self.rng.f64() < self.share {
            Some(wild)
        } else {
            real
        })
    }
}

/// One run in which the captures are wild, and `distort` changes the three measurements.
fn distorted<N: Number>(
    config: &dbsrc::Config,
    (share, range, seed): (f64, i32, u64),
    mut distort: impl FnMut([f64; 3]) -> [f64; 3],
) -> Result<f64, CommissioningError> {
    let simulator = Simulator::new(&Plant::new(config), Truth::draw(seed).load(config)).unwrap();
    let (capture, rng) = (simulator.capture(), Rng::with_seed(seed));
    let board = Board::new(simulator.timer()).with_capture(Wild {
        capture,
        share,
        range,
        rng,
    });
    let mut controller = Controller::<N, _>::new(config, board).unwrap();
    let mut routine = Commissioning::new(config, simulator.timer().spec()).unwrap();
    controller.start().unwrap();
    while routine.survey().is_none() {
        let real = simulator.measurements::<f64>();
        let [v_in, v_out, i_out] =
            distort([real.v_in(), real.v_out(), real.i_out()]).map(N::from_f64);
        let stepped = routine.step(&mut controller, Measurements::new(v_in, v_out, i_out));
        let sample = simulator.advance();
        assert!(sample.time < 1.0 && (stepped.is_ok() || sample.frequency.is_none()));
        stepped?;
    }
    Ok(routine
        .survey()
        .unwrap()
        .fit()?
        .resonant_frequency()
        .value())
}

#[test]
fn a_few_wild_captures_are_left_out() {
    let config = readme().build().unwrap();
    let found = distorted::<f32>(&config, (0.05, 10_000, 0), |real| real).unwrap();
    assert!(
        (found / config.tank().resonant_frequency() - 1.0).abs() < 0.003,
        "{found}"
    );
    let noise = distorted::<f32>(&config, (1.0, 10_000, 0), |real| real);
    assert_eq!(noise, Err(CommissioningError::ComparatorDead));
}

/// Fixed point checks every operation for overflow in this build. The measurements stay true for a
/// while, so that the nonsense reaches each part of the routine.
#[test]
fn nonsense_never_panics_and_ends_with_the_gates_off() {
    for seed in 0..25 * rounds() {
        let mut rng = Rng::with_seed(seed);
        let config = configs().nth(rng.usize(..6)).unwrap();
        let config = config
            .to_builder()
            .rated_current(config.rated_current() * [0.3, 1.0, 10.0][rng.usize(..3)])
            .light_load(LightLoad::Narrow)
            .build()
            .unwrap();
        let ranges = [
            (config.input_under_voltage(), config.input_over_voltage()),
            (0.0, config.output_over_voltage()),
            (-config.output_over_current(), config.output_over_current()),
        ];
        let (mut sane, channel) = (rng.u32(..16_000), rng.usize(..3));
        let (low, high) = ranges[channel];
        let value = [
            0.999 * low + 0.001 * high,
            0.999 * high,
            0.5 * (low + high),
            f64::NAN,
            1e30,
        ][rng.usize(..5)];
        let captures = ([0.0, 0.2][rng.usize(..2)], i32::MAX, seed);
        let distort = |mut values: [f64; 3]| {
            sane = sane.saturating_sub(1);
            if sane == 0 {
                values[channel] = value;
            }
            values
        };
        let result = if seed % 4 == 0 {
            distorted::<f32>(&config, captures, distort)
        } else {
            distorted::<I16F16>(&config, captures, distort)
        };
        assert!(
            result.is_err() || result.unwrap().is_finite(),
            "seed {seed}"
        );
    }
}
