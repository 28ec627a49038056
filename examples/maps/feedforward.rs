//! The figures of the inversion.

use std::f64::consts::{FRAC_PI_2, TAU};

use anyhow::Result;
use dbsrc::LightLoad;
use dbsrc::model::{Angles, SteadyState};

use crate::common::converter::Converter;
use crate::common::law::Point;
use crate::common::plot::{Field, Figure, Panel, sweep};
use crate::common::quantity::si;
use crate::inverse::Inverse;

/// Contours of d and s over σ* and δ*, in buck, at G = 1 and in boost.
pub fn angles(inverse: &Inverse) -> Figure {
    let mut panels = Vec::new();
    for gain in [0.5, 1.0, 1.5] {
        for s_add in [0.0, 0.2] {
            for (name, angle) in [
                ("d", Angles::d as fn(&Angles<f64>) -> f64),
                ("s", Angles::s),
            ] {
                let quadrants = -FRAC_PI_2..FRAC_PI_2;
                let field = Field::new(quadrants.clone(), quadrants, (3.2, 16), |sigma, delta| {
                    (inverse.angles)([gain, sigma, delta, s_add])
                        .as_ref()
                        .map(angle)
                });
                let heading = format!("{name} (rad), G = {gain}, s_add = {s_add}");
                panels.push(
                    Panel::new("σ* (rad)", "δ* (rad)")
                        .heading(&heading)
                        .field(field),
                );
            }
        }
    }
    Figure {
        title: "d and s that meet the references, in bands of 0.2 rad (white: infeasible)"
            .to_owned(),
        columns: 4,
        panel_size: (440, 340),
        panels,
    }
}

/// The angles as G sweeps and the references swing, and what the forward model makes of them.
pub fn trajectories(inverse: &Inverse) -> Figure {
    let wave = |gain: f64, mean: f64, cycles: f64| mean + 0.15 * (TAU * cycles * gain).sin();
    let sigma = |gain: f64| wave(gain, 0.5, 1.5);
    let delta = |gain: f64| wave(gain, 0.16, 1.0);
    let s_add = |gain: f64| wave(gain, 0.2, 2.0);
    let full = |gain: f64| (inverse.angles)([gain, sigma(gain), delta(gain), s_add(gain)]);
    let linear = |gain: f64| (inverse.linearised)([gain, sigma(gain), delta(gain)]);

    let curve = |value: &dyn Fn(f64) -> Option<f64>| -> Vec<_> {
        let point = |gain| (gain, value(gain).unwrap_or(f64::NAN));
        sweep(0.0, 2.0, 800).map(point).collect()
    };
    let panel = |y_label| Panel::new("gain G", y_label);
    let alignment = |heading, map: &dyn Fn(f64) -> Option<Angles<f64>>| {
        let result = |angle: fn(&SteadyState) -> f64| {
            curve(&|gain| Some(angle(&inverse.forward(gain, map(gain)?))))
        };
        panel("resulting angle (rad)")
            .heading(heading)
            .line("σ", result(SteadyState::sigma))
            .line("δ", result(SteadyState::delta))
            .reference("σ* and δ*", curve(&|gain| Some(sigma(gain))))
            .reference("", curve(&|gain| Some(delta(gain))))
    };
    let command = |angle: fn(&Angles<f64>) -> f64| curve(&|gain| full(gain).as_ref().map(angle));
    Figure {
        title: "The inversion through the first-harmonic model, as G sweeps".to_owned(),
        columns: 2,
        panel_size: (480, 280),
        panels: vec![
            alignment("inversion", &full),
            alignment("linearised map", &linear),
            panel("commanded angle (rad)")
                .line("d", command(Angles::d))
                .line("s", command(Angles::s))
                .line("β", command(Angles::beta)),
            panel("shorting (rad)")
                .line("s", command(Angles::s))
                .reference("s_add", curve(&|gain| Some(s_add(gain)))),
        ],
    }
}

/// The whole feedforward from zero to rated current, and its error on the switched circuit.
pub fn currents(converter: &Converter) -> Result<Figure> {
    let config = &converter.config;
    let rated = config.rated_current();
    let mut curves = Vec::new();
    for v_out in [
        converter.lowest_voltage(),
        converter.nominal_voltage(),
        config.max_output_voltage(),
    ] {
        let points = sweep(0.02 * rated, rated, 490)
            .map(|current| Ok((current, (converter.solve)(v_out, current)?)))
            .collect::<Result<Vec<_>>>()?;
        curves.push((si(v_out, "V"), points));
    }
    let panel = |y_label, value: &dyn Fn(f64, &Point) -> f64| {
        let empty = Panel::new("current asked for (A)", y_label);
        curves.iter().fold(empty, |panel, (name, points)| {
            panel.line(
                name,
                points
                    .iter()
                    .map(|(asked, point)| (*asked, value(*asked, point))),
            )
        })
    };
    Ok(Figure {
        title: format!(
            "Feedforward of the {}, on the lossless switched circuit",
            converter.law
        ),
        columns: 2,
        panel_size: (480, 240),
        panels: vec![
            panel("d (rad)", &|_, point| point.angles.d()),
            panel("s (rad)", &|_, point| point.angles.s()),
            panel("frequency (kHz)", &|_, point| point.frequency / 1e3),
            panel("tank RMS current (A)", &|_, point| point.tank_rms_current()),
            panel("error of the current (%)", &|asked, point| {
                100.0 * (point.mean_current() / asked - 1.0)
            }),
            panel("error of σ (mrad)", &|_, point| {
                // Between narrow pulses the current rests near zero, so it has no crossing to speak of.
                if config.light_load() == LightLoad::Narrow && point.mode.is_low_power() {
                    return f64::NAN;
                }
                1e3 * (point.circuit.sigma() - config.sigma())
            }),
        ],
    })
}
