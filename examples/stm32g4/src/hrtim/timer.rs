//! [`PwmTimer`] on timers A to D, one a leg. Output 1 is the high gate and output 2 the low.
//!
//! The four counters start together and always have the same period, so they stay aligned.
//! Each takes its preloaded registers as it rolls over.
//!
//! | compare | when | in a leg that starts low | in one that starts high |
//! |---|---|---|---|
//! | 1 | the first edge | set | reset |
//! | 2 | half a period later | reset | set |
//! | 3 | the start of the period | reset, or nothing | set, or nothing |
//!
//! So a frame writes a period and two compares a leg, and a leg's crossbar only when its edge has
//! crossed the period's boundary. Compare 3 then gives `Edges::level_at_start`, and changes nothing
//! until the next crossing. The period event would be 18 ns sooner, but it coincides with the update,
//! and RM0440 does not say which frame's crossbar it obeys.

use super::fault::{HAS_TANK_SENSOR, has_tripped};
use super::{CLOCK_HZ, MAX_COUNT, MIN_COUNT, PRESCALER, TICKS_PER_CLOCK};
use dbsrc::hal::{Frame, Leg, PwmTimer, Startup, TimerSpec};
use stm32g4xx_hal::pac::{
    HRTIM_COMMON, HRTIM_MASTER, HRTIM_TIMA, HRTIM_TIMB, HRTIM_TIMC, HRTIM_TIMD,
};

const MAX_PERIOD: u16 = MAX_COUNT - MIN_COUNT;
/// Events less than three clocks apart lose their resolution, and may hide each other.
const AT_START: u16 = MIN_COUNT;
const EARLIEST_EDGE: u16 = AT_START + MIN_COUNT;

/// DTPRSC = 1 counts dead time in quarters of a clock, 1.47 ns, up to 751 ns.
const DEAD_TIME_PRESCALER: u8 = 1;
const DEAD_TIME_STEP: u32 = TICKS_PER_CLOCK as u32 / 4;

/// In SETx1R and RSTx1R: software, which acts at once, and compares 1 to 3.
const NOW: u32 = 1 << 0;
const FIRST_EDGE: u32 = 1 << 3;
const SECOND_EDGE: u32 = 1 << 4;
const PERIOD_START: u32 = 1 << 5;

/// TA1 to TD2, in OENR and ODISR.
const ALL_OUTPUTS: u32 = 0xFF;

/// The hardware has turned the gates off, for a fault input or a system fault. A debugger's
/// halt does so too, but does not show here: the caller must notice the lost time.
#[derive(Clone, Copy, Debug)]
pub struct Tripped;

/// Both bridges' gates.
pub struct Bridges {
    common: HRTIM_COMMON,
    master: HRTIM_MASTER,
    units: (HRTIM_TIMA, HRTIM_TIMB, HRTIM_TIMC, HRTIM_TIMD),
    /// What each leg's crossbar is set for.
    starts_high: [bool; 4],
}

/// Repeats a block for each leg. It is a macro because every timer has a type of its own.
macro_rules! for_each_leg {
    ($self:ident, |$leg:pat_param, $unit:ident| $body:block) => {{
        let ($leg, $unit) = (Leg::A, &$self.units.0);
        $body
        let ($leg, $unit) = (Leg::B, &$self.units.1);
        $body
        let ($leg, $unit) = (Leg::C, &$self.units.2);
        $body
        let ($leg, $unit) = (Leg::D, &$self.units.3);
        $body
    }};
}

impl Bridges {
    /// The clock and the limits. Leg A rises a quarter period in, and that must not be before the
    /// earliest edge.
    pub const SPEC: TimerSpec = TimerSpec::new(CLOCK_HZ as u64 * TICKS_PER_CLOCK as u64)
        .with_period_limits(4 * EARLIEST_EDGE as u32, MAX_PERIOD as u32)
        .with_min_compare(EARLIEST_EDGE as u32)
        .with_dead_time_limits(DEAD_TIME_STEP, 511 * DEAD_TIME_STEP);

    /// Sets the timers up, stopped and with all outputs low. The fault inputs trip them.
    pub fn new(
        common: HRTIM_COMMON,
        master: HRTIM_MASTER,
        units: (HRTIM_TIMA, HRTIM_TIMB, HRTIM_TIMC, HRTIM_TIMD),
    ) -> Self {
        let mut bridges = Self {
            common,
            master,
            units,
            starts_high: [false; 4],
        };
        for_each_leg!(bridges, |_, unit| {
            // SAFETY: every value of CKPSC is valid, and the counter is stopped.
            unit.cr().write(|w| unsafe { w.ckpsc().bits(PRESCALER) });
            unit.cmp3r().write(|w| w.cmp().set(AT_START));
            // Active high, and inactive when idle, are the reset values.
            unit.outr().write(|w| {
                w.dten().set_bit();
                w.fault1().set_inactive().fault2().set_inactive()
            });
            unit.fltr().write(|w| {
                w.flt1en().set_bit();
                w.flt3en()
                    .bit(HAS_TANK_SENSOR)
                    .flt5en()
                    .bit(HAS_TANK_SENSOR)
            });
            unit.fltr().modify(|_, w| w.fltlck().set_bit());
            unit.cr()
                .modify(|_, w| w.cont().set_bit().trstu().set_bit().preen().set_bit());
        });
        bridges.rewind();
        bridges
    }

    /// The period of the last frame, in ticks.
    #[cfg(feature = "tank-sensor")]
    #[inline(always)]
    pub fn period(&self) -> u32 {
        self.units.0.perr().read().per().bits().into()
    }

    /// Fills the preload registers of the periods and the edges.
    #[inline(always)]
    fn preload(&self, frame: &Frame) {
        let (period, half) = (frame.period(), frame.period() / 2);
        // RM0440 does not say that a compare within three clocks of the update is safe, and a lost
        // edge is not.
        let latest = half - u32::from(MIN_COUNT);
        for_each_leg!(self, |leg, unit| {
            let mut first = frame.edges(leg).first();
            // Leg A's edges are a quarter period from the update.
            if leg != Leg::A {
                first = first.min(latest);
            }
            // SAFETY: every frame keeps within `spec`, so these are valid counts.
            unsafe {
                unit.perr().write(|w| w.bits(period));
                unit.cmp1r().write(|w| w.bits(first));
                unit.cmp2r().write(|w| w.bits(first + half));
            }
        });
    }

    /// Turns the crossbar round in each leg whose edge has crossed the period's boundary.
    #[inline(always)]
    fn follow_crossings(&mut self, frame: &Frame) {
        for_each_leg!(self, |leg, unit| {
            let (edges, was_high) = (frame.edges(leg), &mut self.starts_high[leg as usize]);
            if leg != Leg::A && edges.starts_high() != *was_high {
                seldom();
                *was_high = !*was_high;
                let (set, reset) = crossbar(*was_high, edges.level_at_start().is_some());
                // SAFETY: these sources exist.
                unsafe {
                    unit.set1r().write(|w| w.bits(set));
                    unit.rst1r().write(|w| w.bits(reset));
                }
            }
        });
    }

    /// Puts the stopped timers at the start of a period, with all legs low. That leaves `start`,
    /// which shares its step with the whole law, less to do.
    #[inline(always)]
    fn rewind(&mut self) {
        self.starts_high = [false; 4];
        let (set, reset) = crossbar(false, false);
        for_each_leg!(self, |_, unit| {
            unit.cntr().write(|w| w.cnt().set(0));
            // SAFETY: these sources exist.
            unsafe {
                unit.set1r().write(|w| w.bits(set));
                // The dead-time unit's outputs are complementary only after a forced level.
                unit.rst1r().write(|w| w.bits(reset | NOW));
            }
        });
    }

    /// Makes `is_ready` wait for the next update.
    #[inline(always)]
    fn await_update(&self) {
        self.units.0.icr().write(|w| w.updc().clear());
    }

    /// While this is set, a roll-over leaves the active registers as they are.
    #[inline(always)]
    fn hold_updates(&self, hold: bool) {
        self.common.cr1().write(|w| {
            w.taudis().bit(hold).tbudis().bit(hold);
            w.tcudis().bit(hold).tdudis().bit(hold)
        });
    }

    #[inline(always)]
    fn run_counters(&self, run: bool) {
        self.master.cr().modify(|_, w| {
            w.tacen().bit(run).tbcen().bit(run);
            w.tccen().bit(run).tdcen().bit(run)
        });
    }
}

/// Tells the compiler to put its caller's branch out of the step's way.
#[cold]
#[inline(always)]
fn seldom() {}

/// What sets and what resets a leg. If it `is_forced`, it takes its first level at the period's start.
#[inline(always)]
fn crossbar(starts_high: bool, is_forced: bool) -> (u32, u32) {
    let back = SECOND_EDGE | if is_forced { PERIOD_START } else { 0 };
    if starts_high {
        (back, FIRST_EDGE)
    } else {
        (FIRST_EDGE, back)
    }
}

impl PwmTimer for Bridges {
    type Error = Tripped;

    fn spec(&self) -> TimerSpec {
        Self::SPEC
    }

    #[inline(always)]
    fn start(&mut self, startup: &Startup) -> Result<(), Tripped> {
        self.preload(&startup.frame());
        for_each_leg!(self, |leg, unit| {
            let steps = (startup.dead_time(leg) / DEAD_TIME_STEP) as u16;
            // SAFETY: every value of DTPRSC is valid. The signs stay positive: no overlap.
            unit.dtr().write(|w| unsafe {
                w.dtprsc().bits(DEAD_TIME_PRESCALER);
                w.dtr().set(steps).dtf().set(steps)
            });
        });
        self.common.cr2().write(|w| {
            w.taswu().set_bit().tbswu().set_bit();
            w.tcswu().set_bit().tdswu().set_bit()
        });
        // Enabling the outputs rearms a trip that has passed, and this also runs after a pause and
        // for each burst. The second look is for a trip just between the first and the write.
        if has_tripped(&self.common) {
            return Err(Tripped);
        }
        // SAFETY: these are the enable bits of this driver's own outputs.
        self.common.oenr().write(|w| unsafe { w.bits(ALL_OUTPUTS) });
        if has_tripped(&self.common) {
            disable_outputs();
            return Err(Tripped);
        }
        self.run_counters(true);
        // No frame until the first period has ended, so that one step never has both to do.
        self.await_update();
        Ok(())
    }

    #[inline(always)]
    fn is_ready(&mut self) -> Result<bool, Tripped> {
        if self.common.oenr().read().bits() & ALL_OUTPUTS != ALL_OUTPUTS {
            // It tripped after this step had looked. The next will see it, and give it its name.
            return if has_tripped(&self.common) {
                Ok(false)
            } else {
                Err(Tripped)
            };
        }
        Ok(self.units.0.isr().read().upd().bit_is_set())
    }

    #[inline(always)]
    fn write(&mut self, frame: &Frame) -> Result<(), Tripped> {
        self.hold_updates(true);
        self.preload(frame);
        self.follow_crossings(frame);
        self.hold_updates(false);
        // In this order the flag can only come from an update that took this frame. One that
        // slips in between is flagged a period later.
        self.await_update();
        Ok(())
    }

    #[inline]
    fn stop(&mut self) -> Result<(), Tripped> {
        disable_outputs();
        self.run_counters(false);
        self.rewind();
        Ok(())
    }
}

/// Turns all eight gates off. It is safe anywhere, even in a fault handler.
#[inline(always)]
pub fn disable_outputs() {
    // SAFETY: a write to ODISR is atomic, and can only turn outputs off.
    unsafe { HRTIM_COMMON::steal().odisr().write(|w| w.bits(ALL_OUTPUTS)) };
}
