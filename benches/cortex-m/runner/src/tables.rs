//! The report as Markdown tables, for the terminal and for `docs/performance.md`.

use anyhow::{Context, Result};
use serde_json::Value;

use crate::step::instruments::FIGURES;
use crate::step::{BUILDS, Build};

fn number(value: &Value) -> u64 {
    value.as_u64().unwrap_or_default()
}

fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

fn count(value: &Value) -> String {
    value.as_u64().map_or_else(String::new, grouped)
}

fn error(value: &Value) -> String {
    match value.as_f64() {
        Some(error) if error >= 0.01 => format!("{error:.2}"),
        Some(error) => format!("{error:.1e}"),
        None => "not a number".into(),
    }
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().into()
}

/// Columns are padded, so that the table also reads well as plain text.
fn table<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let mut rows: Vec<_> = [header.map(String::from)].into_iter().chain(rows).collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .fold(3, usize::max)
    });
    rows.insert(1, widths.map(|width| "-".repeat(width)));
    let line = |row: &[String; N]| {
        let cells = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("| {cell:width$} "));
        cells.collect::<String>() + "|\n"
    };
    rows.iter().map(line).collect()
}

fn builds(report: &Value) -> impl Iterator<Item = (String, &Value)> {
    let all = BUILDS.into_iter().flat_map(Build::with_each_law);
    all.filter_map(|build| Some((build.key(), report.get(build.key())?)))
}

/// The builds with the default model, which the lesser tables keep to.
fn default_builds(report: &Value) -> impl Iterator<Item = (String, &Value)> {
    builds(report).filter(|(key, _)| !key.contains("exact"))
}

fn step(report: &Value) -> String {
    let rows = builds(report).map(|(key, figures)| {
        let [worst, set_current, flash, total] = [
            "step_worst",
            "set_current_worst",
            "flash_bytes",
            "total_flash_bytes",
        ]
        .map(|name| count(&figures[name]));
        let [state, stack] = ["state_bytes", "stack_bytes"].map(|name| number(&figures[name]));
        let ram = format!("{state} + {stack} = {}", grouped(state + stack));
        [format!("`{key}`"), worst, set_current, flash, total, ram]
    });
    let header = [
        "build",
        "worst step",
        "`set_current`",
        "step's flash",
        "total flash",
        "state + stack",
    ];
    let compiler = builds(report)
        .next()
        .map(|(_, figures)| text(&figures["compiler"]));
    format!(
        "{}\nEmulated cycles, and bytes, with {}.\n",
        table(header, rows),
        compiler.unwrap_or_default()
    )
}

fn search(report: &Value) -> String {
    let rows = default_builds(report).map(|(key, figures)| {
        let [worst, fully_driven, terminals, steps] = [
            "closed_loop_worst",
            "fully_driven_worst",
            "terminals_worst",
            "steps",
        ]
        .map(|name| count(&figures[name]));
        let coverage = format!(
            "{:.1} %",
            100.0 * figures["coverage"].as_f64().unwrap_or_default()
        );
        [
            format!("`{key}`"),
            worst,
            fully_driven,
            terminals,
            steps,
            coverage,
        ]
    });
    table(
        [
            "build",
            "closed loop",
            "`FullyDriven`",
            "`Terminals`",
            "steps run",
            "code executed",
        ],
        rows,
    )
}

fn supply(report: &Value) -> String {
    let narrow = builds(report).filter(|(key, _)| key.ends_with("narrow"));
    let rows = narrow.map(|(key, figures)| {
        let [worst, flash, stack] = [
            "supply_step_worst",
            "supply_flash_bytes",
            "supply_stack_bytes",
        ]
        .map(|name| count(&figures[name]));
        [format!("`{key}`"), worst, flash, stack]
    });
    table(["build", "worst step", "more flash", "stack"], rows)
}

fn instrumented(report: &Value) -> impl Iterator<Item = (&'static str, &Value)> {
    let builds = BUILDS.into_iter();
    builds.filter_map(|build| Some((build.family, report.get(build.instruments_key())?)))
}

fn instruments(report: &Value) -> String {
    let rows = instrumented(report).map(|(family, figures)| {
        let [recorder, idle, sweeping, both_idle, both] = FIGURES.map(|(name, _)| {
            let mean = &figures[format!("{name}_mean")];
            format!("{}; {}", count(mean), count(&figures[name]))
        });
        [
            format!("`{family}`"),
            recorder,
            idle,
            sweeping,
            both_idle,
            both,
        ]
    });
    table(
        [
            "build",
            "recorder",
            "analyser, idle",
            "analyser, sweeping",
            "both, idle",
            "both, sweeping",
        ],
        rows,
    )
}

fn set_up(report: &Value) -> String {
    let builds = default_builds(report).filter(|(_, figures)| figures["setup_cycles"].is_u64());
    let rows = builds.map(|(key, figures)| {
        let [flash, stack, cycles] = ["setup_flash_bytes", "setup_stack_bytes", "setup_cycles"]
            .map(|name| count(&figures[name]));
        [format!("`{key}`"), flash, stack, cycles]
    });
    table(
        [
            "build",
            "set-up flash, bytes",
            "set-up stack, bytes",
            "set-up cycles",
        ],
        rows,
    )
}

fn feedforward(report: &Value) -> String {
    let rows = report["feedforward"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|row| {
            let cycles = |core: &str, class: &str| count(&row[core][class]);
            [
                text(&row["name"]),
                cycles("m4f", "regular_worst"),
                cycles("m4f", "low_power_worst"),
                cycles("m0", "regular_worst"),
                cycles("m0", "low_power_worst"),
                error(&row["current_error"]),
                error(&row["current_error_median"]),
                error(&row["sigma_error"]),
                count(&row["emulated_points"]),
            ]
        });
    let header = [
        "method",
        "M4F",
        "M4F low power",
        "M0+",
        "M0+ low power",
        "current error",
        "its median",
        "σ error, rad",
        "points",
    ];
    let [float, fixed, m0] = ["m4f_f32", "m4f_fixed", "m0_fixed"].map(|key| {
        report["feedforward_speedup"][key]
            .as_f64()
            .unwrap_or_default()
            .floor()
    });
    format!(
        "{}\nWorst case against worst case, bisection on `libm` takes {float} times as long as `f32` on the M4F,\n\
         {fixed} times as long as fixed point on the M4F, and {m0} times as long as fixed point on the M0+.\n",
        table(header, rows)
    )
}

fn kernels(report: &Value) -> String {
    let rows = report["kernels"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|row| {
            let [numbers, function, library] =
                ["numbers", "function", "library"].map(|name| text(&row[name]));
            [
                numbers,
                function,
                format!("`{library}`"),
                count(&row["m4f"]),
                count(&row["m0"]),
                error(&row["error"]),
            ]
        });
    table(
        ["numbers", "function", "crate", "M4F", "M0+", "worst error"],
        rows,
    )
}

/// The name and text of each table that `report` has figures for.
pub fn all(report: &Value) -> Vec<(&'static str, String)> {
    let mut tables = Vec::new();
    if builds(report).next().is_some() {
        tables.extend([
            ("step", step(report)),
            ("search", search(report)),
            ("supply", supply(report)),
            ("set-up", set_up(report)),
        ]);
    }
    if instrumented(report).next().is_some() {
        tables.push(("instruments", instruments(report)));
    }
    if report.get("feedforward").is_some() {
        tables.extend([
            ("feedforward", feedforward(report)),
            ("kernels", kernels(report)),
        ]);
    }
    tables
}

/// `page` with each table put between `<!-- name -->` and `<!-- end -->`.
pub fn refresh(mut page: String, report: &Value) -> Result<String> {
    for (name, table) in all(report) {
        let marker = format!("<!-- {name} -->\n");
        let start = page
            .find(&marker)
            .with_context(|| format!("the page has no table {name}"))?
            + marker.len();
        let length = page[start..]
            .find("<!-- end -->")
            .with_context(|| format!("table {name} has no end"))?;
        page.replace_range(start..start + length, &format!("\n{table}\n"));
    }
    Ok(page)
}
