//! The maps at and next to the ends of their arc cosines, where one bit of a cosine is 5.5e-3 rad
//! in fixed point. The closed forms take the same rounded arguments as the maps.

use std::f64::consts::{FRAC_PI_2, PI};

use dbsrc::inversion::{
    commutation, fully_driven, linearised, low_power_boundary, synchronous_rectification, zero_beta,
};
use dbsrc::model::Angles;
use dbsrc::{I16F16, Number};

const LSB: f64 = 1.0 / 65536.0;
/// From one bit of `f32` at 1, through single bits of fixed point, to well clear of an end.
const DISTANCES: [f64; 10] = [
    0.0,
    1.2e-7,
    1e-6,
    LSB,
    2.0 * LSB,
    3.0 * LSB,
    2e-4,
    1e-3,
    4e-3,
    0.02,
];

/// The numbers at and around each of `ends`, from `low` to `high`.
fn around<N: Number>(ends: &[f64], low: f64, high: f64) -> Vec<N> {
    let mut values: Vec<f64> = ends
        .iter()
        .flat_map(|end| DISTANCES.map(|distance| [end - distance, end + distance]))
        .flatten()
        .filter(|value| (low..=high).contains(value))
        .collect();
    values.sort_by(f64::total_cmp);
    let mut numbers: Vec<N> = values.into_iter().map(N::from_f64).collect();
    numbers.dedup();
    numbers
}

/// The ends of the gain's range, unity, and the border between buck and boost.
fn gains<N: Number>(sigma: f64, delta: f64) -> Vec<N> {
    // As sines, so that cos π/2 is zero.
    let border = (FRAC_PI_2 - sigma).sin() / (FRAC_PI_2 - delta).sin();
    around(&[0.0, 1.0, 8.0, border], 0.0, 8.0)
}

/// References from 0 to π/2, each with its value in radians. A back-end's π/2 stands for π/2.
fn references<N: Number>() -> Vec<(N, f64)> {
    around(&[0.0, FRAC_PI_2], 0.0, FRAC_PI_2)
        .into_iter()
        .chain([0.1, 0.5, 1.2].map(N::from_f64))
        .map(|angle: N| (angle, angle.to_f64().min(FRAC_PI_2)))
        .collect()
}

fn acos(cos: f64) -> f64 {
    cos.clamp(-1.0, 1.0).acos()
}

/// The paper's d, s and β.
fn closed_form(g: f64, sigma: f64, delta: f64, s_add: f64) -> [f64; 3] {
    let s = if sigma.cos() >= g * delta.cos() {
        s_add
    } else {
        acos(2.0 * sigma.cos() / g - delta.cos()) - delta + s_add
    };
    let d = acos(sigma.cos() - g * (delta + s).cos() - g * delta.cos()) + sigma;
    [d, s, sigma + delta]
}

/// The largest error of one map so far, and the arguments that gave it.
#[derive(Default)]
struct Worst {
    error: f64,
    arguments: Vec<f64>,
}

impl Worst {
    fn note(&mut self, got: f64, expected: f64, arguments: &[f64]) {
        let error = (got - expected).abs();
        assert!(error.is_finite(), "{arguments:?}");
        if error > self.error {
            (self.error, self.arguments) = (error, arguments.to_vec());
        }
    }

    fn note_angles<N: Number>(&mut self, got: Angles<N>, expected: [f64; 3], arguments: &[f64]) {
        for (got, expected) in [got.d(), got.s(), got.beta()].into_iter().zip(expected) {
            self.note(got.to_f64(), expected, arguments);
        }
    }
}

fn zero_beta_error<N: Number>() -> Worst {
    let mut worst = Worst::default();
    let every_fixed_point_gain = (0..=8 << 16).map(|bits| N::from_f64(f64::from(bits) * LSB));
    for gain in every_fixed_point_gain.chain(gains(0.0, 0.0)) {
        let g = gain.to_f64();
        let expected = [acos(1.0 - 2.0 * g), acos(2.0 / g - 1.0), 0.0];
        worst.note_angles(zero_beta(gain).unwrap(), expected, &[g]);
    }
    worst
}

fn linearised_error<N: Number>() -> Worst {
    let mut worst = Worst::default();
    for gain in gains::<N>(0.0, 0.0) {
        for (reference, angle) in references() {
            let g = gain.to_f64();
            let (d, s) = if g < 1.0 {
                (acos(1.0 - 2.0 * g) + angle, 0.0)
            } else {
                (PI, acos(2.0 / g - 1.0) - angle)
            };
            match linearised(gain, reference, reference) {
                Ok(angles) => worst.note_angles(angles, [d, s, 2.0 * angle], &[g, angle]),
                // A refusal is wrong by as much as the angle is inside its range.
                Err(_) if g < 1.0 => worst.note(d.min(PI), PI, &[g, angle]),
                Err(_) => worst.note(s.max(0.0), 0.0, &[g, angle]),
            }
        }
    }
    worst
}

fn fully_driven_error<N: Number>() -> Worst {
    let mut worst = Worst::default();
    for (sigma_min, sigma) in references::<N>() {
        for gain in gains::<N>(sigma, 0.0) {
            let g = gain.to_f64();
            let [_, s, _] = closed_form(g, sigma, 0.0, 0.0);
            let expected = [PI, s, acos(g).max(sigma)];
            worst.note_angles(
                fully_driven(gain, sigma_min).unwrap(),
                expected,
                &[g, sigma],
            );
        }
    }
    worst
}

/// Every pair of references with the gains that are awkward for it, as numbers and as their values.
fn awkward_points<N: Number>() -> Vec<([N; 3], [f64; 3])> {
    let mut points = Vec::new();
    for (sigma, sigma_value) in references::<N>() {
        for (delta, delta_value) in references::<N>() {
            for gain in gains::<N>(sigma_value, delta_value) {
                let values = [gain.to_f64(), sigma_value, delta_value];
                points.push(([gain, sigma, delta], values));
            }
        }
    }
    points
}

fn commutation_error<N: Number>() -> Worst {
    let mut worst = Worst::default();
    for ([gain, sigma_ref, delta_ref], [g, sigma, delta]) in awkward_points::<N>() {
        // Up to here the secondary's edge δ + s has the cosine's first half turn.
        let room = (PI - 2.0 * delta - closed_form(g, sigma, delta, 0.0)[1]).max(0.0);
        let rounded = [0.0, LSB, 1e-3, room / 2.0, room - 1e-3, room - LSB].map(N::from_f64);
        for s_add in rounded
            .into_iter()
            .filter(|s_add| (0.0..=room).contains(&s_add.to_f64()))
        {
            let arguments = [g, sigma, delta, s_add.to_f64()];
            let expected = closed_form(g, sigma, delta, s_add.to_f64());
            let angles = commutation(gain, sigma_ref, delta_ref, s_add);
            let angles = angles.unwrap_or_else(|error| panic!("{arguments:?}: {error}"));
            worst.note_angles(angles, expected, &arguments);
            if delta == 0.0 {
                let angles = synchronous_rectification(gain, sigma_ref, s_add).unwrap();
                worst.note_angles(angles, expected, &arguments);
            }
        }
    }
    worst
}

/// The s_add that brings the first-harmonic current back to that of full power, by bisection.
fn boundary_by_bisection(g: f64, sigma: f64, delta: f64) -> f64 {
    let current = |s_add: f64| {
        let [d, s, beta] = closed_form(g, sigma, delta, s_add);
        (d / 2.0).sin() * (s / 2.0).cos() * (beta + (s - d) / 2.0).cos()
    };
    let no_current = PI - 2.0 * delta - closed_form(g, sigma, delta, 0.0)[1];
    let (mut low, mut high, full) = (0.0, no_current.max(0.0), current(0.0));
    while high - low > 1e-7 {
        let middle = (low + high) / 2.0;
        *(if current(middle) > full {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    low
}

fn boundary_error<N: Number>() -> Worst {
    let mut worst = Worst::default();
    for ([gain, sigma_ref, delta_ref], [g, sigma, delta]) in awkward_points::<N>() {
        // With no voltage on the tank there is no current at any s_add, and so no boundary.
        if g == 0.0 && sigma == 0.0 {
            continue;
        }
        let got = low_power_boundary(gain, sigma_ref, delta_ref)
            .unwrap()
            .to_f64();
        worst.note(
            got,
            boundary_by_bisection(g, sigma, delta),
            &[g, sigma, delta],
        );
    }
    worst
}

macro_rules! on_both_back_ends {
    ($($test:ident: $error:ident,)*) => {$(
        #[test]
        fn $test() {
            let results = [("f32", $error::<f32>(), 1e-4), ("I16F16", $error::<I16F16>(), 2e-3)];
            for (name, Worst { error, arguments }, _) in &results {
                println!("{} in {name}: {error:.1e} rad at {arguments:?}", stringify!($error));
            }
            for (name, worst, allowed) in results {
                assert!(worst.error <= allowed, "{name} is over {allowed:e} rad off");
            }
        }
    )*};
}

on_both_back_ends! {
    zero_beta_holds_at_every_gain: zero_beta_error,
    linearised_holds_at_its_ends: linearised_error,
    fully_driven_holds_at_its_ends: fully_driven_error,
    commutation_holds_at_its_ends: commutation_error,
    the_low_power_boundary_holds_at_its_ends: boundary_error,
}
