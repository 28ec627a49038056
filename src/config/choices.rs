//! The options of a config that are not numbers.

/// How the primary bridge is driven.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Modulation {
    /// The pulse width d varies, so that σ stays at σ*. The least current is switched.
    #[default]
    PulseWidth,
    /// d = π always, for fewer harmonics. σ* is then the least σ, and σ grows in buck and in
    /// low power.
    FullyDriven,
}

/// What the controller does when it has had no usable zero crossing for the timeout.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum CrossingLoss {
    /// Latches a fault.
    #[default]
    Trip,
    /// Goes on regulating the current, with the angles from the model alone, until crossings
    /// return. Soft switching is then not assured.
    OpenLoop,
}

/// How the converter runs where full power gives too much current even at the highest frequency.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum LightLoad {
    /// The paper's low power: the secondary is shorted for longer. All four legs switch softly,
    /// but a large current circulates, and the way in and out gives a pulse of current.
    #[default]
    Shorted,
    /// The pulses of both bridges shrink to nothing, and on into reverse. The tank carries little
    /// current and nothing jumps, but two legs turn on hard.
    Narrow,
    /// Bursts of full power, with all gates off in between. The least loss, but the current comes
    /// in pulses.
    Burst,
}

/// Where the sensor of the output current is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum CurrentSensor {
    /// Between the secondary bridge and the output capacitor. It reads what the converter gives.
    #[default]
    Bridge,
    /// After the output capacitor. It reads what the load takes, and the controller adds the
    /// capacitor's current from the change of the voltage.
    Terminals,
}
