//! Scheduled references make all eight switches turn on softly.

use dbsrc::sim::reference_converter;
use dbsrc::{Config, Exact, FirstHarmonic, Model, SoftSwitching};

use crate::bench::Bench;
use crate::netlist::{Switching, devices, wrap};
use crate::stage::{SOFT, Sensors, Stage, State, V_IN};

const CAPACITANCE: f64 = 150e-12;
const VOLTAGES: [f64; 3] = [240.0, 320.0, 400.0];

fn converter(v_out: f64) -> (Config, Stage, SoftSwitching) {
    let config = reference_converter().dead_time(150e-9).build().unwrap();
    let stage = Stage {
        tank: config.tank(),
        capacitance: CAPACITANCE,
        // Fifty times the tank's, so that it gives the secondary little help.
        magnetising: 4e-3,
        v_out,
    };
    let soft = SoftSwitching::new(&config, CAPACITANCE, CAPACITANCE).unwrap();
    (config, stage, soft)
}

/// Lets the controller settle on the simulator, and gives its last frame to ngspice. That is also the
/// closed loop's steady state in ngspice if current and crossing are on target there.
fn confirm<M: Model>(title: &str, sensors: Sensors, currents: [f64; 2]) {
    let mut table = format!(
        "\n{title}\n\n| Vout | set | mode | σ* | δ* | current | crossing error | A | B | C | D |\n"
    );
    let mut passed = true;
    for (current, v_out) in currents.into_iter().flat_map(|i| VOLTAGES.map(|v| (i, v))) {
        let (config, stage, soft) = converter(v_out);
        let references = soft.references(V_IN, v_out, current).unwrap();
        let simulator = stage.simulator(&config, sensors);
        let mut bench = Bench::<M>::start(&config, stage, &simulator, current);
        bench.go_to(current, references);
        bench.run(25e-3);
        let (steady, Switching { turn_on, .. }) =
            devices(&stage, &bench.drive(), &State::of(&simulator.circuit()));

        let (sigma, delta, status) = (references.sigma(), references.delta(), bench.status());
        let mirrored = f64::from(status.angles().d()) - sigma;
        let miss = wrap(steady.crossing - if current < 0.0 { mirrored } else { sigma });
        table += &format!(
            "| {v_out} | {current} | {} | {sigma:.3} | {delta:.3} | {:.2} | {miss:.4} | {turn_on} |\n",
            status.mode().unwrap(),
            steady.current,
        );
        passed &= turn_on.worst() < SOFT
            && (steady.current / current - 1.0).abs() < 0.02
            && miss.abs() < 0.005;
    }
    println!("{table}");
    assert!(passed, "a switch, a current or a crossing is off:{table}");
}

#[test]
#[ignore = "needs ngspice; run .ci/ngspice"]
fn forward_power_switches_softly() {
    let title = "Forward, first-harmonic law, both sensors";
    confirm::<FirstHarmonic>(title, Sensors::SecondaryEdge, [25.0, 2.0]);
}

#[test]
#[ignore = "needs ngspice; run .ci/ngspice"]
fn reverse_power_switches_softly() {
    let title = "Reverse, first-harmonic law, both sensors";
    confirm::<FirstHarmonic>(title, Sensors::SecondaryEdge, [-25.0, -2.0]);
}

#[test]
#[ignore = "needs ngspice; run .ci/ngspice"]
fn the_crossing_sensor_alone_is_enough() {
    let title = "Forward, exact law, crossing sensor only";
    confirm::<Exact>(title, Sensors::CrossingOnly, [25.0, 2.0]);
}

/// Walks from +25 A to −25 A and back on the simulator, which passes each border of low power from
/// both sides.
fn walk<M: Model>(sensors: Sensors) {
    let falling = [
        25.0, 16.0, 12.0, 10.0, 9.0, 8.0, 7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 0.5,
    ];
    let down = falling
        .into_iter()
        .chain(falling.into_iter().rev().map(|i| -i));
    let currents: Vec<f64> = down.clone().chain(down.rev().skip(1)).collect();
    let (mut failures, mut worst) = (String::new(), 0.0_f64);
    let mut on_both_branches = 0;
    for v_out in [240.0, 280.0, 320.0, 360.0, 400.0] {
        let mut visited = Vec::new();
        let (config, stage, soft) = converter(v_out);
        let simulator = stage.simulator(&config, sensors);
        let mut bench = Bench::<M>::start(&config, stage, &simulator, currents[0]);
        for &current in &currents {
            bench.go_to(current, soft.references(V_IN, v_out, current).unwrap());
            bench.run(12e-3);
            let settled = bench.run(1e-3);
            let low_power = bench.status().mode().unwrap().is_low_power();
            on_both_branches += usize::from(visited.contains(&(current, !low_power)));
            visited.push((current, low_power));
            worst = worst.max(settled.turn_on.worst());
            if settled.turn_on.worst() >= SOFT || (settled.current - current).abs() > 0.1 {
                let mode = bench.status().mode();
                failures += &format!("{v_out} V, {current} A, {mode:?}: {settled:.3?}\n");
            }
        }
    }
    println!(
        "\nWalk on the simulator, {}, {sensors:?}: {} points, {on_both_branches} setpoints on both branches, worst turn-on {:.1} %",
        std::any::type_name::<M>().rsplit("::").next().unwrap(),
        5 * currents.len(),
        100.0 * worst
    );
    assert!(failures.is_empty(), "{failures}");
    assert!(on_both_branches > 0, "the walk missed the hysteresis");
}

#[test]
#[ignore = "slow; run .ci/ngspice"]
fn the_first_harmonic_law_stays_soft_on_both_branches() {
    walk::<FirstHarmonic>(Sensors::SecondaryEdge);
}

#[test]
#[ignore = "slow; run .ci/ngspice"]
fn the_exact_law_stays_soft_on_both_branches() {
    walk::<Exact>(Sensors::CrossingOnly);
}
