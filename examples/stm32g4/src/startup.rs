//! What the reset handler does before any Rust runs.
//!
//! It reads each SRAM: after a reset at a bad moment, one loses its first access if that is a write
//! (ES0430 2.2.7). With the option byte for the parity check set, these reads of unset words can
//! raise an NMI. It then copies the code that `memory.x` puts in the core-coupled SRAM.

core::arch::global_asm!(
    ".section .text.__pre_init, \"ax\"",
    ".global __pre_init",
    ".thumb_func",
    "__pre_init:",
    // The CCM, the three instances that make up SRAM1, and SRAM2.
    ".irp instance, 0x10000000, 0x20000000, 0x20008000, 0x20010000, 0x20014000",
    "ldr r0, =\\instance",
    "ldr r0, [r0]",
    ".endr",
    "ldr r0, =__siccm",
    "ldr r1, =__sccm",
    "ldr r2, =__eccm",
    "0: ldr r3, [r0], #4",
    "str r3, [r1], #4",
    "cmp r1, r2",
    "blo 0b",
    "dsb",
    "isb",
    "bx lr",
    ".ltorg",
);
