//! How far the voltages' readings are from explaining the zero crossing.
//!
//! Each leg's square wave drives its own share of the tank current: in proportion to its bus, and
//! to sin(k·(π/2 − y)) at y after its rise, with k = f₀/f. At a crossing the four shares sum to
//! zero. That holds for any angles, and needs neither L nor C to be exact.
//!
//! It is all in integers, which take less time and flash than either back-end.

use core::f64::consts::FRAC_PI_2;

use crate::control::signals::{Operation, Regime, Sensed};
use crate::control::zero::zero;
use crate::hal::{HALF_TURN, TURN_SHIFT};
use crate::model::Angles;
use crate::num::Real;

/// The bits below the point of a share, a voltage or a current. An imbalance has twice as many.
pub const BITS: u32 = 12;
/// For k and x up to 1, sin(k·x·π/2) over k·π/2 is within 0.025 of x − `CUBIC`·k²·x³.
const CUBIC: i32 = scaled(0.385);

/// A per-unit constant as such an integer.
pub const fn scaled(per_unit: f64) -> i32 {
    (per_unit * (1 << BITS) as f64) as i32
}

/// What a leg's share changes by, at most, if its edge is out of place by `radians`.
pub const fn share_of(radians: f64) -> i32 {
    scaled(radians / FRAC_PI_2)
}

/// A per-unit value as such an integer.
#[inline(always)]
pub fn integer<R: Real>(per_unit: R) -> i32 {
    per_unit.to_q16() >> (16 - BITS)
}

/// An operating point, by the readings and the reference.
#[derive(Clone, Copy, Debug, Default)]
pub struct Point {
    pub v_in: i32,
    pub v_out: i32,
    pub current: i32,
    pub regime: Regime,
}

zero!(Point {
    v_in,
    v_out,
    current,
    regime
});

impl Point {
    #[inline(always)]
    pub fn new<R: Real>(sensed: &Sensed<R>, current: R, operation: &Operation<R>) -> Self {
        Self {
            v_in: integer(sensed.unfiltered_v_in),
            v_out: integer(sensed.unfiltered_v_out),
            current: integer(current),
            regime: operation.regime,
        }
    }
}

/// Each bridge's share for a unit of its voltage. Both are small at light load, and negative in
/// reverse.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shares {
    pub primary: i32,
    pub secondary: i32,
}

zero!(Shares { primary, secondary });

impl Shares {
    /// At a `crossing`, for the real `phases` of the bridges, all 2³² to the turn, and for `k`.
    #[inline(always)]
    pub fn at(crossing: i32, phases: Angles<i32>, k: i32) -> Self {
        let cubic = product(product(k, k), CUBIC);
        let bridge = |first: i32, second: i32| {
            let [first, second] = [first, second].map(|rise| triangle(crossing.wrapping_sub(rise)));
            let bend = product(cube(first).wrapping_sub(cube(second)) >> BITS, cubic);
            first.wrapping_sub(second).wrapping_sub(bend)
        };
        let leg_d = (phases.beta.wrapping_add(phases.s)).wrapping_add(HALF_TURN << TURN_SHIFT);
        Self {
            primary: bridge(0, phases.d),
            secondary: bridge(phases.beta, leg_d),
        }
    }

    /// Their sum at the voltages of a `point`. It is positive if the side that takes the power is
    /// higher than it reads, or the side that gives it lower. A capture that is late makes it negative.
    #[inline(always)]
    pub const fn imbalance(self, point: &Point) -> i32 {
        (self.primary.wrapping_mul(point.v_in))
            .wrapping_sub(self.secondary.wrapping_mul(point.v_out))
    }
}

/// From 1 at a leg's rise to −1 at its fall, at a phase `after` the rise.
#[inline(always)]
const fn triangle(after: i32) -> i32 {
    scaled(1.0).wrapping_sub((after.unsigned_abs() >> (30 - BITS)) as i32)
}

#[inline(always)]
const fn product(a: i32, b: i32) -> i32 {
    a.wrapping_mul(b) >> BITS
}

/// With twice the bits.
#[inline(always)]
const fn cube(x: i32) -> i32 {
    product(x, x).wrapping_mul(x)
}

#[cfg(test)]
mod tests {
    use core::f64::consts::TAU;

    use super::*;
    use crate::control::testing::CONFIG;

    /// The crossings are those of the exact forward model.
    #[test]
    fn the_shares_at_a_crossing_give_the_true_gain() {
        let turns = |radians: f64| (radians / TAU * 4_294_967_296.0) as i64 as i32;
        for (v_out, angles, frequency) in [
            (240.0, Angles::new(2.2, 0.0, 0.1), 1.235),
            (400.0, Angles::new(3.1, 0.94, 0.2), 1.1),
            (240.0, Angles::new(0.89, 2.23, 0.1), 2.0),
        ] {
            let tank = CONFIG.tank();
            let state = tank.exact(600.0, v_out, angles, frequency * tank.resonant_frequency());
            let shares = Shares::at(
                turns(state.sigma()),
                angles.map(turns),
                scaled(1.0 / frequency),
            );
            let shown = 320.0 * f64::from(shares.primary) / f64::from(shares.secondary);
            assert!((shown / v_out - 1.0).abs() < 0.02, "{v_out} V: {shown}");
        }
    }
}
