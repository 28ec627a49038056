//! Odd but allowed input ends, and gives numbers.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use dbsrc::hal::Leg;
use dbsrc::sim::LegState::{High, Low, Off};
use dbsrc::sim::{Circuit, Load, Sample};

use crate::bench::{Bench, C, FORWARD, FREQUENCY, L, N, REVERSE, SETTLING, V_IN, ideal, plain};

fn is_sound(sample: &Sample) -> bool {
    let magnitudes = [
        sample.v_in,
        sample.v_out,
        sample.i_tank_peak,
        sample.i_tank_rms,
        sample.loss,
    ];
    let mut magnitudes = magnitudes.iter().chain(&sample.turn_on_voltages);
    let angles = sample.sigma.unwrap_or(0.0) + sample.delta.unwrap_or(0.0);
    magnitudes.all(|value| (0.0..f64::INFINITY).contains(value))
        && (sample.i_in + sample.i_out + angles).is_finite()
}

#[test]
fn odd_plants_run_coast_and_restart_on_odd_loads() {
    let plants = [
        plain(),
        plain().with_resistance(0.0).with_cable_resistance(0.0),
        plain().with_resistance(41.0),
        plain().with_switch_capacitance(0.0, 0.0),
        plain().with_switch_capacitance(1e-30, 1.0),
        plain().with_switch_capacitance(1.0, 1e-30),
        plain().with_magnetising_inductance(L),
        plain().with_magnetising_inductance(1e300),
        ideal().with_magnetising_inductance(2e-3),
        plain()
            .with_output_capacitance(1e-6)
            .with_cable_inductance(1.0),
        plain()
            .with_output_capacitance(1e6)
            .with_cable_inductance(1e-300),
        plain().with_limited_source(1e-6, 0.0, 0.0),
        plain().with_input_ripple(V_IN, 5e3),
        plain()
            .with_skew(1.5e-6)
            .with_beta_offset(1.0)
            .with_jitter(1.5e-6),
        plain().with_frame_delay(0.0).with_sensor_time_constant(0.0),
        plain()
            .with_sensor_ripple()
            .with_output_capacitance(1e-6)
            .with_comparator(-1.0, 1e-300),
        plain()
            .with_late_fall(Leg::A, 0.37e-6)
            .with_late_fall(Leg::D, -0.37e-6),
    ];
    let loads = [
        Load::source(0.0),
        Load::source(320.0),
        Load::open(),
        Load::constant_power(1e6, 1e-3),
    ];
    for (index, plant) in plants.iter().enumerate() {
        for load in loads {
            for v_in in [V_IN, 0.0] {
                let mut bench = Bench::new(plant, load);
                bench.simulator.set_input_voltage(v_in).unwrap();
                for angles in [FORWARD, REVERSE, [0.0, PI, 0.0], [PI, 0.0, 0.0]] {
                    bench.start();
                    let mut samples = bench.drive(angles, FREQUENCY, 30);
                    bench.stop();
                    samples.extend(bench.run(5));
                    let unsound = samples.iter().find(|sample| !is_sound(sample));
                    assert_eq!(
                        unsound, None,
                        "plant {index}, {v_in} V, {angles:?}, {load:?}"
                    );
                    assert!(
                        bench
                            .readings(1)
                            .iter()
                            .all(|channel| channel[0].is_finite())
                    );
                }
            }
        }
    }
}

#[test]
fn after_a_long_coast_it_is_at_rest_and_restarts_as_before() {
    let mut bench = Bench::settled(&plain(), Load::source(300.0), FORWARD);
    let before = bench.run(1)[0];
    bench.stop();
    let rest = *bench.run(50_000).last().unwrap();
    assert_eq!(
        [rest.i_in, rest.i_out, rest.i_tank_peak, rest.loss],
        [0.0; 4]
    );
    assert_eq!((rest.v_out, rest.frequency), (300.0, None));
    bench.start();
    let after = *bench.drive(FORWARD, FREQUENCY, SETTLING).last().unwrap();
    assert_relative_eq!(after.i_out, before.i_out, max_relative = 1e-4);
}

#[test]
fn random_gates_never_make_energy() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let mut farads = || 10_f64.powf(-12.0 + 4.0 * random.f64());
        let (primary, secondary, henries) = (farads(), farads(), 2e-3);
        let circuit = Circuit::new(L, C, 0.3, N).unwrap();
        let circuit = circuit.with_switch_capacitance(primary, secondary).unwrap();
        let mut circuit = circuit.with_magnetising_inductance(henries).unwrap();
        let v_out = 400.0 * random.f64();
        let mut kept = 0.0;
        for turn in 0..=100 {
            // The last gates put the nodes back where they began. Leg A never lets it coast.
            let legs = match turn {
                100 => [Low; 4],
                _ => [2, 3, 3, 3].map(|states| [High, Low, Off][random.usize(..states)]),
            };
            let part = circuit.advance(10_f64.powf(-9.0 + 4.0 * random.f64()), legs, V_IN, v_out);
            kept += V_IN * part.input_charge - v_out * part.output_charge;
            kept -= 0.3 * part.current_squared + part.switching_energy;
        }
        let stored = L * circuit.current().powi(2)
            + C * circuit.capacitor_voltage().powi(2)
            + henries * circuit.magnetising_current().powi(2);
        // What is missing warmed the winding.
        let missing = kept - stored / 2.0;
        assert!((-1e-5..5e-3).contains(&missing), "{missing} J");
    }
}
