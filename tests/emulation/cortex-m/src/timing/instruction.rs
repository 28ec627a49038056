//! The two cores, and what is known of a decoded instruction.

/// A processor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Core {
    /// Cortex-M0+ with the single-cycle multiplier, as in the RP2040.
    M0Plus,
    /// Cortex-M4 with its floating-point unit.
    M4F,
}

pub(crate) const FLOAT_CONTEXT_CYCLES: u64 = 18;

impl Core {
    /// The cycles that a taken branch adds.
    pub(super) fn refill(self) -> u8 {
        self.pick(1, 3)
    }

    /// The cycles to enter an exception, or to return from one.
    pub(crate) fn exception_cycles(self) -> u64 {
        self.pick(15, 12).into()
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
    /// It refills the pipeline if it branches.
    ConditionalBranch,
    /// It makes this many of the following instructions conditional.
    IfThen(u8),
    Float,
    WaitForInterrupt,
    /// `wfe` or `yield`, which may always complete at once.
    Hint,
    Breakpoint(u8),
}

/// A decoded instruction.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Instruction {
    pub size: u8,
    pub kind: Kind,
    pub(super) cycles: u8,
    /// Set for every instruction that can lower the stack pointer, and some others.
    pub may_grow_stack: bool,
    /// The float registers that it reads, a bit each.
    pub(super) float_reads: u32,
    /// The float register that it writes too late for the next instruction.
    pub(super) late_result: u32,
}

impl Instruction {
    /// The cycles it takes, given whether it `branched` and what runs `next`.
    pub fn price(&self, core: Core, branched: bool, next: &Self) -> u32 {
        let refills = branched && self.kind == Kind::ConditionalBranch;
        let stalls = self.late_result & next.float_reads != 0;
        u32::from(self.cycles + if refills { core.refill() } else { 0 }) + u32::from(stalls)
    }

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

    pub(super) fn growing_stack(self, may_grow_stack: bool) -> Self {
        Self {
            may_grow_stack,
            ..self
        }
    }
}

pub(super) fn count(register_list: u16) -> u8 {
    register_list.count_ones() as u8
}
