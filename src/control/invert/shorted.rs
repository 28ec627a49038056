//! The paper's low power: at the highest frequency, the secondary is shorted for longer.
//!
//! A step takes one pass of the search, from the last step's result. Now and then it looks at the
//! point of full power instead, to see where the border is, and the command stays as it was.

use super::border::{self, Border};
use super::full_power::{Band, Choice, Demand, FullPower};
use crate::control::hint::cold;
use crate::control::signals::{Reference, Regime};
use crate::control::zero::zero;
use crate::inversion::locus::{Locus, Point, Response};
use crate::inversion::probe::Probe;
use crate::model::Angles;
use crate::num::{Real, lit};

/// Passes of the search between two looks at the border.
const PASSES_A_LOOK: u8 = 7;
/// A drive close to the highest may have no root under this regime's trims, so the search is asked
/// for this share at most. The frequency gives the rest, down to half the reactance.
const REACH: f64 = 15.0 / 16.0;

#[derive(Debug, Default)]
pub struct Shorted<R> {
    /// Passes until the next look at the border. Zero at full power.
    passes_left: u8,
    full_power: bool,
    /// The highest drive that the search is asked for.
    ceiling: R,
    probe: Probe<R>,
    border: Border<R>,
}

zero!(Shorted<R> { passes_left, full_power, ceiling, probe, border });

impl<R: Real> Shorted<R> {
    /// At zero current, which is the one point that needs no search.
    #[inline(always)]
    pub fn restart(&mut self) {
        (self.passes_left, self.full_power) = (1, false);
        (self.ceiling, self.probe) = Default::default();
    }

    /// Once in a round of the slots.
    #[inline(always)]
    pub fn age(&mut self, k: &border::Coefficients<R>, settling: bool) {
        self.border.age(k, settling, self.full_power);
    }

    /// Whether this step is for [`search`](Self::search), and not for [`choose`](Self::choose).
    #[inline(always)]
    pub const fn searches(&self) -> bool {
        self.passes_left != 0
    }

    /// One pass of the search. Also returns whether its result is for the highest frequency.
    #[inline(always)]
    pub fn search<M: Response<R>>(
        &mut self,
        locus: &Locus<R, M>,
        demand: &Demand<R>,
    ) -> (Point<R>, Angles<R>, bool) {
        let needed = demand.shorted_w * demand.z_max;
        let in_reach = needed <= self.ceiling;
        let target;
        (target, self.passes_left) = if in_reach {
            (needed, self.passes_left.wrapping_sub(1))
        } else {
            (self.ceiling, 0)
        };
        let point = locus.towards(self.probe.aim(target));
        let angles = locus.angles(&point);
        self.probe = M::probe(locus, &point, &angles, M::drive(locus, &point, &angles));
        (point, angles, in_reach)
    }

    /// Chooses between full and low power.
    #[inline(always)]
    pub fn choose<M: Response<R>>(
        &mut self,
        k: &border::Coefficients<R>,
        band: &Band<R>,
        locus: &Locus<R, M>,
        full: &FullPower<R>,
        demand: &Demand<R>,
        reference: &Reference<R>,
    ) -> Choice<R> {
        let (choice, z) =
            if self.full_power && self.border.holds_full_power(demand.needed, full.drive) {
                full.untuned(band, demand)
            } else {
                cold();
                self.at_border(k, band, locus, full, demand, reference)
            };
        choice.at(band, demand, z)
    }

    /// The choice in low power or on leaving full power, and its reactance.
    #[inline(always)]
    fn at_border<M: Response<R>>(
        &mut self,
        k: &border::Coefficients<R>,
        band: &Band<R>,
        locus: &Locus<R, M>,
        full: &FullPower<R>,
        demand: &Demand<R>,
        reference: &Reference<R>,
    ) -> (Choice<R>, R) {
        // Near G = 1 the drive of full power dips, but the peak of H is still above this.
        let peak = full
            .drive
            .at_least(full.point.p * locus.gain.at_most(lit!(1.0)));
        self.ceiling = peak.part(lit!(REACH));
        let glides = self.full_power
            || self
                .border
                .leaves_low_power(k, demand.needed, full.drive, locus.gain, reference);
        let mut z = demand.z_max;
        if glides {
            self.border.cross(demand.needed, locus.gain, peak);
            (self.full_power, self.probe) = (!self.full_power, Probe::cold(locus));
        } else if demand.shorted_w * z > self.ceiling {
            z = (self.ceiling / demand.shorted_w).at_least(z.half());
        }
        let regime;
        (regime, self.passes_left) = if self.full_power {
            (Regime::FullPower, 0)
        } else {
            (Regime::Shorted, PASSES_A_LOOK)
        };
        let choice = Choice::fastest(band, demand, regime, None);
        (Choice { glides, ..choice }, z)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Modulation;
    use crate::control::invert::full_power::band;
    use crate::control::testing::{CONFIG, reference, setpoints};
    use crate::inversion::first_harmonic::FirstHarmonic;

    /// Runs at G = 0.75 for a `needed` drive. Returns the last angles, and the last look's choice.
    fn run(shorted: &mut Shorted<f64>, needed: f64) -> (Angles<f64>, Choice<f64>) {
        let locus = Locus::new(
            FirstHarmonic,
            0.75,
            &setpoints().targets,
            Modulation::PulseWidth,
            0.0,
        );
        let (point, mut angles) = locus.full_power();
        let full = FullPower {
            point,
            angles,
            gain: 0.75,
            drive: point.p * locus.quadrature(&point),
        };
        let demand = Demand {
            reverse: false,
            w: needed,
            shorted_w: needed,
            offset: 0.0,
            z_max: 1.0,
            needed,
        };
        let mut choice = full.tuned(&band(), &demand);
        for _ in 0..20 {
            if shorted.searches() {
                angles = shorted.search(&locus, &demand).1;
            } else {
                choice = shorted.choose(
                    &border::Coefficients::new(&CONFIG),
                    &band(),
                    &locus,
                    &full,
                    &demand,
                    &reference(0.2),
                );
                angles = choice.angles.unwrap_or(angles);
            }
        }
        (angles, choice)
    }

    /// The drive of full power is 1.93 there.
    #[test]
    fn the_search_meets_the_drive_and_the_frequency_bridges_the_hysteresis() {
        let mut shorted = Shorted::default();
        shorted.restart();
        for (needed, regime) in [
            (0.3, Regime::Shorted),
            (2.2, Regime::Shorted),
            (2.6, Regime::FullPower),
            (2.2, Regime::FullPower),
            (1.5, Regime::Shorted),
        ] {
            let (Angles { d, s, beta }, choice) = run(&mut shorted, needed);
            // The paper's H / 4, from the two fundamentals.
            let drive =
                4.0 * libm::sin(d / 2.0) * libm::cos(s / 2.0) * libm::cos(beta + (s - d) / 2.0);
            assert!(
                (drive / choice.tuning.reactance() - needed).abs() < 1e-6
                    && choice.regime == regime,
                "{needed}: {drive}, {choice:?}"
            );
        }
    }
}
