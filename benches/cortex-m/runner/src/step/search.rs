//! Looks for the dearest step: first in the closed-loop runs, then by climbing from the worst.

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use bench_firmware::board::{input, output};
use bench_firmware::converter::{Chip, Options};
use bench_firmware::event::{Event, Order};
use bench_firmware::format::Format;
use bench_firmware::step::FULL_SCALE;
use cortex_m_emulator::Profile;
use dbsrc::LightLoad;
use fastrand::Rng;

use super::host::{Host, Outcome};
use super::player::Player;
use super::scenarios::Scenario;
use super::set_current::SetCurrent;

/// The runs whose worst step, in each class, is a start for climbing.
const STARTS: usize = 4;
/// The last events of a run that climbing changes.
const TAIL: usize = 3;
/// The changes tried from each start.
const TRIES: usize = 400;

/// A recording that ends with a dear step.
#[derive(Clone, Default)]
pub struct Case {
    pub cycles: u64,
    pub origin: String,
    pub events: Vec<Event>,
}

/// The dearest case outside low power, and the dearest in it.
pub type Worst = [Case; 2];

pub fn dearest(worst: &Worst) -> &Case {
    std::cmp::max_by_key(&worst[0], &worst[1], |case| case.cycles)
}

/// A search in one image, and all that it has seen.
pub struct Search<'a> {
    player: &'a mut Player,
    set_current: &'a mut SetCurrent,
    host: Host,
    /// The worst of each run, with its options.
    runs: Vec<(Options, Worst)>,
    pub steps: u64,
    pub stack_bytes: u32,
    pub set_up_cycles: u64,
    pub set_up_stack_bytes: u32,
    /// The modes, limits, faults and rests that occurred.
    pub seen: BTreeSet<String>,
}

impl<'a> Search<'a> {
    /// Records and replays the `scenarios`.
    pub fn closed_loop(
        player: &'a mut Player,
        set_current: &'a mut SetCurrent,
        host: Host,
        chip: Chip,
        light_load: LightLoad,
        scenarios: Vec<Scenario>,
    ) -> Result<Self> {
        let mut search = Self {
            player,
            set_current,
            host,
            runs: Vec::new(),
            steps: 0,
            stack_bytes: 0,
            set_up_cycles: 0,
            set_up_stack_bytes: 0,
            seen: BTreeSet::new(),
        };
        for scenario in scenarios {
            let worst = search
                .replay(chip, light_load, &scenario)
                .with_context(|| format!("{}, {:?}", scenario.name, scenario.options))?;
            search.runs.push((scenario.options, worst));
        }
        Ok(search)
    }

    /// Plays one event and checks its result. Returns its cycles if it is a step, or else 0.
    fn play(&mut self, event: Event, host: &Outcome) -> Result<u64> {
        let call = self.player.play(event)?;
        self.player.check_outputs(host)?;
        if !matches!(event, Event::Step(_)) {
            self.set_up_cycles = self.set_up_cycles.max(call.cycles);
            self.set_up_stack_bytes = self.set_up_stack_bytes.max(call.stack_bytes);
            return Ok(0);
        }
        self.player.check_command(host)?;
        self.steps += 1;
        self.stack_bytes = self.stack_bytes.max(call.stack_bytes);
        self.seen.extend(host.mode.map(|mode| format!("{mode:?}")));
        self.seen
            .extend(host.limit.map(|limit| format!("{limit:?}")));
        self.seen
            .extend(host.fault.map(|fault| format!("{fault:?}")));
        Ok(call.cycles)
    }

    fn replay(&mut self, chip: Chip, light_load: LightLoad, scenario: &Scenario) -> Result<Worst> {
        let events = (self.host.record)(chip, light_load, scenario)?;
        let mut worst = [(0, 0); 2];
        let outcomes = (self.host.replay)(&events)?;
        let changes: Vec<_> = outcomes
            .windows(2)
            .filter_map(|pair| pair[1].change_of_rest(&pair[0]))
            .collect();
        self.seen
            .extend(changes.iter().map(|&change| change.into()));
        // With no limit to pause for, the gates rest only once a burst has been through every stage.
        let has_limit = events
            .iter()
            .any(|event| matches!(event, Event::Order(Order::VoltageLimit(_))));
        if !has_limit
            && changes
                .windows(3)
                .any(|run| run == ["Restart", "Rest", "Restart"])
        {
            self.seen.insert("WholeBurst".into());
        }
        for (index, outcome) in outcomes.iter().enumerate() {
            let cycles = self
                .play(events[index], outcome)
                .with_context(|| format!("event {index}"))?;
            self.set_current
                .probe(self.player, &scenario.name, &events, index)?;
            let class = &mut worst[usize::from(outcome.is_low_power())];
            if cycles > class.0 {
                *class = (cycles, index);
            }
        }
        Ok(worst.map(|(cycles, index)| Case {
            cycles,
            origin: format!("{}, event {index}", scenario.name),
            events: events[..=index].to_vec(),
        }))
    }

    /// The worst cases of one class among the runs with `options`, dearest first.
    fn ranked(&self, options: Options, class: usize) -> Vec<Case> {
        let runs = self.runs.iter().filter(|run| run.0 == options);
        let mut cases: Vec<_> = runs.map(|run| run.1[class].clone()).collect();
        cases.sort_by_key(|case| std::cmp::Reverse(case.cycles));
        cases
    }

    /// The worst of the closed-loop runs with `options`, if there are any.
    pub fn worst(&self, options: Options) -> Option<Worst> {
        let [regular, low_power] =
            [0, 1].map(|class| self.ranked(options, class).into_iter().next());
        Some([regular?, low_power?])
    }

    /// The worst in the default configuration when the last inputs may be anything.
    pub fn climb(&mut self, format: Format) -> Result<Worst> {
        let mut worst = self.worst(Options::Default).context("there was no run")?;
        let mut rng = Rng::with_seed(1);
        for (class, worst) in worst.iter_mut().enumerate() {
            for start in self
                .ranked(Options::Default, class)
                .into_iter()
                .take(STARTS)
            {
                let origin = format!("{}, with its last inputs changed", start.origin);
                let case = self
                    .climb_from(start, class, format, &mut rng)
                    .context(origin.clone())?;
                if case.cycles > worst.cycles {
                    *worst = Case { origin, ..case };
                }
            }
        }
        Ok(worst)
    }

    fn climb_from(
        &mut self,
        mut best: Case,
        class: usize,
        format: Format,
        rng: &mut Rng,
    ) -> Result<Case> {
        let fixed = best.events.len().saturating_sub(TAIL).max(1);
        let outcomes = (self.host.replay)(&best.events)?;
        let period = outcomes[outcomes.len() - 1].outputs[output::PERIOD] as i32;
        for &event in &best.events[..fixed] {
            self.player.play(event)?;
        }
        let snapshot = self.player.snapshot()?;
        for _ in 0..TRIES {
            let mut events = best.events.clone();
            for _ in 0..rng.usize(1..=3) {
                let index = rng.usize(fixed..events.len());
                mutate(&mut events[index], period, format, rng);
            }
            let outcomes = (self.host.replay)(&events)?;
            self.player.restore(&snapshot)?;
            let mut cycles = 0;
            for index in fixed..events.len() {
                cycles = self.play(events[index], &outcomes[index])?;
            }
            if cycles >= best.cycles
                && usize::from(outcomes[events.len() - 1].is_low_power()) == class
            {
                (best.cycles, best.events) = (cycles, events);
            }
        }
        Ok(best)
    }
}

/// Changes one input, by a little or a lot, or replaces the event by a new setpoint.
fn mutate(event: &mut Event, period: i32, format: Format, rng: &mut Rng) {
    let Event::Step(inputs) = event else {
        *event = Event::Order(Order::Current(format.encode(60.0 * rng.f64() - 30.0)));
        return;
    };
    let register = rng.usize(..inputs.len());
    let mut moved = |range: i32| {
        let reach = range >> rng.u32(0..8);
        (inputs[register] as i32).wrapping_add(rng.i32(-reach..=reach))
    };
    inputs[register] = match register {
        input::FLAGS => inputs[register] ^ 1 << rng.u32(0..4),
        input::CROSSING | input::SECONDARY_EDGE => moved(period) as u32,
        _ => moved(FULL_SCALE).clamp(0, FULL_SCALE) as u32,
    };
}

/// The profile of the last step of `case`.
pub fn profile(player: &mut Player, case: &Case) -> Result<Profile> {
    let (&last, before) = case.events.split_last().context("an empty case")?;
    for &event in before {
        player.play(event)?;
    }
    player.target.machine.start_profile();
    player.play(last)?;
    Ok(player.target.machine.take_profile())
}
