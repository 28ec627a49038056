//! The 16-bit Thumb instructions.

use super::access::{Access, Offset};
use super::instruction::{Core, Instruction, Kind, PC, SP, bit, count};

pub(super) fn decode(core: Core, op: u16) -> Instruction {
    let (plain, computing) = (Instruction::plain, Instruction::computing);
    let (low, middle, high) = (op & 7, op >> 3 & 7, op >> 8 & 7);
    let is_load = op & 0x800 != 0;
    let immediate = |bytes, base| Access::single(is_load, bytes, base, Offset::Immediate(0));
    let multiple = |base, list: u16| {
        let loaded = if is_load { list & 0xFF } else { 0 };
        let access = Access::blocking(is_load, base);
        plain(1 + count(list)).accessing(access).writing(loaded)
    };
    match op {
        // cmp, tst, cmn
        0x2800..=0x2FFF | 0x4200..=0x423F | 0x4280..=0x42FF | 0x4500..=0x45FF => plain(1),
        0x0000..=0x1FFF | 0x4000..=0x43FF | 0xB200..=0xB2FF | 0xBA00..=0xBAFF => computing(low),
        0x2000..=0x3FFF | 0xA000..=0xAFFF => computing(high),
        // add and mov with high registers
        0x4400..=0x44FF | 0x4600..=0x46FF => match op >> 4 & 8 | low {
            PC => plain(1).branching(core.late_refill()),
            destination => computing(destination).growing_stack(destination == SP),
        },
        // bx, blx
        0x4700..=0x47FF => plain(1).branching(core.late_refill()),
        // single loads and stores
        0x4800..=0x4FFF => single(high, immediate(4, PC)),
        0x5000..=0x5FFF => {
            // str, strh, strb, ldrsb, ldr, ldrh, ldrb, ldrsh
            let form = usize::from(op >> 9 & 7);
            let (index, bytes) = (op >> 6 & 7, [4, 2, 1, 1, 4, 2, 1, 2][form]);
            let offset = Offset::Register { index, shift: 0 };
            single(low, Access::single(form >= 3, bytes, middle, offset))
        }
        0x6000..=0x6FFF => single(low, immediate(4, middle)),
        0x7000..=0x7FFF => single(low, immediate(1, middle)),
        0x8000..=0x8FFF => single(low, immediate(2, middle)),
        0x9000..=0x9FFF => single(high, immediate(4, SP)),
        // add sp, sub sp
        0xB000..=0xB0FF => computing(SP).growing_stack(op & 0x80 != 0),
        // cbz, cbnz, b<cond>
        0xB100..=0xB1FF | 0xB300..=0xB3FF | 0xB900..=0xB9FF | 0xBB00..=0xBBFF | 0xD000..=0xDDFF => {
            Instruction::new(Kind::ConditionalBranch, 1)
        }
        // push
        0xB400..=0xB5FF => multiple(SP, op & 0x1FF).growing_stack(true),
        // cps
        0xB660..=0xB67F => plain(core.pick(1, 2)),
        // pop, and pop with pc
        0xBC00..=0xBCFF => multiple(SP, op & 0xFF),
        0xBD00..=0xBDFF => multiple(SP, op & 0x1FF).branching(core.pick(2, core.late_refill())),
        0xBE00..=0xBEFF => Instruction::new(Kind::Breakpoint(op as u8), 0),
        0xBF10 => Instruction::new(Kind::Hint, 1),
        0xBF20 => Instruction::new(Kind::Hint, core.pick(2, 1)),
        0xBF30 => Instruction::new(Kind::WaitForInterrupt, core.pick(2, 1)),
        0xBF00..=0xBFFF if op & 0xF != 0 => {
            Instruction::new(Kind::IfThen(4 - op.trailing_zeros() as u8), 1)
        }
        // stm, ldm
        0xC000..=0xCFFF => multiple(high, op & 0xFF),
        0xE000..=0xE7FF => Instruction::new(Kind::Branch, 1 + core.refill()),
        _ => plain(1),
    }
}

fn single(register: u16, access: Access) -> Instruction {
    let loaded = if access.is_load { bit(register) } else { 0 };
    Instruction::plain(2).accessing(access).writing(loaded)
}
