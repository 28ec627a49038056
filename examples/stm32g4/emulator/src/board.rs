//! The board of `README.md`: the chip's pins wired to the rig.

use crate::background::Background;
use crate::chip::{
    ADC_IRQ, ADC_ISR, ADC_JDR2, ADC2_JDR1, CYCLE, Chip, HRTIM_BASE, Pin, Result, Source, Time,
};
use crate::frames;
use crate::latency::{GUEST, GUEST_IRQ, Latency, STEP};
use crate::noise::Noise;
use crate::sabotage::Sabotage;
use crate::watch::Place;
use cortex_m_emulator::Peripherals;
use dbsrc_rig::{Comparator, Gates, Pair, Rig, Upset};
use std::cell::Cell;
use std::collections::{BTreeMap, VecDeque};

/// The high and the low gate of legs A to D.
const GATES: [(Pin, Pin); 4] = [
    (Pin::A(8), Pin::A(9)),
    (Pin::A(10), Pin::A(11)),
    (Pin::B(12), Pin::B(13)),
    (Pin::B(14), Pin::B(15)),
];
const GATE_ENABLE: Pin = Pin::B(1);
const RUN: Pin = Pin::B(2);
const NOT_FAULT: Pin = Pin::A(12);

/// A start of the timer begins with timer A's dead times, and ends with the counters' enable.
const START_BEGINS: u32 = HRTIM_BASE + 0xB8;
const START_ENDS: u32 = HRTIM_BASE;
const FAULT_FLAGS: u32 = HRTIM_BASE + 0x388;
/// TIM6's control register, which starts and stops the steps.
const STEP_TRIGGER: u32 = 0x4000_1000;

const SUPPLY_VOLTS: f64 = 3.3;
/// Just below the voltage detector's highest threshold.
const SAGGED_VOLTS: f64 = 2.8;
/// The resistor of the filter between each measurement's buffer and its pin.
const BUFFER_OHMS: f64 = 1e3;
/// The tank's sensor: what the ADC's range spans, and the resistance of its buffer.
const TANK_SPAN: f64 = 132.0;
const TANK_OHMS: f64 = 100.0;
/// The current at which the comparators must trip.
pub const TANK_TRIP: f64 = 40.0;
/// A bound on the tank current's slope, in amperes a second: both bridges and 2.5 kV on the
/// capacitor, across 80 µH.
const TANK_SLOPE: f64 = 50e6;
/// The chip learns of a crossing at the end of the rig's step, which must be before it samples.
const LONGEST_WATCH: f64 = 0.4e-6;
/// The oldest that the samples of its peak may be: timer F's longest count, the largest move
/// of its trigger, and a sequence. That is 39 µs.
const OLDEST_TANK_SAMPLES: Time = 6_630 * CYCLE;
/// Below this current, with the gates off, the crossing's comparator sees only noise.
const STILL_AMPERES: f64 = 1e-3;
const POTENTIOMETER_OHMS: f64 = 10e3;

/// RM0440 gives no time for the bridge to an APB. These cycles are an assumption.
const APB_WAIT_STATES: u32 = 4;
const AHB_WAIT_STATES: u32 = 1;
/// DS12288, table 36.
const WAKE_CYCLES: u32 = 12;

/// Converts between the chip's time, whose unit follows its clock, and the rig's seconds.
struct Timebase {
    time: Time,
    seconds: f64,
    hz: f64,
}

impl Timebase {
    fn seconds(&self, time: Time) -> f64 {
        self.seconds + (time - self.time) as f64 / (self.hz * CYCLE as f64)
    }

    /// The first time that is surely not before `seconds`.
    fn time(&self, seconds: f64) -> Time {
        let steps = (seconds - self.seconds) * self.hz * CYCLE as f64;
        self.time.saturating_add((steps + 1e-3).ceil() as Time)
    }
}

pub struct Board {
    pub rig: Rig,
    pub chip: Chip,
    now: Time,
    timebase: Timebase,
    sabotage: Option<Sabotage>,
    pub noise: Option<Noise>,
    gates: Gates,
    is_starting: bool,
    /// How much later than the HRTIM's model has it a comparator's edge is captured.
    capture_latency: Time,
    /// The edges that are on their way, each with its time of arrival.
    edges: VecDeque<(Time, Pin, bool)>,
    /// The watchdog has reset the peripherals, and the core has yet to follow.
    pub is_resetting: bool,
    /// The next read of the first sample takes this many cycles more.
    pub stall: Cell<u32>,
    pub latency: Latency,
    pub background: Background,
    pub places: BTreeMap<u32, Place>,
    /// The first and the last request that were acknowledged since the steps last began, and
    /// their number.
    requests: (Time, Time, u32),
}

impl Board {
    pub fn new(rig: Rig, capture_latency: Time, sabotage: Option<Sabotage>) -> Self {
        let chip = Chip::default();
        let timebase = Timebase {
            time: 0,
            seconds: 0.0,
            hz: chip.hz(),
        };
        Self {
            rig,
            chip,
            now: 0,
            timebase,
            sabotage,
            noise: None,
            gates: Gates::default(),
            is_starting: false,
            capture_latency,
            edges: VecDeque::new(),
            is_resetting: false,
            stall: Cell::new(0),
            latency: Latency::default(),
            background: Background::default(),
            places: BTreeMap::new(),
            requests: (0, 0, 0),
        }
    }

    pub fn hz(&self) -> f64 {
        self.timebase.hz
    }

    /// Whether the gate drivers are enabled.
    pub fn is_enabled(&self) -> bool {
        self.chip.level(GATE_ENABLE)
    }

    /// The mean rate of the control interrupt since the steps last began.
    pub fn step_hz(&self) -> f64 {
        let (first, last, count) = self.requests;
        (f64::from(count) - 1.0) * self.hz() / ((last - first) / CYCLE) as f64
    }

    /// A debugger is about to hold the core for `cycles`.
    pub fn halt(&mut self, cycles: u64, freeze_registers: [u32; 2]) {
        self.chip.halt(cycles * CYCLE, freeze_registers);
        self.requests = (0, 0, 0);
        self.exchange_levels();
    }

    /// The cycle on which the rig next changes its stage, or ends a pulse.
    pub fn next_rig_cycle(&self) -> u64 {
        self.timebase.time(self.rig.next_event()).div_ceil(CYCLE)
    }

    /// When the comparators must next look at the tank current, to miss no more than a cycle.
    fn next_watch(&self) -> Time {
        if !self.chip.is_comparing() {
            return Time::MAX;
        }
        let margin = (TANK_TRIP - self.rig.tank_current().abs()).abs();
        let seconds = (margin / TANK_SLOPE).min(LONGEST_WATCH);
        self.now + ((seconds * self.hz()) as Time).max(1) * CYCLE
    }

    /// Runs the plant and the chip to `time`, before which neither has an event.
    fn step(&mut self, time: Time) -> Result {
        self.rig.advance(self.timebase.seconds(time));
        for edge in self.rig.comparator_edges() {
            let pin = match edge.comparator {
                Comparator::Current => Pin::B(5),
                Comparator::SecondaryNode => Pin::B(3),
            };
            let at = self.timebase.time(edge.time).clamp(self.now, time);
            self.edges
                .push_back((at + self.capture_latency, pin, edge.high));
        }
        while let Some(&(at, pin, level)) = self.edges.front().filter(|edge| edge.0 <= time) {
            self.chip.drive(at, pin, level);
            self.edges.pop_front();
        }
        self.now = time;
        self.add_noise();

        let (sensors, demand) = (self.rig.sensors(), self.rig.stage().current / 25.0);
        let tank = 0.5 + self.rig.tank_current() / TANK_SPAN;
        let buffered = |level| Source {
            level,
            ohms: BUFFER_OHMS,
        };
        self.chip.advance(time, |pin| match pin {
            Pin::A(0) => buffered(sensors.v_in / 825.0),
            Pin::A(1) => buffered(sensors.v_out / 495.0),
            Pin::A(2) => buffered(0.5 + sensors.i_out / 66.0),
            Pin::B(0) => Source {
                level: demand,
                ohms: POTENTIOMETER_OHMS * demand * (1.0 - demand),
            },
            Pin::C(1) | Pin::B(11) => Source {
                level: tank,
                ohms: TANK_OHMS,
            },
            _ => buffered(0.0),
        })?;
        frames::check(&self.chip.units()[..4], time)?;
        if self.chip.obey_watchdog() {
            self.is_resetting = true;
            self.requests = (0, 0, 0);
        }
        self.exchange_levels();
        Ok(())
    }

    fn add_noise(&mut self) {
        let Some(noise) = &mut self.noise else {
            return;
        };
        self.chip.spike = noise.spike(self.now);
        let is_still =
            self.gates == Gates::default() && self.rig.tank_current().abs() < STILL_AMPERES;
        if let Some(level) = noise.chatter(self.now, is_still) {
            self.chip.drive(self.now, Pin::B(5), level);
        }
    }

    fn exchange_levels(&mut self) {
        if self.chip.hz() != self.timebase.hz {
            self.timebase = Timebase {
                time: self.now,
                seconds: self.timebase.seconds(self.now),
                hz: self.chip.hz(),
            };
        }
        self.chip.drive(self.now, RUN, self.rig.stage().run);
        self.chip
            .drive(self.now, NOT_FAULT, !self.rig.fault_input());
        let pulse = self.rig.pulse();
        let is_sagging = pulse == Some(Upset::SupplySag);
        let volts = if is_sagging {
            SAGGED_VOLTS
        } else {
            SUPPLY_VOLTS
        };
        self.chip
            .set_health(volts, pulse == Some(Upset::FlashError));
        let is_enabled = self.is_enabled();
        if is_enabled && !self.chip.power.dead_battery_disabled {
            self.rig
                .fail("the gates on PA9 and PA10 would pull PB6 and PB4 down");
        }
        self.rig.set_gate_enable(is_enabled);
        let gates = GATES.map(|(high, low)| Pair {
            high: self.chip.level(high),
            low: self.chip.level(low),
        });
        let mut legs = std::mem::replace(&mut self.gates, gates)
            .into_iter()
            .zip(gates);
        if let Some(noise) = &mut self.noise
            && legs.any(|(was, is)| was.high && !is.high || was.low && !is.low)
        {
            noise.switch_opens(self.now);
        }
        self.rig.set_gates(gates);
    }
}

fn check_size(address: u32, size: u32) -> Result {
    match (size, address % 4) {
        (4 | 2, 0) => Ok(()),
        _ => Err(format!(
            "an access of {size} bytes at {address:#x} is not modelled"
        )),
    }
}

impl Peripherals for Board {
    fn read(&mut self, cycle: u64, address: u32, size: u32) -> Result<u32> {
        check_size(address, size)?;
        let is_blind = self.sabotage == Some(Sabotage::Rearm) && self.is_starting;
        if self.is_resetting || is_blind && address == FAULT_FLAGS {
            return Ok(0);
        }
        match address {
            ADC_ISR => self.latency.begin_turn(cycle),
            ADC2_JDR1 if self.chip.age_of_tank_samples() > OLDEST_TANK_SAMPLES => {
                return Err("the samples of the tank's peak are stale".into());
            }
            _ => {}
        }
        Ok(self.chip.read(address)? & u32::MAX >> (32 - 8 * size))
    }

    fn write(&mut self, _: u64, address: u32, size: u32, value: u32) -> Result {
        check_size(address, size)?;
        if self.is_resetting {
            return Ok(());
        }
        if address == START_BEGINS {
            self.is_starting = true;
            self.rig.timer_starts();
        }
        self.is_starting &= address != START_ENDS;
        if address == STEP_TRIGGER {
            if self.is_enabled() {
                return Err("the steps rest with the gate drivers enabled".into());
            }
            self.requests = (0, 0, 0);
        }
        let request = self.chip.adc_request();
        let value = self.sabotage.map_or(value, |s| s.tamper(address, value));
        self.chip.write(address, value)?;
        if let (Some(request), None) = (request, self.chip.adc_request()) {
            let (first, _, count) = self.requests;
            self.requests = (if count == 0 { request } else { first }, request, count + 1);
        }
        self.exchange_levels();
        Ok(())
    }

    fn wait_states(&self, address: u32, _: bool) -> u32 {
        match address {
            ..0x4002_0000 => APB_WAIT_STATES,
            ADC_JDR2 => AHB_WAIT_STATES + self.stall.take(),
            _ => AHB_WAIT_STATES,
        }
    }

    fn wake_cycles(&self) -> u32 {
        WAKE_CYCLES
    }

    fn advance(&mut self, cycle: u64) -> Result {
        let end = cycle * CYCLE;
        while self.now < end {
            let rig_event = self.timebase.time(self.rig.next_event());
            let noise = self.noise.as_ref().map(|noise| noise.next_event(self.now));
            self.step(
                end.min(self.chip.next_event())
                    .min(self.next_watch())
                    .min(noise.unwrap_or(Time::MAX))
                    .min(rig_event.max(self.now + 1)),
            )?;
        }
        Ok(())
    }

    fn next_event(&self) -> u64 {
        let chip = self.chip.next_event_for_core().div_ceil(CYCLE);
        let guest = Some(self.latency.guest_due()).filter(|&due| due > self.now / CYCLE);
        guest.map_or(chip, |guest| guest.min(chip))
    }

    fn interrupt_lines(&self) -> u128 {
        u128::from(self.chip.adc_request().is_some()) << ADC_IRQ
            | u128::from(self.now / CYCLE >= self.latency.guest_due()) << GUEST_IRQ
    }

    fn handler_entered(&mut self, cycle: u64, exception: u16) {
        let verdict = match (exception, self.chip.adc_request()) {
            (STEP, Some(request)) => self.latency.enter_step(cycle, request / CYCLE),
            (GUEST, _) => self.latency.enter_guest(cycle),
            _ => Ok(()),
        };
        verdict.unwrap_or_else(|what| self.rig.fail(what));
    }

    fn handler_returned(&mut self, cycle: u64, exception: u16) {
        if exception == GUEST {
            self.latency.leave_guest(cycle);
        } else if exception == STEP
            && let Some(cycles) = self.latency.leave_step(cycle, self.is_enabled())
        {
            self.rig.record_interrupt(cycles as f64 / self.hz());
        }
    }

    fn reached(&mut self, address: u32) -> Result {
        match &self.places[&address] {
            Place::LineBegins => {
                self.latency.is_logging = true;
                self.background.line_begins();
            }
            Place::LineEnds => {
                self.latency.is_logging = false;
                self.background.line_ends(self.rig.now());
            }
            // An upset may make the step panic.
            Place::InFlash(name)
                if self.latency.is_in_step() && self.rig.stage().upset.is_none() =>
            {
                return Err(format!("the step's interrupt calls into flash: {name}"));
            }
            Place::InFlash(_) => {}
        }
        Ok(())
    }
}
