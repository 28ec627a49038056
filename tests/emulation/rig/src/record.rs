//! What happened in one stage, and whether that passes.

use crate::plant::Truth;
use crate::scenario::{Expect, Scenario, Stage};
use crate::waveform::{Mode, Modulation};

/// Current and voltage are judged by their means over windows of this length.
const WINDOW: f64 = 0.5e-3;
/// A stage must be within its tolerance for at least this long before it ends.
const HOLD: f64 = 5e-3;
const CURRENT_TOLERANCE: f64 = 0.02;
const VOLTAGE_TOLERANCE: f64 = 0.005;
/// A start is soft if no window exceeds the demand by more than this.
const START_OVERSHOOT: f64 = 0.1;

/// In a precharge, the means of the bridge's current over this many windows may be this many times
/// the demand, and the voltage this far over its limit.
const PRECHARGE_WINDOWS: usize = 4;
const PRECHARGE_CURRENT: f64 = 1.3;
const PRECHARGE_OVERSHOOT: f64 = 0.015;

/// Bursts are judged from this far into their stage, and there must be this many.
const BURSTS_FROM: f64 = 30e-3;
const LEAST_BURSTS: usize = 10;

/// Integrals over a window, then their means.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Window {
    time: f64,
    pub v_out: f64,
    pub i_out: f64,
    i_bridge: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub stage: Stage,
    pub start: f64,
    /// Whether the gates were off in the stage before.
    from_rest: bool,
    open: Window,
    windows: Vec<Window>,
    charge: f64,
    /// The time of each start after a rest, and the charge until then.
    restarts: Vec<(f64, f64)>,
    pub tank_peak: f64,
    pub highest_voltage: f64,
    /// The last time in the stage at which a gate or the gate drivers' enable was on.
    pub last_on: Option<f64>,
    pub last_enabled: Option<f64>,
    /// When the tank current first passed the trip's threshold, and whether it was positive.
    pub over_current: Option<(f64, bool)>,
    /// When the first control interrupt of the stage returned. The main loop runs then.
    pub first_return: Option<f64>,
    /// What the stage's dump showed.
    pub dump: Option<String>,
    /// At the end of the stage.
    pub modulation: Option<Modulation>,
}

impl Record {
    pub fn new(stage: Stage, start: f64, from_rest: bool) -> Self {
        Self {
            stage,
            start,
            from_rest,
            open: Window::default(),
            windows: Vec::new(),
            charge: 0.0,
            restarts: Vec::new(),
            tank_peak: 0.0,
            highest_voltage: 0.0,
            last_on: None,
            last_enabled: None,
            over_current: None,
            first_return: None,
            dump: None,
            modulation: None,
        }
    }

    pub fn end(&self) -> f64 {
        self.start + self.stage.duration
    }

    pub fn add(&mut self, dt: f64, truth: Truth) {
        self.tank_peak = self.tank_peak.max(truth.tank_peak);
        self.highest_voltage = self.highest_voltage.max(truth.v_out);
        self.charge += truth.i_out * dt;
        self.open.time += dt;
        self.open.v_out += truth.v_out * dt;
        self.open.i_out += truth.i_out * dt;
        self.open.i_bridge += truth.i_bridge * dt;
        if self.open.time >= WINDOW {
            let mut window = std::mem::take(&mut self.open);
            window.v_out /= window.time;
            window.i_out /= window.time;
            window.i_bridge /= window.time;
            self.windows.push(window);
        }
    }

    /// The timer starts after a rest.
    pub fn restart(&mut self, now: f64) {
        self.restarts.push((now, self.charge));
    }

    /// The mean current and the rate of the whole bursts that are judged, if there are enough.
    pub fn bursts(&self) -> Option<(f64, f64)> {
        let early = self
            .restarts
            .partition_point(|&(time, _)| time < self.start + BURSTS_FROM);
        let judged = &self.restarts[early..];
        let (first, last) = (judged.first()?, judged.last()?);
        let (count, time) = (judged.len() - 1, last.0 - first.0);
        (count >= LEAST_BURSTS).then(|| ((last.1 - first.1) / time, count as f64 / time))
    }

    /// How long a gate stayed on into the stage.
    pub fn latency(&self) -> f64 {
        self.last_on.map_or(0.0, |time| time - self.start)
    }

    /// How long a gate stayed on after the tank current passed the trip's threshold.
    pub fn trip_latency(&self) -> Option<f64> {
        Some(self.last_on? - self.over_current?.0)
    }

    /// The relative error of a window, and the most that passes.
    fn error(&self, window: &Window) -> (f64, f64) {
        match self.stage.expect {
            Expect::Voltage(volts) => (window.v_out / volts - 1.0, VOLTAGE_TOLERANCE),
            _ => (window.i_out / self.stage.current - 1.0, CURRENT_TOLERANCE),
        }
    }

    fn held(&self) -> impl Iterator<Item = &Window> {
        self.windows.iter().rev().take((HOLD / WINDOW) as usize)
    }

    /// The window that is furthest off during the hold, and its relative error.
    pub fn worst(&self) -> Option<(Window, f64)> {
        self.held()
            .map(|window| (*window, self.error(window).0))
            .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
    }

    /// The time from the start of the stage until the error stays within its tolerance.
    pub fn settling_time(&self) -> f64 {
        let outside = self
            .windows
            .iter()
            .rposition(|window| !self.is_within(window));
        outside.map_or(0.0, |last| (last + 1) as f64 * WINDOW)
    }

    fn is_within(&self, window: &Window) -> bool {
        let (error, tolerance) = self.error(window);
        error.abs() <= tolerance
    }

    /// The highest mean current of a window.
    pub fn highest_current(&self) -> f64 {
        self.windows.iter().map(|w| w.i_out).fold(0.0, f64::max)
    }

    /// The highest 2 ms mean of the bridge's current.
    pub fn highest_bridge_current(&self) -> f64 {
        let spans = self.windows.windows(PRECHARGE_WINDOWS);
        let sums = spans.map(|span| span.iter().map(|window| window.i_bridge).sum::<f64>());
        sums.fold(0.0, f64::max) / PRECHARGE_WINDOWS as f64
    }

    /// The lowest mean voltage of a window during the hold.
    pub fn held_voltage(&self) -> f64 {
        self.held()
            .map(|window| window.v_out)
            .reduce(f64::min)
            .unwrap_or(0.0)
    }

    /// Judges the finished stage.
    pub fn verdict(&self, least_sigma: f64) -> Result<(), String> {
        let is_enabled = self.last_enabled.is_some_and(|time| time >= self.end());
        match self.stage.expect {
            Expect::Off { within } if self.latency() > within => {
                let late = self.latency() * 1e6;
                Err(format!("a gate was still on after {late:.3} µs"))
            }
            Expect::Off { .. } if is_enabled => Err("the gate drivers are still enabled".into()),
            Expect::Rest if self.latency() > self.stage.duration - HOLD => {
                Err("the gates do not rest".into())
            }
            Expect::Rest if !is_enabled => Err("the gate drivers are disabled".into()),
            Expect::Restart if self.restarts.is_empty() => Err("there was no restart".into()),
            Expect::Run if self.last_on.is_none() => Err("the gates never switched".into()),
            Expect::Run if is_enabled => Err("the run has not ended".into()),
            Expect::Switching if !is_enabled || self.latency() < self.stage.duration - WINDOW => {
                Err("the gates do not switch".into())
            }
            Expect::Off { .. } | Expect::Rest | Expect::Restart => Ok(()),
            Expect::Run | Expect::Switching => Ok(()),
            Expect::Bursts => self.judge_bursts(),
            Expect::Precharge => self.judge_precharge(),
            Expect::Current(_) | Expect::Voltage(_) => self.judge_regulation(least_sigma),
        }
    }

    fn judge_bursts(&self) -> Result<(), String> {
        let (current, _) = self.bursts().ok_or("the gates do not show bursts")?;
        let error = current / self.stage.current - 1.0;
        if error.abs() <= CURRENT_TOLERANCE {
            Ok(())
        } else {
            Err(format!("the mean is off by {:+.2} %", error * 100.0))
        }
    }

    fn judge_precharge(&self) -> Result<(), String> {
        let (current, limit) = (self.highest_bridge_current(), Scenario::VOLTAGE_LIMIT);
        let (highest, held) = (self.highest_voltage, self.held_voltage());
        if current > PRECHARGE_CURRENT * self.stage.current {
            Err(format!("the bridge's current reached {current:.2} A"))
        } else if highest > limit * (1.0 + PRECHARGE_OVERSHOOT) {
            Err(format!("the output reached {highest:.1} V"))
        } else if held >= limit * (1.0 - VOLTAGE_TOLERANCE) {
            Ok(())
        } else {
            Err(format!("the output ends at {held:.1} V"))
        }
    }

    fn judge_regulation(&self, least_sigma: f64) -> Result<(), String> {
        let (window, error) = self.worst().ok_or("the stage is too short to judge")?;
        if !self.is_within(&window) {
            return Err(format!("the output is off by {:+.2} %", error * 100.0));
        }
        let highest = self.highest_current();
        if self.from_rest && highest > self.stage.current * (1.0 + START_OVERSHOOT) {
            return Err(format!("the start is not soft: it reached {highest:.1} A"));
        }
        // Narrow pulses keep no σ*.
        let is_early = |m: &Modulation| m.mode() != Mode::Narrow && m.sigma < least_sigma;
        if let Some(Modulation { sigma, .. }) = self.modulation.filter(is_early) {
            return Err(format!("the current crosses zero early, at {sigma:.3} rad"));
        }
        match self.stage.expect {
            Expect::Current(mode) if self.modulation.map(|m| m.mode()) != Some(mode) => {
                Err(format!("the gates do not show {mode}"))
            }
            Expect::Voltage(_)
                if window.i_out >= self.stage.current * (1.0 - CURRENT_TOLERANCE) =>
            {
                Err("the voltage limit did not lower the current".into())
            }
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Bench, LightLoad};

    /// The verdict on a start to 20 A in buck, whose current follows `i_out`.
    fn judge(s: f64, i_out: impl Fn(f64) -> f64) -> Result<(), String> {
        start(s, i_out).verdict(0.0)
    }

    fn start(s: f64, i_out: impl Fn(f64) -> f64) -> Record {
        let scenario = Scenario::from_reset(0.0).regulate("start", 240.0, 20.0, Mode::Buck);
        let mut record = Record::new(scenario.stages[1], 0.0, true);
        for step in 0..30_000 {
            let truth = Truth {
                v_out: 250.0,
                i_out: i_out(f64::from(step) * 1e-6),
                ..Truth::default()
            };
            record.add(1e-6, truth);
        }
        record.modulation = Some(Modulation {
            frequency: 1e5,
            d: 2.2,
            s,
            secondary_leads: false,
            sigma: 0.25,
        });
        record
    }

    #[test]
    fn the_current_must_be_within_two_percent() {
        assert_eq!(judge(0.0, |t| (t * 4e3).min(20.38)), Ok(()));
        assert!(judge(0.0, |_| 20.42).unwrap_err().contains("+2.10 %"));
        assert!(judge(0.0, |_| f64::NAN).is_err());
    }

    #[test]
    fn an_oscillation_fails_although_its_mean_is_right() {
        assert!(judge(0.0, |t| 20.0 + (t * 2.5e3).sin()).is_err());
    }

    #[test]
    fn an_overshoot_at_the_start_fails() {
        let verdict = judge(0.0, |t| if t < 2e-3 { 23.0 } else { 20.0 });
        assert!(verdict.unwrap_err().contains("not soft"));
    }

    #[test]
    fn an_early_crossing_fails() {
        let record = start(0.0, |_| 20.0);
        assert_eq!(record.verdict(0.24), Ok(()));
        assert!(record.verdict(0.26).unwrap_err().contains("early"));
    }

    #[test]
    fn bursts_must_occur_and_have_the_right_mean() {
        let judge = |bursts: u32, i_out: f64| {
            let stage = Scenario::light_loads(0.0, LightLoad::Burst, 2.0).stages[1];
            let mut record = Record::new(stage, 0.0, true);
            let dt = stage.duration / f64::from(bursts);
            for burst in 0..bursts {
                record.restart(f64::from(burst) * dt);
                record.add(
                    dt,
                    Truth {
                        v_out: 240.0,
                        i_out,
                        ..Truth::default()
                    },
                );
            }
            record.verdict(0.0)
        };
        assert_eq!(judge(90, 2.03), Ok(()));
        assert!(judge(90, 2.05).unwrap_err().contains("+2.50 %"));
        assert!(judge(3, 2.0).unwrap_err().contains("bursts"));
    }

    #[test]
    fn a_precharge_must_keep_its_current_and_end_at_the_limit() {
        let judge = |i_bridge: f64, highest: f64| {
            let [(_, bench), _] = Bench::precharges(0.0);
            let mut record = Record::new(bench.scenario.stages[1], 0.0, true);
            for step in 0..3_000 {
                let v_out = highest.min(f64::from(step) * 0.2);
                let i_bridge = if (100..400).contains(&step) {
                    i_bridge
                } else {
                    2.0
                };
                record.add(
                    1e-5,
                    Truth {
                        v_out,
                        i_bridge,
                        ..Truth::default()
                    },
                );
            }
            record.verdict(0.0)
        };
        assert_eq!(judge(2.59, 405.9), Ok(()));
        assert!(judge(2.61, 400.0).unwrap_err().contains("2.61 A"));
        assert!(judge(2.0, 406.1).unwrap_err().contains("reached 406.1 V"));
        assert!(judge(2.0, 397.9).unwrap_err().contains("ends at 397.9 V"));
    }

    #[test]
    fn the_wrong_mode_fails() {
        assert!(judge(1.0, |_| 20.0).unwrap_err().contains("buck"));
    }
}
