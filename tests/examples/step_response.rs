use crate::harness::{LAWS, assert_near, mean, succeed};

#[test]
fn the_trace_has_a_row_a_step_and_agrees_with_the_summary() {
    for law in LAWS {
        let run = succeed(&format!(
            "step_response --vout 400 --from 10 --to 25 --l-error 0.05 --beta-offset -0.1 --csv t.csv {law}"
        ));
        let trace = run.table("t.csv");
        let (time, current) = (trace.numbers("t_s"), trace.numbers("i_out"));
        assert_eq!((time.len(), time[0], time[4999]), (5000, 2e-5, 0.1));
        let reference = trace.numbers("i_ref");
        assert!(reference[2499] < 10.01 && reference[2500] > 10.01, "{law}");
        assert_near(mean(&current[2400..2500]), 10.0, 0.1, law);
        for (column, expected, tolerance) in [
            ("i_out", 25.0, 0.25),
            ("v_out", 400.0, 0.0),
            ("sigma", 0.1, 0.01),
            ("delta", 0.0, 0.01),
            ("beta", 0.2, 0.01),
            ("d", std::f64::consts::PI, 1e-3),
            ("s", 0.9, 0.1),
            ("f_hz", 98e3, 2e3),
        ] {
            assert_near(
                mean(&trace.numbers(column)[4900..]),
                expected,
                tolerance,
                column,
            );
        }
        assert_eq!(trace.text("mode")[4999], "boost");

        let averaged: Vec<_> = current[2491..].windows(10).map(mean).collect();
        let outside = averaged
            .iter()
            .rposition(|i| (i - 25.0).abs() > 0.5)
            .unwrap();
        let highest = |values: &[f64]| values.iter().copied().fold(f64::MIN, f64::max);
        let overshoot = 100.0 * (highest(&averaged) - 25.0) / 15.0;
        let peaks = trace.numbers("i_tank_peak");
        let ratio = highest(&peaks[2500..]) / highest(&peaks[4750..]);
        assert_near(
            run.number("settling time"),
            0.02 * (outside + 1) as f64,
            0.011,
            law,
        );
        assert_near(run.number("overshoot"), overshoot, 0.011, law);
        assert_near(run.number("tank peak"), ratio, 0.0011, law);
        run.assert_plot(
            "target/step_response.svg",
            &["time (ms)", "output current (A)"],
        );
    }
}

#[test]
fn the_current_arrives_with_other_flags() {
    for (flags, expected) in [
        ("--from 25 --to -25", -25.0_f64),
        ("--from -25 --to -10 --model exact --backend fixed", -10.0),
        ("--to 30", 30.0),
        ("--to 30 --i-max 20", 20.0),
        ("--vout 0 --from 2 --to 5", 5.0),
        ("--r 10m", 25.0),
        ("--r 0.1", 25.0),
        ("--sensorless", 25.0),
        ("--compensation series", 25.0),
        ("--modulation fully-driven --vout 240", 25.0),
        ("--step-rate 20k --dead-time 150n", 25.0),
        // 25 A · (Vin / 600 V) · (n / 1.875) · (41.26 Ω / Z₀), at 1 MHz and at 20 kHz.
        (
            "--vin 12 --l 0.2u --c 0.12u --n 0.25 --backend fixed",
            2.1305,
        ),
        ("--vin 1kV --l 900u --c 70n --n 4", 32.34),
    ] {
        let run = succeed(&format!("step_response --csv t.csv {flags}"));
        let current = run.table("t.csv").numbers("i_out");
        let last = mean(&current[current.len() * 9 / 10..]);
        assert_near(last, expected, 0.01 * expected.abs(), flags);
    }
}

#[test]
fn an_unreachable_current_is_reported_as_limited() {
    let run = succeed("step_response --to 30 --i-max 20 --plot mine.svg");
    assert!(run.row("after").ends_with("limited by the rated current"));
    assert!(run.row("settling time").starts_with("does not stay"));
    run.assert_plot("mine.svg", &["tank current (A)"]);
}

#[test]
fn a_lossless_tank_rings_but_runs_to_the_end() {
    for v_out in [240, 300, 320, 400] {
        let run = succeed(&format!("step_response --r 0 --vout {v_out} --csv t.csv"));
        let current = run.table("t.csv").numbers("i_out");
        assert_near(mean(&current[4000..5000]), 25.0, 2.5, "mean current");
    }
}

#[test]
fn the_plain_board_has_a_cable_and_hard_turn_ons_and_the_default_has_not() {
    for (flags, is_plain) in [("", false), ("--ideal", false), ("--plain-board", true)] {
        let run = succeed(&format!("step_response --vout 280 --csv t.csv {flags}"));
        assert_eq!(run.row("plant").contains("plain board"), is_plain);
        assert!(!run.row("plant").contains("secondary's edge"));
        let trace = run.table("t.csv");
        let [v_out, current] = ["v_out", "i_out"].map(|name| mean(&trace.numbers(name)[4500..]));
        assert_near(current, 25.0, 0.25, flags);
        assert_near(v_out, if is_plain { 284.0 } else { 280.0 }, 0.05, flags);
        let rows = trace
            .numbers("loss")
            .into_iter()
            .zip(trace.numbers("i_tank_rms"));
        let turn_on_loss = rows
            .map(|(loss, rms)| (loss - 0.3 * rms * rms).abs())
            .fold(0.0, f64::max);
        assert_eq!(turn_on_loss > 0.1, is_plain, "{flags}: {turn_on_loss} W");
    }
}

#[test]
fn ripple_is_at_100_hz_on_the_input() {
    let run = succeed("step_response --vout 280 --ripple 15V --csv t.csv");
    assert!(run.row("plant").ends_with("± 15 V of ripple"));
    let trace = run.table("t.csv");
    for (time, v_in) in trace.numbers("t_s").into_iter().zip(trace.numbers("v_in")) {
        let expected = 600.0 + 15.0 * (std::f64::consts::TAU * 100.0 * time).sin();
        assert_near(v_in, expected, 0.15, "v_in");
    }
}
