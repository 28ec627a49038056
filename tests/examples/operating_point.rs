use std::f64::consts::PI;

use dbsrc::sim::{Circuit, LegState};
use serde_json::Value;

use crate::harness::{LAWS, assert_near, succeed};

fn solve(flags: &str) -> Value {
    serde_json::from_str(&succeed(&format!("operating_point --json {flags}")).stdout).unwrap()
}

fn numbers(point: &Value) -> [f64; 4] {
    ["d", "s", "beta", "f_hz"].map(|key| point[key].as_f64().unwrap())
}

#[test]
fn gives_the_check_values_on_both_back_ends() {
    for (v_out, i_out, mode, expected) in [
        (240, 25.0, "buck", [2.200173, 0.0, 101_385.8]),
        (320, 25.0, "boost", [PI, 0.141480, 88_457.4]),
        (400, 25.0, "boost", [PI, 0.937250, 101_339.5]),
        (240, 2.0, "low_power_buck", [0.891502, 2.227317, 165e3]),
        (400, 0.5, "low_power_boost", [0.649822, 2.659638, 165e3]),
        (0, 5.0, "buck", [0.2, 0.0, 102_163.6]),
    ] {
        // In low power the allowed 0.1 % of current is 5e-4 rad of d and s.
        let f32_tolerance = if mode.starts_with("low") { 5e-4 } else { 1e-4 };
        for (backend, tolerance) in [("f32", f32_tolerance), ("fixed", 5e-3)] {
            let flags = format!("--vout {v_out} --iout {i_out} --backend {backend}");
            let point = solve(&flags);
            assert!(
                point["mode"] == mode && point["limited"] == false,
                "{flags}: {point}"
            );
            let [d, s, beta, f] = numbers(&point);
            for (value, expected) in [
                (d, expected[0]),
                (s, expected[1]),
                (beta, 0.1),
                (f / expected[2], 1.0),
            ] {
                assert_near(value, expected, tolerance, &flags);
            }
        }
    }
}

/// The mean current of the reference converter's circuit, run from rest with very little loss.
fn circuit_current(v_out: f64, [d, s, beta, f]: [f64; 4]) -> f64 {
    let rises = [0.0, d, beta, beta + s + PI];
    let mut edges = vec![0.0, 2.0 * PI];
    edges.extend(
        rises
            .iter()
            .flat_map(|rise| [0.0, PI].map(|half| (rise + half).rem_euclid(2.0 * PI))),
    );
    edges.sort_by(f64::total_cmp);
    let mut circuit = Circuit::new(80e-6, 47e-9, 0.005, 1.875).unwrap();
    let period = |_| {
        let stretch = |pair: &[f64]| {
            let is_high = |rise: f64| (pair[0].midpoint(pair[1]) - rise).rem_euclid(2.0 * PI) < PI;
            let legs = rises.map(|rise| {
                if is_high(rise) {
                    LegState::High
                } else {
                    LegState::Low
                }
            });
            circuit
                .advance((pair[1] - pair[0]) / (2.0 * PI * f), legs, 600.0, v_out)
                .output_charge
        };
        edges.windows(2).map(stretch).sum::<f64>() * f
    };
    let currents: Vec<_> = (0..30_000).map(period).collect();
    crate::harness::mean(&currents[25_000..])
}

#[test]
fn the_exact_model_delivers_the_current_in_both_directions() {
    for law in &LAWS[2..] {
        for (v_out, i_out) in [
            (240.0, 25.0_f64),
            (400.0, 2.0),
            (400.0, -25.0),
            (240.0, -2.0),
        ] {
            let flags = format!("--vout {v_out} --iout {i_out} {law}");
            let current = circuit_current(v_out, numbers(&solve(&flags)));
            assert_near(current, i_out, 0.01 * i_out.abs(), &flags);
        }
    }
}

#[test]
fn a_negative_current_mirrors_the_positive_one() {
    let [d, s, beta, f] = numbers(&solve("--vout 400 --iout 25"));
    let reverse = numbers(&solve("--vout 400 --iout -25A"));
    for (value, expected) in reverse.into_iter().zip([d, s, d - beta - s - PI, f]) {
        assert_near(value, expected, 1e-5, "mirrored");
    }
}

#[test]
fn every_spelling_gives_the_same_point() {
    let plain = solve("--l 0.00007 --c 0.00000005 --f-max 170000 --iout -0.5 --sigma 0.2");
    assert_ne!(plain, solve("--iout -0.5"));
    for flags in [
        "--l 70e-6 --c 5E-8 --f-max 1.7e5 --iout -5e-1 --sigma .2",
        "--l 70u --c 50n --f-max 170k --iout -500m --sigma 200m",
        "--l 70uH --c 50nF --f-max 170kHz --iout -500mA --sigma 0.2rad --vin 600V",
        "--l 70\u{b5}H --c 50000pF --f-max 0.17MHz --iout=-0.5A --sigma 200mrad --vin 0.6kV",
        "--l 70\u{3bc}H --c 50nf --f-max 170KHz --iout -.5 --sigma 0.2 --r 300mΩ",
        "--l 70UH --c 50NF --f-max 170KHZ --iout -0A5 --sigma 0.2 --n 15:8 --r 0R3",
        "--l 70u0 --c 0u05F --f-max 0M17 --iout -0.5 --sigma 0.2 --n 30/16 --vin 0k6V",
    ] {
        assert_eq!(solve(flags), plain, "{flags}");
    }
    assert_eq!(solve("--c 4n7"), solve("--c 4.7e-9"));
}

#[test]
fn the_rating_grows_until_the_tank_limits_the_current() {
    for law in LAWS {
        for (flags, limited) in [
            ("--iout 30", false),
            ("--iout -30", false),
            ("--vout 600", false),
            ("--iout 0", false),
            ("--iout 30 --i-max 25", true),
            ("--iout 1000", true),
            ("--iout 1e9", true),
            ("--iout -1e300", true),
        ] {
            let point = solve(&format!("{flags} {law}"));
            assert_eq!(point["limited"], limited, "{flags} {law}");
            assert!(
                numbers(&point)[3] > 82_080.0,
                "{flags} {law}: below resonance"
            );
        }
    }
}

#[test]
fn another_tank_has_the_same_point_per_unit() {
    for (vin, l, c, n) in [
        (12.0, 0.2e-6, 0.12e-6, 0.25),
        (1000.0, 900e-6, 70e-9, 4.0_f64),
    ] {
        let [d, s, _, f] = numbers(&solve(&format!("--vin {vin} --l {l} --c {c} --n {n}")));
        let slower = f64::sqrt(l * c / (80e-6 * 47e-9));
        assert_near(d, PI, 1e-4, "d");
        assert_near(s, 0.141480, 1e-4, "s");
        assert_near(f * slower, 88_457.4, 10.0, "f");
    }
}

#[test]
fn the_table_shows_the_point() {
    let run = succeed("operating_point --vout 400 --iout 25");
    assert_eq!(
        (run.row("mode"), run.row("frequency")),
        ("boost", "101.3 kHz")
    );
    assert_near(run.number("s "), 0.93725, 1e-4, "s");
}
