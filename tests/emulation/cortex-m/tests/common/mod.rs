//! Turns assembly into a machine, with GNU binutils (Debian: `binutils-arm-none-eabi`).

use std::path::Path;
use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};

use cortex_m_emulator::{Core, Image, Machine, Peripherals, Register};

pub const FLASH: u32 = 0x0800_0000;
pub const RAM: u32 = 0x2000_0000;

/// A machine with `source` at the start of flash and the stack at the end of RAM.
pub fn assemble<P: Peripherals>(core: Core, source: &str, peripherals: P) -> (Machine<P>, Image) {
    static SERIAL: AtomicU32 = AtomicU32::new(0);
    let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
    let name = format!("{}-{serial}", std::process::id());
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::create_dir_all(&directory).unwrap();
    let cpu = match core {
        Core::M0Plus => ".cpu cortex-m0plus",
        Core::M4F => ".cpu cortex-m4\n.fpu fpv4-sp-d16",
    };
    let source = format!(".syntax unified\n{cpu}\n.thumb\n{source}\n");
    std::fs::write(directory.join("a.s"), source).unwrap();
    for (tool, arguments) in [
        ("arm-none-eabi-as", "a.s -o a.o"),
        ("arm-none-eabi-ld", "-N -Ttext=0x08000000 -e 0 a.o -o a.elf"),
    ] {
        let mut command = Command::new(tool);
        command.args(arguments.split(' ')).current_dir(&directory);
        assert!(command.status().expect(tool).success());
    }
    let image = Image::open(directory.join("a.elf")).unwrap();
    std::fs::remove_dir_all(directory).unwrap();

    let mut machine = Machine::new(core, peripherals).unwrap();
    machine.map_flash(FLASH, 0x1000).unwrap();
    machine.map_ram(RAM, 0x1000).unwrap();
    machine.map_peripherals(0x4000_0000, 0x1000).unwrap();
    machine.load(&image).unwrap();
    machine.set_register(Register::Sp, RAM + 0x1000);
    (machine, image)
}
