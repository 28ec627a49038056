//! The Bode plot.

use dbsrc::response::{Margins, Point};

use crate::common::plot::{Figure, Panel};

pub fn figure(title: String, points: &[Point], margins: &Margins) -> Figure {
    let decades = |hertz: f32| f64::from(hertz).log10();
    let marks = [margins.crossover(), margins.phase_crossover()];
    let marks: Vec<_> = marks.into_iter().flatten().map(decades).collect();
    let level = |y: f64| {
        let ends = points.first().into_iter().chain(points.last());
        ends.map(move |point| (decades(point.frequency()), y))
    };
    let gain = points
        .iter()
        .map(|point| (decades(point.frequency()), f64::from(point.gain_db())));

    // The curve breaks where the phase wraps.
    let mut phase: Vec<(f64, f64)> = Vec::new();
    for point in points {
        let (x, y) = (decades(point.frequency()), f64::from(point.phase_degrees()));
        if let Some(&(last_x, last_y)) = phase.last().filter(|last| (y - last.1).abs() > 180.0) {
            let turn = 360_f64.copysign(y - last_y);
            phase.extend([(x, y - turn), (x, f64::NAN), (last_x, last_y + turn)]);
        }
        phase.push((x, y));
    }
    Figure {
        title,
        columns: 1,
        panel_size: (760, 250),
        panels: vec![
            Panel::new("", "loop gain (dB)")
                .guides(&marks)
                .reference("", level(0.0))
                .line("", gain),
            Panel::new("log₁₀ of the frequency in Hz", "phase (°)")
                .guides(&marks)
                .reference("", level(-180.0))
                .line("", phase)
                .y_range(-360.0, 0.0),
        ],
    }
}
