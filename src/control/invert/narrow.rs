//! Light load by narrow pulses. They join full power with no jump, and each other at zero current,
//! so there is no border to decide on.

use super::full_power::{Choice, Demand, FullPower};
use crate::control::signals::Regime;
use crate::control::zero::zero;
use crate::inversion::narrow::lambda_for;
use crate::num::{Real, lit};

/// The most that λ changes in a step. That moves a leg by a quarter period, which is all that a
/// frame allows. Beyond it the legs would fall out of step, and put full voltage on the tank.
const STRIDE: f64 = 0.5;
/// Beyond this λ the next step is at full power, wherever the ramp has gone by then.
const NEARLY_FULL: f64 = 0.7;

#[derive(Debug, Default)]
pub struct Narrow<R> {
    /// λ in the last step, and in the last frame that the timer took. It is 1 at full power, and
    /// negative in reverse.
    last: R,
    taken: R,
}

zero!(Narrow<R> { last, taken });

impl<R: Real> Narrow<R> {
    /// Whether the ramp must wait for λ, if that is on its way.
    #[inline(always)]
    pub fn is_far_from_full(&self) -> bool {
        self.last.is_within(lit!(NEARLY_FULL))
    }

    /// The choice is not `settled` while λ is still on its way.
    #[inline(always)]
    pub fn choose(
        &mut self,
        full: &FullPower<R>,
        demand: &Demand<R>,
        frame_taken: bool,
    ) -> Choice<R> {
        if frame_taken {
            self.taken = self.last;
        }
        let signed = |width: R| if demand.reverse { -width } else { width };
        let (width, choice) = if full.is_light() {
            let drive = demand.w * demand.z_max;
            let width = if drive < full.drive {
                lambda_for(drive / full.drive)
            } else {
                lit!(1.0)
            };
            (width, full.shrunk(demand, width, Regime::Narrow))
        } else {
            (lit!(1.0), full.chosen(demand))
        };
        let change = signed(width) - self.taken;
        if change.is_within(lit!(STRIDE)) {
            self.last = signed(width);
            return choice;
        }
        self.last = self.taken
            + if change < lit!(0.0) {
                lit!(-STRIDE)
            } else {
                lit!(STRIDE)
            };
        Choice {
            reverse: self.last < lit!(0.0),
            settled: false,
            ..full.shrunk(demand, self.last.abs(), Regime::Narrow)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::full_power::{Pulses, at_load};
    use super::*;

    fn choices<const N: usize>(loads: [f64; N]) -> [Choice<f64>; N] {
        let mut narrow = Narrow::default();
        loads.map(|load| {
            let (full, demand) = at_load(load);
            narrow.choose(&full, &demand, true)
        })
    }

    #[test]
    fn lambda_is_the_root_of_the_load_up_to_the_border() {
        let chosen = choices([0.0, 0.25, 1.0, 2.0]).map(|choice| (choice.pulses, choice.z));
        let [none, half, whole] = [0.0, 0.5, 1.0].map(|lambda| (Pulses::Shrunk(lambda), 1.0));
        assert_eq!(chosen, [none, half, whole, (Pulses::Full, 0.5)]);
    }

    #[test]
    fn a_jump_of_the_load_takes_strides_through_zero() {
        let chosen = choices([2.0, 2.0, -2.0, -2.0, -2.0, -2.0]);
        let (none, half) = (Pulses::Shrunk(0.0), Pulses::Shrunk(0.5));
        assert_eq!(
            chosen.map(|choice| (choice.pulses, choice.reverse, choice.settled)),
            [
                (half, false, false),
                (Pulses::Full, false, true),
                (half, false, false),
                (none, false, false),
                (half, true, false),
                (Pulses::Full, true, true)
            ]
        );
    }
}
