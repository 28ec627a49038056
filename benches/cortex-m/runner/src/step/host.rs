//! Replays a recording on the host, for the results that the image must reproduce.

use anyhow::{Context, Result, bail};
use bench_firmware::board::{self, Outputs, Timer, output};
use bench_firmware::converter::Chip;
use bench_firmware::event::Event;
use bench_firmware::format::Word;
use bench_firmware::step;
use dbsrc::{Fault, LightLoad, Limit, Mode, Model};

use super::record::record;
use super::scenarios::Scenario;

/// The controller after an event.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub outputs: Outputs,
    pub command: [u32; 4],
    /// The mode that the step ended in or, if it turned the gates off, began in.
    pub mode: Option<Mode>,
    pub limit: Option<Limit>,
    pub fault: Option<Fault>,
}

impl Outcome {
    pub fn is_low_power(&self) -> bool {
        self.mode.is_some_and(Mode::is_low_power)
    }

    /// Whether the timer stands while the gate drivers are enabled.
    pub fn is_resting(&self) -> bool {
        self.outputs[output::GATE_ENABLE] == 1 && self.outputs[output::RUNNING] == 0
    }

    /// What the timer did since `before`, if it began or ended a rest.
    pub fn change_of_rest(&self, before: &Self) -> Option<&'static str> {
        let runs = |outcome: &Self| outcome.outputs[output::RUNNING] == 1;
        if before.is_resting() && runs(self) {
            Some("Restart")
        } else if runs(before) && self.is_resting() {
            Some("Rest")
        } else {
            None
        }
    }
}

/// The host's build of one back-end and model. It has every light-load law, so a replay also shows
/// that pinning one changes no bit.
#[derive(Clone, Copy)]
pub struct Host {
    pub record: fn(Chip, LightLoad, &Scenario) -> Result<Vec<Event>>,
    /// Gives an outcome for each event.
    pub replay: fn(&[Event]) -> Result<Vec<Outcome>>,
}

impl Host {
    pub const fn of<N: Word, M: Model>() -> Self {
        Self {
            record: record::<N, M>,
            replay: replay::<N, M>,
        }
    }
}

fn replay<N: Word, M: Model>(events: &[Event]) -> Result<Vec<Outcome>> {
    let Some(&Event::SetUp(chip, options, light_load)) = events.first() else {
        bail!("a recording must begin with the set-up");
    };
    let coefficients = step::work_out::<N, M>(chip, options, light_load)?;
    let mut subject = step::set_up(chip, &coefficients, Timer).context("the timer is another")?;
    let mut last_mode = None;
    let outcomes = events.iter().map(|event| {
        match event {
            Event::SetUp(..) => {}
            Event::Order(order) => step::obey(&mut subject, *order),
            Event::Supply(order, words) => step::obey_supply(&mut subject, *order, *words),
            Event::Step(inputs) => {
                board::present(inputs);
                step::step(&mut subject);
            }
        }
        let status = subject.status();
        Outcome {
            outputs: board::outputs(),
            command: step::command(&subject),
            mode: status
                .mode()
                .or(std::mem::replace(&mut last_mode, status.mode())),
            limit: status.limit(),
            fault: status.fault(),
        }
    });
    Ok(outcomes.collect())
}
