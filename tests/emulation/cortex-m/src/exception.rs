//! What an exception does to the registers and the stack.

use crate::unicorn::Cpu;
use crate::{Error, Register};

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
    pub priority: i16,
    pub entered: u64,
    pub frame: StackFrame,
    /// Whether the lazy save of the interrupted code's float context has been paid for.
    pub float_saved: bool,
}

/// The registers of the interrupted code, on its stack.
#[derive(Clone, Copy)]
pub(crate) struct StackFrame {
    sp_before: u32,
    /// Whether that code has a float context.
    pub with_float: bool,
}

impl StackFrame {
    pub fn push(cpu: &Cpu, with_float: bool) -> Result<Self, Error> {
        let sp_before = cpu.get(Register::Sp);
        let bytes = if with_float {
            FLOAT_FRAME_BYTES
        } else {
            BASIC_FRAME_BYTES
        };
        let sp = sp_before.wrapping_sub(bytes) & !7;
        let frame = stacked(with_float).flat_map(|register| cpu.get(register).to_le_bytes());
        cpu.write(sp, &frame.collect::<Vec<_>>())?;
        cpu.set(Register::Sp, sp);
        Ok(Self {
            sp_before,
            with_float,
        })
    }

    pub fn pop(self, cpu: &Cpu) -> Result<(), Error> {
        let mut frame = [0; FLOAT_FRAME_BYTES as usize];
        let frame = &mut frame[..4 * stacked(self.with_float).count()];
        cpu.read(cpu.get(Register::Sp), frame)?;
        for (register, word) in stacked(self.with_float).zip(frame.as_chunks().0) {
            cpu.set(register, u32::from_le_bytes(*word));
        }
        cpu.set(Register::Sp, self.sp_before);
        Ok(())
    }

    /// The handler's link register.
    pub fn exc_return(self, to_thread: bool) -> u32 {
        LOWEST_EXC_RETURN | u32::from(!self.with_float) << 4 | u32::from(to_thread) << 3 | 1
    }
}
