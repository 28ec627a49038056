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

#[cfg(test)]
mod tests {
    use super::super::full_power::{Pulses, at_load};
    use super::*;

    #[test]
    fn lambda_is_the_root_of_the_load_up_to_the_border() {
        let choices = [0.0, 0.25, 1.0, 2.0].map(|load| {
            let (full, demand) = at_load(load);
            let choice = choose(&full, &demand);
            (choice.pulses, choice.z)
        });
        let [none, half, whole] = [0.0, 0.5, 1.0].map(|lambda| (Pulses::Shrunk(lambda), 1.0));
        assert_eq!(choices, [none, half, whole, (Pulses::Full, 0.5)]);
    }
}
