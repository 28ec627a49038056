//! `bode`, and the part of its survey that has the least margins.

use std::f64::consts::TAU;

use crate::harness::{Run, assert_near, succeed};

/// The README's converter on the plain board.
const BOARD: &str = "--plain-board --dead-time 100n --sigma 0.1555 --delta 0.1555 --r 0.2947";

#[test]
fn it_plots_and_tabulates_the_current_loop() {
    // The default gain is 0.7·R/2L, and up to its crossover the loop is an integrator.
    let crossover = 0.7 * 0.3 / 160e-6 / TAU;
    for backend in ["f32", "fixed"] {
        let run = succeed(&format!("bode --backend {backend} --csv loop.csv"));
        assert_near(
            run.number("crossover"),
            crossover,
            0.08 * crossover,
            "crossover",
        );
        let table = run.table("loop.csv");
        let [hertz, gain, phase] = ["f_hz", "gain_db", "phase_deg"].map(|name| table.numbers(name));
        assert!(hertz.len() > 32 && hertz.is_sorted_by(|a, b| a < b));
        assert_near(gain[0], 20.0 * (crossover / hertz[0]).log10(), 0.5, "gain");
        assert_near(phase[0], -90.0, 3.0, "phase");
        run.assert_plot("target/bode.svg", &["loop gain (dB)", "phase (°)"]);
    }
}

#[test]
fn the_defaults_have_45_degrees_and_6_db() {
    let points = [
        "sigma --vout 340 --iout -25",
        "current --vout 400 --iout 10",
        "current --vout 400 --iout 10 --light-load narrow --backend fixed",
        "voltage-limit --vout 320 --iout 22.5",
        "voltage-limit --vout 240 --iout 22.5 --c-out 100u --backend fixed",
        "hold-output --vout 240 --iout 22.5 --light-load narrow",
        "floor --vout 240 --iout -22.5",
        "hold-input --vout 400 --iout 22.5 --c-in 100u",
        "input-range --vout 320 --iout -12.5 --c-in 100u",
    ];
    for point in points {
        let run = succeed(&format!("bode {BOARD} --survey --points 24 --loop {point}"));
        let least = run.row("least of");
        let numbers: Vec<f64> = least
            .split(' ')
            .filter_map(|word| word.parse().ok())
            .collect();
        assert!(
            !least.contains(" - ") && numbers[0] >= 45.0 && numbers[1] >= 6.0,
            "{point}: {least}"
        );
    }
}

#[test]
fn a_failure_is_one_line_that_names_its_cause() {
    let cases = [
        ("--amplitude 2A", "--amplitude"),
        ("--loop sigma --amplitude 1V", "--amplitude"),
        ("--from 0", "--from"),
        ("--loop hold-output --to 10k", "--to"),
        ("--points 0", "--points"),
        ("--dwell 1000", "--dwell"),
        ("--loop voltage-limit --battery 0", "--battery"),
        ("--c-out 0", "--c-out"),
        ("--loop hold-output --vout 10", "--vout"),
        ("--light-load burst --iout 2", "not active"),
    ];
    for (flags, cause) in cases {
        let run = Run::new(&format!("bode {flags}"), |_| {});
        assert_eq!(
            (run.status, run.stderr.lines().count()),
            (Some(1), 1),
            "{flags}"
        );
        assert!(run.stderr.contains(cause), "{flags}: {}", run.stderr);
    }
}
