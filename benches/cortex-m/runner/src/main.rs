//! Builds the images and measures them. `docs/performance.md` describes the method.

mod baseline;
mod binutils;
mod feedforward;
mod jobs;
mod kernels;
mod profile;
mod reach;
mod step;
mod tables;
mod target;

use std::fs;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use crate::jobs::Job;
use crate::step::Effort;
use crate::target::root;

const HELP: &str = "\
Measures the control step on emulated Cortex-M cores.

usage: benches/cortex-m/run [OPTIONS]

  --json         print one JSON object instead of tables
  --only KEYS    measure only these, separated by commas: m4f_f32, m4f_fixed, m0_fixed, each of
                 those with _exact, and parts (the feedforward, the kernels and their rivals).
                 Add _shorted, _narrow, _burst or _unpinned to a build for that law alone, or
                 _instruments for what the recorder and the analyser add
  --quick        keep to the closed-loop runs: no climb from their worst, and no flashable image
  --profile      show where the cycles of the worst steps go, and write annotated disassemblies
  --check        fail if a figure is over 3 % above benches/cortex-m/baseline.json, or if flash
                 or RAM is over its limit
  --update       rewrite that baseline, and the tables in docs/performance.md
";

fn run() -> Result<()> {
    let mut arguments = pico_args::Arguments::from_env();
    if arguments.contains("--help") {
        print!("{HELP}");
        return Ok(());
    }
    let [as_json, quick, explain, check, update] =
        ["--json", "--quick", "--profile", "--check", "--update"]
            .map(|flag| arguments.contains(flag));
    let only: Option<String> = arguments.opt_value_from_str("--only")?;
    let unknown = arguments.finish();
    ensure!(
        unknown.is_empty(),
        "unknown arguments {unknown:?}; try --help"
    );
    ensure!(
        !(update && only.is_some()),
        "--update needs every figure, so no --only"
    );
    ensure!(
        !(update && check),
        "--check would compare with what --update has just written"
    );
    ensure!(
        !(quick && (update || check)),
        "the baseline is of the whole search, so no --quick"
    );
    ensure!(!(as_json && explain), "--profile prints text, so no --json");

    let jobs = only.map_or_else(|| Ok(Job::all().collect()), |keys| jobs::select(&keys))?;
    let images: Vec<_> = jobs.iter().flat_map(Job::images).collect();
    target::build(&images)?;
    let mut report = json!({});
    for (figures, explanation) in jobs::run_all(&jobs, Effort { quick, explain })? {
        print!("{explanation}");
        for (key, value) in figures.as_object().into_iter().flatten() {
            report[key] = value.clone();
        }
    }
    baseline::summarise(&mut report);
    if as_json {
        println!("{report:#}");
    } else {
        tables::all(&report)
            .iter()
            .for_each(|(_, table)| println!("{table}"));
    }

    let baseline_path = root().join("benches/cortex-m/baseline.json");
    if update {
        let page = root().join("docs/performance.md");
        fs::write(&page, tables::refresh(fs::read_to_string(&page)?, &report)?)?;
        fs::write(
            &baseline_path,
            format!("{:#}\n", baseline::extract(&report)),
        )?;
    }
    if check {
        let excesses = baseline::excesses(&report);
        ensure!(excesses.is_empty(), "{}", excesses.join("\n"));
        let stored = fs::read_to_string(&baseline_path).context("reading the baseline")?;
        let found = baseline::regressions(&report, &serde_json::from_str(&stored)?);
        ensure!(
            found.is_empty(),
            "{}\nif that is intended, run with --update",
            found.join("\n")
        );
    }
    Ok(())
}

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
