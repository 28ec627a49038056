//! Runs the RP2040 firmware against a simulated converter.

mod board;
mod chip;
mod closed_loop;
mod log;
mod open_loop;
mod session;
mod timing;

use std::path::Path;
use std::process::ExitCode;

use dbsrc_rig::LightLoad;
use session::Result;

const OPEN_LOOP: &str = "open-loop";

fn run() -> Result<bool> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [images, law, chosen @ ..] = &arguments[..] else {
        return Err("usage: emulate [--light-load LAW] [SCENARIO...]".into());
    };
    let law = dbsrc_rig::light_load(law)?;
    let scenarios = closed_loop::scenarios(law);
    let open_loop = (law == LightLoad::Shorted).then_some(OPEN_LOOP);
    let known: Vec<_> = scenarios.iter().map(|s| s.0).chain(open_loop).collect();
    if !chosen.iter().all(|name| known.contains(&name.as_str())) {
        return Err(format!("the scenarios are: {}", known.join(", ")).into());
    }
    let is_usual = |name| closed_loop::is_usual(name, law);
    let is_chosen =
        |name| chosen.is_empty() && is_usual(name) || chosen.iter().any(|chosen| chosen == name);
    let images = Path::new(images);

    let mut passed = true;
    for (name, bench) in scenarios.into_iter().filter(|(name, _)| is_chosen(*name)) {
        let report = closed_loop::run(&images.join("charger"), name, bench)?;
        println!("RP2040, emulated: {law:?}, {name}\n{report}");
        passed &= report.passed();
    }
    if open_loop.is_some_and(is_chosen) {
        println!("RP2040, emulated: {OPEN_LOOP}");
        let outcome = open_loop::run(&images.join(OPEN_LOOP));
        passed &= outcome.is_ok();
        match outcome {
            Ok(summary) => println!("{summary}\npassed"),
            Err(what) => println!("FAILED {what}"),
        }
    }
    Ok(passed)
}

/// Takes the folder of the firmware's images, their light-load law, then the scenarios to run, or none for all.
fn main() -> ExitCode {
    match run() {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::from(2)
        }
    }
}
