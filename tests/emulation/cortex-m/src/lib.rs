//! Runs Cortex-M0+ and Cortex-M4F images, and counts their cycles.
//!
//! [Unicorn](https://www.unicorn-engine.org) executes the instructions (Debian: `libunicorn-dev`;
//! it is under the GPL, so this is a development tool only). This crate adds what Unicorn lacks:
//! a price for each instruction (see [`timing`]), the NVIC, SysTick and the DWT's cycle counter,
//! exception entry and return, sleep, a debugger's halt, and [`Peripherals`] that know the time.
//! The cycle counter stands still in a halt, and in sleep too, as it may on a chip.
//!
//! ```no_run
//! use cortex_m_emulator::{Core, Image, Machine};
//!
//! let image = Image::open("firmware.elf")?;
//! let mut machine = Machine::new(Core::M4F, ())?; // `()` is a chip with no peripherals.
//! machine.map_flash(0x0800_0000, 512 << 10)?;
//! machine.map_ram(0x2000_0000, 128 << 10)?;
//! machine.map_peripherals(0x4000_0000, 0x2000_0000)?;
//! machine.load(&image)?;
//! machine.reset(0x0800_0000)?;
//! machine.run(170_000)?;
//! println!("{:?}", machine.interrupt_stats(25));
//! # Ok::<(), cortex_m_emulator::Error>(())
//! ```
//!
//! Not modelled: the process stack, the MPU, priority grouping, tail-chaining, and code that
//! changes after it has run. A CPU fault ends the run with an [`Error`]; to test a fault handler,
//! use [`Machine::pend_exception`].

mod error;
mod exception;
mod image;
mod machine;
mod peripherals;
mod profile;
pub mod register;
mod state;
mod system;
pub mod timing;
#[allow(unsafe_code)]
mod unicorn;

pub use error::Error;
pub use exception::InterruptStats;
pub use image::{Image, Segment, Symbol};
pub use machine::{Call, Machine, Stop};
pub use peripherals::{Memory, Peripherals};
pub use profile::{Cost, Profile};
pub use timing::Core;
pub use unicorn::Register;
