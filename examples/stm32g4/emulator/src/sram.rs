//! The order of the first accesses to the SRAMs (ES0430 2.2.7).
//!
//! After a reset at a bad moment, an SRAM drops its first access if that is a write. Unicorn does
//! not report accesses to memory, so the image is started once more with models in their place.

use crate::chip::{CCM, FLASH, SRAM};
use cortex_m_emulator::{Core, Error, Image, Machine, Peripherals};

/// Where each instance begins: the CCM, the three of SRAM1, and SRAM2.
const INSTANCES: [u32; 5] = [
    CCM.start,
    0x2000_0000,
    0x2000_8000,
    0x2001_0000,
    0x2001_4000,
];
/// Start-up code writes to memory well within this many cycles.
const MAX_CYCLES: u64 = 10_000;

/// Notes which instances have been read. The first write ends the run.
#[derive(Default)]
struct Reads([bool; INSTANCES.len()]);

impl Peripherals for Reads {
    fn read(&mut self, _: u64, address: u32, _: u32) -> Result<u32, String> {
        self.0[INSTANCES.partition_point(|&start| start <= address) - 1] = true;
        Ok(0)
    }

    fn write(&mut self, _: u64, _: u32, _: u32, _: u32) -> Result<(), String> {
        Err("the first write".into())
    }
}

/// The start of an instance that the image has not read by its first write to any, if there is one.
pub fn unread_instance(image: &Image) -> Result<Option<u32>, Error> {
    let mut machine = Machine::new(Core::M4F, Reads::default())?;
    machine.map_flash(FLASH.start, FLASH.len() as u32)?;
    for ram in [CCM, SRAM] {
        machine.map_peripherals(ram.start, ram.len() as u32)?;
    }
    machine.load(image)?;
    machine.reset(FLASH.start)?;
    // However the run ends, the reads until then are what counts.
    let _ = machine.run(MAX_CYCLES);
    let unread = machine.peripherals().0.iter().position(|&is_read| !is_read);
    Ok(unread.map(|index| INSTANCES[index]))
}
