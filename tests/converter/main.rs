//! The controller in closed loop with the simulated converter.
//!
//! Tests print what they measured; see it with `cargo test --test converter -- --nocapture`.

mod bench;
mod boards;
mod campaign;
mod charge;
mod config;
mod fast_steps;
mod fuzz;
mod light_load;
mod options;
mod population;
mod regulation;
mod ripple;
mod sensors;
mod states;
mod supply;
mod trace;
mod tracking;
mod voltage_limit;

/// Makes tests of generic functions, one for each name, back-end and model.
macro_rules! instances {
    ($test:ident: $($(#[$attribute:meta])* $name:ident = $number:ty, $model:ident;)*) => {
        mod $test {$(
            #[test]
            $(#[$attribute])*
            fn $name() {
                super::$test::<$number, dbsrc::$model>();
            }
        )*}
    };
}
use instances;

/// For the slow tests: the default model alone.
macro_rules! for_each_back_end {
    ($($test:ident),* $(,)?) => {$(
        crate::instances!($test: f32 = f32, FirstHarmonic; fixed = dbsrc::I16F16, FirstHarmonic;);
    )*};
}
use for_each_back_end;

/// For the fast loops, which want the exact model.
macro_rules! for_each_back_end_exactly {
    ($($test:ident),* $(,)?) => {$(
        crate::instances!($test: exact_f32 = f32, Exact; exact_fixed = dbsrc::I16F16, Exact;);
    )*};
}
use for_each_back_end_exactly;

/// Each back-end and each model; and with `--include-ignored`, each with each.
macro_rules! for_each_law {
    ($($test:ident),* $(,)?) => {$(
        crate::instances!($test:
            f32 = f32, FirstHarmonic;
            #[ignore = "for the full run"] fixed = dbsrc::I16F16, FirstHarmonic;
            #[ignore = "for the full run"] exact_f32 = f32, Exact;
            exact_fixed = dbsrc::I16F16, Exact;
        );
    )*};
}
use for_each_law;
