//! What an instruction costs the M4F, given those before it.

use super::access::Access;
use super::instruction::{Core, Instruction, Kind};

/// Addresses that differ from this bit up are in different memories.
const MEMORY_SHIFT: u32 = 28;
/// What the core fetches in a cycle, in bytes.
const FETCH_BYTES: u32 = 4;
/// How far the fetch can get ahead of the instruction that is being decoded, in bytes.
const MAX_LEAD: u32 = 8;
/// This many straddling instructions in a row starve the decoder for a cycle.
const STARVING_RUN: u8 = 3;

/// An instruction that has begun.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Issued {
    pub address: u32,
    pub instruction: Instruction,
    /// The address of a single load or store.
    data: u32,
}

impl Issued {
    /// `register` reads the core registers as they are before the instruction.
    #[inline]
    pub fn new(
        core: Core,
        address: u32,
        instruction: Instruction,
        register: impl Fn(u16) -> u32,
    ) -> Self {
        let is_needed = |access: &Access| core == Core::M4F && access.single_bytes.is_some();
        let access = instruction.access.filter(is_needed);
        Self {
            address,
            instruction,
            data: access.map_or(0, |access| access.address(register)),
        }
    }

    /// `instruction` as it runs when its condition fails.
    pub fn skipped(address: u32, instruction: &Instruction) -> Self {
        let kind = match instruction.kind {
            Kind::Float => Kind::Float,
            _ => Kind::Plain,
        };
        let instruction = Instruction {
            size: instruction.size,
            ..Instruction::new(kind, 1)
        };
        Self {
            address,
            instruction,
            data: 0,
        }
    }

    /// The address after it.
    pub fn end(&self) -> u32 {
        self.address + u32::from(self.instruction.size)
    }
}

/// Whether an instruction lies in two words, and so needs two fetches.
fn straddles(address: u32, instruction: &Instruction) -> bool {
    instruction.size == 4 && !address.is_multiple_of(4)
}

/// What the last transfer leaves to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Bus {
    #[default]
    Idle,
    /// The data phase of a load from this memory, which the next address phase can share.
    Loading(u32),
    /// The data phase of a store, which has not been paid for.
    Storing,
}

/// What the instructions so far leave to the next.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pipeline {
    bus: Bus,
    writes: u16,
    late_result: u32,
    /// The cycles until a division or a root is done, and the register that it then writes.
    background: u32,
    background_result: u32,
    /// Whether an `it` can fold onto the last instruction.
    takes_fold: bool,
    /// How far the fetch is ahead, in bytes.
    lead: u32,
    /// The straddling instructions in a row.
    straddling: u8,
}

impl Pipeline {
    /// The cycles of `issued`, after which the core goes on with `next` at `next_address`.
    #[inline]
    pub fn price(
        &mut self,
        core: Core,
        issued: &Issued,
        is_conditional: bool,
        (next_address, next): (u32, &Instruction),
    ) -> u32 {
        let instruction = &issued.instruction;
        let is_taken = instruction.kind == Kind::ConditionalBranch && next_address != issued.end();
        let refill = if is_taken { core.refill().into() } else { 0 };
        if core == Core::M0Plus {
            return u32::from(instruction.cycles) + refill;
        }
        if self.folds(issued) {
            self.takes_fold = false;
            self.lead = self.lead.saturating_sub(instruction.size.into());
            return 0;
        }

        let wait = self.wait_for_float(instruction);
        let mut cycles = self.execute(issued) + refill;
        cycles += self.wait_for_fetch(issued, cycles, is_taken);
        let is_direct = is_taken || instruction.kind == Kind::Branch;
        cycles += u32::from(is_direct && straddles(next_address, next));
        if is_direct || instruction.kind == Kind::IndirectBranch {
            (self.lead, self.straddling) = (0, 0);
        }

        self.background = self.background.saturating_sub(cycles);
        if instruction.background > 0 {
            self.background = instruction.background.into();
            self.background_result = instruction.late_result;
        }
        self.writes = instruction.writes;
        self.late_result = instruction.late_result;
        self.takes_fold = instruction.size == 2
            && instruction.kind == Kind::Plain
            && instruction.access.is_none()
            && !is_conditional;
        wait + cycles
    }

    /// Empties the pipeline, as an exception does. Returns the cycles of a division left undone.
    pub fn drain(&mut self) -> u64 {
        std::mem::take(self).background.into()
    }

    /// Whether `issued` is an `it` that was decoded along with the last instruction.
    fn folds(&self, issued: &Issued) -> bool {
        let is_fetched = !issued.address.is_multiple_of(4) || self.lead >= FETCH_BYTES;
        matches!(issued.instruction.kind, Kind::IfThen(_)) && self.takes_fold && is_fetched
    }

    fn wait_for_float(&mut self, instruction: &Instruction) -> u32 {
        if instruction.kind != Kind::Float {
            return 0;
        }
        let background = std::mem::take(&mut self.background);
        let mut late = self.late_result;
        if background > 0 {
            late |= self.background_result;
        }
        background + u32::from(late & instruction.float_reads != 0)
    }

    /// The instruction's own cycles, as the last one changes them for a load or a store.
    fn execute(&mut self, issued: &Issued) -> u32 {
        let cycles = u32::from(issued.instruction.cycles);
        let before = std::mem::take(&mut self.bus);
        let Some(access) = &issued.instruction.access else {
            return cycles;
        };
        let awaits_address = self.writes & access.reads() != 0;
        let awaits_store = before == Bus::Storing && access.is_load;
        let stalls = u32::from(awaits_address || awaits_store)
            + u32::from(access.is_literal())
            + access.splits(issued.data);
        if access.single_bytes.is_none() {
            return cycles + stalls;
        }

        let memory = issued.data >> MEMORY_SHIFT;
        let overlaps = before == Bus::Loading(memory)
            && stalls == 0
            && !straddles(issued.address, &issued.instruction);
        let is_buffered = !access.is_load && !access.is_indexed();
        if access.is_load {
            self.bus = Bus::Loading(memory);
        } else if is_buffered && !overlaps {
            self.bus = Bus::Storing;
        }
        cycles + stalls - u32::from(overlaps || is_buffered)
    }

    /// The stall for want of instructions, of one that takes `cycles` without.
    fn wait_for_fetch(&mut self, issued: &Issued, cycles: u32, is_taken: bool) -> u32 {
        let instruction = &issued.instruction;
        let mut starves = false;
        if !straddles(issued.address, instruction) {
            self.straddling = 0;
        } else {
            self.straddling = self.straddling.saturating_add(1);
            starves = self.straddling == STARVING_RUN;
            // The fetch pauses in a long instruction, so a run that has stalled can do so again.
            if self.straddling >= STARVING_RUN && cycles > 1 {
                self.straddling = 0;
            }
        }
        if instruction.kind == Kind::ConditionalBranch && !is_taken {
            // A fetch went to the target.
            starves |= self.lead < FETCH_BYTES;
            self.lead = self.lead.saturating_sub(FETCH_BYTES);
        }
        let fetched = FETCH_BYTES * cycles;
        let lead = (self.lead + fetched).saturating_sub(instruction.size.into());
        self.lead = lead.min(MAX_LEAD);
        starves.into()
    }
}
