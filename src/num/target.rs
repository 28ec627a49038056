//! What differs from core to core. Every choice here gives the same bits.

// `build.rs` sets `arm_baseline` and `riscv_float`. The cycle benchmark compiles this file without
// it, for cores that need neither.
#![allow(unexpected_cfgs)]

/// Whether the core lacks a long multiply, so that a 64-bit product is a call. These cores cannot
/// count leading zeros either: the Cortex-M0, M0+ and M23, older Arm cores in Thumb state, RISC-V
/// without the M extension, and those of 8 or 16 bits.
pub const NARROW_CORE: bool = cfg!(any(
    arm_baseline,
    all(target_arch = "arm", not(target_has_atomic = "32")),
    all(target_arch = "riscv32", not(target_feature = "m")),
    target_pointer_width = "16",
));

/// `libm` does not use the FPU's square root, and takes five times as long.
#[cfg(all(target_arch = "arm", target_abi = "eabihf"))]
#[inline(always)]
#[allow(unsafe_code)]
pub(super) fn root(x: f32) -> f32 {
    let mut bits = x.to_bits();
    // SAFETY: every hard-float Arm target has these instructions. They touch no memory, and no
    // register but the operand and `s0`, which is declared. The value goes through a core
    // register because rustc refuses `sreg` operands on single-precision FPUs.
    unsafe {
        core::arch::asm!(
            "vmov s0, {bits}",
            "vsqrt.f32 s0, s0",
            "vmov {bits}, s0",
            bits = inout(reg) bits,
            out("s0") _,
            options(pure, nomem, nostack),
        );
    }
    f32::from_bits(bits)
}

#[cfg(riscv_float)]
#[inline(always)]
#[allow(unsafe_code)]
pub(super) fn root(mut x: f32) -> f32 {
    // SAFETY: the F extension has this instruction. It touches only its operand and the flags.
    unsafe {
        core::arch::asm!("fsqrt.s {x}, {x}", x = inout(freg) x, options(pure, nomem, nostack));
    }
    x
}

#[cfg(not(any(all(target_arch = "arm", target_abi = "eabihf"), riscv_float)))]
#[inline(always)]
pub(super) fn root(x: f32) -> f32 {
    libm::sqrtf(x)
}
