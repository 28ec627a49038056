//! The instructions of the M4F's floating-point unit.

use super::access::Access;
use super::instruction::{Instruction, Kind, bit};

/// The cycles of a division or a root. Integer instructions go on during all but the first.
const DIVIDER_CYCLES: u8 = 14;

pub(super) fn decode(first: u16, second: u16) -> Instruction {
    let is_double = second & 0x100 != 0;
    let register = |high: u16, low: u16| {
        if is_double {
            3_u32 << ((high & 0xF) << 1)
        } else {
            1 << ((high & 0xF) << 1 | low & 1)
        }
    };
    let d = register(second >> 12, first >> 6);
    let n = register(first, second >> 7);
    let m = register(second, second >> 5);
    let float = |cycles, float_reads, late_result| Instruction {
        float_reads,
        late_result,
        ..Instruction::new(Kind::Float, cycles)
    };
    let dividing = |reads| Instruction {
        background: DIVIDER_CYCLES - 1,
        ..float(1, reads, d)
    };
    // The same bit makes a transfer a load, and a move one to the core.
    let is_load = first & 0x10 != 0;
    let transfer = |words: u8| {
        float(1 + words, if is_load { 0 } else { d }, 0).accessing(Access::blocking(is_load, first))
    };
    let moving = |cycles, floats, registers| {
        if is_load {
            float(cycles, floats, 0).writing(registers)
        } else {
            float(cycles, 0, 0)
        }
    };

    match first {
        // vmov of two core registers
        0xEC40..=0xEC5F => moving(
            2,
            m | m << u32::from(!is_double),
            bit(first) | bit(second >> 12),
        ),
        // vldr, vstr
        0xED00..=0xEDFF if first & 0x20 == 0 => transfer(1 + u8::from(is_double)),
        // vldm, vstm, vpush, vpop
        0xEC00..=0xEDFF => {
            let words = (second & 0x3F) as u8;
            let list = (((1_u64 << words) - 1) << d.trailing_zeros()) as u32;
            Instruction {
                float_reads: if is_load { 0 } else { list },
                ..transfer(words)
            }
        }
        // vmrs, vmsr
        0xEEE0..=0xEEFF if second & 0x10 != 0 => moving(1, 0, bit(second >> 12)),
        // vmov of one core register, with half a double or with a single
        _ if second & 0x10 != 0 => moving(if is_double { 1 } else { 2 }, n, bit(second >> 12)),
        _ => match first & 0xB0 {
            // vmla, vmls, vnmla, vnmls, and the fused forms, which read their addend a cycle later
            0x00 | 0x10 | 0x90 | 0xA0 => float(3, n | m, d),
            // vmul, vnmul, vadd, vsub
            0x20 | 0x30 => float(1, n | m, d),
            // vdiv
            0x80 => dividing(n | m),
            // vmov of a constant
            _ if second & 0x40 == 0 => float(1, 0, 0),
            _ => match (first & 0xF, second & 0x80 != 0) {
                // vsqrt
                (1, true) => dividing(m),
                // vmov, vabs, vneg
                (0 | 1, _) => float(1, m, 0),
                // vcmp, with a register and with zero
                (4, _) => float(1, d | m, 0),
                (5, _) => float(1, d, 0),
                // vcvt to and from fixed point, in place
                (10 | 11 | 14 | 15, _) => float(1, d, d),
                // vcvt
                _ => float(1, m, d),
            },
        },
    }
}
