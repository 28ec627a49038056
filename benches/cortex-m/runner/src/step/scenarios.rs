//! The closed-loop runs in which the worst step is sought.

use bench_firmware::board::{flag, input};
use bench_firmware::converter::{Chip, Options, V_IN};
use bench_firmware::event::Supply;
use dbsrc::LightLoad;
use dbsrc::sim::Load;
use fastrand::Rng;

/// Something that is done to the converter or its controller.
#[derive(Clone, Copy, Debug)]
pub enum Action {
    Start,
    Stop,
    Reset,
    Current(f64),
    VoltageLimit(f64),
    Supply(Supply, [f64; 2]),
    Load(Load),
    InputVoltage(f64),
    /// Lets this many milliseconds pass.
    Wait(f64),
    /// From now on, misreports the inputs.
    Sensor(Sensor),
}

/// How the input registers differ from the plant.
#[derive(Clone, Copy, Debug)]
pub enum Sensor {
    Healthy,
    /// One register holds this value.
    Stuck(usize, u32),
    /// These flags are never set.
    Clear(u32),
    /// These flags are always set.
    Set(u32),
    /// The ADC is off by up to this many counts, and captures by as many 2000ths of a period.
    Noisy(i32),
    /// The crossing is this fraction of a period late.
    Late(f64),
}

/// One run, from a controller that is off.
pub struct Scenario {
    pub name: String,
    pub options: Options,
    /// Whether the plant has the paper's mismatch.
    pub mismatch: bool,
    /// The plant's L is this fraction too high, besides that.
    pub inductance_error: f64,
    /// Whether a fault is fair. Otherwise it would cut the run short unnoticed.
    pub may_trip: bool,
    pub v_out: f64,
    pub actions: Vec<Action>,
}

use Action::{Current, InputVoltage, Reset, Start, Stop, VoltageLimit, Wait};

impl Scenario {
    fn new(name: String, v_out: f64, current: f64, then: impl IntoIterator<Item = Action>) -> Self {
        let soft_start = [Current(current), Start, Wait(2.0 + 0.35 * current.abs())];
        Self {
            name,
            options: Options::Default,
            mismatch: false,
            inductance_error: 0.0,
            may_trip: false,
            v_out,
            actions: soft_start.into_iter().chain(then).collect(),
        }
    }

    fn tripping(mut self) -> Self {
        self.may_trip = true;
        self
    }

    fn with_mismatch(mut self, mismatch: bool) -> Self {
        self.mismatch = mismatch;
        self.name += if mismatch { ", mismatched" } else { "" };
        self
    }
}

/// Jumps into and out of low power, reversal, the current limit, zero and a stop.
fn setpoints(v_out: f64) -> Scenario {
    let jumps = [
        (0.3, 3.0),
        (-30.0, 4.0),
        (-1.0, 3.0),
        (8.0, 2.0),
        (0.0, 2.0),
        (3.0, 1.0),
    ];
    let forward_only = v_out < 100.0;
    let jumps =
        jumps.map(|(i, ms): (f64, _)| [Current(if forward_only { i.abs() } else { i }), Wait(ms)]);
    let then = jumps.into_iter().flatten().chain([Stop, Wait(1.5)]);
    Scenario::new(format!("setpoints at {v_out} V"), v_out, 25.0, then)
}

/// Light loads in both directions. Bursts then begin and end in every slot of the step.
fn light_loads(v_out: f64) -> Scenario {
    let then = [1.3, 2.0, 2.9, 4.1, 5.5, -0.7, -2.3].map(|i| [Current(i), Wait(6.0)]);
    Scenario::new(
        format!("light loads at {v_out} V"),
        v_out,
        0.5,
        then.into_iter().flatten(),
    )
}

/// Through the border of buck and boost and back.
fn sweep(current: f64) -> Scenario {
    let volts = (0..80)
        .chain((0..80).rev())
        .map(|n| 240.0 + 2.0 * f64::from(n));
    let then = volts.flat_map(|v| [Action::Load(Load::source(v)), Wait(0.06)]);
    Scenario::new(
        format!("voltage sweep at {current} A"),
        240.0,
        current,
        then,
    )
}

/// Into the voltage limit, down to no load, and out again.
fn charge(v_out: f64) -> Scenario {
    let battery = |volts| Action::Load(Load::source(volts).with_resistance(0.5));
    let then = [
        battery(v_out),
        VoltageLimit(v_out + 5.0),
        Wait(6.0),
        battery(v_out + 6.0),
        Wait(6.0),
        battery(v_out - 20.0),
        Wait(4.0),
    ];
    Scenario::new(format!("voltage limit at {v_out} V"), v_out, 20.0, then)
}

/// Rated current at the dip in the gain. With L too high it is beyond the lowest frequency, and
/// with L too low the controller may meet the true resonance.
fn detuned(inductance_error: f64) -> Scenario {
    let name = format!("L off by {inductance_error}");
    let then = [Wait(15.0), Current(2.0), Wait(3.0)];
    Scenario {
        inductance_error,
        may_trip: inductance_error < 0.0,
        ..Scenario::new(name, 318.0, 25.0, then)
    }
}

/// A fault, and a restart after it.
fn faults(v_out: f64, current: f64) -> impl Iterator<Item = Scenario> {
    let sensor = Action::Sensor;
    let causes = [
        ("output short", Action::Load(Load::source(0.0)), 1.0),
        ("output surge", Action::Load(Load::source(460.0)), 0.5),
        ("input sag", InputVoltage(400.0), 0.5),
        ("input surge", InputVoltage(760.0), 0.5),
        ("external trip", sensor(Sensor::Set(flag::FAULT)), 0.2),
        ("stalled timer", sensor(Sensor::Clear(flag::READY)), 0.6),
        ("lost crossing", sensor(Sensor::Clear(flag::CROSSING)), 6.0),
        (
            "lost secondary edge",
            sensor(Sensor::Clear(flag::SECONDARY_EDGE)),
            2.0,
        ),
        (
            "stuck crossing",
            sensor(Sensor::Stuck(input::CROSSING, 20)),
            6.0,
        ),
        ("early crossing", sensor(Sensor::Late(-0.2)), 2.0),
        (
            "current sensor at zero",
            sensor(Sensor::Stuck(input::I_OUT, 2048)),
            3.0,
        ),
        (
            "current sensor at its rail",
            sensor(Sensor::Stuck(input::I_OUT, 4095)),
            0.3,
        ),
        (
            "tank over-current",
            sensor(Sensor::Stuck(input::TANK_PEAK, 4095)),
            0.2,
        ),
    ];
    causes.into_iter().map(move |(name, cause, milliseconds)| {
        let repair = [
            sensor(Sensor::Healthy),
            InputVoltage(V_IN),
            Action::Load(Load::source(v_out)),
        ];
        let then = [cause, Wait(milliseconds)].into_iter().chain(repair);
        let name = format!("{name} at {v_out} V, {current} A");
        Scenario::new(name, v_out, current, then.chain([Reset, Start, Wait(0.4)])).tripping()
    })
}

/// Jumps of the setpoint and both voltages at random times, with noise on every sensor.
fn random(seed: u64) -> Scenario {
    let mut rng = Rng::with_seed(seed);
    let mut then = vec![Action::Sensor(Sensor::Noisy(6))];
    for _ in 0..24 {
        let mut within = |low: f64, high: f64| low + (high - low) * rng.f64();
        let change = match within(0.0, 5.0) as u32 {
            0 => InputVoltage(within(470.0, 700.0)),
            1 => Action::Load(Load::source(within(200.0, 420.0))),
            _ => Current(30.0 * within(-1.0, 1.0).powi(3)),
        };
        then.extend([change, Reset, Start, Wait(within(0.1, 1.5))]);
    }
    Scenario::new(format!("random jumps {seed}"), 320.0, 4.0, then).tripping()
}

/// All runs of a charger. 318 V is the dip in the converter's gain, at the border of buck and boost.
pub fn all(light_load: LightLoad) -> Vec<Scenario> {
    let mut all = Vec::new();
    for (index, v_out) in [0.0, 120.0, 240.0, 300.0, 318.0, 330.0, 400.0]
        .into_iter()
        .enumerate()
    {
        all.push(setpoints(v_out).with_mismatch(index % 2 == 1));
    }
    all.extend([0.5, 5.0, 25.0, -10.0].map(|current| sweep(current).with_mismatch(current > 1.0)));
    all.extend([charge(260.0), charge(380.0).with_mismatch(true)]);
    all.extend([260.0, 380.0].map(light_loads));
    all.extend([0.25, -0.12].map(detuned));
    all.extend(faults(260.0, 10.0).chain(faults(380.0, -2.0)));
    all.extend((0..3).map(|seed| random(seed).with_mismatch(seed == 1)));
    let runs = [setpoints(260.0), setpoints(380.0).with_mismatch(true)];
    all.extend(runs.map(|run| Scenario {
        options: Options::Terminals,
        ..run
    }));
    // The other laws refuse it.
    if light_load == LightLoad::Shorted {
        let runs = [setpoints(260.0), setpoints(380.0).with_mismatch(true)];
        all.extend(runs.map(|run| Scenario {
            options: Options::FullyDriven,
            ..run
        }));
    }
    all
}

/// The runs of a supply: both sides held through load steps, with every limit set and each met.
pub fn supply() -> Vec<Scenario> {
    let order = Action::Supply;
    let run = |v_out: f64| {
        let load = |amperes: f64| Action::Load(Load::constant_power(amperes * v_out, 100.0));
        let changes = [
            order(Supply::Floor, [v_out - 30.0, 0.0]),
            order(Supply::InputRange, [560.0, 640.0]),
            order(Supply::HoldOutput, [v_out, 0.0]),
            load(4.0),
            load(8.0),
            load(-2.0),
            Action::Load(Load::source(v_out).with_resistance(0.5)),
            order(Supply::HoldInput, [590.0, 0.0]),
            order(Supply::HoldInput, [630.0, 0.0]),
            order(Supply::CurrentLimits, [12.0, 7.0]),
            Current(-10.0),
            InputVoltage(645.0),
            order(Supply::Power, [1500.0, 0.0]),
            Current(10.0),
            InputVoltage(555.0),
            InputVoltage(V_IN),
            order(Supply::Floor, [v_out + 2.0, 0.0]),
            Current(-20.0),
            order(Supply::Clear, [0.0; 2]),
            Stop,
        ];
        let then = changes
            .into_iter()
            .flat_map(|change| [change, Reset, Start, Wait(2.1)]);
        Scenario::new(format!("a supply at {v_out} V"), v_out, 3.0, then).tripping()
    };
    [260.0, 318.0, 380.0].map(run).into()
}

/// The runs with instruments. Each loop is in control for long enough to be swept, and a trip
/// freezes the recorder.
pub fn instrumented(chip: Chip) -> Vec<Scenario> {
    const STEPS: f64 = 700.0;
    let sweep = Wait(1e3 * STEPS / chip.step_rate());
    let battery = Action::Load(Load::source(260.0).with_resistance(0.5));
    let trip = [Action::Sensor(Sensor::Set(flag::FAULT)), Wait(0.5)];
    let hold_output = Action::Supply(Supply::HoldOutput, [267.0, 0.0]);
    let hold_input = Action::Supply(Supply::HoldInput, [V_IN, 0.0]);
    vec![
        setpoints(380.0),
        Scenario::new(
            "steady, then tripped".into(),
            260.0,
            20.0,
            [sweep].into_iter().chain(trip),
        )
        .tripping(),
        Scenario::new(
            "at the voltage limit".into(),
            260.0,
            20.0,
            [battery, VoltageLimit(264.0), sweep],
        ),
        Scenario::new(
            "holding the output".into(),
            260.0,
            15.0,
            [battery, hold_output, sweep],
        ),
        Scenario::new("holding the input".into(), 260.0, 15.0, [hold_input, sweep]),
    ]
}
