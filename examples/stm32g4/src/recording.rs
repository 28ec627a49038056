//! The recorder's buffer. `memory.x` puts it at the start of RAM, where a probe finds it.

use core::mem::MaybeUninit;

const WORDS: usize = 8192;

/// `used`, because only a probe reads it.
#[used]
#[unsafe(link_section = ".recording")]
static mut RECORDING: MaybeUninit<[u32; WORDS]> = MaybeUninit::uninit();

/// The buffer, the first time.
pub fn buffer() -> Option<&'static mut [u32]> {
    cortex_m::singleton!(: () = ())?;
    let memory = &raw mut RECORDING;
    // SAFETY: the singleton lets only one call come this far.
    Some(unsafe { &mut *memory }.write([0; WORDS]))
}
