//! A peripheral that reaches memory and raises the NMI.

mod common;

use common::{FLASH, RAM, assemble};
use cortex_m_emulator::{Core, Memory, Peripherals};

const DUE: u64 = 100;

/// Copies the first word of RAM to the second, then holds the NMI until it is written to.
#[derive(Default)]
struct Copier {
    done: bool,
    raised: bool,
    returns: Vec<u16>,
}

impl Peripherals for Copier {
    fn read(&mut self, _: u64, _: u32, _: u32) -> Result<u32, String> {
        Ok(0)
    }

    fn write(&mut self, _: u64, _: u32, _: u32, _: u32) -> Result<(), String> {
        self.raised = false;
        Ok(())
    }

    fn advance_with_memory(&mut self, cycle: u64, memory: &dyn Memory) -> Result<(), String> {
        if cycle >= DUE && !self.done {
            let mut word = [0; 4];
            memory.load(RAM, &mut word)?;
            memory.store(RAM + 4, &word)?;
            (self.done, self.raised) = (true, true);
        }
        Ok(())
    }

    fn next_event(&self) -> u64 {
        if self.done { u64::MAX } else { DUE }
    }

    fn nmi_line(&self) -> bool {
        self.raised
    }

    fn handler_returned(&mut self, _: u64, exception: u16) {
        self.returns.push(exception);
    }
}

#[test]
fn the_nmi_runs_once_despite_primask_and_sees_the_transfer() {
    let source = "
            .word 0x20001000, reset, nmi
        .thumb_func; reset:
            cpsid i; ldr r7, =0x40000000; ldr r6, =0x20000000; movs r0, #42; str r0, [r6]; b .
        .thumb_func; nmi:
            ldr r0, [r6, #4]; str r0, [r6, #8]; str r0, [r7]; bx lr";
    let (mut machine, _) = assemble(Core::M0Plus, source, Copier::default());
    machine.reset(FLASH).unwrap();
    machine.run(10 * DUE).unwrap();
    assert_eq!(machine.read_u32(RAM + 8).unwrap(), 42);
    assert_eq!(machine.peripherals().returns, [2]);
}
