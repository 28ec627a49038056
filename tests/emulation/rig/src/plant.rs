//! The power stage: the crate's switched circuit, a battery, sensors and comparators.

use crate::gates::{ALL_OFF, Gates, Pair};
use dbsrc::CurrentSensor;
use dbsrc::sim::{Circuit, LegState};
use std::collections::VecDeque;

/// The longest step. The output voltage is constant within one, and it is too short for two
/// rising crossings.
pub(crate) const MAX_STEP: f64 = 0.5e-6;
/// With the output capacitor this has a time constant of two such steps.
const SHORT_OHMS: f64 = 10e-3;

/// The hardware on the bench, in SI units.
#[derive(Clone, Copy, Debug)]
pub struct Converter {
    /// The input voltage.
    pub v_in: f64,
    /// The tank's inductance.
    pub inductance: f64,
    /// The tank's capacitance.
    pub capacitance: f64,
    /// The tank's series resistance.
    pub resistance: f64,
    /// Primary turns for each secondary turn.
    pub turns_ratio: f64,
    /// The capacitor across the output.
    pub output_capacitance: f64,
    /// The battery's series resistance.
    pub battery_resistance: f64,
    /// On which side of the capacitor the current is sensed. On the bridge's it has all its ripple.
    pub current_sensor: CurrentSensor,
    /// The time constant of the low-pass filter before each ADC input.
    pub sensor_filter: f64,
    /// How much later than the primary's the secondary's switches follow their pins. Not negative.
    pub skew: f64,
    /// How late the comparator on the tank current is.
    pub crossing_delay: f64,
    /// The tank current at which it rises. It falls as far below zero. Not negative.
    pub crossing_threshold: f64,
    /// What the current sensor reads when none flows.
    pub current_zero: f64,
    /// The current sensor's gain: −1 if it is reversed.
    pub current_gain: f64,
}

impl Default for Converter {
    /// The reference converter, with an inductor 5 % above the 80 µH that firmware assumes.
    fn default() -> Self {
        Self {
            v_in: 600.0,
            inductance: 84e-6,
            capacitance: 47e-9,
            resistance: 0.3,
            turns_ratio: 1.875,
            output_capacitance: 100e-6,
            battery_resistance: 0.5,
            current_sensor: CurrentSensor::Terminals,
            sensor_filter: 20e-6,
            skew: 0.0,
            crossing_delay: 0.0,
            crossing_threshold: 0.0,
            current_zero: 0.0,
            current_gain: 1.0,
        }
    }
}

/// The analogue signals after their filters, in volts and amperes.
#[derive(Clone, Copy, Debug)]
pub struct Sensors {
    /// The input voltage.
    pub v_in: f64,
    /// The output voltage.
    pub v_out: f64,
    /// The output current, where its sensor is.
    pub i_out: f64,
}

/// A digital signal from the power stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparator {
    /// High while the tank current flows out of leg A.
    Current,
    /// High while leg C's switch node is.
    SecondaryNode,
}

/// A change of a [`Comparator`]. Rising edges are exact. Falling edges, which no firmware
/// times, come up to 0.5 µs late.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    /// When it changed.
    pub time: f64,
    /// What changed.
    pub comparator: Comparator,
    /// The new level.
    pub high: bool,
}

/// What is on the terminals.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Load {
    Battery { emf: f64 },
    Short,
    Open,
}

/// The true values over one step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Truth {
    pub v_out: f64,
    /// At the terminals, and out of the bridge.
    pub i_out: f64,
    pub i_bridge: f64,
    pub tank_peak: f64,
}

#[derive(Debug)]
pub(crate) struct Plant {
    pub converter: Converter,
    circuit: Circuit,
    v_out: f64,
    levels: [bool; 2],
    pub sensors: Sensors,
    /// In order. The last may be still to come.
    pub edges: Vec<Edge>,
    /// The gates as the pins last had them, as the secondary has them, and the changes between.
    pins: Gates,
    secondary: Gates,
    on_their_way: VecDeque<(f64, Gates)>,
    /// When the tank current rose through zero in the last step, if it did.
    pub crossing: Option<f64>,
    /// The same for leg C's switch node.
    pub secondary_rise: Option<f64>,
}

impl Plant {
    pub fn new(converter: Converter, emf: f64) -> Self {
        let c = converter;
        let mut circuit = Circuit::new(c.inductance, c.capacitance, c.resistance, c.turns_ratio);
        if c.crossing_threshold != 0.0 {
            circuit =
                circuit.and_then(|ideal| ideal.with_comparator(0.0, 2.0 * c.crossing_threshold));
        }
        Self {
            converter,
            circuit: circuit.expect("the tank and its comparator are valid"),
            v_out: emf,
            levels: [false; 2],
            sensors: Sensors {
                v_in: c.v_in,
                v_out: emf,
                i_out: c.current_zero,
            },
            edges: Vec::new(),
            pins: ALL_OFF,
            secondary: ALL_OFF,
            on_their_way: VecDeque::new(),
            crossing: None,
            secondary_rise: None,
        }
    }

    pub fn tank_current(&self) -> f64 {
        self.circuit.current()
    }

    /// Takes the gates' `pins` at `now`. Returns the switches' states, and when those next change.
    pub fn drive(&mut self, now: f64, pins: Gates) -> (Gates, f64) {
        if std::mem::replace(&mut self.pins, pins) != pins {
            self.on_their_way
                .push_back((now + self.converter.skew, pins));
        }
        while let Some(&(_, gates)) = self.on_their_way.front().filter(|next| next.0 <= now) {
            self.secondary = gates;
            self.on_their_way.pop_front();
        }
        let next = self
            .on_their_way
            .front()
            .map_or(f64::INFINITY, |next| next.0);
        (
            [pins[0], pins[1], self.secondary[2], self.secondary[3]],
            next,
        )
    }

    /// Runs from `now` for `dt`, which is at most [`MAX_STEP`].
    pub fn step(&mut self, now: f64, dt: f64, gates: Gates, load: Load) -> Truth {
        let c = self.converter;
        let legs = gates.map(leg_state);
        let interval = self.circuit.advance(dt, legs, c.v_in, self.v_out);

        let i_bridge = if dt > 0.0 {
            interval.output_charge / dt
        } else {
            0.0
        };
        let i_out = match load {
            Load::Battery { emf } => (self.v_out - emf) / c.battery_resistance,
            Load::Short => self.v_out / SHORT_OHMS,
            Load::Open => 0.0,
        };
        self.v_out += (i_bridge - i_out) * dt / c.output_capacitance;
        let weight = dt / (c.sensor_filter + dt);
        self.sensors.v_out += weight * (self.v_out - self.sensors.v_out);
        let at_sensor = match c.current_sensor {
            CurrentSensor::Bridge => i_bridge,
            _ => i_out,
        };
        let sensed = c.current_gain * at_sensor + c.current_zero;
        self.sensors.i_out += weight * (sensed - self.sensors.i_out);

        self.crossing = interval.rising_crossing.map(|after| now + after);
        self.secondary_rise = interval.secondary_rise.map(|after| now + after);
        let falls = [
            self.circuit.current() < -c.crossing_threshold,
            legs[2] == LegState::Low,
        ];
        let current_rise = if c.crossing_threshold == 0.0 {
            interval.rising_crossing
        } else {
            interval.comparator_rise
        };
        let rises = [
            (Comparator::Current, current_rise),
            (Comparator::SecondaryNode, interval.secondary_rise),
        ];
        for ((comparator, rise), fall) in rises.into_iter().zip(falls) {
            if let Some(after) = rise {
                // A rise proves a fall, even one too brief to have been seen.
                self.set_level(now, comparator, false);
                self.set_level(now + after, comparator, true);
            }
            if fall {
                self.set_level(now + dt, comparator, false);
            }
        }
        self.edges.sort_by(|a, b| a.time.total_cmp(&b.time));

        Truth {
            v_out: self.v_out,
            i_out,
            i_bridge,
            tank_peak: interval.peak_current,
        }
    }

    fn set_level(&mut self, time: f64, comparator: Comparator, high: bool) {
        if std::mem::replace(&mut self.levels[comparator as usize], high) != high {
            let delay = match comparator {
                Comparator::Current => self.converter.crossing_delay,
                Comparator::SecondaryNode => 0.0,
            };
            self.edges.push(Edge {
                time: time + delay,
                comparator,
                high,
            });
        }
    }
}

/// An overlap has already failed the run, so it needs no model.
fn leg_state(pair: Pair) -> LegState {
    match (pair.high, pair.low) {
        (true, false) => LegState::High,
        (false, true) => LegState::Low,
        _ => LegState::Off,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    const HERTZ: f64 = 110e3;

    /// The mean and the swing of the reading, with square waves on both bridges a quarter turn apart.
    fn reading(current_sensor: CurrentSensor, load: Load) -> (f64, f64, Truth) {
        const STEPS: usize = 200;
        let converter = Converter {
            current_sensor,
            resistance: 2.0,
            ..Converter::default()
        };
        let (mut plant, dt) = (Plant::new(converter, 240.0), 1.0 / HERTZ / STEPS as f64);
        let (mut readings, mut truth) = (Vec::new(), Truth::default());
        for step in 0..200 * STEPS {
            let gates = [0, 2, 3, 1].map(|quarters| {
                let high = (step + quarters * STEPS / 4) % STEPS < STEPS / 2;
                Pair { high, low: !high }
            });
            truth = plant.step(step as f64 * dt, dt, gates, load);
            readings.push(plant.sensors.i_out);
        }
        let last = &readings[readings.len() - STEPS..];
        let extreme = |pick: fn(f64, f64) -> f64| last.iter().copied().reduce(pick).unwrap();
        let mean = last.iter().sum::<f64>() / STEPS as f64;
        (mean, extreme(f64::max) - extreme(f64::min), truth)
    }

    #[test]
    fn the_capacitor_and_the_battery_filter_the_ripple_at_the_terminals() {
        let battery = Load::Battery { emf: 240.0 };
        let (bridge, bridge_swing, _) = reading(CurrentSensor::Bridge, battery);
        let (terminals, swing, _) = reading(CurrentSensor::Terminals, battery);
        assert!(bridge > 10.0 && (terminals / bridge - 1.0).abs() < 1e-3);
        // The ripple is mostly at twice the frequency, far above the corner of 0.5 Ω and 100 µF.
        let attenuation = TAU * 2.0 * HERTZ * 0.5 * 100e-6;
        assert!((bridge_swing / swing / attenuation - 1.0).abs() < 0.2);
    }

    #[test]
    fn only_a_sensor_on_the_bridges_side_sees_an_open_output_charge() {
        let (terminals, _, truth) = reading(CurrentSensor::Terminals, Load::Open);
        let (bridge, ..) = reading(CurrentSensor::Bridge, Load::Open);
        assert!(terminals == 0.0 && bridge > 10.0 && truth.v_out > 400.0);
    }
}
