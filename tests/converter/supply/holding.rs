//! Holding either voltage through steps of the load.

use approx::assert_abs_diff_eq;
use dbsrc::sim::{Load, Plant, Sample};
use dbsrc::{Config, Exact, FirstHarmonic, Law, LightLoad, Limit, Number, State};

use super::{FARADS, config, farthest, number, on_a_weak_source, precharged, settle, supply};
use crate::bench::Bench;
use crate::boards::{LAWS, readme, unlike_converters};
use crate::trace::largest;

crate::for_each_back_end_exactly!(
    load_steps_stay_within_four_percent,
    there_is_no_dead_band_at_zero,
    a_lower_voltage_is_reached_at_the_current_limit,
    a_start_is_soft_and_does_not_overshoot,
    a_bus_is_held_from_a_battery,
    a_voltage_limit_that_is_not_reached_changes_nothing,
    a_capacitor_that_the_config_does_not_know_is_held_too,
    a_resonance_that_is_high_does_not_trip,
);

/// Shares of rated current.
const LOAD_STEPS: [(f64, f64); 5] = [(0.1, 0.9), (0.9, 0.1), (0.9, 0.0), (0.4, -0.4), (-0.4, 0.4)];

#[derive(Clone, Copy, Debug)]
struct Case {
    holds_input: bool,
    resistive: bool,
    measured: bool,
    /// On the side that is held.
    farads: f64,
}

/// The largest deviation as a share, and the seconds until the last one over 1 %.
fn respond<N: Number, M: Law>(config: &Config, case: Case, gain: f64) -> [f64; 2] {
    let (rated, tau) = (config.rated_current(), 1.0 / config.current_gain());
    let v_out = gain * config.input_voltage() / config.tank().turns_ratio();
    let (plant, volts, voltage): (_, _, fn(&Sample) -> f64) = if case.holds_input {
        (
            Plant::plain_board(config).with_limited_source(case.farads, 0.0, 0.0),
            config.input_voltage(),
            |sample| sample.v_in,
        )
    } else {
        (Plant::plain_board(config), v_out, |sample| sample.v_out)
    };
    let bench = Bench::new(config, &plant, Load::source(v_out));
    let connect = |share: f64| {
        let watts = share * rated * v_out;
        // A load that gives power is no resistor.
        let resistive = case.resistive && share > 0.0;
        let load = if resistive {
            Load::resistor(volts * volts / watts)
        } else {
            Load::constant_power(watts, volts / 2.0)
        };
        if case.holds_input {
            bench.simulator.set_input_load(load)
        } else {
            bench.simulator.set_load(load)
        }
        .unwrap();
        if case.measured {
            bench.measure_load(move |sample| {
                if resistive {
                    voltage(sample) * watts / (volts * volts)
                } else {
                    watts / voltage(sample)
                }
            });
        }
    };
    connect(0.0);
    let mut controller = bench.started::<N, M>(config, 0.0);
    if case.holds_input {
        controller.hold_input_voltage(number(volts))
    } else {
        controller.hold_output_voltage(number(volts))
    }
    .unwrap();
    bench.run(&mut controller, 2.0 * tau);

    let figures = LOAD_STEPS.map(|(from, to)| {
        connect(from);
        bench.run(&mut controller, 8.0 * tau);
        connect(to);
        let trace = bench.run(&mut controller, 8.0 * tau);
        assert_eq!(
            trace.last().fault,
            None,
            "{case:?}, G = {gain}, {from} to {to}"
        );
        let outside = trace
            .rows
            .iter()
            .rposition(|row| (voltage(&row.plant) / volts - 1.0).abs() > 0.01);
        [
            farthest(&trace, voltage, volts) / volts,
            outside.map_or(0.0, |last| (last + 1) as f64 / config.step_rate()),
        ]
    });
    [0, 1].map(|figure| largest(figures.iter().map(|it| it[figure])))
}

/// Prints a row of the manual's table. Returns the worst of the output and of the input, each
/// without and with the load's current measured.
fn survey<N: Number, M: Law>(name: &str, law: LightLoad) -> [[f64; 2]; 4] {
    let config = supply().light_load(law).build().unwrap();
    let cells = [(false, false), (false, true), (true, false), (true, true)].map(
        |(holds_input, measured)| {
            let cases = [0.75, 1.0, 1.25].into_iter().flat_map(|gain| {
                [false, true].map(|resistive| {
                    respond::<N, M>(
                        &config,
                        Case {
                            holds_input,
                            resistive,
                            measured,
                            farads: FARADS,
                        },
                        gain,
                    )
                })
            });
            cases.fold([0.0_f64; 2], |worst, it| {
                [worst[0].max(it[0]), worst[1].max(it[1])]
            })
        },
    );
    let text = cells
        .map(|[deviation, seconds]| format!("{:.1} %, {:.1} ms", 100.0 * deviation, 1e3 * seconds));
    println!("| {name} | {} |", text.join(" | "));
    cells
}

fn load_steps_stay_within_four_percent<N: Number, M: Law>() {
    let cells = survey::<N, M>("`Narrow`", LightLoad::Narrow);
    for ([deviation, seconds], most) in cells.into_iter().zip([0.04, 0.025, 0.04, 0.025]) {
        assert!(deviation <= most && seconds <= 3e-3, "{cells:?}");
    }
}

#[test]
fn the_other_laws_recover_too() {
    let rows = [
        survey::<f32, FirstHarmonic>("`Narrow`, `FirstHarmonic`", LightLoad::Narrow),
        survey::<f32, Exact>("`Shorted`", LightLoad::Shorted),
        survey::<f32, Exact>("`Burst`", LightLoad::Burst),
    ];
    assert!(
        rows.as_flattened()
            .iter()
            .all(|&[deviation, seconds]| deviation < 0.08 && seconds < 5e-3),
        "{rows:?}"
    );
}

/// Each has the capacitors that its rating charges in as many steps or periods as the README's does
/// 500 µF. One is of 1000 V and 200 A.
#[test]
fn unlike_converters_hold_as_well_in_fixed_point() {
    for builder in unlike_converters() {
        let plain = builder.clone().build().unwrap();
        let seconds = 400.0 / plain.step_rate().min(plain.tank().resonant_frequency());
        let output = seconds * plain.rated_current() / plain.max_output_voltage();
        let input = output * (plain.max_output_voltage() / plain.input_voltage()).powi(2);
        let config = builder
            .light_load(LightLoad::Narrow)
            .output_capacitance(output)
            .input_capacitance(input)
            .build()
            .unwrap();
        for (holds_input, gain) in [(false, 0.75), (false, 1.0), (true, 1.0), (true, 1.25)] {
            let case = Case {
                holds_input,
                resistive: false,
                measured: false,
                farads: input,
            };
            let [deviation, back] = respond::<dbsrc::I16F16, Exact>(&config, case, gain);
            assert!(
                deviation <= 0.04 && back <= seconds * 3.0 / 8.0,
                "{} V, {case:?}: {deviation}, {back}",
                config.input_voltage()
            );
        }
    }
}

/// Half a dead time of skew gives the narrow pulses a dead band.
fn there_is_no_dead_band_at_zero<N: Number, M: Law>() {
    let config = config();
    for skew in [-50e-9, 0.0, 50e-9] {
        let bench = Bench::new(
            &config,
            &Plant::plain_board(&config).with_skew(skew),
            Load::source(320.0),
        );
        let mut controller = bench.started::<N, M>(&config, 0.0);
        controller.hold_output_voltage(number(320.0)).unwrap();
        for watts in [300.0, 30.0, 3.0, 0.0, -3.0, -30.0, -300.0] {
            bench
                .simulator
                .set_load(Load::constant_power(watts, 100.0))
                .unwrap();
            let trace = settle(&bench, &mut controller, 0.01, None);
            assert!(
                trace.voltage_error(320.0) < 0.4,
                "{skew}, {watts} W: {}",
                trace.voltage_error(320.0)
            );
        }
    }
}

fn a_lower_voltage_is_reached_at_the_current_limit<N: Number, M: Law>() {
    for (amperes, limit) in [(25.0, Limit::RatedCurrent), (10.0, Limit::DischargeCurrent)] {
        let bench = precharged(&config(), 400.0);
        let mut controller = bench.started::<N, M>(&config(), 0.0);
        controller
            .set_current_limits(number(25.0), number(amperes))
            .unwrap();
        controller.hold_output_voltage(number(400.0)).unwrap();
        settle(&bench, &mut controller, 0.01, None);

        controller.hold_output_voltage(number(50.0)).unwrap();
        let trace = bench.run(&mut controller, 0.03);
        let reached = |volts: f64| {
            trace
                .rows
                .iter()
                .position(|row| row.plant.v_out < volts)
                .unwrap()
        };
        let seconds = (reached(80.0) - reached(380.0)) as f64 / 50e3;
        assert_abs_diff_eq!(FARADS * 300.0 / seconds, amperes, epsilon = 0.5);
        assert!(trace.rows.iter().all(|row| row.plant.v_out > 49.0));
        assert_eq!(trace.limits(), [None, Some(limit), None]);
        assert!(settle(&bench, &mut controller, 0.01, None).voltage_error(50.0) < 0.5);
    }
}

/// The current rises by its rating in the soft start's 9.3 ms at most.
fn a_start_is_soft_and_does_not_overshoot<N: Number, M: Law>() {
    for load in [Load::open(), Load::resistor(20.0)] {
        let bench = Bench::new(&config(), &Plant::plain_board(&config()), load);
        let mut controller = bench.controller::<N, M>(&config());
        controller.hold_output_voltage(number(380.0)).unwrap();
        controller.start().unwrap();
        let first = bench.run(&mut controller, 4e-3);
        assert!(first.highest_current() < 12.0 && first.last().state == State::SoftStart);
        assert!(bench.run(&mut controller, 0.03).highest_voltage() < 381.0);
        assert!(settle(&bench, &mut controller, 0.01, None).voltage_error(380.0) < 0.4);
    }
}

/// The bus has no source. Its load is on from the start, and then more than the battery may give.
fn a_bus_is_held_from_a_battery<N: Number, M: Law>() {
    let bench = on_a_weak_source(&config(), 300.0, 0.0, 0.0);
    bench
        .simulator
        .set_input_load(Load::resistor(90.0))
        .unwrap();
    let mut controller = bench.controller::<N, M>(&config());
    controller.hold_input_voltage(number(600.0)).unwrap();
    controller.start().unwrap();
    assert!(
        farthest(
            &bench.run(&mut controller, 0.01),
            |sample| sample.v_in,
            600.0
        ) < 12.0
    );

    controller.set_power_limit(3000).unwrap();
    let trace = settle(&bench, &mut controller, 0.15, Some(Limit::Power));
    // 3 kW, less the loss, into 90 Ω.
    assert_abs_diff_eq!(trace.mean(|sample| sample.v_in), 518.0, epsilon = 4.0);
}

fn a_voltage_limit_that_is_not_reached_changes_nothing<N: Number, M: Law>() {
    let sags = [430.0, 245.0].map(|limit| {
        let bench = precharged(&config(), 240.0);
        let mut controller = bench.started::<N, M>(&config(), 0.0);
        controller.set_voltage_limit(number(limit)).unwrap();
        controller.hold_output_voltage(number(240.0)).unwrap();
        settle(&bench, &mut controller, 0.01, None);
        bench.simulator.set_load(Load::resistor(11.0)).unwrap();
        bench.run(&mut controller, 5e-3).voltage_error(240.0)
    });
    assert!(sags[0] == sags[1] && sags[0] < 0.04 * 240.0, "{sags:?}");

    // Nor does it keep a nearly full battery from taking a surplus.
    let bench = on_a_weak_source(&config(), 394.0, 0.0, 0.0);
    let mut controller = bench.started::<N, M>(&config(), 0.0);
    controller.set_voltage_limit(number(400.0)).unwrap();
    controller.hold_input_voltage(number(600.0)).unwrap();
    settle(&bench, &mut controller, 0.01, None);
    bench
        .simulator
        .set_input_load(Load::constant_power(-8000.0, 300.0))
        .unwrap();
    assert!(
        farthest(
            &bench.run(&mut controller, 0.01),
            |sample| sample.v_in,
            600.0
        ) < 0.025 * 600.0
    );
}

fn a_capacitor_that_the_config_does_not_know_is_held_too<N: Number, M: Law>() {
    for (law, farads) in [
        (LightLoad::Narrow, 100e-6),
        (LightLoad::Narrow, FARADS),
        (LightLoad::Shorted, FARADS),
    ] {
        let config = readme().light_load(law).build().unwrap();
        let bench = Bench::new(
            &config,
            &Plant::plain_board(&config).with_output_capacitance(farads),
            Load::source(400.0),
        );
        bench.simulator.set_load(Load::open()).unwrap();
        let mut controller = bench.started::<N, M>(&config, 0.0);
        controller.hold_output_voltage(number(50.0)).unwrap();
        assert!(
            bench
                .run(&mut controller, 0.04)
                .rows
                .iter()
                .all(|row| row.plant.v_out > 47.0),
            "{law:?}"
        );
        assert!(
            settle(&bench, &mut controller, 0.01, None).voltage_error(50.0) < 1.0,
            "{law:?}"
        );
    }
}

/// A held voltage moves the current fast under every law, whatever the slew.
fn a_resonance_that_is_high_does_not_trip<N: Number, M: Law>() {
    for (law, volts) in LAWS
        .into_iter()
        .flat_map(|law| [(law, 320.0), (law, 330.0)])
    {
        let config = supply().light_load(law).build().unwrap();
        let plant = Plant::plain_board(&config)
            .with_inductance_error(-0.05)
            .with_capacitance_error(-0.05);
        let bench = Bench::new(&config, &plant, Load::source(volts));
        let mut controller = bench.started::<N, M>(&config, 0.0);
        controller.hold_output_voltage(number(volts)).unwrap();
        for share in [0.1, 0.9, -0.9] {
            bench
                .simulator
                .set_load(Load::constant_power(share * 25.0 * volts, 100.0))
                .unwrap();
            assert_eq!(
                bench.run(&mut controller, 8e-3).last().fault,
                None,
                "{law:?}, {volts} V, {share}"
            );
        }
    }
}
