//! Drives a simulator in open loop.

use std::f64::consts::{PI, TAU};

use dbsrc::hal::Modulator;
use dbsrc::model::Angles;
use dbsrc::sim::{Load, Plant, Sample, Simulator};
use dbsrc::{Config, ConfigBuilder, PwmTimer};
use num_complex::Complex64;

pub const L: f64 = 80e-6;
pub const C: f64 = 47e-9;
pub const R: f64 = 0.3;
pub const N: f64 = 1.875;
pub const V_IN: f64 = 600.0;
pub const STEP: f64 = 20e-6;
/// Two whole periods a step, so that every sample of a steady state is the same.
pub const FREQUENCY: f64 = 100e3;
/// The modulator has moved every leg to its place after this many steps.
const SLEWING: usize = 10;
/// The tank's ringing has died after this many steps.
pub const SETTLING: usize = 500;

/// Angles d, s and β that send power to the output, and to the input.
pub const FORWARD: [f64; 3] = [2.6, 0.0, 0.3];
pub const REVERSE: [f64; 3] = [2.8, 0.2, -0.7];

/// The README's converter, with a known resistance.
pub fn builder() -> ConfigBuilder {
    Config::builder()
        .inductance(L)
        .capacitance(C)
        .turns_ratio(N)
        .input_voltage(V_IN)
        .max_output_voltage(400.0)
        .rated_current(25.0)
        .max_frequency(165e3)
        .dead_time(100e-9)
        .step_rate(1.0 / STEP)
        .resistance(R)
}

pub fn config() -> Config {
    builder().build().unwrap()
}

pub fn ideal() -> Plant {
    Plant::new(&config())
}

pub fn plain() -> Plant {
    Plant::plain_board(&config())
}

pub struct Bench {
    pub simulator: Simulator,
    modulator: Modulator,
}

impl Bench {
    /// With the gates off.
    pub fn new(plant: &Plant, load: Load) -> Self {
        Self::with_config(&config(), plant, load)
    }

    pub fn with_config(config: &Config, plant: &Plant, load: Load) -> Self {
        let simulator = Simulator::new(plant, load).unwrap();
        let modulator = Modulator::new(config, simulator.timer().spec()).unwrap();
        Self {
            simulator,
            modulator,
        }
    }

    /// Switching at `angles`, in the steady state.
    pub fn settled(plant: &Plant, load: Load, angles: [f64; 3]) -> Self {
        let mut bench = Self::new(plant, load);
        bench.start();
        bench.drive(angles, FREQUENCY, SLEWING);
        bench.run(SETTLING);
        bench
    }

    pub fn start(&mut self) {
        self.simulator
            .timer()
            .start(&self.modulator.restart())
            .unwrap();
    }

    pub fn stop(&self) {
        self.simulator.timer().stop().unwrap();
    }

    /// Writes a frame in each of so many steps.
    pub fn drive(&mut self, [d, s, beta]: [f64; 3], frequency: f64, steps: usize) -> Vec<Sample> {
        let mut timer = self.simulator.timer();
        let period = (timer.spec().tick_hz() as f64 / frequency).round() as u32;
        (0..steps)
            .map(|_| {
                if timer.is_ready().unwrap() {
                    timer
                        .write(&self.modulator.frame(Angles::new(d, s, beta), period))
                        .unwrap();
                }
                self.simulator.advance()
            })
            .collect()
    }

    /// Runs with no new frame.
    pub fn run(&self, steps: usize) -> Vec<Sample> {
        (0..steps).map(|_| self.simulator.advance()).collect()
    }

    /// What the four sensors read after each of so many steps.
    pub fn readings(&self, steps: usize) -> [Vec<f64>; 4] {
        let mut readings: [Vec<f64>; 4] = Default::default();
        for _ in 0..steps {
            self.simulator.advance();
            let read = self.simulator.measurements::<f64>();
            let values = [read.v_in(), read.v_out(), read.i_out(), read.tank_peak()];
            for (channel, value) in readings.iter_mut().zip(values) {
                channel.push(value);
            }
        }
        readings
    }
}

/// The ideal circuit's steady tank current at `angle` after leg A's rise, by Fourier's series.
pub fn steady_current([d, s, beta]: [f64; 3], v_out: f64, angle: f64) -> f64 {
    let legs = [
        (0.0, V_IN),
        (d, -V_IN),
        (beta, -N * v_out),
        (beta + s + PI, N * v_out),
    ];
    let harmonic = |k: f64| {
        let omega = k * TAU * FREQUENCY;
        let square = |(rise, volts): (f64, f64)| {
            Complex64::from_polar(2.0 * volts / (k * PI), k * (angle - rise))
        };
        let drive: Complex64 = legs.map(square).iter().sum();
        (drive / Complex64::new(R, omega * L - 1.0 / (omega * C))).im
    };
    (1..1000).step_by(2).map(f64::from).map(harmonic).sum()
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.into_iter().collect();
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn covariance(a: &[f64], b: &[f64]) -> f64 {
    let [mean_a, mean_b] = [a, b].map(|values| mean(values.iter().copied()));
    mean(a.iter().zip(b).map(|(a, b)| (a - mean_a) * (b - mean_b)))
}

pub fn deviation(values: &[f64]) -> f64 {
    covariance(values, values).sqrt()
}
