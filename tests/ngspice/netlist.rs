//! The two circuits for ngspice: eight real switches, and ideal bridges.
//!
//! Each starts near its steady state and runs for three of the tank's time constants, which
//! leaves 5 % of any error in that start, before it is measured.

use std::f64::consts::{PI, TAU};

use dbsrc::hal::Leg;
use dbsrc::model::{Angles, Tank};

use crate::spice::Results;
use crate::stage::{
    Drive, MAGNETISING_RESISTANCE, ON_RESISTANCE, RESISTANCE, Stage, State, TurnOn, V_IN, seconds,
};

/// The periods over which the current is averaged and the turn-on voltages are read.
const MEASURED: u32 = 16;
/// The rise time of a source. Its middle is at the edge.
pub const RAMP: f64 = 1e-9;
pub const NODES: [char; 4] = ['a', 'b', 'c', 'd'];

/// What both circuits measure.
#[derive(Clone, Copy, Debug)]
pub struct Steady {
    /// The mean output current, in amperes.
    pub current: f64,
    /// From the timer's rise of leg A to the current's rising zero crossing, in radians.
    pub crossing: f64,
}

/// `angle` in −π..π.
pub fn wrap(angle: f64) -> f64 {
    (angle + PI).rem_euclid(TAU) - PI
}

/// A transient analysis, in seconds.
struct Run {
    period: f64,
    settled: f64,
    leg_a: f64,
}

impl Run {
    fn new(tank: &Tank, period: f64, leg_a: f64) -> Self {
        let decay_time = 2.0 * tank.inductance() / RESISTANCE;
        Self {
            period,
            settled: (3.0 * decay_time / period).ceil() * period,
            leg_a,
        }
    }

    /// A source that is at `volts` for `width` seconds from `start` in each period.
    fn pulse(&self, node: &str, volts: f64, start: f64, width: f64) -> String {
        let period = self.period;
        let start = (start - RAMP / 2.0).rem_euclid(period);
        // A pulse that spans the period's start is written as the gap between two.
        let (idle, active, start, width) = if start + width < period {
            (0.0, volts, start, width)
        } else {
            (volts, 0.0, start + width - period, period - width)
        };
        let top = width - RAMP;
        format!(
            "V{node} {node} 0 PULSE({idle} {active} {start:e} {RAMP:e} {RAMP:e} {top:e} {period:e})\n"
        )
    }

    /// Runs a `circuit` whose tank current flows in `Vtank`, and whose node `charge` integrates
    /// the output current on 1 mF.
    fn measure(&self, circuit: &str) -> (Steady, Results) {
        let (period, from) = (self.period, self.settled);
        let to = from + f64::from(MEASURED) * period;
        let (step, first, last) = (period / 500.0, from - period, to + period / 100.0);
        let results = Results::of(&format!(
            "Dual-bridge series resonant converter
{circuit}
Ccharge charge 0 1m IC=0
Rcharge charge 0 1e9
.tran {step:e} {last:e} {first:e} {step:e} uic
.meas tran opening FIND v(charge) AT={from:e}
.meas tran closing FIND v(charge) AT={to:e}
.meas tran crossed WHEN i(Vtank)=0 RISE=LAST
.meas tran charged PARAM='closing-opening'
.meas tran crossing PARAM='crossed-{to:e}'
.end
"
        ));
        let steady = Steady {
            current: 1e-3 * results.get("charged") / (to - from),
            crossing: wrap(TAU * (results.get("crossing") - self.leg_a) / period),
        };
        (steady, results)
    }
}

/// The tank from node `a` to node `winding`.
fn tank_lines(tank: &Tank, resistance: f64, state: &State) -> String {
    format!(
        "Vtank a t1 0\nRtank t1 t2 {resistance}\nLtank t2 t3 {:e} IC={}\nCtank t3 winding {:e} IC={}\n",
        tank.inductance(),
        state.current,
        tank.capacitance(),
        state.capacitor
    )
}

/// Eight switches with body diodes and output capacitance, whose gates are the nodes `gah`, `gal`
/// to `gdl`. Each leg's node starts at its share of the bus in `levels`.
pub fn power_stage(stage: &Stage, state: &State, levels: [f64; 4]) -> String {
    let (n, v_out, capacitance) = (stage.tank.turns_ratio(), stage.v_out, stage.capacitance);
    let mut circuit = tank_lines(
        &stage.tank,
        RESISTANCE - 2.0 * (1.0 + n * n) * ON_RESISTANCE,
        state,
    );
    circuit += &format!(
        ".options method=gear
.model gate SW(Ron={ON_RESISTANCE} Roff=1e8 Vt=0.5 Vh=0.01)
.model body D(Is=1e-9 N=2 Rs=0.02)
Vin in 0 {V_IN}
Vout out 0 {v_out}
Fcharge 0 charge Vout 1
Lcore winding core {} IC={}
Rcore core b {MAGNETISING_RESISTANCE}
Videal winding ideal 0
Eideal ideal b c d {n}
Fideal d c Videal {n}
",
        stage.magnetising, state.magnetising
    );

    for (leg, node) in Leg::ALL.into_iter().zip(NODES) {
        let rail = ["in", "out"][leg as usize / 2];
        let (node, volts) = (&*node.to_string(), levels[leg as usize] * stage.bus(leg));
        for (side, drain, source, volts) in [
            ('h', rail, node, stage.bus(leg) - volts),
            ('l', node, "0", volts),
        ] {
            let name = format!("{node}{side}");
            circuit += &format!(
                "S{name} {drain} {source} g{name} 0 gate
D{name} {source} {drain} body
C{name} {drain} {source} {capacitance:e} IC={volts}
"
            );
        }
    }
    circuit
}

/// What only the circuit of switches measures.
#[derive(Clone, Copy, Debug)]
pub struct Switching {
    pub turn_on: TurnOn,
    /// The current that swings each leg's node the right way as it rises, on the primary side.
    pub commutation: [f64; 4],
    pub tank_rms: f64,
}

/// The [`power_stage`] in its steady state, on the gate signals of `drive`.
pub fn devices(stage: &Stage, drive: &Drive, state: &State) -> (Steady, Switching) {
    let Drive { startup, frame } = drive;
    let period = seconds(frame.period());
    let run = Run::new(&stage.tank, period, seconds(frame.edges(Leg::A).rise()));
    let levels = Leg::ALL.map(|leg| f64::from(frame.edges(leg).fall() < frame.edges(leg).rise()));
    let mut circuit = power_stage(stage, state, levels);
    let (from, to) = (run.settled, run.settled + f64::from(MEASURED) * period);
    circuit += &format!(".meas tran tank RMS i(Vtank) FROM={from:e} TO={to:e}\n");

    for (leg, node) in Leg::ALL.into_iter().zip(NODES) {
        let (edges, dead_time) = (frame.edges(leg), seconds(startup.dead_time(leg)));
        let (meter, rise) = (
            ["Vtank", "Videal"][leg as usize / 2],
            from + seconds(edges.rise()),
        );
        circuit += &format!(".meas tran rise{node} FIND i({meter}) AT={rise:e}\n");
        for (side, edge) in [('h', edges.rise()), ('l', edges.fall())] {
            let (name, on) = (format!("{node}{side}"), seconds(edge) + dead_time);
            circuit += &run.pulse(&format!("g{name}"), 1.0, on, period / 2.0 - dead_time);
            for index in 0..MEASURED {
                // Just before the gate begins to rise.
                let time = from + f64::from(index) * period + on % period - RAMP;
                circuit += &format!(".meas tran on{name}{index} FIND v({node}) AT={time:e}\n");
            }
        }
    }

    let (steady, results) = run.measure(&circuit);
    let turn_on = Leg::ALL.map(|leg| {
        let node = NODES[leg as usize];
        let share = |side, index| results.get(&format!("on{node}{side}{index}")) / stage.bus(leg);
        (0..MEASURED)
            .flat_map(|index| [1.0 - share('h', index), share('l', index)])
            .fold(0.0, f64::max)
    });
    let commutation = [('a', -1.0), ('b', 1.0), ('c', 1.0), ('d', -1.0)]
        .map(|(node, towards)| towards * results.get(&format!("rise{node}")));
    let switching = Switching {
        turn_on: TurnOn(turn_on),
        commutation,
        tank_rms: results.get("tank"),
    };
    (steady, switching)
}

/// Four square waves and the tank. The period begins as leg A rises.
pub fn ideal(tank: &Tank, v_out: f64, angles: Angles<f64>, period: f64, state: &State) -> Steady {
    let (n, run) = (tank.turns_ratio(), Run::new(tank, period, 0.0));
    let mut circuit = tank_lines(tank, RESISTANCE, state);
    for (leg, node) in Leg::ALL.into_iter().zip(NODES) {
        let bus = [V_IN, v_out][leg as usize / 2];
        let rise = angles.rise(leg) / TAU * period;
        circuit += &run.pulse(&node.to_string(), bus, rise, period / 2.0);
    }
    circuit +=
        &format!("Eideal winding b c d {n}\nBcharge 0 charge I={n}*i(Vtank)*v(c,d)/{v_out}\n");
    run.measure(&circuit).0
}
