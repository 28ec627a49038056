//! Ties the plant, the monitor and the scenario to one clock.

use crate::commissioning;
use crate::gates::{ALL_OFF, Gates};
use crate::limits::Limits;
use crate::monitor::Monitor;
use crate::plant::{Converter, Edge, Load, MAX_STEP, Plant, Sensors};
use crate::record::Record;
use crate::recording::{self, Dumped, Probe, Request};
use crate::report::{Interrupts, Report};
use crate::response;
use crate::scenario::{Expect, Scenario, Stage, Upset, slew_time};
use crate::trace::{Point, Trace};
use crate::waveform::Waveform;

/// The bench. The crate's documentation says how a chip model drives it.
#[derive(Debug)]
pub struct Rig {
    limits: Limits,
    now: f64,
    gates: Gates,
    gate_enable: bool,
    plant: Plant,
    monitor: Monitor,
    waveform: Waveform,
    /// Only if a stage reads a dump.
    trace: Option<Trace>,
    pending: std::vec::IntoIter<Stage>,
    record: Record,
    done: Vec<Record>,
    interrupts: Interrupts,
    failures: Vec<String>,
    finished: bool,
}

impl Rig {
    /// A bench at reset, with all pins low.
    ///
    /// # Panics
    ///
    /// If the scenario is empty, or [`dbsrc::sim::Circuit`] refuses the tank.
    pub fn new(converter: Converter, limits: Limits, scenario: Scenario) -> Self {
        let has_probe = scenario
            .stages
            .iter()
            .any(|stage| matches!(stage.probe, Some(Probe::Read(_))));
        let mut pending = scenario.stages.into_iter();
        let first = pending.next().expect("a scenario has a stage");
        let mut monitor = Monitor::new(limits);
        monitor.set_stopping(is_off(&first));
        Self {
            limits,
            now: 0.0,
            gates: ALL_OFF,
            gate_enable: false,
            plant: Plant::new(converter, first.emf),
            monitor,
            waveform: Waveform::default(),
            trace: has_probe.then(Trace::default),
            pending,
            record: Record::new(first, 0.0, true),
            done: Vec::new(),
            interrupts: Interrupts::new(limits.step_period, limits.max_load),
            failures: Vec::new(),
            finished: false,
        }
    }

    /// The time that the plant has reached.
    pub fn now(&self) -> f64 {
        self.now
    }

    /// The present stage, which holds what the operator asks for.
    pub fn stage(&self) -> &Stage {
        &self.record.stage
    }

    /// How many stages have ended. A change tells the chip model to act on [`Stage::upset`].
    pub fn stage_index(&self) -> usize {
        self.done.len()
    }

    /// Whether the fault input is asserted.
    pub fn fault_input(&self) -> bool {
        self.pulse() == Some(Upset::FaultInput)
    }

    /// The stage's upset, during its pulse.
    pub fn pulse(&self) -> Option<Upset> {
        let [begins, ends] = self.pulse_edges();
        self.stage()
            .upset
            .filter(|_| (begins..ends).contains(&self.now))
    }

    fn pulse_edges(&self) -> [f64; 2] {
        let (begins, ends) = self.stage().pulse;
        [begins, ends].map(|after| self.record.start + after)
    }

    /// The driver begins to start its timer. That may end the stage.
    pub fn timer_starts(&mut self) {
        if !self.finished && self.monitor.is_resting(self.now) {
            self.record.restart(self.now);
            if self.stage().expect == Expect::Restart {
                self.next_stage();
            }
        }
    }

    /// When the stage or [`Self::pulse`] next changes. Infinite once the run is finished.
    pub fn next_event(&self) -> f64 {
        if self.finished {
            return f64::INFINITY;
        }
        let mut edges = self.pulse_edges().into_iter();
        let edge = edges.find(|&edge| self.stage().upset.is_some() && edge > self.now);
        edge.unwrap_or(self.record.end())
    }

    /// The signals at the ADC's inputs.
    pub fn sensors(&self) -> Sensors {
        self.plant.sensors
    }

    /// The current out of leg A.
    pub fn tank_current(&self) -> f64 {
        self.plant.tank_current()
    }

    /// The comparators' edges since the last call, in order. None is later than [`Self::now`].
    pub fn comparator_edges(&mut self) -> impl Iterator<Item = Edge> + '_ {
        let arrived = self
            .plant
            .edges
            .partition_point(|edge| edge.time <= self.now);
        self.plant.edges.drain(..arrived)
    }

    /// Runs the plant to `time` with the pins as they are.
    pub fn advance(&mut self, time: f64) {
        while self.now < time && !self.finished {
            let driven = if self.gate_enable {
                self.gates
            } else {
                ALL_OFF
            };
            let (switches, change) = self.plant.drive(self.now, driven);
            let until = time
                .min(self.now + MAX_STEP)
                .min(self.record.end())
                .min(change);
            let dt = until - self.now;
            let truth = self.plant.step(self.now, dt, switches, self.load());
            if let Some(crossing) = self.plant.crossing {
                self.waveform.observe_crossing(crossing);
            }
            if let Some(rise) = self.plant.secondary_rise {
                self.waveform.observe_secondary_edge(rise);
            }
            self.now = until;
            self.record.add(dt, truth);
            if self.gates != ALL_OFF {
                self.record.last_on = Some(until);
            }
            if self.gate_enable {
                self.record.last_enabled = Some(until);
            }
            self.watch_tank(dt, truth.tank_peak);
            if let Some(trace) = &mut self.trace {
                trace.add(Point {
                    time: until,
                    sensors: self.plant.sensors,
                    timing: self.waveform.timing(),
                    tank_peak: truth.tank_peak,
                    is_switching: driven != ALL_OFF,
                });
            }
            self.set_gates(self.gates);
            if until >= self.record.end() && !self.finished {
                self.next_stage();
            }
        }
        self.now = self.now.max(time);
    }

    /// Judges the tank current's `peak` in the last `dt`.
    fn watch_tank(&mut self, dt: f64, peak: f64) {
        if peak > self.limits.tank_peak {
            self.fail(format!("the tank current reached {peak:.1} A"));
        }
        let Some(trip) = self.limits.tank_trip else {
            return;
        };
        if peak > trip.amperes {
            let passing = (self.now - dt, self.plant.tank_current() > 0.0);
            self.record.over_current.get_or_insert(passing);
        }
        if self
            .record
            .trip_latency()
            .is_some_and(|latency| latency > trip.latency)
        {
            self.fail("a gate was still on after the tank current had passed its threshold");
        }
    }

    /// Judges the `words` that the stage's [`Probe::Read`] gave.
    pub fn check_dump(&mut self, words: &[u32]) {
        let (Some(Probe::Read(expected)), Some(trace)) = (self.stage().probe, &self.trace) else {
            return self.fail("this stage reads no dump");
        };
        let is_request =
            |record: &&Record| record.stage.probe == Some(Probe::Write(Request::Freeze));
        let mut earlier = self.done.iter().rev();
        let time = match expected {
            Dumped::Armed => Some(self.now - self.limits.step_period),
            Dumped::Requested => earlier
                .find(is_request)
                .and_then(|record| record.first_return),
            Dumped::Faulted(_) => earlier.find_map(|record| record.last_on),
        };
        let time = time.ok_or_else(|| "nothing has triggered the recorder".to_owned());
        match time.and_then(|time| recording::judge(words, expected, time, trace, &self.limits)) {
            Ok(summary) => self.record.dump = Some(summary),
            Err(what) => self.fail(what),
        }
    }

    /// Judges the `words` that the stage's [`Probe::ReadResponse`] gave.
    pub fn check_response(&mut self, words: &[u32]) {
        let Some(Probe::ReadResponse(swept)) = self.stage().probe else {
            return self.fail("this stage reads no response");
        };
        match response::judge(words, swept, &self.limits) {
            Ok(summary) => self.record.dump = Some(summary),
            Err(what) => self.fail(what),
        }
    }

    /// Judges the `bytes` that the stage's [`Probe::ReadFindings`] gave.
    pub fn check_findings(&mut self, bytes: &[u8]) {
        let Some(Probe::ReadFindings(found)) = self.stage().probe else {
            return self.fail("this stage reads no findings");
        };
        match commissioning::judge(bytes, found, &self.plant.converter, &self.limits) {
            Ok(summary) => self.record.dump = Some(summary),
            Err(what) => self.fail(what),
        }
    }

    /// Sets the gate pins at [`Self::now`]. A pin that the chip does not drive is pulled low.
    pub fn set_gates(&mut self, gates: Gates) {
        if self.finished {
            return;
        }
        self.waveform.observe(self.now, self.gates, gates);
        self.gates = gates;
        if let Err(what) = self.monitor.observe(self.now, gates) {
            self.fail(what);
        }
    }

    /// Sets the gate drivers' enable pin. While it is low the bridges are off, but the gate pins
    /// are judged all the same.
    pub fn set_gate_enable(&mut self, enabled: bool) {
        let may_stop = is_off(self.stage()) || self.stage().expect == Expect::Run;
        if self.gate_enable && !enabled && !may_stop {
            self.fail("the firmware shut down unasked");
        }
        self.gate_enable = enabled;
    }

    /// Notes a control interrupt that took `duration`, from its request to its return.
    pub fn record_interrupt(&mut self, duration: f64) {
        self.interrupts.add(duration);
        self.record.first_return.get_or_insert(self.now);
    }

    /// Fails the run and ends it, as nothing that follows can be trusted.
    pub fn fail(&mut self, what: impl std::fmt::Display) {
        if !self.finished {
            let (name, ms) = (self.stage().name, self.now * 1e3);
            self.failures.push(format!("{name}, {ms:.4} ms: {what}"));
            self.finished = true;
        }
    }

    /// Whether the scenario is over, or [`Self::fail`] has ended it.
    pub fn is_finished(&self) -> bool {
        self.finished
    }

    /// The measurements and the verdict. A run that is not finished fails.
    pub fn report(&self) -> Report {
        let mut failures = self.failures.clone();
        if !self.finished {
            failures.push("the scenario did not run to its end".into());
        }
        failures.extend(self.interrupts.verdict().err());
        Report {
            stages: self.done.clone(),
            pins: self.monitor.extremes,
            interrupts: self.interrupts,
            failures,
        }
    }

    fn load(&self) -> Load {
        let stage = self.stage();
        if stage.upset == Some(Upset::ShortCircuit) {
            Load::Short
        } else if stage.is_open {
            Load::Open
        } else {
            Load::Battery { emf: self.emf() }
        }
    }

    fn emf(&self) -> f64 {
        let to = self.stage().emf;
        let from = self.done.last().map_or(to, |record| record.stage.emf);
        let (elapsed, slew) = (self.now - self.record.start, slew_time(from, to));
        if elapsed < slew {
            from + (to - from) * elapsed / slew
        } else {
            to
        }
    }

    fn next_stage(&mut self) {
        self.record.modulation = self.waveform.modulation();
        if let Err(what) = self.record.verdict(self.limits.least_sigma) {
            self.failures.push(format!("{}: {what}", self.stage().name));
        }
        if matches!(
            self.stage().probe,
            Some(Probe::Read(_) | Probe::ReadResponse(_) | Probe::ReadFindings(_))
        ) && self.record.dump.is_none()
        {
            self.failures
                .push(format!("{}: no dump was read", self.stage().name));
        }
        self.done.push(self.record.clone());
        match self.pending.next() {
            Some(stage) => {
                self.monitor.set_stopping(is_off(&stage));
                self.monitor.may_rest = stage.may_rest;
                self.record = Record::new(stage, self.now, is_off(self.stage()));
            }
            None => self.finished = true,
        }
    }
}

fn is_off(stage: &Stage) -> bool {
    matches!(stage.expect, Expect::Off { .. })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Pair;

    /// The report on a fault at 1 ms, around which one gate is on for each span.
    fn shutdown(spans: &[(f64, f64)]) -> Report {
        let mut scenario = Scenario::from_reset(1e-3).upset("fault", Upset::FaultInput, 1e-6);
        scenario.stages[1].run = true;
        let mut rig = Rig::new(Converter::default(), Limits::new(1e-7, 20e-6), scenario);
        rig.record_interrupt(10e-6);
        let mut gates = ALL_OFF;
        gates[0] = Pair {
            high: true,
            low: false,
        };
        for &(on, off) in spans {
            rig.advance(1e-3 + on);
            rig.set_gates(gates);
            rig.advance(1e-3 + off);
            rig.set_gates(ALL_OFF);
        }
        rig.advance(1.0);
        rig.report()
    }

    #[test]
    fn gates_must_go_off_in_time_and_stay_off() {
        assert!(shutdown(&[(0.0, 0.9e-6)]).passed());
        assert!(!shutdown(&[(0.0, 1.1e-6)]).passed());
        assert!(!shutdown(&[(0.0, 0.9e-6), (3e-3, 3.001e-3)]).passed());
    }

    #[test]
    fn gates_must_be_off_from_reset() {
        assert!(shutdown(&[(-0.9e-3, -0.8999e-3)]).failures[0].starts_with("reset"));
    }

    #[test]
    fn a_rest_must_keep_the_drivers_enabled() {
        for (enables, passes) in [
            ([true; 3], true),
            ([true, false, true], false),
            ([false; 3], false),
        ] {
            let scenario = Scenario::from_reset(1e-4).pause().lasting(6e-3);
            let mut rig = Rig::new(Converter::default(), Limits::new(1e-7, 20e-6), scenario);
            rig.record_interrupt(10e-6);
            for (time, enabled) in [2e-4, 3e-4, 4e-4].into_iter().zip(enables) {
                rig.advance(time);
                rig.set_gate_enable(enabled);
            }
            rig.advance(1.0);
            assert_eq!(rig.report().passed(), passes, "{enables:?}");
        }
    }

    #[test]
    fn a_slow_or_absent_interrupt_fails() {
        for (duration, passes) in [(Some(14.9e-6), true), (Some(15.1e-6), false), (None, false)] {
            let scenario = Scenario::from_reset(1e-4);
            let mut rig = Rig::new(Converter::default(), Limits::new(1e-7, 20e-6), scenario);
            duration.into_iter().for_each(|d| rig.record_interrupt(d));
            rig.advance(1.0);
            assert_eq!(rig.report().passed(), passes);
        }
    }
}
