//! The values that pass between the stages of a step. Voltages and currents are per unit, and
//! phases count 2¹⁶ to the half turn.

use super::filter::Integrator;
use super::zero::zero;
use crate::inversion::frequency::Tuning;
use crate::inversion::references::Targets;
use crate::model::Angles;
use crate::num::{Real, lit, of};

/// The most that an error of the current counts for under the narrow law. Its loop is fast, and
/// must not outrun the σ loop, whose error may be the cause.
pub const MAX_NARROW_ERROR: f64 = 0.1875;
/// A change of more than this share of the rating in one step leaves the sensors behind, and rings
/// the tank.
pub const FAST_CHANGE: f64 = 0.02;
/// A per-unit voltage and a power that are out of reach.
pub const NO_VOLTAGE_LIMIT: f64 = 32.0;
pub const NO_POWER_LIMIT: f64 = 16.0;

/// What the user asked for.
#[derive(Clone, Copy, Debug)]
pub struct Setpoints<R> {
    pub current: R,
    pub voltage_limit: R,
    pub targets: Targets<R>,
    /// δ* as a phase.
    pub delta: i32,
    pub orders: Orders<R>,
}

/// What the user asked of the supply.
#[derive(Clone, Copy, Debug)]
pub struct Orders<R> {
    /// The side that is held, and its voltage.
    pub held: Option<Side>,
    pub voltage: R,
    /// The limits of the current and of the power, as magnitudes.
    pub charge: R,
    pub discharge: R,
    pub power: R,
    /// The edges of the voltages. One that is not set is zero.
    pub floor: R,
    pub input_low: R,
    pub input_high: R,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Output,
    Input,
}

impl<R: Real> Orders<R> {
    pub const NONE: Self = Self {
        held: None,
        voltage: of(0.0),
        charge: of(1.0),
        discharge: of(1.0),
        power: of(NO_POWER_LIMIT),
        floor: of(0.0),
        input_low: of(0.0),
        input_high: of(0.0),
    };
}

/// From `sense`.
#[derive(Clone, Copy, Debug)]
pub struct Sensed<R> {
    /// G, from the filtered voltages.
    pub gain: R,
    /// The w of rated current at this input voltage.
    pub load: R,
    pub v_in: R,
    pub unfiltered_v_in: R,
    pub v_out: R,
    pub unfiltered_v_out: R,
    /// The bridge's. The two differ if its sensor is at the terminals.
    pub current: R,
    pub unfiltered_current: R,
    /// In amperes.
    pub tank_peak: R,
    pub load_current: R,
}

/// From `sense`, for the check of the current's sensor.
#[derive(Clone, Copy, Debug)]
pub struct Observed<R> {
    /// As the loop takes it.
    pub current: R,
    /// The same with no filter on the sensor itself, so that one which dies does not seem to fade.
    pub reading: R,
    /// How much of that is the capacitor's current.
    pub charging: R,
}

impl<R: Real> Observed<R> {
    /// From a sensor on the bridge's side.
    #[inline(always)]
    pub fn direct(current: R) -> Self {
        Self {
            current,
            reading: current,
            charging: lit!(0.0),
        }
    }
}

/// From `protect`: the errors that the loops may act on. One that cannot be trusted is zero.
///
/// In this order a `Result` puts its fault beside `trust`, and does not take a number apart for it.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Errors<R> {
    pub trust: Trust,
    /// The phase by which the crossing is late, as forward power sees it.
    pub crossing: i32,
    /// The last reference less the current.
    pub current: R,
}

/// What the crossing is good for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Trust {
    /// This step has none to use.
    #[default]
    Nothing,
    /// It has one, but some before it were bad.
    Doubtful,
    Reliable,
    /// The sensor has failed, and the controller runs on without it.
    Lost,
}

/// From `supply`.
#[derive(Clone, Copy, Debug)]
pub struct Request<R> {
    /// The setpoint, or what holds a voltage, within the limits.
    pub current: R,
    /// While a voltage is held: [`Reference::allowed`].
    pub allowed: Option<R>,
    /// How much of the way there cannot wait for the ramp.
    pub urgent: R,
    /// As [`Reference::regulated`].
    pub regulated: bool,
    /// Whether the gates must be off, because a voltage is past its edge: now, and in the last step.
    pub rests: bool,
    pub rested: bool,
}

/// From `landing`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Touchdown<R> {
    /// Without what the sensors only lag by.
    pub errors: Errors<R>,
    /// What to add to the offset of the reactance.
    pub offset: R,
    /// For the narrow law: the share more current in this step, and what to add to the bias.
    pub share: R,
    pub bias: R,
}

/// From `reference`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reference<R> {
    /// The current to deliver now, in fine units.
    pub ramped: R,
    /// The current setpoint, or zero while stopping.
    pub wanted: R,
    /// The most charging current that the voltage limit allows.
    pub allowed: R,
    /// Whether the gates must be off, because a voltage is past its limit.
    pub paused: bool,
    /// Whether an outer loop of the supply sets what is wanted, so that it never stands still.
    pub regulated: bool,
    pub holds: bool,
}

zero!(Reference<R> { ramped, wanted, allowed, paused, regulated, holds });

impl<R: Real> Reference<R> {
    #[inline(always)]
    pub fn current(&self) -> R {
        self.ramped.coarse()
    }

    #[inline(always)]
    pub fn is_limited(&self) -> bool {
        self.allowed < self.wanted
    }

    /// Whether neither a limit nor a held voltage has a say.
    #[inline(always)]
    pub fn follows_setpoint(&self) -> bool {
        !(self.regulated || self.holds || self.is_limited())
    }

    /// Where the ramp is going, in fine units.
    #[inline(always)]
    pub fn target(&self) -> R {
        self.wanted.at_most(self.allowed).fine()
    }

    #[inline(always)]
    pub fn has_arrived(&self) -> bool {
        self.ramped == self.target()
    }

    /// Whether power flows from the output, or is about to.
    #[inline(always)]
    pub fn discharges(&self) -> bool {
        let current = if self.ramped == lit!(0.0) {
            self.wanted
        } else {
            self.ramped
        };
        current < lit!(0.0)
    }
}

/// The way in which the bridges run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Regime {
    /// A start has had no step yet.
    #[default]
    Fresh,
    /// All gates are off.
    Off,
    /// The pulses of both bridges are narrow, and the crossing says nothing.
    Narrow,
    /// The paper's low power: the secondary is shorted for longer.
    Shorted,
    /// Full power at the highest frequency, for the length of a burst.
    Burst,
    /// Buck or boost, where the frequency sets the current.
    FullPower,
}

zero!(Regime = Regime::Fresh);

impl Regime {
    /// Whether the tank current crosses zero where the command says.
    #[inline(always)]
    pub const fn has_crossing(self) -> bool {
        matches!(self, Self::Shorted | Self::Burst | Self::FullPower)
    }
}

/// From `invert`, beside the phases: how the converter is being run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Operation<R> {
    pub regime: Regime,
    /// Whether the angles are those of reverse power, and whether the reference asks for it. Near
    /// zero the trim of narrow pulses may make the two differ.
    pub reverse: bool,
    pub discharging: bool,
    /// Whether the sensors show the law's own command, and not the way to it.
    pub settled: bool,
    pub gliding: bool,
    pub at_min_frequency: bool,
    /// Whether a burst has gone on for long without paying its debt.
    pub starved: bool,
    pub tuning: Tuning<R>,
    /// How much of the σ loop's trim moves the crossing by a radian.
    pub trim_per_radian: R,
}

zero!(Operation<R> { regime, reverse, discharging, settled, gliding, at_min_frequency, starved, tuning, trim_per_radian });

/// From `invert`.
#[derive(Clone, Copy, Debug)]
pub struct Solution<R> {
    /// For forward power, and without the trim of β.
    pub phases: Angles<i32>,
    pub operation: Operation<R>,
}

/// From `trim`: what the loops have learnt of the model's errors.
#[derive(Clone, Copy, Debug, Default)]
pub struct Trims<R> {
    pub current: CurrentTrims<R>,
    pub sigma: SigmaTrims<R>,
    /// The shift of legs C and D, 2³² to the turn.
    pub beta: i32,
}

zero!(Trims<R> { current, sigma, beta });

#[derive(Clone, Copy, Debug, Default)]
pub struct CurrentTrims<R> {
    /// At full power: a share of w, and an offset of the reactance z. Under the narrow law the share
    /// is not learnt, but is the landing's.
    pub factor: Integrator<R>,
    pub offset: Integrator<R>,
    /// With the secondary shorted: a current that adds to the reference's magnitude.
    pub added: Integrator<R>,
    /// For the narrow law, in the place of the factor: a current that adds to the reference. It may
    /// turn the power round, and so crosses the dead band that dead time and skew make.
    pub bias: Integrator<R>,
}

zero!(CurrentTrims<R> { factor, offset, added, bias });

/// More delays the crossing. The harmonics of the two regimes differ too much to share one.
#[derive(Clone, Copy, Debug, Default)]
pub struct SigmaTrims<R> {
    pub full_power: Integrator<R>,
    pub shorted: Integrator<R>,
}

zero!(SigmaTrims<R> { full_power, shorted });

/// From `modulate`: where the events of the last command are due, 2³² to the turn.
#[derive(Clone, Copy, Debug, Default)]
pub struct Due {
    /// Whether the timer took the command, and its period in ticks.
    pub taken: bool,
    pub period: u32,
    pub turn_per_tick: i32,
    pub crossing: i32,
    pub edge: i32,
    /// That of the command before.
    pub edge_before: i32,
    /// The phase from the crossing to the end of the primary's pulse.
    pub after_crossing: i32,
}

impl Due {
    /// The rounding of three phases.
    const ROUNDING: i32 = 2;

    /// Whether the primary's pulse ends at the crossing, so that no trim can make that earlier.
    #[inline(always)]
    pub const fn is_narrowest(&self) -> bool {
        self.after_crossing <= Self::ROUNDING
    }
}

zero!(Due {
    taken,
    period,
    turn_per_tick,
    crossing,
    edge,
    edge_before,
    after_crossing
});
