//! What the firmware is put through, and the limits that it must keep.

use crate::board::TANK_TRIP;
use crate::chip::{CYCLE, Time};
use crate::run::{self, Traffic};
use dbsrc_rig::{
    Bench, Converter, CurrentSensor, Dumped, Fault, LightLoad, Limits, Mode, Pace, Probe, Recorded,
    Scenario, TankTrip, Upset,
};

/// What `README.md` promises. None of it is read from the firmware.
const DEAD_TIME: f64 = 120e-9;
const BOOT: f64 = 10e-3;
const FAULT_LATENCY: f64 = 100e-9;
/// A trip in the few cycles between a start's look at the flags and its enabling of the outputs.
const RESTART_LATENCY: f64 = 250e-9;
const HANDLER_LATENCY: f64 = 2e-6;
const SWITCH_LATENCY: f64 = 5e-3;
const WATCHDOG_LATENCY: f64 = 2.5e-3;
const TANK_LATENCY: f64 = 120e-9;
/// A tone of a sweep settles for 512 steps, and is measured for 2,048.
const TONE_STEPS: f64 = 2563.0;
/// A trim acts in the next step, whose frame is ready after 8 µs and waits half a period of 9 µs.
const FRAME_DELAY: f64 = 8e-6 + 4.5e-6;
/// Two codes of the ADC, and two clocks of the timer. The captures are the slowest.
const RECORDED: Recorded = Recorded {
    volts: 0.4,
    amperes: 0.032,
    radians: 0.005,
    time: 12e-9,
    capture_delay: 82e-9,
    window: (30e-6, 50e-6),
};

/// With this, an event takes the 66 ns from pin to pin that DS12288 allows (table 62), and all of
/// that counts against the capture. Without it, only the synchroniser does.
const SLOWEST_CAPTURE: Time = 9 * CYCLE;

/// The firmware's features.
#[derive(Clone, Copy)]
pub struct Build {
    pub law: LightLoad,
    pub has_tank_sensor: bool,
    pub has_instruments: bool,
    pub current_sensor: CurrentSensor,
}

impl Build {
    /// The step's period, and the share of it that the interrupt may take, with the supervisor's turn.
    fn timing(self) -> (f64, f64) {
        match (self.has_instruments, self.has_tank_sensor) {
            (false, false) => (10e-6, 0.97),
            (false, true) => (12.5e-6, 0.87),
            (true, _) => (16e-6, 0.75),
        }
    }

    fn pace(self) -> Pace {
        let (wiring, run) = if self.has_instruments {
            (0.1, 0.33)
        } else {
            (0.08, 0.265)
        };
        Pace {
            boot: BOOT,
            arming: 5e-3,
            wiring,
            run,
            fit: 60e-3,
            // The switch is debounced for five rounds of 0.1 ms, and obeyed two steps later.
            switch: 0.53e-3 + 2.0 * self.timing().0,
            fault: FAULT_LATENCY,
        }
    }
}

pub struct Case {
    pub name: &'static str,
    pub converter: Converter,
    pub scenario: Scenario,
    pub limits: Limits,
    pub capture_latency: Time,
    pub traffic: Traffic,
    /// Whether the signals of the tank current have spikes and chatter.
    pub is_noisy: bool,
    /// The watchdog resets that it causes.
    pub resets: u32,
}

/// The cases for a `build`. What no feature has a part in runs with the default firmware alone.
pub fn cases(build: Build) -> Vec<Case> {
    let (law, pace, (step, max_load)) = (build.law, build.pace(), build.timing());
    let trip = TankTrip {
        amperes: TANK_TRIP,
        latency: TANK_LATENCY,
        // Narrow pulses put the peak outside the middle of the half wave.
        least_sample: if law == LightLoad::Narrow { 0.85 } else { 0.95 },
    };
    let usual = Limits::new(DEAD_TIME, step);
    let limits = Limits {
        tank_trip: build.has_tank_sensor.then_some(trip),
        max_load,
        // The ripple on the bridge's side leaves the delay uncertain by more than 5 ns.
        crossing_error: match build.current_sensor {
            CurrentSensor::Terminals => (5e-9, 0.1),
            _ => usual.crossing_error,
        },
        recorded: RECORDED,
        loop_delay: step + FRAME_DELAY,
        ..usual
    };
    let case = |name, scenario| Case {
        name,
        converter: Converter::default(),
        scenario,
        limits,
        capture_latency: SLOWEST_CAPTURE,
        traffic: Traffic::None,
        is_noisy: false,
        resets: 0,
    };
    let on_bench = |name, bench: Bench| Case {
        converter: bench.converter,
        ..case(name, bench.scenario)
    };
    let busy = |name, traffic| {
        let start = Scenario::from_reset(BOOT).regulate("start", 240.0, 20.0, Mode::Buck);
        Case {
            traffic,
            ..case(name, start)
        }
    };
    let commission = on_bench("commission", Bench::commission(pace, law));
    let interruptions = on_bench("interruptions", Bench::interruptions(pace));
    let tour = Scenario::tour(BOOT, FAULT_LATENCY);
    let light_loads = case("light-loads", Scenario::light_loads(BOOT, law, 2.0));
    let sweeps = case("sweeps", Scenario::sweeps(BOOT, TONE_STEPS * step));
    let noise = Case {
        is_noisy: true,
        ..case("noise", Scenario::light_loads(BOOT, law, 2.0))
    };
    let mut cases = match (law, build.has_tank_sensor, build.has_instruments) {
        (LightLoad::Shorted, false, false) => vec![
            case("tour", tour.clone()),
            Case {
                capture_latency: 0,
                ..case("fast-tour", tour)
            },
            Case {
                resets: 4,
                ..case("shutdowns", shutdowns(step))
            },
            busy("logging", Traffic::Log),
            busy("preemption", Traffic::LogAndGuest),
            commission,
            on_bench("miswired", Bench::miswired(pace)),
            interruptions,
            // Software cannot keep the tank within its limit. This measures by how much it fails.
            Case {
                limits: Limits {
                    tank_peak: f64::INFINITY,
                    ..limits
                },
                ..case("shorts", shorts(build))
            },
            light_loads,
            case("restarts", restarts(law)),
        ],
        (_, false, false) => vec![light_loads, case("restarts", restarts(law)), commission],
        (LightLoad::Shorted, true, false) => vec![
            case("tour", tour),
            noise,
            case("shorts", shorts(build)),
            commission,
            interruptions,
        ],
        (LightLoad::Shorted, false, true) => {
            vec![case("recorder", recorder(step)), sweeps, commission]
        }
        (LightLoad::Shorted, true, true) => {
            vec![
                case("peaks", peaks()),
                case("shorts", shorts(build)),
                sweeps,
            ]
        }
        (LightLoad::Narrow, true, true) => vec![case("peaks", narrow_peaks())],
        (LightLoad::Burst, true, false) => vec![light_loads, case("restarts", restarts(law))],
        _ => vec![light_loads],
    };
    cases.extend(Bench::precharges(BOOT).map(|(name, bench)| on_bench(name, bench)));
    for case in &mut cases {
        case.converter.current_sensor = build.current_sensor;
    }
    cases
}

/// After the dump, a new start must arm the recorder again.
fn recorder(step: f64) -> Scenario {
    let scenario = Scenario::recorder(BOOT, step, FAULT_LATENCY).stop("switch off", 0.0);
    steady(scenario, "restart", 240.0, 15.0, Mode::Buck)
}

/// Adds an operating point, and a look at the recorder once that is steady.
fn steady(scenario: Scenario, name: &'static str, emf: f64, current: f64, mode: Mode) -> Scenario {
    scenario
        .regulate(name, emf, current, mode)
        .regulate(name, emf, current, mode)
        .lasting(5.5e-3)
        .probing(Probe::Read(Dumped::Armed))
}

/// The tank current's shapes, from a sine near G = 1 to a triangle at light load.
fn peaks() -> Scenario {
    let points = [
        ("buck, 25 A", 240.0, 25.0, Mode::Buck),
        ("buck, 10 A", 240.0, 10.0, Mode::Buck),
        ("buck, 2 A", 240.0, 2.0, Mode::LowPower),
        ("border, 25 A", 292.0, 25.0, Mode::Border),
        ("boost, 25 A", 375.0, 25.0, Mode::Boost),
        ("boost, 12 A", 375.0, 12.0, Mode::Boost),
        ("boost, 2 A", 375.0, 2.0, Mode::LowPower),
    ];
    points.into_iter().fold(
        Scenario::from_reset(BOOT),
        |scenario, (name, emf, current, mode)| steady(scenario, name, emf, current, mode),
    )
}

fn narrow_peaks() -> Scenario {
    let buck = steady(
        Scenario::from_reset(BOOT),
        "buck, 2 A",
        240.0,
        2.0,
        Mode::Narrow,
    );
    steady(buck, "boost, 2 A", 375.0, 2.0, Mode::Narrow)
}

/// Short circuits at full current, at eight places in the step. Each restart shows that the trip
/// clears. Without the sensor, only the output current tells of them, after its blanking.
fn shorts(build: Build) -> Scenario {
    let (mut scenario, (step, _)) = (Scenario::from_reset(BOOT), build.timing());
    let within = if build.has_tank_sensor { 20e-6 } else { 60e-6 };
    let points = [(240.0, Mode::Buck), (375.0, Mode::Boost)];
    for (emf, mode) in points.into_iter().flat_map(|point| [point; 4]) {
        scenario = scenario
            .regulate("start", emf, 25.0, mode)
            .lasting(35e-3 + step / 8.0)
            .upset("short circuit", Upset::ShortCircuit, within);
        if build.has_instruments {
            scenario = scenario.read_after(Fault::TankOverCurrent);
        }
        scenario = scenario.stop("switch off", 0.0);
    }
    scenario
}

/// Every other way to stop, each from a fresh start. After the four that end in a reset, the
/// run switch is still on when the firmware comes back.
fn shutdowns(step: f64) -> Scenario {
    let start = |scenario: Scenario| scenario.regulate("start", 240.0, 15.0, Mode::Buck);
    // The gates go off in hardware. The firmware must notice by the end of the stage, and
    // disable the drivers.
    let in_hardware = [
        ("fault input", Upset::FaultInput, FAULT_LATENCY, 0.0),
        ("supply sag", Upset::SupplySag, FAULT_LATENCY, 0.0),
        // It waits for a step to end.
        (
            "debugger's halt",
            Upset::Halt,
            step + HANDLER_LATENCY,
            run::HALT_TIME,
        ),
    ];
    let mut scenario = Scenario::from_reset(BOOT);
    for (name, upset, within, duration) in in_hardware {
        scenario = start(scenario)
            .upset(name, upset, within)
            .lasting(duration + 3.0 * step)
            .stay_off("afterwards", BOOT)
            .stop("switch off", 0.0);
    }
    let upsets = [
        ("overrun", Upset::Overrun, 3.0 * step),
        ("missed step", Upset::MissedStep, 3.0 * step),
        ("flash error", Upset::FlashError, FAULT_LATENCY),
        // A step that falls due just as the idle loop panics still runs first.
        ("panic", Upset::Panic, step + HANDLER_LATENCY),
        ("hard fault", Upset::HardFault, HANDLER_LATENCY),
        ("hang", Upset::Hang, WATCHDOG_LATENCY),
    ];
    for (name, upset, within) in upsets {
        scenario = start(scenario)
            .upset(name, upset, within)
            .lasting(within + 1.5 * BOOT)
            .stop("switch off", 0.0);
    }
    start(scenario).stop("switch off", SWITCH_LATENCY)
}

/// Trips while the gates rest, and as the timer starts again. Each must last, and disable the
/// drivers, which only the controller's latched fault does.
fn restarts(law: LightLoad) -> Scenario {
    let mut scenario = Scenario::from_reset(BOOT).with_rests();
    // Bursts rest by themselves.
    let before_restart = |scenario: Scenario| match law {
        LightLoad::Burst => scenario.until_restart(),
        _ => paused(scenario).until_restart(),
    };
    for (name, upset) in [
        ("fault input", Upset::FaultInput),
        ("supply sag", Upset::SupplySag),
    ] {
        scenario = before_restart(scenario)
            .upset(name, upset, 0.0)
            .as_glitch(0.0)
            .stop("switch off", 0.0);
        scenario = paused(scenario)
            .upset(name, upset, 0.0)
            .stay_off_below_limit()
            .stop("switch off", 0.0);
    }
    // Through the whole of the driver's start.
    for delay in (1..=40).filter(|_| law == LightLoad::Burst) {
        scenario = before_restart(scenario)
            .upset("later glitch", Upset::FaultInput, RESTART_LATENCY)
            .as_glitch(f64::from(delay) * 20e-9)
            .stop("switch off", 0.0);
    }
    scenario
}

fn paused(scenario: Scenario) -> Scenario {
    scenario.regulate("start", 375.0, 15.0, Mode::Boost).pause()
}
