//! The sensors' errors, and the statistics of their noise.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use dbsrc::CurrentSensor;
use dbsrc::sim::Channel::{InputVoltage, OutputCurrent, OutputVoltage, TankPeak};
use dbsrc::sim::{Load, Plant};

use crate::bench::{Bench, FORWARD, STEP, V_IN, covariance, deviation, ideal, mean};

const V_OUT: f64 = 300.0;
const DRAWS: usize = 40_000;

fn at_rest(plant: &Plant, steps: usize) -> [Vec<f64>; 4] {
    Bench::new(plant, Load::source(V_OUT)).readings(steps)
}

#[test]
fn gain_and_offset_act_on_their_own_channel() {
    let channels = [InputVoltage, OutputVoltage, OutputCurrent, TankPeak];
    for (index, channel) in channels.into_iter().enumerate() {
        let plant = ideal()
            .with_gain_error(channel, 0.02)
            .with_offset(channel, -0.5);
        let bench = Bench::settled(&plant, Load::source(V_OUT), FORWARD);
        let truth = bench.run(1)[0];
        let mut expected = [V_IN, V_OUT, truth.i_out, truth.i_tank_peak];
        expected[index] = 1.02 * expected[index] - 0.5;
        let read = bench.readings(1).map(|channel| channel[0]);
        assert_abs_diff_eq!(&read[..], &expected[..], epsilon = 1e-4);
    }
}

#[test]
fn an_adc_rounds_to_the_nearest_code_and_clips() {
    // Sixteen codes, 10 V apart, from 200 to 350 V.
    let plant = ideal().with_adc(OutputVoltage, 4, 200.0, 360.0);
    for (volts, code) in [(0.0, 200.0), (304.9, 300.0), (305.1, 310.0), (400.0, 350.0)] {
        assert_eq!(
            Bench::new(&plant, Load::source(volts)).readings(1)[1],
            [code]
        );
    }
}

#[test]
fn noise_is_gaussian_white_and_independent() {
    let plant = ideal()
        .with_noise(InputVoltage, 2.0)
        .with_noise(OutputCurrent, 0.25);
    let [v_in, v_out, i_out, _] = at_rest(&plant, DRAWS);
    let chance = 4.0 / (DRAWS as f64).sqrt();
    for (values, truth, rms) in [(&v_in, V_IN, 2.0), (&i_out, 0.0, 0.25)] {
        let unit: Vec<f64> = values.iter().map(|value| (value - truth) / rms).collect();
        assert_abs_diff_eq!(mean(unit.iter().copied()), 0.0, epsilon = chance);
        assert_abs_diff_eq!(deviation(&unit), 1.0, epsilon = chance);
        for (bound, share) in [(1.0, 0.6827), (2.0, 0.9545)] {
            let within = mean(unit.iter().map(|value| f64::from(value.abs() < bound)));
            assert_abs_diff_eq!(within, share, epsilon = chance / 2.0);
        }
        for lag in 1..5 {
            assert_abs_diff_eq!(covariance(&unit, &unit[lag..]), 0.0, epsilon = chance);
        }
    }
    assert_abs_diff_eq!(
        covariance(&v_in, &i_out) / (2.0 * 0.25),
        0.0,
        epsilon = chance
    );
    assert!(v_out.iter().all(|volts| *volts == V_OUT));
}

#[test]
fn a_seed_repeats_its_noise_and_is_unlike_the_next() {
    let noise = |seed| {
        let [v_in, ..] = at_rest(
            &ideal().with_noise(InputVoltage, 1.0).with_seed(seed),
            DRAWS,
        );
        v_in
    };
    assert_eq!(noise(1), noise(1));
    let chance = 4.0 / (DRAWS as f64).sqrt();
    assert_abs_diff_eq!(covariance(&noise(1), &noise(2)), 0.0, epsilon = chance);
}

#[test]
fn a_sensor_lags_by_its_time_constant() {
    let bench = Bench::new(
        &ideal().with_sensor_time_constant(5.0 * STEP),
        Load::source(V_OUT),
    );
    bench.simulator.set_input_voltage(V_IN - 100.0).unwrap();
    for (steps, volts) in (1..).zip(&bench.readings(20)[0]) {
        let expected = V_IN - 100.0 + 100.0 * (-f64::from(steps) / 5.0).exp();
        assert_relative_eq!(*volts, expected, max_relative = 1e-9);
    }
}

#[test]
fn two_poles_give_the_step_response_of_both_in_a_row() {
    for (first, second) in [
        (5.0, 2.0),
        (0.5, 1.0),
        (3.0, 3.0),
        (0.0, 2.0),
        (1e-310, 2.0),
    ] {
        let plant = ideal()
            .with_sensor_time_constant(first * STEP)
            .with_second_sensor_time_constant(second * STEP);
        for plant in [plant.clone(), plant.with_sensor_ripple()] {
            let bench = Bench::new(&plant, Load::source(V_OUT));
            bench.simulator.set_input_voltage(V_IN - 100.0).unwrap();
            for (steps, volts) in (1..).map(f64::from).zip(&bench.readings(20)[0]) {
                let decay = |constant: f64| constant * (-steps / constant).exp();
                let left = if first == second {
                    (1.0 + steps / first) * (-steps / first).exp()
                } else {
                    (decay(first) - decay(second)) / (first - second)
                };
                assert_relative_eq!(*volts, V_IN - 100.0 + 100.0 * left, max_relative = 1e-9);
            }
        }
    }
}

#[test]
fn only_a_sensor_at_the_terminals_sees_the_capacitor_feed_the_load() {
    let (ohms, farads) = (10.0, 100e-6);
    let constant = ohms * farads;
    for (place, share) in [
        (CurrentSensor::Bridge, 0.0),
        (CurrentSensor::Terminals, 1.0),
    ] {
        let plant = ideal()
            .with_output_capacitance(farads)
            .with_current_sensor(place);
        for (plant, tolerance) in [(plant.clone(), 2e-3), (plant.with_sensor_ripple(), 1e-5)] {
            let bench = Bench::new(&plant, Load::source(V_OUT));
            bench.simulator.set_load(Load::resistor(ohms)).unwrap();
            for _ in 0..100 {
                let sample = bench.run(1)[0];
                let left = |time: f64| (-time / constant).exp();
                let lost = V_OUT * (left(sample.time - STEP) - left(sample.time));
                assert_eq!(sample.i_out, 0.0);
                assert_relative_eq!(
                    sample.i_terminals,
                    farads * lost / STEP,
                    max_relative = 1e-9
                );

                let lagged =
                    (left(sample.time) - (-sample.time / STEP).exp()) / (1.0 - STEP / constant);
                let read = bench.simulator.measurements::<f64>().i_out();
                assert_relative_eq!(
                    read,
                    share * V_OUT / ohms * lagged,
                    max_relative = tolerance
                );
            }
        }
    }
}

#[test]
fn only_a_sensor_on_the_bridges_side_sees_an_open_output_charge() {
    for (place, share) in [
        (CurrentSensor::Bridge, 1.0),
        (CurrentSensor::Terminals, 0.0),
    ] {
        // So large that its voltage, and with it the current, hardly moves.
        let plant = ideal()
            .with_output_capacitance(1.0)
            .with_current_sensor(place);
        let bench = Bench::settled(&plant, Load::source(V_OUT), FORWARD);
        bench.simulator.set_load(Load::open()).unwrap();
        let sample = bench.run(20)[19];
        assert!(sample.i_out > 5.0);
        assert_abs_diff_eq!(sample.i_terminals, 0.0, epsilon = 1e-6);
        let read = bench.simulator.measurements::<f64>().i_out();
        assert_abs_diff_eq!(read, share * sample.i_out, epsilon = 1e-3);
    }
}
