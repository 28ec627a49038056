//! The crate's simulator against the device-level circuit, on the same gate signals.

use dbsrc::sim::reference_converter;
use dbsrc::{Config, FirstHarmonic, LightLoad};

use crate::bench::Bench;
use crate::netlist::{Switching, devices, wrap};
use crate::stage::{SOFT, Sensors, Stage, State, Stretch, plain_board};

/// Volts and amperes: buck, boost, G = 1 and low power, and reverse.
const POINTS: [(f64, f64); 7] = [
    (240.0, 25.0),
    (400.0, 25.0),
    (240.0, 2.0),
    (400.0, 2.0),
    (320.0, 12.0),
    (320.0, -25.0),
    (300.0, -2.0),
];

/// Settles the controller, and lets both circuits repeat its last frame. They must agree. Returns
/// whether each point switches softly.
fn compare(config: &Config, capacitance: f64) -> [bool; POINTS.len()] {
    let mut table = format!(
        "\nσ* = {:.3}, δ* = {:.3}, {:.0} pF, {:.0} ns\n\n\
         | Vout | mode | ngspice A | simulator A | ngspice σ | simulator σ | ngspice A to D | simulator A to D |\n",
        config.sigma(),
        config.delta(),
        capacitance * 1e12,
        config.dead_time() * 1e9,
    );
    let mut agree = true;
    let soft = POINTS.map(|(v_out, current)| {
        let stage = Stage {
            tank: config.tank(),
            capacitance,
            magnetising: 2e-3,
            v_out,
        };
        let simulator = stage.simulator(config, Sensors::CrossingOnly);
        let mut bench = Bench::<FirstHarmonic>::start(config, stage, &simulator, current);
        let ((drive, settled), mode) = (bench.freeze(), bench.status().mode().unwrap());
        let (spice, Switching { turn_on, .. }) =
            devices(&stage, &drive, &State::of(&simulator.circuit()));
        let (own, crossing) = (
            Stretch::of(&stage, [settled].into_iter()),
            settled.sigma.unwrap(),
        );
        table += &format!(
            "| {v_out} | {mode} | {:.3} | {:.3} | {:.4} | {crossing:.4} | {turn_on} | {} |\n",
            spice.current, own.current, spice.crossing, own.turn_on
        );
        agree &= (own.current / spice.current - 1.0).abs() < 0.01
            && wrap(crossing - spice.crossing).abs() < 0.005
            && own.turn_on.soft() == turn_on.soft();
        turn_on.worst() < SOFT
    });
    println!("{table}");
    assert!(agree, "the circuits differ:{table}");
    soft
}

fn reference(dead_time: f64) -> Config {
    reference_converter().dead_time(dead_time).build().unwrap()
}

#[test]
#[ignore = "needs ngspice; run .ci/ngspice"]
fn the_plain_board_agrees() {
    let (config, stage) = plain_board(LightLoad::Shorted, 320.0);
    compare(&config, stage.capacitance);
}

#[test]
#[ignore = "needs ngspice; run .ci/ngspice"]
fn switches_of_little_capacitance_agree() {
    compare(&reference(50e-9), 5e-12);
}

#[test]
#[ignore = "needs ngspice; run .ci/ngspice"]
fn real_switches_switch_hard_at_the_papers_references() {
    // 180 nC in 50 ns takes 3.6 A, and at σ = 0.1 leg A has less.
    let soft = compare(&reference(50e-9), 150e-12);
    assert_eq!([soft[0], soft[2], soft[3]], [false; 3]);
}

#[test]
#[ignore = "needs ngspice; run .ci/ngspice"]
fn a_longer_dead_time_alone_does_not_make_low_power_soft() {
    // At 165 kHz the current reverses 96 ns into leg A's dead time.
    assert_eq!(compare(&reference(150e-9), 150e-12)[2..4], [false; 2]);
}
