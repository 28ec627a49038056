//! Runs the STM32G474 firmware in closed loop. `../emulate` builds both and starts this.

mod background;
mod board;
mod chip;
mod frames;
mod latency;
mod noise;
mod run;
mod sabotage;
mod scenarios;
mod sram;
mod watch;

use board::Board;
use cortex_m_emulator::Image;
use dbsrc_rig::{CurrentSensor, Rig, Upset};
use noise::Noise;
use run::Traffic;
use sabotage::Sabotage;
use scenarios::{Build, Case};
use std::error::Error;
use std::path::Path;
use std::process::ExitCode;

/// How often the step must meet the log, or the guest the step, in the scenarios for that.
const LEAST_MEETINGS: u64 = 100;

type Outcome = Result<bool, Box<dyn Error>>;

fn emulate(arguments: &[String]) -> Outcome {
    let names = Sabotage::ALL.map(|(name, _)| name).join("|");
    let usage = format!(
        "usage: emulate [--light-load LAW] [--tank-sensor] [--instruments] [--bridge-sensor] [--sabotage {names}] [SCENARIO...]"
    );
    let [path, law, flags @ ..] = arguments else {
        return Err(usage.into());
    };
    let mut build = Build {
        law: dbsrc_rig::light_load(law)?,
        has_tank_sensor: false,
        has_instruments: false,
        current_sensor: CurrentSensor::Terminals,
    };
    let (mut sabotage, mut chosen) = (None, Vec::new());
    let mut flags = flags.iter().map(String::as_str);
    while let Some(flag) = flags.next() {
        match flag {
            "--tank-sensor" => build.has_tank_sensor = true,
            "--instruments" => build.has_instruments = true,
            "--bridge-sensor" => build.current_sensor = CurrentSensor::Bridge,
            "--sabotage" => {
                let name = flags.next();
                let found = Sabotage::ALL.into_iter().find(|bug| Some(bug.0) == name);
                sabotage = Some(found.ok_or(usage.as_str())?.1);
            }
            name => chosen.push(name),
        }
    }
    let mut cases = scenarios::cases(build);
    let known: Vec<_> = cases.iter().map(|case| case.name).collect();
    if !chosen.iter().all(|name| known.contains(name)) {
        return Err(format!("{usage}\nthe scenarios are: {}", known.join(", ")).into());
    }
    cases.retain(|case| chosen.is_empty() || chosen.contains(&case.name));

    let image = Image::open(path)?;
    if let Some(address) = sram::unread_instance(&image)? {
        println!("FAILED the SRAM at {address:#x} is not read first, and may lose a write");
        return Ok(false);
    }
    for case in cases {
        println!("STM32G474, emulated: {:?}, {}", build.law, case.name);
        if !run_case(&image, Path::new(path), case, sabotage)? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn run_case(image: &Image, path: &Path, case: Case, sabotage: Option<Sabotage>) -> Outcome {
    let mut upsets = case.scenario.stages.iter().map(|stage| stage.upset);
    let has_shorts = upsets.any(|upset| upset == Some(Upset::ShortCircuit));
    let must_trip = has_shorts && case.limits.tank_trip.is_some();
    let (step_period, max_load) = (case.limits.step_period, case.limits.max_load);
    let rig = Rig::new(case.converter, case.limits, case.scenario);
    let mut board = Board::new(rig, case.capture_latency, sabotage);
    board.noise = case.is_noisy.then(Noise::default);
    let run = run::run(image, board, case.traffic)?;
    print!("{}", run.report);
    if let Some(words) = &run.dump {
        let file = path.with_extension(format!("{}.txt", case.name));
        std::fs::write(file, dbsrc_rig::hex_table(words))?;
    }
    let load = run.worst_case / step_period;
    println!("{}\n{}", run.latency, run.background);
    println!(
        "steps: {:.0} a second; worst case: {:.1} % of one; stack: {} bytes; watchdog resets: {}\n",
        run.step_hz,
        load * 100.0,
        run.stack_bytes,
        run.watchdog_resets
    );
    if !run.report.passed() {
        return Ok(false);
    }
    if load >= max_load {
        println!("FAILED the longest step and the longest turn take too much of a period");
        return Ok(false);
    }
    if must_trip && !run.report.has_tripped_both_ways() {
        println!("FAILED the short circuits have tried only one comparator");
        return Ok(false);
    }
    let meetings = match case.traffic {
        Traffic::None => LEAST_MEETINGS,
        Traffic::Log => run.latency.steps_while_logging,
        Traffic::LogAndGuest => run.latency.guests_within_steps,
    };
    if meetings < LEAST_MEETINGS {
        println!("FAILED too few interrupts have met the traffic to show anything");
        return Ok(false);
    }
    let resets = case.resets;
    let has_logged = run.background.answers > 0 || case.traffic != Traffic::None;
    let is_on_time = (run.step_hz * step_period - 1.0).abs() < 1e-6;
    if !is_on_time || !has_logged || run.watchdog_resets != resets {
        println!("FAILED expected a step every {step_period} s, a log and {resets} resets");
        return Ok(false);
    }
    Ok(true)
}

fn main() -> ExitCode {
    match emulate(&std::env::args().skip(1).collect::<Vec<_>>()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::from(2)
        }
    }
}
