//! `--config` and `--save-config`. The library's own reader says what a file means.

use std::fs;

use dbsrc::Config;
use serde_json::{Value, json};

use crate::harness::{Run, assert_near, assert_one_line, mean, succeed};

/// Each has every key of its version.
const V1: &str = include_str!("../data/config-v1.json");
const V2: &str = include_str!("../data/config-v2.json");
const V3: &str = include_str!("../data/config-v3.json");

/// A 48 V converter with only what is required, as a person would type it.
const TYPED: &str = r#"# Régulateur, 48 V
[v2]
inductance = "4.7 µH"
capacitance = "86n"
turns_ratio = "8:2"
input_voltage = 48
max_output_voltage = "14V4"
rated_current = 20.0  # amperes
max_frequency = 500_000
dead_time = 25e-9
step_rate = "40kHz"
"#;

/// The same, as the library stores it.
fn plain() -> Value {
    json!({ "v2": {
        "inductance": 4.7e-6, "capacitance": 86e-9, "turns_ratio": 4, "input_voltage": 48,
        "max_output_voltage": 14.4, "rated_current": 20, "max_frequency": 500e3,
        "dead_time": 25e-9, "step_rate": 40e3,
    }})
}

fn as_toml(json: &str) -> String {
    let file: Value = serde_json::from_str(json).unwrap();
    let (version, values) = file.as_object().unwrap().iter().next().unwrap();
    let values = values.as_object().unwrap().iter();
    values.fold(format!("[{version}]\n"), |text, (key, value)| {
        text + &format!("{key} = {value}\n")
    })
}

fn read(json: &str) -> Config {
    serde_json::from_str(json).unwrap()
}

/// Runs a command line with `--config design`.
fn try_with(file: impl AsRef<[u8]>, line: &str) -> Run {
    Run::new(&format!("{line} --config design"), |command| {
        fs::write(command.get_current_dir().unwrap().join("design"), file).unwrap();
    })
}

#[track_caller]
fn with(file: impl AsRef<[u8]>, line: &str) -> Run {
    let run = try_with(file, line);
    assert_eq!((run.status, run.stderr.as_str()), (Some(0), ""), "{line}");
    run
}

/// The config that a command line ran with.
#[track_caller]
fn in_effect(file: impl AsRef<[u8]>, line: &str) -> Config {
    read(&with(file, &format!("{line} --save-config out.json")).file("out.json"))
}

#[test]
fn every_version_opens_whole_in_both_syntaxes() {
    let with_nulls = serde_json::to_string(&read(V1)).unwrap();
    for (file, meaning) in [
        (V1, V1),
        (V2, V2),
        (V3, V3),
        (&as_toml(V1), V1),
        (&as_toml(V2), V2),
        (&as_toml(V3), V3),
        (&with_nulls, V1),
    ] {
        assert_eq!(in_effect(file, "operating_point"), read(meaning));
    }
}

#[test]
fn the_examples_know_every_key_that_the_library_writes() {
    let every_key = serde_json::to_string(&read(V3)).unwrap();
    assert_eq!(in_effect(every_key, "operating_point"), read(V3));
}

#[test]
fn every_example_runs_the_file_and_adds_no_default_of_its_own() {
    for line in [
        "operating_point",
        "step_response --duration 10m",
        "charger --compression 60k",
        "dc_bus",
        "bode --points 2 --from 500 --to 1k",
        "envelope",
        "maps",
    ] {
        let run = with(TYPED, &format!("{line} --save-config out.json"));
        assert_eq!(read(&run.file("out.json")), read(&plain().to_string()));
        assert!(run.row("tank").starts_with("4.7 µH, 86 nF, n = 4,"));
        assert_eq!(run.row("light load"), "shorted", "{line}");
    }
}

#[test]
fn a_file_means_the_same_however_it_is_saved() {
    let json = serde_json::to_string_pretty(&plain()).unwrap();
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    };
    let mut files = Vec::new();
    for text in [TYPED, &json.replace("4.7e-6", "\"4u7\"")] {
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        files.extend([
            utf16(&windows, u16::to_le_bytes),
            utf16(&windows, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            windows.into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            text.replace(' ', "\u{a0}").into_bytes(),
            latin_1(&text.replace('µ', "u")),
        ]);
    }
    for file in files {
        assert_eq!(in_effect(file, "operating_point"), read(&json));
    }
}

fn latin_1(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

#[test]
fn flags_override_the_file() {
    let flags = "--l 82u --n 2 --r 0.4 --sigma 0.3 --dead-time 90n --light-load narrow";
    let expected = read(V2)
        .to_builder()
        .inductance(82e-6)
        .turns_ratio(2.0)
        .resistance(0.4)
        .sigma(0.3)
        .dead_time(90e-9)
        .light_load(dbsrc::LightLoad::Narrow)
        .input_capacitance(1e-3)
        .droop(0.0);
    let mut expected = serde_json::to_value(expected.build().unwrap()).unwrap();
    expected["v3"]["secondary_dead_time"] = Value::Null;
    // Only the values that stay need be in range.
    let file = V2.replace("\"sigma\": 0.2", "\"sigma\": 2");
    assert_eq!(
        in_effect(file, &format!("dc_bus {flags} --c-bus 1m --droop 0")),
        read(&expected.to_string())
    );
}

#[test]
fn stored_ratings_do_not_grow() {
    let run = with(TYPED, "operating_point --iout 21");
    assert_eq!(run.row("limited"), "yes, by the rated current");
    let line = "operating_point --vout 15";
    assert_one_line(&try_with(TYPED, line), "max_output_voltage, 14.4 V", line);
}

#[test]
fn values_that_have_no_flag_reach_the_controller() {
    // Half way through a ramp of 1 A/ms from 8 A.
    let file = format!("{TYPED}current_slew = \"1 A/ms\"");
    let trace = with(file, "step_response --duration 40m --csv t.csv").table("t.csv");
    assert_near(trace.numbers("i_ref")[1040], 14.0, 0.05, "at 26 ms");

    let file = format!("{TYPED}tank_over_current = 5");
    let line = "step_response --duration 10m";
    assert_one_line(&try_with(file, line), "tripped", line);
}

#[test]
fn the_bus_has_the_files_capacitor_droop_and_law() {
    let run = with(V2.replace("burst\",", "narrow\","), "dc_bus --csv t.csv");
    assert!(run.row("bus").starts_with("600 V on 220 µF"));
    let trace = run.table("t.csv");
    let [volts, amperes] = ["v_in", "i_out"].map(|name| mean(&trace.numbers(name)[550..600]));
    assert_near(volts, 600.0 * (1.0 + 0.02 * amperes / 25.0), 1.0, "the bus");
}

#[test]
fn commissioning_finds_the_files_delays_in_the_plant_and_saves_them() {
    let line = "commission --l-error 2% --json --save-config found.json";
    let file = V2.replace("9e-08", "1.7e-07").replace("0.3,\n", "0.45,\n");
    let run = with(&file, line);
    let found: Value = serde_json::from_str(&run.stdout).unwrap();
    let mut saved: Value = serde_json::from_str(&run.file("found.json")).unwrap();
    for (key, truth, tolerance) in [
        ("inductance", 81.6e-6, 0.5e-6),
        ("capacitance", 47e-9, 0.4e-9),
        ("resistance", 0.45, 0.1),
        ("crossing_delay", 100e-9, 20e-9),
    ] {
        assert_near(found[key].as_f64().unwrap(), truth, tolerance, key);
        assert_eq!(saved["v3"][key], found[key]);
    }
    let delay = saved["v3"]["secondary_gate_delay"].as_f64().unwrap();
    assert_near(delay, 170e-9, 20e-9, "the secondary's delay");

    let file: Value = serde_json::from_str(&file).unwrap();
    for key in "inductance capacitance resistance crossing_delay secondary_gate_delay".split(' ') {
        saved["v3"][key] = file["v2"][key].clone();
    }
    assert_eq!(saved["v3"], file["v2"]);
}

#[test]
fn the_envelope_is_not_bounded_by_stored_trips() {
    let reach = |run: Run| run.table("t.csv").numbers("i_reach");
    let flags = "--f-min 84k --sigma 0.2 --delta 0.05";
    assert_eq!(
        reach(with(V2, "envelope --csv t.csv")),
        reach(succeed(&format!("envelope --csv t.csv {flags}")))
    );
}

#[test]
fn flags_that_are_saved_give_the_same_run() {
    let line = "step_response --duration 10m --plain-board --csv t.csv";
    let flags = "--vin 48 --l 2u --c 330n --n 4 --light-load burst --max-burst-rate 5k";
    let run = succeed(&format!("{line} {flags} --save-config out.toml"));
    let again = with(run.file("out.toml"), line);
    assert_eq!(again.stdout, run.stdout);
    assert!(again.file("t.csv") == run.file("t.csv"));
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, line: usize, cause: &str) {
    let run = try_with(file, "operating_point");
    assert_one_line(&run, &format!("design: line {line}: "), cause);
    assert_one_line(&run, cause, cause);
}

#[test]
fn a_bad_toml_file_is_refused_with_its_line_and_cause() {
    for (from, to, line, cause) in [
        ("capacitance", "capacitence", 4, "did you mean capacitance?"),
        ("capacitance", "colour", 4, "unknown key `colour`"),
        ("capacitance", "inductance", 4, "duplicate key"),
        (
            "86n",
            "86nH",
            4,
            "`86nH`: expected a finite value in farads",
        ),
        ("86n", "8,6n", 4, "decimal point"),
        ("\"86n\"", "86n", 4, "in quotes"),
        ("\"86n\"", "“86n”", 4, "straight quotes"),
        ("\"86n\"", "[1,\n2]", 4, "capacitance is `[1, 2]`"),
        ("\"86n\"", "{ value = 1 }", 4, "must be one value"),
        ("8:2", "8:0", 5, "15:8"),
        ("20.0", "20,5", 8, "decimal point"),
        ("20.0", "nan", 8, "expected a finite value"),
        ("20.0", "true", 8, "rated_current is `true`"),
        ("20.0", "-20", 8, "rated_current is -20 A"),
        ("20.0", "1e5", 8, "what this tank can be controlled at"),
        ("500_000", "500", 9, "max_frequency is 500 Hz"),
        ("dead_time", "# dead_time", 2, "dead_time is not set"),
        ("[v2]", "[v4]", 2, "version `v4`: expected v1, v2 or v3"),
        ("[v2]", "[v2]\nsensor_delay = 0", 3, "it needs v3"),
        (
            "[v2]",
            "[v3]\ncurrent_sensor = 'load'",
            3,
            "bridge or terminals",
        ),
        (
            "[v2]",
            "[v3]\ncurrent_sensor = 'terminals'",
            2,
            "output_capacitance",
        ),
        ("[v2]", "[v1]\n[v2]", 3, "second version"),
        ("[v2]", "[v1]\ndroop = 0", 3, "it needs v2"),
        ("[v2]", "[v2]\nlight_load = 'skip'", 3, "shorted or narrow"),
        ("[v2]", "", 3, "under [v3]"),
    ] {
        assert_refused(TYPED.replace(from, to), line, cause);
    }
    assert_refused(latin_1(TYPED), 3, "save the file as UTF-8");
    assert_refused("", 1, "empty");
    assert_refused(b"\x7fELF\x01\x01\x01\0\0\x01", 1, "not TOML or JSON");
}

#[test]
fn a_bad_json_file_is_refused_with_its_line_and_cause() {
    for (from, to, line, cause) in [
        ("\"sigma\"", "\"Sigma\"", 15, "did you mean sigma?"),
        ("\"delta\"", "\"sigma\"", 16, "first on line 15"),
        ("1.875", "1,875", 5, "decimal point"),
        ("1.875", "15:8", 5, "in quotes"),
        ("1.875,", "1.875, // n", 5, "no comments"),
        ("1.875", "1e999", 5, "expected a finite value"),
        ("1.875", "null", 2, "turns_ratio is not set"),
        ("84000.0", "\"80k\"", 12, "min_frequency is 80000 Hz"),
        ("pulse_width", "fully_driven", 47, "must be Shorted"),
        ("0.02\n", "0.02,\n", 52, "trailing comma"),
    ] {
        assert_refused(V2.replace(from, to), line, cause);
    }
    assert_refused(&V2[..V2.find("\"sigma\"").unwrap()], 14, "not valid JSON");
}

#[test]
fn an_error_names_the_flag_or_the_line_that_is_to_blame() {
    let slow = format!("{TYPED}soft_start_time = 1e4");
    for (file, line, words) in [
        (TYPED, "operating_point --sigma 2", "--sigma: sigma is 2"),
        (TYPED, "maps --l 1u", "line 9, with --l: max_frequency"),
        (TYPED, "maps --max-burst-rate 1k", "--light-load burst"),
        (
            TYPED,
            "charger --current-sensor terminals",
            "with --current-sensor: output_capacitance",
        ),
        (TYPED, "maps --save-config ./design", "would overwrite"),
        (TYPED, "maps --save-config no/file", "cannot write no/file"),
        (&slow, "dc_bus --backend fixed", "line 12: soft_start_time"),
    ] {
        assert_one_line(&try_with(file, line), words, line);
    }
    for line in ["maps --config missing.toml", "maps --config ."] {
        assert_one_line(&Run::new(line, |_| {}), "--config: cannot read", line);
    }
}

#[test]
fn a_dump_is_set_against_the_trips() {
    let dump = |file: &str| {
        Run::new("dump recording --config design", |command| {
            let directory = command.get_current_dir().unwrap();
            let recording = include_bytes!("../data/dump-v1-stm32g4.bin");
            fs::write(directory.join("recording"), recording).unwrap();
            fs::write(directory.join("design"), file).unwrap();
        })
    };
    let run = dump(V1);
    let input = run.row("input voltage");
    assert!(input.ends_with("trips under 480 V and over 700 V"));
    assert_near(run.number("input voltage"), 600.0, 10.0, "the lowest");
    assert!(run.row("output current").ends_with("± 33 A"));
    assert_one_line(&dump(TYPED), "line 11: step_rate is 40 kHz", "dump");
}
