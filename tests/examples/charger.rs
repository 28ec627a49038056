use crate::harness::{LAWS, Run, assert_near, assert_one_line, mean, succeed};

const MODES: [&str; 4] = ["low_power_buck", "buck", "boost", "low_power_boost"];

#[test]
fn the_trace_is_the_papers_charge() {
    let run = assert_papers_charge("");
    let plant = run.row("plant");
    assert!(
        plant.starts_with("simulated plain board") && plant.ends_with("secondary's edge sensed")
    );
}

#[test]
fn the_ideal_plant_gives_the_papers_charge_too() {
    let run = assert_papers_charge("--ideal");
    assert!(run.row("plant").starts_with("simulated switched circuit"));
}

#[test]
fn the_battery_has_its_resistance_in_all_on_either_plant() {
    for (flags, ohms) in [
        ("--plain-board", 0.2),
        ("--r-battery 0.4", 0.4),
        ("--ideal --r-battery 0.1", 0.1),
    ] {
        let run = succeed(&format!("charger --compression 7200 --csv t.csv {flags}"));
        let trace = run.table("t.csv");
        let [voltage, current] = ["v_out", "i_out"].map(|name| trace.numbers(name));
        let row = 5000;
        let ampere_hours = current[..=row].iter().sum::<f64>() * 2e-5 * 7200.0 / 3600.0;
        let drop = voltage[row] - (240.0 + 160.0 * ampere_hours / 30.0);
        assert_near(drop / current[row], ohms, 0.01, flags);
    }
}

fn assert_papers_charge(flags: &str) -> Run {
    let run = succeed(&format!("charger --csv t.csv {flags}"));
    let trace = run.table("t.csv");
    let mut modes = trace.text("mode");
    modes.retain(|mode| *mode != "off");
    modes.dedup();
    assert_eq!(modes, MODES);
    assert_eq!(trace.text("mode").last(), Some(&"off"));

    let [time, voltage, current] = ["t_s", "v_out", "i_out"].map(|name| trace.numbers(name));
    assert!(
        time.windows(2)
            .all(|pair| (pair[1] - pair[0] - 2e-5).abs() < 1e-9)
    );
    assert_near(voltage[0], 240.0, 0.1, "empty");
    assert!(run.row("battery").ends_with("time compressed 1800 times"));
    let ampere_hours = current.iter().sum::<f64>() * 2e-5 * 1800.0 / 3600.0;
    assert_near(ampere_hours, 30.0, 0.1, "charge");

    let reaches = |volts: f64| voltage.iter().position(|v| *v >= volts).unwrap();
    let worst = |errors: &mut dyn Iterator<Item = f64>| 100.0 * errors.fold(0.0, f64::max);
    let constant_current = current[reaches(260.0)..reaches(399.0)].windows(10);
    let cc = worst(&mut constant_current.map(|window| (mean(window) / 25.0 - 1.0).abs()));
    let cv = worst(
        &mut voltage[reaches(400.0)..]
            .iter()
            .map(|v| (v / 400.0 - 1.0).abs()),
    );
    assert!(cc < 1.0 && cv < 0.5, "{cc} %, {cv} %");
    assert!(run.number("CC error") >= cc - 0.006);
    assert_near(run.number("CV error"), cv, 0.02, "CV error");

    // The plant's β is 0.1 low, and its node swings within a dead time of 0.03 rad. The command
    // makes up for both, so that the real edge is at σ* + δ*.
    let at_350_volts = |column| trace.numbers(column)[reaches(350.0)];
    assert_near(
        at_350_volts("sigma") + at_350_volts("delta"),
        0.1,
        0.01,
        "the real beta",
    );
    assert_near(at_350_volts("beta"), 0.104 + 0.1 - 0.015, 0.016, "beta");
    let labels = [
        "output voltage (V)",
        "output current (A)",
        "gain G = n·Vout/Vin",
        "d",
        "s",
        "β",
        "σ",
        "δ",
    ];
    run.assert_plot("target/charge.svg", &labels);
    run
}

#[test]
fn every_law_and_other_tanks_charge_within_the_limits() {
    let tanks = [
        "--vin 12 --l 0.2u --c 0.12u --n 0.25",
        "--vin 1kV --l 900u --c 70n --n 4",
    ];
    for flags in LAWS.iter().chain(&tanks) {
        let run = succeed(&format!("charger {flags}"));
        assert_eq!(run.row("modes"), MODES.join(" → "), "{flags}");
        assert!(run.number("CC error") < 1.0, "{flags}\n{}", run.stdout);
        assert!(run.number("CV error") < 0.5, "{flags}\n{}", run.stdout);
    }
}

#[test]
fn a_precharge_fills_the_open_output_and_then_the_battery() {
    // At the terminals, the voltage's noise shows in the current in proportion to the capacitor.
    for (flags, farads, amperes, cc_percent) in [
        ("--current-sensor terminals", 100e-6, 2.5, 1.0),
        (
            "--current-sensor terminals --c-out 500u --i-precharge 5 --light-load narrow --model exact --backend fixed --compression 7200",
            500e-6,
            5.0,
            2.0,
        ),
        ("--compression 7200", 100e-6, 2.5, 1.0),
    ] {
        let run = succeed(&format!("charger --precharge --csv t.csv {flags}"));
        let trace = run.table("t.csv");
        let [voltage, bridge, terminals] =
            ["v_out", "i_out", "i_terminals"].map(|name| trace.numbers(name));
        let closed = terminals
            .iter()
            .position(|amperes| amperes.abs() > 1e-6)
            .unwrap();
        assert_near(voltage[0], 0.0, 0.1, flags);
        assert_near(voltage[closed - 1], 240.0, 0.015 * 240.0, flags);
        let coulombs = bridge[..closed].iter().sum::<f64>() * 2e-5;
        assert_near(coulombs / (farads * voltage[closed - 1]), 1.0, 0.01, flags);

        let highest = |values: &mut dyn Iterator<Item = f64>| values.fold(0.0, f64::max);
        assert!(
            highest(&mut voltage[..closed].iter().copied()) < 1.015 * 240.0,
            "{flags}"
        );
        let current = highest(&mut bridge[..closed].windows(100).map(mean));
        assert!(
            (0.9..1.3).contains(&(current / amperes)),
            "{flags}: {current} A"
        );
        assert_near(run.number("its current"), current, 0.002, flags);

        let percent = run.row("charged").split(' ').nth(1).unwrap();
        assert_near(percent.parse().unwrap(), 100.0, 0.3, flags);
        assert!(
            run.number("CC error") < cc_percent && run.number("CV error") < 0.5,
            "{}",
            run.stdout
        );
        run.assert_plot(
            "target/charge.svg",
            &["time (ms)", "terminals", "battery time (min)"],
        );
    }
}

#[test]
fn the_contactor_stays_open_if_the_output_does_not_arrive() {
    // One switching period moves so small a capacitor by more than the band.
    let line = "charger --precharge --c-out 20n";
    let run = Run::new(line, |_| {});
    assert_one_line(&run, "the contactor stayed open", line);
}
