//! A config is refused by name, or accepted whole.

use dbsrc::hal::TimerSpec;
use dbsrc::sim::{Load, Plant, Simulator, reference_converter};
use dbsrc::{Config, ConfigBuilder, ConfigError, Controller, Feedforward, I16F16, Number};

type Setter = fn(ConfigBuilder, f64) -> ConfigBuilder;

macro_rules! setters {
    ($($name:ident),* $(,)?) => { [$((stringify!($name), ConfigBuilder::$name as Setter)),*] };
}

const POSITIVE: [(&str, Setter); 26] = setters![
    inductance,
    capacitance,
    turns_ratio,
    input_voltage,
    max_output_voltage,
    rated_current,
    max_frequency,
    step_rate,
    dead_time,
    min_frequency,
    resistance,
    sigma,
    secondary_dead_time,
    min_pulse,
    current_gain,
    voltage_gain,
    voltage_integral_time,
    current_slew,
    soft_start_time,
    low_power_hysteresis,
    output_over_current,
    tank_over_current,
    output_over_voltage,
    input_over_voltage,
    input_under_voltage,
    crossing_timeout,
];

const NOT_NEGATIVE: [(&str, Setter); 15] = setters![
    delta,
    primary_gate_delay,
    secondary_gate_delay,
    crossing_delay,
    secondary_edge_delay,
    sigma_gain,
    beta_gain,
    voltage_filter,
    error_filter,
    output_under_voltage,
    current_blanking,
    tank_blanking,
    voltage_blanking,
    resonance_blanking,
    droop,
];

fn controller_error<N: Number>(builder: ConfigBuilder, spec: TimerSpec) -> Option<ConfigError> {
    let config = builder.build().unwrap();
    let simulator = Simulator::new(&Plant::new(&config).with_timer(spec), Load::open()).unwrap();
    Controller::<N, _>::new(&config, simulator.board()).err()
}

#[test]
fn every_number_is_checked() {
    let not_finite = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -1.0];
    for (name, set) in POSITIVE.into_iter().chain(setters![
        current_mismatch,
        output_capacitance,
        max_burst_rate,
        input_capacitance,
        supply_bandwidth
    ]) {
        for bad in not_finite.into_iter().chain([0.0]) {
            assert_eq!(
                set(reference_converter(), bad)
                    .build()
                    .unwrap_err()
                    .parameter(),
                name
            );
        }
    }
    for (name, set) in NOT_NEGATIVE {
        for bad in not_finite {
            assert_eq!(
                set(reference_converter(), bad)
                    .build()
                    .unwrap_err()
                    .parameter(),
                name
            );
        }
        assert_eq!(
            controller_error::<I16F16>(
                set(reference_converter(), 0.0),
                TimerSpec::new(170_000_000)
            ),
            None
        );
    }
}

#[test]
fn required_values_are_asked_for_in_order() {
    let mut builder = Config::builder();
    for ((name, set), value) in POSITIVE
        .into_iter()
        .zip([80e-6, 47e-9, 1.875, 600.0, 400.0, 25.0, 165e3, 50e3, 1e-7])
    {
        let error = builder.clone().build().unwrap_err();
        assert_eq!((error.parameter(), error.value()), (name, None));
        builder = set(builder, value);
    }
    builder.build().unwrap();
}

#[test]
fn messages_give_the_value_and_the_range() {
    let message = |builder: ConfigBuilder| builder.build().unwrap_err().to_string();
    assert_eq!(
        message(reference_converter().min_frequency(80e3)),
        "min_frequency is 80000 Hz, but must be above 82077.9 Hz and at most 163350 Hz (above resonance, below max_frequency)"
    );
    assert_eq!(
        message(Config::builder()),
        "inductance is not set, but must be at least 1e-15 H and at most 1000 H"
    );
    assert_eq!(
        message(reference_converter().tank_over_current(f64::NAN)),
        "tank_over_current is NaN A, but must be above 0 A and finite"
    );
}

#[test]
fn inverted_limits_are_refused() {
    let resonance = reference_converter()
        .build()
        .unwrap()
        .tank()
        .resonant_frequency();
    let values = [resonance, 170e3, 80e3, 25.0, 400.0, 401.0, 600.0, 601.0];
    let setters = setters![
        min_frequency,
        min_frequency,
        max_frequency,
        output_over_current,
        output_over_voltage,
        output_under_voltage,
        input_over_voltage,
        input_under_voltage,
    ];
    for ((name, set), value) in setters.into_iter().zip(values) {
        let error = set(reference_converter(), value).build().unwrap_err();
        assert_eq!((error.parameter(), error.value()), (name, Some(value)));
        assert!(value <= error.min() || value > error.max());
    }
}

#[test]
fn what_the_timer_cannot_make_is_refused() {
    // The STM32G474's HRTIM without a prescaler cannot go below 83.05 kHz.
    let fastest = TimerSpec::new(5_440_000_000).with_period_limits(0x60, 0xFFDF);
    let error = controller_error::<f32>(reference_converter(), fastest).unwrap();
    assert_eq!(
        (error.parameter(), error.min().round()),
        ("min_frequency", 83_051.0)
    );
    let short = TimerSpec::new(170_000_000).with_dead_time_limits(1, 15);
    assert_eq!(
        controller_error::<f32>(reference_converter().dead_time(1e-7), short)
            .unwrap()
            .parameter(),
        "dead_time"
    );
    assert_eq!(
        controller_error::<f32>(reference_converter(), TimerSpec::new(8_000_000))
            .unwrap()
            .parameter(),
        "max_frequency"
    );
}

#[test]
fn what_fixed_point_cannot_hold_is_refused() {
    let spec = TimerSpec::new(170_000_000);
    let high_voltage = reference_converter()
        .input_voltage(40e3)
        .turns_ratio(125.0)
        .rated_current(10e3)
        .inductance(8e-4)
        .capacitance(47e-10);
    for (builder, name) in [
        (high_voltage.clone(), "input_voltage"),
        (
            reference_converter().tank_over_current(40e3),
            "tank_over_current",
        ),
        (reference_converter().current_slew(0.1), "current_slew"),
        (reference_converter().sigma_gain(1e-3), "sigma_gain"),
        (
            reference_converter().soft_start_time(100.0),
            "soft_start_time",
        ),
    ] {
        assert_eq!(
            controller_error::<I16F16>(builder.clone(), spec)
                .unwrap()
                .parameter(),
            name
        );
        assert_eq!(controller_error::<f32>(builder, spec), None);
    }
    assert!(Feedforward::<I16F16>::new(&high_voltage.build().unwrap()).is_err());
}
