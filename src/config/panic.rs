//! A [`ConfigError`] as a panic, which in a `const` is a compile error.
//!
//! Nothing of `core::fmt` runs at compile time, so the message is put together here.

use crate::num::const_math::round;
use crate::range::ConfigError;

/// In bytes. The longest message has about 160.
const CAPACITY: usize = 256;
/// The significant digits of a number.
const DIGITS: u32 = 7;
/// The powers of ten between which a number is written without an exponent.
const PLAIN: (i32, i32) = (-3, 8);

impl ConfigError {
    /// Panics in the words of `Display`.
    #[track_caller]
    pub(crate) const fn panic(self) -> ! {
        let mut text = Text::EMPTY;
        text.push(self.parameter());
        if self.is_conflict() {
            text.push(" ");
            text.push(self.range.reason);
        } else {
            self.describe_value(&mut text);
            self.describe_range(&mut text);
        }
        panic!("{}", text.as_str())
    }

    const fn describe_value(&self, text: &mut Text) {
        text.push(" is ");
        match self.value() {
            Some(value) => text.push_quantity(value, self.unit),
            None => text.push("not set"),
        }
    }

    const fn describe_range(&self, text: &mut Text) {
        text.push(", but must be ");
        text.push(if self.range.open {
            "above "
        } else {
            "at least "
        });
        text.push_quantity(self.min(), self.unit);
        if self.max().is_finite() {
            text.push(" and at most ");
            text.push_quantity(self.max(), self.unit);
        } else {
            text.push(" and finite");
        }
        if !self.range.reason.is_empty() {
            text.push(" (");
            text.push(self.range.reason);
            text.push(")");
        }
    }
}

/// A string that grows at compile time. What does not fit is dropped.
struct Text {
    bytes: [u8; CAPACITY],
    length: usize,
}

impl Text {
    const EMPTY: Self = Self {
        bytes: [0; CAPACITY],
        length: 0,
    };

    const fn as_str(&self) -> &str {
        match core::str::from_utf8(self.bytes.split_at(self.length).0) {
            Ok(text) => text,
            // Only whole characters are pushed.
            Err(_) => unreachable!(),
        }
    }

    const fn push(&mut self, text: &str) {
        self.push_bytes(text.as_bytes());
    }

    const fn push_bytes(&mut self, mut bytes: &[u8]) {
        if self.length + bytes.len() > CAPACITY {
            return;
        }
        while let [first, rest @ ..] = bytes {
            self.bytes[self.length] = *first;
            self.length += 1;
            bytes = rest;
        }
    }

    const fn push_quantity(&mut self, value: f64, unit: &str) {
        if value < 0.0 {
            self.push("-");
        }
        if value.is_nan() {
            self.push("NaN");
        } else if value.is_infinite() {
            self.push("inf");
        } else if value == 0.0 {
            self.push("0");
        } else {
            self.push_positive(value.abs());
        }
        if !unit.is_empty() {
            self.push(" ");
            self.push(unit);
        }
    }

    const fn push_positive(&mut self, value: f64) {
        let (digits, exponent) = decimal(value);
        if PLAIN.0 <= exponent && exponent <= PLAIN.1 {
            self.push_digits(digits, exponent);
        } else {
            self.push_digits(digits, 0);
            self.push(if exponent < 0 { "e-" } else { "e" });
            let size = exponent.unsigned_abs();
            self.push_digits(size, size.ilog10() as i32);
        }
    }

    /// Writes `digits`, of which the first is worth 10 to the power `place`, with no zero to spare.
    const fn push_digits(&mut self, mut digits: u32, mut place: i32) {
        if place < 0 {
            self.push("0.");
            let mut zero = -1;
            while zero > place {
                self.push("0");
                zero -= 1;
            }
        }
        let leading = 10_u32.pow(digits.ilog10());
        while digits > 0 || place >= 0 {
            self.push_bytes(&[b'0' + (digits / leading) as u8]);
            digits = digits % leading * 10;
            if place == 0 && digits > 0 {
                self.push(".");
            }
            place -= 1;
        }
    }
}

/// The significant digits of a positive, finite number, and the power of ten of the first.
const fn decimal(mut value: f64) -> (u32, i32) {
    let mut exponent = 0;
    while value < 1.0 {
        value *= 10.0;
        exponent -= 1;
    }
    while value >= 10.0 {
        value /= 10.0;
        exponent += 1;
    }
    let digits = round(value * 10_u32.pow(DIGITS - 1) as f64) as u32;
    let carried = digits == 10_u32.pow(DIGITS);
    (digits, exponent + carried as i32)
}
