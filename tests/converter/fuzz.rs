//! Arbitrary configs, calls, measurements and captures, with overflow checks on.
//!
//! `FUZZ_STEPS` sets the steps for each back-end, model and light-load law.

use std::cell::{Cell, RefCell};
use std::convert::Infallible;
use std::f64::consts::{PI, TAU};

use dbsrc::hal::{Capture, Frame, Leg, Startup, TimerSpec};
use dbsrc::sim::{Load, reference_converter};
use dbsrc::{
    Board, Config, ConfigBuilder, Controller, CrossingLoss, Law, LightLoad, Measurements, Model,
    Modulation, Number, PwmTimer, References, Series, State, ZeroCrossCapture,
};
use fastrand::Rng;

use crate::bench::Bench;
use crate::boards::{LAWS, sensed};

crate::for_each_law!(nothing_panics_or_leaves_its_range, nonsense_is_forgotten);

/// Log-uniform, and a third of the time at an end.
fn spread(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf((1.5 * rng.f64() - 0.25).clamp(1e-9, 1.0 - 1e-9))
}

/// Anywhere in the allowed ranges, and lenient, so that the loops see much before a trip.
fn any_config(rng: &mut Rng) -> ConfigBuilder {
    let (v_in, v_out, rated) = (
        spread(rng, 1.0, 1e4),
        spread(rng, 1.0, 1e4),
        spread(rng, 0.1, 1e4),
    );
    let (f0, span, gain) = (
        spread(rng, 1e3, 1e7),
        spread(rng, 1.1, 8.0),
        spread(rng, 0.05, 4.0),
    );
    let n = gain * v_in / v_out;
    let z0 = spread(rng, 0.1, 100.0) * 2.0 * n * v_in / (PI * PI * rated);
    let rate = spread(rng, f0 / 1000.0, span.min(2.0) * f0);
    let builder = Config::builder()
        .inductance(z0 / (TAU * f0))
        .capacitance(1.0 / (TAU * f0 * z0))
        .turns_ratio(n)
        .input_voltage(v_in)
        .max_output_voltage(v_out)
        .rated_current(rated)
        .max_frequency(span * f0)
        .dead_time(spread(rng, 1e-3, 0.1) / (span * f0))
        .step_rate(rate);
    let mut builder = if rng.u8(..4) == 0 {
        reference_converter()
    } else {
        builder
    };
    if rng.bool() {
        builder = builder
            .sigma(spread(rng, 0.02, 1.2))
            .delta(spread(rng, 1e-3, 1.2));
    }
    let Ok(base) = builder.clone().build() else {
        return builder;
    };
    let (rate, rated, v_out) = (
        base.step_rate(),
        base.rated_current(),
        base.max_output_voltage(),
    );
    if rng.bool() {
        builder = builder
            .min_frequency(base.tank().resonant_frequency() * (1.0 + spread(rng, 1e-6, 0.08)))
            .current_gain(spread(rng, 1e-4, 0.5) * rate)
            .sigma_gain(spread(rng, 1e-4, 0.5) * rate)
            .beta_gain(spread(rng, 1e-4, 0.2) * rate)
            .voltage_gain(spread(rng, 0.1, 1000.0) * rated / v_out)
            .voltage_integral_time(spread(rng, 5.0, 1e4) / rate)
            .voltage_filter(spread(rng, 1e-3, 1e3) / rate)
            .error_filter(spread(rng, 1e-3, 1e3) / rate)
            .current_slew(spread(rng, 1e-3, 1.0) * rated * rate)
            .soft_start_time(spread(rng, 1.0, 1e3) / rate)
            .low_power_hysteresis(spread(rng, 0.05, 1.0))
            .output_over_current(4.0 * rated)
            .output_over_voltage(spread(rng, 1.0, 2.0) * v_out)
            .input_over_voltage(2.0 * base.input_voltage())
            .input_under_voltage(spread(rng, 0.25, 1.0) * base.input_voltage());
    }
    if rng.u8(..4) != 0 {
        let long = 1e3 / rate;
        builder = builder
            .current_blanking(long)
            .tank_blanking(long)
            .voltage_blanking(long)
            .resonance_blanking(long);
        builder = builder
            .crossing_loss(CrossingLoss::OpenLoop)
            .current_mismatch(4.0 * rated);
    }
    if rng.u8(..4) == 0 {
        builder = builder.max_burst_rate(spread(rng, 1e-4, 2.0) * rate);
    }
    if rng.u8(..4) == 0 {
        builder = builder.output_capacitance(spread(rng, 1.0, 1e4) * rated / (v_out * rate));
    }
    if rng.bool() {
        let v_in = base.input_voltage();
        builder = builder
            .input_capacitance(spread(rng, 1e-2, 1e6) * rated * v_out / (v_in * v_in * rate))
            .supply_bandwidth(spread(rng, 1e-4, 0.1) * rate)
            .droop(0.1 * rng.f64());
    }
    builder.modulation(
        rng.choice([Modulation::PulseWidth, Modulation::FullyDriven])
            .unwrap(),
    )
}

const WILD: [f64; 12] = [
    f64::NAN,
    f64::INFINITY,
    f64::NEG_INFINITY,
    0.0,
    -0.0,
    -1.0,
    1e-42,
    2e-5,
    32767.9999,
    -32768.0,
    3e38,
    -3e38,
];

/// A signal that holds, wanders, jumps and now and then goes wild, each for a random while.
struct Signal {
    low: f64,
    high: f64,
    value: f64,
    restlessness: f64,
}

impl Signal {
    fn new(low: f64, high: f64) -> Self {
        Self {
            low,
            high,
            value: (low + high) / 2.0,
            restlessness: 0.0,
        }
    }

    fn next(&mut self, rng: &mut Rng) -> f64 {
        let span = self.high - self.low;
        match rng.u32(..2000) {
            0 => return rng.choice(WILD).unwrap(),
            1..10 => self.restlessness = rng.choice([0.0, 1e-4, 1e-2, 1.0]).unwrap(),
            10..20 => self.value = self.low + span * rng.f64(),
            _ => {}
        }
        self.value = (self.value + span * self.restlessness * (2.0 * rng.f64() - 1.0))
            .clamp(self.low, self.high);
        self.value
    }
}

/// A timer that checks what it is given, and a capture that is sometimes right.
#[derive(Debug)]
struct Hardware {
    spec: TimerSpec,
    periods: std::ops::RangeInclusive<f64>,
    running: Cell<bool>,
    frames: Cell<u64>,
    capture: Cell<Option<Capture>>,
    rng: RefCell<Rng>,
}

impl PwmTimer for &Hardware {
    type Error = Infallible;

    fn spec(&self) -> TimerSpec {
        self.spec
    }

    fn start(&mut self, _: &Startup) -> Result<(), Infallible> {
        assert!(!self.running.replace(true));
        Ok(())
    }

    fn is_ready(&mut self) -> Result<bool, Infallible> {
        Ok(self.rng.borrow_mut().u8(..50) != 0)
    }

    fn write(&mut self, frame: &Frame) -> Result<(), Infallible> {
        assert!(
            self.running.get() && self.periods.contains(&f64::from(frame.period())),
            "{frame:?}"
        );
        for edges in Leg::ALL.map(|leg| frame.edges(leg)) {
            assert!(edges.rise().max(edges.fall()) < frame.period());
            assert_eq!(2 * edges.rise().abs_diff(edges.fall()), frame.period());
        }
        self.frames.set(self.frames.get() + 1);
        Ok(())
    }

    fn stop(&mut self) -> Result<(), Infallible> {
        self.running.set(false);
        Ok(())
    }
}

impl ZeroCrossCapture for &Hardware {
    type Error = Infallible;

    fn capture(&mut self) -> Result<Option<Capture>, Infallible> {
        Ok(self.capture.take())
    }
}

/// Any call of a supply, now and then with a wild argument.
fn order<N: Number, M: Law>(
    controller: &mut Controller<N, impl dbsrc::hal::Hardware, M>,
    config: &Config,
    rng: &mut Rng,
) {
    let (call, watts) = (rng.u8(..10), rng.u32(..) >> rng.u32(..32));
    let mut near = |value: f64, low: f64, high: f64| {
        N::from_f64(if rng.u8(..16) == 0 {
            rng.choice(WILD).unwrap()
        } else {
            value * spread(rng, low, high)
        })
    };
    let (v_in, v_out, rated) = (
        config.input_voltage(),
        config.max_output_voltage(),
        config.rated_current(),
    );
    match call {
        0 => _ = controller.hold_output_voltage(near(v_out, 0.1, 2.0)),
        1 => _ = controller.hold_input_voltage(near(v_in, 0.5, 2.0)),
        2 => _ = controller.set_current_limits(near(rated, 0.01, 2.0), near(rated, 0.01, 2.0)),
        3 => _ = controller.set_voltage_floor(near(v_out, 0.1, 1.1)),
        4 => _ = controller.set_input_voltage_range(near(v_in, 0.7, 1.0), near(v_in, 1.0, 1.3)),
        5 => _ = controller.set_power_limit(watts),
        _ => {
            controller.clear_current_limits();
            controller.clear_voltage_floor();
            controller.clear_input_voltage_range();
            controller.clear_power_limit();
        }
    }
}

/// Returns how many frames were written, or `None` if the config was refused.
fn one_run<N: Number, M: Law>(rng: &mut Rng, law: LightLoad, steps: u64) -> Option<u64> {
    let config = any_config(rng).light_load(law).build().ok()?;
    let tick_hz = (config.tank().resonant_frequency() * spread(rng, 64.0, 131_070.0)) as u64;
    let hardware = Hardware {
        spec: TimerSpec::new(tick_hz).with_period_limits(2, u32::MAX),
        periods: tick_hz as f64 / config.max_frequency()..=tick_hz as f64 / config.min_frequency(),
        running: Cell::new(false),
        frames: Cell::new(0),
        capture: Cell::new(None),
        rng: RefCell::new(rng.fork()),
    };
    let mut controller =
        Controller::<N, _, M>::new(&config, Board::new(&hardware).with_capture(&hardware)).ok()?;

    let (v_in, v_out, rated) = (
        config.input_voltage(),
        config.max_output_voltage(),
        config.rated_current(),
    );
    let reach = rng.choice([0.1, 0.3, 1.1]).unwrap();
    let mut signals = [
        Signal::new(v_in * (1.0 - reach), v_in * (1.0 + reach)),
        Signal::new(-0.1 * reach * v_out, v_out * (1.0 + reach)),
        Signal::new(-rated * (1.0 + reach), rated * (1.0 + reach)),
        Signal::new(0.0, reach * rated / config.tank().turns_ratio()),
    ];
    let mut lateness = [
        Signal::new(-0.2 * reach, 0.2 * reach),
        Signal::new(-reach, reach),
    ];
    let (is_supply, mut load) = (rng.bool(), Signal::new(-3.0 * rated, 3.0 * rated));
    for step in 0..steps {
        let [v_in, v, i_out, peak] = signals
            .each_mut()
            .map(|signal| N::from_f64(signal.next(rng)));
        let status = controller.status();
        let angles = status.angles().to_f64();
        let ticks = lateness.each_mut().map(|signal| {
            ((signal.next(rng) + angles.beta() / TAU) * f64::from(status.period())) as i32
        });
        let capture = [
            Capture::new(ticks[0]).with_secondary_edge(ticks[1]),
            Capture::new(rng.i32(..)),
        ];
        hardware.capture.set(
            capture
                .get(usize::from(rng.u8(..20).saturating_sub(17)))
                .copied(),
        );

        let wild = N::from_f64(rng.choice(WILD).unwrap());
        match rng.u32(..2000) {
            0..12 => {
                _ = controller.set_current(N::from_f64(rated * (2.4 * rng.f64() - 1.2).powi(3)))
            }
            12 => _ = controller.set_current(wild),
            13 => _ = controller.set_voltage_limit(wild),
            14..20 => _ = controller.set_voltage_limit(N::from_f64(v_out * spread(rng, 0.5, 1.09))),
            20 => controller
                .set_references(References::new(spread(rng, 0.02, 1.2), 1.2 * rng.f64()).unwrap()),
            21 => controller.stop(),
            22..40 if is_supply => order(&mut controller, &config, rng),
            40..1000 if matches!(status.state(), State::Off | State::Faulted) => {
                controller.reset();
                controller.start().unwrap();
            }
            _ => {}
        }
        let measurements = Measurements::new(v_in, v, i_out).with_tank_peak(peak);
        let result = controller.step(measurements.with_load_current(N::from_f64(load.next(rng))));

        assert!(result.is_ok() || !hardware.running.get());
        assert!((0.0..=PI + 1e-5).contains(&angles.d()) && (0.0..=PI + 1e-5).contains(&angles.s()));
        assert!(
            angles.beta().abs() <= PI + 1e-4
                && status.current_reference().to_f64().abs() <= 1.001 * rated + 1e-3
        );
        if step % 512 == 511 {
            let state = format!("{controller:?}");
            assert!(!state.contains("NaN") && !state.contains("inf"), "{state}");
        }
    }
    Some(hardware.frames.get())
}

fn nothing_panics_or_leaves_its_range<N: Number, M: Model>() {
    LAWS.into_iter().for_each(many_runs::<N, M>);
}

fn many_runs<N: Number, M: Model>(law: LightLoad) {
    const RUN: u64 = 2048;
    let steps =
        std::env::var("FUZZ_STEPS").map_or(1_000_000, |steps| steps.parse::<u64>().unwrap());
    let runs = steps.div_ceil(RUN);
    let frames: u64 = (0..)
        .filter_map(|seed| {
            [one_run::<N, M>, one_run::<N, M>, one_run::<N, Series<M>>][seed as usize % 3](
                &mut Rng::with_seed(seed),
                law,
                RUN,
            )
        })
        .take(runs as usize)
        .sum();
    println!(
        "{law:?}: {} steps on {runs} configs, {frames} frames",
        runs * RUN
    );
    // Bursts leave the gates off for much of the time.
    let least = steps / if law == LightLoad::Burst { 5 } else { 2 };
    assert!(frames > least, "the loops must have been running");
}

/// Wrong but plausible readings drive the trims to their ends, and no trip clears them.
fn nonsense_is_forgotten<N: Number, M: Model>() {
    let builder = reference_converter()
        .min_frequency(95e3)
        .crossing_loss(CrossingLoss::OpenLoop);
    let config = builder
        .current_mismatch(100.0)
        .resonance_blanking(1.0)
        .tank_over_current(1e3)
        .current_blanking(1.0)
        .build()
        .unwrap();
    for seed in 0..24 {
        let mut rng = Rng::with_seed(seed);
        let current = rng.choice([1.0, -1.0, 12.0, -12.0]).unwrap();
        let bench = Bench::new(
            &config,
            &sensed(&config),
            Load::source(rng.choice([240.0, 400.0]).unwrap()),
        );
        let mut controller = bench.started::<N, M>(&config, current);
        let (bias, shift) = (40.0 * rng.f64() - 20.0, rng.i32(-1500..1500));
        bench.tamper_with_sensors(move |[v_in, v_out, ..]| {
            [v_in, v_out, bias + 10.0 * rng.f64() - 5.0, 0.0]
        });
        let mut rng = Rng::with_seed(seed);
        bench.tamper_with_captures(move |_| Some(Capture::new(shift + rng.i32(0..600))));
        bench.run(&mut controller, 0.05);

        bench.tamper_with_sensors(|values| values);
        bench.tamper_with_captures(|capture| capture);
        bench.run(&mut controller, 0.04);
        let steady = bench.run(&mut controller, 0.002);
        let errors = [
            steady.current_error(current) / current.abs(),
            steady.angle_error(0.1, 0.0, current < 0.0),
        ];
        assert!(
            errors[0] < 0.02 && errors[1] < 0.01,
            "seed {seed}: {errors:?}, {:?}",
            steady.last()
        );
    }
}
