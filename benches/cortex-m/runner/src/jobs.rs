//! Splits the work, and shares it among the host's cores.

use std::sync::Mutex;

use anyhow::{Context, Result, anyhow, ensure};
use cortex_m_emulator::Core;
use serde_json::{Value, json};

use crate::step::{BUILDS, Build, Effort, SOFT_FLOAT_BUILDS};
use crate::target::Target;
use crate::{feedforward, kernels};

/// A share of the work.
#[derive(Clone, Copy)]
pub enum Job {
    Step(Build),
    Inspect(Build),
    Instruments(Build),
    Parts,
}

impl Job {
    pub fn all() -> impl Iterator<Item = Self> {
        let steps = BUILDS
            .into_iter()
            .flat_map(Build::with_each_law)
            .map(Self::Step);
        let first_harmonic = BUILDS.into_iter().filter(|build| !build.is_exact());
        steps
            .chain(first_harmonic.map(Self::Instruments))
            .chain([Self::Parts])
            .chain(SOFT_FLOAT_BUILDS.map(Self::Inspect))
    }

    fn key(&self) -> String {
        match self {
            Self::Step(build) | Self::Inspect(build) => build.key(),
            Self::Instruments(build) => build.instruments_key(),
            Self::Parts => "parts".into(),
        }
    }

    /// Whether `key` is its own, or that of its build with any law.
    fn answers_to(&self, key: &str) -> bool {
        self.key() == key
            || matches!(self, Self::Step(build) | Self::Inspect(build) if build.family == key)
    }

    /// The images that it needs.
    pub fn images(&self) -> Vec<(Core, String)> {
        match self {
            Self::Step(build) | Self::Inspect(build) => vec![build.image()],
            Self::Instruments(build) => vec![build.instruments_image()],
            Self::Parts => vec![(Core::M4F, "parts".into()), (Core::M0Plus, "parts".into())],
        }
    }

    /// Its keys of the report, and its profile.
    fn run(&self, effort: Effort) -> Result<(Value, String)> {
        match self {
            Self::Step(build) => {
                let (figures, explanation) = build.measure(effort)?;
                Ok((json!({ build.key(): figures }), explanation))
            }
            Self::Inspect(build) => build.inspect().map(|()| Default::default()),
            Self::Instruments(build) => {
                let (figures, explanation) = build.measure_instruments(effort.explain)?;
                Ok((json!({ self.key(): figures }), explanation))
            }
            Self::Parts => {
                let targets = self
                    .images()
                    .into_iter()
                    .map(|(core, name)| Target::load(core, &name));
                let mut targets = targets.collect::<Result<Vec<_>>>()?;
                let rows = feedforward::measure(&mut targets)?;
                let figures = json!({
                    "feedforward_speedup": feedforward::speedup(&rows),
                    "feedforward": rows,
                    "kernels": kernels::measure(&mut targets)?,
                });
                Ok((figures, String::new()))
            }
        }
    }
}

/// Runs the jobs on all cores. The results are in the order of the jobs.
pub fn run_all(jobs: &[Job], effort: Effort) -> Result<Vec<(Value, String)>> {
    let mut results: Vec<_> = jobs.iter().map(|_| Err(anyhow!("not run"))).collect();
    let queue = Mutex::new(jobs.iter().zip(&mut results));
    let next = || queue.lock().ok()?.next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some((job, result)) = next() {
                    *result = job.run(effort).context(job.key());
                }
            });
        }
    });
    results.into_iter().collect()
}

/// The jobs with these keys, separated by commas.
pub fn select(keys: &str) -> Result<Vec<Job>> {
    for key in keys.split(',') {
        ensure!(
            Job::all().any(|job| job.answers_to(key)),
            "--only: there is no {key:?}"
        );
    }
    let is_chosen = |job: &Job| keys.split(',').any(|key| job.answers_to(key));
    Ok(Job::all().filter(is_chosen).collect())
}
