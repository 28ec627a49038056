//! The clocks and the pins. `README.md` has the table.

use crate::hrtim::{self, Bridges, Crossings, FaultInput};
use crate::sampler::{Potentiometer, Sampler, Trigger};
#[cfg(feature = "tank-sensor")]
use crate::tank::{self, TankSensor};
use crate::{shutdown, stopwatch};
use stm32g4xx_hal::gpio::{GpioExt, Input, Output, PB1, PB2, PinState, Speed};
use stm32g4xx_hal::pac::{self, DMA1, IWDG, PWR, RCC};
use stm32g4xx_hal::pwr::{PwrExt, VoltageScale};
use stm32g4xx_hal::rcc::{self, Enable, PllConfig, PllMDiv, PllNMul, PllRDiv, PllSrc, Rcc, RccExt};

/// The clock of the core, the buses and the timers.
pub const CLOCK_HZ: u32 = 170_000_000;

/// `shutdown.rs` drives this pin too.
pub type GateEnable = PB1<Output>;

/// What the operator sets.
pub struct Panel {
    pub run_pin: PB2<Input>,
    pub potentiometer: Potentiometer,
}

/// The step's peripherals, set up and idle, with all gates low.
pub struct Hardware {
    pub bridges: Bridges,
    pub crossings: Crossings,
    pub fault_input: FaultInput,
    pub gate_enable: GateEnable,
    pub sampler: Sampler,
    #[cfg(feature = "tank-sensor")]
    pub tank: TankSensor,
}

impl Hardware {
    /// The watchdog is left until set-up is done.
    pub fn new(p: pac::Peripherals) -> (Self, Panel, Trigger, IWDG) {
        let mut rcc = start_clocks(p.RCC, p.PWR);
        // SAFETY: the HAL has consumed the block, and is done with it.
        let pwr = unsafe { PWR::steal() };
        // Otherwise the gates on PA9 and PA10 switch USB-C pull-downs onto PB6 and PB4.
        pwr.cr3().modify(|_, w| w.ucpd1_dbdis().set_bit());
        let a = p.GPIOA.split(&mut rcc);
        let b = p.GPIOB.split(&mut rcc);
        let gate_enable = b.pb1.into_push_pull_output_in_state(PinState::Low);
        let run_pin = b.pb2.into_pull_down_input();
        let fault_pin = a.pa12.into_pull_up_input().into_alternate();
        shutdown::arm(p.SYSCFG, &pwr, &p.DBGMCU, &mut rcc);
        stopwatch::start(p.TIM2, &p.DBGMCU, &mut rcc);

        let analogue = (a.pa0, a.pa1, a.pa2, b.pb0);
        let sampler = Sampler::new(p.ADC1, p.ADC12_COMMON, analogue, &mut rcc);
        let trigger = Trigger::new(p.TIM6, &mut rcc);

        let (common, master) = (p.HRTIM_COMMON, p.HRTIM_MASTER);
        hrtim::calibrate(&common, &mut rcc);
        let fault_input = FaultInput::new(&common, fault_pin);
        let (current, node) = (b.pb5.into_alternate(), b.pb3.into_alternate());
        let crossings = Crossings::new(&common, &master, p.HRTIM_TIME, current, node);
        #[cfg(feature = "tank-sensor")]
        let tank = {
            let pins = (p.GPIOC.split(&mut rcc).pc1, b.pb11);
            tank::start_comparators(p.COMP, p.DAC3, p.DAC4, &pins, &mut rcc);
            let fault = hrtim::TankFault::new(&common);
            let trigger = hrtim::PeakTrigger::new(&common, &master, p.HRTIM_TIMF, &crossings);
            TankSensor::new(p.ADC2, trigger, fault, pins, &rcc)
        };
        let units = (p.HRTIM_TIMA, p.HRTIM_TIMB, p.HRTIM_TIMC, p.HRTIM_TIMD);
        let bridges = Bridges::new(common, master, units);

        // Until here the board's pull-downs have held the gates low.
        a.pa8.into_alternate::<13>().set_speed(Speed::High);
        a.pa9.into_alternate::<13>().set_speed(Speed::High);
        a.pa10.into_alternate::<13>().set_speed(Speed::High);
        a.pa11.into_alternate::<13>().set_speed(Speed::High);
        b.pb12.into_alternate::<13>().set_speed(Speed::High);
        b.pb13.into_alternate::<13>().set_speed(Speed::High);
        b.pb14.into_alternate::<13>().set_speed(Speed::High);
        b.pb15.into_alternate::<13>().set_speed(Speed::High);

        let panel = Panel {
            run_pin,
            potentiometer: sampler.potentiometer(),
        };
        let hardware = Self {
            bridges,
            crossings,
            fault_input,
            gate_enable,
            sampler,
            #[cfg(feature = "tank-sensor")]
            tank,
        };
        (hardware, panel, trigger, p.IWDG)
    }
}

/// 16 MHz / 4 × 85 / 2, from the internal oscillator so that any board will do.
fn start_clocks(mut rcc: RCC, pwr: PWR) -> Rcc {
    // The HAL uses PWR without giving it a clock.
    PWR::enable(&mut rcc);
    // A second bus master keeps RAM readable for the probe's log while the core sleeps.
    DMA1::enable(&mut rcc);
    let power = pwr
        .constrain()
        .vos(VoltageScale::Range1 { enable_boost: true });
    let pll = PllConfig {
        mux: PllSrc::HSI,
        m: PllMDiv::DIV_4,
        n: PllNMul::MUL_85,
        r: Some(PllRDiv::DIV_2),
        q: None,
        p: None,
    };
    rcc.freeze(rcc::Config::pll().pll_cfg(pll), power.freeze())
}
