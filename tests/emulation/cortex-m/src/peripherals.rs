//! What a model of a chip gives the machine.

/// Everything on the chip outside the core. Times are core cycles and never go back.
///
/// The machine calls [`advance`](Self::advance) before every access and when
/// [`next_event`](Self::next_event) is due. After each of those, and at the start of a run, it
/// reads `next_event` and [`interrupt_lines`](Self::interrupt_lines) again. An `Err` ends the run.
pub trait Peripherals {
    /// The core reads `size` bytes (1, 2 or 4) at `address`.
    fn read(&mut self, cycle: u64, address: u32, size: u32) -> Result<u32, String>;

    /// The core writes the low `size` bytes of `value` to `address`.
    fn write(&mut self, cycle: u64, address: u32, size: u32, value: u32) -> Result<(), String>;

    /// The cycles that an access takes beyond one to memory with no wait states.
    fn wait_states(&self, _address: u32, _is_write: bool) -> u32 {
        0
    }

    /// The cycles that the core takes to wake from sleep.
    fn wake_cycles(&self) -> u32 {
        0
    }

    /// Brings the model up to `cycle`.
    fn advance(&mut self, _cycle: u64) -> Result<(), String> {
        Ok(())
    }

    /// [`advance`](Self::advance) for a chip with DMA. Each transfer must be an event, or it sees
    /// what the core has stored since.
    fn advance_with_memory(&mut self, cycle: u64, _memory: &dyn Memory) -> Result<(), String> {
        self.advance(cycle)
    }

    /// The next cycle on which an interrupt line may rise with no access from the core.
    fn next_event(&self) -> u64 {
        u64::MAX
    }

    /// Bit `n` is the level of IRQ `n`. A line that is still high when its handler returns
    /// interrupts again.
    fn interrupt_lines(&self) -> u128 {
        0
    }

    /// The level of the non-maskable interrupt, which behaves as the other lines do.
    fn nmi_line(&self) -> bool {
        false
    }

    /// The core begins to enter the handler of `exception`, which is 16 + n for IRQ n.
    fn handler_entered(&mut self, _cycle: u64, _exception: u16) {}

    /// The core is back from that handler.
    fn handler_returned(&mut self, _cycle: u64, _exception: u16) {}

    /// The core has come to an `address` that was given to [`Machine::watch`](crate::Machine::watch).
    /// One pass may be reported more than once.
    fn reached(&mut self, _address: u32) -> Result<(), String> {
        Ok(())
    }
}

/// Flash and RAM, as another bus master sees them. The addresses must not be of registers.
pub trait Memory {
    /// Fills `bytes` from `address`.
    fn load(&self, address: u32, bytes: &mut [u8]) -> Result<(), String>;

    /// Writes `bytes` to `address`.
    fn store(&self, address: u32, bytes: &[u8]) -> Result<(), String>;
}

/// No peripherals: every access is an error.
impl Peripherals for () {
    fn read(&mut self, _: u64, address: u32, _: u32) -> Result<u32, String> {
        Err(format!("no peripheral to read at {address:#010x}"))
    }

    fn write(&mut self, _: u64, address: u32, _: u32, _: u32) -> Result<(), String> {
        Err(format!("no peripheral to write at {address:#010x}"))
    }
}
