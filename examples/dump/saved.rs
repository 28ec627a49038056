//! From a file, as a probe, a debugger or a log saved it, to the memory that it shows.

use anyhow::{Context, Result, anyhow, ensure};
use dbsrc::recorder::{Dump, DumpError};

use crate::common::input;

/// How a dump begins: as bytes, and its first word as a log prints it in decimal.
const MAGIC: &[u8] = b"dbsrcREC";
const DECIMAL_MAGIC: &str = "1920164452";
const RECODED: &str = "a binary dump was saved as text, as PowerShell's > does";

pub struct Memory {
    words: Vec<u32>,
    /// What may be why the dump is not whole.
    flaw: Option<String>,
}

impl Memory {
    pub fn dump(&self) -> Result<Dump<'_>> {
        Dump::find(&self.words).map_err(|error| match &self.flaw {
            Some(flaw) if !matches!(error, DumpError::Version(_)) => anyhow!("{flaw}, so {error}"),
            _ => error.into(),
        })
    }
}

pub fn memory(file: &[u8]) -> Result<Memory> {
    ensure!(!file.is_empty(), "the file is empty");
    ensure!(
        !file.starts_with(b"\x7fELF"),
        "this is a firmware's image, not a dump of its RAM"
    );
    ensure!(
        !file.starts_with(b"\x1f\x8b") && !file.starts_with(b"PK\x03\x04"),
        "the file is compressed: unpack it first"
    );
    // A header has zeros in it. A listing may show the magic too, beside the numbers.
    if file.contains(&0) && start_of_dump(file).is_some() {
        let is_recoded = file.starts_with(b"\xef\xbb\xbf")
            || std::str::from_utf8(file).is_ok_and(|text| !text.is_ascii());
        let flaw = is_recoded.then(|| RECODED.to_owned());
        return Ok(Memory {
            words: words(file),
            flaw,
        });
    }
    let text = without_colours(&input::text(file));
    ensure!(
        !(text.contains('\0') && start_of_dump(text.as_bytes()).is_some()),
        RECODED
    );
    let mut listing = Listing::default();
    let radix = if text.contains(DECIMAL_MAGIC) { 10 } else { 16 };
    for (line, number) in text.lines().zip(1..) {
        listing.add(line.trim(), number, radix)?;
    }
    Ok(Memory {
        words: words(&listing.bytes),
        flaw: listing.flaw,
    })
}

fn start_of_dump(bytes: &[u8]) -> Option<usize> {
    bytes
        .windows(MAGIC.len())
        .position(|window| window == MAGIC)
}

/// Little-endian words, aligned as the dump is.
fn words(bytes: &[u8]) -> Vec<u32> {
    let aligned = &bytes[start_of_dump(bytes).map_or(0, |start| start % 4)..];
    let word = |four: &[u8]| u32::from_le_bytes([four[0], four[1], four[2], four[3]]);
    aligned.chunks_exact(4).map(word).collect()
}

/// Drops a terminal's escape sequences, each of which ends with a letter.
fn without_colours(text: &str) -> String {
    let mut parts = text.split("\x1b[");
    let first = parts.next();
    let rest = parts.filter_map(|part| Some(part.split_once(|c: char| c.is_ascii_alphabetic())?.1));
    first.into_iter().chain(rest).collect()
}

/// The bytes of a text's lines of numbers. Other lines are prompts and messages, and are skipped.
#[derive(Default)]
struct Listing {
    bytes: Vec<u8>,
    /// Where the next line should begin, and the upper half of that in Intel HEX.
    next_address: Option<u64>,
    segment: u64,
    flaw: Option<String>,
}

impl Listing {
    fn add(&mut self, line: &str, number: usize, radix: u32) -> Result<()> {
        let is_record = |digits: &str| {
            digits.len() >= 10 && digits.starts_with(|c: char| c.is_ascii_hexdigit())
        };
        let (address, bytes) = if line.strip_prefix(':').is_some_and(is_record) {
            let record = ihex::Record::from_record_string(line);
            match record.with_context(|| format!("line {number} is not Intel HEX"))? {
                ihex::Record::Data { offset, value } => {
                    (Some(self.segment + u64::from(offset)), value)
                }
                ihex::Record::ExtendedLinearAddress(upper) => {
                    self.segment = u64::from(upper) << 16;
                    return Ok(());
                }
                _ => return Ok(()),
            }
        } else if let Some(bytes) = logged(line, radix) {
            (None, bytes)
        } else if let Some(listed) = listed(line) {
            listed
        } else {
            return Ok(());
        };
        if let Some((found, due)) = address
            .zip(self.next_address)
            .filter(|(found, due)| found != due)
        {
            self.flaw.get_or_insert(format!(
                "line {number} is at {found:#x}, but {due:#x} is missing or damaged"
            ));
        }
        if let Some(address) = address {
            self.next_address = address.checked_add(bytes.len() as u64);
        }
        self.bytes.extend(bytes);
        Ok(())
    }
}

fn digits(number: &str) -> &str {
    number
        .strip_prefix("0x")
        .or(number.strip_prefix("0X"))
        .unwrap_or(number)
}

/// A log's line that holds a slice of words: `0.1 [INFO ] [72736264, 43455263] (main.rs:7)`.
fn logged(line: &str, radix: u32) -> Option<Vec<u8>> {
    line.split('[').skip(1).find_map(|after| {
        let list = after.split_once(']')?.0;
        // One short number in brackets is more likely a counter.
        let is_data = list.contains(',') || list.len() >= 8;
        let word = |word: &str| {
            u32::from_str_radix(digits(word.trim()), radix)
                .ok()
                .map(u32::to_le_bytes)
        };
        let words: Option<Vec<_>> = list.split(',').map(word).collect();
        words.filter(|_| is_data).map(|words| words.concat())
    })
}

/// Hexadecimal numbers of one width, perhaps after an address: `20000000: 72736264 43455263`.
fn listed(line: &str) -> Option<(Option<u64>, Vec<u8>)> {
    // GDB puts a symbol after the address, and J-Link an equals sign.
    let (address, data) = match line.rsplit_once([':', '=']) {
        Some((label, data)) => {
            let address = digits(label.split_whitespace().next()?);
            (Some(u64::from_str_radix(address, 16).ok()?), data)
        }
        None => (None, line),
    };
    let numbers = data.split(|c: char| c == ',' || c.is_whitespace());
    let numbers: Vec<_> = numbers
        .filter(|number| !number.is_empty())
        .map(digits)
        .collect();
    let width = numbers.first()?.len();
    let bytes = |number: &&str| {
        let is_whole = number.len() == width && [2, 4, 8, 16].contains(&width);
        let value = u64::from_str_radix(number, 16).ok().filter(|_| is_whole)?;
        Some(value.to_le_bytes()[..width / 2].to_vec())
    };
    let values: Option<Vec<_>> = numbers.iter().map(bytes).collect();
    Some((address, values?.concat()))
}
