//! The survey against the model: the unknowns, and how far each measurement is trusted. Units are
//! those of `waveform`.

use core::f32::consts::{FRAC_2_SQRT_PI, PI};

use super::least_squares::LeastSquares;
use super::meter::Means;
use super::survey::{Point, Survey};
use super::sweep::POINTS;
use super::waveform::{Circuit, Drive, Response};
use crate::hal::HALF_TURN;
use crate::num::Real;

// The unknowns. Those from `DELAY` on only add to a measurement.
pub const FREQUENCY: usize = 0;
pub const IMPEDANCE: usize = 1;
pub const RESISTANCE: usize = 2;
pub const SKEW: usize = 3;
pub const GAIN: usize = 4;
const NODES: [usize; 2] = [5, 6];
pub const DELAY: usize = 7;
pub const ZERO: usize = 8;
/// The output capacitor as the current's sensor would measure it, over the config's.
const CAPACITOR: usize = 9;
/// The tank current at which the comparator rises, beyond the config's.
pub const THRESHOLD: usize = 10;
pub const UNKNOWNS: usize = 11;
pub type Unknowns = [f32; UNKNOWNS];

/// The change of each unknown that its slopes are taken over: small, but far above rounding.
const NUDGES: [f32; DELAY] = [1e-3, 1e-3, 2e-3, 1e-3, 1e-2, 5e-4, 5e-4];

/// A switch node's capacitance over the tank's: a usual one, and how far from it another may be.
const USUAL_NODE: (f32, f32) = (0.004, 0.02);
/// How far 1/C may be from the config's.
const ELASTANCE_ERROR: f32 = 0.3;
/// How far the comparator's threshold may be from the config's, as a share of the rated current.
const THRESHOLD_ERROR: f32 = 0.25;
/// What the model does not know of an edge: a share of its lag, a further one as that nears the dead
/// time, and so many radians. Switches are not linear capacitors, and no two drivers are alike.
const LAG_ERRORS: (f32, f32) = (0.05, 0.5);
const EDGE_ERROR: f32 = 1e-4;
/// A sensor's error from one reading to another, as a share of the reading and of the rating.
const NONLINEARITY: f32 = 5e-4;
pub const LEAST_NOISE: f32 = 2e-5;
/// Of a mean with the weights of a triangle: its variance over a plain mean's, and that of the
/// voltage's slope times the cube of the steps.
const TRIANGLE: (f32, f32) = (4.0 / 3.0, 16.0);
const Q16: f32 = 65536.0;
/// A uniform error of two ticks. Many captures are that coarse, and without jitter it stays in a mean.
const TICK_ERROR: f32 = 0.58;

impl Survey {
    pub(super) fn lowest_frequency(&self) -> f32 {
        PI / self.drive(&self.points[POINTS - 1]).half_period
    }

    /// The config, but for a resonance that stays clear of the sweep.
    pub(super) fn first_guess(&self) -> Unknowns {
        let bases = &self.bases;
        let frequency = (self.lowest_frequency() / 1.25)
            .max(1.0)
            .min(self.lowest_frequency() / 1.05);
        let mut unknowns = [USUAL_NODE.0; UNKNOWNS];
        (unknowns[FREQUENCY], unknowns[IMPEDANCE]) = (frequency, 1.0 / frequency);
        (unknowns[RESISTANCE], unknowns[GAIN]) = (bases.resistance, 1.0);
        (unknowns[SKEW], unknowns[DELAY]) = (bases.skew, bases.delay);
        unknowns[THRESHOLD] = 0.0;
        (unknowns[ZERO], unknowns[CAPACITOR]) = (means(&self.rest)[2], 1.0);
        unknowns
    }

    fn drive(&self, point: &Point) -> Drive {
        let (period, tick) = (point.timing.period as i32, self.bases.tick);
        let after_a = |rise: u32| {
            let ticks = rise as i32 - point.timing.rises[0] as i32;
            (if ticks > period / 2 {
                ticks - period
            } else {
                ticks
            }) as f32
                * tick
        };
        let [v_in, v_out, _] = means(&point.means);
        Drive {
            half_period: 0.5 * period as f32 * tick,
            rises: point.timing.rises.map(after_a),
            buses: [v_in, v_out],
        }
    }

    fn circuit(&self, unknowns: &Unknowns) -> Circuit {
        Circuit {
            frequency: unknowns[FREQUENCY],
            impedance: unknowns[IMPEDANCE],
            resistance: unknowns[RESISTANCE],
            skew: unknowns[SKEW],
            gain: unknowns[GAIN],
            nodes: NODES.map(|node| unknowns[node]),
            dead_times: self.bases.dead_times,
        }
    }

    /// The variance of one reading of the current, from those with the gates off.
    fn variance(&self) -> f32 {
        let count = f64::from(1_u32 << self.rest.shift);
        let mean = f64::from(self.rest.sums[2]) / count;
        (self.squares as f64 / count - mean * mean) as f32 / (Q16 * Q16)
    }

    /// The noise of the bridge's mean current, from that `variance` and with this `capacitor`.
    fn noise(&self, means: &Means, mut variance: f32, capacitor: f32) -> f32 {
        let count = (1_u32 << means.shift) as f32;
        if self.bases.capacitor > 0.0 {
            // Two readings are 2/√π of their noise apart, on average.
            let steps: u32 = self.points.iter().map(|point| 1 << point.means.shift).sum();
            let volts = self.scatter as f32 / (steps as f32 * Q16 * FRAC_2_SQRT_PI);
            let charging = capacitor * self.bases.capacitor * volts / count;
            variance = TRIANGLE.0 * variance + TRIANGLE.1 * charging * charging;
        }
        Real::sqrt(variance / count) + LEAST_NOISE
    }

    /// The equations for the change of the unknowns.
    pub(super) fn linearise(&self, unknowns: &Unknowns, is_rough: bool) -> LeastSquares<UNKNOWNS> {
        let (mut equations, variance) = (LeastSquares::new(), self.variance());
        let noise = |means: &Means| self.noise(means, variance, unknowns[CAPACITOR]);
        let mut suppose = |unknown: usize, value: f32, deviation: f32| {
            let mut slopes = [0.0; UNKNOWNS];
            slopes[unknown] = 1.0;
            equations.add(slopes, value - unknowns[unknown], deviation);
        };
        // A battery does not show it. Nor is it then the config's that serves best, but none at all, as
        // the voltage's rises are only noise.
        suppose(CAPACITOR, 1.0, 1.0);
        suppose(THRESHOLD, 0.0, THRESHOLD_ERROR * self.bases.rating);
        // Into a short, nothing else says what these are.
        suppose(GAIN, 1.0, 1.0);
        for node in NODES {
            suppose(node, USUAL_NODE.0, USUAL_NODE.1);
        }
        // Nor this, if the resonance is far below the config's lowest frequency.
        let (frequency, impedance) = (unknowns[FREQUENCY], unknowns[IMPEDANCE]);
        let mut slopes = [0.0; UNKNOWNS];
        (slopes[FREQUENCY], slopes[IMPEDANCE]) = (impedance, frequency);
        equations.add(slopes, 1.0 - frequency * impedance, ELASTANCE_ERROR);
        let (slopes, excess) = at_bridge(&self.rest, unknowns);
        equations.add(slopes, excess, noise(&self.rest));
        let pairs = self.points.chunks(2);
        // A rough pass takes a wide pair of the first frequency and of the last, and a narrow one between.
        let is_taken = |index: usize| !is_rough || [1, 4, 7].contains(&index);
        for point in pairs
            .enumerate()
            .filter(|pair| is_taken(pair.0))
            .flat_map(|pair| pair.1)
        {
            self.add_point(&mut equations, unknowns, point, noise(&point.means));
        }
        equations
    }

    /// Adds one equation for the point's current, and one for its crossing.
    fn add_point(
        &self,
        equations: &mut LeastSquares<UNKNOWNS>,
        unknowns: &Unknowns,
        point: &Point,
        noise: f32,
    ) {
        let (drive, circuit) = (self.drive(point), self.circuit(unknowns));
        let per_rating = 1.0 / self.bases.rating;
        // The lags follow the currents, and the currents hardly follow the lags.
        let currents = circuit.respond(&drive, [0.0; 4]).commutation;
        let lags = circuit.lags(&drive, currents);
        let currents = circuit.respond(&drive, lags).commutation;
        let respond = |circuit: &Circuit| -> Response {
            circuit.respond(&drive, circuit.lags(&drive, currents))
        };

        let base = respond(&circuit);
        let (mut of_current, current) = at_bridge(&point.means, unknowns);
        let mut of_crossing = [0.0; UNKNOWNS];
        (of_crossing[DELAY], of_crossing[THRESHOLD]) = (1.0, 1.0 / base.slope);
        let threshold = self.bases.threshold() + unknowns[THRESHOLD];
        let rise = |response: &Response| response.crossing + threshold / response.slope;
        for (unknown, nudge) in NUDGES.into_iter().enumerate() {
            let mut nudged = *unknowns;
            nudged[unknown] += nudge;
            let response = respond(&self.circuit(&nudged));
            of_current[unknown] =
                (response.output_current - base.output_current) * per_rating / nudge;
            of_crossing[unknown] = (rise(&response) - rise(&base)) / nudge;
        }

        let error = |leg: usize| {
            let lag = lags[leg].abs();
            lag * (LAG_ERRORS.0 + LAG_ERRORS.1 * lag / self.bases.dead_times[leg / 2])
        };
        let edges = EDGE_ERROR + 0.25 * (0..4).map(error).sum::<f32>();
        let sensed = means(&point.means)[2].abs() + of_current[CAPACITOR].abs();
        equations.add(
            of_current,
            current - base.output_current * per_rating,
            noise + NONLINEARITY * sensed + edges * of_current[SKEW].abs(),
        );
        let phase = point.means.crossing.unwrap_or_default() as f32 / HALF_TURN as f32;
        equations.add(
            of_crossing,
            phase * drive.half_period + self.bases.delay - rise(&base) - unknowns[DELAY],
            edges + TICK_ERROR * self.bases.tick,
        );
    }
}

/// The slopes of the sensor's mean reading to the unknowns that only add to it, and the bridge's current.
fn at_bridge(measured: &Means, unknowns: &Unknowns) -> (Unknowns, f32) {
    let charging = measured.charging as f32 / Q16;
    let mut slopes = [0.0; UNKNOWNS];
    (slopes[ZERO], slopes[CAPACITOR]) = (1.0, -charging);
    let current = means(measured)[2] - unknowns[ZERO] + unknowns[CAPACITOR] * charging;
    (slopes, current)
}

/// Both voltages and the current, to a fraction of their last bit.
fn means(means: &Means) -> [f32; 3] {
    let scale = 1.0 / (Q16 * (1_u32 << means.shift) as f32);
    means.sums.map(|sum| sum as f32 * scale)
}
