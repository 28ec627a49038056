//! Keeps the time as Unicorn runs, and decides when it must pause.

use std::collections::{BTreeMap, BTreeSet};

use crate::exception::{ActiveException, InterruptStats, LOWEST_EXC_RETURN, StackFrame};
use crate::system::{self, System, THREAD_PRIORITY, VTOR};
use crate::timing::{FLOAT_CONTEXT_CYCLES, Instruction, Issued, Kind, Pipeline};
use crate::unicorn::{Cpu, Hooks};
use crate::{Core, Error, Peripherals, Profile, Register};

const DECODED_ENTRIES: usize = 1 << 15;
const NMI: u16 = 2;

/// The machine, apart from the registers and memory that Unicorn holds.
pub(crate) struct State<P> {
    pub core: Core,
    pub peripherals: P,
    pub system: System,
    pub cycle: u64,
    pub deadline: u64,
    pub asleep: bool,
    pub halted: bool,
    pub error: Option<Error>,
    pub profile: Option<Profile>,
    pub lowest_sp: u32,
    /// These are never cached, so that only a miss has to look for them.
    pub watched: BTreeSet<u32>,
    pub active: Vec<ActiveException>,
    pub stats: BTreeMap<u16, InterruptStats>,
    /// Whether the running context has used the floating-point unit.
    pub uses_float: bool,
    /// The instruction in progress. Its price is known only when the next one is.
    pub issued: Option<Issued>,
    pipeline: Pipeline,
    /// The most urgent pending exception, if only a mask can hold it back.
    pub preempting: Option<(i16, u16)>,
    next_event: u64,
    /// The instructions left in the current IT block.
    conditional: u8,
    wait_states: u32,
    /// A direct-mapped cache, by address.
    decoded: Vec<Option<(u32, Instruction)>>,
}

impl<P: Peripherals> State<P> {
    pub fn new(core: Core, peripherals: P) -> Self {
        let mut system = System::new(core, 0, 0);
        system.turn_float_unit_on();
        Self {
            core,
            peripherals,
            system,
            cycle: 0,
            deadline: 0,
            asleep: false,
            halted: false,
            error: None,
            profile: None,
            lowest_sp: u32::MAX,
            watched: BTreeSet::new(),
            active: Vec::new(),
            stats: BTreeMap::new(),
            uses_float: false,
            issued: None,
            pipeline: Pipeline::default(),
            preempting: None,
            next_event: 0,
            conditional: 0,
            wait_states: 0,
            decoded: vec![None; DECODED_ENTRIES],
        }
    }

    pub fn fail(&mut self, message: impl std::fmt::Display) {
        let (address, cycle) = (self.issued.map_or(0, |issued| issued.address), self.cycle);
        self.error
            .get_or_insert_with(|| Error(format!("{message} (pc {address:#010x}, cycle {cycle})")));
    }

    /// Brings everything outside the core up to now.
    pub fn advance(&mut self, cpu: &Cpu) {
        self.system.advance(self.cycle);
        if let Err(message) = self.peripherals.advance_with_memory(self.cycle, cpu) {
            self.fail(message);
        }
        self.sample_interrupts();
    }

    pub fn sample_interrupts(&mut self) {
        self.system.sample_lines(self.peripherals.interrupt_lines());
        if self.peripherals.nmi_line() && self.active.iter().all(|a| a.number != NMI) {
            self.system.pend(NMI);
        }
        self.next_event = self.peripherals.next_event().min(self.system.next_event());
        let running = self.running_priority();
        let urgent = self.system.most_urgent();
        self.preempting = urgent.filter(|&(priority, _)| priority < running);
    }

    /// Lets time pass while the core is halted or asleep, up to the deadline. A pending exception
    /// ends sleep, even one that PRIMASK holds back.
    pub fn wait(&mut self, cpu: &Cpu) {
        self.system.core_is_stopped = true;
        loop {
            if self.asleep && self.preempting.is_some() {
                self.asleep = false;
                self.cycle += u64::from(self.peripherals.wake_cycles());
                self.advance(cpu);
            }
            let is_waiting = self.asleep || self.halted;
            if !is_waiting || self.cycle >= self.deadline || self.error.is_some() {
                break;
            }
            self.cycle = self.next_event.clamp(self.cycle + 1, self.deadline);
            self.advance(cpu);
        }
        self.system.core_is_stopped = false;
    }

    #[inline]
    fn decode(&mut self, cpu: &Cpu, address: u32) -> Instruction {
        let slot = (address >> 1) as usize % DECODED_ENTRIES;
        if let Some((tag, instruction)) = self.decoded[slot]
            && tag == address
        {
            return instruction;
        }
        // Unicorn has just fetched the instruction, so only a halfword after it can be unmapped.
        let halfword = |address| {
            let mut bytes = [0; 2];
            cpu.read(address, &mut bytes)
                .map_or(0, |()| u16::from_le_bytes(bytes))
        };
        let instruction = Instruction::decode(self.core, halfword(address), halfword(address + 2));
        if !self.watched.contains(&address) {
            self.decoded[slot] = Some((address, instruction));
        } else if let Err(message) = self.peripherals.reached(address) {
            self.fail(message);
        }
        instruction
    }

    #[inline]
    fn charge(&mut self, address: u32, cycles: u32) {
        self.cycle += u64::from(cycles);
        if let Some(profile) = &mut self.profile {
            profile.add(address, cycles);
        }
    }

    /// Charges for the issued instruction, and for those skipped on the way to `next_address`.
    #[inline]
    pub fn retire(&mut self, cpu: &Cpu, next_address: u32, next: &Instruction) {
        let Some(issued) = self.issued.take() else {
            return;
        };
        let (instruction, mut following) = (&issued.instruction, issued.end());
        let (is_conditional, next) = (self.conditional > 0, (next_address, next));
        let price = self
            .pipeline
            .price(self.core, &issued, is_conditional, next);
        let wait_states = std::mem::take(&mut self.wait_states);
        self.charge(issued.address, price + wait_states);
        if instruction.may_grow_stack {
            self.lowest_sp = self.lowest_sp.min(cpu.get(Register::Sp));
        }
        self.conditional = match instruction.kind {
            Kind::IfThen(length) => length,
            _ => self.conditional.saturating_sub(1),
        };
        // Only the last instruction of an IT block may branch, so any gap before it is a skip.
        while self.conditional > 0 && following != next_address {
            let skipped = Issued::skipped(following, &self.decode(cpu, following));
            let price = self.pipeline.price(self.core, &skipped, true, next);
            self.charge(following, price);
            following = skipped.end();
            self.conditional -= 1;
        }
    }

    /// Waits for a division that is still running, and forgets the last instructions.
    pub fn drain(&mut self) {
        self.cycle += self.pipeline.drain();
    }

    /// Forgets a run that ended in mid-instruction.
    pub fn abandon_instruction(&mut self) {
        (self.issued, self.conditional, self.wait_states) = (None, 0, 0);
        self.pipeline = Pipeline::default();
    }

    fn access(&mut self, cpu: &Cpu, address: u32, is_write: bool) -> bool {
        self.advance(cpu);
        let is_system = address.wrapping_sub(system::BASE) < system::SIZE;
        if !is_system {
            self.wait_states += self.peripherals.wait_states(address, is_write);
        }
        is_system
    }
}

/// Exception entry and return.
impl<P: Peripherals> State<P> {
    pub fn running_priority(&self) -> i16 {
        self.active.last().map_or(THREAD_PRIORITY, |a| a.priority)
    }

    #[inline]
    pub fn exception_to_take(&self, cpu: &Cpu) -> Option<(i16, u16)> {
        self.preempting.filter(|&(priority, _)| {
            let ceiling = match (cpu.get(Register::Primask) & 1, self.core) {
                (1, _) => 0,
                (_, Core::M0Plus) => THREAD_PRIORITY,
                (_, Core::M4F) => match cpu.get(Register::Basepri) {
                    0 => THREAD_PRIORITY,
                    level => level as i16,
                },
            };
            priority < ceiling
        })
    }

    pub fn start_using_float(&mut self) {
        if !self.system.float_unit_is_on() {
            self.fail("a float instruction while CPACR has the unit off");
        }
        self.uses_float = true;
        if let Some(owner) = self
            .active
            .iter_mut()
            .rfind(|active| active.frame.with_float)
            && !std::mem::replace(&mut owner.float_saved, true)
        {
            self.cycle += FLOAT_CONTEXT_CYCLES;
        }
    }

    pub fn enter(&mut self, cpu: &Cpu, priority: i16, number: u16) -> Result<(), Error> {
        let frame = StackFrame::push(cpu, std::mem::take(&mut self.uses_float))?;
        self.lowest_sp = self.lowest_sp.min(cpu.get(Register::Sp));

        let handler = cpu.read_u32(self.system.word(VTOR) + 4 * u32::from(number))?;
        if handler & 1 == 0 {
            return Err(Error(format!("exception {number} has no handler")));
        }
        cpu.set(Register::Lr, frame.exc_return(self.active.is_empty()));
        cpu.set(Register::Ipsr, number.into());
        cpu.set(Register::Pc, handler);

        self.system.activate(number);
        self.peripherals.handler_entered(self.cycle, number);
        self.active.push(ActiveException {
            number,
            priority,
            entered: self.cycle,
            frame,
            float_saved: false,
        });
        self.drain();
        self.cycle += self.core.exception_entry_cycles();
        Ok(())
    }

    pub fn leave(&mut self, cpu: &Cpu, left: ActiveException) -> Result<(), Error> {
        left.frame.pop(cpu)?;
        cpu.set(
            Register::Ipsr,
            self.active.last().map_or(0, |a| a.number.into()),
        );
        self.uses_float = left.frame.with_float;
        self.system.deactivate(left.number);

        self.cycle += self.core.exception_return_cycles();
        self.cycle += u64::from(left.float_saved) * FLOAT_CONTEXT_CYCLES;
        self.peripherals.handler_returned(self.cycle, left.number);
        let cycles = self.cycle - left.entered;
        let stats = self.stats.entry(left.number).or_default();
        stats.count += 1;
        stats.total_cycles += cycles;
        stats.worst_cycles = stats.worst_cycles.max(cycles);
        Ok(())
    }
}

impl<P: Peripherals> Hooks for State<P> {
    #[inline]
    fn instruction(&mut self, cpu: &Cpu, address: u32) {
        let instruction = self.decode(cpu, address);
        self.retire(cpu, address, &instruction);
        let register = |number| match number {
            13 => cpu.get(Register::Sp),
            14 => cpu.get(Register::Lr),
            15 => address & !3,
            _ => cpu.get(Register::R(number as u8)),
        };
        self.issued = Some(Issued::new(self.core, address, instruction, register));
        if self.cycle >= self.next_event {
            self.advance(cpu);
        }
        let must_pause = matches!(
            instruction.kind,
            Kind::WaitForInterrupt | Kind::Hint | Kind::Breakpoint(_)
        ) || self.cycle >= self.deadline
            || self.error.is_some()
            || self.exception_to_take(cpu).is_some();
        // Unicorn cannot pause inside an IT block.
        if must_pause && self.conditional == 0 {
            cpu.stop();
        } else if instruction.kind == Kind::Float && !self.uses_float {
            self.start_using_float();
        }
    }

    fn exception(&mut self, cpu: &Cpu, number: u32) {
        let pc = cpu.get(Register::Pc);
        if pc < LOWEST_EXC_RETURN {
            self.fail(match number {
                1 | 17 => "undefined instruction".into(),
                2 => "supervisor call".into(),
                3 => format!("cannot execute at {pc:#010x}"),
                4 | 22 => "bad or unaligned data access".into(),
                18 => "branch out of Thumb state".into(),
                _ => format!("CPU exception {number}, by QEMU's numbering"),
            });
        }
        cpu.stop();
    }

    fn read(&mut self, cpu: &Cpu, address: u32, size: u32) -> u32 {
        let value = if self.access(cpu, address, false) {
            let running = self.active.last().map_or(0, |active| active.number);
            Ok(self.system.read(address, running))
        } else {
            self.peripherals.read(self.cycle, address, size)
        };
        self.sample_interrupts();
        value.map_err(|message| self.fail(message)).unwrap_or(0)
    }

    fn write(&mut self, cpu: &Cpu, address: u32, size: u32, value: u32) {
        let result = if self.access(cpu, address, true) {
            self.system.write(address, size, value)
        } else {
            self.peripherals.write(self.cycle, address, size, value)
        };
        self.sample_interrupts();
        result.unwrap_or_else(|message| self.fail(message));
    }
}
