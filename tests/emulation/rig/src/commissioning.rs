//! Commissions a firmware on a converter that its config does not describe, and judges the findings.

use crate::limits::Limits;
use crate::plant::Converter;
use crate::recording::{Probe, Request};
use crate::scenario::{Expect, Scenario, Upset};
use crate::waveform::Mode;
use dbsrc::LightLoad;

/// The length of `FINDINGS`, as both READMEs give it.
pub const FINDINGS_BYTES: usize = 384;

/// What `FINDINGS` must show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    /// The plant's tank, delays and threshold.
    Plant,
    /// An error with these words.
    Error(&'static str),
}

/// The time that a firmware is allowed for each part, in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// From reset to its first steps.
    pub boot: f64,
    /// From a request, or the end of a failed run, until the run switch starts a run.
    pub arming: f64,
    /// From the run switch to the end of the wiring's check.
    pub wiring: f64,
    /// From the run switch to the end of a run.
    pub run: f64,
    /// From there until the findings are applied.
    pub fit: f64,
    /// From the run switch's turning off to the gates', in a run.
    pub switch: f64,
    /// The same from the fault input.
    pub fault: f64,
}

/// A converter, and what to do with it.
#[derive(Clone, Debug)]
pub struct Bench {
    /// The plant.
    pub converter: Converter,
    /// The stages.
    pub scenario: Scenario,
}

impl From<Scenario> for Bench {
    fn from(scenario: Scenario) -> Self {
        Self {
            converter: Converter::default(),
            scenario,
        }
    }
}

impl Bench {
    /// A whole run, with L 8 % high, C 6 % low, and delays, a threshold and a zero that the config
    /// does not have.
    /// Regulation then needs the delays for its σ, the zero for a light load, and the voltage limit anew.
    pub fn commission(pace: Pace, law: LightLoad) -> Self {
        let converter = Converter {
            inductance: 86.4e-6,
            capacitance: 44.18e-9,
            resistance: 0.4,
            skew: 60e-9,
            crossing_delay: 150e-9,
            crossing_threshold: 0.4,
            current_zero: 0.2,
            ..Converter::default()
        };
        let light = if law == LightLoad::Burst { 2.0 } else { 4.0 };
        let limit = Expect::Voltage(Scenario::VOLTAGE_LIMIT);
        let scenario = armed(Scenario::from_reset(pace.boot), pace)
            .run("run", Expect::Run, pace.run)
            .stop("switch off", 0.0)
            .lasting(1e-3)
            .hold(
                "on during the fit",
                240.0,
                20.0,
                Expect::Off { within: 0.0 },
            )
            .lasting(pace.fit)
            .read_findings(Found::Plant)
            .stop("switch off", 0.0);
        let scenario = if law == LightLoad::Burst {
            scenario.with_rests()
        } else {
            scenario
        };
        let scenario = scenario
            .regulate("buck", 240.0, 20.0, Mode::Buck)
            .light("light buck", 240.0, light, law)
            .hold("voltage limit", 393.0, 20.0, limit);
        Self {
            converter,
            scenario,
        }
    }

    /// A reversed current sensor must be named, and again at the next start, which is no charge.
    pub fn miswired(pace: Pace) -> Self {
        let converter = Converter {
            current_gain: -1.0,
            ..Converter::default()
        };
        let attempt = |scenario: Scenario| {
            scenario
                .run("run", Expect::Run, pace.wiring + pace.arming)
                .read_findings(Found::Error("the current sensor is reversed"))
                .stop("switch off", 0.0)
        };
        Self {
            converter,
            scenario: attempt(attempt(armed(Scenario::from_reset(pace.boot), pace))),
        }
    }

    /// A request during a charge changes nothing. The run switch and the fault input each end a run,
    /// and a cancelled request leaves a charger.
    pub fn interruptions(pace: Pace) -> Self {
        let charge = |scenario: Scenario, name| scenario.regulate(name, 240.0, 20.0, Mode::Buck);
        let begin = |scenario| armed(scenario, pace).run("run", Expect::Switching, pace.wiring);
        let scenario = charge(charge(Scenario::from_reset(pace.boot), "start"), "refused")
            .lasting(6e-3)
            .probing(Probe::Write(Request::Commission))
            .stop("switch off", 10e-3);
        let scenario = begin(scenario)
            .stop("switch off", pace.switch)
            .lasting(pace.switch + pace.arming)
            .read_findings(Found::Error("the controller was stopped"))
            .stay_off("cancel", 1e-3)
            .probing(Probe::Write(Request::CancelCommissioning));
        begin(charge(scenario, "charge").stop("switch off", 10e-3))
            .upset("fault input", Upset::FaultInput, pace.fault)
            .lasting(pace.arming)
            .read_findings(Found::Error("the controller tripped"))
            .into()
    }
}

/// Adds a request, which alone must start nothing.
fn armed(scenario: Scenario, pace: Pace) -> Scenario {
    scenario
        .stay_off("request", pace.arming)
        .probing(Probe::Write(Request::Commission))
}

impl Scenario {
    fn run(self, name: &'static str, expect: Expect, duration: f64) -> Self {
        self.hold(name, 240.0, 20.0, expect)
            .lasting(duration)
            .with_rests()
    }

    fn read_findings(self, found: Found) -> Self {
        let mut scenario = self.stay_off("findings", 1e-3);
        scenario.last_mut().may_rest = false;
        scenario.probing(Probe::ReadFindings(found))
    }
}

/// A summary, or what is wrong.
pub(crate) fn judge(
    bytes: &[u8],
    found: Found,
    plant: &Converter,
    limits: &Limits,
) -> Result<String, String> {
    let text = String::from_utf8_lossy(bytes);
    let text = text.trim_end_matches('\0');
    match found {
        Found::Plant => judge_plant(text, plant, limits),
        Found::Error(words) if text.starts_with(words) => Ok(text.into()),
        Found::Error(words) => Err(format!("the findings are {text:?}, not {words:?}")),
    }
}

/// Reads the calls that a user would paste.
fn judge_plant(text: &str, plant: &Converter, limits: &Limits) -> Result<String, String> {
    let argument = |name: &str| {
        let call = text.split_once(&format!(".{name}("));
        call.and_then(|(_, rest)| rest.split_once(')')?.0.parse::<f64>().ok())
            .ok_or_else(|| format!("there is no {name} in the findings {text:?}"))
    };
    let l = argument("inductance")? / plant.inductance;
    let c = argument("capacitance")? / plant.capacitance;
    let r = argument("resistance")? / plant.resistance;
    let primary = argument("primary_gate_delay")?;
    let skew = argument("secondary_gate_delay")? - primary - plant.skew;
    let true_delay = plant.crossing_delay + limits.recorded.capture_delay;
    let delay = argument("crossing_delay")? + primary - true_delay;
    let threshold = argument("crossing_threshold")? - plant.crossing_threshold;
    let (most_delay, most_threshold) = limits.crossing_error;
    let errors = [
        ("f₀", ((l * c).sqrt().recip() - 1.0) * 100.0, 0.3, "%"),
        ("Z₀", ((l / c).sqrt() - 1.0) * 100.0, 2.0, "%"),
        ("R", (r - 1.0) * 100.0, 30.0, "%"),
        ("skew", skew * 1e9, 20.0, "ns"),
        ("delay", delay * 1e9, most_delay * 1e9, "ns"),
        ("threshold", threshold, most_threshold, "A"),
    ];
    let list = errors.map(|(name, error, _, unit)| format!("{name} {error:+.2} {unit}"));
    let summary = format!("off by {}\n{text}", list.join(", "));
    if errors
        .iter()
        .all(|(_, error, most, _)| error.abs() <= *most)
    {
        Ok(summary)
    } else {
        Err(summary)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_finding_must_be_the_plants() {
        let text = ".inductance(8.4e-5)\n.capacitance(4.7e-8)\n.resistance(3e-1)\n\
            .primary_gate_delay(0e0)\n.secondary_gate_delay(1e-9)\n.crossing_delay(2e-9)\n\
            .crossing_threshold(5e-2)\0\0";
        let passes = |text: &str| {
            let (plant, limits) = (Converter::default(), Limits::new(1e-7, 20e-6));
            judge(text.as_bytes(), Found::Plant, &plant, &limits).is_ok()
        };
        assert!(passes(text));
        for (right, wrong) in [
            ("8.4e-5", "8.46e-5"),
            ("4.7e-8", "NaN"),
            ("3e-1", "4e-1"),
            ("1e-9", "-21e-9"),
            ("2e-9", "21e-9"),
            ("5e-2", "36e-2"),
            (".resistance", ""),
        ] {
            assert!(!passes(&text.replace(right, wrong)), "{wrong}");
        }
    }
}
