//! From the setpoints to the current reference: CC/CV and the ramp.

use super::status::State;
use super::voltage_loop::VoltageLoop;
use crate::config::Config;
use crate::num::{Real, lit};
use crate::range::ConfigError;

/// The ramp's largest changes in a step, in fine units.
#[derive(Clone, Copy, Debug)]
struct Slews<R> {
    running: R,
    /// For rated current.
    soft_start: R,
    /// An output that is reaching its voltage limit cannot wait for the ramp.
    retreat: R,
}

#[derive(Clone, Debug)]
pub struct Setpoint<R> {
    /// In fine units, like `target`, `rise` and `fall`.
    reference: R,
    /// Where the ramp is going, and its largest steps up and down.
    target: R,
    rise: R,
    fall: R,
    /// The current setpoint, or zero while stopping.
    pub wanted: R,
    pub voltage: VoltageLoop<R>,
    slews: Slews<R>,
}

impl<R: Real> Setpoint<R> {
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        let (gains, rated) = (&config.gains, config.rated_current());
        let step = R::FINE / config.step_rate();
        let zero = lit!(0.0);
        Ok(Self {
            reference: zero,
            target: zero,
            rise: zero,
            fall: zero,
            wanted: zero,
            voltage: VoltageLoop::new(config)?,
            slews: Slews {
                running: gains.current_slew.times(step / rated)?,
                soft_start: gains.soft_start_time.dividing(step)?,
                retreat: R::of(step * config.current_gain().max(gains.current_slew.value / rated)),
            },
        })
    }

    #[inline(always)]
    pub fn restart(&mut self) {
        self.reference = lit!(0.0);
    }

    /// Takes up a new state or current setpoint, per unit.
    pub fn steer(&mut self, state: State, current: R) {
        self.wanted = if state == State::Stopping {
            lit!(0.0)
        } else {
            current
        };
        self.rise = if state == State::SoftStart {
            // A small setpoint takes as long, so that the loop has caught up when it arrives.
            let size = current.abs().at_least(self.reference().abs());
            (self.slews.soft_start * size).at_least(self.slews.soft_start.shrink(5))
        } else {
            self.slews.running
        };
        self.allow();
    }

    /// Per unit.
    #[inline(always)]
    pub fn reference(&self) -> R {
        self.reference.coarse()
    }

    #[inline(always)]
    pub fn limit_voltage(&mut self, v_out: R) {
        self.voltage.update(v_out, self.reference(), self.wanted);
        self.allow();
    }

    #[inline(always)]
    pub fn charges(&self) -> bool {
        self.reference > lit!(0.0) || self.reference == lit!(0.0) && self.wanted >= lit!(0.0)
    }

    #[inline(always)]
    fn allow(&mut self) {
        let allowed = self.voltage.allowed;
        (self.target, self.fall) = if allowed < self.wanted || allowed < self.reference() {
            (allowed.fine(), self.slews.retreat)
        } else {
            (self.wanted.fine(), self.rise)
        };
    }

    /// Moves the reference one step.
    #[inline(always)]
    pub fn ramp(&mut self) {
        self.reference = self
            .target
            .at_most(self.reference + self.rise)
            .at_least(self.reference - self.fall);
    }

    /// Whether the reference's magnitude has a tenth of the rating or more still to grow.
    #[inline(always)]
    pub fn is_rising(&self) -> bool {
        let ahead = self.target - self.reference;
        (if self.reference < lit!(0.0) {
            -ahead
        } else {
            ahead
        }) > lit!(0.1).fine()
    }

    #[inline(always)]
    pub fn is_unlimited(&self) -> bool {
        self.target == self.wanted.fine()
    }

    /// Whether the reference has reached its target.
    #[inline(always)]
    pub fn has_arrived(&self) -> bool {
        self.reference == self.target
    }
}
