//! `--light-load` and `--max-burst-rate` in the examples that run one law.

use crate::harmonics::PAPER;
use crate::harness::{assert_near, mean, succeed};

#[test]
fn each_laws_operating_point_gives_the_current() {
    for (v_out, current) in [(240.0, 2.0), (400.0, 2.0), (280.0, -1.0)] {
        let [default, shorted, narrow, burst] = [
            "",
            "--light-load shorted",
            "--light-load narrow",
            "--light-load burst",
        ]
        .map(|law| {
            let state = PAPER.solve(v_out, &format!("--iout {current} --model exact {law}"));
            assert_near(state.current, current, 0.01, law);
            state.tank_rms
        });
        assert_eq!(default, shorted);
        assert!(narrow < 0.45 * shorted && burst < 0.45 * shorted);
    }
    let run = succeed("operating_point --vout 240 --iout 2 --model exact --light-load burst");
    assert_near(run.number("with the gaps"), 2.0, 0.002, "mean");
    assert_near(
        run.number("duty") * run.number("output current"),
        200.0,
        0.2,
        "duty",
    );
}

#[test]
fn narrow_pulses_reverse_with_a_cool_tank() {
    let [shorted, narrow] = ["shorted", "narrow"].map(|law| {
        let run = succeed(&format!(
            "step_response --plain-board --vout 240 --from 2 --to -2 --light-load {law} --csv t.csv"
        ));
        assert_eq!(run.row("light load"), law);
        let trace = run.table("t.csv");
        assert_near(mean(&trace.numbers("i_out")[4000..]), -2.0, 0.02, law);
        mean(&trace.numbers("i_tank_rms")[4000..])
    });
    assert!(narrow < 0.45 * shorted, "{narrow} A, {shorted} A");
}

#[test]
fn bursts_show_in_the_trace_and_keep_to_their_rate() {
    let [free, bound] = ["", "--max-burst-rate 200"].map(|bound| {
        let run = succeed(&format!(
            "step_response --plain-board --vout 240 --to 2 --duration 0.2 --light-load burst --csv t.csv {bound}"
        ));
        let trace = run.table("t.csv");
        let (modes, current, f) = (trace.text("mode"), trace.numbers("i_out"), trace.numbers("f_hz"));
        assert!(modes.iter().zip(&f).all(|(mode, f)| (*mode == "off") == (*f == 0.0)));
        let starts: Vec<_> = (6000..f.len()).filter(|&row| f[row - 1] == 0.0 && f[row] > 0.0).collect();
        let whole = &current[starts[0]..starts[starts.len() - 1]];
        assert_near(mean(whole), 2.0, 0.04, "mean of whole bursts");
        assert_near(run.number("after"), 2.0, 0.04, "the summary's mean");
        assert!(run.row("after").ends_with("bursts a second"));
        assert!(run.number("overshoot") < 10.0, "{}", run.stdout);
        assert!(run.number("settling time") < 30.0, "{}", run.stdout);
        starts.windows(2).map(|pair| pair[1] - pair[0]).min().unwrap()
    });
    // 200 Hz is 250 steps.
    assert!(free < 250 && bound >= 250, "{free}, {bound}");
}

#[test]
fn each_law_charges_the_battery() {
    for flags in ["narrow", "burst"] {
        let run = succeed(&format!(
            "charger --compression 1800 --csv t.csv --capacity 10 --light-load {flags}"
        ));
        let trace = run.table("t.csv");
        let [voltage, current] = ["v_out", "i_out"].map(|name| trace.numbers(name));
        let ampere_hours = current.iter().sum::<f64>() * 2e-5 * 1800.0 / 3600.0;
        assert_near(ampere_hours, 10.0, 0.1, flags);
        assert!(voltage.iter().all(|volts| *volts < 402.0), "{flags}");
    }
}

#[test]
fn the_map_of_currents_follows_the_law() {
    let [shorted, narrow, burst] = ["shorted", "narrow", "burst"].map(|law| {
        let run = succeed(&format!("maps --light-load {law}"));
        run.assert_plot("target/maps/currents.svg", &["tank RMS current (A)"]);
        ["currents", "angles"].map(|name| run.file(&format!("target/maps/{name}.svg")))
    });
    assert!(shorted[0] != narrow[0] && narrow[0] != burst[0] && burst[0] != shorted[0]);
    assert!(shorted[1] == narrow[1] && shorted[1] == burst[1]);
}
