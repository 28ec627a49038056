//! The sensor on the tank current: two comparators that trip the HRTIM, and samples of the peak.
//!
//! One signal, with zero at half of VREF+, goes to both pins. Each rising zero crossing restarts
//! timer F, which triggers four samples around the middle of the half wave that follows.

use crate::converter::{REFERENCE, TANK_SPAN, TANK_TRIP};
use crate::hrtim::{PeakTrigger, TankFault};
use crate::sampler::{self, CODES};
use stm32g4xx_hal::gpio::{Analog, PB11, PC1};
use stm32g4xx_hal::pac::{ADC2, COMP, DAC3, DAC4, dac1};
use stm32g4xx_hal::rcc::{Enable, Rcc};

/// The inputs of COMP3 and ADC2's channel 7, and of COMP6.
pub type Pins = (PC1<Analog>, PB11<Analog>);
const CHANNEL: u8 = 7;
/// JEXTSEL for the HRTIM's ADC trigger 2 (RM0440, table 167).
const TRIGGER: u8 = 0b10011;

/// A comparator of an early revision may be off by this many volts (ES0430 2.9.1).
const OFFSET: f32 = 20e-3;

/// The code of the ADC and the DACs for no current, and how far from it the thresholds are. They
/// are early by the offset, so that neither comparator can be late.
const ZERO: u16 = CODES as u16 / 2;
const TRIP_CODES: u16 = {
    let codes = ((TANK_TRIP / TANK_SPAN - OFFSET / REFERENCE) * CODES as f32) as u16;
    assert!(
        codes > 0 && codes < ZERO - 1,
        "TANK_TRIP must be within the sensor's range"
    );
    codes
};
/// INMSEL for DAC3's channel 1 on COMP3, and DAC4's channel 2 on COMP6 (RM0440, table 200).
const FAST_DAC: u8 = 0b100;

/// A sample takes 19 of the ADC's clocks, and is held after 6.5 of them. This is the time from the
/// trigger to the middle of the four, in cycles of the core.
const TO_MIDDLE: u16 = (3 * 19 + 13) * sampler::CLOCK_DIVIDER as u16 / 2;

/// Sets the comparators to trip by ± [`TANK_TRIP`], and locks them. COMP needs SYSCFG's clock.
pub fn start_comparators(comp: COMP, high: DAC3, low: DAC4, _: &Pins, rcc: &mut Rcc) {
    DAC3::enable(rcc);
    DAC4::enable(rcc);
    set_threshold(&high, 0, ZERO + TRIP_CODES);
    set_threshold(&low, 1, ZERO - TRIP_CODES);
    // COMP3 is high above its threshold. COMP6 is inverted, so it is high below its own.
    for (index, second_pin, inverted) in [(2, true, false), (5, false, true)] {
        let csr = comp.ccsr(index);
        // SAFETY: every value of INMSEL is valid.
        csr.write(|w| unsafe {
            w.inmsel().bits(FAST_DAC).inpsel().bit(second_pin);
            w.pol().bit(inverted).en().set_bit()
        });
        csr.modify(|_, w| w.lock().set_bit());
    }
    // A comparator takes 5 µs to start, and a DAC 3.5 µs (DS12288, tables 79 and 76).
    cortex_m::asm::delay(rcc.clocks.core_clk.to_MHz() * 10);
}

fn set_threshold(dac: &dac1::RegisterBlock, channel: u8, code: u16) {
    dac.mcr()
        .write(|w| w.hfsel().more160mhz().mode(channel).normal_chip_no_buffer());
    dac.cr().write(|w| w.en(channel).set_bit());
    while dac.sr().read().dacrdy(channel).bit_is_clear() {}
    dac.dhr12r(channel.into()).write(|w| w.daccdhr().set(code));
}

pub struct TankSensor {
    adc: ADC2,
    trigger: PeakTrigger,
    fault: TankFault,
}

impl TankSensor {
    /// Starts to sample. The [`Sampler`](sampler::Sampler) must have given the ADCs their clock.
    pub fn new(adc: ADC2, trigger: PeakTrigger, fault: TankFault, _: Pins, rcc: &Rcc) -> Self {
        sampler::power_up(&adc, rcc);
        // 153 ns, which settles a source of 100 Ω on this slow channel (DS12288, table 67).
        adc.smpr1().write(|w| w.smp7().cycles6_5());
        // SAFETY: the trigger and the channel exist, and the pin is analogue.
        adc.jsqr().write(|w| unsafe {
            w.jl().set(3).jextsel().bits(TRIGGER).jexten().rising_edge();
            w.jsq1().bits(CHANNEL).jsq2().bits(CHANNEL);
            w.jsq3().bits(CHANNEL).jsq4().bits(CHANNEL)
        });
        adc.cr().modify(|_, w| w.jadstart().set_bit());
        Self {
            adc,
            trigger,
            fault,
        }
    }

    /// The largest of the latest four samples, in amperes. Once the comparators have tripped it is
    /// the sensor's full scale, so that the controller names the fault.
    #[inline(always)]
    pub fn peak(&self) -> f32 {
        let zero = i32::from(ZERO);
        let sample = |rank| (self.adc.jdr(rank).read().bits() as i32 - zero).abs();
        let largest = sample(0).max(sample(1)).max(sample(2)).max(sample(3));
        let codes = if self.fault.has_tripped() {
            zero
        } else {
            largest
        };
        codes as f32 * (TANK_SPAN / CODES as f32)
    }

    /// Keeps the samples around the middle of the half wave, for a `period` in the timer's ticks.
    #[inline(always)]
    pub fn follow(&mut self, period: u32) {
        self.trigger.set(period / 4, TO_MIDDLE);
    }
}
