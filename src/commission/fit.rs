//! From the survey to the findings, by Gauss and Newton's method.

use core::f64::consts::TAU;

use super::CommissioningError as Error;
use super::equations::{
    DELAY, FREQUENCY, GAIN, IMPEDANCE, LEAST_NOISE, RESISTANCE, SKEW, THRESHOLD, UNKNOWNS,
    Unknowns, ZERO,
};
use super::findings::{Estimate, Findings};
use super::least_squares::Solution;
use super::survey::Survey;
use super::sweep::POINTS;
use crate::input_error::require;

/// The first passes save time by taking only some of the points.
const ROUGH_PASSES: usize = 2;
const MOST_PASSES: usize = 14;
/// The fit ends when a pass moves the unknowns by less than their uncertainty.
const CONVERGED: f64 = 1.0;
/// A pass may change the tank's impedance, or the gap from resonance to the sweep, by this share.
const MOST_CHANGE: f32 = 0.5;

/// How many more equations there are than unknowns, but for those of the unknowns' usual values.
const FREEDOM: usize = 2 * POINTS - UNKNOWNS;
/// The most that the residuals may be, in what was expected of them.
const MOST_MISFIT: f64 = 30.0;
/// A scale is only called wrong beyond this many times its uncertainty.
const COVERAGE: f64 = 2.0;
/// A threshold is seen at this many times the scatter that the residuals give it, but at no less than
/// its uncertainty, and no more than that coverage.
const SEEN: f64 = 4.0;
/// How far the gain may be from the config's.
const GAIN_TOLERANCE: f64 = 0.1;
/// L and C that are both off by this factor, in opposite ways, are a wrong scale.
const SCALE_FACTOR: f64 = 1.2;

impl Survey {
    /// Fits the tank and the delays to the measurements. It takes too long for an interrupt.
    ///
    /// # Errors
    ///
    /// Names a scale that is far off, or says that no tank fits.
    pub fn fit(&self) -> Result<Findings, Error> {
        let mut unknowns = self.first_guess();
        for pass in 0..MOST_PASSES {
            let is_rough = pass < ROUGH_PASSES;
            let mut solution = self
                .linearise(&unknowns, is_rough)
                .solve()
                .ok_or(Error::Misfit)?;
            let change = solution.unknowns.map(|change| change as f32);
            let gap = self.lowest_frequency() - unknowns[FREQUENCY];
            let excess = (change[FREQUENCY] / gap)
                .max(-change[FREQUENCY] / unknowns[FREQUENCY])
                .max(change[IMPEDANCE].abs() / unknowns[IMPEDANCE]);
            // An edge that is just soft in one pass and just hard in the next would never settle.
            let damping = if pass < MOST_PASSES / 2 { 1.0 } else { 0.5 };
            let share = damping * MOST_CHANGE / excess.max(MOST_CHANGE);
            for (unknown, change) in unknowns.iter_mut().zip(change) {
                *unknown += share * change;
            }
            if !is_rough && solution.gain < CONVERGED * variance_factor(&solution) {
                keep_threshold(&mut unknowns, &mut solution);
                return self.conclude(&unknowns, &solution);
            }
        }
        Err(Error::Misfit)
    }

    fn conclude(
        &self,
        unknowns: &Unknowns,
        solution: &Solution<UNKNOWNS>,
    ) -> Result<Findings, Error> {
        let (bases, factor) = (&self.bases, variance_factor(solution));
        let covariance = |a: usize, b: usize| factor * solution.covariance[a][b];
        let value = |unknown: usize| f64::from(unknowns[unknown]);
        let estimate = |unknown: usize, unit: f64| {
            let deviation = libm::sqrt(covariance(unknown, unknown));
            Estimate::new(value(unknown) * unit, deviation * unit)
        };
        // L is Z₀/ω₀ and C is 1/(Z₀·ω₀).
        let (f, z) = (value(FREQUENCY), value(IMPEDANCE));
        let part = |value: f64, sign: f64| {
            let variance = covariance(FREQUENCY, FREQUENCY) / (f * f)
                + covariance(IMPEDANCE, IMPEDANCE) / (z * z)
                + 2.0 * sign * covariance(FREQUENCY, IMPEDANCE) / (f * z);
            Estimate::new(value, value * libm::sqrt(variance))
        };
        let radian = 1.0 / (TAU * bases.frequency);
        let delay = estimate(DELAY, radian);
        let threshold = estimate(THRESHOLD, bases.tank_current);
        // What rounding does to every mean alike does not average out.
        let zero = estimate(ZERO, bases.current);
        let rounding = f64::from(LEAST_NOISE) * bases.current;
        let findings = Findings {
            resonant_frequency: estimate(FREQUENCY, bases.frequency),
            impedance: estimate(IMPEDANCE, bases.impedance),
            inductance: part(z / f * bases.impedance * radian, -1.0),
            capacitance: part(radian / (z * f * bases.impedance), 1.0),
            resistance: estimate(RESISTANCE, bases.impedance),
            skew: estimate(SKEW, radian),
            crossing_delay: Estimate::new(
                delay.value() - bases.primary_gate_delay,
                delay.uncertainty(),
            ),
            crossing_threshold: Estimate::new(
                bases.crossing_threshold + threshold.value(),
                threshold.uncertainty(),
            ),
            primary_gate_delay: bases.primary_gate_delay,
            current_zero: Estimate::new(zero.value(), zero.uncertainty() + rounding),
            gain_ratio: estimate(GAIN, 1.0),
        };

        let gain = findings.gain_ratio;
        // Over the config's, and as near to it as their uncertainty allows.
        let [l, c] = [(z / f, -1.0), (1.0 / (z * f), 1.0)].map(|(ratio, sign)| {
            let doubt = COVERAGE * part(ratio, sign).uncertainty();
            ratio - (ratio - 1.0).max(-doubt).min(doubt)
        });
        require(factor <= MOST_MISFIT * MOST_MISFIT, Error::Misfit)?;
        require(
            (gain.value() - 1.0).abs() <= GAIN_TOLERANCE + COVERAGE * gain.uncertainty(),
            Error::VoltageRatio,
        )?;
        require(
            l.max(c) < SCALE_FACTOR || l.min(c) > 1.0 / SCALE_FACTOR,
            Error::CurrentScale,
        )?;
        Ok(findings)
    }
}

/// A threshold is late by itself over the current's slope, which the points vary by only a quarter.
/// So it takes much from the delay's accuracy, and the config's stays unless it is seen to be wrong.
/// The other unknowns follow it, and are less certain by as much as they move.
fn keep_threshold(unknowns: &mut Unknowns, solution: &mut Solution<UNKNOWNS>) {
    let (covariances, factor) = (solution.covariance[THRESHOLD], variance_factor(solution));
    let excess = f64::from(unknowns[THRESHOLD]);
    let share = excess / covariances[THRESHOLD];
    let seen = (SEEN * SEEN * solution.misfit / FREEDOM as f64)
        .max(1.0)
        .min(COVERAGE * COVERAGE * factor);
    if excess * share >= seen {
        return;
    }
    let moves = covariances.map(|covariance| share * covariance);
    for ((unknown, row), moved) in unknowns.iter_mut().zip(&mut solution.covariance).zip(moves) {
        *unknown -= moved as f32;
        for (covariance, other) in row.iter_mut().zip(moves) {
            *covariance += moved * other / factor;
        }
    }
    unknowns[THRESHOLD] = 0.0;
}

/// The residuals' mean square over what was expected, if that is more than one.
fn variance_factor(solution: &Solution<UNKNOWNS>) -> f64 {
    (solution.misfit / FREEDOM as f64).max(1.0)
}
