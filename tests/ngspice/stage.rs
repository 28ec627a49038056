//! The power stage at device level, and the signals that drive and describe it.

use dbsrc::hal::{Frame, Leg, Startup, TimerSpec};
use dbsrc::model::Tank;
use dbsrc::sim::{Circuit, Load, Plant, Sample, Simulator, reference_converter};
use dbsrc::{Config, LightLoad};

pub const V_IN: f64 = 600.0;
/// Of the whole loop on the primary side, with the four switches that conduct.
pub const RESISTANCE: f64 = 0.3;
pub const ON_RESISTANCE: f64 = 0.01;
/// In series with the magnetising inductance. With the switches it makes half of the loop's.
pub const MAGNETISING_RESISTANCE: f64 = 0.08;
/// A switch that turns on below this share of its bus voltage switches softly.
pub const SOFT: f64 = 0.1;

/// An STM32G474's HRTIM.
pub const TIMER: TimerSpec = TimerSpec::new(2_720_000_000)
    .with_period_limits(0x30, 0xFFEF)
    .with_min_compare(0x30)
    .with_dead_time_limits(2, 1022);

pub fn seconds(ticks: u32) -> f64 {
    f64::from(ticks) / TIMER.tick_hz() as f64
}

#[derive(Clone, Copy, Debug)]
pub struct Stage {
    pub tank: Tank,
    /// Of each of the eight switches.
    pub capacitance: f64,
    pub magnetising: f64,
    pub v_out: f64,
}

/// The README's config, and the power stage of the plain board.
pub fn plain_board(light_load: LightLoad, v_out: f64) -> (Config, Stage) {
    let outlasting = 1.5 * std::f64::consts::TAU * 165e3 * 100e-9;
    let builder = reference_converter()
        .dead_time(100e-9)
        .sigma(outlasting)
        .delta(outlasting);
    let config = builder.light_load(light_load).build().unwrap();
    let stage = Stage {
        tank: config.tank(),
        capacitance: 100e-12,
        magnetising: 2e-3,
        v_out,
    };
    (config, stage)
}

/// What the board senses beside the crossing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sensors {
    CrossingOnly,
    SecondaryEdge,
}

impl Stage {
    /// The crate's model of this stage.
    pub fn simulator(&self, config: &Config, sensors: Sensors) -> Simulator {
        let plant = Plant::new(config)
            .with_timer(TIMER)
            .with_resistance(RESISTANCE)
            .with_switch_capacitance(self.capacitance, self.capacitance)
            .with_magnetising_inductance(self.magnetising);
        let plant = match sensors {
            Sensors::CrossingOnly => plant.without_secondary_edge(),
            Sensors::SecondaryEdge => plant,
        };
        Simulator::new(&plant, Load::source(self.v_out)).unwrap()
    }

    pub fn bus(&self, leg: Leg) -> f64 {
        match leg {
            Leg::A | Leg::B => V_IN,
            Leg::C | Leg::D => self.v_out,
        }
    }
}

/// What a timer repeats.
#[derive(Clone, Copy, Debug)]
pub struct Drive {
    pub startup: Startup,
    pub frame: Frame,
}

/// The stored energy at the start of a period, in amperes and volts.
#[derive(Clone, Copy, Debug, Default)]
pub struct State {
    pub current: f64,
    pub capacitor: f64,
    pub magnetising: f64,
}

impl State {
    pub fn of(circuit: &Circuit) -> Self {
        Self {
            current: circuit.current(),
            capacitor: circuit.capacitor_voltage(),
            magnetising: circuit.magnetising_current(),
        }
    }
}

/// The simulator's values over a stretch of time.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub current: f64,
    pub turn_on: TurnOn,
}

impl Stretch {
    pub fn of(stage: &Stage, samples: impl Iterator<Item = Sample>) -> Self {
        let samples: Vec<_> = samples.collect();
        let highest = |leg: Leg| {
            let volts = samples
                .iter()
                .map(|sample| sample.turn_on_voltages[leg as usize]);
            volts.fold(0.0, f64::max) / stage.bus(leg)
        };
        Self {
            current: samples.iter().map(|sample| sample.i_out).sum::<f64>() / samples.len() as f64,
            turn_on: TurnOn(Leg::ALL.map(highest)),
        }
    }
}

/// For each leg, the higher voltage at which its two switches turned on, as a share of the bus.
#[derive(Clone, Copy, Debug, Default)]
pub struct TurnOn(pub [f64; 4]);

impl TurnOn {
    pub fn soft(&self) -> [bool; 4] {
        self.0.map(|share| share < SOFT)
    }

    pub fn worst(&self) -> f64 {
        self.0.into_iter().fold(0.0, f64::max)
    }
}

/// Four cells of a table, in percent.
impl std::fmt::Display for TurnOn {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let cells = self.0.map(|share| format!("{:.0}", 100.0 * share));
        f.write_str(&cells.join(" | "))
    }
}
