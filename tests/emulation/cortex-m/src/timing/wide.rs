//! The 32-bit Thumb instructions.

use super::float;
use super::instruction::{Core, Instruction, Kind, count};

const SP: u16 = 13;
const PC: u16 = 15;

pub(super) fn decode(core: Core, first: u16, second: u16) -> Instruction {
    let plain = Instruction::plain;
    let is_load = first & 0x10 != 0;
    let refill_if = |branches: bool| if branches { core.refill() } else { 0 };
    let decoded = match first {
        // ldm, stm, push, pop
        0xE800..=0xE9FF if first & 0x40 == 0 => {
            plain(1 + count(second) + refill_if(is_load && second >> PC == 1))
        }
        // tbb, tbh
        0xE8D0..=0xE8DF if second & 0xE0 == 0 => plain(2 + core.refill()),
        // ldrex, strex
        0xE840..=0xE85F | 0xE8C0..=0xE8DF => plain(2),
        // ldrd, strd
        0xE800..=0xE9FF => plain(3),
        0xEC00..=0xEEFF => float::decode(first, second),
        0xF000..=0xF7FF if second & 0x8000 != 0 => branch_or_control(core, first, second),
        // single loads and stores
        0xF800..=0xF9FF => plain(2 + refill_if(first & 0x70 == 0x50 && second >> 12 == PC)),
        // mla, mls
        0xFB00..=0xFB0F if second >> 12 != PC => plain(2),
        // sdiv, udiv
        0xFB90..=0xFB9F | 0xFBB0..=0xFBBF => plain(12),
        _ => plain(1),
    };
    decoded.growing_stack(first & 0xF == SP || (second >> 8) & 0xF == SP)
}

fn branch_or_control(core: Core, first: u16, second: u16) -> Instruction {
    let plain = Instruction::plain;
    if second & 0x5000 != 0 {
        // b, bl
        return plain(core.pick(3, 1 + core.refill()));
    }
    match (first, second & 0xFF) {
        (0xF3AF, 1 | 2) => Instruction::new(Kind::Hint, 1),
        (0xF3AF, 3) => Instruction::new(Kind::WaitForInterrupt, 1),
        (0xF3AF, _) => plain(1),
        // isb
        (0xF3BF, 0x60..=0x6F) => plain(core.pick(3, 1 + core.refill())),
        // dsb, dmb, clrex
        (0xF3BF, _) => plain(core.pick(3, 1)),
        // msr, mrs
        (0xF380..=0xF3FF, _) => plain(core.pick(3, 2)),
        _ => Instruction::new(Kind::ConditionalBranch, 1),
    }
}
