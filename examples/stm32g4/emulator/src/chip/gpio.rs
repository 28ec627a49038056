//! A GPIO port (RM0440, chapter 9).

use super::register::{Result, bit, field, not_modelled, only};

/// What a pin is set to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Input,
    Output(bool),
    Alternate(u32),
    Analog,
}

pub struct Port {
    mode: u32,
    speed: u32,
    pull: u32,
    output: u32,
    alternate: [u32; 2],
    /// The levels that the board puts on the pins.
    pub driven: u32,
}

impl Port {
    /// Port A, B or C at reset. They differ in their debug pins.
    pub fn new(index: usize) -> Self {
        Self {
            mode: [0xABFF_FFFF, 0xFFFF_FEBF, 0xFFFF_FFFF][index],
            speed: [0x0C00_0000, 0x0000_00C0, 0][index],
            pull: [0x6400_0000, 0x0000_0100, 0][index],
            output: 0,
            alternate: [0; 2],
            driven: 0,
        }
    }

    pub fn function(&self, pin: u32) -> Function {
        match field(self.mode, 2 * pin, 2) {
            0 => Function::Input,
            1 => Function::Output(bit(self.output, pin)),
            2 => Function::Alternate(field(self.alternate[pin as usize / 8], pin % 8 * 4, 4)),
            _ => Function::Analog,
        }
    }

    pub fn is_pulled_up(&self, pin: u32) -> bool {
        field(self.pull, 2 * pin, 2) == 1
    }

    fn input(&self, pin: u32) -> bool {
        match self.function(pin) {
            Function::Analog => false,
            Function::Output(level) => level,
            _ => bit(self.driven, pin),
        }
    }

    pub fn read(&self, offset: u32) -> Result<u32> {
        Ok(match offset {
            0x00 => self.mode,
            0x04 => 0,
            0x08 => self.speed,
            0x0C => self.pull,
            0x10 => (0..16).map(|pin| u32::from(self.input(pin)) << pin).sum(),
            0x14 => self.output,
            0x20 | 0x24 => self.alternate[offset as usize / 4 - 8],
            _ => return not_modelled(),
        })
    }

    pub fn write(&mut self, offset: u32, value: u32) -> Result {
        match offset {
            0x00 => self.mode = value,
            // OTYPER: open drain is not modelled.
            0x04 => _ = only(value, 0)?,
            0x08 => self.speed = value,
            0x0C => self.pull = value,
            0x14 => self.output = only(value, 0xFFFF)?,
            0x18 => self.output = self.output & !(value >> 16) | value & 0xFFFF,
            0x20 | 0x24 => self.alternate[offset as usize / 4 - 8] = value,
            _ => return not_modelled(),
        }
        Ok(())
    }
}
