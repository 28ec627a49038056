//! Both laws with no feedback, on ideal bridges with the tank's resistance.

use std::f64::consts::{PI, TAU};

use dbsrc::hal::Leg;
use dbsrc::model::{Angles, Tank};
use dbsrc::sim::{Circuit, LegState, reference_converter};
use dbsrc::{Config, Exact, Feedforward, FirstHarmonic, Model};

use crate::netlist::{Steady, ideal, wrap};
use crate::stage::{RESISTANCE, State, V_IN};

/// The crate's circuit after 2,000 periods from rest, and its state as leg A rises.
fn simulate(tank: &Tank, v_out: f64, angles: Angles<f64>, period: f64) -> (Steady, State) {
    let (l, c, n) = (tank.inductance(), tank.capacitance(), tank.turns_ratio());
    let mut circuit = Circuit::new(l, c, RESISTANCE, n).unwrap();
    let rises = Leg::ALL.map(|leg| angles.rise(leg).rem_euclid(PI));
    let mut edges = [&rises[..], &rises.map(|rise| rise + PI), &[TAU]].concat();
    edges.sort_by(f64::total_cmp);

    let (mut current, mut crossing) = (0.0, f64::NAN);
    for _ in 0..2000 {
        current = 0.0;
        for span in edges.windows(2) {
            let middle = span[0].midpoint(span[1]);
            let legs = Leg::ALL.map(|leg| match wrap(middle - angles.rise(leg)) > 0.0 {
                true => LegState::High,
                false => LegState::Low,
            });
            let part = circuit.advance((span[1] - span[0]) / TAU * period, legs, V_IN, v_out);
            current += part.output_charge / period;
            if let Some(time) = part.rising_crossing {
                crossing = span[0] + TAU * time / period;
            }
        }
    }
    (Steady { current, crossing }, State::of(&circuit))
}

/// By how much ngspice misses what a law aimed at: a share of the current, and radians.
fn miss<M: Model>(config: &Config, v_out: f64, current: f64) -> [f64; 2] {
    let point = Feedforward::<f32, M>::new(config)
        .unwrap()
        .solve(V_IN as f32, v_out as f32, current as f32)
        .unwrap();
    assert_eq!(point.limit(), None);
    let (tank, angles) = (config.tank(), point.angles().to_f64());
    let period = 1.0 / point.frequency();
    let (own, start) = simulate(&tank, v_out, angles, period);
    let spice = ideal(&tank, v_out, angles, period, &start);
    assert!(
        (spice.current / own.current - 1.0).abs() < 0.001
            && wrap(spice.crossing - own.crossing).abs() < 0.0001,
        "at {v_out} V ngspice has {spice:?} and the crate's circuit {own:?}"
    );

    let sigma = config.sigma();
    let due = if current < 0.0 {
        angles.d() - sigma
    } else {
        sigma
    };
    [spice.current / current - 1.0, wrap(spice.crossing - due)]
}

#[test]
#[ignore = "needs ngspice; run .ci/ngspice"]
fn the_exact_law_misses_only_by_the_losses() {
    let config = reference_converter().build().unwrap();
    let mut table = String::from(
        "\nNo feedback, R = 0.3 Ω\n\n\
         | Vout | set | exact, % | exact, rad | first harmonic, % | first harmonic, rad |\n",
    );
    let mut passed = true;
    for v_out in [240.0, 320.0, 400.0] {
        for current in [25.0, 10.0, 2.0, 0.5, -25.0] {
            let exact = miss::<Exact>(&config, v_out, current);
            let [first, second] = [exact, miss::<FirstHarmonic>(&config, v_out, current)]
                .map(|[share, radians]| format!("{:+.2} | {radians:+.4}", 100.0 * share));
            table += &format!("| {v_out} | {current} | {first} | {second} |\n");
            // The resistance turns the current by up to R/X, which is 0.05 rad at G = 1 and 25 A.
            passed &= exact[0].abs() < 0.015 && exact[1].abs() < 0.05;
        }
    }
    println!("{table}");
    assert!(passed, "the exact law is off:{table}");
}
