//! The picture of a survey.

use crate::common::converter::LIGHT_LOADS;
use crate::common::plot::{Figure, Panel};
use crate::common::quantity::si;
use crate::load_sweep::{Curve, Reading};
use crate::survey::{Design, LIGHT_LOAD, Loaded, Station};

pub fn draw(design: &Design, survey: &[Station], curves: &[Curve]) -> Figure {
    let curve = |value: &dyn Fn(&Station) -> f64| -> Vec<_> {
        survey.iter().map(|at| (at.v_out, value(at))).collect()
    };
    let panel = |y_label| Panel::new("output voltage (V)", y_label);
    let (full, light) = (
        si(design.current, "A"),
        si(LIGHT_LOAD * design.current, "A"),
    );
    let at_both_loads = |y_label, value: &dyn Fn(&Loaded) -> f64| {
        panel(y_label)
            .line(&full, curve(&|at| value(&at.full)))
            .line(&light, curve(&|at| value(&at.light)))
    };
    let margin = |y_label, bridge: usize| {
        at_both_loads(y_label, &|load| load.margins[bridge])
            .reference("soft above", curve(&|_| 0.0))
    };
    let soft_reference = |y_label, which: usize, configured: f64| {
        let needed = |load: &Loaded| load.soft_references.map_or(f64::NAN, |pair| pair[which]);
        at_both_loads(y_label, &needed).reference("configured", curve(&|_| configured))
    };
    let config = &design.converter.config;
    let resonance = config.tank().resonant_frequency() / 1e3;
    let mut figure = Figure {
        title: format!(
            "Envelope from {}: against voltage on the lossless circuit, against load on the simulated plain board",
            si(config.input_voltage(), "V")
        ),
        columns: 3,
        panel_size: (520, 270),
        panels: vec![
            panel("reachable current (A)")
                .line("nominal", curve(&|at| at.reach))
                .line("L, C high", curve(&|at| at.reach_with_high_parts))
                .line("low power", curve(&|at| at.low_power_below))
                .reference("load", curve(&|_| design.current.abs()))
                .logarithmic(),
            at_both_loads("frequency (kHz)", &|load| load.point.frequency / 1e3)
                .reference("resonance: nominal; L, C low", curve(&|_| resonance))
                .reference("", curve(&|_| resonance / (1.0 - design.tolerance))),
            at_both_loads("timer step (% of full load)", &|load| {
                100.0 * load.tick_step
            }),
            at_both_loads("tank RMS current (A)", &|load| {
                load.point.tank_rms_current()
            })
            .line(
                "worst low power",
                curve(&|at| at.worst_part_load.tank_rms_current()),
            ),
            margin("primary margin (A)", 0),
            soft_reference("σ* to switch softly (rad)", 0, config.sigma()),
            at_both_loads("capacitor peak (V)", &|load| {
                load.point.circuit.capacitor_peak_voltage()
            }),
            margin("secondary margin (A)", 1),
            soft_reference("δ* to switch softly (rad)", 1, config.delta()),
        ],
    };
    let (rms, loss) = (|at: &Reading| at.tank_rms, |at: &Reading| at.loss);
    figure
        .panels
        .extend(against_load(curves, "tank RMS current (A)", rms));
    figure.panels.extend(against_load(curves, "loss (W)", loss));
    figure
}

/// A panel for each voltage, with a line for each law.
fn against_load(curves: &[Curve], y_label: &str, value: fn(&Reading) -> f64) -> Vec<Panel> {
    let panel = |laws: &[Curve]| {
        let empty = Panel::new("load (A)", y_label).heading(&si(laws[0].v_out, "V"));
        laws.iter().fold(empty, |panel, curve| {
            let points = curve.readings.iter().rev();
            panel.line(curve.law, points.map(|at| (at.setpoint.abs(), value(at))))
        })
    };
    curves.chunks(LIGHT_LOADS.len()).map(panel).collect()
}
