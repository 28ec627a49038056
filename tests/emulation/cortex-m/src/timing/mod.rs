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
mod instruction;
mod narrow;
mod wide;

pub use instruction::Core;
pub(crate) use instruction::{FLOAT_CONTEXT_CYCLES, Instruction, Kind};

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
}
