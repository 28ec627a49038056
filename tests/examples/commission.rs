use serde_json::Value;

use crate::harness::{Run, assert_near, succeed};

#[test]
fn it_finds_what_the_flags_gave_the_plant() {
    let flaws = "--l-error 8% --c-error -0.06 --skew -70n --crossing-delay 180ns --json";
    for (flags, l, c, r) in [
        ("--vout 250", 80e-6, 47e-9, 0.3),
        ("--backend fixed --vout 0 --r 0.5", 80e-6, 47e-9, 0.5),
        ("--vin 48 --l 8u --c 470n --n 4 --r 40m", 8e-6, 470e-9, 0.04),
    ] {
        let run = succeed(&format!("commission {flags} {flaws}"));
        let json: Value = serde_json::from_str(&run.stdout).unwrap();
        for (key, truth, tolerance) in [
            ("inductance", 1.08 * l, 0.01 * l),
            ("capacitance", 0.94 * c, 0.01 * c),
            ("resistance", r, 0.3 * r),
            ("skew", -70e-9, 20e-9),
            ("crossing_delay", 180e-9, 20e-9),
        ] {
            assert_near(json[key].as_f64().unwrap(), truth, tolerance, key);
            let uncertainty = json["uncertainty"][key].as_f64().unwrap();
            assert!(uncertainty > 0.0 && uncertainty < tolerance, "{key}");
        }
    }
}

#[test]
fn the_table_has_the_values_and_the_calls_to_paste() {
    let run = succeed("commission --l-error 10% --current-zero 0.5");
    assert_near(run.number("inductance"), 88.0, 0.5, "µH");
    assert_near(run.number("current_zero"), 500.0, 10.0, "mA");
    let pasted = run.row(".inductance(").split(')').next().unwrap();
    assert_near(pasted.parse().unwrap(), 88e-6, 0.5e-6, "H");
}

#[test]
fn it_finds_the_comparators_threshold() {
    let run = succeed("commission --comparator-offset 0.2 --comparator-hysteresis 0.5A");
    assert_near(run.number("crossing_threshold"), 450.0, 80.0, "mA");
    let pasted = run.row(".crossing_threshold(").split(')').next().unwrap();
    assert_near(pasted.parse().unwrap(), 0.45, 0.08, "A");
}

#[test]
fn a_bad_value_or_a_failed_run_is_one_line() {
    for (flags, words) in [
        ("--vout -1", "--vout"),
        ("--l-error -1", "--l-error"),
        ("--c-error 1e9", "--c-error"),
        ("--skew 1ms", "--skew"),
        ("--crossing-delay -1n", "--crossing-delay"),
        ("--comparator-hysteresis -1", "--comparator-hysteresis"),
        ("--comparator-offset 100", "comparator is dead"),
        ("--current-zero 5", "far from zero"),
    ] {
        let run = Run::new(&format!("commission {flags}"), |_| {});
        assert_eq!((run.status, run.stderr.lines().count()), (Some(1), 1));
        assert!(run.stderr.contains(words), "{flags}: {}", run.stderr);
    }
}
