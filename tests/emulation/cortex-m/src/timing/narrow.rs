//! The 16-bit Thumb instructions.

use super::instruction::{Core, Instruction, Kind, count};

pub(super) fn decode(core: Core, op: u16) -> Instruction {
    let plain = Instruction::plain;
    match op {
        // add and mov with high registers
        0x4400..=0x44FF | 0x4600..=0x46FF => match op & 0x87 {
            0x87 => plain(1 + core.refill()),
            destination => plain(1).growing_stack(destination == 0x85),
        },
        // bx, blx, b
        0x4700..=0x47FF | 0xE000..=0xE7FF => plain(1 + core.refill()),
        // single loads and stores
        0x4800..=0x9FFF => plain(2),
        // sub sp
        0xB080..=0xB0FF => plain(1).growing_stack(true),
        // cbz, cbnz, b<cond>
        0xB100..=0xB1FF | 0xB300..=0xB3FF | 0xB900..=0xB9FF | 0xBB00..=0xBBFF | 0xD000..=0xDDFF => {
            Instruction::new(Kind::ConditionalBranch, 1)
        }
        // push
        0xB400..=0xB5FF => plain(1 + count(op & 0x1FF)).growing_stack(true),
        // cps
        0xB660..=0xB67F => plain(core.pick(1, 2)),
        // pop, stm, ldm
        0xBC00..=0xBCFF | 0xC000..=0xCFFF => plain(1 + count(op & 0xFF)),
        // pop with pc
        0xBD00..=0xBDFF => plain(1 + count(op & 0x1FF) + core.pick(2, core.refill())),
        0xBE00..=0xBEFF => Instruction::new(Kind::Breakpoint(op as u8), 0),
        0xBF10 => Instruction::new(Kind::Hint, 1),
        0xBF20 => Instruction::new(Kind::Hint, core.pick(2, 1)),
        0xBF30 => Instruction::new(Kind::WaitForInterrupt, core.pick(2, 1)),
        0xBF00..=0xBFFF if op & 0xF != 0 => {
            Instruction::new(Kind::IfThen(4 - op.trailing_zeros() as u8), 1)
        }
        _ => plain(1),
    }
}
