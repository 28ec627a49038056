//! What goes into a stretch of the circuit's time, and what comes out.

use super::comparator::Comparator;

/// The gates of one leg.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LegState {
    /// The high switch is on.
    High,
    /// The low switch is on.
    Low,
    /// Both are off, and the diodes carry the current.
    Off,
}

/// What happened during one [`Circuit::advance`](super::Circuit::advance).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The charge delivered to the output, in coulombs.
    pub output_charge: f64,
    /// The largest magnitude of the tank current, in amperes.
    pub peak_current: f64,
    /// The largest magnitude of the magnetising current, in amperes.
    pub peak_magnetising_current: f64,
    /// The integral of the tank current's square, in A²·s.
    pub current_squared: f64,
    /// When the tank current last turned positive, in seconds into the interval.
    pub rising_crossing: Option<f64>,
    /// When the [comparator](super::Circuit::with_comparator), if there is one, last rose, likewise.
    pub comparator_rise: Option<f64>,
    /// When leg C's switch node last rose, in seconds into the interval.
    pub secondary_rise: Option<f64>,
    /// The charge drawn from the input, in coulombs.
    pub input_charge: f64,
    /// The highest voltage at which a switch of each leg turned on, in volts.
    pub turn_on_voltages: [f64; 4],
    /// What those turn-ons burnt, C·ΔV² each, in joules.
    pub switching_energy: f64,
}

impl Interval {
    /// This interval and the `next`, whose events count from `start`.
    #[inline]
    pub(super) fn then(self, next: &Self, start: f64) -> Self {
        let latest = |this: Option<f64>, next: Option<f64>| next.map(|time| start + time).or(this);
        let highest = |leg: usize| larger(self.turn_on_voltages[leg], next.turn_on_voltages[leg]);
        Self {
            output_charge: self.output_charge + next.output_charge,
            peak_current: larger(self.peak_current, next.peak_current),
            peak_magnetising_current: larger(
                self.peak_magnetising_current,
                next.peak_magnetising_current,
            ),
            current_squared: self.current_squared + next.current_squared,
            rising_crossing: latest(self.rising_crossing, next.rising_crossing),
            comparator_rise: latest(self.comparator_rise, next.comparator_rise),
            secondary_rise: latest(self.secondary_rise, next.secondary_rise),
            input_charge: self.input_charge + next.input_charge,
            turn_on_voltages: [highest(0), highest(1), highest(2), highest(3)],
            switching_energy: self.switching_energy + next.switching_energy,
        }
    }
}

/// It is one instruction, where `f64::max` takes several to pass over a NaN on either side.
#[inline]
pub(super) fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// What the tank stores, and what is remembered of its current.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stored {
    pub current: f64,
    pub capacitor: f64,
    /// What a perfect comparator on the current shows, and the real one.
    pub positive: bool,
    pub comparator: Option<Comparator>,
}
