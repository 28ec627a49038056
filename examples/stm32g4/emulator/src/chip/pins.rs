//! The chip from outside: which peripheral each pin reaches.

use super::gpio::{Function, Port};
use super::register::Result;

/// A pin of port A, B or C.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pin {
    A(u32),
    B(u32),
    C(u32),
}

pub const HRTIM_FUNCTION: Function = Function::Alternate(13);

impl Pin {
    pub(super) fn split(self) -> (usize, u32) {
        match self {
            Self::A(number) => (0, number),
            Self::B(number) => (1, number),
            Self::C(number) => (2, number),
        }
    }

    /// TA1, TA2, TB1 and so on, from 0.
    pub(super) fn hrtim_output(self) -> Option<usize> {
        match self {
            Self::A(number @ 8..=11) | Self::B(number @ 12..=15) => Some(number as usize - 8),
            _ => None,
        }
    }

    pub(super) fn hrtim_event(self) -> Option<usize> {
        match self {
            Self::B(5) => Some(6),
            Self::B(4) => Some(7),
            Self::B(8) => Some(8),
            Self::B(3) => Some(9),
            _ => None,
        }
    }
}

/// The pin of a channel of ADC1 or ADC2, which are 0 and 1.
pub fn adc_pin(adc: usize, channel: u32) -> Result<Pin> {
    match (adc, channel) {
        (0, 1..=4) => Ok(Pin::A(channel - 1)),
        (0, 15) => Ok(Pin::B(0)),
        (_, 7) => Ok(Pin::C(1)),
        _ => Err(format!("ADC channel {channel} is not modelled")),
    }
}

/// Checks a pin that an ADC or a comparator reads.
pub fn analogue(ports: &[Port], pin: Pin) -> Result<Pin> {
    let (port, number) = pin.split();
    match ports[port].function(number) {
        Function::Analog => Ok(pin),
        _ => Err(format!("{pin:?} is measured, but is not analogue")),
    }
}
