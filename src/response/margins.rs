//! The crossover and the margins of a measured loop.

use libm::powf;

use super::point::Point;

/// How far a loop is from oscillating. A figure is `None` if the sweep did not pass its crossing.
///
/// Between two points, gain and phase are taken as straight lines over the logarithm of the
/// frequency. A resonance that lies between two points is not seen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Margins {
    crossover: Option<f32>,
    phase: Option<f32>,
    /// With its frequency.
    gain: Option<(f32, f32)>,
}

/// Hertz, decibels, and the degrees by which the phase leads −180°.
#[derive(Clone, Copy)]
struct Reading {
    frequency: f32,
    gain: f32,
    lead: f32,
}

impl Margins {
    /// From `points` in order of frequency, which may be those of several sweeps. It is slow: call
    /// it outside the interrupt.
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        Self::along(points.into_iter().map(|point| Reading {
            frequency: point.frequency(),
            gain: point.gain_db(),
            lead: point.phase_degrees() + 180.0,
        }))
    }

    /// The lowest frequency at which the gain falls through 0 dB, in hertz.
    pub const fn crossover(&self) -> Option<f32> {
        self.crossover
    }

    /// The phase margin: the least distance from −180° wherever the gain passes 0 dB.
    pub const fn phase_degrees(&self) -> Option<f32> {
        self.phase
    }

    /// The gain margin: the least distance from 0 dB wherever the phase passes −180°.
    pub fn gain_db(&self) -> Option<f32> {
        self.gain.map(|(margin, _)| margin)
    }

    /// The frequency of that gain margin, in hertz.
    pub fn phase_crossover(&self) -> Option<f32> {
        self.gain.map(|(_, frequency)| frequency)
    }

    fn along(readings: impl Iterator<Item = Reading>) -> Self {
        let (mut margins, mut last) = (Self::default(), None);
        for high in readings.filter(|reading| reading.gain.is_finite()) {
            if let Some(low) = last.replace(high) {
                margins.take_in(low, high);
            }
        }
        margins
    }

    fn take_in(&mut self, low: Reading, high: Reading) {
        let (rise, turn) = (high.gain - low.gain, wrapped(high.lead - low.lead));
        let frequency = |share| low.frequency * powf(high.frequency / low.frequency, share);
        if (low.gain > 0.0) != (high.gain > 0.0) {
            let share = -low.gain / rise;
            let margin = wrapped(low.lead + share * turn).abs();
            self.phase = Some(self.phase.map_or(margin, |least| least.min(margin)));
            if rise < 0.0 && self.crossover.is_none() {
                self.crossover = Some(frequency(share));
            }
        }
        if (low.lead > 0.0) != (low.lead + turn > 0.0) {
            let share = -low.lead / turn;
            let margin = (low.gain + share * rise).abs();
            if self.gain.is_none_or(|(least, _)| margin < least) {
                self.gain = Some((margin, frequency(share)));
            }
        }
    }
}

/// Brings up to a turn either way within half a turn.
fn wrapped(degrees: f32) -> f32 {
    if degrees.abs() > 180.0 {
        degrees - 360_f32.copysign(degrees)
    } else {
        degrees
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    fn margins(rows: &[[f32; 3]]) -> Margins {
        Margins::along(rows.iter().map(|&[frequency, gain, phase]| Reading {
            frequency,
            gain,
            lead: phase + 180.0,
        }))
    }

    #[test]
    fn the_worst_of_several_crossings_counts() {
        let found = margins(&[
            [10.0, 20.0, -90.0],
            [1000.0, -20.0, -130.0],
            [4000.0, -30.0, -230.0],
            // Through 0°, which is no crossing, and then a resonance.
            [5000.0, -20.0, -350.0],
            [6000.0, -2.0, -80.0],
            [7000.0, 2.0, -160.0],
            [8000.0, -10.0, -200.0],
        ]);
        assert_relative_eq!(found.crossover().unwrap(), 100.0, epsilon = 1e-3);
        assert_relative_eq!(found.phase_degrees().unwrap(), 40.0 / 3.0, epsilon = 1e-3);
        assert_relative_eq!(found.gain_db().unwrap(), 4.0, epsilon = 1e-3);
        assert_relative_eq!(found.phase_crossover().unwrap(), 7483.3, epsilon = 0.1);
    }

    #[test]
    fn what_was_not_passed_is_not_reported() {
        let flat = [[10.0, -20.0, -10.0], [100.0, -21.0, -350.0]];
        assert_eq!(margins(&flat), Margins::default());
        assert_eq!(Margins::of([Point::EMPTY; 3]), Margins::default());
    }
}
