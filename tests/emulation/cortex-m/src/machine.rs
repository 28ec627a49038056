//! A core with its memory and peripherals.

use std::cell::{Ref, RefMut};

use crate::exception::LOWEST_EXC_RETURN;
use crate::state::State;
use crate::system::{self, FIRST_IRQ, System};
use crate::timing::{Instruction, Issued, Kind};
use crate::unicorn::Unicorn;
use crate::{Core, Error, Image, InterruptStats, Peripherals, Profile, Register};

/// Why [`Machine::run`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The cycles are spent.
    Deadline,
    /// The core met `bkpt` with this number. The next run goes on after it.
    Breakpoint(u8),
    /// The function given to [`Machine::call`] returned.
    Returned,
}

/// What one call of a function did, from its first instruction to its return.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Call {
    /// `r0` on return.
    pub result: u32,
    /// The cycles it took.
    pub cycles: u64,
    /// How far it lowered the stack pointer.
    pub stack_bytes: u32,
}

/// A core with its memory and peripherals.
pub struct Machine<P> {
    engine: Unicorn<State<P>>,
}

impl<P: Peripherals> Machine<P> {
    /// A core with nothing mapped but its own registers at `0xE000_0000`.
    pub fn new(core: Core, peripherals: P) -> Result<Self, Error> {
        let mut engine = Unicorn::new(core, State::new(core, peripherals))?;
        engine.map_registers(system::BASE, system::SIZE)?;
        Ok(Self { engine })
    }

    /// Maps memory that the core cannot write. All maps are in multiples of 4 KiB.
    pub fn map_flash(&mut self, base: u32, size: u32) -> Result<(), Error> {
        self.engine.map_memory(base, size, false)
    }

    /// Maps memory that the core can write and execute. It starts as zeros.
    pub fn map_ram(&mut self, base: u32, size: u32) -> Result<(), Error> {
        self.engine.map_memory(base, size, true)
    }

    /// Sends the accesses in a range to the [`Peripherals`].
    pub fn map_peripherals(&mut self, base: u32, size: u32) -> Result<(), Error> {
        self.engine.map_registers(base, size)
    }

    /// Writes `image` at its load addresses, as a programmer would.
    pub fn load(&mut self, image: &Image) -> Result<(), Error> {
        let mut segments = image.segments().iter();
        segments.try_for_each(|segment| self.write(segment.load_address, &segment.bytes))
    }

    /// Resets the core, with its vector table at `vector_table`. Time goes on.
    pub fn reset(&mut self, vector_table: u32) -> Result<(), Error> {
        let (cpu, mut state) = (self.engine.cpu(), self.state());
        cpu.set(Register::Ipsr, 0);
        cpu.set(Register::Primask, 0);
        if state.core == Core::M4F {
            cpu.set(Register::Basepri, 0);
        }
        cpu.set(Register::Sp, cpu.read_u32(vector_table)?);
        cpu.set(Register::Pc, cpu.read_u32(vector_table + 4)?);
        state.system = System::new(state.core, state.cycle, vector_table);
        state.active.clear();
        (state.asleep, state.halted, state.uses_float) = (false, false, false);
        Ok(())
    }

    /// Runs for `cycles`, or the few more that complete an instruction or IT block.
    pub fn run(&mut self, cycles: u64) -> Result<Stop, Error> {
        let deadline = self.cycle().saturating_add(cycles);
        self.state().deadline = deadline;
        loop {
            {
                let (cpu, mut state) = (self.engine.cpu(), self.state());
                state.advance(cpu);
                state.wait(cpu);
                if let Some(error) = state.error.take() {
                    return Err(error);
                }
                if state.cycle >= deadline {
                    return Ok(Stop::Deadline);
                }
                if let Some((priority, number)) = state.exception_to_take(cpu) {
                    state.enter(cpu, priority, number)?;
                    continue;
                }
            }
            let outcome = self.engine.start();
            if let Some(stop) = self.resolve_pause(outcome)? {
                return Ok(stop);
            }
        }
    }

    /// Does what Unicorn paused for.
    fn resolve_pause(&mut self, outcome: Result<(), Error>) -> Result<Option<Stop>, Error> {
        let (cpu, mut state) = (self.engine.cpu(), self.state());
        let pc = cpu.get(Register::Pc);
        if let Err(error) = outcome
            && pc < LOWEST_EXC_RETURN
        {
            state.fail(error);
        }
        if let Some(error) = state.error.take() {
            state.abandon_instruction();
            return Err(error);
        }
        match state.issued {
            Some(Issued {
                address,
                instruction,
                ..
            }) if address == pc => {
                let stop = match instruction.kind {
                    Kind::Breakpoint(number) => Some(Stop::Breakpoint(number)),
                    Kind::WaitForInterrupt | Kind::Hint => None,
                    _ => {
                        state.issued = None;
                        return Ok(None);
                    }
                };
                let next = address + u32::from(instruction.size);
                state.retire(cpu, next, &Instruction::default());
                state.asleep = instruction.kind == Kind::WaitForInterrupt;
                cpu.set(Register::Pc, next);
                Ok(stop)
            }
            _ => {
                state.retire(cpu, pc, &Instruction::default());
                if pc < LOWEST_EXC_RETURN {
                    return Ok(None);
                }
                state.drain();
                match state.active.pop() {
                    Some(exception) => state.leave(cpu, exception).map(|()| None),
                    None => Ok(Some(Stop::Returned)),
                }
            }
        }
    }

    /// Calls the function at `address` on the current stack, with up to four `arguments` in
    /// `r0` to `r3`. It is an error if it has not returned after `max_cycles`.
    pub fn call(
        &mut self,
        address: u32,
        arguments: &[u32],
        max_cycles: u64,
    ) -> Result<Call, Error> {
        assert!(arguments.len() <= 4, "only four arguments fit in registers");
        for (index, &argument) in (0..).zip(arguments) {
            self.set_register(Register::R(index), argument);
        }
        self.set_register(Register::Lr, LOWEST_EXC_RETURN | 1);
        self.jump(address);
        let (start, sp) = (self.cycle(), self.register(Register::Sp));
        self.state().lowest_sp = sp;
        match self.run(max_cycles)? {
            Stop::Returned => Ok(Call {
                result: self.register(Register::R(0)),
                cycles: self.cycle() - start,
                stack_bytes: sp - self.lowest_stack_pointer(),
            }),
            stop => Err(Error(format!(
                "the function at {address:#010x} did not return: {stop:?} at {:#010x}",
                self.register(Register::Pc)
            ))),
        }
    }

    /// The cycles since the machine was made.
    pub fn cycle(&self) -> u64 {
        self.engine.hooks().borrow().cycle
    }

    /// The model of the chip.
    pub fn peripherals(&self) -> Ref<'_, P> {
        Ref::map(self.engine.hooks().borrow(), |state| &state.peripherals)
    }

    /// The model of the chip, to change between runs.
    pub fn peripherals_mut(&mut self) -> RefMut<'_, P> {
        RefMut::map(self.state(), |state| &mut state.peripherals)
    }

    /// Makes an exception pending: 2 is the NMI, 3 the hard fault, 16 + n is IRQ n.
    pub fn pend_exception(&mut self, number: u16) {
        self.state().system.pend(number);
    }

    /// Halts or resumes the core, as a debugger does. The peripherals and SysTick go on, and
    /// interrupts stay pending.
    pub fn set_halted(&mut self, halted: bool) {
        self.state().halted = halted;
    }

    /// What the firmware last wrote to a register in the core's range that has no behaviour here,
    /// such as a vendor's debug settings.
    pub fn system_register(&self, address: u32) -> u32 {
        self.engine.hooks().borrow().system.word(address)
    }

    /// Writes a register in the core's range, as a debugger does.
    pub fn set_system_register(&mut self, address: u32, value: u32) -> Result<(), Error> {
        self.state().system.write(address, 4, value).map_err(Error)
    }

    /// Reports each pass of the instruction at `address` to [`Peripherals::reached`]. It must not
    /// have run yet. Unlike a profile, this does not slow the machine.
    pub fn watch(&mut self, address: u32) {
        self.state().watched.insert(address);
    }

    /// The completed runs of the handler of `irq`; SysTick is −1.
    pub fn interrupt_stats(&self, irq: i16) -> InterruptStats {
        let number = FIRST_IRQ.wrapping_add_signed(irq);
        let state = self.engine.hooks().borrow();
        state.stats.get(&number).copied().unwrap_or_default()
    }

    /// The lowest the stack pointer has been, since the last [`call`](Self::call) began if any.
    pub fn lowest_stack_pointer(&self) -> u32 {
        self.engine.hooks().borrow().lowest_sp
    }

    /// Starts a new profile. The machine is slower until it is taken.
    pub fn start_profile(&mut self) {
        self.state().profile = Some(Profile::default());
    }

    /// Ends the profile and returns it.
    pub fn take_profile(&mut self) -> Profile {
        self.state().profile.take().unwrap_or_default()
    }

    /// Wakes the core, and makes it go on from `address`.
    pub fn jump(&mut self, address: u32) {
        self.set_register(Register::Pc, address);
        self.state().asleep = false;
    }

    /// Reads a register.
    pub fn register(&self, register: Register) -> u32 {
        self.engine.cpu().get(register)
    }

    /// Writes a register.
    pub fn set_register(&mut self, register: Register, value: u32) {
        self.engine.cpu().set(register, value);
    }

    /// Reads flash or RAM.
    pub fn read(&self, address: u32, bytes: &mut [u8]) -> Result<(), Error> {
        self.engine.cpu().read(address, bytes)
    }

    /// Reads a word of flash or RAM.
    pub fn read_u32(&self, address: u32) -> Result<u32, Error> {
        self.engine.cpu().read_u32(address)
    }

    /// Reads `count` words of memory.
    pub fn read_words(&self, address: u32, count: usize) -> Result<Vec<u32>, Error> {
        let addresses = (address..).step_by(4).take(count);
        addresses.map(|address| self.read_u32(address)).collect()
    }

    /// Writes flash or RAM.
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), Error> {
        self.engine.cpu().write(address, bytes)
    }

    fn state(&self) -> RefMut<'_, State<P>> {
        self.engine.hooks().borrow_mut()
    }
}
