//! Each loop against its transfer function, written down from the gains, filters and delays.
//!
//! The plant is the first harmonic in its steady state, which the controller inverts exactly. So a
//! command gives its current and its σ after the timer's wait, and the sensors lag by a step.

use std::f64::consts::TAU;

use dbsrc::hal::TimerSpec;
use dbsrc::response::{Loop, Margins, Point, Progress, Sweep, SweepBuilder};
use dbsrc::sim::{Load, Plant, Simulator, reference_converter};
use dbsrc::{Config, I16F16, Number};
use num_complex::Complex64 as C;

use crate::bench::Bench;

const STEP: f64 = 20e-6;
const FRAME_DELAY: f64 = STEP / 2.0;
/// Fine enough to resolve what little of the sine comes back at −40 dB.
const TICK_HZ: u64 = 5_400_000_000;
const CURRENT_GAIN: f64 = 1300.0;
const SIGMA_GAIN: f64 = 2000.0;
const ERROR_FILTER: f64 = 80e-6;
const VOLTAGE_GAIN: f64 = 1.0;
const INTEGRAL_TIME: f64 = 10e-3;
const BANDWIDTH: f64 = 700.0;
const OUTPUT_FARADS: f64 = 400e-6;
const INPUT_FARADS: f64 = 150e-6;
const VOLTS: f64 = 240.0;
const AMPERES: f64 = 18.0;

const CONFIG: Config = reference_converter()
    .delta(0.1)
    .current_gain(CURRENT_GAIN)
    .sigma_gain(SIGMA_GAIN)
    .error_filter(ERROR_FILTER)
    .voltage_gain(VOLTAGE_GAIN)
    .voltage_integral_time(INTEGRAL_TIME)
    .supply_bandwidth(BANDWIDTH)
    .output_capacitance(OUTPUT_FARADS)
    .input_capacitance(INPUT_FARADS)
    .build_or_panic();

fn plant() -> Plant {
    Plant::new(&CONFIG)
        .with_first_harmonic()
        .with_frame_delay(FRAME_DELAY)
        .with_timer(TimerSpec::new(TICK_HZ))
}

/// The parts of the loops at one frequency.
struct At {
    omega: f64,
    /// The switching period.
    period: f64,
}

impl At {
    fn delay(&self, steps: f64) -> C {
        C::cis(-self.omega * STEP * steps)
    }

    /// A backward Euler low pass that is updated every so many `steps`.
    fn filter(&self, seconds: f64, steps: f64) -> C {
        1.0 / (1.0 + seconds / (steps * STEP) * (1.0 - self.delay(steps)))
    }

    /// From an error to the command, which the next step makes.
    fn trim(&self, gain: f64) -> C {
        gain * STEP / (1.0 - self.delay(1.0)) * self.filter(ERROR_FILTER, 1.0) * self.delay(1.0)
    }

    /// From the commanded current through `load` to a sample. A command waits for its frame and for
    /// any part of a period, and lasts a step. Sampling adds the aliases.
    fn sampled(&self, load: impl Fn(C) -> C) -> C {
        let alias = |order: i32| {
            let s = C::i() * (self.omega + f64::from(order) * TAU / STEP);
            let mean_over = |time: f64| (1.0 - (-s * time).exp()) / (s * time);
            (-s * FRAME_DELAY).exp() * mean_over(self.period) * mean_over(STEP) * load(s)
                / (1.0 + s * STEP)
        };
        (-20..=20).map(alias).sum()
    }

    fn current(&self) -> C {
        self.trim(CURRENT_GAIN) * self.sampled(|_| 1.0.into())
    }

    /// The last period before a sample always has the last step's frame.
    fn sigma(&self) -> C {
        self.trim(SIGMA_GAIN) * self.delay(1.0)
    }

    /// From the reference to the sampled voltage, through the feedforward and the current loop.
    /// That loop takes `expected` for what the sensor should show.
    fn voltage(&self, expected: C, farads: f64, siemens: f64) -> C {
        let command = (1.0 + self.trim(CURRENT_GAIN) * expected) / (1.0 + self.current());
        // The simulator shows its sensors a period's last voltage for all of that period.
        command * self.sampled(|s| (s * self.period / 2.0).exp() / (s * farads + siemens))
    }

    /// A PI in every fifth step.
    fn voltage_limit(&self) -> C {
        let pi = VOLTAGE_GAIN * (1.0 + 5.0 * STEP / INTEGRAL_TIME / (1.0 - self.delay(5.0)));
        let hold = (1.0 - self.delay(5.0)) / (1.0 - self.delay(1.0)) / 5.0;
        // For the half of each cycle below the limit, it aims halfway to the recent voltage.
        let aim = self.filter(INTEGRAL_TIME, 10.0) / 4.0;
        let plant = self.voltage(self.delay(1.0), OUTPUT_FARADS, AMPERES / VOLTS);
        (1.0 - aim) * pi * hold * plant
    }

    /// A proportional gain with an observer of the load, and a reference that goes halfway.
    fn held(&self, farads: f64, siemens: f64) -> C {
        let (last, crossover) = (self.delay(1.0), TAU * BANDWIDTH);
        let observer = self.filter(4.0 / crossover, 1.0);
        let halfway = 1.0 / (2.0 - last);
        let law = crossover * farads * (1.0 - observer / 4.0) * halfway
            / (1.0 - halfway * observer * last);
        let expected = last * (1.0 - (1.0 - last) / (1.0 - 0.43 * last));
        law * self.voltage(expected, farads, siemens)
    }
}

/// Checks each point within 0.5 dB and 3°.
#[track_caller]
fn check<N: Number>(bench: &mut Bench<N>, sweep: SweepBuilder, model: fn(&At) -> C) -> Vec<Point> {
    let period = bench.controller.status().frequency().recip();
    let (progress, points) = bench.sweep(&sweep.points(12).build(&CONFIG).unwrap());
    assert_eq!((progress, points.len()), (Progress::Finished, 12));
    let errors = points.iter().map(|point| {
        let omega = TAU * f64::from(point.frequency());
        let gain = 10_f64.powf(f64::from(point.gain_db()) / 20.0);
        let measured = C::from_polar(gain, point.phase_degrees().to_radians().into());
        let error = measured / model(&At { omega, period });
        (
            point.frequency(),
            20.0 * error.norm().log10(),
            error.arg().to_degrees(),
        )
    });
    let errors: Vec<_> = errors.collect();
    let (gain, phase) = errors.iter().fold((0.0_f64, 0.0_f64), |worst, error| {
        (worst.0.max(error.1.abs()), worst.1.max(error.2.abs()))
    });
    println!("within {gain:.2} dB and {phase:.2}°");
    let is_close = |&(_, gain, phase): &(f32, f64, f64)| gain.abs() < 0.5 && phase.abs() < 3.0;
    assert!(errors.iter().all(is_close), "{errors:.2?}");
    points
}

fn inner_loop<N: Number>(target: Loop, amplitude: f64, model: fn(&At) -> C) -> Margins {
    let simulator = Simulator::new(&plant(), Load::source(VOLTS)).unwrap();
    let sweep = Sweep::builder(target)
        .from(20.0)
        .to(5e3)
        .amplitude(amplitude);
    Margins::of(check(
        &mut Bench::<N>::new(&CONFIG, &simulator, AMPERES),
        sweep,
        model,
    ))
}

#[test]
fn the_current_loop() {
    inner_loop::<f32>(Loop::Current, 1.0, At::current);
    inner_loop::<I16F16>(Loop::Current, 1.0, At::current);
}

#[test]
fn the_sigma_loop_and_its_margins() {
    let at = |hertz: f64| {
        At {
            omega: TAU * hertz,
            period: 0.0,
        }
        .sigma()
    };
    let first = |holds: &dyn Fn(C) -> bool| (1..).map(f64::from).find(|&f| holds(at(f))).unwrap();
    let (crossover, turn) = (first(&|l| l.norm() < 1.0), first(&|l| l.im > 0.0));
    for margins in [
        inner_loop::<f32>(Loop::Sigma, 0.025, At::sigma),
        inner_loop::<I16F16>(Loop::Sigma, 0.025, At::sigma),
    ] {
        let off = |found: Option<f32>, expected: f64| (f64::from(found.unwrap()) - expected).abs();
        assert!(
            off(margins.crossover(), crossover) < 0.02 * crossover,
            "{margins:?}"
        );
        assert!(
            off(margins.phase_crossover(), turn) < 0.03 * turn,
            "{margins:?}"
        );
        assert!(off(margins.phase_degrees(), (-at(crossover)).arg().to_degrees()) < 1.0);
        assert!(off(margins.gain_db(), -20.0 * at(turn).norm().log10()) < 0.5);
    }
}

#[test]
fn the_voltage_limit() {
    fn on<N: Number>() {
        let simulator = Simulator::new(&plant(), Load::resistor(VOLTS / AMPERES)).unwrap();
        let mut bench = Bench::<N>::new(&CONFIG, &simulator, 25.0);
        bench
            .controller
            .set_voltage_limit(N::from_f64(VOLTS))
            .unwrap();
        (0..4).for_each(|_| bench.settle());
        // From 0.2 V above the limit the integral gain is another.
        let sweep = Sweep::builder(Loop::OutputVoltage).amplitude(0.19);
        check(&mut bench, sweep.from(100.0).to(2e3), At::voltage_limit);
    }
    on::<f32>();
    on::<I16F16>();
}

#[test]
fn the_held_output() {
    fn on<N: Number>() {
        let simulator = Simulator::new(&plant(), Load::resistor(VOLTS / AMPERES)).unwrap();
        let mut bench = Bench::<N>::new(&CONFIG, &simulator, AMPERES);
        bench
            .controller
            .hold_output_voltage(N::from_f64(VOLTS))
            .unwrap();
        bench.settle();
        let sweep = Sweep::builder(Loop::OutputVoltage).from(100.0).to(4e3);
        check(&mut bench, sweep, |at| {
            at.held(OUTPUT_FARADS, AMPERES / VOLTS)
        });
    }
    on::<f32>();
    on::<I16F16>();
}

/// The converter and the input's load both take a constant power, so the capacitor is all that is left.
#[test]
fn the_held_input() {
    fn on<N: Number>() {
        let plant = plant().with_limited_source(INPUT_FARADS, 0.0, 0.0);
        let simulator = Simulator::new(&plant, Load::source(VOLTS)).unwrap();
        let mut bench = Bench::<N>::new(&CONFIG, &simulator, 0.0);
        bench
            .controller
            .hold_input_voltage(N::from_f64(600.0))
            .unwrap();
        simulator
            .set_input_load(Load::constant_power(-VOLTS * AMPERES, 100.0))
            .unwrap();
        bench.settle();
        let sweep = Sweep::builder(Loop::InputVoltage).from(100.0).to(4e3);
        check(&mut bench, sweep, |at| at.held(INPUT_FARADS, 0.0));
    }
    on::<f32>();
    on::<I16F16>();
}
