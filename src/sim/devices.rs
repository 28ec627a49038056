//! The circuit with switch capacitance and magnetising inductance.
//!
//! In its dead time a leg's node swings with the current until a diode clamps it. Between two such
//! events the circuit is linear, and its currents are power series.

use super::interval::{Interval, LegState, Stored, larger};
use super::series::{Flows, LONGEST_ARC, MAX_TERMS, RECIPROCALS, root, terms_for};
use crate::model::Tank;

/// Magnetising inductance alone gets this share of the tank's capacitance across each switch, so
/// that a node between two blocking diodes has a voltage.
const LEAST_CAPACITANCE: f64 = 1e-5;
/// A shorted bus counts as this many volts, so that a node has a share of it.
const LEAST_BUS: f64 = 1e-3;
/// Whether a positive tank current enters each leg's node, or leaves it.
const ENTERS: [f64; 4] = [-1.0, 1.0, 1.0, -1.0];
const LEG_C: usize = 2;

#[derive(Clone, Debug)]
pub(super) struct Devices {
    tank: Tank,
    resistance: f64,
    /// Across each switch of the primary and of the secondary.
    pub capacitances: [f64; 2],
    /// Zero for an ideal transformer.
    pub per_magnetising_inductance: f64,
    pub magnetising_current: f64,
    /// Each switch node's voltage as a share of its bus.
    pub nodes: [f64; 4],
}

/// The circuit from one event to the next.
struct Stretch {
    duration: f64,
    terms: usize,
    /// The series of the current in the primary, and in the secondary as the primary sees it.
    currents: [[f64; 2]; MAX_TERMS],
    /// Their signs just after the start.
    signs: [f64; 2],
    /// The share of its bus by which a coulomb of that current moves each node: zero if clamped.
    swings: [f64; 4],
}

impl Stretch {
    fn flows(&self) -> Flows<'_> {
        Flows(&self.currents[..self.terms])
    }

    /// When the node of `leg`, which moves by `total` until `end`, has moved by `distance`.
    fn time_to(&self, leg: usize, distance: f64, total: f64, end: f64) -> f64 {
        let swing = self.swings[leg];
        let beyond = |time: f64| {
            let (charge, current) = self.flows().at(time)[leg / 2];
            (swing * charge - distance, swing * current)
        };
        root(beyond, -distance, total - distance, end)
    }
}

/// What ends a stretch early.
#[derive(Clone, Copy, PartialEq)]
enum Event {
    /// The current of this side reaches zero.
    Zero(usize),
    /// This leg's node reaches a rail.
    Clamp(usize),
}

impl Devices {
    pub fn new(tank: Tank, resistance: f64) -> Self {
        Self {
            tank,
            resistance,
            capacitances: [0.0; 2],
            per_magnetising_inductance: 0.0,
            magnetising_current: 0.0,
            nodes: [0.0; 4],
        }
    }

    /// Ends the magnetising current, and leaves each node half way between its rails.
    pub fn come_to_rest(&mut self) {
        (self.magnetising_current, self.nodes) = (0.0, [0.5; 4]);
    }

    /// The secondary winding's voltage, as a share of its bus.
    fn winding(&self) -> f64 {
        self.nodes[LEG_C] - self.nodes[LEG_C + 1]
    }

    /// Turns `leg` on to `rail`, 0 or 1, of a `bus` of volts while the tank carries `current`.
    /// Returns the voltage that it shorts.
    pub fn turn_on(
        &mut self,
        leg: usize,
        rail: f64,
        bus: f64,
        current: f64,
        interval: &mut Interval,
    ) -> f64 {
        let before = core::mem::replace(&mut self.nodes[leg], rail);
        let entering = ENTERS[leg] * [current, current - self.magnetising_current][leg / 2];
        // With no capacitance, a node that the current drives to the rail needs no dead time.
        let swung = self.capacitances[leg / 2] == 0.0 && entering * (rail - before) > 0.0;
        let volts = if swung {
            0.0
        } else {
            (rail - before).abs() * bus
        };
        let charge = self.capacitances[leg / 2] * volts;
        interval.switching_energy += charge * volts;
        if leg < LEG_C {
            interval.input_charge += charge;
        } else {
            interval.output_charge -= charge;
        }
        if leg == LEG_C && before < 0.5 && rail > 0.5 {
            interval.secondary_rise = Some(0.0);
        }
        volts
    }

    /// Runs for `duration`, with the nodes of the legs that are on already at their rails.
    pub fn advance(
        &mut self,
        stored: &mut Stored,
        duration: f64,
        legs: [LegState; 4],
        buses: [f64; 2],
        interval: &mut Interval,
    ) {
        let buses = [buses[0].max(LEAST_BUS), buses[1].max(LEAST_BUS)];
        let mut left = duration;
        while left > 0.0 {
            let elapsed = duration - left;
            let stretch = self.expand(stored, left, legs, buses);
            if stretch.signs[0] > 0.0 && !stored.positive {
                interval.rising_crossing = Some(elapsed);
            }
            stored.positive = stretch.signs[0] > 0.0;
            left -= self.follow(stored, &stretch, legs, elapsed, interval);
        }
    }

    /// The series from now, for `limit` seconds at most.
    fn expand(&self, stored: &Stored, limit: f64, legs: [LegState; 4], buses: [f64; 2]) -> Stretch {
        let (n, per_l) = (self.tank.turns_ratio(), 1.0 / self.tank.inductance());
        let per_lm = self.per_magnetising_inductance;
        // The secondary's half of the resistance lets a DC magnetising current decay.
        let winding_resistance = self.resistance / 2.0;
        let [a, b, ..] = self.nodes;
        let winding = n * buses[1] * self.winding();
        let tank = buses[0] * (a - b) - stored.capacitor;
        let (current, magnetising) = (stored.current, self.magnetising_current);

        let rise = (tank - winding - self.resistance * current) * per_l;
        let magnetising_rise = (winding - winding_resistance * magnetising) * per_lm;
        let sign = |value: f64, slope: f64| match if value == 0.0 { slope } else { value } {
            0.0 => 0.0,
            value => value.signum(),
        };
        let signs = [
            sign(current, rise),
            sign(current - magnetising, rise - magnetising_rise),
        ];

        // A node that swings puts its two capacitors in series with its side.
        let mut elastances = [1.0 / self.tank.capacitance(), 0.0];
        let mut swings = [0.0; 4];
        for leg in (0..4).filter(|&leg| legs[leg] == LegState::Off) {
            let (side, node) = (leg / 2, self.nodes[leg]);
            let rising = ENTERS[leg] * signs[side] > 0.0;
            if signs[side] != 0.0 && if rising { node < 1.0 } else { node > 0.0 } {
                let turns = [1.0, n][side];
                let least = LEAST_CAPACITANCE * self.tank.capacitance() * turns * turns;
                let volts_a_coulomb = turns / (2.0 * self.capacitances[side].max(least));
                elastances[side] += turns * volts_a_coulomb;
                swings[leg] = ENTERS[leg] * volts_a_coulomb / buses[side];
            }
        }

        let fastest = libm::sqrt((elastances[0] + elastances[1]) * per_l + elastances[1] * per_lm);
        let duration = limit.min(LONGEST_ARC / fastest);
        let terms = terms_for(fastest * duration);
        // Each term follows from the last through the resistances, and from the one before
        // through the capacitances.
        let stiffness = [
            elastances[0] * per_l,
            elastances[1] * per_l,
            elastances[1] * per_lm,
        ];
        let damping = [self.resistance * per_l, winding_resistance * per_lm];
        let mut before = [current, current - magnetising];
        let (mut last, mut magnetising) = (rise, magnetising_rise);
        let mut currents = [[0.0; 2]; MAX_TERMS];
        (currents[0], currents[1]) = (before, [last, last - magnetising]);
        for k in 2..terms {
            let (per_k, per_both) = (RECIPROCALS[k - 1], RECIPROCALS[k - 1] * RECIPROCALS[k - 2]);
            let pull = stiffness[0] * per_both * before[0] + stiffness[1] * per_both * before[1];
            last = -pull - damping[0] * per_k * last;
            magnetising = stiffness[2] * per_both * before[1] - damping[1] * per_k * magnetising;
            (before, currents[k]) = (currents[k - 1], [last, last - magnetising]);
        }
        Stretch {
            duration,
            terms,
            currents,
            signs,
            swings,
        }
    }

    /// Follows a stretch that begins `elapsed` into the interval. Returns for how long.
    fn follow(
        &mut self,
        stored: &mut Stored,
        stretch: &Stretch,
        legs: [LegState; 4],
        elapsed: f64,
        interval: &mut Interval,
    ) -> f64 {
        let flows = stretch.flows();
        let (mut time, mut event) = (stretch.duration, None);
        let mut ends = flows.at(time);
        // The zeros come first, so that each node moves one way only in what is left.
        let secondary_turns_alone =
            legs[LEG_C..].contains(&LegState::Off) && self.per_magnetising_inductance > 0.0;
        for side in 0..=usize::from(secondary_turns_alone) {
            if ends[side].1 * stretch.signs[side] < 0.0 {
                let first = stretch.currents[0][side];
                time = root(|t| flows.current(side, t), first, ends[side].1, time);
                (ends, event) = (flows.at(time), Some(Event::Zero(side)));
            }
        }
        for (leg, node) in self.nodes.into_iter().enumerate() {
            let moved = stretch.swings[leg] * ends[leg / 2].0;
            let room = (node + moved).clamp(0.0, 1.0) - node;
            if !(0.0..=1.0).contains(&(node + moved)) && room != 0.0 {
                time = stretch.time_to(leg, room, moved, time);
                (ends, event) = (flows.at(time), Some(Event::Clamp(leg)));
            }
        }

        let [(charge, current), (secondary_charge, secondary_current)] = ends;
        let winding_before = self.winding();
        // What each node passes to its bus: all through the high side, half while it swings.
        let mut passed = self.nodes;
        for leg in (0..4).filter(|&leg| stretch.swings[leg] != 0.0) {
            let (before, moved) = (self.nodes[leg], stretch.swings[leg] * ends[leg / 2].0);
            let after = (before + moved).clamp(0.0, 1.0);
            if leg == LEG_C && before < 0.5 && after > 0.5 {
                let halfway = stretch.time_to(leg, 0.5 - before, moved, time);
                interval.secondary_rise = Some(elapsed + halfway);
            }
            let clamped = event == Some(Event::Clamp(leg));
            self.nodes[leg] = if clamped {
                f64::from(after > 0.5)
            } else {
                after
            };
            passed[leg] = 0.5;
        }
        interval.input_charge += (passed[0] - passed[1]) * charge;
        interval.output_charge +=
            (passed[2] - passed[3]) * self.tank.turns_ratio() * secondary_charge;
        let (squared, crest, peak) = flows.squared_and_peak(time);
        interval.current_squared += squared;
        interval.peak_current = larger(interval.peak_current, peak);
        if let Some(comparator) = &mut stored.comparator {
            // The search for a zero may end just beyond it.
            let sign = stretch.signs[0];
            let current = |time: f64| {
                let (amperes, slope) = flows.current(0, time);
                (if amperes * sign < 0.0 { 0.0 } else { amperes }, slope)
            };
            if let Some(rise) = comparator.follow(current, crest, time) {
                interval.comparator_rise = Some(elapsed + rise);
            }
        }

        stored.capacitor += charge / self.tank.capacitance();
        (stored.current, self.magnetising_current) = match event {
            Some(Event::Zero(0)) => (0.0, current - secondary_current),
            Some(Event::Zero(_)) => (current, current),
            _ => (current, current - secondary_current),
        };
        let mut magnetising = self.magnetising_current.abs();
        if winding_before * self.winding() < 0.0 {
            // It turns round with the winding's voltage. A crest is flat, so a rough time will do.
            let crest = time * winding_before / (winding_before - self.winding());
            let [(_, primary), (_, secondary)] = flows.at(crest);
            magnetising = magnetising.max((primary - secondary).abs());
        }
        interval.peak_magnetising_current = larger(interval.peak_magnetising_current, magnetising);
        time
    }
}
