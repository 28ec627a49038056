//! A config in flash: its postcard form, in a frame that shows any damage.

use core::fmt;

use crc::{CRC_32_ISO_HDLC, Crc, NoTable};
use postcard::ser_flavors::Size;

use super::Config;
use super::stored::{Stored, VERSION};
use crate::range::ConfigError;

const MAGIC: [u8; 4] = *b"dbsC";
/// Unlike erased flash, so that a write which stops early is refused whatever the CRC.
const END: u8 = 0xA5;
const ERASED: [u8; 2] = [0xFF, 0x00];
const HEADER_LEN: usize = 8;
const TRAILER_LEN: usize = 5;
/// A table would take 1 kB of flash, to hasten what happens once at a start.
const CRC: Crc<u32, NoTable> = Crc::<u32, NoTable>::new(&CRC_32_ISO_HDLC);

/// Why a config could not be written as a record, or read from one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum RecordError {
    /// The record does not fit the buffer.
    #[non_exhaustive]
    BufferTooSmall {
        /// The record's length in bytes.
        needed: usize,
    },
    /// Nothing is stored: where the header belongs, all bytes are 0xFF, or all are 0x00.
    Blank,
    /// The bytes are cut short, were changed, or never were a record.
    Damaged,
    /// The record is whole, but has this format version, which only a later release reads.
    Version(u32),
    /// The record is whole, but this release does not allow one of its values.
    Invalid(ConfigError),
}

impl fmt::Display for RecordError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BufferTooSmall { needed } => {
                write!(
                    f,
                    "the buffer is too small: the record takes {needed} bytes"
                )
            }
            Self::Blank => f.write_str("no config is stored: the memory is blank"),
            Self::Damaged => f.write_str("the config's record is damaged, or is not a record"),
            Self::Version(version) => write!(
                f,
                "the stored config has version {version}, and this release of dbsrc reads up to {VERSION}"
            ),
            Self::Invalid(error) => write!(f, "the stored config is not valid: {error}"),
        }
    }
}

impl core::error::Error for RecordError {}

impl Config {
    /// A buffer of this many bytes holds the record of any config, in this release and in every
    /// later one.
    pub const MAX_RECORD_LEN: usize = 1024;

    /// Writes the config at the start of `buffer` as a record for flash, and returns those bytes.
    /// The rest of the buffer is left as it is. It needs the `serde` feature, and no allocator.
    ///
    /// ```
    /// use dbsrc::{Config, RecordError};
    ///
    /// let config = dbsrc::sim::reference_converter().build()?;
    /// let mut page = [0xFF; Config::MAX_RECORD_LEN];
    /// assert_eq!(Config::from_record(&page), Err(RecordError::Blank));
    ///
    /// let length = config.to_record(&mut page)?.len();
    /// assert_eq!(Config::from_record(&page)?, config);
    ///
    /// page[length / 2] ^= 1;
    /// assert_eq!(Config::from_record(&page), Err(RecordError::Damaged));
    /// # Ok::<(), Box<dyn core::error::Error>>(())
    /// ```
    ///
    /// The frame is the same for every format version. Its numbers are little-endian.
    ///
    /// | offset | bytes | content |
    /// |---|---|---|
    /// | 0 | 4 | `dbsC` in ASCII |
    /// | 4 | 2 | the length n of the config |
    /// | 6 | 2 | n with every bit inverted |
    /// | 8 | n | the config as postcard writes it, which begins with the format version less one |
    /// | 8 + n | 4 | the CRC-32 of all bytes before it, as in zlib and Ethernet |
    /// | 12 + n | 1 | 0xA5 |
    ///
    /// # Errors
    ///
    /// [`RecordError::BufferTooSmall`], and then nothing is written. A buffer of
    /// [`MAX_RECORD_LEN`](Self::MAX_RECORD_LEN) is always enough.
    pub fn to_record<'a>(&self, buffer: &'a mut [u8]) -> Result<&'a [u8], RecordError> {
        // Postcard fails only for want of room, which counting does not need.
        let length =
            postcard::serialize_with_flavor(self, Size::default()).unwrap_or(Self::MAX_RECORD_LEN);
        let needed = HEADER_LEN + length + TRAILER_LEN;
        let too_small = RecordError::BufferTooSmall { needed };
        let record = buffer.get_mut(..needed).ok_or(too_small)?;

        let (checked, end) = record.split_at_mut(HEADER_LEN + length);
        let (start, payload) = checked.split_at_mut(HEADER_LEN);
        start.copy_from_slice(&header(length as u16));
        postcard::to_slice(self, payload).map_err(|_| too_small)?;
        end.copy_from_slice(&trailer(checked));
        Ok(record)
    }

    /// Reads and validates the record that [`to_record`](Self::to_record) wrote at the start of
    /// `bytes`, in this release or an earlier one. Anything may follow it.
    ///
    /// # Errors
    ///
    /// Says whether the memory is blank, the record is damaged, its version is too new, or one of
    /// its values is out of range.
    pub fn from_record(bytes: &[u8]) -> Result<Self, RecordError> {
        let is_all = |erased| bytes.iter().take(HEADER_LEN).all(|&byte| byte == erased);
        if ERASED.into_iter().any(is_all) {
            return Err(RecordError::Blank);
        }
        let payload = payload(bytes).ok_or(RecordError::Damaged)?;
        if let Ok(index @ VERSION..) = postcard::from_bytes::<u32>(payload) {
            return Err(RecordError::Version(index.saturating_add(1)));
        }
        match postcard::take_from_bytes::<Stored>(payload) {
            Ok((stored, [])) => stored.build().map_err(RecordError::Invalid),
            _ => Err(RecordError::Damaged),
        }
    }
}

/// The length stands twice, since the CRC is sure to show a flip only if it is read from its place.
fn header(length: u16) -> [u8; HEADER_LEN] {
    let ([a, b, c, d], [low, high]) = (MAGIC, length.to_le_bytes());
    [a, b, c, d, low, high, !low, !high]
}

fn trailer(checked: &[u8]) -> [u8; TRAILER_LEN] {
    let [a, b, c, d] = CRC.checksum(checked).to_le_bytes();
    [a, b, c, d, END]
}

/// What the frame at the start of `bytes` holds, if it is whole.
fn payload(bytes: &[u8]) -> Option<&[u8]> {
    let length = u16::from_le_bytes(*bytes.get(MAGIC.len()..)?.first_chunk()?);
    let (checked, rest) = bytes.split_at_checked(HEADER_LEN.checked_add(length.into())?)?;
    let payload = checked.strip_prefix(&header(length))?;
    rest.starts_with(&trailer(checked)).then_some(payload)
}
