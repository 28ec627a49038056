//! The instructions of the M4F's floating-point unit.

use super::instruction::{Instruction, Kind};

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
    // A store, or a move to the core, reads its float register.
    let if_store = |registers| if first & 0x10 == 0 { registers } else { 0 };
    let if_to_core = |registers| if first & 0x10 != 0 { registers } else { 0 };

    let (cycles, float_reads, late_result) = match first {
        // vmov of two core registers
        0xEC40..=0xEC5F => (2, if_to_core(m | m << u32::from(!is_double)), 0),
        // vldr, vstr
        0xED00..=0xEDFF if first & 0x20 == 0 => (2 + u8::from(is_double), if_store(d), 0),
        // vldm, vstm, vpush, vpop
        0xEC00..=0xEDFF => (1 + (second & 0x3F) as u8, if_store(d), 0),
        // vmrs, vmsr
        0xEEE0..=0xEEFF if second & 0x10 != 0 => (1, 0, 0),
        // vmov of one core register
        _ if second & 0x10 != 0 => (1, if_to_core(n), 0),
        _ => match first & 0xB0 {
            // vmla, vmls, vnmla, vnmls, and the fused forms
            0x00 | 0x10 | 0x90 | 0xA0 => (3, d | n | m, d),
            // vmul, vnmul, vadd, vsub
            0x20 | 0x30 => (1, n | m, d),
            // vdiv
            0x80 => (14, n | m, d),
            // vmov of a constant
            _ if second & 0x40 == 0 => (1, 0, 0),
            _ => match (first & 0xF, second & 0x80 != 0) {
                // vsqrt
                (1, true) => (14, m, d),
                // vmov, vabs, vneg
                (0 | 1, _) => (1, m, 0),
                // vcmp, with a register and with zero
                (4, _) => (1, d | m, 0),
                (5, _) => (1, d, 0),
                // vcvt to and from fixed point, in place
                (10 | 11 | 14 | 15, _) => (1, d, d),
                // vcvt
                _ => (1, m, d),
            },
        },
    };
    Instruction {
        float_reads,
        late_result,
        ..Instruction::new(Kind::Float, cycles)
    }
}
