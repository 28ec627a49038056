//! What a recording is made of.

use dbsrc::LightLoad;

use crate::board::Inputs;
use crate::converter::{Chip, LIGHT_LOADS, Options};

/// An [`Event`] as the images store it. All zeros is none.
pub type Words = [u32; 8];

/// A call from the application to the controller. Numbers are words of its back-end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// `start`
    Start,
    /// `stop`
    Stop,
    /// `reset`
    Reset,
    /// `set_current`
    Current(u32),
    /// `set_voltage_limit`
    VoltageLimit(u32),
}

/// A call that only a supply makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Supply {
    /// `hold_output_voltage`
    HoldOutput,
    /// `hold_input_voltage`
    HoldInput,
    /// `set_current_limits`
    CurrentLimits,
    /// `set_voltage_floor`
    Floor,
    /// `set_input_voltage_range`
    InputRange,
    /// `set_power_limit`, whose word is the watts.
    Power,
    /// The four calls that clear those limits.
    Clear,
}

impl Supply {
    /// In the order of `order as usize`.
    const ALL: [Self; 7] = [
        Self::HoldOutput,
        Self::HoldInput,
        Self::CurrentLimits,
        Self::Floor,
        Self::InputRange,
        Self::Power,
        Self::Clear,
    ];
}

/// One thing that happens to the controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// It is made. A recording begins with this.
    SetUp(Chip, Options, LightLoad),
    /// It is given an order.
    Order(Order),
    /// Likewise, with up to two arguments.
    Supply(Supply, [u32; 2]),
    /// It steps, with these values in the input registers.
    Step(Inputs),
}

impl Event {
    /// The stored form.
    pub fn to_words(self) -> Words {
        let short = |tag, a| [tag, a, 0, 0, 0, 0, 0, 0];
        match self {
            Self::Step([a, b, c, d, e, f, g]) => [1, a, b, c, d, e, f, g],
            Self::SetUp(chip, options, law) => {
                [2, chip as u32, options as u32, law as u32, 0, 0, 0, 0]
            }
            Self::Order(Order::Start) => short(3, 0),
            Self::Order(Order::Stop) => short(4, 0),
            Self::Order(Order::Reset) => short(5, 0),
            Self::Order(Order::Current(word)) => short(6, word),
            Self::Order(Order::VoltageLimit(word)) => short(7, word),
            Self::Supply(order, [a, b]) => [8, order as u32, a, b, 0, 0, 0, 0],
        }
    }

    /// Undoes [`to_words`](Self::to_words).
    pub fn from_words(&[tag, rest @ ..]: &Words) -> Option<Self> {
        let [a, b, c, ..] = rest;
        Some(match tag {
            1 => Self::Step(rest),
            2 => Self::SetUp(
                *Chip::ALL.get(a as usize)?,
                *Options::ALL.get(b as usize)?,
                *LIGHT_LOADS.get(c as usize)?,
            ),
            3 => Self::Order(Order::Start),
            4 => Self::Order(Order::Stop),
            5 => Self::Order(Order::Reset),
            6 => Self::Order(Order::Current(a)),
            7 => Self::Order(Order::VoltageLimit(a)),
            8 => Self::Supply(*Supply::ALL.get(a as usize)?, [b, c]),
            _ => return None,
        })
    }
}
