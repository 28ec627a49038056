//! The points that are fitted, each chosen from what was measured before it.
//!
//! Both bridges make pulses of one width that overlap, so the current crosses zero within both and
//! every leg switches softly. Points come in pairs: the pulses coincide, and then the secondary's
//! leads. Each frequency has two pairs of different widths, which tell the resistance from the
//! swing of the switch nodes.

use core::f64::consts::{FRAC_PI_2, PI};

use super::CommissioningError as Error;
use super::gauge::{Gauge, MOST_CURRENT, width_for};
use super::meter::{Means, wrapped};
use super::plan::Plan;
use super::pulses::Pulses;
use crate::input_error::require;
use crate::num::{Real, lit, of};

/// The points of a frequency, and of all four.
pub const GROUP: usize = 4;
pub const POINTS: usize = 4 * GROUP;

/// The share of the budget for the first pair at a frequency, and for the way down to it.
const FIRST_PAIR: f64 = 0.65;
const DESCENT: f64 = 0.75;
/// The range of the lead, as a share of that at which an edge would meet the crossing. Within it,
/// the edge stays so many dead times away.
const LEADS: (f64, f64) = (0.25, 0.5);
const DEAD_TIMES: f64 = 2.0;
/// From the first edge to the last. The fit needs them within a half turn, whatever the skew.
const SPAN: f64 = 2.7;
/// The sweep ends 19 % above resonance, or where its pulses would be narrower than so many radians.
const LEAST_REACTANCE: f64 = 0.35;
const NARROW: f64 = 0.25;
/// One frequency cannot tell L from C, so the next is chosen as if 1/C were this high.
const ELASTANCE: f64 = 1.15;
/// The most reactance that is believed at the highest frequency, over the config's. Any more may be a
/// sensor that reads low, so all that is measured from there on is scaled down by the excess.
const BELIEVED: f64 = 1.2;
/// Nor is a reactance believed that is this many times what was aimed at.
const MOST_SURPRISE: f64 = 1.6;
/// How many times the config's resistance is allowed for, and how many times what that hides from the
/// gauge the reactance must stay.
const RESISTANCE_MARGIN: f64 = 2.0;
const LEAST_VISIBLE: f64 = 4.0;
/// Bounds L for the arithmetic.
const INDUCTANCES: (f64, f64) = (0.1, 4.0);
/// The first two pairs end the run if the gain is off by these factors, and its share of the
/// crossing's move by so much more. A smaller error is safe, and left to the fit.
const GAIN_FACTORS: (f64, f64) = (1.25, 1.12);
const SHARE_SLACK: f64 = 0.04;

#[derive(Clone, Debug)]
pub struct Sweep<R> {
    half_period: i32,
    frequency: R,
    /// Here as the gauge counts it, and on the way to the next frequency the first harmonic's.
    reactance: R,
    /// L, if 1/C is [`ELASTANCE`].
    inductance: R,
    last_reactance: R,
    /// The share of a measured reactance that is believed.
    trust: R,
    /// Of this pair, in radians.
    width: R,
    lead: R,
    /// The lead at which no current flows, over the frequency. It is about the skew.
    bias: R,
}

impl<R: Real> Sweep<R> {
    pub const fn new() -> Self {
        Self {
            half_period: 0,
            frequency: of(0.0),
            reactance: of(0.0),
            inductance: of(0.0),
            last_reactance: of(0.0),
            trust: of(0.0),
            width: of(0.0),
            lead: of(0.0),
            bias: of(0.0),
        }
    }

    /// Begins with the `reactance` that the gauge measured at the highest frequency.
    pub fn begin(&mut self, plan: &Plan<R>, reactance: R) {
        let most = lit!(BELIEVED) * plan.reactance * flatness(plan.max_frequency);
        (self.trust, self.bias) = (most / reactance.at_least(most), lit!(0.0));
        self.reactance = most;
    }

    /// Takes the `reactance` that the gauge measured where a ramp ended, at the `last` voltages.
    pub fn arrive(&mut self, plan: &Plan<R>, half_period: i32, reactance: R, last: &Means) {
        (self.half_period, self.frequency) = (half_period, plan.frequency(half_period));
        let reactance = (reactance * self.trust).at_most(self.reactance * lit!(MOST_SURPRISE));
        self.reactance = (reactance - hidden(plan, last)).at_least(reactance.half());
    }

    /// The pulses of a point, at the voltages that were `last` measured.
    pub fn pulses(&mut self, plan: &Plan<R>, point: usize, last: &Means) -> Pulses {
        let mut lead = self.bias * self.frequency;
        if point % 2 == 0 {
            self.size(plan, point, last);
        } else {
            lead = lead + self.lead;
        }
        Pulses::new(
            [self.width.to_phase(); 2],
            lead.to_phase(),
            self.half_period,
        )
    }

    fn size(&mut self, plan: &Plan<R>, point: usize, last: &Means) {
        let [v_in, v_out, _] = last.values::<R>();
        let (volts, higher) = (v_in + v_out.abs(), v_in.at_least(v_out));
        // Until the first pair has checked it, the output's reading may be far too low.
        let (share, heights) = match point {
            0 => (lit!(FIRST_PAIR), v_in + higher),
            _ if point % GROUP == 0 => (lit!(FIRST_PAIR), volts),
            _ => (lit!(1.0), volts),
        };
        self.width = width_for(plan.budget * share, self.reactance, heights);
        let reach = if point == 0 {
            lit!(1.0)
        } else {
            volts / higher
        };
        let room = self.width.half();
        let lead = (room - lit!(DEAD_TIMES) * plan.dead_time * self.frequency)
            .at_most(room * lit!(LEADS.1))
            .at_least(room * lit!(LEADS.0))
            * reach;
        let lead = lead.at_most(lit!(SPAN) - self.width);
        // The current is under v·width·lead/(π·x).
        let most = lit!(MOST_CURRENT * PI) * plan.rating * self.reactance;
        self.lead = lead.at_most(most.at_most(v_in * self.width * lead) / (v_in * self.width));
    }

    /// Learns the skew and checks the gain, by the pair of the first group that ends with `point`.
    /// Its two currents are the bridge's, over the sensor's zero.
    pub fn learn(
        &mut self,
        plan: &Plan<R>,
        point: usize,
        pair: [&Means; 2],
        [level, leading]: [i32; 2],
    ) -> Result<(), Error> {
        require(leading > level, Error::Misfit)?;
        let rise = R::from_q16(leading - level);
        let stray = R::from_q16(level).within(rise);
        self.bias = self.bias - stray / rise * self.lead / self.frequency;
        let factor = if point == 1 {
            lit!(GAIN_FACTORS.0)
        } else {
            lit!(GAIN_FACTORS.1)
        };
        self.check_gain(plan, pair, factor)
    }

    /// The crossing follows the secondary by its share of the two voltages.
    fn check_gain(
        &self,
        plan: &Plan<R>,
        [level, leading]: [&Means; 2],
        factor: R,
    ) -> Result<(), Error> {
        let (Some(before), Some(after)) = (level.crossing, leading.crossing) else {
            return Err(Error::ComparatorDead);
        };
        let [v_in, v_out, _] = leading.values::<R>();
        let (v_out, more) = (v_out.abs(), v_out.abs() * factor);
        let low = v_out / (v_in * factor + v_out) - lit!(SHARE_SLACK);
        let high = more / (v_in + more) + lit!(SHARE_SLACK);
        let moved = R::from_phase(wrapped(before - after));
        // The narrower the pulses, the more of the dead time their edges take to swing.
        let dead_time = plan.dead_time * self.frequency;
        let blur = leading.resolution::<R>() + dead_time * dead_time / self.width;
        require(
            moved.is_between(low * self.lead - blur, high * self.lead + blur),
            Error::VoltageRatio,
        )
    }

    /// Prepares to leave a frequency, whose last point was `point`.
    pub fn leave(&mut self, plan: &Plan<R>, point: usize, last: &Means) {
        let period = self.frequency.recip();
        self.reactance = self.reactance / flatness(self.frequency);
        self.inductance = ((self.reactance + lit!(ELASTANCE) * period) * period)
            .at_least(lit!(INDUCTANCES.0))
            .at_most(lit!(INDUCTANCES.1));
        if point < GROUP {
            let [v_in, v_out, _] = last.values::<R>();
            let narrow = lit!(NARROW / FRAC_PI_2) * (v_in + v_out.abs());
            let half = self.reactance.half();
            self.last_reactance = (narrow.at_most(half * plan.budget) / plan.budget)
                .at_least(lit!(LEAST_REACTANCE))
                .at_most(half)
                .at_least(
                    hidden(plan, last).at_most(self.reactance * lit!(1.0 / LEAST_VISIBLE))
                        * lit!(LEAST_VISIBLE),
                );
        }
    }

    /// Chooses the frequency for `point`, which is the first of its group.
    pub fn descend(&mut self, plan: &Plan<R>, point: usize) {
        self.reactance = if point == POINTS - GROUP {
            self.last_reactance
        } else {
            (self.reactance * self.last_reactance).sqrt()
        };
        let (l, half) = (self.inductance, self.reactance.half());
        self.frequency = ((half + (half * half + l * lit!(ELASTANCE)).sqrt()) / l)
            .at_least(plan.min_frequency)
            .at_most(self.frequency);
    }

    /// The gauge for the way down to that frequency.
    pub fn gauge(&self, plan: &Plan<R>, last: &Means) -> Gauge {
        Gauge::new(plan, last, lit!(DESCENT), self.frequency, self.reactance)
    }

    pub fn next_half_period(&self, plan: &Plan<R>) -> i32 {
        plan.half_period(self.frequency)
    }
}

/// The first harmonic's amplitude over the true peak, between narrow pulses at this frequency. It is
/// 1 at resonance, and 4/π for the square current of an inductor.
fn flatness<R: Real>(frequency: R) -> R {
    lit!(4.0 / PI) - lit!(4.0 / PI - 1.0) / (frequency * frequency)
}

/// The secondary feeds its own share of the tank's loss, which takes from the gauge's current. So the
/// reactance seems higher by about G·R.
fn hidden<R: Real>(plan: &Plan<R>, last: &Means) -> R {
    let [v_in, v_out, _] = last.values::<R>();
    lit!(RESISTANCE_MARGIN) * plan.resistance * v_out.abs() / v_in
}
