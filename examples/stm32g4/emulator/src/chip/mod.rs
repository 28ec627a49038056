//! The parts of an STM32G474 that the firmware uses, written from RM0440. They use nothing of
//! the firmware, the HAL or its register definitions. Any other access is an error.

mod adc;
mod bus;
mod clocks;
mod comparator;
mod gpio;
mod hrtim;
mod iwdg;
mod pins;
mod power;
mod register;
mod tim2;
mod tim6;

pub use adc::Source;
pub use hrtim::Unit;
pub use pins::Pin;
pub use register::{CYCLE, Result, Time};

use adc::{Adc, HRTIM_TRIGGER_2, TIM6_TRGO};
use clocks::Clocks;
use comparator::{Comparator, Dac};
use gpio::{Function, Port};
use hrtim::Hrtim;
use iwdg::Iwdg;
use pins::HRTIM_FUNCTION;
use power::Power;
use register::{NEVER, bit, require};
use std::ops::Range;
use tim2::Tim2;
use tim6::Tim6;

pub const FLASH: Range<u32> = 0x0800_0000..0x0808_0000;
pub const CCM: Range<u32> = 0x1000_0000..0x1000_8000;
pub const SRAM: Range<u32> = 0x2000_0000..0x2001_8000;

pub const HRTIM_BASE: u32 = 0x4001_6800;
const ADC_BASE: u32 = 0x5000_0000;
/// The first result that a step reads.
pub const ADC_JDR2: u32 = ADC_BASE + 0x84;
/// The flags, whose reading is the last that a step does.
pub const ADC_ISR: u32 = ADC_BASE;
/// The first sample of the tank's peak.
pub const ADC2_JDR1: u32 = ADC_BASE + 0x180;
pub const ADC_IRQ: u16 = 18;

/// DBGMCU_APB1FZR1 and DBGMCU_APB2FZR, which lie among the core's registers.
pub const FREEZE_REGISTERS: [u32; 2] = [0xE004_2008, 0xE004_2010];
const DBG_TIM2_STOP: u32 = 0;
const DBG_IWDG_STOP: u32 = 12;
const DBG_HRTIM_STOP: u32 = 26;

/// The chip outside its core. The default is its state after a reset.
pub struct Chip {
    now: Time,
    clocks: Clocks,
    ports: [Port; 3],
    pub power: Power,
    tim2: Tim2,
    tim6: Tim6,
    iwdg: Iwdg,
    adcs: [Adc; 2],
    /// Whether their clock is the bus's, divided.
    is_adc_clock_divided: bool,
    dacs: [Dac; 2],
    comparators: [Comparator; 2],
    hrtim: Hrtim,
    /// The next trigger will not reach the ADC.
    pub loses_trigger: bool,
    /// What the comparators see beyond their pins' levels.
    pub spike: f64,
}

impl Default for Chip {
    fn default() -> Self {
        Self {
            now: 0,
            clocks: Clocks::default(),
            ports: [0, 1, 2].map(Port::new),
            power: Power::default(),
            tim2: Tim2::default(),
            tim6: Tim6::default(),
            iwdg: Iwdg::default(),
            adcs: Default::default(),
            is_adc_clock_divided: false,
            dacs: Default::default(),
            comparators: Comparator::both(),
            hrtim: Hrtim::default(),
            loses_trigger: false,
            spike: 0.0,
        }
    }
}

impl Chip {
    /// The core's clock.
    pub fn hz(&self) -> f64 {
        self.clocks.hz()
    }

    pub fn next_event(&self) -> Time {
        let [comp3, comp6] = self.comparators.each_ref().map(|comp| comp.next_event);
        let analogue = comp3.min(comp6).min(self.adcs[1].next_event);
        self.hrtim
            .next_event
            .min(analogue)
            .min(self.next_event_for_core())
    }

    /// Whether a comparator is enabled.
    pub fn is_comparing(&self) -> bool {
        self.comparators.iter().any(|comp| comp.pin().is_some())
    }

    /// The next event on the way to an interrupt or a reset.
    pub fn next_event_for_core(&self) -> Time {
        self.tim6
            .next_update
            .min(self.adcs[0].next_event)
            .min(self.iwdg.expiry)
    }

    /// Moves to `now`, at most [`Self::next_event`]. `analog` gives what drives a pin.
    pub fn advance(&mut self, now: Time, analog: impl Fn(Pin) -> Source) -> Result {
        self.now = now;
        self.hrtim
            .advance(now)
            .map_err(|error| format!("Hrtim: {error}"))?;
        let hz = self.clocks.hz();
        let source = |pin| pins::analogue(&self.ports, pin).map(&analog);
        // COMP3 has DAC3's first channel and fault input 5; COMP6 has DAC4's second and input 3.
        for (index, fault) in [5, 3].into_iter().enumerate() {
            let comparator = &mut self.comparators[index];
            if let Some(pin) = comparator.pin() {
                comparator.advance(
                    now,
                    hz,
                    source(pin)?.level + self.spike,
                    self.dacs[index].level(now, index),
                );
                self.hrtim.set_fault(fault, comparator.output);
            }
        }
        let triggers = [
            (
                TIM6_TRGO,
                self.tim6.advance(now) && !std::mem::take(&mut self.loses_trigger),
            ),
            (
                HRTIM_TRIGGER_2,
                std::mem::take(&mut self.hrtim.triggers_adc),
            ),
        ];
        for (index, adc) in self.adcs.iter_mut().enumerate() {
            adc.advance(now, hz, |channel| source(pins::adc_pin(index, channel)?))?;
            for (trigger, _) in triggers.into_iter().filter(|trigger| trigger.1) {
                adc.trigger(now, trigger);
            }
        }
        require(
            !self.is_adc_clock_divided || self.adcs.iter().any(|adc| adc.next_event == NEVER),
            "on this clock the two ADCs disturb each other (ES0430 2.7.11)",
        )
    }

    /// Resets the peripherals if the watchdog has run out, and says whether it had.
    pub fn obey_watchdog(&mut self) -> bool {
        let has_expired = self.now >= self.iwdg.expiry;
        if has_expired {
            *self = Self::default();
            self.clocks.watchdog_flag = true;
        }
        has_expired
    }

    /// Sets VDD, and whether the flash reports a double error.
    pub fn set_health(&mut self, volts: f64, flash_error: bool) {
        self.hrtim
            .set_system_fault(self.power.system_fault(volts, flash_error));
    }

    /// A debugger is about to hold the core for `duration`. It takes the [`FREEZE_REGISTERS`].
    pub fn halt(&mut self, duration: Time, [apb1, apb2]: [u32; 2]) {
        if bit(apb1, DBG_TIM2_STOP) {
            self.tim2.pause(duration);
        }
        if bit(apb1, DBG_IWDG_STOP) {
            self.iwdg.expiry = self.iwdg.expiry.saturating_add(duration);
        }
        if bit(apb2, DBG_HRTIM_STOP) {
            self.hrtim.halt();
        }
    }

    /// When the ADC raised its interrupt, while that is raised.
    pub fn adc_request(&self) -> Option<Time> {
        self.adcs[0]
            .is_interrupting()
            .then_some(self.adcs[0].sequence_end)
    }

    /// The time since ADC2 ended its last sequence.
    pub fn age_of_tank_samples(&self) -> Time {
        self.now - self.adcs[1].sequence_end
    }

    /// The HRTIM's timing units.
    pub fn units(&self) -> &[Unit] {
        &self.hrtim.units
    }

    /// Whether a pin with a weak pull-down is high. The chip's own pull-up would overcome that.
    pub fn level(&self, pin: Pin) -> bool {
        let (port, number) = pin.split();
        let driven = match (self.ports[port].function(number), pin.hrtim_output()) {
            (Function::Output(level), _) => Some(level),
            (HRTIM_FUNCTION, Some(output)) => {
                self.hrtim.units[output / 2].outputs.level(output % 2)
            }
            _ => None,
        };
        driven.unwrap_or_else(|| self.ports[port].is_pulled_up(number))
    }

    /// The board drives `pin` to `level` from `time`, which is not before the last advance.
    pub fn drive(&mut self, time: Time, pin: Pin, level: bool) {
        let (port, number) = pin.split();
        let port = &mut self.ports[port];
        port.driven = port.driven & !(1 << number) | u32::from(level) << number;
        // A peripheral whose pin is not connected sees a low level.
        let level = level && port.function(number) == HRTIM_FUNCTION;
        if pin == Pin::A(12) {
            self.hrtim.set_fault(1, level);
        } else if let Some(event) = pin.hrtim_event() {
            self.hrtim.set_event_pin(time, event, level);
        }
    }
}
