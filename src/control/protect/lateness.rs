//! From captured ticks to how late the crossing and the secondary's edge are.
//!
//! Lateness is a wrapping integer, 2³² to the turn, until it has been found plausible.

use crate::control::hint::cold;
use crate::control::signals::Due;
use crate::hal::{Capture, TURN_SHIFT};
use crate::num::saturated;

/// An event further than an eighth of a turn from where it is due does not enter a loop.
const PLAUSIBLE: i32 = 1 << 29;
/// A phase of a 32nd of a turn: the most that one wild reading counts for.
const MAX_LATE: i32 = 1 << 12;

/// How the zero crossing compares with the last command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Crossing {
    Missing,
    /// Near its place: the raw ticks, and the phase by which it is late as forward power sees it.
    Plausible {
        ticks: i32,
        late: i32,
        /// The pulse is at its narrowest, so a trim may move without moving the crossing.
        held: bool,
    },
    /// Early by an eighth to a quarter of a turn.
    Leading,
    /// Over a quarter of a turn off, which reverses the current if it is true.
    Inverted,
    /// Anything else.
    Wild,
}

/// The real rise of leg C: the raw ticks, and the phase by which it is late.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub ticks: i32,
    pub late: i32,
}

/// A `delay` is in ticks, from leg A's programmed rise to the capture, beyond the event's angle.
#[inline(always)]
pub fn crossing(capture: Capture, delay: i32, due: &Due, reverse: bool) -> Crossing {
    let ticks = capture.crossing();
    match lateness(ticks, delay, due.crossing, due) {
        Some(late) if is_plausible(late) => {
            let late = if reverse {
                limited(late).wrapping_neg()
            } else {
                limited(late)
            };
            // What no trim can remove would only wind one up.
            let late = if due.is_narrowest() {
                late.min(0)
            } else {
                late
            };
            Crossing::Plausible {
                ticks,
                late,
                held: due.is_narrowest(),
            }
        }
        late => implausible(late),
    }
}

/// Where the crossing was, 2³² to the turn.
#[inline(always)]
pub fn phase(capture: Capture, delay: i32, due: &Due) -> i32 {
    (capture.crossing().wrapping_sub(delay)).wrapping_mul(due.turn_per_tick)
}

#[inline(always)]
pub fn edge(capture: Capture, delay: i32, due: &Due) -> Option<Edge> {
    let ticks = capture.secondary_edge()?;
    let late = lateness(ticks, delay, due.edge, due).filter(|&late| is_plausible(late))?;
    // The edge may still belong to the command before, so only what is beyond both counts.
    let before = late.wrapping_add(due.edge).wrapping_sub(due.edge_before);
    let late = limited(late.min(before).max(0) | late.max(before).min(0));
    Some(Edge { ticks, late })
}

#[inline(always)]
fn implausible(late: Option<i32>) -> Crossing {
    cold();
    match late {
        Some(late) if late.unsigned_abs() > 2 * PLAUSIBLE as u32 => Crossing::Inverted,
        Some(late) if late < 0 => Crossing::Leading,
        _ => Crossing::Wild,
    }
}

/// How much later than `expected` an event was captured, if `ticks` can be a time in a period.
#[inline(always)]
fn lateness(ticks: i32, delay: i32, expected: i32, due: &Due) -> Option<i32> {
    let period = due.period as i32;
    // Count from the nearer rise of leg A, so that an error of the period does not enter.
    let nearest = if ticks > period >> 1 {
        ticks.wrapping_sub(period)
    } else {
        ticks
    };
    let late = nearest
        .wrapping_sub(delay)
        .wrapping_mul(due.turn_per_tick)
        .wrapping_sub(expected);
    (ticks.wrapping_add(period) as u32 <= due.period << 1).then_some(late)
}

#[inline(always)]
fn is_plausible(late: i32) -> bool {
    (-PLAUSIBLE..PLAUSIBLE).contains(&late)
}

/// As a phase.
#[inline(always)]
fn limited(late: i32) -> i32 {
    saturated::<MAX_LATE>(late >> TURN_SHIFT)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A tick is 128 steps of phase. The crossing is due at tick 16, and the edge at tick 32.
    const DUE: Due = Due {
        taken: true,
        period: 1024,
        turn_per_tick: 1 << 22,
        crossing: 16 << 22,
        edge: 32 << 22,
        edge_before: 32 << 22,
        after_crossing: 1000,
    };

    fn crossing(ticks: i32, due: Due, reverse: bool) -> Crossing {
        super::crossing(Capture::new(ticks), 5, &due, reverse)
    }

    #[test]
    fn a_crossing_is_judged_by_its_distance() {
        let plausible = |ticks, late| {
            (
                ticks,
                Crossing::Plausible {
                    ticks,
                    late,
                    held: false,
                },
            )
        };
        for (ticks, expected) in [
            plausible(23, 256),
            plausible(-1, -22 * 128),
            plausible(1023, -22 * 128),
            plausible(121, 4095),
            (221, Crossing::Wild),
            (-179, Crossing::Leading),
            (500, Crossing::Inverted),
            (1045, Crossing::Wild),
        ] {
            assert_eq!(crossing(ticks, DUE, false), expected);
        }
    }

    #[test]
    fn reverse_power_mirrors_it_and_the_narrowest_pulse_hides_lateness() {
        let narrowest = Due {
            after_crossing: 0,
            ..DUE
        };
        assert_eq!(
            crossing(23, narrowest, true),
            Crossing::Plausible {
                ticks: 23,
                late: -256,
                held: true
            }
        );
        assert_eq!(
            crossing(23, narrowest, false),
            Crossing::Plausible {
                ticks: 23,
                late: 0,
                held: true
            }
        );
    }

    #[test]
    fn an_edge_between_the_last_two_commands_is_on_time() {
        let moving = Due {
            edge_before: 22 << 22,
            ..DUE
        };
        let late = |ticks| {
            edge(Capture::new(0).with_secondary_edge(ticks), 7, &moving).map(|edge| edge.late)
        };
        assert_eq!(
            [27, 33, 42, 300].map(late),
            [Some(-256), Some(0), Some(384), None]
        );
    }
}
