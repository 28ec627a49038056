//! Tank current and loss against load for each light-load law, in closed loop on the plain board.
//!
//! The lossless circuit of the survey has no loss, and no way into and out of a burst.

use std::io::{self, Write};

use anyhow::{Result, bail};
use dbsrc::sim::{Load, Plant, Sample, Simulator};
use dbsrc::{Config, Controller, LightLoad, Model, Number};

use crate::common::converter::LIGHT_LOADS;
use crate::common::law::{Task, setpoint};
use crate::common::quantity::si;
use crate::common::trace::largest;
use crate::survey::{Design, LIGHT_LOAD};

/// Parts of full load, in the order in which one run visits them.
const LOADS: [f64; 13] = [
    1.0, 0.85, 0.7, 0.6, 0.5, 0.4, 0.3, 0.25, 0.2, 0.15, LIGHT_LOAD, 0.05, 0.02,
];
// In time constants of the current loop.
const START: f64 = 16.0;
const SETTLING: f64 = 6.0;
const MEASURING: f64 = 3.0;
/// Twice the most steps that a config allows from one burst to the next.
const LONGEST_WAIT: u32 = 20_000;
/// Bounds the time that one law takes at one voltage.
const MOST_PERIODS: f64 = 2e6;

/// One law at one voltage, from full load down.
pub struct Curve {
    pub law: &'static str,
    pub v_out: f64,
    pub readings: Vec<Reading>,
    /// Why there are no more readings, if some are missing.
    failure: Option<String>,
}

/// The steady state at one load, in amperes and watts.
pub struct Reading {
    pub setpoint: f64,
    current: f64,
    pub tank_rms: f64,
    pub loss: f64,
}

/// The curves of the three laws at the lowest voltage, then in the middle, then at the highest.
pub fn run(design: &Design) -> Vec<Curve> {
    let (low, high) = design.voltages;
    let mut curves = Vec::new();
    for v_out in [low, low.midpoint(high), high] {
        for (light_load, law) in LIGHT_LOADS {
            let mut readings = Vec::new();
            let outcome = design.converter.law.run(Sweep {
                design,
                light_load,
                v_out,
                readings: &mut readings,
            });
            curves.push(Curve {
                law,
                v_out,
                readings,
                failure: outcome.err().map(|error| error.to_string()),
            });
        }
    }
    curves
}

struct Sweep<'a> {
    design: &'a Design,
    light_load: LightLoad,
    v_out: f64,
    readings: &'a mut Vec<Reading>,
}

impl Sweep<'_> {
    /// The voltage limit is a little higher, so that it does not act at the highest voltage.
    fn config(&self) -> Result<Config> {
        let config = &self.design.converter.config;
        let builder = config.to_builder().light_load(self.light_load);
        let raised = builder
            .clone()
            .max_output_voltage(1.02 * config.max_output_voltage());
        Ok(raised.build().or_else(|_| builder.build())?)
    }

    fn plant(&self, config: &Config) -> Plant {
        let [primary, secondary] = self.design.switch_capacitances;
        Plant::plain_board(config)
            .with_resistance(self.design.converter.resistance)
            .with_switch_capacitance(primary, secondary)
            .with_cable_resistance(0.0)
    }
}

impl Task for Sweep<'_> {
    type Output = Result<()>;

    fn run<N: Number, M: Model>(self) -> Result<()> {
        let config = self.config()?;
        let simulator = Simulator::new(&self.plant(&config), Load::source(self.v_out))?;
        let mut controller = Controller::<N, _, M>::new(&config, simulator.board())?;
        let steps = |taus: f64| (taus * config.step_rate() / config.current_gain()).ceil() as usize;
        controller.start()?;
        for (index, part) in LOADS.into_iter().enumerate() {
            let amperes = part * self.design.current;
            controller.set_current(setpoint(amperes))?;
            let mut step = || {
                if let Err(fault) = controller.step(simulator.measurements()) {
                    bail!("it tripped at {}: {fault}", si(amperes, "A"));
                }
                let sample = simulator.advance();
                if sample.time * config.max_frequency() > MOST_PERIODS {
                    bail!("it is too slow to simulate at {}", si(amperes, "A"));
                }
                Ok(sample)
            };
            for _ in 0..steps(SETTLING + if index == 0 { START } else { 0.0 }) {
                step()?;
            }
            let samples = match self.light_load {
                LightLoad::Burst => whole_bursts(steps(MEASURING), step)?,
                _ => (0..steps(MEASURING))
                    .map(|_| step())
                    .collect::<Result<_>>()?,
            };
            self.readings.push(Reading::of(amperes, &samples));
        }
        Ok(())
    }
}

/// At least `least` steps, from the start of one burst to that of another if the gates go off.
fn whole_bursts(least: usize, mut step: impl FnMut() -> Result<Sample>) -> Result<Vec<Sample>> {
    let is_on = |sample: &Sample| sample.frequency.is_some();
    let mut samples: Vec<_> = (0..2 * least).map(|_| step()).collect::<Result<_>>()?;
    if samples.iter().all(is_on) {
        return Ok(samples);
    }
    let mut first_start = None;
    for _ in 0..2 * LONGEST_WAIT {
        let (was_on, sample) = (samples.last().is_some_and(is_on), step()?);
        if is_on(&sample) && !was_on {
            let first = *first_start.get_or_insert(samples.len());
            if samples.len() - first >= least {
                return Ok(samples.split_off(first));
            }
        }
        samples.push(sample);
    }
    Ok(samples)
}

impl Reading {
    fn of(setpoint: f64, samples: &[Sample]) -> Self {
        let mean = |value: fn(&Sample) -> f64| {
            samples.iter().map(value).sum::<f64>() / samples.len() as f64
        };
        Self {
            setpoint,
            current: mean(|sample| sample.i_out),
            tank_rms: mean(|sample| sample.i_tank_rms.powi(2)).sqrt(),
            loss: mean(|sample| sample.loss),
        }
    }
}

/// A row for each law: its worst at light load, and why a curve ends early.
pub fn summary(design: &Design, curves: &[Curve]) -> Vec<(&'static str, String)> {
    let light = LIGHT_LOAD * design.current;
    let heading = format!(
        "at {}, simulated in closed loop on the plain board",
        si(light, "A")
    );
    let mut rows = vec![("the laws compared", heading)];
    for ((_, law), label) in LIGHT_LOADS
        .into_iter()
        .zip(["  shorted", "  narrow", "  burst"])
    {
        let curves = curves.iter().filter(|curve| curve.law == law);
        let readings = curves.clone().flat_map(|curve| &curve.readings);
        let readings: Vec<_> = readings.filter(|at| at.setpoint == light).collect();
        let mut parts = Vec::new();
        if !readings.is_empty() {
            parts.push(format!(
                "up to {} RMS in the tank and {} of loss",
                si(largest(readings.iter().map(|at| at.tank_rms)), "A"),
                si(largest(readings.iter().map(|at| at.loss)), "W"),
            ));
        }
        parts.extend(curves.into_iter().find_map(|curve| {
            let failure = curve.failure.as_ref()?;
            Some(format!("incomplete at {}: {failure}", si(curve.v_out, "V")))
        }));
        rows.push((label, parts.join("; ")));
    }
    rows
}

pub fn write_csv(curves: &[Curve], out: &mut dyn Write) -> io::Result<()> {
    let mut csv = csv::Writer::from_writer(out);
    csv.write_record([
        "light_load",
        "v_out",
        "i_set",
        "i_out",
        "i_tank_rms",
        "loss",
    ])?;
    for curve in curves {
        for at in &curve.readings {
            let values = [curve.v_out, at.setpoint, at.current, at.tank_rms, at.loss];
            csv.serialize((curve.law, values.map(|value| value as f32)))?;
        }
    }
    csv.flush()
}
