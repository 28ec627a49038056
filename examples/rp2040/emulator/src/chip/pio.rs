//! One PIO block (datasheet chapter 3), for programs that only read pins: JMP, WAIT, MOV and
//! PUSH at the system clock. Anything else is refused.

use std::collections::VecDeque;

use super::register::{Result, Write, bit, ensure, field, not_modelled};

const FJOIN_RX: u32 = 1 << 31;

struct StateMachine {
    execctrl: u32,
    shiftctrl: u32,
    pinctrl: u32,
    pc: u32,
    delay: u32,
    x: u32,
    y: u32,
    isr: u32,
    rx: VecDeque<u32>,
}

impl Default for StateMachine {
    fn default() -> Self {
        Self {
            execctrl: 0x1F << 12,
            shiftctrl: 3 << 18,
            pinctrl: 5 << 26,
            pc: 0,
            delay: 0,
            x: 0,
            y: 0,
            isr: 0,
            rx: VecDeque::new(),
        }
    }
}

enum Flow {
    Next,
    Jump(u32),
    Stall,
}

impl StateMachine {
    fn tick(&mut self, program: &[u32; 32], pins: u32) -> Result {
        if self.delay > 0 {
            self.delay -= 1;
            return Ok(());
        }
        let instruction = program[self.pc as usize];
        self.pc = match self.execute(instruction, pins)? {
            Flow::Stall => return Ok(()),
            Flow::Jump(address) => address,
            Flow::Next if self.pc == field(self.execctrl, 12, 5) => field(self.execctrl, 7, 5),
            Flow::Next => (self.pc + 1) % 32,
        };
        self.delay = field(instruction, 8, 5);
        Ok(())
    }

    /// As many ticks with the same `pins`. A wait, or a loop of two jumps, is not gone through.
    fn run(&mut self, program: &[u32; 32], pins: u32, mut ticks: u64) -> Result {
        while ticks >= 2 {
            let (pc, x, mut only_counts) = (self.pc, self.x, true);
            for _ in 0..2 {
                // WAIT, or JMP: always, on X-- or on a pin. None with a delay.
                let kind = program[self.pc as usize] >> 5;
                only_counts &= self.delay == 0 && matches!(kind, 0 | 2 | 6 | 0x100..0x108);
                self.tick(program, pins)?;
            }
            ticks -= 2;
            if only_counts && self.pc == pc && self.x <= x {
                let counts = x - self.x;
                let most = self.x.checked_div(counts).map_or(u64::MAX, u64::from);
                let rounds = most.min(ticks / 2);
                self.x -= counts * rounds as u32;
                ticks -= 2 * rounds;
            }
        }
        (0..ticks).try_for_each(|_| self.tick(program, pins))
    }

    fn execute(&mut self, instruction: u32, pins: u32) -> Result<Flow> {
        let refused = || {
            Err(format!(
                "PIO instruction {instruction:#06x} is not modelled"
            ))
        };
        let (high, low) = (field(instruction, 5, 3), field(instruction, 0, 5));
        let mapped = pins.rotate_right(field(self.pinctrl, 15, 5));
        match instruction >> 13 {
            0b000 => {
                let decrement = |r: &mut u32| std::mem::replace(r, r.wrapping_sub(1)) != 0;
                let taken = match high {
                    0 => true,
                    1 => self.x == 0,
                    2 => decrement(&mut self.x),
                    3 => self.y == 0,
                    4 => decrement(&mut self.y),
                    5 => self.x != self.y,
                    6 => bit(pins, field(self.execctrl, 24, 5)),
                    _ => return refused(),
                };
                Ok(if taken { Flow::Jump(low) } else { Flow::Next })
            }
            0b001 if high & 2 == 0 => {
                let level = bit(if high & 1 == 0 { pins } else { mapped }, low);
                Ok(if level == bit(high, 2) {
                    Flow::Next
                } else {
                    Flow::Stall
                })
            }
            0b100 if high <= 1 && low == 0 => {
                if !self.is_full() {
                    self.rx.push_back(self.isr);
                } else if high == 1 {
                    return Ok(Flow::Stall);
                }
                self.isr = 0;
                Ok(Flow::Next)
            }
            0b101 => {
                let source = match low & 7 {
                    0 => mapped,
                    1 => self.x,
                    2 => self.y,
                    3 => 0,
                    6 => self.isr,
                    _ => return refused(),
                };
                let value = match low >> 3 {
                    0 => source,
                    1 => !source,
                    2 => source.reverse_bits(),
                    _ => return refused(),
                };
                match high {
                    1 => self.x = value,
                    2 => self.y = value,
                    6 => self.isr = value,
                    _ => return refused(),
                }
                Ok(Flow::Next)
            }
            _ => refused(),
        }
    }

    fn is_full(&self) -> bool {
        self.rx.len() == if self.shiftctrl & FJOIN_RX == 0 { 4 } else { 8 }
    }
}

#[derive(Default)]
pub struct Pio {
    enabled: u32,
    program: [u32; 32],
    machines: [StateMachine; 4],
    /// The two flip-flops before each input.
    synchroniser: [u32; 2],
}

impl Pio {
    /// One system clock, with these levels at the pads.
    fn tick(&mut self, pads: u32) -> Result {
        let pins = self.synchroniser[1];
        self.synchroniser = [pads, self.synchroniser[0]];
        for (n, machine) in (0..).zip(&mut self.machines) {
            if bit(self.enabled, n) {
                machine.tick(&self.program, pins)?;
            }
        }
        Ok(())
    }

    /// As many [`tick`](Self::tick)s with the same levels.
    pub fn run(&mut self, pads: u32, ticks: u64) -> Result {
        let settling = ticks.min(self.synchroniser.len() as u64);
        (0..settling).try_for_each(|_| self.tick(pads))?;
        for (n, machine) in (0..).zip(&mut self.machines) {
            if bit(self.enabled, n) {
                machine.run(&self.program, pads, ticks - settling)?;
            }
        }
        Ok(())
    }

    pub fn read(&mut self, offset: u32) -> Result<u32> {
        match offset {
            0x000 => Ok(self.enabled),
            0x004 => Ok((0..).zip(&self.machines).fold(0xF << 24, |all, (n, m)| {
                let joined = u32::from(m.shiftctrl & FJOIN_RX != 0);
                all | (u32::from(m.is_full()) | u32::from(m.rx.is_empty()) << 8 | joined << 16) << n
            })),
            0x020..0x030 => {
                let word = self.machines[(offset as usize - 0x20) / 4].rx.pop_front();
                word.ok_or_else(|| "an empty RX FIFO reads as undefined".into())
            }
            0x0C8..0x128 => {
                let machine = &self.machines[(offset as usize - 0xC8) / 0x18];
                match (offset - 0xC8) % 0x18 {
                    0x04 => Ok(machine.execctrl),
                    0x08 => Ok(machine.shiftctrl),
                    0x0C => Ok(machine.pc),
                    0x14 => Ok(machine.pinctrl),
                    _ => not_modelled(),
                }
            }
            _ => not_modelled(),
        }
    }

    pub fn write(&mut self, offset: u32, write: Write) -> Result {
        match offset {
            0x000 => {
                let mut ctrl = self.enabled;
                write.store(&mut ctrl, 0xFF, 0xF00)?;
                self.enabled = ctrl & 0xF;
                for (n, machine) in (4..).zip(&mut self.machines) {
                    if bit(ctrl, n) {
                        (machine.isr, machine.delay) = (0, 0);
                    }
                }
                Ok(())
            }
            0x048..0x0C8 => write.store(&mut self.program[(offset as usize - 0x48) / 4], 0xFFFF, 0),
            0x0C8..0x128 => self.write_machine(offset - 0xC8, write),
            _ => not_modelled(),
        }
    }

    fn write_machine(&mut self, offset: u32, write: Write) -> Result {
        let machine = &mut self.machines[offset as usize / 0x18];
        match offset % 0x18 {
            0x00 => ensure(write.value == 1 << 16, || "only a divider of 1 is modelled"),
            0x04 => write.store(&mut machine.execctrl, 0x1F01_FF9F, 1 << 31),
            0x08 => {
                let before = machine.shiftctrl;
                write.store(&mut machine.shiftctrl, 0xBFFC_0000, 0)?;
                if (before ^ machine.shiftctrl) & FJOIN_RX != 0 {
                    machine.rx.clear();
                }
                Ok(())
            }
            0x10 => {
                match machine.execute(write.strobes(0xE0FF)?, self.synchroniser[1])? {
                    Flow::Jump(address) => machine.pc = address,
                    Flow::Next => {}
                    Flow::Stall => return Err("a forced instruction stalled".into()),
                }
                Ok(())
            }
            0x14 => write.store(&mut machine.pinctrl, 0x1FFF_FFFF, 0),
            _ => not_modelled(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn running(program: &[u32]) -> Pio {
        let mut pio = Pio::default();
        let wrap = (program.len() as u32 - 1) << 12;
        let code = (0x48..).step_by(4).zip(program.iter().copied());
        for (offset, value) in code.chain([(0xCC, wrap), (0x00, 1)]) {
            pio.write(offset, Write::plain(value)).unwrap();
        }
        pio
    }

    #[test]
    fn inputs_take_two_cycles_and_delays_follow_a_wait() {
        // wait 1 gpio 3 [2]; push noblock
        let mut pio = running(&[0x2283, 0x8000]);
        let pushed = (1..20).find(|_| {
            pio.tick(1 << 3).unwrap();
            !bit(pio.read(0x04).unwrap(), 8)
        });
        assert_eq!(pushed, Some(2 + 1 + 2 + 1));
    }

    #[test]
    fn a_run_is_as_so_many_ticks() {
        // mov x, ~null; wait 1 gpio 3; jmp pin 4; jmp x-- 2; mov isr, ~x; push noblock
        let program = [0xA02B, 0x2083, 0x00C4, 0x0042, 0xA0C9, 0x8000];
        let [mut ticked, mut run] = [(); 2].map(|()| running(&program));
        for (pads, ticks) in [(0, 9), (8, 100), (1, 7), (8, 1), (8, 54), (1, 30)] {
            (0..ticks).for_each(|_| ticked.tick(pads).unwrap());
            run.run(pads, ticks).unwrap();
        }
        assert_eq!(ticked.machines[0].rx.len(), 2);
        assert_eq!(run.machines[0].rx, ticked.machines[0].rx);
    }

    #[test]
    fn a_full_fifo_keeps_its_oldest_words() {
        // jmp x-- 1; mov isr, ~x; push noblock
        let mut pio = running(&[0x0041, 0xA0C9, 0x8000]);
        (0..30).for_each(|_| pio.tick(0).unwrap());
        let words: Vec<_> = std::iter::from_fn(|| pio.read(0x20).ok()).collect();
        assert_eq!(words, [0, 1, 2, 3]);
    }

    #[test]
    fn an_instruction_that_drives_pins_is_refused() {
        assert!(running(&[0xE001]).tick(0).is_err());
    }
}
