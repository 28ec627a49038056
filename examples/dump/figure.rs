//! A dump's plot.

use crate::common::plot::{Figure, Panel};
use crate::table::{
    BETA, CROSSING, Column, D, EDGE, FREQUENCY, I_OUT, REFERENCE, Row, S, TANK_PEAK, V_IN, V_OUT,
};

/// A capture just before leg A rises may read as nearly a period. Here it is always negative.
fn centred(row: &Row, capture: Column) -> Option<f64> {
    let time = capture(row)?;
    let periods = FREQUENCY(row).map_or(0.0, |hertz| (time * hertz).round() / hertz);
    Some(time - periods)
}

pub fn of(rows: &[Row], trigger: &str, is_triggered: bool) -> Figure {
    let curve = |column: Column, scale: f64| {
        rows.iter().map(move |row| {
            (
                row.time * 1e3,
                column(row).map_or(f64::NAN, |value| value * scale),
            )
        })
    };
    let origin = if is_triggered { "trigger" } else { "last step" };
    // All panels then span the whole record, even where their own curves end early.
    let ends = [rows.first(), rows.last()].into_iter().flatten();
    let span: Vec<_> = ends.map(|row| (row.time * 1e3, f64::NAN)).collect();
    let panel = |label| {
        Panel::new(&format!("time from the {origin} (ms)"), label).reference("", span.clone())
    };

    let mut current = panel("current (A)").line("output", curve(I_OUT, 1.0));
    if rows.iter().any(|row| TANK_PEAK(row) != Some(0.0)) {
        current = current.line("tank peak", curve(TANK_PEAK, 1.0));
    }
    let panels = vec![
        current.reference("reference", curve(REFERENCE, 1.0)),
        panel("commanded angle (rad)")
            .line("d", curve(D, 1.0))
            .line("s", curve(S, 1.0))
            .line("β", curve(BETA, 1.0)),
        panel("output voltage (V)").line("", curve(V_OUT, 1.0)),
        panel("frequency (kHz)").line("", curve(FREQUENCY, 1e-3)),
        panel("input voltage (V)").line("", curve(V_IN, 1.0)),
        panel("capture after leg A (ns)")
            .line("crossing", curve(|row| centred(row, CROSSING), 1e9))
            .line("secondary edge", curve(|row| centred(row, EDGE), 1e9)),
    ];
    Figure {
        title: format!("Trigger: {trigger}"),
        columns: 2,
        panel_size: (560, 240),
        panels,
    }
}
