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

use session::Result;

const OPEN_LOOP: &str = "open-loop";

fn run() -> Result<bool> {
    let scenarios = closed_loop::scenarios();
    let known: Vec<_> = scenarios.iter().map(|s| s.0).chain([OPEN_LOOP]).collect();
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let (images, chosen) = arguments
        .split_first()
        .filter(|(_, chosen)| chosen.iter().all(|name| known.contains(&name.as_str())))
        .ok_or_else(|| format!("the scenarios are: {}", known.join(", ")))?;
    let is_chosen = |name| chosen.is_empty() || chosen.iter().any(|chosen| chosen == name);
    let images = Path::new(images);

    let mut passed = true;
    for (name, scenario) in scenarios.into_iter().filter(|(name, _)| is_chosen(*name)) {
        let report = closed_loop::run(&images.join("charger"), name, scenario)?;
        println!("RP2040, emulated: {name}\n{report}");
        passed &= report.passed();
    }
    if is_chosen(OPEN_LOOP) {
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

/// Takes the folder of the firmware's images, then the scenarios to run, or none for all.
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
