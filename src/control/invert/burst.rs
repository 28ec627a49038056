//! Light load by bursts of full power at the highest frequency, with all gates off in between.
//!
//! It keeps an account of the charge that the reference asked for and the sensor has not seen. A
//! burst begins when that debt is large enough, and ends when it is paid. So the mean current is
//! right whatever a burst really gives, and as the reference reaches that the bursts merge.

use core::f64::consts::{FRAC_PI_2, PI};

use super::full_power::{Band, Choice, Demand, FullPower};
use crate::config::Config;
use crate::control::hint::{cold, rarely};
use crate::control::signals::{Reference, Regime, Sensed};
use crate::control::zero::zero;
use crate::inversion::per_unit::highest_gain;
use crate::model::Angles;
use crate::num::{Real, lit, of};

/// The debt that starts a burst, in steps of rated current. Less means more bursts, and the way
/// into and out of each switches hard.
const DEBT: f64 = 2.3;
/// On a known capacitor it is at most the charge for this share of the highest voltage.
const DEBT_RIPPLE: f64 = 0.003;
/// It starts sooner by what the reference asks for in this many steps, since that adds to the
/// ripple before the burst delivers.
const LEAD: f64 = 1.5;
/// While the voltage loop holds the reference down, a rise of the voltage pays debt too: all of it
/// for this share of the highest voltage. So bursts shrink on a small capacitor, where their
/// ripple would make that loop swing.
const PAYING_RISE: f64 = 0.01;
/// The account's bound beyond that, in the same steps: a shortest burst or gap at the over-current
/// threshold's highest.
const LEEWAY: f64 = 32.0;

/// A burst adds the reference of this many steps at most to its debt, before the sensor shows it.
const START_UP: f64 = 8.0;

/// λ in each step of the way in and out. Each costs hard turn-ons, so there are few. The last
/// of the way in is a compromise: less rings the current, and more offsets the transformer's flux.
const WAY_IN: [f64; 2] = [0.45, 0.76];
const WAY_OUT: [f64; 1] = [0.5];
/// Frames of one stage after which the sensors show it, and not the stage before.
const SETTLED_AGE: u8 = 3;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    debt: R,
    bound: R,
    /// The debt that one per-unit volt pays.
    per_volt: R,
    /// The least steps from one start to the next.
    interval: u32,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config) -> Self {
        let debt = match config.gains.output_capacitance {
            Some(farads) => DEBT.min(config.steps(
                DEBT_RIPPLE * config.max_output_voltage() * farads / config.rated_current(),
            )),
            None => DEBT,
        };
        let interval = config.burst_interval();
        Self {
            debt: of(debt),
            bound: of(debt + LEEWAY + interval as f64),
            per_volt: of(debt / (PAYING_RISE * highest_gain(config))),

            interval,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Stage {
    #[default]
    Gap,
    /// Legs C and D turn from where the timer starts them towards the narrow path.
    Turn,
    WayIn,
    Full,
    WayOut,
}

zero!(Stage = Stage::Gap);

#[derive(Debug, Default)]
pub struct Burst<R> {
    stage: Stage,
    /// Frames, or steps of a gap, before this one in this stage. It stops counting at [`SETTLED_AGE`].
    age: u8,
    /// The direction of this burst, or of the last.
    reverse: bool,
    /// Steps until the next may start.
    wait: u32,
    /// In that direction.
    debt: R,
    last_v_out: R,
}

zero!(Burst<R> { stage, age, reverse, wait, debt, last_v_out });

impl<R: Real> Burst<R> {
    /// In a gap, with nothing owed.
    #[inline(always)]
    pub fn at(v_out: R) -> Self {
        Self {
            last_v_out: v_out,
            ..Self::default()
        }
    }

    /// What the reference asks for in this step, less what was delivered. Positive charges.
    #[inline(always)]
    pub fn shortfall(
        &mut self,
        k: &Coefficients<R>,
        sensed: &Sensed<R>,
        reference: &Reference<R>,
    ) -> R {
        let v_out = sensed.unfiltered_v_out;
        let rise = v_out - core::mem::replace(&mut self.last_v_out, v_out);
        let shortfall = reference.current() - sensed.unfiltered_current;
        if reference.is_limited() {
            shortfall - rise * k.per_volt
        } else {
            shortfall
        }
    }

    /// For a `reference` and its `shortfall`, and whether the timer has `taken` the last frame.
    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "they are the law's inputs")]
    pub fn choose(
        &mut self,
        k: &Coefficients<R>,
        band: &Band<R>,
        full: &FullPower<R>,
        demand: &Demand<R>,
        reference: R,
        shortfall: R,
        taken: bool,
    ) -> Choice<R> {
        self.wait = self.wait.saturating_sub(1);
        if rarely(self.age < SETTLED_AGE) && (taken || self.stage == Stage::Gap) {
            self.age = self.age.wrapping_add(1);
        }
        let settled = self.age == SETTLED_AGE;
        let owed = if demand.reverse {
            -shortfall
        } else {
            shortfall
        };
        let (light, pays) = (
            full.is_light(demand),
            self.stage == Stage::Full && self.reverse == demand.reverse,
        );
        if pays && !light {
            self.debt = (self.debt + owed).within(k.debt);
            return Choice {
                settled,
                ..full.tuned(band, demand)
            };
        }

        if self.stage == Stage::Gap && self.reverse != demand.reverse {
            (self.reverse, self.debt) = (demand.reverse, lit!(0.0));
        }
        // With no reference nothing is owed, whatever the sensor's offset.
        let wanted = reference != lit!(0.0) && self.reverse == demand.reverse;
        self.debt = if wanted {
            (self.debt + owed).within(if light { k.bound } else { k.debt })
        } else {
            lit!(0.0)
        };
        if pays && self.debt > lit!(0.0) {
            return Choice {
                settled,
                starved: self.debt > k.debt + reference.abs() * lit!(START_UP),
                ..Choice::fastest(band, demand, Regime::Burst, Some(full.angles))
            };
        }
        cold();
        let due = wanted && self.debt + reference.abs() * lit!(LEAD) > k.debt;
        self.advance(k, !light || due && self.wait == 0);
        self.on_the_way(band, full, demand)
    }

    /// Goes on to the next stage if this one is over. A gap is, if a burst `starts`.
    #[inline(always)]
    fn advance(&mut self, k: &Coefficients<R>, starts: bool) {
        self.stage = match self.stage {
            Stage::Gap if starts => {
                self.wait = k.interval;
                Stage::Turn
            }
            Stage::Turn if self.age != 0 => Stage::WayIn,
            Stage::WayIn if usize::from(self.age) == WAY_IN.len() => Stage::Full,
            Stage::Full => Stage::WayOut,
            Stage::WayOut if usize::from(self.age) == WAY_OUT.len() => Stage::Gap,
            _ => return,
        };
        self.age = 0;
    }

    /// From the end of one burst to the first whole pulses of the next.
    #[inline(always)]
    fn on_the_way(&self, band: &Band<R>, full: &FullPower<R>, demand: &Demand<R>) -> Choice<R> {
        let step_of = |way: &[R]| way.get(usize::from(self.age)).copied().unwrap_or_default();
        let fastest = |regime, angles| Choice::fastest(band, demand, regime, Some(angles));
        let choice = match self.stage {
            Stage::Gap => fastest(Regime::Off, full.angles),
            Stage::Turn => {
                // Reverse power mirrors β, and the legs must turn the same way for both.
                let beta = if self.reverse {
                    lit!(FRAC_PI_2)
                } else {
                    lit!(-FRAC_PI_2)
                };
                fastest(Regime::Narrow, Angles::new(lit!(0.0), lit!(PI), beta))
            }
            Stage::Full => fastest(Regime::Burst, full.angles),
            Stage::WayIn | Stage::WayOut => {
                let lambda = if self.stage == Stage::WayIn {
                    step_of(&const { all_of(WAY_IN) })
                } else {
                    step_of(&const { all_of(WAY_OUT) })
                };
                full.shrunk(band, demand, lambda)
            }
        };
        Choice {
            reverse: self.reverse,
            settled: self.stage == Stage::Gap && self.age == SETTLED_AGE,
            ..choice
        }
    }
}

const fn all_of<R: Real, const N: usize>(values: [f64; N]) -> [R; N] {
    let (mut converted, mut index) = ([of(0.0); N], 0);
    while index < N {
        converted[index] = of(values[index]);
        index += 1;
    }
    converted
}

#[cfg(test)]
mod tests {
    use super::super::full_power::{at_load, band};
    use super::*;
    use crate::control::testing::{CONFIG, reference, sensed};

    /// A third of the rating, of which the sensor shows the command of two steps ago.
    const BORDER: f64 = 1.0 / 3.0;

    /// The current in each of 6,000 steps.
    fn currents(k: &Coefficients<f64>, reference: f64) -> impl Iterator<Item = f64> {
        let (mut burst, mut delayed) = (Burst::default(), [0.0; 2]);
        let (full, demand) = at_load(reference / BORDER);
        (0..6000).map(move |_| {
            let choice = burst.choose(
                k,
                &band(),
                &full,
                &demand,
                reference,
                reference - delayed[0],
                true,
            );
            let lambda = choice.angles.unwrap().d;
            let current = match choice.regime {
                Regime::Off => 0.0,
                Regime::FullPower => reference,
                _ => lambda * lambda * BORDER.copysign(reference),
            };
            delayed = [delayed[1], current];
            current
        })
    }

    #[test]
    fn the_charge_is_the_references_within_one_burst() {
        let k = Coefficients::new(&CONFIG);
        for reference in [0.01, 0.1, 0.3, -0.1, 0.5] {
            let owed = 6000.0 * reference - currents(&k, reference).sum::<f64>();
            assert!(owed.abs() < 4.0, "{reference}: {owed}");
        }
        assert!(currents(&k, 0.0).all(|current| current == 0.0));
    }

    #[test]
    fn a_start_under_the_voltage_limit_takes_its_voltage_for_no_rise() {
        let limited = Reference {
            allowed: 0.1,
            wanted: 1.0,
            ..reference(0.1)
        };
        let shortfall = Burst::at(1.0).shortfall(&Coefficients::new(&CONFIG), &sensed(), &limited);
        assert_eq!(shortfall, 0.1);
    }

    #[test]
    fn a_bound_on_the_rate_makes_fewer_and_longer_bursts() {
        let k = Coefficients::new(&CONFIG.to_builder().max_burst_rate(100.0).build_or_panic());
        let pairs = currents(&k, 0.1).zip(currents(&k, 0.1).skip(1));
        assert_eq!(
            pairs
                .filter(|&(last, now)| last == 0.0 && now > 0.0)
                .count(),
            12
        );
    }
}
