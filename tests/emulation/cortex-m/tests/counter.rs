//! The cycle counter, against code that is counted line by line in its comments.

mod common;

use common::{FLASH, RAM, assemble};
use cortex_m_emulator::{Call, Core, Register, Stop};

/// Runs `source` and expects the sum of the numbers after each `@`.
fn check(core: Core, source: &str) -> Call {
    let comments = source.lines().filter_map(|line| line.split_once('@'));
    let terms = comments.flat_map(|(_, sum)| sum.split('+'));
    let expected: u64 = terms.map(|term| term.trim().parse::<u64>().unwrap()).sum();
    let (mut machine, _) = assemble(core, source, ());
    let call = machine.call(FLASH, &[RAM], 10_000).unwrap();
    assert_eq!(call.cycles, expected);

    // Pausing at every chance changes neither the result nor the count.
    machine.set_register(Register::Pc, FLASH);
    machine.set_register(Register::R(0), RAM);
    machine.set_register(Register::Lr, u32::MAX);
    while machine.run(1).unwrap() != Stop::Returned {}
    assert_eq!(machine.register(Register::R(0)), call.result);
    assert_eq!(machine.cycle(), 2 * expected);
    call
}

#[test]
fn m0_plus_loop() {
    let call = check(
        Core::M0Plus,
        "   movs r0, #1   @ 1
            movs r1, #3   @ 1
        1:  muls r0, r1   @ 1 + 1 + 1
            subs r1, #1   @ 1 + 1 + 1
            bne 1b        @ 2 + 2 + 1
            bx lr         @ 2",
    );
    assert_eq!((call.result, call.stack_bytes), (6, 0));
}

#[test]
fn m0_plus_memory_and_calls() {
    let call = check(
        Core::M0Plus,
        "   push {r4, r5, lr}   @ 4
            sub sp, #16         @ 1
            ldr r1, =0x12345678 @ 2
            str r1, [r0]        @ 2
            ldrb r2, [r0, #1]   @ 2
            stmia r0!, {r1, r2} @ 3
            bl 1f               @ 3
            mrs r3, primask     @ 3
            dmb                 @ 3
            movs r0, r2         @ 1
            add sp, #16         @ 1
            pop {r4, r5, pc}    @ 6
        1:  b 2f                @ 2
        2:  mov pc, lr          @ 2",
    );
    assert_eq!((call.result, call.stack_bytes), (0x56, 28));
}

#[test]
fn m4_integer() {
    let call = check(
        Core::M4F,
        "   push {r4-r8, lr}     @ 7
            sub sp, #1024        @ 1
            movw r1, #1000       @ 1
            movs r2, #7          @ 1
            strd r1, r2, [r0]    @ 3
            ldr r3, [r0, #4]     @ 2
            udiv r4, r1, r3      @ 12
            mls r0, r4, r3, r1   @ 1
            mul r5, r1, r2       @ 1
            smlal r5, r6, r1, r2 @ 1
            add sp, #1024        @ 1
            pop {r4-r8, pc}      @ 1 + 7 + 3",
    );
    assert_eq!((call.result, call.stack_bytes), (1000 % 7, 24 + 1024));
}

#[test]
fn m4_branches() {
    check(
        Core::M4F,
        "   push {r4, lr}     @ 3
            movs r1, #0       @ 1
            cbz r0, 1f        @ 1
            cmp r1, #0        @ 1
            beq.w 1f          @ 1 + 2
            udf.w #0
        1:  b 2f              @ 1 + 3
            udf.w #0
        2:  tbb [pc, r1]      @ 6
            .byte 1, 0
            bl 3f             @ 1 + 2
            bl 4f             @ 1 + 2
            pop {r4, pc}      @ 3 + 3
        3:  push {lr}         @ 2
            ldr pc, [sp], #4  @ 5
        4:  bx lr             @ 1 + 3",
    );
}

/// The examples of the manual's section 3.3.2, with their totals.
#[test]
fn m4_neighbouring_transfers_overlap() {
    for (code, cycles) in [
        ("ldr r0, [r1]; ldr r1, [r2]", 3),
        ("ldr r0, [r1, r5]; str r0, [r3, #20]", 3),
        ("ldr r4, [r1, r5]; str r1, [r3, r5]", 3),
        ("ldr r0, [r1, r5]; ldr r1, [r2]; ldr r2, [r3, #4]", 4),
        ("str r0, [r1, #4]; str r0, [r1, #8]", 2),
        ("str r0, [r1, r5]; str r0, [r2, r5]", 4),
        ("ldr r0, [r1]; ldrd r2, r3, [r1]; ldr r0, [r1]", 7),
        ("ldr r4, [r1]; stm r0!, {r0-r7}", 11),
        ("ldrh r0, [r1, #1]", 3),
        ("ldr r0, [r1, #2]", 3),
        ("ldr r0, [r1, #1]", 4),
    ] {
        let set_up = "mov r1, r0; mov r2, r0; mov r3, r0; movs r5, #0; nop; nop @ 6";
        check(
            Core::M4F,
            &format!("{set_up}\n{code} @ {cycles}\nbx lr @ 4"),
        );
    }
}

#[test]
fn m4_an_address_waits_for_the_last_result() {
    for code in [
        "adds r1, r0, #4; ldr r2, [r1] @ 1 + 1 + 2",
        "movs r1, #4; str r2, [r0, r1] @ 1 + 1 + 2",
        "add r8, r0, #4; vldr s0, [r8] @ 1 + 1 + 2",
        "umull r2, r1, r3, r3; ldrb r2, [r0, r1] @ 1 + 1 + 2",
        "sub sp, #8; str r0, [sp]; add sp, #8 @ 1 + 1 + 1 + 1",
        "str r0, [r0]; nop; ldr r1, [r0]; ldr r2, [r1] @ 1 + 1 + 2 + 1 + 2",
        "str r1, [r0], #4; str r1, [r0], #4 @ 1 + 1 + 1",
        "adds r1, r0, #4; nop; ldr r2, [r1] @ 1 + 1 + 2",
        "adds r1, r0, #4; str r1, [r0] @ 1 + 1",
        "cmp r0, #4; ldr r1, [r0] @ 1 + 2",
    ] {
        check(Core::M4F, &format!("{code}\nbx lr @ 4"));
    }
}

#[test]
fn m4_transfers_that_do_not_overlap() {
    check(
        Core::M4F,
        "   mov r3, pc         @ 1
            str r1, [r0]       @ 1
            ldr r1, [r0]       @ 1 + 2
            ldrb r2, [r3]      @ 2
            ldr r1, [r0]       @ 2
            ldr.w r2, [r0]     @ 2
            ldr r1, [r0]       @ 1
            ldr.w r2, [r0]     @ 1
            vldr s0, [r0]      @ 2
            vldr s1, [r0]      @ 2
            ldr r2, =0x1234567 @ 2 + 1
            bx lr              @ 4",
    );
}

#[test]
fn m4_wide_instructions_can_starve_the_decoder() {
    check(
        Core::M4F,
        "   cmp.w r0, #0      @ 1
            beq.w 1f          @ 1 + 1
            nop               @ 1
            add.w r1, r1, #1  @ 1
            add.w r1, r1, #1  @ 1
            add.w r1, r1, #1  @ 1 + 1
            add.w r1, r1, #1  @ 1
            nop               @ 1
            beq.w 1f          @ 1
        1:  bx lr             @ 4",
    );
}

#[test]
fn m4_it_folds_and_skipped_instructions_cost_one_cycle() {
    let call = check(
        Core::M4F,
        "   movs r1, #5         @ 1
            cmp r1, #5          @ 1
            itete ne            @ 0
            udivne r1, r1, r1   @ 1
            streq r1, [r0]      @ 1
            ldrne r1, [r0]      @ 1
            addeq r1, #1        @ 1
            it ne               @ 1
            bxne lr             @ 1
            cmp.w r1, #6        @ 1
            itt eq              @ 1
            moveq r0, r1        @ 1
            bxeq lr             @ 4",
    );
    assert_eq!(call.result, 6);
}

#[test]
fn m4_float() {
    let call = check(
        Core::M4F,
        "   vpush {d8, d9}        @ 5
            vmov.f32 s0, #3.0     @ 1
            vmov.f32 s1, #4.0     @ 1
            vmul.f32 s2, s0, s0   @ 1
            vfma.f32 s2, s1, s1   @ 3 + 1
            vsqrt.f32 s3, s2      @ 14
            vadd.f32 s4, s0, s1   @ 1
            vdiv.f32 s5, s2, s3   @ 14 + 1
            vstr s5, [r0]         @ 2
            vldr d4, [r0]         @ 3
            vcmp.f32 s8, #0       @ 1
            vmrs APSR_nzcv, fpscr @ 1
            vmov r2, r3, d4       @ 2
            vcvt.s32.f32 s9, s8   @ 1 + 1
            vmov r0, s9           @ 2
            vpop {d8, d9}         @ 5
            bx lr                 @ 4",
    );
    assert_eq!((call.result, call.stack_bytes), (5, 16));
}

#[test]
fn m4_integer_work_goes_on_during_a_division() {
    for code in [
        "adds r1, #1; ldr r2, [r0]; vmov.f32 s3, s4 @ 1 + 2 + 10 + 1",
        "adds r1, #1; ldr r2, [r0]; vmov.f32 s3, s0 @ 1 + 2 + 10 + 1 + 1",
        "udiv r1, r0, r0; ldr r2, [r0]; vmov.f32 s3, s0 @ 12 + 2 + 1",
    ] {
        check(
            Core::M4F,
            &format!("vdiv.f32 s0, s1, s2 @ 1\n{code}\nbx lr @ 4"),
        );
    }
    // A call is not over until its division is.
    check(Core::M4F, "vsqrt.f32 s0, s1; bx lr @ 14");
}

#[test]
fn profile_splits_the_cycles_by_function() {
    let source = "
        .type outer, %function; outer: push {lr}; bl inner; bl inner; pop {pc}; .size outer, . - outer
        .type inner, %function; inner: nop; bx lr; .size inner, . - inner";
    let (mut machine, image) = assemble(Core::M0Plus, source, ());
    machine.start_profile();
    machine.call(FLASH, &[], 100).unwrap();
    let expected = [("outer", 2 + 3 + 3 + 4), ("inner", 2 * (1 + 2))];
    assert_eq!(machine.take_profile().functions(&image), expected);
}

#[test]
fn bad_code_is_an_error() {
    for (source, message) in [
        ("b .", "did not return"),
        ("udf #0", "pc 0x08000000"),
        ("movs r0, #0; ldr r0, [r0]; bx lr", "pc 0x08000002"),
        ("mov r0, pc; str r0, [r0]; bx lr", "pc 0x08000002"),
        ("ldr r0, =0x40000000; ldr r0, [r0]; bx lr", "no peripheral"),
        // A divide, which the M0+ lacks.
        (".inst.w 0xFBB0F0F0; bx lr", "pc 0x08000000"),
    ] {
        let (mut machine, _) = assemble(Core::M0Plus, source, ());
        let error = machine.call(FLASH, &[], 100).unwrap_err().to_string();
        assert!(error.contains(message), "{source}: {error}");
    }
}
