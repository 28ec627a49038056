//! The defaults that users of 0.1.0 rely on. The loops' gains are not among them.
//!
//! The values follow from the documentation of `ConfigBuilder` in that release. Both converters
//! have L = 80 µH and C = 47 nF, so f₀ = 82,077.89 Hz, and X = 62.41516 Ω at 165 kHz.

use approx::assert_relative_eq;
use dbsrc::sim::{Load, Plant, Simulator, reference_converter};
use dbsrc::{
    Config, ConfigBuilder, Controller, CrossingLoss, Feedforward, FirstHarmonic, I16F16, Number,
    State,
};

fn readme_converter() -> ConfigBuilder {
    Config::builder()
        .inductance(80e-6)
        .capacitance(47e-9)
        .turns_ratio(1.875)
        .input_voltage(600.0)
        .max_output_voltage(400.0)
        .rated_current(25.0)
        .max_frequency(165e3)
        .dead_time(100e-9)
        .step_rate(50e3)
}

fn both() -> [Config; 2] {
    [readme_converter(), reference_converter()].map(|builder| builder.build().unwrap())
}

#[track_caller]
fn assert_seven_digits(got: f64, expected: f64) {
    assert_relative_eq!(got, expected, max_relative = 1e-6);
}

#[test]
fn the_references_outlast_the_dead_time() {
    let [readme, reference] = both();
    // 1.5 × 100 ns at 165 kHz.
    assert_seven_digits(readme.sigma(), 0.155_508_8);
    assert_seven_digits(readme.delta(), 0.155_508_8);
    assert_eq!((reference.sigma(), reference.delta()), (0.1, 0.0));

    let quick = readme_converter().dead_time(50e-9).build().unwrap();
    assert_eq!(quick.sigma(), 0.1);
    assert_seven_digits(quick.delta(), 0.077_754_42);
}

#[test]
fn the_limits_of_frequency_and_pulse_stay() {
    for (config, dead_time) in both().into_iter().zip([100e-9, 50e-9]) {
        assert_seven_digits(config.min_frequency(), 82_898.67);
        assert_seven_digits(config.min_pulse(), 242.424_2e-9);
        assert_eq!(config.secondary_dead_time(), dead_time);
    }
}

#[test]
fn the_thresholds_stay() {
    for config in both() {
        assert_seven_digits(config.output_over_current(), 35.0);
        assert_seven_digits(config.output_over_voltage(), 440.0);
        assert_seven_digits(config.output_under_voltage(), 40.0);
        assert_seven_digits(config.input_over_voltage(), 720.0);
        assert_seven_digits(config.input_under_voltage(), 450.0);
        // Twice the peak that circulates in low power, 4·(600 V + 750 V)/(π·X).
        assert_seven_digits(config.tank_over_current(), 55.078_71);
    }
}

#[test]
fn the_law_is_the_first_harmonic_with_a_varying_pulse_width() {
    // At G = 0.75 the paper's d is σ* + acos(cos σ* − 2G·cos δ*), and β is σ* + δ*.
    let expected = [(2.242_951, 0.311_017_7), (2.200_173, 0.1)];
    for (config, (d, beta)) in both().into_iter().zip(expected) {
        let feedforward = Feedforward::<f64>::new(&config).unwrap();
        let angles = feedforward.solve(600.0, 240.0, 25.0).unwrap().angles();
        assert_seven_digits(angles.d(), d);
        assert_seven_digits(angles.beta(), beta);
        assert_eq!(angles.s(), 0.0);

        let simulator = Simulator::new(&Plant::new(&config), Load::open()).unwrap();
        let controller = Controller::<f32, _>::new(&config, simulator.board()).unwrap();
        let _: Feedforward<f64, FirstHarmonic> = feedforward;
        let _: Controller<f32, _, FirstHarmonic> = controller;
    }
}

/// The seconds that a start takes to reach 25 A, and the slope in A/s of a step from there to 15 A.
fn ramps<N: Number>(config: &Config) -> (f64, f64) {
    const MOST_STEPS: u32 = 5000;
    let simulator = Simulator::new(&Plant::new(config), Load::source(240.0)).unwrap();
    let mut controller = Controller::<N, _>::new(config, simulator.board()).unwrap();
    controller.start().unwrap();

    // Only steps that move the reference count: it waits while the mode changes.
    let mut seconds_to = |amperes: f64| {
        controller.set_current(N::from_f64(amperes)).unwrap();
        let mut moving_steps = 0;
        for _ in 0..MOST_STEPS {
            let before = controller.status().current_reference();
            controller.step(simulator.measurements()).unwrap();
            simulator.advance();
            moving_steps += u32::from(controller.status().current_reference() != before);
        }
        let status = controller.status();
        assert_eq!(status.state(), State::Running);
        assert_relative_eq!(status.current_reference().to_f64(), amperes, epsilon = 0.01);
        f64::from(moving_steps) / config.step_rate()
    };
    (seconds_to(25.0), 10.0 / seconds_to(15.0))
}

#[test]
fn the_soft_start_and_the_slew_stay() {
    // 12 τ, and 25 A in 4 τ, where τ = 2L/(0.7·R) and R is √(L/C)/140 or 0.3 Ω.
    let expected = [(9.3075e-3, 8058.0), (9.1429e-3, 8203.1)];
    for (config, (soft_start, slew)) in both().into_iter().zip(expected) {
        for (seconds, slope) in [ramps::<f32>(&config), ramps::<I16F16>(&config)] {
            let step = 1.0 / config.step_rate();
            assert_relative_eq!(seconds, soft_start, epsilon = 2.0 * step);
            assert_relative_eq!(10.0 / slope, 10.0 / slew, epsilon = 1.5 * step);
        }
    }
}

/// These have no getter, so the controller that a default gives is held against that of its value.
#[test]
fn the_other_limits_of_protection_and_mode_stay() {
    type Setter = fn(ConfigBuilder, f64) -> ConfigBuilder;
    // 0.5 τ and 6 τ.
    let times = [(387.814_4e-6, 4.653_773e-3), (380.952_4e-6, 4.571_429e-3)];
    for (config, (resonance_blanking, crossing_timeout)) in both().into_iter().zip(times) {
        let simulator = Simulator::new(&Plant::new(&config), Load::open()).unwrap();
        let controller = |builder: ConfigBuilder| {
            let controller =
                Controller::<I16F16, _>::new(&builder.build().unwrap(), simulator.board());
            format!("{:?}", controller.unwrap())
        };
        let default = controller(config.to_builder());

        let values: [(&str, Setter, f64); 7] = [
            ("current_mismatch", ConfigBuilder::current_mismatch, 6.25),
            (
                "low_power_hysteresis",
                ConfigBuilder::low_power_hysteresis,
                0.25,
            ),
            ("current_blanking", ConfigBuilder::current_blanking, 20e-6),
            ("tank_blanking", ConfigBuilder::tank_blanking, 0.0),
            ("voltage_blanking", ConfigBuilder::voltage_blanking, 40e-6),
            (
                "resonance_blanking",
                ConfigBuilder::resonance_blanking,
                resonance_blanking,
            ),
            (
                "crossing_timeout",
                ConfigBuilder::crossing_timeout,
                crossing_timeout,
            ),
        ];
        for (name, set, value) in values {
            let with = |value| controller(set(config.to_builder(), value));
            assert!(with(value) == default, "{name} has moved");
            assert!(with(1.1 * value + 20e-6) != default, "{name} does not show");
        }
        let on_loss = |action| controller(config.to_builder().crossing_loss(action));
        assert!(on_loss(CrossingLoss::Trip) == default);
        assert!(on_loss(CrossingLoss::OpenLoop) != default);
    }
}
