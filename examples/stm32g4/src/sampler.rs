//! Four analogue inputs at the step rate. TIM6 triggers ADC1's injected sequence, whose end
//! raises the control interrupt, so each step starts on measurements at most 2.6 µs old.

use crate::control::STEP_CYCLES;
use crate::stopwatch;
use stm32g4xx_hal::gpio::{Analog, PA0, PA1, PA2, PB0};
use stm32g4xx_hal::pac::{ADC1, ADC12_COMMON, TIM6, adc1};
use stm32g4xx_hal::rcc::{Enable, Rcc, Reset};

/// The ADC's clock is this many times slower than the core's: 42.5 MHz.
pub const CLOCK_DIVIDER: u32 = 4;
const PRESCALER: u8 = 0b0010;
/// An input at VREF+ would give this code.
pub const CODES: u32 = 4096;

/// ADC1's channels 1, 2, 3 and 15.
pub type Pins = (PA0<Analog>, PA1<Analog>, PA2<Analog>, PB0<Analog>);

/// Powers, calibrates and enables an ADC that has its clock.
pub fn power_up(adc: &adc1::RegisterBlock, rcc: &Rcc) {
    adc.cr().write(|w| w.deeppwd().clear_bit());
    adc.cr().modify(|_, w| w.advregen().set_bit());
    // The regulator takes 20 µs to start.
    cortex_m::asm::delay(rcc.clocks.core_clk.to_MHz() * 25);
    adc.cr().modify(|_, w| w.adcal().set_bit());
    while adc.cr().read().adcal().bit_is_set() {}
    // ADEN may not be set for four ADC clocks after that.
    cortex_m::asm::delay(8 * CLOCK_DIVIDER);
    adc.cr().modify(|_, w| w.aden().set_bit());
    while adc.isr().read().adrdy().bit_is_clear() {}
}

pub struct Sampler {
    adc: ADC1,
}

impl Sampler {
    /// Powers and calibrates the ADC. Nothing is sampled until [`Trigger::start`].
    pub fn new(adc: ADC1, common: ADC12_COMMON, _: Pins, rcc: &mut Rcc) -> Self {
        ADC12_COMMON::enable(rcc);
        ADC12_COMMON::reset(rcc);
        // On the bus's clock, ADC1 and ADC2 would disturb each other (ES0430 2.7.11).
        rcc.ccipr().modify(|_, w| w.adc12sel().system());
        // SAFETY: this is one of PRESC's values.
        common
            .ccr()
            .write(|w| unsafe { w.ckmode().asynchronous().presc().bits(PRESCALER) });
        power_up(&adc, rcc);

        // 576 ns, which settles a source of 1.5 kΩ on these fast channels (DS12288, table 67).
        adc.smpr1().write(|w| {
            w.smp1()
                .cycles24_5()
                .smp2()
                .cycles24_5()
                .smp3()
                .cycles24_5()
        });
        // 2.2 µs, for 3.9 kΩ on this slow one. It goes first, so that it delays no measurement.
        adc.smpr2().write(|w| w.smp15().cycles92_5());
        // SAFETY: these channels exist, and their pins are analogue.
        adc.jsqr().write(|w| unsafe {
            w.jl().set(3).jextsel().tim6_trgo().jexten().rising_edge();
            w.jsq1().bits(15).jsq2().bits(1);
            w.jsq3().bits(2).jsq4().bits(3)
        });
        adc.ier().write(|w| w.jeosie().set_bit());
        adc.cr().modify(|_, w| w.jadstart().set_bit());
        Self { adc }
    }

    pub fn potentiometer(&self) -> Potentiometer {
        // SAFETY: this copy only reads a result that the sampler does not use.
        Potentiometer(unsafe { ADC1::steal() })
    }

    /// Acknowledges the interrupt, and gives the codes of the first three [`Pins`].
    #[inline(always)]
    pub fn read(&mut self) -> [u32; 3] {
        self.adc.isr().write(|w| w.jeos().clear());
        let code = |rank| self.adc.jdr(rank).read().bits();
        [code(1), code(2), code(3)]
    }

    /// Whether a sequence has ended since [`Self::read`].
    #[inline(always)]
    pub fn has_new_samples(&self) -> bool {
        self.adc.isr().read().jeos().bit_is_set()
    }
}

/// The timer that starts each sequence, and so each step.
pub struct Trigger(TIM6);

impl Trigger {
    pub fn new(timer: TIM6, rcc: &mut Rcc) -> Self {
        TIM6::enable(rcc);
        TIM6::reset(rcc);
        Self(timer)
    }

    /// Samples at the step rate.
    pub fn start(&mut self) {
        const { assert!(STEP_CYCLES <= 0xFFFF, "TIM6 has 16 bits") };
        // The first step comes a period and a conversion from now, and must not seem late.
        stopwatch::set_last_step(stopwatch::now().wrapping_add(STEP_CYCLES / 2));
        self.0.arr().write(|w| w.arr().set(STEP_CYCLES - 1));
        self.0.cnt().reset();
        self.0.cr2().write(|w| w.mms().update());
        self.0.cr1().write(|w| w.cen().set_bit());
    }

    pub fn stop(&mut self) {
        self.0.cr1().reset();
    }
}

/// The last of the [`Pins`], for the supervisor.
pub struct Potentiometer(ADC1);

impl Potentiometer {
    /// Its latest code.
    #[inline(always)]
    pub fn read(&self) -> u32 {
        self.0.jdr(0).read().bits()
    }
}
