//! Exception entry and return.

use crate::state::State;
use crate::system::{THREAD_PRIORITY, VTOR};
use crate::timing::FLOAT_CONTEXT_CYCLES;
use crate::unicorn::Cpu;
use crate::{Core, Error, Peripherals, Register};

/// A branch to this address or above returns from an exception.
pub(crate) const LOWEST_EXC_RETURN: u32 = 0xFFFF_FFE0;

/// The order of the basic stack frame.
const STACKED: [Register; 8] = [
    Register::R(0),
    Register::R(1),
    Register::R(2),
    Register::R(3),
    Register::R(12),
    Register::Lr,
    Register::Pc,
    Register::Apsr,
];
const BASIC_FRAME_BYTES: u32 = 32;
const FLOAT_FRAME_BYTES: u32 = 104;

fn stacked(with_float: bool) -> impl Iterator<Item = Register> {
    let float = (0..16).map(Register::S).chain([Register::Fpscr]);
    STACKED.into_iter().chain(float.filter(move |_| with_float))
}

/// The completed runs of one handler. Each lasts from the start of entry to the end of return,
/// and includes any handler that preempted it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct InterruptStats {
    /// How many there were.
    pub count: u64,
    /// The longest, in cycles.
    pub worst_cycles: u64,
    /// Their sum, in cycles.
    pub total_cycles: u64,
}

/// A handler that has been entered and has not returned.
pub(crate) struct ActiveException {
    pub number: u16,
    priority: i16,
    entered: u64,
    sp_before: u32,
    /// Whether the interrupted code has a float context.
    with_float: bool,
    /// Whether the lazy save of that context has been paid for.
    float_saved: bool,
}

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
        if let Some(owner) = self.active.iter_mut().rfind(|active| active.with_float)
            && !std::mem::replace(&mut owner.float_saved, true)
        {
            self.cycle += FLOAT_CONTEXT_CYCLES;
        }
    }

    pub fn enter(&mut self, cpu: &Cpu, priority: i16, number: u16) -> Result<(), Error> {
        let with_float = std::mem::take(&mut self.uses_float);
        let sp_before = cpu.get(Register::Sp);
        let frame_bytes = if with_float {
            FLOAT_FRAME_BYTES
        } else {
            BASIC_FRAME_BYTES
        };
        let sp = sp_before.wrapping_sub(frame_bytes) & !7;
        let frame = stacked(with_float).flat_map(|register| cpu.get(register).to_le_bytes());
        cpu.write(sp, &frame.collect::<Vec<_>>())?;
        self.lowest_sp = self.lowest_sp.min(sp);

        let handler = cpu.read_u32(self.system.word(VTOR) + 4 * u32::from(number))?;
        if handler & 1 == 0 {
            return Err(Error(format!("exception {number} has no handler")));
        }
        let to_thread = u32::from(self.active.is_empty()) << 3;
        let basic_frame = u32::from(!with_float) << 4;
        cpu.set(Register::Sp, sp);
        cpu.set(
            Register::Lr,
            LOWEST_EXC_RETURN | basic_frame | to_thread | 1,
        );
        cpu.set(Register::Ipsr, number.into());
        cpu.set(Register::Pc, handler);

        self.system.activate(number);
        self.active.push(ActiveException {
            number,
            priority,
            entered: self.cycle,
            sp_before,
            with_float,
            float_saved: false,
        });
        self.cycle += self.core.exception_cycles();
        Ok(())
    }

    pub fn leave(&mut self, cpu: &Cpu, left: ActiveException) -> Result<(), Error> {
        let mut frame = [0; FLOAT_FRAME_BYTES as usize];
        let frame = &mut frame[..4 * stacked(left.with_float).count()];
        cpu.read(cpu.get(Register::Sp), frame)?;
        for (register, word) in stacked(left.with_float).zip(frame.as_chunks().0) {
            cpu.set(register, u32::from_le_bytes(*word));
        }
        cpu.set(Register::Sp, left.sp_before);
        cpu.set(
            Register::Ipsr,
            self.active.last().map_or(0, |a| a.number.into()),
        );
        self.uses_float = left.with_float;
        self.system.deactivate(left.number);

        self.cycle += self.core.exception_cycles();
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
