//! The chip from outside: which peripheral each pin reaches.

use super::gpio::{Function, Port};
use super::register::Result;

/// A pin of port A or B.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pin {
    A(u32),
    B(u32),
}

pub const HRTIM_FUNCTION: Function = Function::Alternate(13);

impl Pin {
    pub(super) fn split(self) -> (usize, u32) {
        match self {
            Self::A(number) => (0, number),
            Self::B(number) => (1, number),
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

/// The pin of one of ADC1's channels.
pub fn adc_pin(ports: &[Port; 2], channel: u32) -> Result<Pin> {
    let pin = match channel {
        1..=4 => Pin::A(channel - 1),
        15 => Pin::B(0),
        _ => return Err(format!("ADC channel {channel} is not modelled")),
    };
    let (port, number) = pin.split();
    match ports[port].function(number) {
        Function::Analog => Ok(pin),
        _ => Err(format!("{pin:?} is converted, but is not analogue")),
    }
}
