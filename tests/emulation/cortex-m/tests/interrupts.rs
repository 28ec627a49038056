//! Peripherals, sleep and exceptions.

mod common;

use common::{FLASH, RAM, assemble};
use cortex_m_emulator::{Core, Machine, Peripherals, Register, Stop};

/// Raises IRQ 0 every `period` cycles. Any write lowers it, and is logged.
#[derive(Default)]
struct Timer {
    period: u64,
    due: u64,
    wake_cycles: u32,
    raised: bool,
    writes: Vec<(u64, u32)>,
    entries: Vec<(u64, u16)>,
    reached: Vec<u32>,
}

impl Peripherals for Timer {
    fn read(&mut self, cycle: u64, _: u32, _: u32) -> Result<u32, String> {
        Ok(cycle as u32)
    }

    fn write(&mut self, cycle: u64, _: u32, _: u32, value: u32) -> Result<(), String> {
        self.raised = false;
        self.writes.push((cycle, value));
        Ok(())
    }

    fn wait_states(&self, _: u32, is_write: bool) -> u32 {
        if is_write { 0 } else { 5 }
    }

    fn wake_cycles(&self) -> u32 {
        self.wake_cycles
    }

    fn advance(&mut self, cycle: u64) -> Result<(), String> {
        while self.due <= cycle {
            self.raised = true;
            self.due += self.period;
        }
        Ok(())
    }

    fn next_event(&self) -> u64 {
        self.due
    }

    fn interrupt_lines(&self) -> u128 {
        self.raised.into()
    }

    fn handler_entered(&mut self, cycle: u64, exception: u16) {
        self.entries.push((cycle, exception));
    }

    fn reached(&mut self, address: u32) -> Result<(), String> {
        self.reached.push(address);
        Ok(())
    }
}

/// Firmware that enables IRQ 0 and 1, and points `r7` at the timer and `r6` at the NVIC.
fn boot(core: Core, period: u64, main: &str, irq0: &str, other: &str) -> Machine<Timer> {
    let source = format!(
        "   .word 0x20001000, reset
            .fill 13, 4, 0
            .word other, irq0, other
        .thumb_func; reset:
            ldr r0, =0xE000ED88; ldr r1, =0xF00000; str r1, [r0]
            ldr r7, =0x40000000; ldr r6, =0xE000E100; movs r1, #3; str r1, [r6]
            {main}
        .thumb_func; irq0: {irq0}
        .thumb_func; other: {other}"
    );
    let timer = Timer {
        period,
        due: period,
        ..Timer::default()
    };
    let (mut machine, _) = assemble(core, &source, timer);
    machine.reset(FLASH).unwrap();
    machine
}

#[test]
fn an_interrupt_ends_sleep() {
    for (core, entry, handler, exit) in [
        (Core::M0Plus, 15, 3 + 2 + 2, 15),
        (Core::M4F, 12, 2 + 1 + 4, 10),
    ] {
        let irq0 = "mrs r0, ipsr; str r0, [r7]; bx lr";
        let mut machine = boot(core, 1000, "1: wfi; b 1b", irq0, "");
        assert_eq!(machine.run(2500).unwrap(), Stop::Deadline);
        assert_eq!(machine.cycle(), 2500);
        let delay = entry + if core == Core::M4F { 2 } else { 3 };
        let expected = [(1000 + delay, 16), (2000 + delay, 16)];
        assert_eq!(machine.peripherals().writes, expected);
        let stats = machine.interrupt_stats(0);
        assert_eq!(
            (stats.count, stats.worst_cycles),
            (2, entry + handler + exit)
        );
    }
}

#[test]
fn waking_delays_an_interrupt_only_from_sleep() {
    for (main, entry) in [("1: wfi; b 1b", 1012..1013), ("1: b 1b", 1000..1004)] {
        let mut machine = boot(Core::M4F, 1000, main, "str r0, [r7]; bx lr", "");
        machine.peripherals_mut().wake_cycles = 12;
        machine.run(1500).unwrap();
        assert!(
            entry.contains(&machine.peripherals().entries[0].0),
            "{main}"
        );
    }
}

#[test]
fn interrupted_code_keeps_its_registers_and_flags() {
    let main = "
            movs r0, #0; movw r1, #2000; vmov.f32 s0, #1.0; vmov.f32 s1, #1.0
        1:  vadd.f32 s0, s0, s1
            tst r1, #1
            itte ne; ldrne r2, [r7]; addne r0, r1; subeq r0, #1
            subs r1, #1
            bne 1b
            bkpt #7";
    let irq0 = "push {lr}; str r0, [r7]; movs r0, #0; movs r1, #0; vmov s0, s1, r0, r1; pop {pc}";
    let mut machine = boot(Core::M4F, 101, main, irq0, "");
    assert_eq!(machine.run(1_000_000).unwrap(), Stop::Breakpoint(7));
    assert_eq!(machine.register(Register::R(0)), 1000 * 1000 - 1000);
    assert_eq!(f32::from_bits(machine.register(Register::S(0))), 2001.0);
    assert_eq!(machine.register(Register::Sp), RAM + 0x1000);
    let stats = machine.interrupt_stats(0);
    assert!(stats.count.abs_diff(machine.cycle() / 101) <= 1);
    assert_eq!(
        stats.worst_cycles,
        12 + 17 + (2 + 1 + 1 + 1 + 2 + 5) + 17 + 10
    );
}

#[test]
fn primask_defers_the_handler_but_not_the_wake_up() {
    let main = "cpsid i; wfi; movs r4, #1; cpsie i; movs r4, #2; b .";
    let mut machine = boot(Core::M0Plus, 1000, main, "str r4, [r7]; bx lr", "");
    machine.run(1500).unwrap();
    assert_eq!(machine.peripherals().writes, [(1000 + 1 + 1 + 15, 1)]);
}

#[test]
fn only_a_more_urgent_interrupt_preempts() {
    for (priorities, order) in [(0x4080, [0, 2, 1]), (0x8080, [0, 1, 2])] {
        let main = format!("ldr r0, =0xE000E400; ldr r1, ={priorities}; str r1, [r0]; b .");
        let irq0 = "movs r0, #0; str r0, [r7]
            ldr r0, =0xE000E200; movs r1, #2; str r1, [r0]
            movs r0, #1; str r0, [r7]; bx lr";
        let irq1 = "movs r0, #2; str r0, [r7]; bx lr";
        let mut machine = boot(Core::M0Plus, 1000, &main, irq0, irq1);
        machine.run(1500).unwrap();
        let values: Vec<_> = machine.peripherals().writes.iter().map(|w| w.1).collect();
        assert_eq!(values, order);
    }
}

#[test]
fn basepri_holds_back_only_what_is_no_more_urgent() {
    for (priority, entries) in [(0x70, &[(1000, 16)][..]), (0x80, &[])] {
        let main = "movs r0, #0x80; msr basepri, r0; 1: wfi; b 1b";
        let mut machine = boot(Core::M4F, 1000, main, "str r7, [r7]; bx lr", "");
        machine.set_system_register(0xE000_E400, priority).unwrap();
        machine.run(1500).unwrap();
        assert_eq!(machine.peripherals().entries, entries);
    }
}

#[test]
fn a_watched_instruction_is_reported_on_every_pass() {
    let mut machine = boot(Core::M4F, 1000, "1: wfi; b 1b", "str r7, [r7]; bx lr", "");
    let handler = machine.read_u32(FLASH + 4 * 16).unwrap() & !1;
    machine.watch(handler);
    machine.run(3500).unwrap();
    assert_eq!(machine.peripherals().reached, [handler; 3]);
}

#[test]
fn wait_states_are_charged() {
    let main = "ldr r0, [r7]; ldr r1, [r7]; subs r0, r1, r0; bkpt";
    let mut machine = boot(Core::M0Plus, 1000, main, "", "");
    machine.run(100).unwrap();
    assert_eq!(machine.register(Register::R(0)), 2 + 5);
}

#[test]
fn systick_interrupts_once_a_period() {
    let main = "ldr r0, =0xE000E010; movs r1, #99; str r1, [r0, #4]; movs r1, #7; str r1, [r0]
        1: wfi; b 1b";
    let mut machine = boot(Core::M0Plus, 1 << 20, main, "", "str r0, [r7]; bx lr");
    machine.run(1000).unwrap();
    let writes = &machine.peripherals().writes;
    assert_eq!(writes.len(), 9);
    assert!(writes.windows(2).all(|pair| pair[1].0 - pair[0].0 == 100));
}

#[test]
fn a_halt_defers_the_handler_until_the_core_resumes() {
    let mut machine = boot(
        Core::M0Plus,
        1000,
        "1: wfi; b 1b",
        "str r7, [r7]; bx lr",
        "",
    );
    machine.run(500).unwrap();
    machine.set_halted(true);
    assert_eq!(machine.run(2000).unwrap(), Stop::Deadline);
    assert!(machine.peripherals().raised);
    machine.set_halted(false);
    machine.run(400).unwrap();
    let cycles: Vec<_> = machine.peripherals().writes.iter().map(|w| w.0).collect();
    assert_eq!(cycles, [2500 + 15]);
}

#[test]
fn the_cycle_counter_misses_sleep() {
    let main = "ldr r0, =0xE000EDFC; ldr r1, =1 << 24; str r1, [r0]
        ldr r0, =0xE0001000; movs r1, #1; str r1, [r0]
        cpsid i; wfi; ldr r0, [r0, #4]; bkpt";
    let mut machine = boot(Core::M4F, 1000, main, "", "");
    assert_eq!(machine.run(2000).unwrap(), Stop::Breakpoint(0));
    assert!(machine.cycle() > 1000);
    assert_eq!(machine.register(Register::R(0)), 1 + 2 + 1);
}
