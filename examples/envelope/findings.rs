//! What a survey says: its extremes, and where the design is fragile.

use dbsrc::LightLoad;
use dbsrc::hal::{Modulator, TimerSpec};

use crate::common::quantity::{percent, si};
use crate::common::trace::largest;
use crate::survey::{Column, Design, LIGHT_LOAD, Loaded, Station};

/// The loop holds its current to this part, so a coarser step of the timer shows as ripple.
const COARSE_STEP: f64 = 0.01;
/// A feedforward that is off by this factor leaves the current to the loop alone.
const GROSS_EXCESS: f64 = 2.0;
/// Tank currents within this factor are equal, as far as fixed point can tell.
const SAME_CURRENT: f64 = 1.01;
/// By default a rising current leaves the low power of `Shorted` at this multiple of its border.
const HYSTERESIS: f64 = 1.25;

fn of_either_load(station: &Station, value: impl Fn(&Loaded) -> f64) -> [f64; 2] {
    [value(&station.full), value(&station.light)]
}

fn least_margin(station: &Station, bridge: usize) -> f64 {
    let [full, light] = of_either_load(station, |loaded| loaded.margins[bridge]);
    full.min(light)
}

fn tick_step(station: &Station) -> f64 {
    largest(of_either_load(station, |loaded| loaded.tick_step))
}

fn full_load_rms(station: &Station) -> f64 {
    station.full.point.tank_rms_current()
}

fn part_load_rms(station: &Station) -> f64 {
    station.worst_part_load.tank_rms_current()
}

fn most_rms(station: &Station) -> f64 {
    full_load_rms(station).max(part_load_rms(station))
}

/// The rows of the summary.
pub fn extremes(design: &Design, survey: &[Station]) -> Vec<(&'static str, String)> {
    let extreme = |sign: f64, column: Column, show: &dyn Fn(f64) -> String| {
        let worst = survey
            .iter()
            .max_by(|a, b| (sign * column(a)).total_cmp(&(sign * column(b))));
        let text = worst.map(|at| format!("{} at {}", show(column(at)), si(at.v_out, "V")));
        text.unwrap_or_default()
    };
    let least = |column, unit| extreme(-1.0, column, &|value| si(value, unit));
    let most = |column, unit| extreme(1.0, column, &|value| si(value, unit));
    let capacitor: Column = |at| {
        largest(of_either_load(at, |load| {
            load.point.circuit.capacitor_peak_voltage()
        }))
    };
    let checked = format!(
        "{} to {}, at {} and {}, on the lossless switched circuit",
        si(design.voltages.0, "V"),
        si(design.voltages.1, "V"),
        si(design.current, "A"),
        si(LIGHT_LOAD * design.current, "A"),
    );
    vec![
        ("checked", checked),
        ("least reachable current", least(|at| at.reach, "A")),
        (
            "  with L and C high",
            least(|at| at.reach_with_high_parts, "A"),
        ),
        (
            "lowest frequency",
            least(|at| at.full.point.frequency, "Hz"),
        ),
        ("most tank RMS current", most(most_rms, "A")),
        ("most capacitor voltage", most(capacitor, "V")),
        ("least primary margin", least(|at| least_margin(at, 0), "A")),
        (
            "least secondary margin",
            least(|at| least_margin(at, 1), "A"),
        ),
        ("coarsest timer step", extreme(1.0, tick_step, &percent)),
    ]
}

/// The stretches of voltage in which `holds`, or `None` if there are none.
fn stretches(survey: &[Station], holds: impl Fn(&Station) -> bool) -> Option<String> {
    let text = |run: &[Station]| match run {
        [first, .., last] => format!("{} to {}", si(first.v_out, "V"), si(last.v_out, "V")),
        _ => si(run[0].v_out, "V"),
    };
    let runs = survey
        .split(|station| !holds(station))
        .filter(|run| !run.is_empty());
    Some(runs.map(text).collect::<Vec<_>>().join(" and ")).filter(|all| !all.is_empty())
}

pub fn warnings(design: &Design, survey: &[Station]) -> Vec<String> {
    let mut warnings = Vec::from_iter(low_power_warning(design, survey));
    warnings.extend(part_load_warning(design, survey));
    warnings.extend(tolerance_warnings(design, survey));
    warnings.extend(timer_warning(design, survey));
    warnings.extend(switching_warning(design, survey));
    warnings
}

/// What else a user of `Shorted` can do about a circulating current.
fn other_laws(design: &Design) -> Option<&'static str> {
    let config = &design.converter.config;
    let narrow = config.to_builder().light_load(LightLoad::Narrow).build();
    (config.light_load() == LightLoad::Shorted).then_some(match narrow {
        Ok(_) => "--light-load narrow or burst",
        Err(_) => "--light-load narrow or burst, with --modulation pulse-width",
    })
}

fn low_power_warning(design: &Design, survey: &[Station]) -> Option<String> {
    let hysteresis = match design.converter.config.light_load() {
        LightLoad::Shorted => HYSTERESIS,
        _ => 1.0,
    };
    let excess = |at: &Station| hysteresis * at.low_power_below / design.current.abs();
    let is_low = |at: &Station| excess(at) > 1.0;
    let place = stretches(survey, is_low)?;
    let rms = largest(survey.iter().filter(|at| is_low(at)).map(most_rms));
    // At one resonant frequency, every current goes inversely with √(L/C).
    let factor = largest(survey.iter().map(excess));
    let factor = (100.0 * SAME_CURRENT * factor).ceil() / 100.0;
    let or = other_laws(design).map(|laws| format!(" Or use {laws}."));
    Some(format!(
        "full load, {}, lies in low power at {place}, and takes up to {} RMS in the tank. Raise --f-max, or multiply --l and divide --c by {factor} or more.{}",
        si(design.current.abs(), "A"),
        si(rms, "A"),
        or.unwrap_or_default(),
    ))
}

fn part_load_warning(design: &Design, survey: &[Station]) -> Option<String> {
    let excess = |at: &Station| part_load_rms(at) / full_load_rms(at);
    let place = stretches(survey, |at| excess(at) > SAME_CURRENT)?;
    let worst = survey
        .iter()
        .max_by(|a, b| excess(a).total_cmp(&excess(b)))?;
    let remedy = match other_laws(design) {
        Some(laws) => format!("Use {laws}, or raise"),
        None => "Raise".to_owned(),
    };
    Some(format!(
        "part load carries more tank current than full load at {place}: at {}, {} takes {} RMS and {} takes {}. {remedy} --f-max or √(L/C).",
        si(worst.v_out, "V"),
        si(worst.worst_part_load.mean_current().abs(), "A"),
        si(part_load_rms(worst), "A"),
        si(design.current.abs(), "A"),
        si(full_load_rms(worst), "A"),
    ))
}

fn tolerance_warnings(design: &Design, survey: &[Station]) -> Vec<String> {
    let (full, tolerance) = (design.current.abs(), percent(design.tolerance));
    let load = si(full, "A");
    let remedy = "Raise --sigma, or lower √(L/C).";
    let unreachable = stretches(survey, |at| at.reach < full)
        .map(|place| format!("{load} is out of reach at {place}. {remedy}"));
    let high = stretches(survey, |at| {
        at.reach >= full && at.reach_with_high_parts < full
    })
    .map(|place| {
        format!("with L and C {tolerance} high, {load} is out of reach at {place}. {remedy}")
    });
    let below = stretches(survey, |at| at.excess_with_low_parts.is_infinite()).map(|place| {
        format!(
            "with L and C {tolerance} low, the feedforward is below resonance at {place}. {remedy}"
        )
    });
    let gross = |at: &Station| (GROSS_EXCESS..f64::INFINITY).contains(&at.excess_with_low_parts);
    let excess = stretches(survey, gross).map(|place| {
        format!("with L and C {tolerance} low, the feedforward gives over {GROSS_EXCESS} times {load} at {place}.")
    });
    [unreachable, high, below, excess]
        .into_iter()
        .flatten()
        .collect()
}

fn timer_warning(design: &Design, survey: &[Station]) -> Option<String> {
    let spec = TimerSpec::new(design.timer_hz as u64);
    if let Err(error) = Modulator::new(&design.converter.config, spec) {
        return Some(format!("the timer cannot run this converter: {error}."));
    }
    let place = stretches(survey, |at| tick_step(at) > COARSE_STEP)?;
    let needed = design.timer_hz * largest(survey.iter().map(tick_step)) / COARSE_STEP;
    Some(format!(
        "one step of the timer moves the current by over {} of full load at {place}. It takes about {} to stay below that.",
        percent(COARSE_STEP),
        si(needed, "Hz"),
    ))
}

fn switching_warning(design: &Design, survey: &[Station]) -> Option<String> {
    let hard = ["primary", "secondary"]
        .into_iter()
        .enumerate()
        .filter_map(|(bridge, name)| {
            let place = stretches(survey, |at| least_margin(at, bridge) < 0.0)?;
            Some(format!("on the {name} at {place}"))
        });
    let places = hard.reduce(|primary, secondary| format!("{primary}, and {secondary}"))?;
    let (narrow, others): (Vec<_>, Vec<_>) = survey
        .iter()
        .flat_map(|at| [&at.full, &at.light])
        .partition(|load| design.has_narrow_pulses(&load.point));
    let needed = others.iter().map(|load| load.soft_references);
    let mut remedies = Vec::new();
    if others
        .iter()
        .any(|load| load.margins.iter().any(|margin| *margin < 0.0))
    {
        remedies.push(match needed.collect::<Option<Vec<_>>>() {
            Some(all) => {
                let [sigma, delta] =
                    [0, 1].map(|which| largest(all.iter().map(|pair| pair[which])));
                format!("It takes up to σ* = {sigma:.3} and δ* = {delta:.3}; the plot shows where.")
            }
            None => {
                "No σ* and δ* give it everywhere: change --dead-time or the switches.".to_owned()
            }
        });
    }
    if !narrow.is_empty() {
        remedies.push(
            "Narrow pulses turn two legs on hard at any σ* and δ*; the plot shows the loss."
                .to_owned(),
        );
    }
    Some(format!(
        "soft switching is not assured {places}. {}",
        remedies.join(" ")
    ))
}
