//! Several converters on one bus, with droop.

use approx::assert_abs_diff_eq;
use dbsrc::sim::{Channel, Load, Plant};
use dbsrc::{Law, Number};

use super::{FARADS, number, supply};
use crate::bench::Bench;

crate::for_each_back_end_exactly!(three_share_a_bus_and_two_carry_on, the_input_droops_too);

/// Each has its capacitor, and 0.16 Ω of cable to a bus with one more. Their voltage sensors differ too.
fn three_share_a_bus_and_two_carry_on<N: Number, M: Law>() {
    let config = supply().droop(0.02).build().unwrap();
    for held in [240.0, 320.0, 400.0] {
        let benches =
            [(-0.05, -3e-4, 1), (0.0, 0.0, 2), (0.05, 3e-4, 3)].map(|(tank, sensor, seed)| {
                let plant = Plant::plain_board(&config)
                    .with_inductance_error(tank)
                    .with_capacitance_error(tank);
                Bench::new(
                    &config,
                    &plant
                        .with_gain_error(Channel::OutputVoltage, sensor)
                        .with_seed(seed),
                    Load::source(held),
                )
            });
        let mut controllers = benches
            .each_ref()
            .map(|bench| bench.started::<N, M>(&config, 0.0));
        controllers
            .iter_mut()
            .for_each(|it| it.hold_output_voltage(number(held)).unwrap());

        let mut bus = held;
        // The mean currents of the last 5 ms of 20, the lowest voltage of the bus, and its last.
        let mut run = |controllers: &mut [_; 3], amperes: f64| {
            let (mut means, mut lowest) = ([0.0; 3], bus);
            for step in 0..1000 {
                let mut into_bus = -amperes;
                for ((bench, controller), mean) in
                    benches.iter().zip(&mut *controllers).zip(&mut means)
                {
                    bench.simulator.set_load(Load::source(bus)).unwrap();
                    let sample = bench.run::<N, M>(controller, 20e-6).last().plant;
                    into_bus += (sample.v_out - bus) / 0.16;
                    *mean += if step >= 750 {
                        sample.i_out / 250.0
                    } else {
                        0.0
                    };
                }
                bus += into_bus * 20e-6 / FARADS;
                lowest = lowest.min(bus);
            }
            (means, lowest, bus)
        };
        let drooped = |each: f64| held * (1.0 - 0.02 * each / 25.0) - 0.16 * each;
        for each in [2.0, -10.0, 14.0] {
            let (means, _, last) = run(&mut controllers, 3.0 * each);
            assert!(
                means.iter().all(|mean| (mean - each).abs() < 0.025 * 25.0),
                "{held} V: {means:?}"
            );
            assert_abs_diff_eq!(last, drooped(each), epsilon = 0.3);
        }

        controllers[1].trip();
        let ([first, tripped, third], lowest, last) = run(&mut controllers, 42.0);
        println!("{held} V: {first:.2} A and {third:.2} A, and the bus down to {lowest:.1} V");
        assert!((first - third).abs() < 0.05 * 25.0 && tripped == 0.0 && lowest > 0.96 * held);
        assert_abs_diff_eq!(last, drooped(21.0), epsilon = 0.3);
        assert_eq!([0, 2].map(|it| controllers[it].status().fault()), [None; 2]);
    }
}

fn the_input_droops_too<N: Number, M: Law>() {
    let config = supply().droop(0.02).build().unwrap();
    for watts in [6000.0, -6000.0] {
        let bench = super::on_a_weak_source(&config, 300.0, 0.0, 0.0);
        bench
            .simulator
            .set_input_load(Load::constant_power(watts, 300.0))
            .unwrap();
        let mut controller = bench.started::<N, M>(&config, 0.0);
        controller.hold_input_voltage(number(600.0)).unwrap();
        let trace = super::settle(&bench, &mut controller, 0.03, None);
        let expected = 600.0 * (1.0 + 0.02 * trace.mean_current() / 25.0);
        assert_abs_diff_eq!(trace.mean(|sample| sample.v_in), expected, epsilon = 0.1);
        assert_abs_diff_eq!(trace.mean_current(), -watts / 300.0, epsilon = 0.7);
    }
}
