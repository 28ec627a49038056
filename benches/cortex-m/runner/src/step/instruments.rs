//! Measures what the recorder and the analyser add to a step.
//!
//! Each step of a recording runs plain and with every choice of instruments, always from the same
//! state of the controller. Only the plain step's state is kept, so the run stays on its
//! recording whatever an analyser injects.

use std::fmt::Write;

use anyhow::{Context, Result, ensure};
use bench_firmware::converter::{LIGHT_LOAD_OF_INSTRUMENTS, LOOPS, RECORDER_WORDS};
use bench_firmware::event::Event;
use cortex_m_emulator::{Core, Profile};
use dbsrc::recorder::Dump;
use dbsrc::response::Progress;
use serde_json::{Value, json};

use super::player::{Player, SPARE, SUBJECT, Snapshot};
use super::{Build, scenarios};
use crate::profile;
use crate::reach::Graph;
use crate::target::{self, Target};

/// The buffers of the recorder and of the analyser. Each rider has a pair.
const BUFFER_BYTES: u32 = (4 * RECORDER_WORDS as u32).next_multiple_of(8);

/// The report's figures, each with its step in the image.
pub const FIGURES: [(&str, &str); 5] = [
    ("recorder_added", "bench_step_recorder"),
    ("analyser_idle_added", "bench_step_analyser"),
    ("analyser_added", "bench_step_analyser"),
    ("both_idle_added", "bench_step_both"),
    ("both_added", "bench_step_both"),
];

/// The addresses of the image's functions.
struct Entries {
    arm: u32,
    sweep: u32,
    is_frozen: u32,
    sweep_progress: u32,
}

/// One choice of instruments, and what it has added to the steps.
#[derive(Default)]
struct Rider {
    figure: &'static str,
    step: u32,
    buffers: [u32; 2],
    /// The instruments, as they lie behind the controller.
    state: Vec<u8>,
    /// The index of the loop that it sweeps, if any.
    swept: Option<usize>,
    /// Whether its recorder has yet to freeze, and its sweep to finish.
    must_freeze: bool,
    must_finish: bool,
    worst: u64,
    /// That step, with the instruments and without.
    profiles: [Profile; 2],
    /// What it added while the converter switched and it worked throughout, and in how many steps.
    total: u64,
    steps: u64,
}

fn riders(target: &Target, state_bytes: u32) -> Result<Vec<Rider>> {
    let mut riders = Vec::new();
    for (figure, step) in FIGURES {
        let is_sweeping = matches!(figure, "analyser_added" | "both_added");
        for index in 0..if is_sweeping { LOOPS.len() } else { 1 } {
            let buffer = SPARE + 2 * BUFFER_BYTES * riders.len() as u32;
            riders.push(Rider {
                figure,
                step: target.address(step)?,
                buffers: [buffer, buffer + BUFFER_BYTES],
                state: vec![0; state_bytes as usize],
                swept: is_sweeping.then_some(index),
                must_freeze: step != "bench_step_analyser",
                must_finish: is_sweeping,
                ..Rider::default()
            });
        }
    }
    Ok(riders)
}

impl Rider {
    fn arm(&self, target: &mut Target, entries: &Entries) -> Result<()> {
        let call = target.call(entries.arm, &[SUBJECT, self.buffers[0]])?;
        ensure!(call.result == 1, "the recorder refused its buffer");
        Ok(())
    }

    fn sweep(&self, target: &mut Target, entries: &Entries) -> Result<()> {
        let index = self.swept.unwrap_or(LOOPS.len()) as u32;
        let call = target.call(entries.sweep, &[SUBJECT, self.buffers[1], index])?;
        ensure!(call.result == 1, "the analyser refused its buffer");
        Ok(())
    }

    fn load(&self, player: &mut Player, controller: &Snapshot) -> Result<()> {
        player.restore(controller)?;
        let place = SUBJECT + player.state_bytes;
        Ok(player.target.machine.write(place, &self.state)?)
    }

    fn save(&mut self, player: &Player) -> Result<()> {
        let place = SUBJECT + player.state_bytes;
        Ok(player.target.machine.read(place, &mut self.state)?)
    }

    /// Runs the step that took `plain` cycles from `before`. Returns what the instruments add.
    fn ride(&mut self, player: &mut Player, before: &Snapshot, plain: u64) -> Result<u64> {
        self.load(player, before)?;
        let added = player
            .target
            .call(self.step, &[SUBJECT])?
            .cycles
            .saturating_sub(plain);
        if added > self.worst {
            self.worst = added;
            let mut buffers = vec![0; 2 * BUFFER_BYTES as usize];
            player.target.machine.read(self.buffers[0], &mut buffers)?;
            for (index, step) in [(1, player.step), (0, self.step)] {
                self.load(player, before)?;
                player.target.machine.start_profile();
                player.target.call(step, &[SUBJECT])?;
                self.profiles[index] = player.target.machine.take_profile();
            }
            // The recorder counts its steps there.
            player.target.machine.write(self.buffers[0], &buffers)?;
        }
        Ok(added)
    }

    /// Begins anew whichever instrument has stopped. Returns whether one had.
    fn restart(&mut self, target: &mut Target, entries: &Entries) -> Result<bool> {
        let is_frozen = target.call(entries.is_frozen, &[SUBJECT])?.result == 1;
        if is_frozen {
            let words = target.read_words::<RECORDER_WORDS>(self.buffers[0])?;
            ensure!(
                Dump::find(&words)?.trigger().is_some(),
                "a dump has no trigger"
            );
            self.must_freeze = false;
            self.arm(target, entries)?;
        }
        let progress = target.call(entries.sweep_progress, &[SUBJECT])?.result;
        let has_ended = self.swept.is_some() && progress != Progress::Sweeping as u32;
        if has_ended {
            self.must_finish &= progress != Progress::Finished as u32;
            self.sweep(target, entries)?;
        }
        Ok(is_frozen || has_ended)
    }
}

/// Plays one step plain, and with each of the `riders`.
fn compare(
    player: &mut Player,
    entries: &Entries,
    riders: &mut [Rider],
    step: Event,
) -> Result<()> {
    let before = player.snapshot()?;
    let plain = player.play(step)?.cycles;
    let after = player.snapshot()?;
    for rider in riders {
        let added = rider.ride(player, &before, plain)?;
        if !rider.restart(&mut player.target, entries)? && after.is_switching() {
            (rider.total, rider.steps) = (rider.total + added, rider.steps + 1);
        }
        rider.save(player)?;
    }
    player.restore(&after)
}

impl Build {
    /// The key of its instruments' figures in the report.
    pub fn instruments_key(&self) -> String {
        format!("{}_instruments", self.family)
    }

    /// Its core, and the name of the image with the instruments.
    pub fn instruments_image(&self) -> (Core, String) {
        let core = target::core_key(self.core);
        (self.core, self.family.replacen(core, "instruments", 1))
    }

    /// The most that the instruments add; and, if `explain`, where the cycles of those steps go.
    pub fn measure_instruments(&self, explain: bool) -> Result<(Value, String)> {
        let mut player = Player::new(Target::load(self.core, &self.instruments_image().1)?)?;
        let target = &mut player.target;
        let entries = Entries {
            arm: target.address("bench_arm")?,
            sweep: target.address("bench_sweep")?,
            is_frozen: target.address("bench_is_frozen")?,
            sweep_progress: target.address("bench_sweep_progress")?,
        };
        let owner_bytes = target
            .call(target.address("bench_owner_bytes")?, &[])?
            .result;
        let mut riders = riders(target, owner_bytes - player.state_bytes)?;
        for scenario in scenarios::instrumented(self.chip()) {
            for rider in &mut riders {
                rider.arm(&mut player.target, &entries)?;
                rider.sweep(&mut player.target, &entries)?;
                rider.save(&player)?;
            }
            for event in (self.host.record)(self.chip(), LIGHT_LOAD_OF_INSTRUMENTS, &scenario)? {
                match event {
                    Event::Step(_) => compare(&mut player, &entries, &mut riders, event)?,
                    _ => drop(player.play(event)?),
                }
            }
        }

        let target = &player.target;
        let graph = Graph::read(&target.path, &target.image)?;
        let mut figures = json!({ "compiler": target::compiler(&target.path)? });
        let mut text = String::new();
        for (figure, function) in FIGURES {
            let own = || riders.iter().filter(|rider| rider.figure == figure);
            for rider in own() {
                ensure!(!rider.must_freeze, "{figure}: no run froze the recorder");
                let swept = rider.swept.map(|index| LOOPS[index]);
                ensure!(
                    !rider.must_finish,
                    "{figure}: no run finished the sweep of {swept:?}"
                );
            }
            let reached = graph.reach(&[target.address(function)?])?;
            let panic = reached.path_to(target.address("bench_panicked")?);
            ensure!(
                panic.is_none(),
                "{function} can panic: {}",
                panic.unwrap_or_default()
            );

            let worst = own()
                .max_by_key(|rider| rider.worst)
                .context("there was no run")?;
            figures[figure] = worst.worst.into();
            let means = own().filter_map(|rider| rider.total.checked_div(rider.steps));
            figures[format!("{figure}_mean")] = means.max().into();
            if explain {
                let plain = graph.reach(&[player.step])?;
                for ((reached, profile), suffix) in [reached, plain]
                    .iter()
                    .zip(&worst.profiles)
                    .zip(["", "_plain"])
                {
                    let code: Vec<_> = reached.sections().map(|(_, range)| range).collect();
                    let name = format!("{}_{figure}{suffix}", self.family);
                    writeln!(text, "== {name}")?;
                    text += &profile::publish(&name, &target.path, &code, profile)?;
                }
            }
        }
        Ok((figures, text))
    }
}
