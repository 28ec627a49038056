//! The 32-bit Thumb instructions.

use super::access::{Access, Offset};
use super::float;
use super::instruction::{Core, Instruction, Kind, PC, SP, bit, count};

pub(super) fn decode(core: Core, first: u16, second: u16) -> Instruction {
    let plain = Instruction::plain;
    let is_load = first & 0x10 != 0;
    let blocking = |cycles, registers| {
        let access = Access::blocking(is_load, first);
        plain(cycles)
            .accessing(access)
            .writing(if is_load { registers } else { 0 })
    };
    let (destination, pair) = (bit(second >> 8), bit(second >> 8) | bit(second >> 12));
    let decoded = match first {
        // ldm, stm, push, pop
        0xE800..=0xE9FF if first & 0x40 == 0 => {
            let multiple = blocking(1 + count(second), second);
            if is_load && second & bit(PC) != 0 {
                multiple.branching(core.late_refill())
            } else {
                multiple
            }
        }
        // tbb, tbh: a load, an addition and a refill
        0xE8D0..=0xE8DF if second & 0xE0 == 0 => {
            let offset = Offset::Register {
                index: second & 0xF,
                shift: 0,
            };
            let access = Access {
                offset,
                ..Access::blocking(true, first)
            };
            plain(2 + 1).accessing(access).branching(core.late_refill())
        }
        // ldrex, strex
        0xE840..=0xE85F | 0xE8C0..=0xE8DF => blocking(2, bit(second >> 12)),
        // ldrd, strd
        0xE800..=0xE9FF => blocking(3, pair),
        0xEC00..=0xEEFF => float::decode(first, second),
        0xF000..=0xF7FF if second & 0x8000 != 0 => branch_or_control(core, first, second),
        0xF800..=0xF9FF => single(core, first, second),
        // sdiv, udiv
        0xFB90..=0xFB9F | 0xFBB0..=0xFBBF => plain(12).writing(destination),
        // long multiplies
        0xFB80..=0xFBFF => plain(1).writing(pair),
        _ => plain(1).writing(destination),
    };
    decoded.growing_stack(first & 0xF == SP || (second >> 8) & 0xF == SP)
}

/// A load or a store of one register.
fn single(core: Core, first: u16, second: u16) -> Instruction {
    let (is_load, bytes) = (first & 0x10 != 0, 1 << (first >> 5 & 3));
    let (base, register) = (first & 0xF, second >> 12);
    let mut writes = if is_load { bit(register) } else { 0 };
    let offset = if base == PC {
        Offset::Immediate(0)
    } else if first & 0x80 != 0 {
        Offset::Immediate((second & 0xFFF) as i16)
    } else if second & 0x800 == 0 {
        let (index, shift) = (second & 0xF, (second >> 4 & 3) as u8);
        Offset::Register { index, shift }
    } else {
        let [writes_back, adds, is_before] = [0x100, 0x200, 0x400].map(|flag| second & flag != 0);
        if writes_back {
            writes |= bit(base);
        }
        let size = if is_before { (second & 0xFF) as i16 } else { 0 };
        Offset::Immediate(if adds { size } else { -size })
    };
    let transfer = Instruction::plain(2).writing(writes);
    if is_load && bytes == 4 && register == PC {
        let access = Access {
            offset,
            ..Access::blocking(true, base)
        };
        transfer.accessing(access).branching(core.late_refill())
    } else {
        transfer.accessing(Access::single(is_load, bytes, base, offset))
    }
}

fn branch_or_control(core: Core, first: u16, second: u16) -> Instruction {
    let plain = Instruction::plain;
    if second & 0x5000 != 0 {
        // b, bl
        return Instruction::new(Kind::Branch, 3);
    }
    match (first, second & 0xFF) {
        (0xF3AF, 1 | 2) => Instruction::new(Kind::Hint, 1),
        (0xF3AF, 3) => Instruction::new(Kind::WaitForInterrupt, 1),
        (0xF3AF, _) => plain(1),
        // isb
        (0xF3BF, 0x60..=0x6F) => plain(1).branching(core.pick(2, core.late_refill())),
        // dsb, dmb, clrex
        (0xF3BF, _) => plain(core.pick(3, 1)),
        // mrs
        (0xF3E0..=0xF3FF, _) => plain(core.pick(3, 2)).writing(bit(second >> 8)),
        // msr
        (0xF380..=0xF3DF, _) => plain(core.pick(3, 2)),
        _ => Instruction::new(Kind::ConditionalBranch, 1),
    }
}
