//! Looks for the dearest call of `set_current`.

use anyhow::Result;
use bench_firmware::event::Event;
use bench_firmware::format::Format;
use cortex_m_emulator::Profile;

use super::player::Player;
use super::search::Case;

/// The setpoints to try: none, light and heavy loads, and beyond the rating, in both directions.
const AMPERES: [f64; 7] = [0.0, 0.5, -0.5, 20.0, -20.0, 100.0, -100.0];
/// They are tried around every order, and after one step in this many.
const STEPS_APART: usize = 37;

/// The dearest call so far.
pub struct SetCurrent {
    words: Vec<u32>,
    /// The recording that leads up to it.
    pub worst: Case,
    word: u32,
}

impl SetCurrent {
    pub fn new(format: Format) -> Self {
        let words = AMPERES.map(|amperes| format.encode(amperes));
        Self {
            words: words.into_iter().chain([f32::NAN.to_bits()]).collect(),
            worst: Case::default(),
            word: 0,
        }
    }

    /// Tries each setpoint on a `player` that has played `events` up to and with `index`.
    pub fn probe(
        &mut self,
        player: &mut Player,
        run: &str,
        events: &[Event],
        index: usize,
    ) -> Result<()> {
        let is_order = |event: &Event| !matches!(event, Event::Step(_));
        if !index.is_multiple_of(STEPS_APART) && !events[index..].iter().take(2).any(is_order) {
            return Ok(());
        }
        for &word in &self.words {
            let cycles = player.try_current(word)?.cycles;
            if cycles > self.worst.cycles {
                self.word = word;
                self.worst = Case {
                    cycles,
                    origin: format!("{run}, after event {index}"),
                    events: events[..=index].to_vec(),
                };
            }
        }
        Ok(())
    }

    /// The profile of the dearest call.
    pub fn profile(&self, player: &mut Player) -> Result<Profile> {
        for &event in &self.worst.events {
            player.play(event)?;
        }
        player.target.machine.start_profile();
        player.try_current(self.word)?;
        Ok(player.target.machine.take_profile())
    }
}
