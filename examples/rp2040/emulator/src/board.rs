//! The wiring between the chip and the rig, as `README.md` gives it.

use std::cell::Cell;

use cortex_m_emulator::{Memory, Peripherals};
use dbsrc_rig::{Comparator, Pair, Rig, Upset};

use crate::chip::{
    BLOCK_TRIGGER, CLOCK_HZ, Chip, DMA_IRQ_0, PIO0, RESET_DONE, RESET_PWM, RESET_SET, Result,
};

/// The low gates of legs A to D. Each high gate is the next pin.
pub const LOW_GATES: [u32; 4] = [2, 6, 10, 14];
pub const GATE_ENABLE: u32 = 16;
const FAULT: u32 = 17;
const CROSSING: u32 = 18;
const SECONDARY_NODE: u32 = 19;
const RUN: u32 = 20;
const FIRST_ANALOGUE: u32 = 26;
const INPUTS: u32 = 0xF << FAULT | 7 << FIRST_ANALOGUE;

pub struct Board {
    pub chip: Chip,
    pub rig: Rig,
    /// The levels that the chip puts on its pins, and those that the board does.
    outputs: u32,
    inputs: u32,
    /// The cycle that the PIO has reached. It trails the chip, as the comparators' edges are
    /// known only once the plant has run.
    pio_cycle: u64,
    /// The cycle on which the rig's inputs may next change.
    rig_event: u64,
    /// When the control interrupt that has not yet returned was requested.
    requested: Option<u64>,
    /// Holds the core up for this many cycles when it has started the next block of samples.
    pub stall: Cell<u32>,
    /// The test has held up the present or the next step.
    pub stalled: Cell<bool>,
    /// If present, it gets each change of the chip's outputs, with its cycle.
    pub trace: Option<Vec<(u64, u32)>>,
}

impl Board {
    pub fn new(rig: Rig) -> Self {
        Self {
            chip: Chip::default(),
            rig,
            outputs: 0,
            inputs: 0,
            pio_cycle: 0,
            rig_event: 0,
            requested: None,
            stall: 0.into(),
            stalled: false.into(),
            trace: None,
        }
    }

    /// Fires the watchdog.
    pub fn reset(&mut self) -> Result {
        self.chip.watchdog_reset()?;
        self.requested = None;
        self.sync()
    }

    /// Brings the plant and the PIO up to the chip, then trades pin levels with the rig.
    fn sync(&mut self) -> Result {
        self.rig.advance(self.chip.cycle as f64 / CLOCK_HZ);
        for edge in self.rig.comparator_edges().collect::<Vec<_>>() {
            self.run_pio((edge.time * CLOCK_HZ).round() as u64)?;
            let pin = match edge.comparator {
                Comparator::Current => CROSSING,
                Comparator::SecondaryNode => SECONDARY_NODE,
            };
            self.set_input(pin, edge.high);
        }
        self.run_pio(self.chip.cycle)?;

        self.set_input(FAULT, !self.rig.fault_input());
        self.set_input(RUN, self.rig.stage().run);
        self.rig_event = (self.rig.next_event() * CLOCK_HZ).ceil() as u64;
        let before = std::mem::replace(&mut self.outputs, self.chip.outputs());
        if let Some(trace) = self.trace.as_mut().filter(|_| before != self.outputs) {
            trace.push((self.chip.cycle, self.outputs));
        }
        self.chip.gpio.sense(self.pads());
        let level = |pin: u32| self.outputs >> pin & 1 == 1;
        self.rig.set_gates(LOW_GATES.map(|pin| Pair {
            low: level(pin),
            high: level(pin + 1),
        }));
        self.rig.set_gate_enable(level(GATE_ENABLE));

        let is_switching = LOW_GATES.iter().any(|&pin| level(pin) || level(pin + 1));
        if is_switching && !self.chip.watchdog.is_armed() {
            return Err("a gate is on, and the watchdog is not armed".into());
        }
        if self.chip.gpio.driven() & INPUTS != 0 {
            return Err("the chip drives one of the board's inputs".into());
        }
        Ok(())
    }

    fn set_input(&mut self, pin: u32, high: bool) {
        self.inputs = self.inputs & !(1 << pin) | u32::from(high) << pin;
    }

    fn pads(&self) -> u32 {
        self.outputs & !INPUTS | self.inputs
    }

    fn run_pio(&mut self, until: u64) -> Result {
        let pins = self.chip.gpio.sense(self.pads());
        self.chip
            .pio
            .run(pins, until.saturating_sub(self.pio_cycle))?;
        self.pio_cycle = self.pio_cycle.max(until);
        Ok(())
    }

    /// The voltage at an ADC input.
    fn analogue(&self, input: u32) -> Result<f64> {
        if !self.chip.gpio.is_analogue(FIRST_ANALOGUE + input) {
            return Err(format!("the pad of ADC input {input} is still digital"));
        }
        let sensors = self.rig.sensors();
        match input {
            0 => Ok(sensors.v_in * 4e-3),
            1 => Ok(sensors.v_out * 6e-3),
            2 => Ok(1.65 + sensors.i_out * 41.25e-3),
            _ => Err(format!("nothing is wired to ADC input {input}")),
        }
    }
}

impl Peripherals for Board {
    fn read(&mut self, _: u64, address: u32, _: u32) -> Result<u32> {
        if address & !0x3FFF == PIO0 {
            self.sync()?;
        }
        let is_stuck = address == RESET_DONE && self.rig.stage().upset == Some(Upset::StuckTimer);
        Ok(self.chip.read(address)? & if is_stuck { !RESET_PWM } else { !0 })
    }

    fn write(&mut self, _: u64, address: u32, size: u32, value: u32) -> Result {
        self.sync()?;
        if (address, value) == (RESET_SET, RESET_PWM) {
            self.rig.timer_starts();
        }
        self.chip.write(address, size, value)?;
        self.sync()
    }

    fn wait_states(&self, address: u32, is_write: bool) -> u32 {
        if address == BLOCK_TRIGGER && self.stall.get() > 0 {
            self.stalled.set(true);
            return self.stall.take();
        }
        Chip::wait_states(address, is_write)
    }

    fn advance_with_memory(&mut self, cycle: u64, memory: &dyn Memory) -> Result {
        while self.chip.cycle < cycle {
            self.chip
                .skip_towards(cycle.min(self.rig_event).saturating_sub(1));
            let was_requested = self.chip.is_dma_interrupting();
            self.chip.tick(memory)?;
            if self.chip.is_dma_interrupting() && !was_requested {
                self.requested.get_or_insert(self.chip.cycle);
            }
            let sampled = self.chip.adc.tick();
            if sampled.is_some()
                || self.chip.outputs() != self.outputs
                || self.chip.cycle >= self.rig_event
            {
                self.sync()?;
            }
            if let Some(input) = sampled {
                let volts = self.analogue(input)?;
                self.chip.adc.hold(volts);
            }
        }
        Ok(())
    }

    fn next_event(&self) -> u64 {
        self.chip.next_event().min(self.rig_event)
    }

    fn interrupt_lines(&self) -> u128 {
        self.chip.interrupt_lines().into()
    }

    fn nmi_line(&self) -> bool {
        self.chip.nmi_line()
    }

    fn handler_returned(&mut self, cycle: u64, exception: u16) {
        if exception == 16 + DMA_IRQ_0
            && let Some(requested) = self.requested.take()
        {
            // The step that the test itself held up says nothing about the firmware's speed.
            if !self.stalled.take() {
                self.rig
                    .record_interrupt((cycle - requested) as f64 / CLOCK_HZ);
            }
        }
    }
}
