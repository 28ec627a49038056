//! Driver bugs, made by tampering with accesses to the HRTIM, that the checks must catch.

use crate::chip::HRTIM_BASE;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sabotage {
    /// Updates are never held, so a roll-over can take half a frame.
    UpdateGate,
    /// The dead time after each fall is one step short.
    DeadTime,
    /// No level is forced at the start of a period.
    StartLevel,
    /// The outputs have no fault state, which leaves the shutdown to software.
    FaultState,
    /// The outputs are active low.
    Polarity,
    /// A start does not look at the fault flags.
    Rearm,
    /// The timers ignore the comparators, which leaves a short circuit to software.
    TankTrip,
    /// COMP3's fault input has no filter.
    TankFilter,
    /// Every crossing resets timer F, even before it has triggered the samples of the peak.
    PeakBlanking,
}

impl Sabotage {
    pub const ALL: [(&str, Self); 9] = [
        ("update-gate", Self::UpdateGate),
        ("dead-time", Self::DeadTime),
        ("start-level", Self::StartLevel),
        ("fault-state", Self::FaultState),
        ("polarity", Self::Polarity),
        ("rearm", Self::Rearm),
        ("tank-trip", Self::TankTrip),
        ("tank-filter", Self::TankFilter),
        ("peak-blanking", Self::PeakBlanking),
    ];

    /// What the HRTIM gets when the firmware writes `value` to `address`.
    pub fn tamper(self, address: u32, value: u32) -> u32 {
        let offset = address.wrapping_sub(HRTIM_BASE);
        let in_leg = (0x80..0x280).contains(&offset).then_some(offset % 0x80);
        match (self, in_leg) {
            (Self::UpdateGate, _) if offset == 0x380 => 0,
            (Self::DeadTime, Some(0x38)) => value.saturating_sub(1 << 16),
            (Self::StartLevel, Some(0x3C | 0x40)) => value & !(0b11 << 5),
            (Self::FaultState, Some(0x64)) => value & !0x0030_0030,
            (Self::Polarity, Some(0x64)) => value | 0x0002_0002,
            (Self::TankTrip, Some(0x68)) => value & !0b1_0100,
            (Self::TankFilter, _) if offset == 0x3D4 => value & !0x78,
            (Self::PeakBlanking, _) if offset == 0x350 => 0,
            _ => value,
        }
    }
}
