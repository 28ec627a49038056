//! What commissioning has to say, for the log and for a probe.

use core::fmt::{self, Display, Write};
use core::sync::atomic::{AtomicU8, Ordering::Relaxed};

const BYTES: usize = 384;

/// The calls to paste into the config, or why there are none. UTF-8, padded with zeros.
#[unsafe(no_mangle)]
pub static FINDINGS: [AtomicU8; BYTES] = [const { AtomicU8::new(0) }; BYTES];

/// Keeps `what` in [`FINDINGS`], and logs it. The converter must be held off.
#[inline(never)]
#[unsafe(link_section = ".in_flash")]
pub fn publish(what: &dyn Display) {
    let mut text = Text {
        bytes: [0; BYTES],
        length: 0,
    };
    // What does not fit is left out.
    let _ = write!(text, "{what}");
    for (kept, &byte) in FINDINGS.iter().zip(&text.bytes) {
        kept.store(byte, Relaxed);
    }
    let text = core::str::from_utf8(&text.bytes[..text.length]).unwrap_or_default();
    for line in text.lines() {
        defmt::println!("{=str}", line);
    }
}

struct Text {
    bytes: [u8; BYTES],
    length: usize,
}

impl Write for Text {
    fn write_str(&mut self, part: &str) -> fmt::Result {
        let end = self.length + part.len();
        let place = self.bytes.get_mut(self.length..end).ok_or(fmt::Error)?;
        place.copy_from_slice(part.as_bytes());
        self.length = end;
        Ok(())
    }
}
