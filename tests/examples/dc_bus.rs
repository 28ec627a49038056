use crate::harness::{Run, assert_near, mean, succeed};

/// The largest distance of the bus from 600 V.
fn deviation(run: &Run) -> f64 {
    run.table("t.csv")
        .numbers("v_in")
        .iter()
        .fold(0.0, |most, volts| (volts - 600.0).abs().max(most))
}

#[test]
fn the_battery_carries_the_load_and_the_bus_stays() {
    let run = succeed("dc_bus --csv t.csv --plot p.svg");
    run.assert_plot("p.svg", &["bus voltage (V)", "power into the bus (kW)"]);
    assert!(
        run.row("bus").starts_with("600 V on 500 µF"),
        "{}",
        run.row("bus")
    );
    // Each load lasts 6 ms, and is a share of 25 A at the battery's voltage.
    let currents = run.table("t.csv").numbers("i_out");
    assert_eq!(currents.len(), 1800);
    for (part, share) in currents.chunks(300).zip([0.1, 0.9, 0.1, 0.4, -0.4, 0.0]) {
        assert_near(
            mean(&part[250..]),
            -25.0 * share,
            0.7,
            "the battery's current",
        );
    }

    let measured = succeed("dc_bus --csv t.csv --measure-load --backend fixed");
    assert!(deviation(&run) < 12.0 && deviation(&measured) < deviation(&run) / 2.0);
}

#[test]
fn droop_lets_the_bus_fall_with_the_current() {
    // On the default capacitor it is still falling when the load changes.
    let trace = succeed("dc_bus --csv t.csv --droop 3% --c-bus 250u").table("t.csv");
    let [volts, amperes] = ["v_in", "i_out"].map(|name| mean(&trace.numbers(name)[550..600]));
    assert_near(volts, 600.0 * (1.0 + 0.03 * amperes / 25.0), 0.5, "the bus");
}

#[test]
fn it_scales_to_another_tank() {
    let trace = succeed("dc_bus --csv t.csv --vin 48 --l 2uH --c 330nF --n 4").table("t.csv");
    assert!(
        trace
            .numbers("v_in")
            .iter()
            .all(|volts| (volts - 48.0).abs() < 1.0)
    );
}
