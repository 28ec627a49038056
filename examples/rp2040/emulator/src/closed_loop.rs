//! The charger, through the rig's scenarios.

use std::path::Path;

use cortex_m_emulator::Register;
use dbsrc_rig::{
    Bench, Dumped, FINDINGS_BYTES, LightLoad, Limits, Mode, Pace, Probe, RESPONSE_WORDS, Recorded,
    Report, Rig, Scenario, Upset,
};

use crate::chip::{CLOCK_HZ, OFFSET_CODES};
use crate::session::{Result, Session};
use crate::timing::{BOOT_TIME, DEAD_TIME, STEP_PERIOD};

const TRIP_TIME: f64 = 1e-6;
const WATCHDOG_TIME: f64 = 250e-6;
/// A step that falls due just as the idle loop goes wrong still runs, before interrupts are masked.
const LAST_STEP: f64 = 0.75 * STEP_PERIOD;
/// About when a start releases the gate pins, after it has reset the slices.
const RELEASE: f64 = 1.5e-6;
/// SRAM4, which the firmware does not use.
const SCRATCH: u32 = 0x2004_0000;
/// How often a debugger halts the core while the gates are off.
const IDLE_HALTS: u32 = 200;
/// The longest of those halts, and of the runs between them, in cycles: 240 and 96 µs.
const LONGEST_HALT: u64 = 48_000;
const LONGEST_RUN: u64 = 19_200;
/// A tone of a sweep settles for 256 steps, and is measured for 1,024.
const TONE: f64 = 1283.0 * STEP_PERIOD;
/// A sample is the mean over a step, and a trim acts in the next. That frame is ready after 14 µs,
/// and reaches the gates four periods of 9 µs later.
const LOOP_DELAY: f64 = 1.5 * STEP_PERIOD + 14e-6 + 36e-6;
/// The ADC's noise and wide codes come to under ten codes, and the timer has steps of 10 ns.
const RECORDED: Recorded = Recorded {
    volts: 2.0,
    amperes: 0.2,
    radians: 0.025,
    time: 20e-9,
    capture_delay: 0.0,
    window: (45e-6, 120e-6),
};

const COMMISSION: &str = "commission";
const PACE: Pace = Pace {
    boot: BOOT_TIME,
    arming: 15e-3,
    wiring: 0.1,
    run: 0.46,
    fit: 0.4,
    // The switch is debounced for 16 steps.
    switch: 19.0 * STEP_PERIOD,
    fault: TRIP_TIME,
};

/// Whether a scenario runs without being named. Commissioning is slow.
pub fn is_usual(name: &str, law: LightLoad) -> bool {
    name != COMMISSION || law == LightLoad::Shorted
}

/// The scenarios for a firmware with this `law`. Those that it has no part in run with the default.
pub fn scenarios(law: LightLoad) -> Vec<(&'static str, Bench)> {
    let on_default_plant = |(name, scenario): (_, Scenario)| (name, scenario.into());
    let commissioning = [
        ("miswired", Bench::miswired(PACE)),
        ("interruptions", Bench::interruptions(PACE)),
    ];
    let of_default = default_scenarios()
        .map(on_default_plant)
        .into_iter()
        .chain(commissioning)
        .filter(|_| law == LightLoad::Shorted);
    of_default
        .chain(light_load_scenarios(law).map(on_default_plant))
        .chain(Bench::precharges(BOOT_TIME))
        .chain([(COMMISSION, Bench::commission(PACE, law))])
        .collect()
}

fn light_load_scenarios(law: LightLoad) -> [(&'static str, Scenario); 5] {
    // At 2 A the tolerance is two codes of the ADC, and only the long mean of bursts is surely in it.
    let light = if law == LightLoad::Burst { 2.0 } else { 4.0 };
    let booted = || Scenario::from_reset(BOOT_TIME).with_rests();
    let paused = || booted().regulate("start", 375.0, 15.0, Mode::Boost).pause();
    // Bursts rest by themselves.
    let restarting = || match law {
        LightLoad::Burst => booted().until_restart(),
        _ => paused().until_restart(),
    };
    let fault =
        |scenario: Scenario, within| scenario.upset("fault input", Upset::FaultInput, within);
    // It must be a fault well before the watchdog would end a wait.
    let stuck = restarting()
        .upset("stuck timer", Upset::StuckTimer, 0.0)
        .lasting(STEP_PERIOD);
    [
        ("light-loads", Scenario::light_loads(BOOT_TIME, law, light)),
        ("fault-at-rest", fault(paused(), 0.0).stay_off_below_limit()),
        ("fault-at-restart", fault(restarting(), 0.0).as_glitch(0.0)),
        (
            "fault-at-release",
            fault(restarting(), TRIP_TIME).as_glitch(RELEASE),
        ),
        ("stuck-timer", stuck),
    ]
}

fn default_scenarios() -> [(&'static str, Scenario); 12] {
    let running = || Scenario::from_reset(BOOT_TIME).regulate("start", 240.0, 20.0, Mode::Buck);
    let upset = |name, upset, within| running().upset(name, upset, within);
    let restart = running()
        .stop("stop", 10e-3)
        .regulate("restart", 240.0, 2.0, Mode::LowPower);
    // Near G = 1 the tank is almost at resonance, and the coarse phase steps matter most.
    let unity_gain = Scenario::from_reset(BOOT_TIME)
        .regulate("G = 0.95", 292.0, 25.0, Mode::Border)
        .regulate("G = 1", 308.0, 25.0, Mode::Boost);
    // The ADC's offset moves its wide code at 2560 from 10 A to here.
    let at_wide_code = f64::from(2560 - 2048 - OFFSET_CODES) * 80.0 / 4096.0;
    let wide_code = running().regulate("wide code", 240.0, at_wide_code, Mode::Buck);
    let halts = f64::from(IDLE_HALTS) * (LONGEST_HALT + LONGEST_RUN) as f64 / CLOCK_HZ;
    let attach = Scenario::from_reset(BOOT_TIME)
        .upset("halts", Upset::Halt, 0.0)
        .lasting(halts)
        .regulate("start", 240.0, 20.0, Mode::Buck);
    // The run switch is still on when the watchdog has restarted the firmware.
    let reset = |name, cause| {
        upset(name, cause, LAST_STEP + WATCHDOG_TIME + TRIP_TIME).lasting(BOOT_TIME + 5e-3)
    };
    [
        ("tour", Scenario::tour(BOOT_TIME, TRIP_TIME)),
        ("unity-gain", unity_gain),
        ("wide-code", wide_code),
        ("restart", restart),
        ("attach", attach),
        (
            "recorder",
            Scenario::recorder(BOOT_TIME, STEP_PERIOD, TRIP_TIME),
        ),
        ("sweeps", Scenario::sweeps(BOOT_TIME, TONE)),
        ("panic", upset("panic", Upset::Panic, LAST_STEP + TRIP_TIME)),
        (
            "hard-fault",
            upset("hard fault", Upset::HardFault, TRIP_TIME),
        ),
        (
            "overrun",
            upset("overrun", Upset::Overrun, 3.0 * STEP_PERIOD),
        ),
        ("hang", reset("hang", Upset::Hang)),
        ("halt", reset("halt", Upset::Halt)),
    ]
}

pub fn run(image: &Path, name: &str, bench: Bench) -> Result<Report> {
    let limits = Limits {
        recorded: RECORDED,
        loop_delay: LOOP_DELAY,
        ..Limits::new(DEAD_TIME, STEP_PERIOD)
    };
    let mut session = Session::new(image, Rig::new(bench.converter, limits, bench.scenario))?;
    if let Err(error) = run_stages(&mut session, name) {
        session.machine.peripherals_mut().rig.fail(error);
    }
    Ok(session.machine.peripherals().rig.report())
}

fn run_stages(session: &mut Session, name: &str) -> Result {
    let (mut stage, mut tripped_at) = (0, f64::INFINITY);
    loop {
        let board = session.machine.peripherals();
        let (index, finished) = (board.rig.stage_index(), board.rig.is_finished());
        let change = (board.rig.next_event() * CLOCK_HZ).ceil() as u64;
        let now = board.rig.now();
        if board.rig.stage().upset == Some(Upset::FaultInput) {
            tripped_at = tripped_at.min(now);
        }
        // The firmware disarms the watchdog once the controller reports that it has faulted.
        if now > tripped_at + 3.0 * STEP_PERIOD && board.chip.watchdog.is_armed() {
            return Err("the controller has not latched the trip".into());
        }
        drop(board);
        if finished {
            // If the run ended early, the firmware may be about to log why.
            session.run_for((10.0 * STEP_PERIOD * CLOCK_HZ) as u64)?;
            return session.save_log(name);
        } else if index != stage {
            stage = index;
            session.save_log(name)?;
            begin_stage(session, name)?;
        } else {
            session.run_towards(change)?;
        }
    }
}

fn begin_stage(session: &mut Session, name: &str) -> Result {
    let stage = *session.machine.peripherals().rig.stage();
    session.remove_flash()?;
    session.poke("CURRENT_MA", &[(stage.current * 1e3).round() as i32])?;
    // The calibration of the bring-up.
    session.poke("ADC_OFFSET", &[OFFSET_CODES])?;
    match stage.probe {
        Some(Probe::Write(request)) => session.poke("REQUEST", &[request as i32])?,
        Some(Probe::ReadResponse(_)) => {
            let address = session.image.symbol("RESPONSE")?.address;
            let words = session.machine.read_words(address, RESPONSE_WORDS)?;
            session.machine.peripherals_mut().rig.check_response(&words);
        }
        Some(Probe::ReadFindings(_)) => {
            let mut bytes = [0; FINDINGS_BYTES];
            let address = session.image.symbol("FINDINGS")?.address;
            session.machine.read(address, &mut bytes)?;
            session.machine.peripherals_mut().rig.check_findings(&bytes);
        }
        Some(Probe::Read(dumped)) => {
            // probe-rs halts the core as it attaches.
            if matches!(dumped, Dumped::Faulted(_)) {
                session.halt_for(LONGEST_HALT)?;
            }
            session.save_dump(name)?;
        }
        None => {}
    }
    let machine = &mut session.machine;
    match stage.upset {
        None | Some(Upset::FaultInput | Upset::StuckTimer | Upset::ShortCircuit) => {}
        Some(Upset::Panic) => {
            // An empty message, and a location with an empty file name.
            machine.write(SCRATCH, &SCRATCH.to_le_bytes())?;
            for (register, value) in (0..).zip([SCRATCH, 0, SCRATCH]) {
                machine.set_register(Register::R(register), value);
            }
            machine.jump(session.image.symbol("core::panicking::panic")?.address);
        }
        Some(Upset::HardFault) => machine.pend_exception(3),
        Some(Upset::Overrun) => machine
            .peripherals()
            .stall
            .set((STEP_PERIOD * CLOCK_HZ) as u32),
        Some(Upset::Hang) => {
            // cpsid i; b .
            machine.write(SCRATCH, &[0x72, 0xB6, 0xFE, 0xE7])?;
            machine.jump(SCRATCH);
        }
        Some(Upset::Halt) if stage.run => {
            session.halt_for((2.0 * WATCHDOG_TIME * CLOCK_HZ) as u64)?
        }
        Some(Upset::Halt) => {
            // Halts of any length, at any point of the step and of the idle loop.
            let mut random = fastrand::Rng::with_seed(1);
            for _ in 0..IDLE_HALTS {
                session.halt_for(random.u64(..LONGEST_HALT))?;
                session.run_for(random.u64(..LONGEST_RUN))?;
            }
        }
        Some(upset @ (Upset::MissedStep | Upset::SupplySag | Upset::FlashError)) => {
            return Err(format!("{upset:?} is not modelled on this chip").into());
        }
    }
    Ok(())
}
