//! Runs the STM32G474 firmware in closed loop. `../emulate` builds both and starts this.

mod board;
mod chip;
mod frames;
mod run;
mod sabotage;
mod sram;

use board::Board;
use chip::{CYCLE, Time};
use cortex_m_emulator::Image;
use dbsrc_rig::{Converter, LightLoad, Limits, Mode, Rig, Scenario, Upset};
use sabotage::Sabotage;
use std::error::Error;
use std::process::ExitCode;

/// What `README.md` promises. None of it is read from the firmware.
const DEAD_TIME: f64 = 120e-9;
const STEP_PERIOD: f64 = 20e-6;
const BOOT: f64 = 10e-3;
const FAULT_LATENCY: f64 = 100e-9;
/// A trip in the few cycles between a start's look at the flags and its enabling of the outputs.
const RESTART_LATENCY: f64 = 250e-9;
const HANDLER_LATENCY: f64 = 2e-6;
const SWITCH_LATENCY: f64 = 5e-3;
const WATCHDOG_LATENCY: f64 = 2.5e-3;

/// With this, an event takes the 66 ns from pin to pin that DS12288 allows (table 62), and all of
/// that counts against the capture. Without it, only the synchroniser does.
const SLOWEST_CAPTURE: Time = 9 * CYCLE;

/// Every other way to stop, each from a fresh start. After the four that end in a reset, the
/// run switch is still on when the firmware comes back.
fn shutdowns() -> Scenario {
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
            STEP_PERIOD + HANDLER_LATENCY,
            run::HALT_TIME,
        ),
    ];
    let mut scenario = Scenario::from_reset(BOOT);
    for (name, upset, within, duration) in in_hardware {
        scenario = start(scenario)
            .upset(name, upset, within)
            .lasting(duration + 3.0 * STEP_PERIOD)
            .stay_off("afterwards", BOOT)
            .stop("switch off", 0.0);
    }
    let upsets = [
        ("overrun", Upset::Overrun, 3.0 * STEP_PERIOD),
        ("missed step", Upset::MissedStep, 3.0 * STEP_PERIOD),
        ("flash error", Upset::FlashError, FAULT_LATENCY),
        // A step that falls due just as the idle loop panics still runs first.
        ("panic", Upset::Panic, 0.75 * STEP_PERIOD + HANDLER_LATENCY),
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

fn emulate(arguments: &[String]) -> Result<bool, Box<dyn Error>> {
    let names = Sabotage::ALL.map(|(name, _)| name).join("|");
    let usage = format!("usage: emulate [--light-load LAW] [--sabotage {names}]");
    let (path, law, sabotage) = match arguments {
        [path, law] => (path, law, None),
        [path, law, flag, name] if flag == "--sabotage" => {
            let found = Sabotage::ALL.into_iter().find(|(known, _)| known == name);
            (path, law, Some(found.ok_or(usage)?.1))
        }
        _ => return Err(usage.into()),
    };
    let law = dbsrc_rig::light_load(law)?;
    let image = Image::open(path)?;

    if let Some(address) = sram::unread_instance(&image)? {
        println!("FAILED the SRAM at {address:#x} is not read first, and may lose a write");
        return Ok(false);
    }

    let tour = Scenario::tour(BOOT, FAULT_LATENCY);
    // Each scenario, and the watchdog resets that it causes.
    let of_default = [
        ("tour, slowest captures", tour.clone(), SLOWEST_CAPTURE, 0),
        ("tour, fastest captures", tour, 0, 0),
        ("shutdowns", shutdowns(), SLOWEST_CAPTURE, 4),
    ];
    let of_each = [
        (
            "light loads",
            Scenario::light_loads(BOOT, law, 2.0),
            SLOWEST_CAPTURE,
            0,
        ),
        ("restarts", restarts(law), SLOWEST_CAPTURE, 0),
    ];
    let scenarios = of_default.into_iter().filter(|_| law == LightLoad::Shorted);
    for (name, scenario, capture_latency, resets) in scenarios.chain(of_each) {
        let rig = Rig::new(
            Converter::default(),
            Limits::new(DEAD_TIME, STEP_PERIOD),
            scenario,
        );
        let run = run::run(&image, Board::new(rig, capture_latency, sabotage))?;
        print!("STM32G474, emulated: {law:?}, {name}\n{}", run.report);
        if !run.report.passed() {
            return Ok(false);
        }
        println!(
            "steps: {:.0} a second; stack: {} bytes; log: {} bytes; watchdog resets: {}\n",
            run.step_hz, run.stack_bytes, run.log_bytes, run.watchdog_resets
        );
        // A reset empties the log.
        let has_logged = run.log_bytes > 0 || resets > 0;
        let is_on_time = (run.step_hz * STEP_PERIOD - 1.0).abs() < 1e-6;
        if !is_on_time || !has_logged || run.watchdog_resets != resets {
            println!("FAILED expected a step every {STEP_PERIOD} s, a log and {resets} resets");
            return Ok(false);
        }
    }
    Ok(true)
}

fn main() -> ExitCode {
    match emulate(&std::env::args().skip(1).collect::<Vec<_>>()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::from(2)
        }
    }
}
