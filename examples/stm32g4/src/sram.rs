//! Reads each SRAM before anything is written.
//!
//! After a reset at a bad moment, an SRAM loses its first access if that is a write (ES0430 2.2.7).
//! With the option byte for the parity check set, these reads of unset words can raise an NMI.

// The reset handler calls this before it sets up the statics, so it cannot be Rust.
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
    "bx lr",
    ".ltorg",
);
