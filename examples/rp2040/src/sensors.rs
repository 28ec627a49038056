//! From the sampler's sums to volts and amperes.

use core::sync::atomic::{AtomicI32, Ordering::Relaxed};

use dbsrc::I16F16;

use crate::sampler::CODE;

/// What the sensors measure at the ADC's reference voltage.
const V_IN_SPAN: i32 = 825;
const V_OUT_SPAN: i32 = 550;
/// The current sensor reads zero at half the reference.
const I_OUT_SPAN: i32 = 80;

/// The code that this chip's ADC gives for 0 V. The bring-up measures it. While it is left at 0
/// the voltages read high, so a charge ends early.
#[unsafe(no_mangle)]
pub static ADC_OFFSET: AtomicI32 = AtomicI32::new(0);

/// Below, a code has this many bits after the point.
const FRACTION: u32 = 8;
const CODE_BITS: u32 = 12;
const MIDDLE: i32 = 1 << (CODE_BITS + FRACTION - 1);

/// Four codes are too wide (erratum E11): 512, and every 1,024th after it.
const WIDE_SPACING_BITS: u32 = 10;
/// By how many codes. The datasheet only draws it, and users report 8 or 9.
const EXTRA_WIDTH: i32 = 8;

/// The current's zero is an average over about 2⁶ blocks.
const ZERO_BITS: u32 = 6;
/// No more than this is taken for an offset: 1 A.
const MAX_ZERO: i32 = 2 * MIDDLE / I_OUT_SPAN;

#[derive(Default)]
pub struct Sensors {
    /// How far the current's code is from the middle when none flows, with [`ZERO_BITS`] more.
    zero: i32,
}

impl Sensors {
    /// Learns the offset of the current sensor and the ADC, from sums taken with no current.
    #[inline]
    pub fn learn_zero(&mut self, [_, _, i_out]: [i32; 3]) {
        let offset = straight_from_middle(mean(i_out)).clamp(-MAX_ZERO, MAX_ZERO);
        self.zero += offset - (self.zero >> ZERO_BITS);
    }

    /// Makes the current read lower by `amperes`.
    pub fn move_zero(&mut self, amperes: I16F16) {
        self.zero += (amperes.to_bits() / I_OUT_SPAN) << (CODE_BITS + FRACTION + ZERO_BITS - 16);
    }

    /// Vin, Vout and Iout.
    #[inline]
    pub fn scale(&self, [v_in, v_out, i_out]: [i32; 3]) -> [I16F16; 3] {
        const { assert!(V_IN_SPAN < 2000 && V_OUT_SPAN < 2000, "it would overflow") };
        let scaled =
            |code: i32, span| I16F16::from_bits((code * span) >> (CODE_BITS + FRACTION - 16));
        let offset = ADC_OFFSET.load(Relaxed) << FRACTION;
        let current = straight_from_middle(mean(i_out)) - (self.zero >> ZERO_BITS);
        [
            scaled(mean(v_in) - offset, V_IN_SPAN),
            scaled(mean(v_out) - offset, V_OUT_SPAN),
            scaled(current, I_OUT_SPAN),
        ]
    }
}

/// The mean code of a block.
#[inline(always)]
fn mean(sum: i32) -> i32 {
    (sum * ((1 << 16) / CODE)) >> (16 - FRACTION)
}

/// How far `code` would be from the middle if all codes were equally wide. Between the wide ones
/// the others are narrow, which alone would make a small current read 0.9 % high.
#[inline(always)]
fn straight_from_middle(code: i32) -> i32 {
    const ONE: i32 = 1 << FRACTION;
    const SPACING: i32 = ONE << WIDE_SPACING_BITS;
    let from_middle = code - MIDDLE;
    // From the lower edge of the wide code below the middle.
    let from_wide = from_middle + (SPACING + ONE) / 2;
    let (whole, part) = (from_wide.div_euclid(SPACING), from_wide.rem_euclid(SPACING));
    let wide_passed = (whole - 1) * ONE + part.min(ONE);
    from_middle + EXTRA_WIDTH * (wide_passed - (from_middle >> WIDE_SPACING_BITS))
}
