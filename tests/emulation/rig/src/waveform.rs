//! Reads the modulation off the gate pins, so that the firmware's word is not taken for it.

use crate::gates::Gates;
use std::f64::consts::{PI, TAU};
use std::fmt;

/// An angle within this many radians of its limit counts as at the limit.
const AT_LIMIT: f64 = 0.15;
/// σ is averaged over about this many periods.
const SIGMA_PERIODS: f64 = 200.0;

/// How the bridges are modulated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// The primary's pulses are shortened, and the secondary's are whole.
    Buck,
    /// The primary's pulses are whole, and the secondary's are shortened.
    Boost,
    /// Both bridges' pulses are shortened.
    LowPower,
    /// The same, with leg C rising before leg A.
    Narrow,
    /// Neither bridge's pulses are shortened: between buck and boost.
    Border,
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Buck => "buck",
            Self::Boost => "boost",
            Self::LowPower => "low power",
            Self::Narrow => "narrow",
            Self::Border => "border",
        })
    }
}

/// The frequency and the angles of one period.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Modulation {
    pub frequency: f64,
    pub d: f64,
    pub s: f64,
    /// Whether leg C rises in the half period before leg A.
    pub secondary_leads: bool,
    /// The tank current's true zero crossing, averaged.
    pub sigma: f64,
}

impl Modulation {
    pub fn mode(&self) -> Mode {
        match (self.d < PI - AT_LIMIT, self.s > AT_LIMIT) {
            (true, false) => Mode::Buck,
            (false, true) => Mode::Boost,
            (true, true) if self.secondary_leads => Mode::Narrow,
            (true, true) => Mode::LowPower,
            (false, false) => Mode::Border,
        }
    }
}

/// The last period as it was, with nothing averaged. Times count from leg A's rise.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Timing {
    pub period: f64,
    pub d: f64,
    pub s: f64,
    pub beta: f64,
    pub crossing: f64,
    pub secondary_edge: f64,
}

/// The latest rise of each leg, which is the turn-off of its low gate.
#[derive(Debug, Default)]
pub(crate) struct Waveform {
    rises: [f64; 4],
    period: Option<f64>,
    sigma: f64,
    timing: Timing,
}

impl Waveform {
    pub fn observe(&mut self, now: f64, before: Gates, after: Gates) {
        for leg in (0..4).filter(|&leg| before[leg].low && !after[leg].low) {
            if leg == 0 {
                self.period = Some(now - self.rises[0]);
            }
            self.rises[leg] = now;
            self.time_rise(leg);
        }
    }

    fn time_rise(&mut self, leg: usize) {
        let Some(period) = self.period else { return };
        let [a, b, c, d] = self.rises.map(|rise| rise / period * TAU);
        match leg {
            0 => self.timing.period = period,
            1 => self.timing.d = wrap(b - a),
            2 => self.timing.beta = wrap(c - a),
            _ => self.timing.s = wrap(d - c - PI),
        }
    }

    pub fn timing(&self) -> Timing {
        self.timing
    }

    /// Leg C's switch node rose at `time`.
    pub fn observe_secondary_edge(&mut self, time: f64) {
        self.timing.secondary_edge = time - self.rises[0];
    }

    /// The tank current rose through zero at `time`.
    pub fn observe_crossing(&mut self, time: f64) {
        self.timing.crossing = time - self.rises[0];
        if let Some(period) = self.period {
            let sigma = wrap((time - self.rises[0]) / period * TAU);
            self.sigma += (sigma - self.sigma) / SIGMA_PERIODS;
        }
    }

    pub fn modulation(&self) -> Option<Modulation> {
        let period = self.period?;
        let [a, b, c, d] = self.rises.map(|rise| rise / period * TAU);
        Some(Modulation {
            frequency: period.recip(),
            d: wrap(b - a),
            s: wrap(d - c - PI),
            secondary_leads: (c - a).sin() < 0.0,
            sigma: self.sigma,
        })
    }
}

/// All three angles lie in 0..=π, so the cut goes opposite the middle of that range.
fn wrap(angle: f64) -> f64 {
    (angle + PI / 2.0).rem_euclid(TAU) - PI / 2.0
}
