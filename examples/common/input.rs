//! Files that an example reads.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Result, ensure};

/// A file of up to so many `mebibytes`. `-` is standard input.
pub fn read(path: &Path, mebibytes: u64) -> Result<Vec<u8>> {
    let source: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path)?)
    };
    let (mut bytes, most) = (Vec::new(), mebibytes << 20);
    source.take(most + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= most, "it is over {mebibytes} MiB");
    Ok(bytes)
}

/// UTF-8, or the UTF-16 that Windows saves, with every line ending as `\n`. Of any other encoding
/// the ASCII is kept, and the rest becomes [`char::REPLACEMENT_CHARACTER`].
pub fn text(file: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let pairs = file.chunks_exact(2);
        let units: Vec<_> = pairs.map(|pair| unit([pair[0], pair[1]])).collect();
        String::from_utf16_lossy(&units)
    };
    let text = match file {
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(file).into_owned(),
    };
    text.replace('\u{feff}', "")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

pub fn is_same_file(one: &Path, other: &Path) -> bool {
    matches!((fs::canonicalize(one), fs::canonicalize(other)), (Ok(one), Ok(other)) if one == other)
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension()
        .is_some_and(|end| end.eq_ignore_ascii_case(extension))
}
