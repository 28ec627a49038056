//! The charger, through the rig's scenarios.

use std::path::Path;

use cortex_m_emulator::Register;
use dbsrc_rig::{Converter, Limits, Mode, Report, Rig, Scenario, Upset};

use crate::chip::CLOCK_HZ;
use crate::session::{Result, Session};
use crate::timing::{BOOT_TIME, DEAD_TIME, STEP_PERIOD};

const TRIP_TIME: f64 = 1e-6;
const WATCHDOG_TIME: f64 = 250e-6;
/// A step that falls due just as the idle loop goes wrong still runs, before interrupts are masked.
const LAST_STEP: f64 = 0.75 * STEP_PERIOD;
/// SRAM4, which the firmware does not use.
const SCRATCH: u32 = 0x2004_0000;

pub fn scenarios() -> [(&'static str, Scenario); 7] {
    let running = || Scenario::from_reset(BOOT_TIME).regulate("start", 240.0, 20.0, Mode::Buck);
    let upset = |name, upset, within| running().upset(name, upset, within);
    let restart = running()
        .stop("stop", 10e-3)
        .regulate("restart", 240.0, 2.0, Mode::LowPower);
    // Near G = 1 the tank is almost at resonance, and the coarse phase steps matter most.
    let unity_gain = Scenario::from_reset(BOOT_TIME)
        .regulate("G = 0.95", 292.0, 25.0, Mode::Border)
        .regulate("G = 1", 308.0, 25.0, Mode::Boost);
    // The run switch is still on when the watchdog has restarted the firmware.
    let mut hang = upset("hang", Upset::Hang, LAST_STEP + WATCHDOG_TIME + TRIP_TIME);
    hang.stages[2].duration += BOOT_TIME;
    [
        ("tour", Scenario::tour(BOOT_TIME, TRIP_TIME)),
        ("unity-gain", unity_gain),
        ("restart", restart),
        ("panic", upset("panic", Upset::Panic, LAST_STEP + TRIP_TIME)),
        (
            "hard-fault",
            upset("hard fault", Upset::HardFault, TRIP_TIME),
        ),
        (
            "overrun",
            upset("overrun", Upset::Overrun, 3.0 * STEP_PERIOD),
        ),
        ("hang", hang),
    ]
}

pub fn run(image: &Path, name: &str, scenario: Scenario) -> Result<Report> {
    let limits = Limits::new(DEAD_TIME, STEP_PERIOD);
    let mut session = Session::new(image, Rig::new(Converter::default(), limits, scenario))?;
    if let Err(error) = run_stages(&mut session, name) {
        session.machine.peripherals_mut().rig.fail(error);
    }
    Ok(session.machine.peripherals().rig.report())
}

fn run_stages(session: &mut Session, name: &str) -> Result {
    let mut stage = 0;
    loop {
        let board = session.machine.peripherals();
        let (index, finished) = (board.rig.stage_index(), board.rig.is_finished());
        let change = (board.rig.next_event() * CLOCK_HZ).ceil() as u64;
        drop(board);
        if finished {
            // If the run ended early, the firmware may be about to log why.
            session.run_for((10.0 * STEP_PERIOD * CLOCK_HZ) as u64)?;
            return session.save_log(name);
        } else if index != stage {
            stage = index;
            session.save_log(name)?;
            begin_stage(session)?;
        } else {
            session.run_towards(change)?;
        }
    }
}

fn begin_stage(session: &mut Session) -> Result {
    let stage = *session.machine.peripherals().rig.stage();
    session.remove_flash()?;
    session.poke("CURRENT_MA", &[(stage.current * 1e3).round() as i32])?;
    let machine = &mut session.machine;
    match stage.upset {
        None | Some(Upset::FaultInput) => {}
        Some(Upset::Panic) => {
            // An empty message, and a location with an empty file name.
            machine.write(SCRATCH, &SCRATCH.to_le_bytes())?;
            for (register, value) in (0..).zip([SCRATCH, 0, SCRATCH]) {
                machine.set_register(Register::R(register), value);
            }
            machine.jump(session.image.symbol("core::panicking::panic")?.address);
        }
        Some(Upset::HardFault) => machine.pend_exception(3),
        Some(upset @ (Upset::Halt | Upset::MissedStep | Upset::SupplySag | Upset::FlashError)) => {
            return Err(format!("{upset:?} is not modelled on this chip").into());
        }
        Some(Upset::Overrun) => machine
            .peripherals()
            .stall
            .set((STEP_PERIOD * CLOCK_HZ) as u32),
        Some(Upset::Hang) => {
            if machine.peripherals().chip.watchdog.pauses_for_a_debugger() {
                return Err("a debugger would stop the watchdog".into());
            }
            // cpsid i; b .
            machine.write(SCRATCH, &[0x72, 0xB6, 0xFE, 0xE7])?;
            machine.jump(SCRATCH);
        }
    }
    Ok(())
}
