//! The converter as a bidirectional supply, on the plain board.

mod holding;
mod limits;
mod orders;
mod sharing;

use dbsrc::sim::{Load, Plant, Sample};
use dbsrc::{Config, ConfigBuilder, Law, LightLoad, Limit, Number, State};

use crate::bench::{Bench, Wired};
use crate::boards::readme;
use crate::trace::{Trace, largest};

const FARADS: f64 = 500e-6;

/// The README's converter with narrow pulses, and 500 µF on both sides.
fn supply() -> ConfigBuilder {
    readme()
        .light_load(LightLoad::Narrow)
        .output_capacitance(FARADS)
        .input_capacitance(FARADS)
}

fn config() -> Config {
    supply().build().unwrap()
}

/// The plain board, with an output that has been charged to `volts` and is now open.
fn precharged(config: &Config, volts: f64) -> Bench {
    let bench = Bench::new(config, &Plant::plain_board(config), Load::source(volts));
    bench.simulator.set_load(Load::open()).unwrap();
    bench
}

/// The same on a battery of `volts`, and a source that gives and takes so many amperes at most.
fn on_a_weak_source(config: &Config, volts: f64, source: f64, sink: f64) -> Bench {
    let plant = Plant::plain_board(config).with_limited_source(FARADS, source, sink);
    Bench::new(config, &plant, Load::source(volts))
}

fn number<N: Number>(value: f64) -> N {
    N::from_f64(value)
}

/// The last 5 ms of a run of `seconds`, in which the controller must run on with one `limit`.
#[track_caller]
fn settle<N: Number, M: Law>(
    bench: &Bench,
    controller: &mut Wired<N, M>,
    seconds: f64,
    limit: Option<Limit>,
) -> Trace {
    bench.run(controller, seconds - 5e-3);
    let trace = bench.run(controller, 5e-3);
    assert_eq!(
        (trace.last().state, trace.limits()),
        (State::Running, vec![limit]),
        "{:?}",
        trace.last()
    );
    trace
}

fn farthest(trace: &Trace, of: impl Fn(&Sample) -> f64, from: f64) -> f64 {
    largest(trace.rows.iter().map(|row| (of(&row.plant) - from).abs()))
}
