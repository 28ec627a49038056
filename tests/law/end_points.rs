//! The maps at and next to the ends of their arc cosines, where one bit of a cosine is 5.5e-3 rad
//! in fixed point. A general map is right there if it matches the closed form of arguments within
//! two bits of its own, or if the forward model gives back what was asked for.

use std::f64::consts::{FRAC_PI_2, PI};

use dbsrc::inversion::{
    commutation, fully_driven, linearised, low_power_boundary, synchronous_rectification, zero_beta,
};
use dbsrc::model::Angles;
use dbsrc::{I16F16, Number};

use crate::at_gain;

const LSB: f64 = 1.0 / 65536.0;
/// How many bits the arguments of an ill-conditioned angle may move.
const SLACK: f64 = 2.0;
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

/// One bit of a back-end's numbers from 1 to 2.
fn bit<N: Number>() -> f64 {
    let epsilon = f64::from(f32::EPSILON);
    if N::from_f64(epsilon).to_f64() > 0.0 {
        epsilon
    } else {
        LSB
    }
}

/// How far `got` is outside what `exact` gives as G, σ* and δ* move by [`SLACK`] bits.
fn outside<N: Number>(got: f64, arguments: [f64; 3], exact: impl Fn([f64; 3]) -> f64) -> f64 {
    let slack = SLACK * bit::<N>();
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    for corner in 0..27 {
        let [g, sigma, delta] = [0, 1, 2].map(|axis| {
            let direction = f64::from(corner / 3_i32.pow(axis) % 3 - 1);
            (arguments[axis as usize] + slack * direction).max(0.0)
        });
        let value = exact([g, sigma.min(FRAC_PI_2), delta.min(FRAC_PI_2)]);
        (low, high) = (low.min(value), high.max(value));
    }
    (low - got).max(got - high).max(0.0)
}

/// The lesser of the two errors of `got`: against the closed form, and through the forward model.
fn angles_error<N: Number>(
    got: Angles<N>,
    arguments: [f64; 3],
    sigma: f64,
    exact: impl Fn([f64; 3]) -> [f64; 3],
) -> f64 {
    let (got, [g, _, delta]) = (got.to_f64(), arguments);
    let angles = [got.d(), got.s(), got.beta()];
    assert!(
        angles.iter().all(|angle| angle.is_finite()),
        "{arguments:?}"
    );
    let errors =
        [0, 1, 2].map(|index| outside::<N>(angles[index], arguments, |moved| exact(moved)[index]));
    let state = at_gain(g, got);
    let forward = (state.sigma() - sigma)
        .abs()
        .max((state.delta() - delta).abs());
    errors.into_iter().fold(0.0, f64::max).min(forward)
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
            let exact = |[g, sigma, _]: [f64; 3]| {
                [PI, closed_form(g, sigma, 0.0, 0.0)[1], acos(g).max(sigma)]
            };
            let angles = fully_driven(gain, sigma_min).unwrap();
            let error = angles_error(angles, [g, sigma, 0.0], acos(g).max(sigma), exact);
            worst.note(error, 0.0, &[g, sigma]);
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

/// Up to this s_add the secondary's edge δ + s has the cosine's first half turn.
fn room([g, sigma, delta]: [f64; 3]) -> f64 {
    (PI - 2.0 * delta - closed_form(g, sigma, delta, 0.0)[1]).max(0.0)
}

fn commutation_error<N: Number>() -> Worst {
    let mut worst = Worst::default();
    for ([gain, sigma_ref, delta_ref], values @ [g, sigma, delta]) in awkward_points::<N>() {
        let most = room(values);
        let rounded = [0.0, LSB, 1e-3, most / 2.0, most - 1e-3, most - LSB].map(N::from_f64);
        for s_add in rounded
            .into_iter()
            .filter(|s_add| (0.0..=most).contains(&s_add.to_f64()))
        {
            let (result, added) = (
                commutation(gain, sigma_ref, delta_ref, s_add),
                s_add.to_f64(),
            );
            if delta == 0.0 {
                assert_eq!(synchronous_rectification(gain, sigma_ref, s_add), result);
            }
            let exact = |[g, sigma, delta]: [f64; 3]| closed_form(g, sigma, delta, added);
            let error = match result {
                Ok(angles) => angles_error(angles, values, sigma, exact),
                // A refusal is wrong by as much as s_add is inside its range.
                Err(error) => {
                    assert!(added > 0.0, "{values:?}: {error}");
                    outside::<N>(added, values, room)
                }
            };
            worst.note(error, 0.0, &[g, sigma, delta, added]);
        }
    }
    worst
}

/// With zero references at G = 0 and 1, against the closed form of the very same arguments.
fn corner_error<N: Number>() -> Worst {
    let (mut worst, zero) = (Worst::default(), N::from_f64(0.0));
    for g in [0.0, 1.0] {
        let gain = N::from_f64(g);
        for s_add in [0.0, LSB, 1e-3, 0.02, 1.0, FRAC_PI_2, PI - 0.02, PI].map(N::from_f64) {
            let (arguments, expected) = (
                [g, s_add.to_f64()],
                closed_form(g, 0.0, 0.0, s_add.to_f64()),
            );
            worst.note_angles(
                commutation(gain, zero, zero, s_add).unwrap(),
                expected,
                &arguments,
            );
            worst.note_angles(
                synchronous_rectification(gain, zero, s_add).unwrap(),
                expected,
                &arguments,
            );
        }
        worst.note_angles(fully_driven(gain, zero).unwrap(), [PI, 0.0, acos(g)], &[g]);
        // The current at full power is zero, and so it is once the secondary is wholly shorted.
        worst.note(
            low_power_boundary(gain, zero, zero).unwrap().to_f64(),
            PI,
            &[g],
        );
    }
    worst
}

/// The first-harmonic current, as a share of the most that any angles give at that frequency.
fn current([g, sigma, delta]: [f64; 3], s_add: f64) -> f64 {
    let [d, s, beta] = closed_form(g, sigma, delta, s_add);
    (d / 2.0).sin() * (s / 2.0).cos() * (beta + (s - d) / 2.0).cos()
}

/// The s_add that brings the first-harmonic current back to that of full power, by bisection.
fn boundary_by_bisection(arguments: [f64; 3]) -> f64 {
    let (mut low, mut high, full) = (0.0, room(arguments), current(arguments, 0.0));
    while high - low > 1e-7 {
        let middle = (low + high) / 2.0;
        *(if current(arguments, middle) > full {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    low
}

fn boundary_error<N: Number>() -> Worst {
    let mut worst = Worst::default();
    for ([gain, sigma_ref, delta_ref], values) in awkward_points::<N>() {
        let got = low_power_boundary(gain, sigma_ref, delta_ref)
            .unwrap()
            .to_f64();
        // The current there is that of full power, and nowhere beyond is it more.
        let excess = |s_add: f64| current(values, s_add) - current(values, 0.0);
        let beyond =
            (0..32).map(|step| got + (room(values) - got).max(0.0) * f64::from(step) / 32.0);
        let mut error = beyond.map(excess).fold(excess(got).abs(), f64::max);
        if error > SLACK * bit::<N>() {
            error = error.min(outside::<N>(got, values, boundary_by_bisection));
        }
        worst.note(error, 0.0, &values);
    }
    worst
}

/// The errors allowed in `f32` and in fixed point, in radians.
const USUAL: [f64; 2] = [1e-4, 2e-3];
/// Next to G = 1 a reference whose cosine rounds to one is lost, which costs about √bit.
const LOST_REFERENCE: [f64; 2] = [2.5e-4, 4e-3];

macro_rules! on_both_back_ends {
    ($($test:ident: $error:ident <= $allowed:ident,)*) => {$(
        #[test]
        fn $test() {
            let results = [("f32", $error::<f32>()), ("I16F16", $error::<I16F16>())];
            for (name, Worst { error, arguments }) in &results {
                println!("{} in {name}: {error:.1e} rad at {arguments:?}", stringify!($error));
            }
            for ((name, worst), allowed) in results.into_iter().zip($allowed) {
                assert!(worst.error <= allowed, "{name} is over {allowed:e} rad off");
            }
        }
    )*};
}

on_both_back_ends! {
    zero_beta_holds_at_every_gain: zero_beta_error <= USUAL,
    zero_references_hold_at_no_gain_and_at_unity: corner_error <= USUAL,
    linearised_holds_at_its_ends: linearised_error <= USUAL,
    fully_driven_holds_at_its_ends: fully_driven_error <= USUAL,
    commutation_holds_at_its_ends: commutation_error <= LOST_REFERENCE,
    the_low_power_boundary_holds_at_its_ends: boundary_error <= LOST_REFERENCE,
}
