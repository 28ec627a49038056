//! Power series in time, for the stretches of the circuit that have no handy closed form.

/// Enough for [`LONGEST_ARC`] to within [`TOLERANCE`].
pub(super) const MAX_TERMS: usize = 16;
/// A value, a slope and a curvature.
const LEAST_TERMS: usize = 3;
/// The most radians of ringing that one series spans. A sine crosses zero once in them at most.
pub(super) const LONGEST_ARC: f64 = 1.6;
/// The relative size of the first term that is left out.
const TOLERANCE: f64 = 1e-8;
/// The step of the search for [`ARCS`].
const ARC_RATIO: f64 = 0.97;
/// A root is sought to this share of the stretch.
const RESOLUTION: f64 = 1e-7;

/// 1/k, for k from 1.
pub(super) const RECIPROCALS: [f64; MAX_TERMS] = {
    let (mut table, mut index) = ([0.0; MAX_TERMS], 0);
    while index < MAX_TERMS {
        table[index] = 1.0 / (index + 1) as f64;
        index += 1;
    }
    table
};

/// The radians of ringing that one term, two terms and so on follow to within [`TOLERANCE`].
const ARCS: [f64; MAX_TERMS] = {
    let (mut table, mut index) = ([0.0; MAX_TERMS], 0);
    while index < MAX_TERMS {
        let mut arc = LONGEST_ARC;
        while term_size(arc, index + 1) >= TOLERANCE {
            arc *= ARC_RATIO;
        }
        table[index] = arc;
        index += 1;
    }
    table
};

/// arcᵏ/k!
const fn term_size(arc: f64, k: usize) -> f64 {
    match k {
        0 => 1.0,
        _ => term_size(arc, k - 1) * arc / k as f64,
    }
}

/// How many terms follow a ringing over `arc` radians.
#[inline]
pub(super) fn terms_for(arc: f64) -> usize {
    let too_few = ARCS.iter().filter(|&&longest| longest < arc).count();
    (too_few + 1).clamp(LEAST_TERMS, MAX_TERMS)
}

/// The currents of the primary and the secondary as polynomials in time, from the constants upwards.
///
/// The closed-loop tests spend most of their time here, so each method makes one pass.
#[derive(Clone, Copy, Debug)]
pub(super) struct Flows<'a>(pub &'a [[f64; 2]]);

impl Flows<'_> {
    /// For each side, the charge that has flowed until `time`, and the current then.
    #[inline]
    pub fn at(self, time: f64) -> [(f64, f64); 2] {
        let (mut means, mut currents, mut terms) = ([0.0; 2], [0.0; 2], self.0);
        while let [lower @ .., [primary, secondary]] = terms {
            let per_k = RECIPROCALS[lower.len() % MAX_TERMS];
            means = [
                means[0] * time + primary * per_k,
                means[1] * time + secondary * per_k,
            ];
            currents = [currents[0] * time + primary, currents[1] * time + secondary];
            terms = lower;
        }
        [
            (means[0] * time, currents[0]),
            (means[1] * time, currents[1]),
        ]
    }

    /// The current of one `side` at `time`, and its slope.
    #[inline]
    pub fn current(self, side: usize, time: f64) -> (f64, f64) {
        let (mut current, mut slope, mut terms) = (0.0, 0.0, self.0);
        while let [lower @ .., term] = terms {
            (current, slope, terms) = (current * time + term[side], slope * time + current, lower);
        }
        (current, slope)
    }

    /// For the primary until `end`: the integral of the current's square, by Gauss's rule of three
    /// points, the time of its crest or else `end`, and its largest magnitude after time zero.
    #[inline]
    pub fn squared_and_peak(self, end: f64) -> (f64, f64, f64) {
        const OFFSET: f64 = 0.387_298_334_620_741_7;
        let times = [(0.5 - OFFSET) * end, 0.5 * end, (0.5 + OFFSET) * end, end];
        let (mut currents, mut last_slope, mut terms) = ([0.0; 4], 0.0, self.0);
        while let [lower @ .., [term, _]] = terms {
            last_slope = last_slope * end + currents[3];
            currents = core::array::from_fn(|point| currents[point] * times[point] + term);
            terms = lower;
        }
        let [early, middle, late, last] = currents;
        let squared = end * (5.0 * (early * early + late * late) + 8.0 * middle * middle) / 18.0;
        let first_slope = self.0[1][0];
        if first_slope * last_slope >= 0.0 {
            return (squared, end, last.abs());
        }
        // A crest is flat, so a rough time will do.
        let crest = end * first_slope / (first_slope - last_slope);
        (
            squared,
            crest,
            self.current(0, crest).0.abs().max(last.abs()),
        )
    }
}

/// The time at which a function crosses zero, given its value and slope, and that it is `first`
/// at time zero and `last`, which is not zero, at `end`. The result is above zero.
#[inline]
pub(super) fn root(function: impl Fn(f64) -> (f64, f64), first: f64, last: f64, end: f64) -> f64 {
    let (mut low, mut high) = (0.0, end);
    let mut time = end * first / (first - last);
    for _ in 0..40 {
        if !(low < time && time < high) {
            time = low.midpoint(high);
        }
        let (value, slope) = function(time);
        if (value > 0.0) == (last > 0.0) {
            high = time;
        } else {
            low = time;
        }
        let step = value / slope;
        if step.abs() < RESOLUTION * end || high - low < RESOLUTION * end {
            break;
        }
        time -= step;
    }
    time.max(RESOLUTION * end).min(end)
}
