//! The price of each instruction, at zero wait states.
//!
//! The decoders give each instruction its price from Arm's manuals, and `pipeline` adds what its
//! neighbours change on the M4F. `docs/performance.md` lists the prices and their sources, and
//! compares them with silicon.

mod access;
mod float;
mod instruction;
mod narrow;
mod pipeline;
mod wide;

pub use instruction::Core;
pub(crate) use instruction::{FLOAT_CONTEXT_CYCLES, Instruction, Kind};
pub(crate) use pipeline::{Issued, Pipeline};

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
