//! The checks of the wiring: short probes at the highest frequency, and what they show.

use super::CommissioningError as Error;
use super::gauge::Gauge;
use super::meter::{Means, wrapped};
use super::plan::Plan;
use super::pulses::Pulses;
use crate::hal::{HALF_TURN, Leg};
use crate::num::{Real, lit};

/// Below this share of the input, the secondary drives too little to place the crossing.
const LEAST_GAIN: f64 = 0.125;
/// A sensor that reads less than this part of the config's current is dead. A tank of twice the
/// inductance, on a transformer of half the ratio, still gives more.
const DEAD_SENSOR: i32 = 16;
/// A leg is dead if moving it does less than this part of what the most telling leg does.
const DEAD_LEG: i32 = 8;
/// At the least gain, a sound leg moves the crossing by twice this part of its pulse.
const LEAST_MOVE: i32 = 64;

/// Whether the output voltage is high enough to drive the tank.
pub fn has_secondary<R: Real>(means: &Means) -> bool {
    let [v_in, v_out, _] = means.values::<R>();
    v_out > v_in * lit!(LEAST_GAIN)
}

/// The probes, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Probe {
    Quadrature,
    /// The same with one leg's edge moved to the middle of its pulse.
    Narrowed(Leg),
    PrimaryAlone,
    SecondaryAlone,
}

impl Probe {
    pub const fn next(self) -> Option<Self> {
        Some(match self {
            Self::Quadrature => Self::Narrowed(Leg::A),
            Self::Narrowed(Leg::A) => Self::Narrowed(Leg::B),
            Self::Narrowed(Leg::B) => Self::Narrowed(Leg::C),
            Self::Narrowed(Leg::C) => Self::Narrowed(Leg::D),
            Self::Narrowed(Leg::D) => Self::PrimaryAlone,
            Self::PrimaryAlone => Self::SecondaryAlone,
            Self::SecondaryAlone => return None,
        })
    }

    pub const fn pulses(self, gauge: &Gauge, half_period: i32) -> Pulses {
        let [primary, secondary] = gauge.widths();
        match self {
            Self::Quadrature => gauge.pulses(half_period),
            Self::Narrowed(leg) => gauge.pulses(half_period).halved(leg),
            Self::PrimaryAlone => Pulses::new([primary, 0], 0, half_period),
            Self::SecondaryAlone => Pulses::new([0, secondary], 0, half_period),
        }
    }
}

/// Currents are per unit times 2¹⁶, over the sensor's zero.
#[derive(Clone, Debug)]
pub struct Wiring {
    /// In quadrature: the current, and what the config's tank would give.
    current: i32,
    expected: i32,
    /// How much moving each leg changed it. A sound one halves it.
    influences: [i32; 4],
    /// The crossing in quadrature, and whether moving each leg moved it.
    crossing: Option<i32>,
    moves: [bool; 4],
    /// Whether the output voltage is high enough to drive the tank, and higher than the input.
    has_secondary: bool,
    boosts: bool,
    /// Whether each bridge alone put the crossing in its pulse, or half a turn from there.
    upright: [Option<bool>; 2],
}

impl Wiring {
    pub const NEW: Self = Self {
        current: 0,
        expected: 0,
        influences: [0; 4],
        crossing: None,
        moves: [false; 4],
        has_secondary: false,
        boosts: false,
        upright: [None; 2],
    };

    pub fn record<R: Real>(
        &mut self,
        plan: &Plan<R>,
        probe: Probe,
        gauge: &Gauge,
        means: &Means,
        current: i32,
    ) {
        let [v_in, v_out, _] = means.values::<R>();
        let is_upright =
            |middle: i32| Some(wrapped(means.crossing? - middle).abs() < HALF_TURN / 2);
        match probe {
            Probe::Quadrature => {
                (self.current, self.crossing) = (current, means.crossing);
                self.expected = (gauge.drive(plan, v_in) / plan.reactance).to_q16();
            }
            Probe::Narrowed(leg) => {
                // The compiler loses a leg's range within a task, and would check the index.
                let index = leg as usize % Leg::ALL.len();
                self.influences[index] = (current - self.current).abs();
                // A crossing counts from leg A.
                let origin = if leg == Leg::A {
                    gauge.widths()[0] / 2
                } else {
                    0
                };
                let least = gauge.widths()[1] / LEAST_MOVE;
                let crossings = means.crossing.zip(self.crossing);
                self.moves[index] = crossings
                    .is_some_and(|(now, before)| wrapped(now + origin - before).abs() > least);
            }
            Probe::PrimaryAlone => self.upright[0] = is_upright(gauge.widths()[0] / 2),
            Probe::SecondaryAlone => {
                self.boosts = v_out > v_in;
                self.has_secondary = has_secondary::<R>(means);
                self.upright[1] = is_upright(0).filter(|_| self.has_secondary);
            }
        }
    }

    /// After the last probe.
    pub fn verdict(&self) -> Result<(), Error> {
        let current = self.current;
        let strongest = self.influences.into_iter().fold(0, i32::max);
        let least = self.expected / DEAD_SENSOR;
        if strongest.max(current.abs()) <= least {
            let [a, b, c, d] = self.moves;
            let all_drive = a && b && (c && d || !self.has_secondary);
            return Err(if all_drive {
                Error::CurrentSensorDead
            } else {
                Error::DeadLeg(None)
            });
        }
        let mut dead = Leg::ALL
            .into_iter()
            .filter(|&leg| self.influences[leg as usize] <= strongest.max(least) / DEAD_LEG);
        if let Some(leg) = dead.next() {
            return Err(Error::DeadLeg(dead.next().is_none().then_some(leg)));
        }

        // Each bridge's crossing has its own sign times the comparator's. The current has the signs
        // of both bridges times the sensor's. A capacitive tank turns all three.
        let [primary, secondary] = self.upright;
        // The dead time of the bridge with the higher voltage may upset the other's crossing, so
        // only its own can find fault with a board whose current is right.
        let higher = if self.boosts { secondary } else { primary };
        let higher = higher.ok_or(Error::ComparatorDead)?;
        Err(match (primary.unwrap_or(higher), secondary, current > 0) {
            (_, _, true) if higher => return Ok(()),
            (true, Some(true), _) => Error::CurrentSensorReversed,
            (true, Some(false), _) => Error::SecondaryLegsSwapped,
            (true, None, _) => Error::CurrentSensorOrSecondaryReversed,
            (false, Some(false) | None, true) => Error::ComparatorInverted,
            (false, Some(false), false) => Error::Resonance,
            (false, Some(true), _) | (false, None, false) => Error::PrimaryLegsSwapped,
        })
    }
}
