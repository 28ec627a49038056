//! The gate against regressions.

use serde_json::Value;

use crate::step::instruments::FIGURES;
use crate::step::{BUILDS, PINNED};

/// A figure may exceed its baseline by this many per cent.
const TOLERANCE: u64 = 3;

/// The figures of a step that are gated. Those of the rivals are not.
const GATED: [&str; 10] = [
    "step_worst",
    "step_regular_worst",
    "terminals_worst",
    "set_current_worst",
    "flash_bytes",
    "total_flash_bytes",
    "state_bytes",
    "stack_bytes",
    "supply_step_worst",
    "supply_flash_bytes",
];

/// The most flash that the crate may add to a firmware with the default model and a pinned law.
const MAX_TOTAL_FLASH: [(&str, u64); 3] = [
    ("m4f_f32", 11 << 10),
    ("m4f_fixed", 13 << 10),
    ("m0_fixed", 15 << 10),
];
/// The most state and stack, with any.
const MAX_RAM: u64 = 1 << 10;

/// All gated figures: the step's and the instruments'.
fn gated() -> impl Iterator<Item = &'static str> {
    GATED.into_iter().chain(FIGURES.map(|(figure, _)| figure))
}

/// Gives each build that was measured with every pinned law an entry with the worst of the three.
pub fn summarise(report: &mut Value) {
    for build in BUILDS {
        let laws = PINNED.map(|(law, _)| report[format!("{}_{law}", build.family)].clone());
        if laws.iter().all(Value::is_object) {
            for key in GATED {
                let worst = laws.iter().filter_map(|law| law[key].as_u64()).max();
                report[build.family][key] = worst.into();
            }
            report[build.family]["compiler"] = laws[0]["compiler"].clone();
        }
    }
}

/// A line for each figure of `report` that is over its limit, whatever the baseline.
pub fn excesses(report: &Value) -> Vec<String> {
    let mut found = Vec::new();
    for (name, entry) in report.as_object().into_iter().flatten() {
        let bytes = |key: &str| entry[key].as_u64().unwrap_or_default();
        let (flash, ram) = (
            bytes("total_flash_bytes"),
            bytes("state_bytes") + bytes("stack_bytes"),
        );
        let family = PINNED
            .iter()
            .find_map(|(law, _)| name.strip_suffix(law)?.strip_suffix('_'))
            .unwrap_or(name);
        if MAX_TOTAL_FLASH
            .iter()
            .any(|&(build, most)| build == family && flash > most)
        {
            found.push(format!("{name} takes too much flash: {flash} bytes"));
        }
        if ram > MAX_RAM {
            found.push(format!("{name} takes too much RAM: {ram} bytes"));
        }
    }
    found
}

/// The gated part of a report.
pub fn extract(report: &Value) -> Value {
    let entries = report.as_object().into_iter().flatten();
    let measured = entries.filter(|(_, entry)| gated().any(|key| entry.get(key).is_some()));
    let kept = |entry: &Value| {
        let keys = gated().chain(["compiler"]);
        Value::from_iter(keys.filter_map(|key| Some((key, entry.get(key)?.clone()))))
    };
    measured.map(|(name, entry)| (name, kept(entry))).collect()
}

/// A line for each figure of `report` that is too far over `baseline`, or has none.
pub fn regressions(report: &Value, baseline: &Value) -> Vec<String> {
    let mut found = Vec::new();
    for (name, entry) in report.as_object().into_iter().flatten() {
        let before = found.len();
        for key in gated() {
            match (entry[key].as_u64(), baseline[name][key].as_u64()) {
                (Some(now), Some(then)) if 100 * now > (100 + TOLERANCE) * then => {
                    found.push(format!("{name} {key} rose from {then} to {now}"));
                }
                (Some(_), None) => found.push(format!("{name} {key} has no baseline")),
                _ => {}
            }
        }
        let (now, then) = (&entry["compiler"], &baseline[name]["compiler"]);
        if found.len() > before && now != then {
            found.push(format!(
                "{name} was built with {now}, but its baseline with {then}"
            ));
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn only_a_rise_of_over_three_per_cent_fails() {
        let report = |cycles: u32| json!({"m0_fixed": {"compiler": "a", "step_worst": cycles}});
        let baseline = extract(&report(1000));
        assert!(regressions(&report(500), &baseline).is_empty());
        assert!(regressions(&report(1030), &baseline).is_empty());
        let expected = ["m0_fixed step_worst rose from 1000 to 1031"];
        assert_eq!(regressions(&report(1031), &baseline), expected);
    }

    #[test]
    fn flash_and_ram_have_limits() {
        let report = |flash: u32, stack: u32| json!({"m4f_f32": {"total_flash_bytes": flash, "state_bytes": 1000, "stack_bytes": stack}});
        let counts = [report(11264, 24), report(11265, 24), report(11265, 25)]
            .map(|report| excesses(&report).len());
        assert_eq!(counts, [0, 1, 2]);
    }

    #[test]
    fn the_instruments_are_gated() {
        let report = |cycles: u32| json!({"m4f_f32_instruments": {"analyser_added": cycles}});
        let expected = ["m4f_f32_instruments analyser_added rose from 80 to 90"];
        assert_eq!(regressions(&report(90), &extract(&report(80))), expected);
    }

    #[test]
    fn a_build_has_the_worst_of_its_pinned_laws() {
        let flash = |bytes: u32| json!({ "total_flash_bytes": bytes });
        let mut report = json!({
            "m4f_f32_shorted": flash(9000),
            "m4f_f32_narrow": flash(8000),
            "m4f_f32_burst": flash(11265),
            "m4f_f32_unpinned": flash(12000),
            "m0_fixed_burst": flash(1),
        });
        summarise(&mut report);
        assert_eq!(report["m4f_f32"]["total_flash_bytes"], 11265);
        assert!(report.get("m0_fixed").is_none());
        let expected = ["m4f_f32", "m4f_f32_burst"]
            .map(|key| format!("{key} takes too much flash: 11265 bytes"));
        assert_eq!(excesses(&report), expected);
    }

    #[test]
    fn a_figure_without_a_baseline_fails() {
        let report = json!({"m0_fixed": {"flash_bytes": 1}});
        assert_eq!(
            regressions(&report, &json!({})),
            ["m0_fixed flash_bytes has no baseline"]
        );
    }
}
