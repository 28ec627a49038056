//! The margins over the envelope.

use std::fmt::Write;

use anyhow::Result;
use clap::ValueEnum;
use dbsrc::response::{Loop, Margins, Progress};

use crate::Flags;
use crate::bench::Subject;
use crate::common::converter::Converter;

/// Shares of the highest voltage. They are close around G = 1, where the tank is near resonance.
const VOLTAGES: [f64; 6] = [0.6, 0.725, 0.775, 0.8, 0.85, 1.0];
/// Shares of the rating. A voltage loop needs room to ask for more than its load takes.
const LOADS: [f64; 4] = [0.1, 0.4, 0.7, 1.0];
const VOLTAGE_LOADS: [f64; 3] = [0.1, 0.5, 0.9];

/// One row for each point, and then the worst of each loop. `--loop`, `--vout` and `--iout` each
/// narrow the survey to their value.
pub fn table(flags: &Flags, converter: &Converter) -> Result<String> {
    let config = &converter.config;
    let voltages = VOLTAGES.map(|share| share * config.max_output_voltage());
    let mut text = "loop            Vout   Iout  crossover  phase margin  gain margin\n".to_owned();
    let mut worst = String::new();
    for subject in chosen(flags.subject, Subject::value_variants()) {
        let (name, mut all) = (subject.name(), Vec::new());
        for v_out in chosen(flags.vout, &voltages) {
            for current in chosen(flags.iout, &currents(subject, config.rated_current())) {
                write!(text, "{name:13} {v_out:6.1} {current:6.1}  ")?;
                let bench = flags.bench(converter, subject, v_out, current)?;
                match converter.run(bench) {
                    Ok(response) => {
                        let margins = Margins::of(response.points);
                        writeln!(text, "{}", row(&margins))?;
                        all.push(margins);
                    }
                    Err(end) if end.is::<Progress>() => writeln!(text, "{end:#}")?,
                    Err(error) => return Err(error),
                }
            }
        }
        let values = |of: fn(&Margins) -> Option<f32>| all.iter().filter_map(of);
        writeln!(
            worst,
            "least of {name}: {} °, {} dB; crossover {} to {} Hz; {} points",
            cell(values(Margins::phase_degrees).reduce(f32::min), 1),
            cell(values(Margins::gain_db).reduce(f32::min), 1),
            cell(values(Margins::crossover).reduce(f32::min), 0),
            cell(values(Margins::crossover).reduce(f32::max), 0),
            all.len(),
        )?;
    }
    Ok(text + "\n" + &worst)
}

fn chosen<T: Copy>(given: Option<T>, all: &[T]) -> Vec<T> {
    given.map_or_else(|| all.to_vec(), |value| vec![value])
}

fn currents(subject: Subject, rated: f64) -> Vec<f64> {
    let loads = match subject.target() {
        Loop::Current | Loop::Sigma => &LOADS[..],
        _ => &VOLTAGE_LOADS,
    };
    let directions: &[f64] = match subject {
        Subject::VoltageLimit => &[1.0],
        Subject::Floor => &[-1.0],
        _ => &[1.0, -1.0],
    };
    let each_load = |sign| loads.iter().map(move |share| sign * share * rated);
    directions.iter().flat_map(each_load).collect()
}

fn row(margins: &Margins) -> String {
    format!(
        "{:>6} Hz  {:>10} °  {:>5} dB at {} Hz",
        cell(margins.crossover(), 0),
        cell(margins.phase_degrees(), 1),
        cell(margins.gain_db(), 1),
        cell(margins.phase_crossover(), 0),
    )
}

fn cell(value: Option<f32>, decimals: usize) -> String {
    value.map_or("-".to_owned(), |value| format!("{value:.decimals$}"))
}
