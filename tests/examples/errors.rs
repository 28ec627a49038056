use crate::harness::{Run, assert_one_line, succeed};

const EXAMPLES: [&str; 6] = [
    "commission",
    "operating_point",
    "step_response",
    "charger",
    "maps",
    "envelope",
];

/// Tries each flag with each of its values, and expects the flag to be named.
fn assert_rejected(example: &str, cases: &[(&str, &str)]) {
    for (flag, values) in cases {
        for value in values.split(' ') {
            let line = format!("{example} {flag} {value}");
            assert_one_line(&Run::new(&line, |_| {}), flag, &line);
        }
    }
}

#[test]
fn a_bad_converter_flag_is_named() {
    for example in EXAMPLES {
        assert_rejected(
            example,
            &[
                ("--vin", "0 -600 NaN inf 1e300 600A"),
                (
                    "--l",
                    "0 -80u 80uF 80x uH 1e400 1e6 80uu 8,5u 4u7u 4.5u7 u7",
                ),
                ("--c", "0 -47n 47nH nan 1e6"),
                ("--n", "0 -1 1e9 2V 1,875 15:0 0:8 -15:-8 15: 1:2:3"),
                ("--r", "-1 1k 1H"),
                ("--f-max", "0 -165k 50k 165 1e30 165kV"),
                ("--f-min", "0 80k 200k"),
                ("--i-max", "0 -1 1e9"),
                ("--v-max", "0 -1 1e9"),
                ("--sigma", "0 -0.1 2 inf"),
                ("--delta", "-0.1 2"),
                ("--dead-time", "0 -50n 50"),
                ("--step-rate", "0 -50k 1 1G"),
                ("--current-sensor", "load"),
                ("--sensor-delay", "-1u 1 1V"),
                ("--c-out", "0 -1u nan 1H"),
                ("--backend", "f16"),
                ("--model", "spice"),
                ("--light-load", "skip"),
                ("--max-burst-rate", "1k 1V"),
                ("--vim", "600"),
                ("--vin", ""),
            ],
        );
        let bursts = format!("{example} --light-load burst");
        assert_rejected(&bursts, &[("--max-burst-rate", "0 -1 1 nan")]);
        let driven = format!("{example} --modulation fully-driven");
        assert_rejected(&driven, &[("--light-load", "narrow burst")]);
    }
}

#[test]
fn a_bad_flag_of_one_example_is_named() {
    let voltage = ("--vout", "-1 1e9 nan 400A");
    let files = [
        ("--csv", "missing/t.csv ."),
        ("--plot", "missing/p.svg p.png"),
    ];
    let plant = [
        ("--l-error", "-1 5 nan"),
        ("--c-error", "-1"),
        ("--beta-offset", "3 -3 1V"),
        ("--ripple", "-1 601 nan 1A"),
        ("--plain-board", "--ideal"),
    ];
    assert_rejected("operating_point", &[voltage, ("--iout", "nan -inf 25V")]);
    assert_rejected("operating_point --v-max 300", &[("--vout", "400")]);
    assert_rejected(
        "step_response",
        &[
            voltage,
            ("--from", "nan"),
            ("--to", "inf 1V"),
            ("--duration", "0 -1 1u 1e9"),
        ],
    );
    assert_rejected(
        "charger",
        &[
            voltage,
            ("--vout", "0"),
            ("--iout", "0 -25 1e9"),
            ("--v-empty", "-1 400"),
            ("--r-battery", "-1 7 1V"),
            ("--capacity", "0 -30 1e300"),
            ("--compression", "0 -1 1 1e300"),
        ],
    );
    assert_rejected(
        "charger --precharge",
        &[
            ("--i-precharge", "0 -1 26 1V"),
            ("--v-empty", "0"),
            ("--c-out", "1"),
        ],
    );
    assert_rejected("charger", &[("--i-precharge", "2")]);
    assert_rejected(
        "envelope",
        &[
            ("--v-min", "-1 400"),
            ("--iout", "0 1e9"),
            ("--tolerance", "-1% 5"),
            ("--timer-hz", "0 -1 1e300"),
            ("--load-csv", "missing/t.csv"),
            ("--c-oss", "-1p 1"),
            ("--c-oss-secondary", "-1p 1"),
        ],
    );
    assert_rejected("envelope", &files);
    for example in ["step_response", "charger"] {
        assert_rejected(example, &files);
        assert_rejected(example, &plant);
    }
    assert_rejected("maps", &[("--plot-dir", "/dev/null/maps")]);
}

#[test]
fn a_closed_pipe_is_an_error_and_not_a_panic() {
    for line in ["operating_point", "step_response", "charger --help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = Run::new(line, |command| {
            command.stdout(writer);
        });
        assert_one_line(&run, "standard output", line);
    }
}

#[test]
fn a_trip_names_the_fault_and_leaves_the_trace() {
    // With L and C this low, the tank resonates above the highest frequency.
    let line = "step_response --l-error -0.5 --c-error -0.5 --f-max 140k --csv t.csv";
    let run = Run::new(line, |_| {});
    assert_one_line(&run, "the controller tripped", line);
    assert_eq!(run.table("t.csv").text("mode").last(), Some(&"off"));
}

#[test]
fn help_lists_the_common_flags() {
    for example in EXAMPLES {
        let help = succeed(&format!("{example} --help"));
        for flag in [
            "--config",
            "--vin",
            "--l",
            "--c",
            "--n",
            "--f-max",
            "--sigma",
            "--delta",
            "--backend",
            "--model",
            "--light-load",
            "--max-burst-rate",
            "--current-sensor",
            "--sensor-delay",
            "--c-out",
        ] {
            assert!(
                help.stdout.contains(&format!("{flag} <")),
                "{example} {flag}"
            );
        }
    }
}
