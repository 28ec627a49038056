//! The two cores, and what is known of a decoded instruction.

use super::access::Access;

/// A processor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Core {
    /// Cortex-M0+ with the single-cycle multiplier, as in the RP2040.
    M0Plus,
    /// Cortex-M4 with its floating-point unit.
    M4F,
}

/// What the float context adds to the entry of an exception, and to the return.
pub(crate) const FLOAT_CONTEXT_CYCLES: u64 = 17;

pub(super) const SP: u16 = 13;
pub(super) const PC: u16 = 15;

impl Core {
    /// The cycles that a taken branch adds, if its target is in the instruction.
    pub(super) fn refill(self) -> u8 {
        self.pick(1, 2)
    }

    /// The same if its target is in a register or in memory.
    pub(super) fn late_refill(self) -> u8 {
        self.pick(1, 3)
    }

    pub(crate) fn exception_entry_cycles(self) -> u64 {
        self.pick(15, 12).into()
    }

    pub(crate) fn exception_return_cycles(self) -> u64 {
        self.pick(15, 10).into()
    }

    pub(super) fn pick(self, m0_plus: u8, m4f: u8) -> u8 {
        match self {
            Self::M0Plus => m0_plus,
            Self::M4F => m4f,
        }
    }
}

/// What the machine must know of an instruction besides its price.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    #[default]
    Plain,
    /// `b` or `bl`.
    Branch,
    /// It refills the pipeline if it branches.
    ConditionalBranch,
    /// It branches to an address from a register or from memory.
    IndirectBranch,
    /// It makes this many of the following instructions conditional.
    IfThen(u8),
    Float,
    WaitForInterrupt,
    /// `wfe` or `yield`, which may always complete at once.
    Hint,
    Breakpoint(u8),
}

/// A decoded instruction. A set of registers has a bit for each.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Instruction {
    pub size: u8,
    pub kind: Kind,
    /// Its price with no neighbours. That of a conditional branch is for falling through.
    pub(super) cycles: u8,
    /// Set for every instruction that can lower the stack pointer, and some others.
    pub may_grow_stack: bool,
    pub(super) access: Option<Access>,
    /// The core registers that it writes too late for the next instruction's address.
    pub(super) writes: u16,
    /// The float registers that it reads in its first cycle.
    pub(super) float_reads: u32,
    /// The float register that it writes too late for the next instruction.
    pub(super) late_result: u32,
    /// The cycles for which it keeps the float unit busy after it has retired.
    pub(super) background: u8,
}

impl Instruction {
    pub(super) fn new(kind: Kind, cycles: u8) -> Self {
        Self {
            kind,
            cycles,
            ..Self::default()
        }
    }

    pub(super) fn plain(cycles: u8) -> Self {
        Self::new(Kind::Plain, cycles)
    }

    /// One cycle of data processing into `register`.
    pub(super) fn computing(register: u16) -> Self {
        Self::plain(1).writing(bit(register))
    }

    pub(super) fn writing(self, registers: u16) -> Self {
        Self {
            writes: registers & !bit(PC),
            ..self
        }
    }

    pub(super) fn accessing(self, access: Access) -> Self {
        Self {
            access: Some(access),
            ..self
        }
    }

    /// The same, ending in a branch that takes `refill` more cycles.
    pub(super) fn branching(self, refill: u8) -> Self {
        Self {
            kind: Kind::IndirectBranch,
            cycles: self.cycles + refill,
            ..self
        }
    }

    pub(super) fn growing_stack(self, may_grow_stack: bool) -> Self {
        Self {
            may_grow_stack,
            ..self
        }
    }
}

/// The set of the one core register that the low four bits of `field` name.
pub(super) fn bit(field: u16) -> u16 {
    1 << (field & 0xF)
}

pub(super) fn count(register_list: u16) -> u8 {
    register_list.count_ones() as u8
}
