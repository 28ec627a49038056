//! The DMA channels that give each slice its CC and TOP, cycle by cycle.
//!
//! A slice latches the two registers at its own wrap, so the processor cannot change four slices
//! in step. Instead each leg has a ring of addresses with a slot for every cycle. At each wrap
//! the leg's *pacer* hands the next address to its *copier*, which copies two words from there to
//! CC and TOP, a whole cycle before the slice latches them. An empty slot holds the address of CC
//! itself, so the slice repeats.

use core::sync::atomic::Ordering::{Relaxed, Release};
use core::sync::atomic::{AtomicU32, compiler_fence};

use rp2040_hal::dma::{CH0, CH1, CH2, CH3, CH4, CH5, CH6, CH7, Channel};
use rp2040_hal::pac::{DMA, PWM, dma};

use super::timeline::Cycle;
use super::{Late, slice_of, wait_until};

/// Cycles are numbered modulo this.
pub const SLOTS: u32 = 512;

/// Channels 0 to 3 are the pacers of the four legs, and 4 to 7 the copiers.
pub type Channels = (
    Channel<CH0>,
    Channel<CH1>,
    Channel<CH2>,
    Channel<CH3>,
    Channel<CH4>,
    Channel<CH5>,
    Channel<CH6>,
    Channel<CH7>,
);
const PACERS: u32 = 0x0F;
const DREQ_PWM_WRAP0: u8 = 24;

#[repr(C, align(2048))]
struct Ring([AtomicU32; SLOTS as usize]);
const _: () = assert!(align_of::<Ring>() == size_of::<Ring>());

static RINGS: [Ring; 4] = [const { Ring([const { AtomicU32::new(0) }; _]) }; _];

/// CC and TOP of one cycle, where a copier can read them.
pub struct Record([AtomicU32; 2]);

impl Record {
    /// No slot may point to it.
    #[inline(always)]
    pub fn set(&self, cycle: Cycle) {
        self.0[0].store(cycle.cc(), Relaxed);
        self.0[1].store(cycle.top(), Relaxed);
    }
}

/// The cycles of one frame.
pub struct Bank {
    /// The primary's and the secondary's, which differ only in dead time.
    pub steady: [Record; 2],
    /// Those of legs B, C and D that lead to the steady ones.
    pub moving: [Record; 3],
}

pub static BANKS: [Bank; 2] = [const {
    Bank {
        steady: [const { Record([const { AtomicU32::new(0) }; _]) }; _],
        moving: [const { Record([const { AtomicU32::new(0) }; _]) }; _],
    }
}; _];

/// The owner of the channels, and with them of the rings.
pub struct Feed {
    _channels: Channels,
}

impl Feed {
    pub fn new(channels: Channels) -> Self {
        let feed = Self {
            _channels: channels,
        };
        for (leg, ring) in RINGS.iter().enumerate() {
            for slot in &ring.0 {
                slot.store(cc_address(leg), Relaxed);
            }
            feed.configure(leg);
        }
        feed
    }

    fn configure(&self, leg: usize) {
        let (pacer, copier) = (self.dma().ch(leg), self.dma().ch(leg + 4));
        let trigger = copier.ch_al3_read_addr_trig().as_ptr() as u32;
        // SAFETY: the copier writes only the slice's CC and TOP, which fill an aligned ring of
        // 8 bytes. The pacer reads only its ring and writes only the copier's trigger.
        unsafe {
            copier.ch_write_addr().write(|w| w.bits(cc_address(leg)));
            copier.ch_trans_count().write(|w| w.bits(2));
            copier.ch_al1_ctrl().write(|w| {
                w.data_size().size_word().incr_read().set_bit();
                w.incr_write().set_bit().ring_sel().set_bit();
                w.ring_size().bits(3).treq_sel().permanent();
                // Ignored while the pacer is busy; restarts it at the end of its ring.
                w.chain_to().bits(leg as u8);
                w.high_priority().set_bit().en().set_bit()
            });
            pacer.ch_write_addr().write(|w| w.bits(trigger));
            pacer.ch_trans_count().write(|w| w.bits(SLOTS));
            pacer.ch_al1_ctrl().write(|w| {
                w.data_size().size_word().incr_read().set_bit();
                w.ring_size().bits(size_of::<Ring>().ilog2() as u8);
                w.treq_sel().bits(DREQ_PWM_WRAP0 + slice_of(leg) as u8);
                // Chaining to itself is no chaining.
                w.chain_to().bits(leg as u8);
                w.high_priority().set_bit().en().set_bit()
            });
        }
    }

    /// Goes back to cycle 0. The slices must be stopped and the rings empty.
    pub fn rewind(&mut self) -> Result<(), Late> {
        let dma = self.dma();
        // SAFETY: the mask names our own channels.
        dma.chan_abort().write(|w| unsafe { w.bits(PACERS) });
        // Without wraps nothing is in flight, so neither wait lasts. The second is RP2040-E13.
        wait_until(|| dma.chan_abort().read().bits() & PACERS == 0)?;
        for (leg, ring) in RINGS.iter().enumerate() {
            let pacer = dma.ch(leg);
            wait_until(|| pacer.ch_al1_ctrl().read().busy().bit_is_clear())?;
            // SAFETY: CHn_DBG_CTDREQ repeats every 0x40 bytes, and a write drops the requests
            // that the channel has counted. The address is the start of the pacer's ring.
            unsafe {
                let requests = dma.ch0_dbg_ctdreq().as_ptr().byte_add(0x40 * leg);
                requests.write_volatile(0);
                let ring = ring.0.as_ptr() as u32;
                pacer.ch_al3_read_addr_trig().write(|w| w.bits(ring));
            }
        }
        Ok(())
    }

    /// The number of leg A's present cycle. (The read address would not do: RP2040-E12.)
    #[inline(always)]
    pub fn frame_number(&self) -> u32 {
        SLOTS.wrapping_sub(self.dma().ch(0).ch_trans_count().read().bits())
    }

    /// Makes `record` the leg's cycle number `cycle`. The cycle before it must not have begun.
    #[inline(always)]
    pub fn schedule(&mut self, leg: usize, cycle: u32, record: &'static Record) {
        // The record must be whole before the slot points to it.
        compiler_fence(Release);
        slot(leg, cycle).store(record.0.as_ptr() as u32, Relaxed);
    }

    /// Empties a slot that `schedule` filled, which would otherwise come round again.
    #[inline(always)]
    pub fn clear(&mut self, leg: usize, cycle: u32) {
        slot(leg, cycle).store(cc_address(leg), Relaxed);
    }

    #[inline(always)]
    fn dma(&self) -> &'static dma::RegisterBlock {
        // SAFETY: this type touches only the channels that it owns.
        unsafe { &*DMA::ptr() }
    }
}

/// Slot 0 is read as cycle 1 begins, and latched as cycle 2 does.
#[inline(always)]
fn slot(leg: usize, cycle: u32) -> &'static AtomicU32 {
    &RINGS[leg].0[(cycle.wrapping_sub(2) % SLOTS) as usize]
}

#[inline(always)]
fn cc_address(leg: usize) -> u32 {
    PWM::ptr() as u32 + 0x14 * slice_of(leg) as u32 + 0x0C
}
