//! Runs the image from its reset vector through one scenario.

use crate::background::{Background, LOG_THE_STATUS};
use crate::board::Board;
use crate::chip::{ADC_IRQ, CCM, FLASH, FREEZE_REGISTERS, SRAM};
use crate::latency::{GUEST, GUEST_IRQ, Latency};
use crate::watch;
use cortex_m_emulator::{Core, Image, Machine, Register, Stop};
use dbsrc_rig::{Dumped, FINDINGS_BYTES, Probe, RECORDING, RESPONSE_WORDS, Report, Upset};
use std::error::Error;
use std::ops::Range;

/// RAM that the chip lacks, for what the upsets inject. It starts as zeros.
const SCRATCH: Range<u32> = 0x3000_0000..0x3000_1000;

/// The core runs this many cycles at a time: one step at 100 kHz.
const SLICE: u64 = 1700;
const NMI: u16 = 2;
const HARD_FAULT: u16 = 3;
/// How long a debugger holds the core: longer than the watchdog waits, and 7 µs short of a whole
/// number of steps at 100 kHz.
pub const HALT_TIME: f64 = 2.993e-3;
/// While a halt waits for a step to end, the core runs this many cycles at a time.
const SHORT_SLICE: u64 = 50;

const NVIC_ISER: u32 = 0xE000_E100;
const NVIC_IPR: u32 = 0xE000_E400;
/// The difference between two priorities that are next to each other.
const PRIORITY_LEVEL: u32 = 0x10;
/// The up channel's write and read offsets, in SEGGER's control block.
const LOG_WRITTEN: u32 = 36;
const LOG_READ: u32 = 40;

/// What goes on beside the scenario, from its second stage.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Traffic {
    None,
    /// The firmware is made to log without a rest.
    Log,
    /// That, and an interrupt above the step.
    LogAndGuest,
}

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// What a run showed, beyond the rig's report.
pub struct Run {
    pub report: Report,
    pub stack_bytes: u32,
    pub watchdog_resets: u32,
    pub step_hz: f64,
    pub latency: Latency,
    pub background: Background,
    /// The time of the longest step and the longest turn together.
    pub worst_case: f64,
    /// The last that a probe read of the recorder.
    pub dump: Option<Vec<u32>>,
}

struct Runner<'a> {
    image: &'a Image,
    machine: Machine<Board>,
    traffic: Traffic,
    request_address: u32,
    /// Whether an upset so far leaves it to the watchdog to restart the firmware.
    expects_reset: bool,
    watchdog_resets: u32,
    dump: Option<Vec<u32>>,
}

pub fn run(image: &Image, board: Board, traffic: Traffic) -> Outcome<Run> {
    let mut machine = Machine::new(Core::M4F, board)?;
    let places = watch::places(image)?;
    places.keys().for_each(|&address| machine.watch(address));
    machine.peripherals_mut().places = places;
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
        traffic,
        request_address: image.symbol("REQUEST")?.address,
        expects_reset: false,
        watchdog_resets: 0,
        dump: None,
    };
    if let Err(error) = runner.run_stages() {
        runner.machine.peripherals_mut().rig.fail(error);
    }
    let report = runner.machine.peripherals().rig.report();
    let step_hz = runner.machine.peripherals().step_hz();
    let latency = runner.machine.peripherals().latency;
    let background = runner.machine.peripherals().background;
    let worst_case = latency.worst_case() as f64 / runner.machine.peripherals().hz();
    Ok(Run {
        background,
        worst_case,
        latency,
        report,
        step_hz,
        stack_bytes: SRAM.end - runner.machine.lowest_stack_pointer(),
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
                if self.steps() == 0 {
                    return Err("the control interrupt is not running: did set-up panic?".into());
                }
                if self.traffic == Traffic::LogAndGuest {
                    self.invite_guest()?;
                }
                let stage = *self.machine.peripherals().rig.stage();
                stage.upset.map_or(Ok(()), |upset| self.inject(upset))?;
                stage.probe.map_or(Ok(()), |probe| self.probe(probe))?;
            }
            if self.traffic == Traffic::None {
                self.ask_for_the_status()?;
            } else if stage > 0 {
                self.provoke_a_line()?;
            }
            self.run_slice()?;
        }
        Ok(())
    }

    fn run_slice(&mut self) -> Outcome {
        let due = self.machine.peripherals().next_rig_cycle();
        let cycles = due.saturating_sub(self.machine.cycle()).clamp(1, SLICE);
        if let Stop::Breakpoint(_) = self.machine.run(cycles)? {
            return Err("the firmware hit a breakpoint".into());
        }
        if std::mem::take(&mut self.machine.peripherals_mut().is_resetting) {
            if !std::mem::take(&mut self.expects_reset) {
                return Err("the watchdog reset the chip".into());
            }
            self.watchdog_resets += 1;
            self.machine.peripherals_mut().latency.steps = 0;
            self.machine.reset(FLASH.start)?;
        }
        Ok(())
    }

    /// The steps since the last reset.
    fn steps(&self) -> u64 {
        self.machine.peripherals().latency.steps
    }

    fn ask_for_the_status(&mut self) -> Outcome {
        let is_pending = self.machine.read_u32(self.request_address)? != 0;
        let mut guard = self.machine.peripherals_mut();
        let board = &mut *guard;
        if !board.is_enabled() || board.rig.stage().upset.is_some() {
            board.background.excuse();
            return Ok(());
        }
        let now = board.rig.now();
        board.background.judge(now)?;
        if is_pending {
            board.background.still_pending();
        } else if board.background.ask(now, board.rig.next_event()) {
            drop(guard);
            self.provoke_a_line()?;
        }
        Ok(())
    }

    /// Reads the log as a probe does, and asks for more.
    fn provoke_a_line(&mut self) -> Outcome {
        let log = self.image.symbol("_SEGGER_RTT")?.address;
        let written = self.machine.read_u32(log + LOG_WRITTEN)?;
        self.machine.write(log + LOG_READ, &written.to_le_bytes())?;
        self.request(LOG_THE_STATUS)
    }

    fn request(&mut self, number: u32) -> Outcome {
        Ok(self
            .machine
            .write(self.request_address, &number.to_le_bytes())?)
    }

    /// Gives the guest a handler that only returns, and the next priority above the step's.
    fn invite_guest(&mut self) -> Outcome {
        let (machine, handler) = (&mut self.machine, SCRATCH.start + 0x200);
        machine.write(handler, &0x4770_u16.to_le_bytes())?;
        let vector = FLASH.start + 4 * u32::from(GUEST);
        machine.write(vector, &(handler | 1).to_le_bytes())?;

        let place = |irq: u16| (NVIC_IPR + u32::from(irq & !3), 8 * (irq & 3));
        let (register, shift) = place(ADC_IRQ);
        let priority = (machine.system_register(register) >> shift & 0xFF)
            .checked_sub(PRIORITY_LEVEL)
            .ok_or("there is no priority above the step's")?;
        let (register, shift) = place(GUEST_IRQ);
        machine.set_system_register(register, priority << shift)?;
        machine.set_system_register(NVIC_ISER, 1 << GUEST_IRQ)?;
        let now = machine.cycle();
        machine.peripherals_mut().latency.invite_guest(now);
        Ok(())
    }

    /// The halt that is hardest to notice: it begins just after a step, and ends just after a
    /// sample, so that no step overruns.
    fn halt(&mut self) -> Outcome {
        let (steps, hz) = (self.steps(), self.machine.peripherals().hz());
        while self.steps() == steps && !self.machine.peripherals().rig.is_finished() {
            self.machine.run(SHORT_SLICE)?;
        }
        let cycles = (HALT_TIME * hz) as u64;
        let freeze = FREEZE_REGISTERS.map(|address| self.machine.system_register(address));
        self.machine.peripherals_mut().halt(cycles, freeze);
        self.machine.set_halted(true);
        self.machine.run(cycles)?;
        self.machine.set_halted(false);
        self.machine.peripherals_mut().latency.stall();
        Ok(())
    }

    fn probe(&mut self, probe: Probe) -> Outcome {
        match probe {
            Probe::Write(request) => self.request(request as u32)?,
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
                self.machine.peripherals().stall.set(SLICE as u32);
                self.machine.peripherals_mut().latency.stall();
                return Ok(());
            }
            Upset::FlashError => self.machine.pend_exception(NMI),
            Upset::HardFault => self.machine.pend_exception(HARD_FAULT),
            // An empty message, and a location with an empty file name.
            Upset::Panic => {
                let panic = self.image.symbol("core::panicking::panic")?.address;
                for (register, value) in (0..).zip([SCRATCH.start, 0, SCRATCH.start]) {
                    self.machine.set_register(Register::R(register), value);
                }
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
