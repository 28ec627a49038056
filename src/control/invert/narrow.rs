//! Light load by narrow pulses. They join full power with no jump, and each other at zero current,
//! so there is no state and no border to decide on.

use super::full_power::{Choice, Demand, FullPower};
use crate::control::signals::Regime;
use crate::inversion::narrow::lambda_for;
use crate::num::{Real, lit};

#[inline(always)]
pub fn choose<R: Real>(full: &FullPower<R>, demand: &Demand<R>) -> Choice<R> {
    if full.is_light() {
        let drive = demand.w * demand.z_max;
        let lambda = if drive < full.drive {
            lambda_for(drive / full.drive)
        } else {
            lit!(1.0)
        };
        full.shrunk(demand, lambda, Regime::Narrow)
    } else {
        full.chosen(demand)
    }
}
