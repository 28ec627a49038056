//! From the switches' capacitance and the dead times to σ* and δ*.

use core::f64::consts::TAU;
use core::fmt;

use crate::config::{Config, LightLoad};
use crate::input_error::InputError;
use crate::inversion::exact::Exact;
use crate::inversion::feedforward::Feedforward;
use crate::inversion::references::References;
use crate::model::{Angles, Leg, SquareWaves, Tank};
use crate::num::Number;
use crate::range::{ConfigError, Range};

/// Near G = 1 a lower σ* crowds full power against resonance, however easy the switches are.
const LEAST_SIGMA: f64 = 0.1;
/// The least by which a pass raises a reference, in radians. It bounds the number of passes.
const LEAST_STEP: f64 = 0.005;
/// How far off the model's low-power border a real converter's may be, as a factor.
const BORDER_TOLERANCE: f64 = 1.1;

/// Why [`SoftSwitching`] has no references for an operating point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SoftSwitchingError {
    /// A voltage or the current is out of range.
    Input(InputError),
    /// This leg is short of current at the highest reference allowed.
    OutOfReach(Leg),
}

impl From<InputError> for SoftSwitchingError {
    fn from(error: InputError) -> Self {
        Self::Input(error)
    }
}

impl fmt::Display for SoftSwitchingError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(error) => error.fmt(f),
            Self::OutOfReach(leg) => write!(
                f,
                "no reference gives leg {leg:?} the current to swing in its dead time"
            ),
        }
    }
}

impl core::error::Error for SoftSwitchingError {}

/// Finds the σ* and δ* at which all eight switches turn on at zero voltage.
///
/// It searches the exact model in `f64`, so call it outside the interrupt, or tabulate it.
///
/// ```
/// use dbsrc::{References, SoftSwitching};
///
/// let config = dbsrc::sim::reference_converter().dead_time(150e-9).build()?;
/// let soft = SoftSwitching::new(&config, 150e-12, 150e-12)?;
/// // For Controller::set_references.
/// let references: References<f32> = soft.references(600.0, 400.0, 2.0)?;
/// assert!(references.sigma() > 0.15 && references.delta() > 0.05);
/// # Ok::<(), Box<dyn core::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct SoftSwitching {
    tank: Tank,
    feedforward: Feedforward<f64, Exact>,
    /// Of the primary and of the secondary: farads a switch, and seconds.
    capacitances: [f64; 2],
    dead_times: [f64; 2],
    /// Low power may last up to this multiple of the current at which it begins.
    overlap: f64,
    least_sigma: f64,
}

impl SoftSwitching {
    /// Takes the output capacitance of one switch of each bridge, in farads: the charge Q_oss at
    /// the bus voltage over that voltage, plus any snubber. The dead times are the config's.
    ///
    /// # Errors
    ///
    /// Names a capacitance that is negative or not small beside the tank's, or a parameter of
    /// the config that the law cannot work with.
    pub fn new(
        config: &Config,
        primary_capacitance: f64,
        secondary_capacitance: f64,
    ) -> Result<Self, ConfigError> {
        let tank = config.tank();
        let small = |ratio: f64| {
            Range::NOT_NEGATIVE
                .at_most(tank.capacitance() * ratio * ratio / 10.0)
                .because("a tenth of the tank's, seen from that bridge")
        };
        // No references make narrow pulses soft, so the point that they shrink from stands for them.
        let law = match config.light_load() {
            LightLoad::Narrow => LightLoad::Burst,
            law => law,
        };
        Ok(Self {
            tank,
            feedforward: Feedforward::new(&config.to_builder().light_load(law).build()?)?,
            capacitances: [
                small(1.0).check("primary_capacitance", "F", primary_capacitance)?,
                small(tank.turns_ratio()).check(
                    "secondary_capacitance",
                    "F",
                    secondary_capacitance,
                )?,
            ],
            dead_times: [config.dead_time(), config.secondary_dead_time()],
            overlap: (1.0 + config.gains.low_power_hysteresis) * BORDER_TOLERANCE,
            least_sigma: LEAST_SIGMA.min(config.sigma()),
        })
    }

    /// The paper's I_th: the current that swings `leg` within its dead time at these volts. It is
    /// in amperes on the primary side, as
    /// [`commutation_current`](crate::model::SteadyState::commutation_current) is.
    ///
    /// For a bus V and a dead time t it is 2·C·V/t for the leg's two switches, plus V·t/(3·L) for
    /// what the tank current loses while both legs of the bridge swing together.
    pub fn threshold(&self, leg: Leg, v_in: f64, v_out: f64) -> f64 {
        let bridge = bridge(leg);
        let (bus, ratio) = [(v_in, 1.0), (v_out, self.tank.turns_ratio())][bridge];
        let dead_time = self.dead_times[bridge];
        2.0 * self.capacitances[bridge] * bus / (ratio * dead_time)
            + ratio * bus * dead_time / (3.0 * self.tank.inductance())
    }

    /// The current that `leg` has to spare in a steady state, in amperes on the primary side,
    /// from volts, radians and hertz. From zero up the leg switches softly; a little below, it
    /// may still. For inputs that are not finite the result is not finite.
    ///
    /// The node moves up to half a dead time after the timer's edge, and `angles` may stand for
    /// either. So this is the least of three: the mean current above the
    /// [`threshold`](Self::threshold) in the half dead time before the edge, the same in the dead
    /// time after it, and the current at the end of that, which must not have reversed.
    pub fn margin(
        &self,
        leg: Leg,
        v_in: f64,
        v_out: f64,
        angles: Angles<f64>,
        frequency: f64,
    ) -> f64 {
        let dead_time = self.dead_times[bridge(leg)];
        let towards = match leg {
            Leg::A | Leg::D => -1.0,
            Leg::B | Leg::C => 1.0,
        };
        let waves = SquareWaves::new(&self.tank, v_in, v_out, angles, frequency);
        let [before, edge, after] = [-0.5, 0.0, 1.0].map(|dead_times| {
            let angle = angles.rise(leg) + dead_times * TAU * frequency * dead_time;
            waves.at(angle)
        });
        let per_volt = towards * self.tank.capacitance() / dead_time;
        let early = 2.0 * per_volt * (edge.capacitor - before.capacitor);
        let late = per_volt * (after.capacitor - edge.capacitor);
        (early.min(late) - self.threshold(leg, v_in, v_out))
            .min(towards * after.current / self.tank.impedance())
    }

    /// The least references that leave no leg a negative [`margin`](Self::margin) at these volts
    /// and amperes. A negative current flows from the output to the input.
    ///
    /// Where the controller may be in either full or low power, they suit both. They hold with
    /// and without a sensor on the secondary's edge. The magnetising current, which helps the
    /// secondary, is not counted on. σ* is at least 0.1, or the config's if that is lower.
    ///
    /// # Errors
    ///
    /// Names an argument that is out of range, or a leg that cannot switch softly.
    pub fn references<N: Number>(
        &self,
        v_in: f64,
        v_out: f64,
        current: f64,
    ) -> Result<References<N>, SoftSwitchingError> {
        let mut feedforward = self.feedforward.clone();
        let (mut targets, mut weakest) = ([self.least_sigma, 0.0], Leg::A);
        // Every pass raises a reference, so the range of the references ends the loop.
        loop {
            let out_of_reach = move |_| SoftSwitchingError::OutOfReach(weakest);
            let [sigma, delta] = targets;
            feedforward.set_references(References::new(sigma, delta).map_err(out_of_reach)?);
            let lacks = self.lacks(&feedforward, v_in, v_out, current)?;
            if lacks == [0.0; 4] {
                return References::new(sigma, delta).map_err(out_of_reach);
            }
            let mut highest = 0.0;
            for legs in [[Leg::A, Leg::B], [Leg::C, Leg::D]] {
                let leg = legs[usize::from(lacks[legs[1] as usize] > lacks[legs[0] as usize])];
                let (lack, target) = (lacks[leg as usize], &mut targets[bridge(leg)]);
                if lack > 0.0 {
                    *target += lack.max(LEAST_STEP);
                    if *target > highest {
                        (highest, weakest) = (*target, leg);
                    }
                }
            }
        }
    }

    /// For each leg, the angle that the current needs at its steepest to make up a negative
    /// margin, on the worse of the branches that the controller may be on.
    fn lacks(
        &self,
        feedforward: &Feedforward<f64, Exact>,
        v_in: f64,
        v_out: f64,
        current: f64,
    ) -> Result<[f64; 4], InputError> {
        let point = feedforward.solve(v_in, v_out, current)?;
        // Within the hysteresis the controller keeps the angles of low power and lowers the
        // frequency. That only adds current, so a point from below the border stands for it.
        let dimmed = feedforward.solve(v_in, v_out, current / self.overlap)?;
        let both = dimmed.mode().is_low_power() && !point.mode().is_low_power();

        let mut lacks = [0.0_f64; 4];
        for point in core::iter::once(point).chain(both.then_some(dimmed)) {
            let (angles, frequency) = (point.angles(), point.frequency());
            let state = self.tank.exact(v_in, v_out, angles, frequency);
            let volts = v_in + self.tank.turns_ratio() * v_out + state.capacitor_peak_voltage();
            let steepest = volts / (TAU * frequency * self.tank.inductance());
            for (lack, leg) in lacks.iter_mut().zip(Leg::ALL) {
                *lack = lack.max(-self.margin(leg, v_in, v_out, angles, frequency) / steepest);
            }
        }
        Ok(lacks)
    }
}

/// 0 for the primary, which σ* serves, and 1 for the secondary, which δ* serves.
const fn bridge(leg: Leg) -> usize {
    leg as usize / 2
}
