//! Judges a dump of the firmware's recorder by the rig's own [`Trace`].

use crate::commissioning::Found;
use crate::limits::Limits;
use crate::trace::{Point, Trace};
use dbsrc::Fault;
use dbsrc::recorder::{Dump, Progress, Step};
use std::fmt::Write;

/// What both firmwares' READMEs give a probe to read: an address and a number of words.
pub const RECORDING: (u32, usize) = (0x2000_0000, 8192);
/// The steps that they promise in it, and how many of those follow the trigger.
const STEPS: usize = 584;
const STEPS_AFTER: usize = 116;

/// The READMEs' numbers for `REQUEST`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    /// Triggers the recorder.
    Freeze = 1,
    /// Arms it again.
    Arm = 2,
    /// Sweeps the current loop.
    SweepCurrent = 3,
    /// Sweeps the σ loop.
    SweepSigma = 4,
    /// Sweeps the loop of the voltage limit.
    SweepVoltage = 5,
    /// Ends a sweep.
    CancelSweep = 6,
    /// Makes the run switch start commissioning.
    Commission = 7,
    /// Makes it start a charge again.
    CancelCommissioning = 8,
}

/// What a dump must show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dumped {
    /// No trigger. It is read in no time, with the converter in a steady state.
    Armed,
    /// The last [`Request::Freeze`] froze it.
    Requested,
    /// This fault froze it, as the gates went off.
    Faulted(Fault),
}

/// What a debugger does as a stage begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Probe {
    /// Writes to `REQUEST`, with no halt.
    Write(Request),
    /// Reads the [`RECORDING`] for [`Rig::check_dump`](crate::Rig::check_dump).
    Read(Dumped),
    /// Reads `RESPONSE` for [`Rig::check_response`](crate::Rig::check_response).
    ReadResponse(Swept),
    /// Reads `FINDINGS` for [`Rig::check_findings`](crate::Rig::check_findings).
    ReadFindings(Found),
}

/// What `RESPONSE` must show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Swept {
    /// All of the current loop's response.
    Current,
    /// The first points of a sweep that was cancelled, and no others.
    Part,
}

/// The [`RECORDING`]'s words as `probe-rs read b32` prints them.
pub fn hex_table(words: &[u32]) -> String {
    let mut text = String::new();
    for (line, address) in words.chunks(8).zip((RECORDING.0..).step_by(32)) {
        let line: Vec<_> = line.iter().map(|word| format!("{word:08x}")).collect();
        let _ = writeln!(text, "{address:08x}: {}", line.join(" "));
    }
    text
}

/// Both firmwares' current sensors reach this far. A short circuit goes beyond.
const CURRENT_RANGE: f64 = 32.0;
/// A sample of the tank's peak can be above the plant's only by the ADC's rounding.
const HIGHEST_SAMPLE: f64 = 1.01;

/// A recorded quantity: its name and unit, how far off it may be, and its two sources.
type Quantity<'a> = (
    &'a str,
    &'a str,
    f64,
    &'a dyn Fn(&Step) -> Option<f64>,
    fn(&Point) -> f64,
);

/// A summary, or what is wrong. `time` is about that of the trigger, or else of the last step.
pub(crate) fn judge(
    words: &[u32],
    expected: Dumped,
    time: f64,
    trace: &Trace,
    limits: &Limits,
) -> Result<String, String> {
    let dump = Dump::find(words).map_err(|error| error.to_string())?;
    let steps: Vec<_> = dump.steps().collect();
    let origin = check_trigger(&dump, &steps, expected)?;
    let period = dump.step_rate().recip();
    let (before, after) = limits.recorded.window;
    let range = |index: usize, quantity: fn(&Point) -> f64| {
        let time = time + (index as f64 - origin as f64) * period;
        trace.range(time - before, time + after, quantity)
    };

    let (ticks, slack) = (dump.tick_hz() as f64, limits.recorded);
    let capture = |count: i32| (f64::from(count) / ticks - slack.capture_delay) * 1e9;
    let quantities: [Quantity; 10] = [
        (
            "Vin",
            "V",
            slack.volts,
            &|s| Some(s.measurements.v_in()),
            |p| p.sensors.v_in,
        ),
        (
            "Vout",
            "V",
            slack.volts,
            &|s| Some(s.measurements.v_out()),
            |p| p.sensors.v_out,
        ),
        (
            "Iout",
            "A",
            slack.amperes,
            &|s| Some(s.measurements.i_out().min(CURRENT_RANGE)),
            |p| p.sensors.i_out.min(CURRENT_RANGE),
        ),
        (
            "crossing",
            "ns",
            slack.time * 1e9,
            &|s| Some(capture(s.capture?.crossing())),
            |p| p.timing.crossing * 1e9,
        ),
        (
            "edge",
            "ns",
            slack.time * 1e9,
            &|s| Some(capture(s.capture?.secondary_edge()?)),
            |p| p.timing.secondary_edge * 1e9,
        ),
        (
            "period",
            "ns",
            slack.time * 1e9,
            &|s| Some(f64::from(s.command?.period) / ticks * 1e9),
            |p| p.timing.period * 1e9,
        ),
        (
            "d",
            "rad",
            slack.radians,
            &|s| Some(s.command?.angles.d()),
            |p| p.timing.d,
        ),
        (
            "s",
            "rad",
            slack.radians,
            &|s| Some(s.command?.angles.s()),
            |p| p.timing.s,
        ),
        (
            "β",
            "rad",
            slack.radians,
            &|s| Some(s.command?.angles.beta()),
            |p| p.timing.beta,
        ),
        (
            "gates",
            "",
            0.0,
            &|s| Some(s.command.is_some().into()),
            |p| p.is_switching.into(),
        ),
    ];
    let unseen = (after / period).ceil() as usize;
    // The plant has yet to act on the last commands of a recorder that still runs.
    let judged = steps.len() - if expected == Dumped::Armed { unseen } else { 0 };
    let mut summary = format!(
        "{} steps, {expected:?}; off the plant by at most",
        steps.len()
    );
    // Nor may it ever have acted on the last before a trip.
    let is_cut_short = |index| {
        matches!(expected, Dumped::Faulted(_)) && (index..=index + unseen).contains(&origin)
    };
    for (name, unit, allowed, recorded, actual) in quantities {
        let is_command = ["period", "d", "s", "β"].contains(&name);
        let (mut worst, mut count) = (0.0_f64, 0);
        for (index, step) in steps[..judged].iter().enumerate() {
            let Some(value) = recorded(step).filter(|_| !(is_command && is_cut_short(index)))
            else {
                continue;
            };
            let (low, high) = range(index, actual);
            if !(low - allowed..=high + allowed).contains(&value) {
                return Err(format!(
                    "step {index} of the dump has {name} = {value:.3} {unit}, and the plant {low:.3} to {high:.3}"
                ));
            }
            (worst, count) = (worst.max(low - value).max(value - high), count + 1);
        }
        if count < origin.min(judged) * 9 / 10 {
            return Err(format!("only {count} steps of the dump have {name}"));
        }
        if allowed > 0.0 {
            let _ = write!(summary, " {name} {worst:.3} {unit},");
        }
    }
    summary.pop();

    if let (Dumped::Armed, Some(trip)) = (expected, limits.tank_trip) {
        let share =
            |index: usize| steps[index].measurements.tank_peak() / range(index, |p| p.tank_peak).1;
        let (low, high) = (0..judged)
            .map(share)
            .fold((f64::INFINITY, 0.0_f64), |(low, high), share| {
                (low.min(share), high.max(share))
            });
        let text = format!(
            "the sampled peak is {:.1} to {:.1} % of the plant's",
            low * 100.0,
            high * 100.0
        );
        if low < trip.least_sample || high > HIGHEST_SAMPLE {
            return Err(text);
        }
        let _ = write!(summary, "; {text}");
    }
    Ok(summary)
}

/// The trigger's step, or else the last.
fn check_trigger(dump: &Dump, steps: &[Step], expected: Dumped) -> Result<usize, String> {
    let found = match (dump.progress(), dump.trigger()) {
        (Progress::Armed, None) => Dumped::Armed,
        (Progress::Frozen, Some(trigger)) if trigger + 1 + STEPS_AFTER == STEPS => steps[trigger]
            .fault
            .map_or(Dumped::Requested, Dumped::Faulted),
        (progress, trigger) => {
            return Err(format!(
                "the recorder is {progress:?}, with its trigger at {trigger:?}"
            ));
        }
    };
    // One that still runs may be replacing its oldest step.
    if found != expected || steps.len() + usize::from(found == Dumped::Armed) < STEPS {
        return Err(format!(
            "the dump is {found:?} with {} steps, and not {expected:?} with {STEPS}",
            steps.len()
        ));
    }
    Ok(dump.trigger().unwrap_or(steps.len() - 1))
}
