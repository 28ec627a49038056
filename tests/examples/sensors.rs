//! The current sensor's place, the sensors' delay and the output capacitor, in every closed loop.

use crate::harness::{assert_near, mean, succeed};

#[test]
fn every_closed_loop_runs_with_the_sensor_in_either_place() {
    for line in [
        "step_response --plain-board --duration 10m",
        "charger --compression 60k",
        "dc_bus",
        "bode --plain-board --points 2 --from 500 --to 1k",
    ] {
        for (flags, row) in [
            ("bridge", "current on the bridge's side; 20 µs late"),
            (
                "terminals",
                "current at the terminals, after 100 µF; 20 µs late",
            ),
            (
                "terminals --c-out 220u --sensor-delay 30u",
                "current at the terminals, after 220 µF; 30 µs late",
            ),
        ] {
            let run = succeed(&format!("{line} --current-sensor {flags}"));
            assert_eq!(run.row("sensors"), row, "{line}");
        }
    }
}

#[test]
fn the_terminals_lag_the_bridge_by_the_capacitor_and_the_cable() {
    let line = "step_response --plain-board --duration 40m --csv t.csv";
    let trace = succeed(&format!("{line} --current-sensor terminals --c-out 470u")).table("t.csv");
    let [bridge, terminals] = ["i_out", "i_terminals"].map(|name| trace.numbers(name));
    assert_near(mean(&terminals[1800..]), 25.0, 0.25, "the current");
    // From rest to 25 A, the cable's 0.16 Ω raise the capacitor by 4 V.
    let kept = (mean(&bridge) - mean(&terminals)) * 40e-3;
    assert_near(kept / 4.0, 470e-6, 25e-6, "the capacitor");
}
