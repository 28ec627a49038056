//! Set-up at compile time: the same results as at run time, and what a bad value says.

use std::hint::black_box;
use std::panic::catch_unwind;

use dbsrc::hal::{Modulator, TimerSpec};
use dbsrc::sim::{Load, Plant, Simulator, reference_converter};
use dbsrc::{
    Coefficients, Config, ConfigBuilder, Controller, Exact, Feedforward, I16F16, InputError,
    LightLoad, References, only,
};

const CONFIG: Config = reference_converter().build_or_panic();
const TIMER: TimerSpec = TimerSpec::new(170_000_000);

/// `Debug` shows every field, and tells all floats apart.
macro_rules! assert_same_at_compile_time {
    ($function:expr, $($argument:expr),*) => {
        assert_eq!(
            format!("{:?}", const { $function($($argument),*) }),
            format!("{:?}", Ok::<_, ()>($function($(black_box($argument)),*).unwrap())),
        )
    };
}

#[test]
fn compile_time_and_run_time_agree() {
    assert_same_at_compile_time!(ConfigBuilder::build, reference_converter());
    assert_same_at_compile_time!(Modulator::new, &CONFIG, TIMER);
    assert_same_at_compile_time!(References::<f32>::new, 0.3, 0.2);
    assert_same_at_compile_time!(Feedforward::<f32>::new, &CONFIG);
    assert_same_at_compile_time!(Feedforward::<f64>::new, &CONFIG);
    assert_same_at_compile_time!(Feedforward::<I16F16, Exact>::new, &CONFIG);
}

#[test]
fn the_coefficients_have_the_same_bits() {
    const NARROW: Config = reference_converter()
        .light_load(LightLoad::Narrow)
        .build_or_panic();
    const BURST: Config = reference_converter()
        .light_load(LightLoad::Burst)
        .max_burst_rate(700.0)
        .output_capacitance(330e-6)
        .build_or_panic();
    assert_same_at_compile_time!(Coefficients::<f32>::new, &CONFIG, TIMER);
    assert_same_at_compile_time!(Coefficients::<I16F16>::new, &CONFIG, TIMER);
    assert_same_at_compile_time!(
        Coefficients::<f32, only::Narrow<Exact>>::new,
        &NARROW,
        TIMER
    );
    assert_same_at_compile_time!(Coefficients::<I16F16, only::Burst>::new, &BURST, TIMER);
}

#[test]
fn coefficients_for_another_timer_are_refused() {
    const COEFFICIENTS: Coefficients<f32> = Coefficients::new_or_panic(&CONFIG, TIMER);
    let error = |timer| {
        let simulator =
            Simulator::new(&Plant::new(&CONFIG).with_timer(timer), Load::open()).unwrap();
        Controller::with_coefficients(&COEFFICIENTS, simulator.board()).err()
    };
    assert_eq!(
        [TIMER, TimerSpec::new(160_000_000)].map(error),
        [None, Some(InputError::TimerSpec)]
    );
}

fn panic_message(builder: ConfigBuilder) -> String {
    let payload = catch_unwind(|| builder.build_or_panic()).unwrap_err();
    *payload.downcast().unwrap()
}

#[test]
fn the_panic_names_the_parameter_its_value_and_its_range() {
    for (builder, message) in [
        (
            Config::builder(),
            "inductance is not set, but must be at least 1e-15 H and at most 1000 H",
        ),
        (
            reference_converter().dead_time(1e-6),
            "dead_time is 1e-6 s, but must be above 0 s and at most 6.060606e-7 s \
             (a tenth of the shortest period)",
        ),
        (
            reference_converter().tank_over_current(-2.5),
            "tank_over_current is -2.5 A, but must be above 0 A and finite",
        ),
        (
            reference_converter().low_power_hysteresis(f64::NAN),
            "low_power_hysteresis is NaN, but must be at least 0.05 and at most 1",
        ),
    ] {
        assert_eq!(panic_message(builder), message);
    }
}

#[test]
fn the_panic_writes_numbers_as_the_error_does() {
    let sizes = ["1", "1.5", "1.002", "1.234567", "9.99"];
    let values = (-30..=30)
        .flat_map(|exponent| sizes.map(|size| format!("-{size}e{exponent}").parse().unwrap()))
        .chain([
            0.0,
            9.999_999_99,
            1e300,
            1e-300,
            f64::INFINITY,
            f64::NEG_INFINITY,
        ]);
    for value in values {
        let builder = reference_converter().sigma(value);
        let error = builder.clone().build().unwrap_err();
        assert_eq!(panic_message(builder), error.to_string());
    }
}
