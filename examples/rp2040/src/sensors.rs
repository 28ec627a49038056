//! From the sampler's sums to volts and amperes.

use core::sync::atomic::{AtomicI32, Ordering::Relaxed};

use dbsrc::I16F16;

use crate::sampler::{CODE, FULL_SCALE};

/// What the sensors measure at the ADC's reference voltage.
const V_IN_SPAN: i32 = 825;
const V_OUT_SPAN: i32 = 550;
/// The current sensor reads zero at half the reference.
const I_OUT_SPAN: i32 = 80;

/// The code that this chip's ADC gives for 0 V. The bring-up measures it. While it is left at 0
/// the voltages read high, so a charge ends early.
#[unsafe(no_mangle)]
pub static ADC_OFFSET: AtomicI32 = AtomicI32::new(0);

/// The current's zero is an average over about this many blocks.
const ZERO_BLOCKS: i32 = 32;
/// No more than this is taken for an offset: 1 A, as a sum.
const MAX_ZERO: i32 = FULL_SCALE / I_OUT_SPAN;

#[derive(Default)]
pub struct Sensors {
    /// How far the current's sum is from the middle when none flows, times [`ZERO_BLOCKS`].
    zero: i32,
}

impl Sensors {
    /// Learns the offset of the current sensor and the ADC, from sums taken with no current.
    #[inline]
    pub fn learn_zero(&mut self, [_, _, i_out]: [i32; 3]) {
        let offset = (i_out - FULL_SCALE / 2).clamp(-MAX_ZERO, MAX_ZERO);
        self.zero += offset - self.zero / ZERO_BLOCKS;
    }

    /// Makes the current read lower by `amperes`.
    pub fn move_zero(&mut self, amperes: I16F16) {
        const BITS_A_COUNT: i32 = I16F16::ONE.to_bits() / FULL_SCALE * I_OUT_SPAN / ZERO_BLOCKS;
        self.zero += amperes.to_bits() / BITS_A_COUNT;
    }

    /// Vin, Vout and Iout.
    #[inline]
    pub fn scale(&self, [v_in, v_out, i_out]: [i32; 3]) -> [I16F16; 3] {
        const BITS_A_COUNT: i32 = I16F16::ONE.to_bits() / FULL_SCALE;
        let scaled = |sum: i32, span| I16F16::from_bits(sum * span * BITS_A_COUNT);
        let offset = ADC_OFFSET.load(Relaxed) * CODE;
        [
            scaled(v_in - offset, V_IN_SPAN),
            scaled(v_out - offset, V_OUT_SPAN),
            scaled(i_out - FULL_SCALE / 2 - self.zero / ZERO_BLOCKS, I_OUT_SPAN),
        ]
    }
}
