//! How an instruction reaches memory.

use super::instruction::{PC, bit};

/// What is added to the base register.
#[derive(Clone, Copy, Debug)]
pub(super) enum Offset {
    /// Narrow instructions give 0: theirs changes neither the alignment nor the memory.
    Immediate(i16),
    Register {
        index: u16,
        shift: u8,
    },
}

/// A load or a store.
#[derive(Clone, Copy, Debug)]
pub(super) struct Access {
    pub is_load: bool,
    pub base: u16,
    pub offset: Offset,
    /// The size of the transfer, if it is of one core register. Only those overlap.
    pub single_bytes: Option<u8>,
}

impl Access {
    pub fn single(is_load: bool, bytes: u8, base: u16, offset: Offset) -> Self {
        Self {
            offset,
            single_bytes: Some(bytes),
            ..Self::blocking(is_load, base)
        }
    }

    /// One that overlaps with no other.
    pub fn blocking(is_load: bool, base: u16) -> Self {
        Self {
            is_load,
            base: base & 0xF,
            offset: Offset::Immediate(0),
            single_bytes: None,
        }
    }

    pub fn is_literal(&self) -> bool {
        self.base == PC && !self.is_indexed()
    }

    pub fn is_indexed(&self) -> bool {
        matches!(self.offset, Offset::Register { .. })
    }

    /// The registers that its address depends on.
    pub fn reads(&self) -> u16 {
        match self.offset {
            Offset::Immediate(_) => bit(self.base),
            Offset::Register { index, .. } => bit(self.base) | bit(index),
        }
    }

    pub fn address(&self, register: impl Fn(u16) -> u32) -> u32 {
        register(self.base).wrapping_add(match self.offset {
            Offset::Immediate(offset) => offset as u32,
            Offset::Register { index, shift } => register(index) << shift,
        })
    }

    /// The transfers that an unaligned `address` adds.
    pub fn splits(&self, address: u32) -> u32 {
        match (self.single_bytes, address % 4) {
            (Some(4), 1 | 3) => 2,
            (Some(4), 2) | (Some(2), 1 | 3) => 1,
            _ => 0,
        }
    }
}
