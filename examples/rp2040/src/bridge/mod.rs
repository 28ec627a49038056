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

use feed::{BANKS, Feed, SLOTS};
use outputs::Outputs;
use timeline::{Cycle, Timeline};

pub use feed::Channels;
pub use outputs::{GATES, GatePin, shut_down};

/// Only the odd slices have CC and TOP in one aligned pair of words, as the DMA needs.
const fn slice_of(leg: usize) -> usize {
    2 * leg + 1
}

/// Legs A and B are the primary, and C and D the secondary.
const fn bridge_of(leg: usize) -> usize {
    leg / 2
}

const SLICES: u32 = 0b1010_1010;

/// `start` needs the first quarter of a period, less half a dead time, to release the pins.
const MIN_PERIOD: u32 = 640;
/// A faster clock buys no shorter period, but keeps the longest dead time at 640 ns.
const MAX_FREQUENCY: u32 = 195_312;
/// A moving cycle can last one and a half periods, and TOP has 16 bits.
const MAX_PERIOD: u32 = 50_000;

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
    /// The numbers of the moving cycles of legs B, C and D.
    moving: [u32; 3],
}

/// The eight gates. It takes the whole PWM block, which `start` resets.
///
/// Two frames can be queued, and each begins three to four periods after it is written. While the
/// timer runs, call `is_ready` at least every 100 periods, or old moves are made again.
pub struct Bridge {
    pwm: PWM,
    feed: Feed,
    outputs: Outputs,
    clock: HertzU32,
    period: u32,
    /// The primary's and the secondary's.
    dead_times: [u32; 2],
    /// Of legs B, C and D. Leg A never moves.
    timelines: [Timeline; 3],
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
            dead_times: [0; 2],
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
        let ticks = system_clock.to_Hz() / MAX_FREQUENCY;
        let shortest = if ticks > MIN_PERIOD {
            ticks
        } else {
            MIN_PERIOD
        };
        TimerSpec::new(system_clock.to_Hz() as u64)
            .with_period_limits(shortest, MAX_PERIOD)
            // Half of the shortest pulse, which is a quarter period.
            .with_dead_time_limits(1, shortest / 8)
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

    /// Schedules the cycle that takes `leg` to a `frame` that `begins` there, and the steady one
    /// after it. Returns the number of the first.
    #[inline(always)]
    fn move_leg(&mut self, leg: Leg, frame: &Frame, wrap_to_rise: i32, begins: u32) -> u32 {
        let (edges, leg) = (frame.edges(leg), leg as usize);
        let step =
            self.timelines[leg - 1].advance(edges, wrap_to_rise, self.period, frame.period());
        let bank = &BANKS[usize::from(self.next)];
        let (moving, steady) = (&bank.moving[leg - 1], &bank.steady[bridge_of(leg)]);
        moving.set(Cycle::new(step.length, self.dead_times[bridge_of(leg)]));
        let cycle = begins.wrapping_add_signed(step.cycle);
        self.feed.schedule(leg, cycle, moving);
        self.feed.schedule(leg, cycle.wrapping_add(1), steady);
        cycle
    }

    /// Forgets the frame in `place`, if there is one.
    #[inline(always)]
    fn retire(&mut self, place: usize) {
        if let Some(Queued { begins, moving }) = self.queue[place].take() {
            self.feed.clear(Leg::A as usize, begins);
            for (leg, cycle) in (1..).zip(moving) {
                self.feed.clear(leg, cycle);
                self.feed.clear(leg, cycle.wrapping_add(1));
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
        self.dead_times = [Leg::A, Leg::C].map(|leg| startup.dead_time(leg));
        self.timelines = Default::default();
        self.reset_slices();
        wait_until(is_out_of_reset)?;
        self.feed.rewind()?;
        let cycles = self.dead_times.map(|ticks| Cycle::new(self.period, ticks));
        for leg in 0..Leg::ALL.len() {
            let (slice, cycle) = (self.pwm.ch(slice_of(leg)), cycles[bridge_of(leg)]);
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

    #[inline(never)]
    fn is_ready(&mut self) -> Result<bool, Late> {
        // Unread frames begin in a short window around now. Any other is long past.
        const WINDOW: u32 = TAIL + LEAD + SPACING;
        let next = usize::from(self.next);
        let is_free = self.queue[next].is_none();
        // A step writes one frame, so it is enough to retire one.
        let oldest = next ^ usize::from(is_free);
        let now = self.feed.frame_number();
        let is_read = self.queue[oldest].as_ref().is_some_and(|queued| {
            queued.begins.wrapping_add(TAIL - 1).wrapping_sub(now) % SLOTS >= WINDOW
        });
        if is_read {
            self.retire(oldest);
        }
        Ok(is_free || is_read)
    }

    // Apart from the step, it has all of this core's few registers and short offsets.
    #[inline(never)]
    fn write(&mut self, frame: &Frame) -> Result<(), Late> {
        let (place, period) = (usize::from(self.next), frame.period());
        let bank = &BANKS[place];
        let steady = self.dead_times.map(|ticks| Cycle::new(period, ticks));
        bank.steady[0].set(steady[0]);
        bank.steady[1].set(steady[1]);
        let origin = frame.edges(Leg::A).rise() as i32 - steady[0].rise() as i32;

        let now = self.feed.frame_number();
        let lead = match &self.queue[place ^ 1] {
            Some(last) => LEAD.max(ahead(last.begins.wrapping_add(SPACING), now)),
            None => LEAD,
        };
        let begins = now.wrapping_add(lead);
        self.feed.schedule(Leg::A as usize, begins, &bank.steady[0]);
        let b = self.move_leg(Leg::B, frame, origin + steady[0].rise() as i32, begins);
        let wrap_to_rise = origin + steady[1].rise() as i32;
        let c = self.move_leg(Leg::C, frame, wrap_to_rise, begins);
        let d = self.move_leg(Leg::D, frame, wrap_to_rise, begins);
        let moving = [b, c, d];
        self.queue[place] = Some(Queued { begins, moving });
        (self.period, self.next) = (period, !self.next);
        compiler_fence(SeqCst);

        if ahead(begins, self.feed.frame_number()) < LEAD - 1 {
            return Err(Late);
        }
        Ok(())
    }

    fn stop(&mut self) -> Result<(), Late> {
        self.outputs.hold_low();
        self.pwm.en().reset();
        self.retire(0);
        self.retire(1);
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
