//! Light load by narrow pulses. They join full power with no jump, and each other at zero current,
//! so there is no border to decide on.

use super::full_power::{Band, Choice, Demand, FullPower};
use crate::control::hint::rarely;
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
        band: &Band<R>,
        full: &FullPower<R>,
        demand: &Demand<R>,
        frame_taken: bool,
    ) -> Choice<R> {
        if frame_taken {
            self.taken = self.last;
        }
        let signed = |width: R| if demand.reverse { -width } else { width };
        let light = full.is_light(demand);
        let width = if light {
            let drive = demand.w * demand.z_max;
            if drive < full.drive {
                lambda_for(drive / full.drive)
            } else {
                lit!(1.0)
            }
        } else {
            lit!(1.0)
        };
        let change = signed(width) - self.taken;
        let settled = !rarely(!change.is_within(lit!(STRIDE)));
        let (lambda, reverse);
        (self.last, lambda, reverse) = if settled {
            (signed(width), width, demand.reverse)
        } else {
            let next = self.taken + lit!(STRIDE).with_sign_of(change);
            (next, next.abs(), next < lit!(0.0))
        };
        if settled && !light {
            return full.tuned(band, demand);
        }
        Choice {
            reverse,
            settled,
            ..full.shrunk(band, demand, lambda)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::full_power::{at_load, band};
    use super::*;
    use crate::control::signals::Regime;

    fn choices<const N: usize>(loads: [f64; N]) -> [Choice<f64>; N] {
        let mut narrow = Narrow::default();
        loads.map(|load| {
            let (full, demand) = at_load(load);
            narrow.choose(&band(), &full, &demand, true)
        })
    }

    /// λ, or none at full power.
    fn pulses(choice: &Choice<f64>) -> Option<f64> {
        (choice.regime == Regime::Narrow).then(|| choice.angles.unwrap().d)
    }

    #[test]
    fn lambda_is_the_root_of_the_load_up_to_the_border() {
        let chosen = choices([0.0, 0.25, 1.0, 2.0]).map(|choice| {
            (
                pulses(&choice),
                libm::round(choice.tuning.reactance() * 1e9) / 1e9,
            )
        });
        let [none, half, whole] = [0.0, 0.5, 1.0].map(|lambda| (Some(lambda), 1.0));
        assert_eq!(chosen, [none, half, whole, (None, 0.5)]);
    }

    #[test]
    fn a_jump_of_the_load_takes_strides_through_zero() {
        let chosen = choices([2.0, 2.0, -2.0, -2.0, -2.0, -2.0]);
        let (none, half) = (Some(0.0), Some(0.5));
        assert_eq!(
            chosen.map(|choice| (pulses(&choice), choice.reverse, choice.settled)),
            [
                (half, false, false),
                (None, false, true),
                (half, false, false),
                (none, false, false),
                (half, true, false),
                (None, true, true)
            ]
        );
    }
}
