//! The open-loop program, under random commands.
//!
//! Feedback would hide a driver that slips a little, and never asks for its hardest moves. Here
//! every edge is counted, and after each burst of commands every leg must be where it was sent.

use std::path::Path;

use dbsrc_rig::{Converter, Limits, Rig, Scenario};

use crate::board::{GATE_ENABLE, LOW_GATES};
use crate::chip::CLOCK_HZ;
use crate::session::{Result, Session};
use crate::timing::{BOOT_TIME, DEAD_TIME, STEP_PERIOD};

const MILLISECOND: u64 = (1e-3 * CLOCK_HZ) as u64;
/// An input at which the program must refuse to start.
const LIVE_VOLTS: f64 = 12.0;
const BURSTS: u32 = 500;
/// The even periods from 165 down to 83 kHz, halved.
const HALF_PERIODS: std::ops::RangeInclusive<u64> = 607..=1204;
/// Time for a pause, for two queued frames, and for a move that takes two more.
const SETTLING: u64 = 24 * 2 * *HALF_PERIODS.end();
/// The frame rounds a phase down to a tick, and the driver to an even tick either way.
const TOLERANCE: f64 = 2.1;

/// What one leg's pins have done.
#[derive(Clone, Copy, Default)]
struct Leg {
    /// Bit 0 is the low gate, and bit 1 the high gate.
    gates: u32,
    last_on: u32,
    since: u64,
    rises: i64,
    /// The last three turn-offs, the latest first, and the latest of the low gate.
    edges: [u64; 3],
    rise: u64,
}

impl Leg {
    fn observe(&mut self, cycle: u64, gates: u32) -> Result {
        let (held, dead) = (cycle - self.since, (DEAD_TIME * CLOCK_HZ).round() as u64);
        match (self.gates, gates) {
            (before, after) if before == after => return Ok(()),
            (0, 1 | 2) if gates == self.last_on => return Err("one gate pulsed twice".into()),
            (0, 1 | 2) if self.last_on != 0 && !(dead..=dead + 1).contains(&held) => {
                return Err(format!("a dead time of {held} ticks").into());
            }
            (0, 1 | 2) => self.last_on = gates,
            (_, 0) if self.rises > 0 && held + dead + 1 < HALF_PERIODS.start() / 2 => {
                return Err(format!("a runt of {held} ticks").into());
            }
            (before, 0) => {
                self.edges = [cycle, self.edges[0], self.edges[1]];
                if before == 1 {
                    (self.rises, self.rise) = (self.rises + 1, cycle);
                }
            }
            _ => return Err("the gates overlap".into()),
        }
        (self.gates, self.since) = (gates, cycle);
        Ok(())
    }
}

/// Sends legs B, C and D to rise at `phases`, in degrees.
fn command(session: &mut Session, phases: [i32; 3], period: u64) -> Result {
    session.poke("PHASES", &phases)?;
    session.poke("PERIOD", &[period as i32])
}

/// The largest error of a phase, in ticks. A lost or added pulse is a whole period.
fn phase_error(legs: &[Leg; 4], phases: [i32; 3], period: u64) -> Result<f64> {
    let mut worst = 0.0_f64;
    for (leg, phase) in legs[1..].iter().zip(phases) {
        let lag = leg.rise as i64 - legs[0].rise as i64;
        let lag = lag - (leg.rises - legs[0].rises) * period as i64;
        worst = worst.max((lag as f64 - f64::from(phase) / 360.0 * period as f64).abs());
    }
    let [third, second, first] = legs[0].edges;
    if [third - second, second - first] != [period / 2; 2] {
        return Err(format!("leg A does not have two halves of {period} ticks").into());
    }
    if worst > TOLERANCE {
        return Err(format!("a leg is {worst:.1} ticks from its phase").into());
    }
    Ok(worst)
}

/// A board with no battery, whose run switch turns on after the boot.
fn bench(v_in: f64) -> Rig {
    let mut scenario = Scenario::from_reset(BOOT_TIME).stop("open loop", 10.0);
    scenario.stages.iter_mut().for_each(|stage| stage.emf = 0.0);
    scenario.stages[1].run = true;
    let converter = Converter {
        v_in,
        ..Converter::default()
    };
    Rig::new(converter, Limits::new(DEAD_TIME, STEP_PERIOD), scenario)
}

/// Runs the program up to the moment at which the switch turns on. On the way a probe attaches.
fn boot(image: &Path, v_in: f64) -> Result<Session> {
    let mut session = Session::new(image, bench(v_in))?;
    session.machine.peripherals_mut().trace = Some(Vec::new());
    session.run_for((BOOT_TIME * CLOCK_HZ) as u64 - 2 * MILLISECOND)?;
    session.halt_for(MILLISECOND)?;
    session.run_for(MILLISECOND)?;
    Ok(session)
}

/// With power on the board the program must not start, and must say so.
fn check_refusal(image: &Path) -> Result {
    let mut session = boot(image, LIVE_VOLTS)?;
    session.save_log("refusal")?;
    let logged = session.log_bytes();
    session.run_for(2 * MILLISECOND)?;
    session.save_log("refusal")?;
    if session.machine.peripherals().trace != Some(Vec::new()) {
        return Err("it started with power on the board".into());
    }
    if session.log_bytes() == logged {
        return Err("it refused to start, and did not say why".into());
    }
    Ok(())
}

/// Returns a summary, or the first thing that went wrong.
pub fn run(image: &Path) -> Result<String> {
    check_refusal(image)?;
    let mut session = boot(image, 0.0)?;
    session.remove_flash()?;
    let mut phases = [0; 3];
    command(&mut session, phases, 2000)?;
    session.run_for(MILLISECOND)?;

    let mut random = fastrand::Rng::with_seed(1);
    let (mut legs, mut worst, mut commands) = ([Leg::default(); 4], 0.0_f64, 0);
    for burst in 0..BURSTS {
        // The legs wander without bound. Within a burst they stay in one half turn, so that the
        // short way round is the same whichever commands the firmware happens to read.
        let from = phases.map(|phase| phase - 179 * i32::from(random.bool()));
        let mut period = 0;
        for _ in 0..random.u32(1..=4) {
            phases = from.map(|from| from + (179.0 * extreme(&mut random)) as i32);
            let (shortest, longest) = HALF_PERIODS.into_inner();
            period = 2 * (shortest + ((longest - shortest) as f64 * extreme(&mut random)) as u64);
            command(&mut session, phases, period)?;
            // Left alone, the program writes as soon as it may, always at the same point of a
            // period. A pause empties the queue, and puts the next write anywhere.
            session.machine.peripherals().stall.set(random.u32(..5_600));
            session.run_for(random.u64(..10_000))?;
            commands += 1;
        }
        session.run_for(SETTLING)?;
        session.save_log("open-loop")?;
        let trace = session.machine.peripherals_mut().trace.replace(Vec::new());
        let error = check(&mut legs, &trace.unwrap_or_default())
            .and_then(|()| phase_error(&legs, phases, period));
        worst = worst.max(error.map_err(|what| format!("burst {burst}: {what}"))?);
    }
    let periods = legs[0].rises;
    Ok(format!(
        "{commands} commands, {periods} periods, worst phase error {worst:.2} ticks"
    ))
}

fn check(legs: &mut [Leg; 4], trace: &[(u64, u32)]) -> Result {
    for &(cycle, pins) in trace {
        if legs[0].rises > 0 && pins >> GATE_ENABLE & 1 == 0 {
            return Err("the firmware shut down".into());
        }
        for (leg, low_gate) in legs.iter_mut().zip(LOW_GATES) {
            leg.observe(cycle, pins >> low_gate & 3)?;
        }
    }
    Ok(())
}

/// From 0 to 1, and half the time at one of those.
fn extreme(random: &mut fastrand::Rng) -> f64 {
    (2.0 * random.f64() - 0.5).clamp(0.0, 1.0)
}
