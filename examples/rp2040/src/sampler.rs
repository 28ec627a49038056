//! Vin, Vout and Iout, and the tick of the control step.
//!
//! The ADC runs flat out, round the three inputs. A DMA channel collects five samples of each,
//! which takes 30 µs, and raises `DMA_IRQ_0`.

use core::sync::atomic::{AtomicU16, Ordering::Relaxed};

use rp2040_hal::adc::Adc;
use rp2040_hal::dma::{CH8, Channel, SingleChannel};
use rp2040_hal::gpio::{DynPinId, FunctionNull, Pin, PullNone};
use rp2040_hal::pac::{ADC, DMA, RESETS};

const ROUNDS: usize = 5;
/// Blocks a second: a conversion takes 2 µs.
pub const RATE_HZ: f64 = 500e3 / (3 * ROUNDS) as f64;
/// What one code of the ADC adds to a sum.
pub const CODE: i32 = ROUNDS as i32;

/// A failed conversion has this bit, which no sum of good ones reaches.
const FAILED: i32 = 1 << 15;
/// How many blocks in a row may have one.
const MAX_FAILED_BLOCKS: u8 = 8;

/// The DMA fills one block while the other is read.
static BLOCKS: [[AtomicU16; 3 * ROUNDS]; 2] = [const { [const { AtomicU16::new(0) }; _] }; _];

/// The samples can no longer be trusted.
pub enum Error {
    /// `take` came too late and the FIFO overflowed, as after any halt by a debugger. Sampling
    /// has begun afresh, and the next block will be good.
    Lost,
    /// Conversions keep failing.
    Failed,
}

pub struct Sampler {
    adc: ADC,
    channel: Channel<CH8>,
    filling: bool,
    sums: [i32; 3],
    failed_blocks: u8,
}

impl Sampler {
    /// Takes GPIO 26, 27 and 28.
    pub fn new(
        adc: ADC,
        mut channel: Channel<CH8>,
        pins: [Pin<DynPinId, FunctionNull, PullNone>; 3],
        resets: &mut RESETS,
    ) -> Self {
        for mut pin in pins {
            pin.set_input_enable(false);
            pin.set_output_disable(true);
        }
        let adc = Adc::new(adc, resets).free();
        let (id, registers) = (channel.id(), channel.ch());
        // SAFETY: the channel will move one block from the FIFO each time that it is triggered.
        unsafe {
            adc.fcs().write(|w| {
                w.en().set_bit().err().set_bit();
                w.dreq_en().set_bit().thresh().bits(1)
            });
            let fifo = adc.fifo().as_ptr() as u32;
            registers.ch_read_addr().write(|w| w.bits(fifo));
            registers
                .ch_trans_count()
                .write(|w| w.bits(3 * ROUNDS as u32));
            registers.ch_al1_ctrl().write(|w| {
                w.data_size().size_halfword().incr_write().set_bit();
                w.treq_sel().adc().chain_to().bits(id).en().set_bit()
            });
        }
        channel.enable_irq0();
        Self {
            adc,
            channel,
            filling: false,
            sums: [0; 3],
            failed_blocks: 0,
        }
    }

    /// Starts sampling. From now on `take` must follow each interrupt within 16 µs.
    pub fn start(&mut self) {
        self.fill();
        self.adc.cs().write(|w| {
            // SAFETY: the mask names inputs that exist.
            unsafe { w.rrobin().bits(0b111) };
            w.en().set_bit().start_many().set_bit()
        });
    }

    /// Clears the interrupt, starts the next block, and returns the sums of the last. An input
    /// with a failed conversion keeps its sum from the block before.
    #[inline]
    pub fn take(&mut self) -> Result<[i32; 3], Error> {
        self.channel.check_irq0();
        if self.adc.fcs().read().over().bit_is_set() {
            self.restart();
            return Err(Error::Lost);
        }
        let block = &BLOCKS[usize::from(self.filling)];
        self.filling = !self.filling;
        self.fill();
        let sums = [0, 1, 2].map(|input| {
            let sample = |round: usize| i32::from(block[3 * round + input].load(Relaxed));
            (0..ROUNDS).map(sample).sum()
        });
        if sums[0] | sums[1] | sums[2] < FAILED {
            (self.sums, self.failed_blocks) = (sums, 0);
        } else {
            self.keep_good(sums)?;
        }
        Ok(self.sums)
    }

    #[cold]
    #[inline(always)]
    fn keep_good(&mut self, sums: [i32; 3]) -> Result<(), Error> {
        for (kept, sum) in self.sums.iter_mut().zip(sums) {
            if sum < FAILED {
                *kept = sum;
            }
        }
        self.failed_blocks = self.failed_blocks.saturating_add(1);
        if self.failed_blocks > MAX_FAILED_BLOCKS {
            return Err(Error::Failed);
        }
        Ok(())
    }

    /// Whether the block after the one taken is complete already.
    #[inline]
    pub fn is_due(&self) -> bool {
        self.channel.ch().ch_al1_ctrl().read().busy().bit_is_clear()
    }

    /// Begins again at the first input, as lost samples have moved the others out of their places.
    /// The channel must be idle. It waits for one conversion, 2 µs at most.
    #[cold]
    fn restart(&mut self) {
        self.adc.cs().write(|w| w.en().set_bit());
        while self.adc.cs().read().ready().bit_is_clear() {}
        while self.adc.fcs().read().empty().bit_is_clear() {
            self.adc.fifo().read();
        }
        self.adc.fcs().modify(|_, w| w.over().clear_bit_by_one());
        // SAFETY: the register is our channel's. A write drops the requests that it has counted
        // for the samples just thrown away.
        unsafe { (*DMA::ptr()).ch8_dbg_ctdreq().write(|w| w.bits(0)) };
        self.start();
    }

    #[inline]
    fn fill(&mut self) {
        let block = BLOCKS[usize::from(self.filling)].as_ptr() as u32;
        let trigger = self.channel.ch().ch_al2_write_addr_trig();
        // SAFETY: the block is static and atomic, and holds the whole transfer.
        trigger.write(|w| unsafe { w.bits(block) });
    }
}
