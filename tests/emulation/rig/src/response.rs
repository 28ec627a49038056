//! Judges a firmware's sweep of its current loop by that loop's equation.

use std::f64::consts::TAU;

use crate::limits::Limits;
use crate::plant::Converter;
use crate::recording::Swept;

/// The words of `RESPONSE`, as both READMEs give it: the margins and 12 points, three each.
pub const RESPONSE_WORDS: usize = 3 * 13;
/// The default `current_gain`, 0.7·R/2L with R = Z₀/140, and `error_filter`.
const GAIN: f64 = 1289.3;
const FILTER: f64 = 0.1 / GAIN;
/// Above this, little of the sine comes back beside the ADC's noise.
const HIGHEST: f64 = 500.0;
/// The equation knows neither the tank's dynamics nor the model's error.
const DECIBELS: f64 = 1.5;
const DEGREES: f64 = 6.0;

/// An integrator, the error's filter, the sensor's, and the firmware's delay. The loop sees the
/// bridge's current wherever the sensor is, so the output's capacitor adds no lag. Returns decibels
/// and degrees.
fn expected(hertz: f64, limits: &Limits) -> (f64, f64) {
    let (omega, converter) = (TAU * hertz, Converter::default());
    let (mut gain, mut phase) = (GAIN / omega, -TAU / 4.0 - omega * limits.loop_delay);
    for lag in [FILTER, converter.sensor_filter] {
        gain /= (omega * lag).hypot(1.0);
        phase -= (omega * lag).atan();
    }
    (20.0 * gain.log10(), phase.to_degrees())
}

/// A summary, or what is wrong.
pub(crate) fn judge(words: &[u32], swept: Swept, limits: &Limits) -> Result<String, String> {
    let values: Vec<_> = words
        .iter()
        .map(|&word| f64::from(f32::from_bits(word)))
        .collect();
    match swept {
        Swept::Current => judge_current(&values, limits),
        Swept::Part => judge_part(&values),
    }
}

/// A stage of `Scenario::sweeps` has time for two tones, and not for three.
fn judge_part(values: &[f64]) -> Result<String, String> {
    let rows = values.chunks(3).skip(1);
    let points: Vec<_> = rows
        .filter(|row| row.iter().all(|value| value.is_finite()))
        .collect();
    let text = format!("cancelled after {points:.1?}");
    if points.len() == 2 {
        Ok(text)
    } else {
        Err(text)
    }
}

fn judge_current(values: &[f64], limits: &Limits) -> Result<String, String> {
    let (&[crossover, phase_margin, gain_margin], points) = values
        .split_first_chunk()
        .filter(|_| values.iter().all(|value| value.is_finite()))
        .ok_or_else(|| format!("the sweep is not complete: {values:.1?}"))?;
    let (mut decibels, mut degrees) = (0.0_f64, 0.0_f64);
    let points = points.chunks(3).filter(|point| point[0] <= HIGHEST);
    let at_crossover = [crossover, 0.0, phase_margin - 180.0];
    for point in points.chain([&at_crossover[..]]) {
        let (gain, phase) = expected(point[0], limits);
        decibels = decibels.max((point[1] - gain).abs());
        degrees = degrees.max((point[2] - phase).abs());
    }
    let text = format!(
        "crossover {crossover:.0} Hz, margins {phase_margin:.1}° and {gain_margin:.1} dB; off its equation by at most {decibels:.2} dB and {degrees:.1}°"
    );
    if decibels <= DECIBELS && degrees <= DEGREES {
        Ok(text)
    } else {
        Err(format!("{text}: {values:.1?}"))
    }
}
