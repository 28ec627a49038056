//! From angles to the edges of the gates.

use super::frame::{HALF_TURN, LEG_A_PHASE, TURN_SHIFT};
use super::{Frame, Startup, TimerSpec};
use crate::config::Config;
use crate::model::Angles;
use crate::num::const_math::{ceil, floor, max, min};
use crate::num::{Number, Parameter, Real, saturated};
use crate::range::{ConfigError, Range, attempt};

/// A 16-bit phase times half of this still fits in 32 bits.
const MAX_PERIOD: u32 = 131_070;
/// Fewer ticks would place an edge no better than to 0.1 rad.
const MIN_PERIOD: u32 = 64;
/// A half period is given in this many parts of a tick.
pub(crate) const SUBTICKS: u32 = 256;
/// A move shortens one pulse by as much.
const MAX_MOVE: i32 = HALF_TURN / 2;

/// Turns a sequence of commands into frames that are safe in that sequence.
///
/// Whatever the commands, the period stays within the configured frequencies, no edge is lost,
/// and no gate pulse is shorter than the configured minimum. To that end a leg moves by at most a
/// quarter period in one frame, and gets further in the next.
///
/// A [`Controller`](crate::Controller) has its own. Use one directly to test a
/// [`PwmTimer`](super::PwmTimer), or to run a power stage in open loop.
///
/// ```
/// use dbsrc::hal::{Leg, Modulator, TimerSpec};
/// use dbsrc::model::Angles;
/// # let config = dbsrc::sim::reference_converter().build()?;
///
/// let mut modulator = Modulator::new(&config, TimerSpec::new(170_000_000))?;
/// let startup = modulator.restart(); // for PwmTimer::start
/// let frame = modulator.frame(Angles::new(1.5_f32, 2.0, 0.1), 1600); // for PwmTimer::write
/// assert_eq!(frame.edges(Leg::A).rise(), 400);
/// assert_eq!(frame.edges(Leg::B).rise(), 781);
/// # Ok::<(), dbsrc::ConfigError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Modulator {
    min_half_period: u32,
    max_half_period: u32,
    min_compare: u32,

    dead_times: [u16; 2],
    half_period: u32,
    /// The subticks that the last half period fell short by.
    carry: u32,
    phases: [i32; 3],
}

impl Modulator {
    /// A modulator for a converter and a timer.
    ///
    /// # Errors
    ///
    /// Names a frequency or a time that the timer cannot represent.
    pub const fn new(config: &Config, spec: TimerSpec) -> Result<Self, ConfigError> {
        let (ratings, timing) = (&config.ratings, &config.timing);
        let tick_hz = attempt!(Range::POSITIVE.check("tick_hz", "Hz", spec.tick_hz() as f64));
        let longest = min(spec.max_period, MAX_PERIOD) & !1;
        let shortest = max(
            max(spec.min_period, MIN_PERIOD),
            spec.min_compare.saturating_mul(16),
        );
        let reachable = Range::at_least(tick_hz / longest as f64)
            .at_most(tick_hz / shortest as f64)
            .because("the periods that the timer can make");
        let max_frequency = attempt!(ratings.max_frequency.check(reachable));
        let min_half_period = ceil(tick_hz / max_frequency / 2.0);
        attempt!(ratings.min_frequency.check(reachable));
        let a_period_between = reachable.at_most(tick_hz / (2.0 * min_half_period));
        let min_frequency = attempt!(ratings.min_frequency.check(a_period_between));
        let max_half_period = floor(tick_hz / min_frequency / 2.0);

        let quarter_period = min_half_period as u32 / 2;
        let primary = attempt!(dead_ticks(timing.dead_time, spec, quarter_period));
        let secondary = attempt!(dead_ticks(timing.secondary_dead_time, spec, quarter_period));

        // The longest move leaves a quarter period; rounding and the compare limit take a bit more.
        let reserved = max(primary, secondary) as f64 + (spec.min_compare + 2) as f64;
        let pulses = Range::POSITIVE
            .at_most((min_half_period / 2.0 - reserved) / tick_hz)
            .because("a quarter period, less dead time and the compare limit");
        attempt!(timing.min_pulse.check(pulses));
        let mut modulator = Self {
            min_half_period: min_half_period as u32,
            max_half_period: max_half_period as u32,
            min_compare: spec.min_compare,
            dead_times: [primary as u16, secondary as u16],
            half_period: 0,
            carry: 0,
            phases: [0; 3],
        };
        modulator.restart();
        Ok(modulator)
    }

    /// Begins a new sequence, at the highest frequency and with no voltage on the tank.
    #[inline]
    pub const fn restart(&mut self) -> Startup {
        self.half_period = self.min_half_period;
        self.phases = [LEG_A_PHASE; 3];
        Startup {
            period: self.period(),
            primary_dead_time: self.dead_times[0] as u32,
            secondary_dead_time: self.dead_times[1] as u32,
        }
    }

    /// The next frame, for `angles` and a period of `period` ticks. An odd period alternates
    /// between its even neighbours. The timer must take every frame, in order.
    #[must_use]
    pub fn frame<N: Number>(&mut self, angles: Angles<N>, period: u32) -> Frame {
        let distances = self.distances(angles.map(|angle| angle.into_real().to_phase()));
        self.advance(
            distances.map(wrapped),
            period.min(MAX_PERIOD) * (SUBTICKS / 2),
        )
    }

    /// The controller's next frame, from phases and the half period in subticks.
    ///
    /// Leg D goes the same way round as leg C, even if that is the longer one. Otherwise a half
    /// turn of β with the secondary shorted could put its whole voltage on the tank.
    #[inline(always)]
    pub(crate) fn next(&mut self, phases: Angles<i32>, half_period: u32) -> Frame {
        let [b, c, d] = self.distances(phases);
        let d = wrapped(c).wrapping_add(wrapped(d.wrapping_sub(c)));
        self.advance([wrapped(b), wrapped(c), d], half_period)
    }

    /// How far legs B, C and D are from these phases, give or take whole turns.
    #[inline(always)]
    const fn distances(&self, Angles { d, s, beta }: Angles<i32>) -> [i32; 3] {
        let c = beta.wrapping_add(LEG_A_PHASE);
        [
            d.wrapping_add(LEG_A_PHASE).wrapping_sub(self.phases[0]),
            c.wrapping_sub(self.phases[1]),
            c.wrapping_add(s)
                .wrapping_add(HALF_TURN)
                .wrapping_sub(self.phases[2]),
        ]
    }

    #[inline(always)]
    fn advance(&mut self, [b, c, d]: [i32; 3], half_period: u32) -> Frame {
        // Near resonance one tick is several percent of current, so keep the mean period exact.
        let wanted = half_period.wrapping_add(self.carry);
        self.carry = wanted % SUBTICKS;
        self.half_period = (wanted / SUBTICKS)
            .min(self.max_half_period)
            .max(self.min_half_period);

        let moves = [b, c, d].map(saturated::<MAX_MOVE>);
        self.phases = [0, 1, 2].map(|leg| self.phases[leg].wrapping_add(moves[leg]));
        Frame {
            half_period: self.half_period,
            min_compare: self.min_compare,
            phases: self.phases,
            moves,
        }
    }

    /// The phases of the last frame. Rounding may leave d or s a little outside a half turn.
    pub(crate) const fn phases(&self) -> Angles<i32> {
        let ([b, c, d], quarter) = (self.phases, HALF_TURN / 2);
        Angles::new(
            wrapped(b.wrapping_sub(LEG_A_PHASE + quarter)) + quarter,
            wrapped(d.wrapping_sub(c).wrapping_sub(HALF_TURN + quarter)) + quarter,
            wrapped(c.wrapping_sub(LEG_A_PHASE)),
        )
    }

    /// The period of the last frame, in ticks.
    #[inline(always)]
    pub(crate) const fn period(&self) -> u32 {
        self.half_period << 1
    }
}

/// A dead time in ticks: rounded up to the timer's step, and at most `limit`.
const fn dead_ticks(time: Parameter, spec: TimerSpec, limit: u32) -> Result<u32, ConfigError> {
    let (tick_hz, step) = (spec.tick_hz() as f64, max(spec.dead_time_step, 1));
    let most = min(spec.max_dead_time, limit) / step * step;
    let allowed = Range::POSITIVE
        .at_most(most as f64 / tick_hz)
        .because("the dead times that the timer can make");
    let seconds = attempt!(time.check(allowed));
    // A time that is a whole number of steps must not round up to the next.
    let steps = ceil(seconds * tick_hz / step as f64 * (1.0 - 1e-12));
    Ok(steps as u32 * step)
}

/// The same phase, within a half turn either way.
#[inline(always)]
const fn wrapped(phase: i32) -> i32 {
    phase << TURN_SHIFT >> TURN_SHIFT
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_controllers_frames_keep_the_secondary_shorted_through_any_turn() {
        let config = crate::sim::reference_converter().build_or_panic();
        let mut modulator = Modulator::new(&config, TimerSpec::new(2_720_000_000)).unwrap();
        for width in [0, 1, 40, HALF_TURN / 4] {
            for beta in (-HALF_TURN - 64..HALF_TURN + 64).step_by(7) {
                _ = modulator.restart();
                let target = Angles::new(0, HALF_TURN - width, beta);
                for _ in 0..3 {
                    _ = modulator.next(target, 0);
                    let s = modulator.phases().s;
                    assert!((target.s..=HALF_TURN).contains(&s), "{target:?}: {s}");
                }
                assert_eq!(
                    modulator.phases(),
                    Angles {
                        beta: wrapped(beta),
                        ..target
                    }
                );
            }
        }
    }
}
