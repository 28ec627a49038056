use std::f64::consts::{PI, SQRT_2, TAU};

use crate::harmonics::{Converter, PAPER};
use crate::harness::{assert_near, succeed};

fn warnings(flags: &str) -> String {
    let run = succeed(&format!("envelope {flags}"));
    let lines: Vec<_> = run
        .stdout
        .lines()
        .filter(|line| line.starts_with("warning: "))
        .collect();
    assert_eq!(lines.is_empty(), run.stdout.contains("No warnings."));
    lines.join("\n")
}

#[test]
fn the_survey_matches_the_first_harmonic_by_hand() {
    let run = succeed("envelope --model fha --csv e.csv");
    let survey = run.table("e.csv");
    let [v_out, f] = ["v_out", "f_hz"].map(|name| survey.numbers(name));
    let last = v_out.len() - 1;
    assert_eq!((v_out[0], v_out[last]), (240.0, 400.0));
    assert_near(f[0], 101_385.8, 1.0, "f at 240 V");
    assert_near(f[last], 101_339.5, 1.0, "f at 400 V");

    // A sine, fully rectified into 25 A. The harmonics add a few percent.
    let peak = PI / 2.0 * 25.0 / 1.875;
    assert_near(survey.numbers("i_tank_rms")[0], peak / SQRT_2, 0.5, "RMS");
    assert_near(
        survey.numbers("v_capacitor_peak")[0],
        peak / (TAU * f[0] * 47e-9),
        30.0,
        "v_C",
    );

    // The weakest point is G = cos σ*, where H = 16·sin σ*, at 1 % above resonance.
    let reactance = f64::sqrt(80e-6 / 47e-9) * (1.01 - 1.0 / 1.01);
    let weakest = 600.0 * 1.875 * 16.0 * 0.1_f64.sin() / (2.0 * PI * PI * reactance);
    assert_near(
        run.number("least reachable current"),
        weakest,
        0.03 * weakest,
        "reach",
    );
    assert!(run.row("least reachable current").ends_with("at 318.4 V"));

    let labels = [
        "reachable current (A)",
        "frequency (kHz)",
        "tank RMS current (A)",
        "capacitor peak (V)",
        "primary margin (A)",
    ];
    run.assert_plot("target/envelope.svg", &labels);
}

#[test]
fn each_weakness_has_its_own_warning() {
    let sound = "--sigma 0.5 --delta 0.3 --dead-time 150n --tolerance 1% --timer-hz 2.72G";
    for flags in ["", "--backend fixed", "--iout -25"] {
        assert_eq!(warnings(&format!("{sound} {flags}")), "", "{flags}");
    }
    for (flags, expected) in [
        ("--tolerance 25%", "over 2 times 25 A"),
        ("--tolerance 30%", "below resonance"),
        (
            "--tolerance 30% --sigma 0.3 --delta 0.1",
            "high, 25 A is out of reach",
        ),
        ("--timer-hz 30M", "one step of the timer"),
        ("--timer-hz 1M", "the timer cannot run"),
        ("--f-min 130k", "warning: 25 A is out of reach"),
        // At δ = 0 the secondary switches at zero current, which swings no capacitance.
        (
            "--delta 0",
            "not assured on the secondary at 240 V to 400 V",
        ),
        ("--c-oss 4n", "not assured on the primary"),
    ] {
        let text = warnings(&format!("{sound} {flags}"));
        assert!(text.contains(expected), "{flags}: {text}");
    }
}

/// The number that follows `words`.
fn number_after(text: &str, words: &str) -> f64 {
    let rest = text
        .split_once(words)
        .unwrap_or_else(|| panic!("no {words} in {text}"))
        .1;
    rest.split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn full_load_in_low_power_draws_a_warning_whose_remedies_work() {
    let tank = Converter {
        v_in: 450.0,
        l: 3.84e-6,
        c: 26.5e-9,
        n: 1.33,
    };
    let ratings = "--f-max 700k --v-max 450 --i-max 18";
    let check =
        |tank: Converter, more: &str| warnings(&format!("{tank} {ratings} --v-min 280 {more}"));
    let rms = |more: &str| {
        let state = tank.solve(450.0, &format!("{ratings} --iout 18 --model exact {more}"));
        assert_near(state.current, 18.0, 0.05, more);
        state.tank_rms
    };

    let text = check(tank, "");
    assert!(
        text.starts_with("warning: full load, 18 A, lies in low power at 280 V to "),
        "{text}"
    );
    assert_near(
        number_after(&text, "takes up to "),
        rms(""),
        0.05,
        "shorted",
    );
    assert!(rms("") > 3.0 * 18.0 && text.contains("Or use --light-load narrow or burst."));

    for law in ["--light-load narrow", "--light-load burst"] {
        let text = check(tank, law);
        assert_near(number_after(&text, "takes up to "), rms(law), 0.05, law);
        assert!(rms(law) < rms("") / 2.0);
        assert!(
            !text.contains("--light-load") && !text.contains("part load"),
            "{text}"
        );
    }

    let factor = number_after(&text, "divide --c by ");
    let cured = Converter {
        l: tank.l * factor,
        c: tank.c / factor,
        ..tank
    };
    for (tank, mode) in [(tank, "low_power_boost"), (cured, "boost")] {
        let run = succeed(&format!(
            "step_response {tank} {ratings} --vout 440 --from 2 --model exact --duration 10m"
        ));
        assert!(
            run.row("modes").rsplit(' ').next() == Some(mode),
            "{}",
            run.stdout
        );
    }
    for (factor, is_cured) in [(factor, true), (0.97 * factor, false)] {
        let text = check(
            Converter {
                l: tank.l * factor,
                c: tank.c / factor,
                ..tank
            },
            "",
        );
        assert_eq!(!text.contains("lies in low power"), is_cured, "{text}");
    }
}

#[test]
fn part_load_above_full_load_draws_a_warning() {
    let tank = Converter {
        v_in: 800.0,
        l: 12e-6,
        c: 48e-9,
        n: 1.0,
    };
    let ratings = "--f-max 450k --v-max 900 --i-max 25 --sigma 0.3 --delta 0.3";
    let flags = format!("{tank} {ratings} --v-min 700");
    let text = warnings(&flags);
    assert!(!text.contains("lies in low power"), "{text}");
    let (_, text) = text
        .split_once("part load carries more tank current than full load")
        .unwrap();
    let (v_out, part) = (number_after(text, ": at "), number_after(text, " V, "));
    let [at_part, at_full] = [part - 0.01, 25.0].map(|current| {
        tank.solve(v_out, &format!("{ratings} --model exact --iout {current}"))
            .tank_rms
    });
    assert!(part < 25.0 && at_part > at_full, "{text}");
    assert_near(number_after(text, " A takes "), at_part, 0.1, "part load");
    assert_near(number_after(text, "25 A takes "), at_full, 0.1, "full load");
    assert!(text.contains("Use --light-load narrow or burst"));

    assert!(warnings(&format!("{flags} --iout -25")).contains("part load"));
    for law in ["narrow", "burst"] {
        assert!(!warnings(&format!("{flags} --light-load {law}")).contains("part load"));
    }
}

#[test]
fn the_three_laws_are_drawn_against_load() {
    // Switches of no capacitance leave R·i² as the only loss.
    let run = succeed("envelope --c-oss 0 --load-csv l.csv");
    let table = run.table("l.csv");
    let [v_out, set, current, rms, loss] =
        ["v_out", "i_set", "i_out", "i_tank_rms", "loss"].map(|name| table.numbers(name));
    let laws = table.text("light_load");
    assert_eq!(laws.len(), 3 * 3 * 13);
    for (row, law) in laws.iter().enumerate() {
        let what = format!("{law} at {} V and {} A", v_out[row], set[row]);
        assert_near(current[row], set[row], (0.02 * set[row]).max(0.03), &what);
        assert_near(loss[row] / rms[row].powi(2), 0.3, 1e-3, &what);
        if v_out[row] == 240.0 && [2.5, 25.0].contains(&set[row]) {
            let flags = format!("--model exact --light-load {law} --iout {}", set[row]);
            let lossless = PAPER.solve(240.0, &flags).tank_rms;
            assert_near(rms[row] / lossless, 1.0, 0.1, &what);
        }
    }
    let labels = [
        "load (A)", "loss (W)", "320 V", "shorted", "narrow", "burst",
    ];
    run.assert_plot("target/envelope.svg", &labels);
}

#[test]
fn narrow_pulses_pay_for_two_hard_legs() {
    let run = succeed("envelope --light-load narrow --c-oss 100p --load-csv l.csv");
    let table = run.table("l.csv");
    let (laws, loss) = (table.text("light_load"), table.numbers("loss"));
    let lightest = |law| loss[laws.iter().position(|name| *name == law).unwrap() + 12];
    // C·V² twice a period in a leg of each bridge, at 240 V. The other two legs may add as much.
    let two_legs = 2.0 * 165e3 * 100e-12 * (600.0_f64.powi(2) + 240.0_f64.powi(2));
    assert!(
        (0.9..2.0).contains(&(lightest("narrow") / two_legs)),
        "{loss:?}"
    );
    assert!(lightest("burst") < lightest("shorted") / 4.0);
    assert!(run.stdout.contains("Narrow pulses turn two legs on hard"));
    assert!(run.stdout.contains("It takes up to σ*"));
}

#[test]
fn a_law_that_cannot_run_is_named_and_the_others_are_drawn() {
    let run = succeed("envelope --modulation fully-driven");
    assert!(run.row("  shorted").starts_with("up to"));
    for law in ["  narrow", "  burst"] {
        assert!(run.row(law).contains("light_load must be Shorted"));
    }
    run.assert_plot("target/envelope.svg", &["loss (W)"]);
}
