//! Runs the image from its reset vector through one scenario.

use crate::board::Board;
use crate::chip::{ADC_IRQ, CCM, FLASH, FREEZE_REGISTERS, SRAM};
use cortex_m_emulator::{Core, Image, InterruptStats, Machine, Profile, Register, Stop};
use dbsrc_rig::{Dumped, FINDINGS_BYTES, Probe, RECORDING, RESPONSE_WORDS, Report, Upset};
use std::error::Error;
use std::ops::Range;

/// RAM that the chip lacks, for what the upsets inject. It starts as zeros.
const SCRATCH: Range<u32> = 0x3000_0000..0x3000_1000;

/// The core runs this many cycles at a time: too few for two interrupts to end.
const SLICE: u64 = 1700;
const NMI: u16 = 2;
const HARD_FAULT: u16 = 3;
/// How long a debugger holds the core: longer than the watchdog waits, and 8 µs short of a whole
/// number of steps.
pub const HALT_TIME: f64 = 2.992e-3;
/// While a halt waits for a step to end, the core runs this many cycles at a time.
const SHORT_SLICE: u64 = 50;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// What a run showed, beyond the rig's report.
pub struct Run {
    pub report: Report,
    pub stack_bytes: u32,
    pub log_bytes: u32,
    pub watchdog_resets: u32,
    pub step_hz: f64,
    /// The last that a probe read of the recorder.
    pub dump: Option<Vec<u32>>,
}

struct Runner<'a> {
    image: &'a Image,
    machine: Machine<Board>,
    interrupts: InterruptStats,
    /// The next interrupt is stalled on purpose, so its time is not the firmware's.
    is_stalled: bool,
    /// Whether an upset so far leaves it to the watchdog to restart the firmware.
    expects_reset: bool,
    watchdog_resets: u32,
    dump: Option<Vec<u32>>,
}

pub fn run(image: &Image, board: Board) -> Outcome<Run> {
    let mut machine = Machine::new(Core::M4F, board)?;
    machine.map_flash(FLASH.start, FLASH.len() as u32)?;
    for ram in [CCM, SRAM, SCRATCH] {
        machine.map_ram(ram.start, ram.len() as u32)?;
    }
    // RAM holds anything at power-up. Zeros would hide a read of something never set.
    machine.write(SRAM.start, &vec![0xA5; SRAM.len()])?;
    machine.map_peripherals(0x4000_0000, 0x2000_0000)?;
    machine.load(image)?;
    machine.reset(FLASH.start)?;

    let mut runner = Runner {
        image,
        machine,
        interrupts: InterruptStats::default(),
        is_stalled: false,
        expects_reset: false,
        watchdog_resets: 0,
        dump: None,
    };
    if let Err(error) = runner.run_stages() {
        runner.machine.peripherals_mut().rig.fail(error);
    }
    // The up channel's write offset, in SEGGER's control block.
    let log_offset = image.symbol("_SEGGER_RTT")?.address + 36;
    let report = runner.machine.peripherals().rig.report();
    let step_hz = runner.machine.peripherals().step_hz();
    Ok(Run {
        report,
        step_hz,
        stack_bytes: SRAM.end - runner.machine.lowest_stack_pointer(),
        log_bytes: runner.machine.read_u32(log_offset)?,
        watchdog_resets: runner.watchdog_resets,
        dump: runner.dump,
    })
}

impl Runner<'_> {
    fn run_stages(&mut self) -> Outcome {
        let mut stage = 0;
        while !self.machine.peripherals().rig.is_finished() {
            let index = self.machine.peripherals().rig.stage_index();
            if std::mem::replace(&mut stage, index) != index {
                if self.interrupts.count == 0 {
                    return Err("the control interrupt is not running: did set-up panic?".into());
                }
                let stage = *self.machine.peripherals().rig.stage();
                stage.upset.map_or(Ok(()), |upset| self.inject(upset))?;
                stage.probe.map_or(Ok(()), |probe| self.probe(probe))?;
            }
            self.run_slice()?;
        }
        Ok(())
    }

    fn run_slice(&mut self) -> Outcome {
        let due = self.machine.peripherals().next_rig_cycle();
        let cycles = due.saturating_sub(self.machine.cycle()).clamp(1, SLICE);
        // A reset during the slice would slow the clock.
        let hz = self.machine.peripherals().hz();
        let was_enabled = self.machine.peripherals().is_enabled();
        let is_profiled = self.interrupts.count > 0 && !self.expects_reset;
        if is_profiled {
            self.machine.start_profile();
        }
        if let Stop::Breakpoint(_) = self.machine.run(cycles)? {
            return Err("the firmware hit a breakpoint".into());
        }
        if is_profiled {
            let profile = self.machine.take_profile();
            // With the drivers off, commissioning's set-up may call from anywhere to anywhere.
            if was_enabled || self.machine.peripherals().is_enabled() {
                check_stays_in_ccm(self.image, &profile)?;
            }
        }
        self.time_interrupt(hz);
        if std::mem::take(&mut self.machine.peripherals_mut().is_resetting) {
            if !std::mem::take(&mut self.expects_reset) {
                return Err("the watchdog reset the chip".into());
            }
            self.watchdog_resets += 1;
            self.interrupts.count = 0;
            self.machine.reset(FLASH.start)?;
        }
        Ok(())
    }

    /// The entry is in both the response and the handler's cycles, so this errs on the long side.
    fn time_interrupt(&mut self, hz: f64) {
        let stats = self.machine.interrupt_stats(ADC_IRQ as i16);
        if stats.total_cycles == self.interrupts.total_cycles {
            return;
        }
        let handler = stats.total_cycles - self.interrupts.total_cycles;
        self.interrupts = stats;
        let mut board = self.machine.peripherals_mut();
        let seconds = (board.response + handler) as f64 / hz;
        // The interrupts that queue behind a stalled one are late too, until one is on time.
        if self.is_stalled {
            self.is_stalled = board.stall.get() > 0 || board.response + handler > SLICE;
        } else {
            board.rig.record_interrupt(seconds);
        }
    }

    /// The halt that is hardest to notice: it begins just after a step, and ends just after a
    /// sample, so that no step overruns.
    fn halt(&mut self) -> Outcome {
        let (steps, hz) = (self.interrupts.count, self.machine.peripherals().hz());
        while self.interrupts.count == steps && !self.machine.peripherals().rig.is_finished() {
            self.machine.run(SHORT_SLICE)?;
            self.time_interrupt(hz);
        }
        let cycles = (HALT_TIME * hz) as u64;
        let freeze = FREEZE_REGISTERS.map(|address| self.machine.system_register(address));
        self.machine.peripherals_mut().halt(cycles, freeze);
        self.machine.set_halted(true);
        self.machine.run(cycles)?;
        self.machine.set_halted(false);
        self.is_stalled = true;
        Ok(())
    }

    fn probe(&mut self, probe: Probe) -> Outcome {
        match probe {
            Probe::Write(request) => {
                let address = self.image.symbol("REQUEST")?.address;
                self.machine
                    .write(address, &(request as u32).to_le_bytes())?;
            }
            Probe::ReadResponse(_) => {
                let address = self.image.symbol("RESPONSE")?.address;
                let words = self.machine.read_words(address, RESPONSE_WORDS)?;
                self.machine.peripherals_mut().rig.check_response(&words);
            }
            Probe::ReadFindings(_) => {
                let mut bytes = [0; FINDINGS_BYTES];
                self.machine
                    .read(self.image.symbol("FINDINGS")?.address, &mut bytes)?;
                self.machine.peripherals_mut().rig.check_findings(&bytes);
            }
            Probe::Read(dumped) => {
                // probe-rs halts the core as it attaches.
                if matches!(dumped, Dumped::Faulted(_)) {
                    self.halt()?;
                }
                let words = self.machine.read_words(RECORDING.0, RECORDING.1)?;
                self.machine.peripherals_mut().rig.check_dump(&words);
                self.dump = Some(words);
            }
        }
        Ok(())
    }

    fn inject(&mut self, upset: Upset) -> Outcome {
        match upset {
            Upset::FaultInput | Upset::SupplySag | Upset::ShortCircuit => return Ok(()),
            Upset::MissedStep => {
                self.machine.peripherals_mut().chip.loses_trigger = true;
                return Ok(());
            }
            Upset::Halt => return self.halt(),
            Upset::StuckTimer => return Err("the driver never resets its timer".into()),
            Upset::Overrun => {
                self.machine.peripherals().stall.set(2 * SLICE as u32);
                self.is_stalled = true;
                return Ok(());
            }
            Upset::FlashError => self.machine.pend_exception(NMI),
            Upset::HardFault => self.machine.pend_exception(HARD_FAULT),
            // Its argument is the place in the source. Zeros make an empty one.
            Upset::Panic => {
                let panic = self.image.symbol("core::option::unwrap_failed")?.address;
                self.machine.set_register(Register::R(0), SCRATCH.start);
                self.machine.jump(panic);
            }
            Upset::Hang => {
                let branch_to_self = SCRATCH.start + 0x100;
                self.machine
                    .write(branch_to_self, &0xE7FE_u16.to_le_bytes())?;
                self.machine.jump(branch_to_self);
            }
        }
        self.expects_reset = true;
        Ok(())
    }
}

/// Cycles are priced with no wait states, which holds only in the CCM. Flash is too far from
/// there for a branch, so any call to it passes through one of the linker's thunks.
fn check_stays_in_ccm(image: &Image, profile: &Profile) -> Outcome {
    let thunks = image
        .symbols()
        .iter()
        .filter(|symbol| CCM.contains(&symbol.address));
    for thunk in thunks.filter(|symbol| symbol.name.contains("Thunk_")) {
        if profile.instructions().contains_key(&thunk.address) {
            return Err(format!("code in the CCM calls into flash: {}", thunk.name).into());
        }
    }
    Ok(())
}
