//! Real numbers that shrink in few steps.
//!
//! They are drawn as integers. A float that shrinks to zero halves a thousand times, which uses up
//! a test's whole allowance of steps.

use libm::{exp, log};
use proptest::prelude::*;

/// As fine as an `f32`.
const STEPS_IN_ONE: f64 = (1 << 24) as f64;

/// Uniform from `low` to `high`. It shrinks towards zero.
pub fn uniform(low: f64, high: f64) -> impl Strategy<Value = f64> + Clone {
    let [low, high] = [low, high].map(|end| (end * STEPS_IN_ONE) as i64);
    (low..=high).prop_map(|steps| steps as f64 / STEPS_IN_ONE)
}

/// Uniform in the logarithm from `low` to `high`. It shrinks towards `typical`.
pub fn spread(low: f64, typical: f64, high: f64) -> impl Strategy<Value = f64> + Clone {
    uniform(log(low / typical), log(high / typical)).prop_map(move |power| typical * exp(power))
}

/// A factor within 1e-7 to 0.1 of one, on either side. It shrinks away from one.
pub fn nearly_one() -> impl Strategy<Value = f64> + Clone {
    (spread(1e-7, 0.1, 0.1), any::<bool>())
        .prop_map(|(miss, is_above)| if is_above { 1.0 + miss } else { 1.0 - miss })
}
