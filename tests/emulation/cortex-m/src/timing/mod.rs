//! The price of each instruction, at zero wait states.
//!
//! The prices are those of the instruction summaries in Arm's Technical Reference Manuals for the
//! two cores. Where a manual gives a range or a saving that depends on the pipeline, the slow end
//! is taken. `N` is the number of words moved.
//!
//! | | Cortex-M0+ | Cortex-M4F |
//! |---|---|---|
//! | data processing, multiply, branch not taken | 1 (the fast multiplier) | 1 |
//! | `mla`, `mls` | | 2 |
//! | `sdiv`, `udiv` | | 12, of 2 to 12 |
//! | load or store | 2 | 2: neighbours never overlap |
//! | multiple or double load or store, push, pop | 1 + N | 1 + N |
//! | pipeline refill, added to any taken branch | 1; 2 for `bl` and `pop` | 3, of 1 to 3 |
//! | `it`, and an instruction that it skips | | 1: never folded |
//! | `tbb`, `tbh` | | 2 + refill |
//! | `mrs`, `msr` | 3 | 2 |
//! | `cpsid`, `cpsie` | 1 | 2 |
//! | `dmb`, `dsb`; `isb` | 3; 3 | 1; 1 + refill |
//! | float add, multiply, compare, convert, move | | 1; 2 to move two registers |
//! | float multiply-accumulate | | 3 |
//! | `vdiv`, `vsqrt` | | 14: integer work never overlaps |
//! | float arithmetic whose result the next instruction reads | | 1 more |
//! | exception entry; return | 15; 15 | 12; 12 |
//! | lazy save of the float context; its restore | | 18; 18 |
//!
//! The return from an exception is assumed to cost as much as the entry, and the float context
//! as much as a multiple store or load of its 17 words.

mod float;
mod narrow;
mod wide;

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
    fn refill(self) -> u8 {
        self.pick(1, 3)
    }

    /// The cycles to enter an exception, or to return from one.
    pub(crate) fn exception_cycles(self) -> u64 {
        self.pick(15, 12).into()
    }

    fn pick(self, m0_plus: u8, m4f: u8) -> u8 {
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
    cycles: u8,
    /// Set for every instruction that can lower the stack pointer, and some others.
    pub may_grow_stack: bool,
    /// The float registers that it reads, a bit each.
    float_reads: u32,
    /// The float register that it writes too late for the next instruction.
    late_result: u32,
}

impl Instruction {
    /// Whether the instruction that starts with `first` has a second halfword.
    pub fn is_wide(first: u16) -> bool {
        first >= 0xE800
    }

    pub fn decode(core: Core, first: u16, second: u16) -> Self {
        if Self::is_wide(first) {
            let decoded = wide::decode(core, first, second);
            Self { size: 4, ..decoded }
        } else {
            let decoded = narrow::decode(core, first);
            Self { size: 2, ..decoded }
        }
    }

    /// The cycles it takes, given whether it `branched` and what runs `next`.
    pub fn price(&self, core: Core, branched: bool, next: &Self) -> u32 {
        let refills = branched && self.kind == Kind::ConditionalBranch;
        let stalls = self.late_result & next.float_reads != 0;
        u32::from(self.cycles + if refills { core.refill() } else { 0 }) + u32::from(stalls)
    }

    fn new(kind: Kind, cycles: u8) -> Self {
        Self {
            kind,
            cycles,
            ..Self::default()
        }
    }

    fn plain(cycles: u8) -> Self {
        Self::new(Kind::Plain, cycles)
    }

    fn growing_stack(self, may_grow_stack: bool) -> Self {
        Self {
            may_grow_stack,
            ..self
        }
    }
}

fn count(register_list: u16) -> u8 {
    register_list.count_ones() as u8
}
