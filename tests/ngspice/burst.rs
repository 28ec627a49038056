//! One whole burst of the controller, from gates off to gates off, replayed on the device-level circuit.

use dbsrc::hal::{Frame, Leg, Startup};
use dbsrc::sim::Sample;
use dbsrc::{Config, Exact, LightLoad};

use crate::bench::Bench;
use crate::netlist::{NODES, RAMP, power_stage};
use crate::spice::Results;
use crate::stage::{Drive, Sensors, Stage, State, plain_board, seconds};

/// A burst as the simulator ran it. Times are in seconds from its start.
struct Burst {
    state: State,
    startup: Startup,
    /// What the timer ran in each period.
    frames: Vec<Frame>,
    period: f64,
    /// Into the output, until the tank is at rest again.
    charge: f64,
    tank_peak: f64,
}

/// The steps of the gap that are counted to a burst.
const TAIL: usize = 2;

impl Burst {
    fn record(stage: Stage, config: &Config, current: f64) -> Self {
        let simulator = stage.simulator(config, Sensors::CrossingOnly);
        let mut bench = Bench::<Exact>::start(config, stage, &simulator, current);
        bench.run(10e-3);
        let record: Vec<(State, (Sample, Option<Drive>))> = (0..1000)
            .map(|_| (State::of(&simulator.circuit()), bench.step()))
            .collect();
        let is_on = |index: usize| record[index].1.1.is_some();
        let start = (1..record.len()).find(|&index| is_on(index) && !is_on(index - 1));
        let start = start.expect("a burst starts");
        let stop = (start..record.len()).find(|&index| !is_on(index)).unwrap();
        assert!(!(stop..stop + TAIL).any(is_on));

        // The simulator takes a frame a step after it is written, and a start or a stop at once.
        let step = 1.0 / config.step_rate();
        let startup = record[start].1.1.unwrap().startup;
        let period = seconds(startup.frame().period());
        let frames: Vec<_> = (0..)
            .map(|index| start + (f64::from(index) * period / step) as usize)
            .take_while(|&index| index < stop)
            .map(|index| {
                record[index - 1]
                    .1
                    .1
                    .map_or(startup.frame(), |drive| drive.frame)
            })
            .collect();
        assert!(frames.iter().all(|frame| seconds(frame.period()) == period));

        // A sample is the mean of the periods that began in its step, or of the rest of the step.
        let (mut charge, mut tank_peak, mut solved) = (0.0, 0.0_f64, 0.0);
        for (index, (_, (sample, drive))) in record[start..stop + TAIL].iter().enumerate() {
            let end = (index + 1) as f64 * step;
            let end = drive.map_or(end, |_| (end / period).ceil() * period);
            charge += sample.i_out * (end - solved);
            (tank_peak, solved) = (tank_peak.max(sample.i_tank_peak), end);
        }
        Self {
            state: record[start].0,
            startup,
            frames,
            period,
            charge,
            tank_peak,
        }
    }

    fn length(&self) -> f64 {
        self.frames.len() as f64 * self.period
    }

    /// When `leg` changes its level, by the contract of `PwmTimer` for aligned counters.
    fn edges(&self, leg: Leg) -> Vec<(f64, bool)> {
        let mut all = vec![(0.0, false)];
        for (index, frame) in self.frames.iter().enumerate() {
            let edges = frame.edges(leg);
            let mut compares = [(edges.rise(), true), (edges.fall(), false)];
            compares.sort_unstable();
            let at_start = edges.level_at_start().map(|level| (0, level));
            let time = |ticks| index as f64 * self.period + seconds(ticks);
            let levels = at_start.into_iter().chain(compares);
            all.extend(levels.map(|(ticks, level)| (time(ticks), level)));
        }
        all.dedup_by_key(|edge| edge.1);
        all
    }

    /// The sources on the eight gates.
    fn gates(&self) -> String {
        let mut lines = String::new();
        for (leg, node) in Leg::ALL.into_iter().zip(NODES) {
            let dead_time = seconds(self.startup.dead_time(leg));
            let mut edges = self.edges(leg);
            edges.push((self.length(), false));
            for (side, level) in [('h', true), ('l', false)] {
                lines += &format!("Vg{node}{side} g{node}{side} 0 PWL(0 0\n");
                for pair in edges.windows(2).filter(|pair| pair[0].1 == level) {
                    let (on, off) = (pair[0].0 + dead_time, pair[1].0);
                    if off - on > 2.0 * RAMP {
                        let [a, b, c, d] = [on, on + RAMP, off, off + RAMP];
                        lines += &format!("+ {a:e} 0 {b:e} 1 {c:e} 1 {d:e} 0\n");
                    }
                }
                lines += "+ )\n";
            }
        }
        lines
    }

    fn replay(&self, stage: &Stage, tail: f64) -> Results {
        let (circuit, gates) = (power_stage(stage, &self.state, [0.5; 4]), self.gates());
        let (step, stop) = (self.period / 500.0, self.length());
        let (end, middle) = (stop + tail, (self.frames.len() / 2) as f64 * self.period);
        Results::of(&format!(
            "One burst
{circuit}{gates}
Ccharge charge 0 1m IC=0
Rcharge charge 0 1e9
.tran {step:e} {:e} 0 {step:e} uic
.meas tran charged FIND v(charge) AT={end:e}
.meas tran highest MAX i(Vtank)
.meas tran lowest MIN i(Vtank)
.meas tran core_highest MAX i(Lcore)
.meas tran core_lowest MIN i(Lcore)
.meas tran core_swing PP i(Lcore) FROM={middle:e} TO={:e}
.meas tran core_at_stop FIND i(Lcore) AT={stop:e}
.meas tran core_in_gap AVG i(Lcore) FROM={:e} TO={end:e}
.end
",
            end + step,
            middle + self.period,
            stop + tail / 2.0,
        ))
    }
}

#[test]
#[ignore = "needs ngspice; run .ci/ngspice"]
fn a_burst_agrees_and_leaves_no_flux() {
    let mut table = String::from(
        "\nOne burst, exact law. Flux is in percent of its steady peak at full power.\n\n\
         | Vout | set | periods | ngspice µC | simulator µC | ngspice peak A | simulator peak A | peak flux | at the stop | in the gap |\n",
    );
    let mut agree = true;
    for (v_out, current) in [(240.0, 2.0), (400.0, 2.0), (320.0, -2.0)] {
        let (config, stage) = plain_board(LightLoad::Burst, v_out);
        let burst = Burst::record(stage, &config, current);
        let spice = burst.replay(&stage, TAIL as f64 / config.step_rate());
        let charge = 1e-3 * spice.get("charged");
        let tank_peak = spice.get("highest").max(-spice.get("lowest"));
        let flux = |name| spice.get(name).abs() / (spice.get("core_swing") / 2.0);
        let peak_flux = flux("core_highest").max(flux("core_lowest"));
        table += &format!(
            "| {v_out} | {current} | {} | {:.1} | {:.1} | {tank_peak:.2} | {:.2} | {:.0} | {:.0} | {:.1} |\n",
            burst.frames.len(),
            1e6 * charge,
            1e6 * burst.charge,
            burst.tank_peak,
            100.0 * peak_flux,
            100.0 * flux("core_at_stop"),
            100.0 * flux("core_in_gap"),
        );
        agree &= (burst.charge / charge - 1.0).abs() < 0.01
            && (burst.tank_peak / tank_peak - 1.0).abs() < 0.02
            && peak_flux < 1.5
            && flux("core_in_gap") < 0.02;
    }
    println!("{table}");
    assert!(agree, "the circuits differ, or flux is left:{table}");
}
