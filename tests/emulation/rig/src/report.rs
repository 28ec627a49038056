//! The measurements of a run, as text.

use crate::monitor::Extremes;
use crate::record::Record;
use crate::scenario::{Expect, Upset};
use std::fmt;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Interrupts {
    period: f64,
    max_load: f64,
    count: u64,
    total: f64,
    worst: f64,
}

impl Interrupts {
    pub fn new(period: f64, max_load: f64) -> Self {
        Self {
            period,
            max_load,
            count: 0,
            total: 0.0,
            worst: 0.0,
        }
    }

    pub fn add(&mut self, duration: f64) {
        self.count += 1;
        self.total += duration;
        self.worst = self.worst.max(duration);
    }

    pub fn verdict(&self) -> Result<(), String> {
        if self.count == 0 {
            Err("the control interrupt never ran".into())
        } else if self.worst >= self.max_load * self.period {
            let load = self.worst / self.period * 100.0;
            Err(format!("an interrupt took {load:.1} % of its period"))
        } else {
            Ok(())
        }
    }
}

/// The outcome of a run. `Display` gives a table, and the verdict on the last lines.
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) stages: Vec<Record>,
    pub(crate) pins: Extremes,
    pub(crate) interrupts: Interrupts,
    pub(crate) failures: Vec<String>,
}

impl Report {
    /// Whether every criterion was met.
    pub fn passed(&self) -> bool {
        self.failures.is_empty()
    }

    /// Whether the tank current passed the trip's threshold in one direction first in some stage,
    /// and in the other in another.
    pub fn has_tripped_both_ways(&self) -> bool {
        let mut signs = self
            .stages
            .iter()
            .filter_map(|record| Some(record.over_current?.1));
        signs
            .next()
            .is_some_and(|first| signs.any(|sign| sign != first))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{:<20}{:>8}{:>8}{:>9}{:>9}{:>8}{:>8}{:>7}{:>6}{:>6}{:>7}  mode",
            "stage",
            "Vout V",
            "Iout A",
            "error %",
            "settle",
            "max A",
            "tank A",
            "kHz",
            "d",
            "s",
            "σ"
        )?;
        for record in &self.stages {
            write!(f, "{:<20}", record.stage.name)?;
            write_stage(f, record)?;
            writeln!(f)?;
        }
        for record in &self.stages {
            if let Some(dump) = &record.dump {
                writeln!(f, "dump at \"{}\": {dump}", record.stage.name)?;
            }
        }
        let (pins, interrupts) = (self.pins, self.interrupts);
        if pins.pulses > 0 {
            writeln!(
                f,
                "gates: {} pulses of {:.2} to {:.2} µs, shortest dead time {:.1} ns",
                pins.pulses,
                pins.shortest_pulse * 1e6,
                pins.longest_pulse * 1e6,
                pins.shortest_dead_time * 1e9,
            )?;
        }
        if interrupts.count > 0 {
            writeln!(
                f,
                "interrupts: {}, mean {:.2} µs, worst {:.2} µs, which is {:.1} % of the period",
                interrupts.count,
                interrupts.total / interrupts.count as f64 * 1e6,
                interrupts.worst * 1e6,
                interrupts.worst / interrupts.period * 100.0,
            )?;
        }
        for failure in &self.failures {
            writeln!(f, "FAILED {failure}")?;
        }
        if self.passed() {
            writeln!(f, "passed")?;
        }
        Ok(())
    }
}

fn write_stage(f: &mut fmt::Formatter<'_>, record: &Record) -> fmt::Result {
    if let Expect::Off { .. } | Expect::Rest = record.stage.expect {
        match record.last_on {
            Some(_) => write!(f, "  gates off after {:.3} µs", record.latency() * 1e6)?,
            None => write!(f, "  gates off throughout")?,
        }
        if let (Some(latency), Some((_, is_positive))) =
            (record.trip_latency(), record.over_current)
        {
            let sign = if is_positive { "positive" } else { "negative" };
            write!(f, ", {:.0} ns after the {sign} threshold", latency * 1e9)?;
        }
        if record.stage.upset == Some(Upset::ShortCircuit) {
            write!(f, "; the tank reached {:.1} A", record.tank_peak)?;
        }
        return Ok(());
    }
    if let Expect::Run | Expect::Switching = record.stage.expect {
        let (ms, highest, tank) = (
            record.latency() * 1e3,
            record.highest_current(),
            record.tank_peak,
        );
        return write!(f, "{highest:>42.1}{tank:>8.1}  switching until {ms:.1} ms");
    }
    if record.stage.expect == Expect::Precharge {
        let (held, highest) = (record.held_voltage(), record.highest_voltage);
        let (current, tank) = (record.highest_bridge_current(), record.tank_peak);
        return write!(
            f,
            "{held:>8.1}{current:>34.2}{tank:>8.1}  open, at most {highest:.1} V"
        );
    }
    if record.stage.expect == Expect::Restart {
        return Ok(());
    }
    if let (Expect::Bursts, Some((current, rate))) = (record.stage.expect, record.bursts()) {
        let error = (current / record.stage.current - 1.0) * 100.0;
        let (highest, tank) = (record.highest_current(), record.tank_peak);
        return write!(
            f,
            "{current:>16.2}{error:>+9.2}{highest:>17.1}{tank:>8.1}  {rate:.0} bursts a second"
        );
    }
    if let Some((window, error)) = record.worst() {
        write!(
            f,
            "{:>8.1}{:>8.2}{:>+9.2}{:>6.1} ms{:>8.1}{:>8.1}",
            window.v_out,
            window.i_out,
            error * 100.0,
            record.settling_time() * 1e3,
            record.highest_current(),
            record.tank_peak,
        )?;
    }
    if let Some(m) = record.modulation {
        // Adding zero turns a rounded −0 into 0.
        let s = (m.s * 100.0).round() / 100.0 + 0.0;
        write!(f, "{:>7.1}{:>6.2}{s:>6.2}", m.frequency / 1e3, m.d)?;
        write!(f, "{:>7.3}  {}", m.sigma, m.mode())?;
    }
    Ok(())
}
