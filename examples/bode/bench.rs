//! Brings the simulated converter to an operating point, and sweeps a loop there.

use anyhow::{Context, Result, bail};
use clap::ValueEnum;
use dbsrc::hal::Hardware;
use dbsrc::response::{Analyser, Loop, Point, Progress, Sweep, SweepBuilder};
use dbsrc::sim::{Load, Plant, Simulator};
use dbsrc::{Config, Controller, InputError, Mode, Model, Number};

use crate::common::law::{Task, setpoint};
use crate::common::settings::blame;

/// The loop times from the start to the sweep, and for the slower approach to a voltage.
const SETTLING: f64 = 60.0;
const VOLTAGE_SETTLING: f64 = 400.0;
/// The sweep around the tank's ringing: its half span and its spacing, in units of the half width
/// R/4πL of an unloaded tank's peak.
const RINGING_SPAN: f64 = 6.0;
const RINGING_SPACING: f64 = 0.5;
/// It keeps this far within the ends of the first sweep, which were rounded.
const INSIDE: f64 = 1.05;

/// A loop, and what makes it act.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Subject {
    Current,
    Sigma,
    /// set_voltage_limit
    VoltageLimit,
    /// hold_output_voltage
    HoldOutput,
    /// set_voltage_floor
    Floor,
    /// hold_input_voltage
    HoldInput,
    /// set_input_voltage_range
    InputRange,
}

impl Subject {
    pub fn target(self) -> Loop {
        match self {
            Self::Current => Loop::Current,
            Self::Sigma => Loop::Sigma,
            Self::VoltageLimit | Self::HoldOutput | Self::Floor => Loop::OutputVoltage,
            Self::HoldInput | Self::InputRange => Loop::InputVoltage,
        }
    }

    pub fn name(self) -> String {
        let value = self.to_possible_value();
        value.map_or_else(String::new, |value| value.get_name().to_owned())
    }
}

/// One measurement.
#[derive(Clone)]
pub struct Bench<'a> {
    pub config: &'a Config,
    pub plant: Plant,
    pub subject: Subject,
    pub v_out: f64,
    pub current: f64,
    /// For a loop on the output voltage: the resistance of a battery, in place of a constant power.
    pub battery: Option<f64>,
    /// For a loop on the input voltage.
    pub input_capacitance: f64,
    pub sweep: SweepBuilder,
}

pub struct Response {
    /// In order of frequency.
    pub points: Vec<Point>,
    pub mode: Option<Mode>,
    /// The switching frequency, and where the steps see the tank ring.
    pub frequency: f64,
    pub ringing: f64,
}

impl Task for Bench<'_> {
    type Output = Result<Response>;

    fn run<N: Number, M: Model>(self) -> Result<Response> {
        let (config, rate) = (self.config, self.config.step_rate());
        let sweep = self.sweep.build(config).map_err(name_flag)?;
        let simulator = self.simulator()?;
        let mut controller = Controller::<N, _, M>::new(config, simulator.board())?;
        self.order(&mut controller).context("--vout")?;
        controller.start()?;
        self.settle(&mut controller, &simulator)?;

        let status = controller.status();
        let beat = status.frequency() - config.tank().resonant_frequency();
        let ringing = (beat - (beat / rate).round() * rate).abs();
        let mut points = measure(&mut controller, &simulator, &sweep)?;
        if let Some(close_up) = self.close_up(ringing, &points) {
            points.extend(measure(&mut controller, &simulator, &close_up)?);
            points.sort_by(|a, b| a.frequency().total_cmp(&b.frequency()));
            points.dedup_by_key(|point| point.frequency());
        }
        Ok(Response {
            points,
            mode: status.mode(),
            frequency: status.frequency(),
            ringing,
        })
    }
}

impl Bench<'_> {
    /// The output begins on a source, and a capacitor that must hold its own voltage begins charged.
    fn simulator(&self) -> Result<Simulator> {
        let mut plant = self.plant.clone();
        let load = match (self.subject.target(), self.battery) {
            (Loop::OutputVoltage, Some(ohms)) => {
                plant = plant.with_cable_resistance(0.0);
                Load::source(self.v_out - ohms * self.current).with_resistance(ohms)
            }
            _ => Load::source(self.v_out),
        };
        if self.subject.target() == Loop::InputVoltage {
            plant = plant.with_limited_source(self.input_capacitance, 0.0, 0.0);
        }
        Simulator::new(&plant, load).map_err(blame)
    }

    fn order<N: Number, M: Model>(
        &self,
        controller: &mut Controller<N, impl Hardware, M>,
    ) -> Result<(), InputError> {
        let config = self.config;
        let [v_in, v_out, lowest, highest] = [
            config.input_voltage(),
            self.v_out,
            config.input_under_voltage(),
            config.input_over_voltage(),
        ]
        .map(N::from_f64);
        controller.set_current(setpoint(match self.subject {
            Subject::Current | Subject::Sigma => self.current,
            _ => config.rated_current().copysign(self.current),
        }))?;
        match self.subject {
            Subject::Current | Subject::Sigma => Ok(()),
            Subject::VoltageLimit => controller.set_voltage_limit(v_out),
            Subject::HoldOutput => controller.hold_output_voltage(v_out),
            Subject::Floor => controller.set_voltage_floor(v_out),
            Subject::HoldInput => controller.hold_input_voltage(v_in),
            Subject::InputRange if self.current < 0.0 => {
                controller.set_input_voltage_range(lowest, v_in)
            }
            Subject::InputRange => controller.set_input_voltage_range(v_in, highest),
        }
    }

    /// A constant power is ramped in over the second quarter of the time.
    fn settle<N: Number, M: Model>(
        &self,
        controller: &mut Controller<N, impl Hardware, M>,
        simulator: &Simulator,
    ) -> Result<()> {
        let (config, target) = (self.config, self.subject.target());
        let loop_times = match target {
            Loop::Current | Loop::Sigma => SETTLING,
            _ => VOLTAGE_SETTLING,
        };
        let steps = (loop_times / config.current_gain() * config.step_rate()) as u32;
        for step in 0..steps {
            let share = (4.0 * f64::from(step) / f64::from(steps) - 1.0).clamp(0.0, 1.0);
            let watts = share * self.v_out * self.current;
            if target == Loop::InputVoltage {
                let brown_out = config.input_under_voltage();
                simulator.set_input_load(Load::constant_power(-watts, brown_out))?;
            } else if target == Loop::OutputVoltage && self.battery.is_none() {
                let brown_out = config.output_under_voltage();
                simulator.set_load(Load::constant_power(watts, brown_out))?;
            }
            controller
                .step(simulator.measurements())
                .context("the controller tripped before the sweep")?;
            simulator.advance();
        }
        Ok(())
    }

    /// The tank's peak is too sharp for a logarithmic sweep, so it gets one of its own, unless
    /// it is outside the first.
    fn close_up(&self, ringing: f64, points: &[Point]) -> Option<Sweep> {
        let config = self.config;
        let decay = config.resistance() / (2.0 * config.tank().inductance());
        let width = decay / std::f64::consts::TAU;
        let (lowest, highest) = (points.first()?, points.last()?);
        let from = (ringing - RINGING_SPAN * width).max(f64::from(lowest.frequency()) * INSIDE);
        let to = (ringing + RINGING_SPAN * width).min(f64::from(highest.frequency()) / INSIDE);
        let count = ((to - from) / (RINGING_SPACING * width)) as usize;
        self.sweep
            .from(from)
            .to(to)
            .points(count)
            .build(config)
            .ok()
    }
}

fn measure<N: Number, M: Model>(
    controller: &mut Controller<N, impl Hardware, M>,
    simulator: &Simulator,
    sweep: &Sweep,
) -> Result<Vec<Point>> {
    let mut buffer = vec![Point::EMPTY; sweep.points()];
    let mut analyser = Analyser::new(&mut buffer);
    analyser.start(sweep)?;
    while analyser.progress() == Progress::Sweeping {
        controller
            .step_with(simulator.measurements(), &mut analyser)
            .context(Progress::Tripped)?;
        simulator.advance();
    }
    match analyser.progress() {
        Progress::Finished => Ok(analyser.points().to_vec()),
        end => bail!(end),
    }
}

/// The sweep's parameters have the names of their flags.
fn name_flag(error: dbsrc::ConfigError) -> anyhow::Error {
    anyhow::anyhow!("--{}: {error}", error.parameter())
}
