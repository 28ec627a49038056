//! One image on one emulated board.

use std::error::Error;
use std::path::{Path, PathBuf};

use cortex_m_emulator::{Core, Image, Machine, Register, Stop};
use dbsrc_rig::{RECORDING, Rig, hex_table};

use crate::board::Board;
use crate::chip::SSI;
use crate::log;

pub type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

const FLASH: u32 = 0x1000_0000;
const VECTORS: u32 = FLASH + 0x100;
const RAM: u32 = 0x2000_0000;
/// No run is longer than this, so that a watchdog armed in it fires on time.
const SLICE: u64 = 4_000;

pub struct Session {
    pub image: Image,
    pub machine: Machine<Board>,
    path: PathBuf,
    log: Vec<u8>,
}

impl Session {
    pub fn new(path: &Path, rig: Rig) -> Result<Self> {
        let mut machine = Machine::new(Core::M0Plus, Board::new(rig))?;
        machine.map_flash(FLASH, 2 << 20)?;
        machine.map_ram(RAM, 264 << 10)?;
        machine.map_peripherals(SSI, 0x1000)?;
        machine.map_peripherals(0x4000_0000, 0x2000_0000)?;
        machine.map_peripherals(0xD000_0000, 0x4000)?;
        machine.write(RAM, &vec![0xA5; 256 << 10])?;
        let mut session = Self {
            image: Image::open(path)?,
            machine,
            path: path.into(),
            log: Vec::new(),
        };
        session.boot()?;
        Ok(session)
    }

    /// Does what the boot ROM and the second stage come to. Neither is run.
    fn boot(&mut self) -> Result {
        self.machine.load(&self.image)?;
        let mut second_stage = [0; 252];
        self.machine.read(FLASH, &mut second_stage)?;
        let checksum = crc::Crc::<u32>::new(&crc::CRC_32_MPEG_2).checksum(&second_stage);
        if checksum != self.machine.read_u32(FLASH + 252)? {
            return Err("the boot ROM would refuse the second stage's checksum".into());
        }
        Ok(self.machine.reset(VECTORS)?)
    }

    /// Runs towards `cycle`, but for no more than 20 µs.
    pub fn run_towards(&mut self, cycle: u64) -> Result {
        let now = self.machine.cycle();
        let bite = self.machine.peripherals().chip.watchdog.deadline();
        if now >= bite {
            self.machine.peripherals_mut().reset()?;
            return self.boot();
        }
        let until = cycle.min(bite).clamp(now + 1, now + SLICE);
        let what = match self.machine.run(until - now) {
            Ok(Stop::Deadline) => return Ok(()),
            Ok(_) => "a breakpoint".into(),
            Err(error) => error.to_string(),
        };
        let function = self.image.function_at(self.machine.register(Register::Pc));
        let place = function.map_or("no function", |function| &function.name);
        Err(format!("{what}, in {place}").into())
    }

    pub fn run_for(&mut self, cycles: u64) -> Result {
        let end = self.machine.cycle() + cycles;
        while self.machine.cycle() < end {
            self.run_towards(end)?;
        }
        Ok(())
    }

    /// Holds the core for `cycles`, as a debugger does, unless the watchdog resets it first.
    pub fn halt_for(&mut self, cycles: u64) -> Result {
        self.machine.peripherals().stalled.set(true);
        self.machine.set_halted(true);
        self.run_for(cycles)?;
        self.machine.set_halted(false);
        Ok(())
    }

    /// How many bytes the firmware had logged by the last [`Self::save_log`].
    pub fn log_bytes(&self) -> usize {
        self.log.len()
    }

    /// Sets the words of a static, as a debugger would.
    pub fn poke(&mut self, symbol: &str, words: &[i32]) -> Result {
        let bytes: Vec<_> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        let address = self.image.symbol(symbol)?.address;
        Ok(self.machine.write(address, &bytes)?)
    }

    /// Makes sure that nothing more comes from flash, whose timing is not modelled. All of it becomes
    /// wild pointers, but for the section with commissioning's set-up and fit.
    pub fn remove_flash(&mut self) -> Result {
        let kept = self.image.section(".gates_off").unwrap_or(FLASH..FLASH);
        let mut code = vec![0; kept.len()];
        self.machine.read(kept.start, &mut code)?;
        for segment in self.image.segments() {
            let garbage = vec![0xDE; segment.bytes.len()];
            self.machine.write(segment.load_address, &garbage)?;
        }
        Ok(self.machine.write(kept.start, &code)?)
    }

    /// Reads the recorder's buffer as `README.md` says, for the rig and for a file beside the image.
    pub fn save_dump(&mut self, scenario: &str) -> Result {
        let words = self.machine.read_words(RECORDING.0, RECORDING.1)?;
        self.machine.peripherals_mut().rig.check_dump(&words);
        let file = self.path.with_extension(format!("{scenario}.txt"));
        Ok(std::fs::write(file, hex_table(&words))?)
    }

    /// Fetches what `defmt` has sent, and saves all of it beside the image. Fails if there is none.
    pub fn save_log(&mut self, scenario: &str) -> Result {
        let control_block = self.image.symbol("_SEGGER_RTT")?.address;
        log::drain(&mut self.machine, control_block, &mut self.log)?;
        if self.log.is_empty() {
            return Err("the firmware has logged nothing".into());
        }
        let file = self.path.with_extension(format!("{scenario}.defmt"));
        Ok(std::fs::write(file, &self.log)?)
    }
}
