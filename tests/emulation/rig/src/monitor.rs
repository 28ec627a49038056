//! Watches the gate pins for anything that would harm a bridge.

use crate::gates::{ALL_OFF, Gates, Pair};
use crate::limits::Limits;
use dbsrc::hal::Leg;

/// Times closer than this are equal. It is far below any timer's tick.
const ROUNDING: f64 = 1e-12;

/// All gates are off for longer than this in a rest, and never otherwise.
const REST: f64 = 1e-6;
/// A driver may take this long from the first gate that it turns off to the last.
const STOP: f64 = 0.5e-6;

/// What is known of one leg.
#[derive(Clone, Copy, Debug, Default)]
struct Track {
    /// When the gate that is on turned on.
    on_since: f64,
    /// The latest turn-off, and whether it was the high gate's.
    last_off: Option<(f64, bool)>,
    /// Since the bridge started: the leg's latest edge, and the time between its last two.
    last_edge: Option<f64>,
    half_period: Option<f64>,
}

/// The extremes that the monitor has seen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extremes {
    pub pulses: u64,
    pub shortest_dead_time: f64,
    pub shortest_pulse: f64,
    pub longest_pulse: f64,
}

#[derive(Debug)]
pub(crate) struct Monitor {
    limits: Limits,
    gates: Gates,
    legs: [Track; 4],
    /// A shutdown may cut pulses short, and leaves legs without edges.
    stopping: bool,
    /// So may the beginning of a rest, if the stage allows one.
    pub may_rest: bool,
    /// Since when all gates have been off, if they are.
    off_since: Option<f64>,
    /// Whether any has been on since the bridges were last asked to run.
    has_run: bool,
    /// A runt or missed edge, and its time. It stands unless a rest begins with it.
    suspicion: Option<(f64, String)>,
    pub extremes: Extremes,
}

impl Monitor {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            gates: ALL_OFF,
            legs: [Track::default(); 4],
            stopping: true,
            may_rest: false,
            off_since: Some(0.0),
            has_run: false,
            suspicion: None,
            extremes: Extremes {
                pulses: 0,
                shortest_dead_time: f64::INFINITY,
                shortest_pulse: f64::INFINITY,
                longest_pulse: 0.0,
            },
        }
    }

    /// Says whether the bridges should be off. Overlap and dead time are checked regardless.
    pub fn set_stopping(&mut self, stopping: bool) {
        if self.stopping && !stopping {
            self.forget_edges();
            self.has_run = false;
        }
        self.stopping = stopping;
    }

    fn forget_edges(&mut self) {
        for track in &mut self.legs {
            (track.last_edge, track.half_period) = (None, None);
        }
    }

    /// Whether the gates have run, and are all off.
    pub fn is_resting(&self, now: f64) -> bool {
        self.has_run && self.off_since.is_some_and(|since| now - since > REST)
    }

    /// Takes the pins' levels at `now`, changed or not.
    pub fn observe(&mut self, now: f64, gates: Gates) -> Result<(), String> {
        if self.may_rest && self.is_resting(now) {
            self.forget_edges();
            self.suspicion = None;
        }
        let before = std::mem::replace(&mut self.gates, gates);
        self.off_since = (gates == ALL_OFF).then(|| self.off_since.unwrap_or(now));
        self.has_run |= gates != ALL_OFF;
        for leg in Leg::ALL {
            let i = leg as usize;
            let name = |what| format!("leg {leg:?}: {what}");
            let progress = self.check_progress(now, i);
            let pulse = if before[i] == gates[i] || before[i] == Pair::OFF {
                Ok(())
            } else {
                self.turn_off(now, i, before[i].high)
            };
            if let Err(what) = progress.and(pulse) {
                self.suspicion.get_or_insert((now, name(what)));
            }
            self.check_turn_on(now, i, before[i], gates[i])
                .map_err(name)?;
        }
        let stands = |&mut (time, _): &mut (f64, _)| {
            !self.may_rest || self.off_since.unwrap_or(now) > time + STOP
        };
        self.suspicion
            .take_if(stands)
            .map_or(Ok(()), |(_, what)| Err(what))
    }

    fn check_turn_on(&mut self, now: f64, i: usize, old: Pair, new: Pair) -> Result<(), String> {
        if new.high && new.low {
            return Err("overlap: both gates are on".into());
        }
        if old != new && new != Pair::OFF {
            self.turn_on(now, i, new.high)?;
        }
        Ok(())
    }

    fn turn_off(&mut self, now: f64, i: usize, high: bool) -> Result<(), String> {
        let track = &mut self.legs[i];
        track.last_off = Some((now, high));
        if self.stopping {
            return Ok(());
        }
        let pulse = now - track.on_since;
        self.extremes.pulses += 1;
        self.extremes.shortest_pulse = self.extremes.shortest_pulse.min(pulse);
        self.extremes.longest_pulse = self.extremes.longest_pulse.max(pulse);
        // The first pulse after a start is not half a period, so it is no yardstick.
        track.half_period = track.last_edge.map(|edge| now - edge);
        track.last_edge = Some(now);
        if pulse < self.limits.shortest_pulse {
            return Err(format!("runt: a pulse of {:.0} ns", pulse * 1e9));
        }
        Ok(())
    }

    fn turn_on(&mut self, now: f64, i: usize, high: bool) -> Result<(), String> {
        let track = &mut self.legs[i];
        track.on_since = now;
        let Some((off, was_high)) = track.last_off else {
            return Ok(());
        };
        let gap = now - off;
        if was_high == high {
            return match track.last_edge {
                Some(_) if !self.stopping => Err("missed edge: one gate pulsed twice".into()),
                _ => Ok(()),
            };
        }
        self.extremes.shortest_dead_time = self.extremes.shortest_dead_time.min(gap);
        if gap < self.limits.dead_time - ROUNDING {
            return Err(format!("short dead time: {:.1} ns", gap * 1e9));
        }
        Ok(())
    }

    /// A leg that loses an edge keeps its level for about a period and a half. One that only
    /// moves its phase keeps it for less than a period.
    fn check_progress(&self, now: f64, i: usize) -> Result<(), String> {
        if self.stopping {
            return Ok(());
        }
        let since = match self.legs[i].last_edge {
            Some(edge) => edge,
            // Before its first edge, a leg is late once the others have had two.
            None => match self.legs.iter().find(|leg| leg.half_period.is_some()) {
                Some(_) => return Err("missed edge: it has not started with the others".into()),
                None => return Ok(()),
            },
        };
        let held = now - since;
        if held > self.period(now, i) {
            return Err(format!("missed edge: none for {:.2} µs", held * 1e6));
        }
        Ok(())
    }

    /// The period by which leg `i` is judged: leg A's, whose phase never moves, and for leg A
    /// itself leg C's, which moves least. A burst moves it too, but no period is under the shortest.
    fn period(&self, now: f64, i: usize) -> f64 {
        let yardstick = &self.legs[if i == Leg::A as usize { Leg::C } else { Leg::A } as usize];
        match (yardstick.half_period, yardstick.last_edge) {
            (Some(half), Some(edge)) => (2.0 * half.max(now - edge))
                .clamp(self.limits.shortest_period, self.limits.longest_period),
            _ => self.limits.longest_period,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HALF: f64 = 5e-6;
    const DEAD: f64 = 120e-9;

    /// Ten periods of edges for each leg.
    fn square_waves() -> [Vec<f64>; 4] {
        [0.0, 0.7, 0.1, 0.4].map(|lag| (1..=20).map(|k| (f64::from(k) + lag) * HALF).collect())
    }

    /// Plays legs that start low and toggle at the given times.
    fn play(edges: [Vec<f64>; 4], dead_time: f64) -> Result<Extremes, String> {
        let mut monitor = Monitor::new(Limits::new(DEAD, 20e-6));
        monitor.set_stopping(false);
        play_on(&mut monitor, 0.0, edges, dead_time)
    }

    fn play_on(
        monitor: &mut Monitor,
        start: f64,
        edges: [Vec<f64>; 4],
        dead_time: f64,
    ) -> Result<Extremes, String> {
        let mut events = Vec::new();
        for (leg, times) in edges.iter().enumerate() {
            events.push((0.0, leg, false, true));
            for (k, &time) in times.iter().enumerate() {
                let rising = k % 2 == 0;
                events.push((time, leg, !rising, false));
                events.push((time + dead_time, leg, rising, true));
            }
        }
        events.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut gates = ALL_OFF;
        for (time, leg, high, on) in events {
            let pair = &mut gates[leg];
            *(if high { &mut pair.high } else { &mut pair.low }) = on;
            monitor.observe(start + time, gates)?;
        }
        Ok(monitor.extremes)
    }

    #[track_caller]
    fn assert_caught(result: Result<Extremes, String>, what: &str) {
        let message = result.unwrap_err();
        assert!(message.contains(what), "{message}");
    }

    #[test]
    fn square_waves_pass_and_are_measured() {
        let seen = play(square_waves(), DEAD).unwrap();
        assert_eq!(seen.pulses, 80);
        assert!((seen.shortest_dead_time - DEAD).abs() < ROUNDING);
        assert!((seen.shortest_pulse - (HALF - DEAD)).abs() < ROUNDING);
    }

    #[test]
    fn a_phase_step_passes() {
        for step in [-0.6, 0.6] {
            let mut edges = square_waves();
            edges[3][10..].iter_mut().for_each(|t| *t += step * HALF);
            play(edges, DEAD).unwrap();
        }
    }

    #[test]
    fn overlap_and_short_dead_time_are_caught() {
        assert_caught(play(square_waves(), -10e-9), "overlap");
        assert_caught(play(square_waves(), DEAD - 1e-9), "short dead time");
    }

    #[test]
    fn a_runt_is_caught() {
        let mut edges = square_waves();
        let at = edges[1][9];
        edges[1].splice(10..10, [at + 2e-6, at + 2.3e-6]);
        assert_caught(play(edges, DEAD), "leg B: runt");
    }

    #[test]
    fn a_missed_edge_is_caught_on_every_leg() {
        for leg in Leg::ALL {
            let mut edges = square_waves();
            edges[leg as usize].drain(10..12);
            assert_caught(play(edges, DEAD), &format!("leg {leg:?}: missed edge"));
        }
    }

    #[test]
    fn a_leg_that_never_starts_is_caught() {
        let mut edges = square_waves();
        edges[3].clear();
        assert_caught(play(edges, DEAD), "leg D: missed edge");
    }

    /// Square waves that are cut short, and after a rest `second`.
    fn two_bursts(may_rest: bool, second: [Vec<f64>; 4]) -> Result<Extremes, String> {
        let mut monitor = Monitor::new(Limits::new(DEAD, 20e-6));
        monitor.set_stopping(false);
        monitor.may_rest = may_rest;
        play_on(&mut monitor, 0.0, square_waves(), DEAD)?;
        monitor.observe(20.8 * HALF, ALL_OFF)?;
        play_on(&mut monitor, 1e-3, second, DEAD)
    }

    #[test]
    fn a_rest_excuses_only_the_pulses_that_it_cuts() {
        two_bursts(true, square_waves()).unwrap();
        assert_caught(two_bursts(false, square_waves()), "leg B: runt");
        let mut edges = square_waves();
        edges[2].drain(10..12);
        assert_caught(two_bursts(true, edges), "leg C: missed edge");
    }

    #[test]
    fn a_frozen_timer_is_caught() {
        let mut edges = square_waves();
        for times in &mut edges {
            times[10..].iter_mut().for_each(|t| *t += 100e-6);
        }
        assert_caught(play(edges, DEAD), "missed edge");
    }
}
