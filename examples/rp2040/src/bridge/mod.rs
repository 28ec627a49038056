//! [`PwmTimer`] on four PWM slices and eight DMA channels. This folder stands alone.
//!
//! Each leg is one slice in phase-correct mode: the low gate on A, the high gate on B, inverted.
//! Their compares lie a dead time apart in one register, so no update can overlap the gates.
//! A tick is one cycle of the system clock.

mod feed;
mod outputs;
mod timeline;

use core::sync::atomic::{Ordering::SeqCst, compiler_fence};

use dbsrc::hal::{Frame, Leg, PwmTimer, Startup, TimerSpec};
use rp2040_hal::fugit::HertzU32;
use rp2040_hal::pac::{PWM, RESETS};

use feed::{Feed, SLOTS};
use outputs::Outputs;
use timeline::{Cycle, Timeline};

pub use feed::Channels;
pub use outputs::{GATES, GatePin, shut_down};

/// Only the odd slices have CC and TOP in one aligned pair of words, as the DMA needs.
const fn slice_of(leg: usize) -> usize {
    2 * leg + 1
}
const SLICES: u32 = 0b1010_1010;

/// `start` needs the first quarter of a period, less half a dead time, to release the pins.
const MIN_PERIOD: u32 = 640;
/// A moving cycle can last one and a half periods, and TOP has 16 bits.
const MAX_PERIOD: u32 = 50_000;
/// Half of the shortest pulse, which is a quarter period.
const MAX_DEAD_TIME: u32 = MIN_PERIOD / 8;

/// A frame written during frame `n` begins at `n + LEAD`: one for the wrap that may be about to
/// happen, one for the DMA, one for the latch and one for the moving cycle.
const LEAD: u32 = 4;
/// Frames begin at least this far apart, so that their slots cannot collide.
const SPACING: u32 = 3;
/// This long after a frame has begun, every leg has read it.
const TAIL: u32 = 2;

/// How often `start` asks whether a reset or an abort is done. Each takes a few cycles.
const POLLS: u32 = 32;

/// `write` was held up for a whole period, so some legs may have missed the frame; or the PWM block
/// or the DMA did not answer `start` in time.
#[derive(Clone, Copy, Debug, defmt::Format)]
pub struct Late;

/// A frame that the DMA may not have read yet.
#[derive(Clone, Copy)]
struct Queued {
    begins: u32,
    cycles: [u32; 4],
}

/// The eight gates. It takes the whole PWM block, which `start` resets.
///
/// Two frames can be queued, and each begins three to four periods after it is written. While the
/// timer runs, call `is_ready` at least every 500 periods, or old moves are made again.
pub struct Bridge {
    pwm: PWM,
    feed: Feed,
    outputs: Outputs,
    clock: HertzU32,
    period: u32,
    dead_times: [u32; 4],
    timelines: [Timeline; 4],
    queue: [Option<Queued>; 2],
    /// The place in `queue`, and the bank of the feed, that the next frame takes.
    next: bool,
}

impl Bridge {
    /// Takes the pins of [`GATES`], in that order, and holds them low.
    pub fn new(pwm: PWM, channels: Channels, pins: [GatePin; 8], system_clock: HertzU32) -> Self {
        let mut bridge = Self {
            pwm,
            outputs: Outputs::new(pins),
            feed: Feed::new(channels),
            clock: system_clock,
            period: 0,
            dead_times: [0; 4],
            timelines: Default::default(),
            queue: [None; 2],
            next: false,
        };
        bridge.reset_slices();
        while !is_out_of_reset() {}
        bridge
    }

    /// The clock and the limits, for a `const`.
    pub const fn spec_at(system_clock: HertzU32) -> TimerSpec {
        TimerSpec::new(system_clock.to_Hz() as u64)
            .with_period_limits(MIN_PERIOD, MAX_PERIOD)
            .with_dead_time_limits(1, MAX_DEAD_TIME)
    }

    /// No register sets the direction of a stopped counter, so only a reset lines them all up.
    fn reset_slices(&mut self) {
        const RESET_PWM: u32 = 1 << 14;
        // SAFETY: the block is ours, and the aliases leave the other blocks' bits alone.
        unsafe {
            let resets = &*RESETS::ptr();
            set_bits(resets.reset().as_ptr(), RESET_PWM);
            clear_bits(resets.reset().as_ptr(), RESET_PWM);
        }
    }

    /// Forgets the queued frames for which `done` holds.
    #[inline(always)]
    fn retire(&mut self, done: impl Fn(&Queued) -> bool) {
        for place in &mut self.queue {
            if let Some(queued) = place
                && done(queued)
            {
                for (leg, &cycle) in queued.cycles.iter().enumerate() {
                    self.feed.clear(leg, cycle);
                }
                *place = None;
            }
        }
    }
}

impl PwmTimer for Bridge {
    type Error = Late;

    fn spec(&self) -> TimerSpec {
        Self::spec_at(self.clock)
    }

    fn start(&mut self, startup: &Startup) -> Result<(), Late> {
        self.period = startup.frame().period();
        self.dead_times = Leg::ALL.map(|leg| startup.dead_time(leg));
        self.timelines = Default::default();
        self.reset_slices();
        wait_until(is_out_of_reset)?;
        self.feed.rewind()?;
        for (leg, &dead_time) in self.dead_times.iter().enumerate() {
            let slice = self.pwm.ch(slice_of(leg));
            let cycle = Cycle::new(self.period, dead_time);
            // SAFETY: any count is valid. A stopped slice takes both at once.
            unsafe {
                slice.cc().write(|w| w.bits(cycle.cc()));
                slice.top().write(|w| w.bits(cycle.top()));
            }
            slice
                .csr()
                .write(|w| w.ph_correct().set_bit().b_inv().set_bit());
        }
        // The datasheet does not give the outputs of a slice that has never run, so the pins are
        // released just after the counters start, well before the first edge.
        cortex_m::interrupt::free(|_| {
            // SAFETY: the mask names slices that exist.
            self.pwm.en().write(|w| unsafe { w.bits(SLICES) });
            self.outputs.release();
        });
        Ok(())
    }

    #[inline(always)]
    fn is_ready(&mut self) -> Result<bool, Late> {
        let now = self.feed.frame_number();
        // Unread frames begin in a short window around now. Any other is long past.
        const WINDOW: u32 = TAIL + LEAD + SPACING;
        self.retire(|queued| {
            queued.begins.wrapping_add(TAIL - 1).wrapping_sub(now) % SLOTS >= WINDOW
        });
        Ok(self.queue[usize::from(self.next)].is_none())
    }

    #[inline(always)]
    fn write(&mut self, frame: &Frame) -> Result<(), Late> {
        let (bank, period) = (usize::from(self.next), frame.period());
        let leg_a = Cycle::new(period, self.dead_times[0]);
        let origin = frame.edges(Leg::A).rise() as i32 - leg_a.rise() as i32;
        let mut cycles = [0; 4];
        for leg in Leg::ALL {
            let (edges, leg) = (frame.edges(leg), leg as usize);
            let steady = Cycle::new(period, self.dead_times[leg]);
            let wrap_to_rise = origin + steady.rise() as i32;
            let step = self.timelines[leg].advance(edges, wrap_to_rise, self.period, period);
            let moving = Cycle::new(step.length, self.dead_times[leg]);
            self.feed.prepare(bank, leg, moving, steady);
            cycles[leg] = step.cycle as u32;
        }
        self.period = period;

        compiler_fence(SeqCst);
        let now = self.feed.frame_number();
        let lead = match &self.queue[usize::from(!self.next)] {
            Some(last) => LEAD.max(ahead(last.begins.wrapping_add(SPACING), now)),
            None => LEAD,
        };
        let begins = now.wrapping_add(lead);
        for (leg, cycle) in cycles.iter_mut().enumerate() {
            *cycle = cycle.wrapping_add(begins);
            self.feed.schedule(bank, leg, *cycle);
        }
        self.queue[bank] = Some(Queued { begins, cycles });
        self.next = !self.next;
        compiler_fence(SeqCst);

        if ahead(begins, self.feed.frame_number()) < LEAD - 1 {
            return Err(Late);
        }
        Ok(())
    }

    fn stop(&mut self) -> Result<(), Late> {
        self.outputs.hold_low();
        self.pwm.en().reset();
        self.retire(|_| true);
        Ok(())
    }
}

#[inline(always)]
fn is_out_of_reset() -> bool {
    // SAFETY: reading this register has no effect.
    let resets = unsafe { &*RESETS::ptr() };
    resets.reset_done().read().pwm().bit_is_set()
}

/// A wait with a bound, as every burst starts the timer from the control interrupt.
#[inline(always)]
fn wait_until(done: impl Fn() -> bool) -> Result<(), Late> {
    (0..POLLS).any(|_| done()).then_some(()).ok_or(Late)
}

/// How many frames `frame` lies after `now`, or 0 if it is past.
#[inline(always)]
fn ahead(frame: u32, now: u32) -> u32 {
    let frames = frame.wrapping_sub(now) % SLOTS;
    if frames < SLOTS / 2 { frames } else { 0 }
}

/// Sets bits through the register's atomic alias.
///
/// # Safety
///
/// `register` is a peripheral register outside SIO, and the caller owns what `mask` controls.
#[inline(always)]
unsafe fn set_bits(register: *mut u32, mask: u32) {
    // SAFETY: every such register has this alias.
    unsafe { register.wrapping_byte_add(0x2000).write_volatile(mask) }
}

/// Clears bits through the register's atomic alias.
///
/// # Safety
///
/// As for [`set_bits`].
#[inline(always)]
unsafe fn clear_bits(register: *mut u32, mask: u32) {
    // SAFETY: every such register has this alias.
    unsafe { register.wrapping_byte_add(0x3000).write_volatile(mask) }
}
