//! From the solution to the timer: it starts, stops or gets a frame.

use core::num::Wrapping;

use super::hint::rarely;
use super::signals::{Due, Regime, Setpoints, Solution, Trims};
use super::status::Fault;
use super::zero::zero;
use crate::config::Config;
use crate::hal::{Frame, HALF_TURN, Hardware, Modulator, SUBTICKS, TURN, TURN_SHIFT};
use crate::input_error::require;
use crate::model::{Angles, mirrored_beta};
use crate::num::const_math::round;
use crate::num::{Real, of};

/// The timer may take no frame for this many of the longest periods, and this many steps more.
const PATIENCE_PERIODS: f64 = 8.0;
const PATIENCE_STEPS: u32 = 2;

#[derive(Clone, Copy, Debug)]
pub struct Coefficients<R> {
    /// At resonance: 2³² over the period's ticks, and half the period in subticks. Both as raw values.
    turn_per_tick: R,
    half_period: R,
    /// How much later the secondary's gate drivers are than the primary's, in ticks.
    skew: i32,
    patience: u32,
}

impl<R: Real> Coefficients<R> {
    pub const fn new(config: &Config, tick_hz: f64) -> Self {
        let (timing, ticks) = (&config.timing, tick_hz / config.tank.resonant_frequency());
        Self {
            turn_per_tick: of(TURN / ticks / R::RAW),
            half_period: of(ticks / 2.0 * SUBTICKS as f64 / R::RAW),
            skew: round((timing.secondary_gate_delay - timing.primary_gate_delay) * tick_hz) as i32,
            patience: PATIENCE_STEPS
                + config.steps(PATIENCE_PERIODS / config.min_frequency()) as u32,
        }
    }
}

#[derive(Debug, Default)]
pub struct Modulate {
    last: Due,
    /// Whether the gate drivers are enabled, and whether the timer runs.
    enabled: bool,
    running: bool,
    /// Steps in a row in which the timer took no frame.
    waited: u32,
}

zero!(Modulate {
    last,
    enabled,
    running,
    waited
});

impl Modulate {
    #[inline(always)]
    pub const fn last(&self) -> &Due {
        &self.last
    }

    #[inline(always)]
    pub const fn is_running(&self) -> bool {
        self.running
    }

    #[inline(always)]
    pub fn step<R: Real>(
        &mut self,
        k: &Coefficients<R>,
        solution: &Solution<R>,
        setpoints: &Setpoints<R>,
        trims: &Trims<R>,
        modulator: &mut Modulator,
        board: &mut impl Hardware,
    ) -> Result<(), Fault> {
        let Solution { phases, operation } = *solution;
        if rarely(operation.regime == Regime::Off) {
            return self.stop(board);
        }
        if rarely(!self.running) {
            self.start(modulator, board)?;
        }

        let sigma = phases.beta.wrapping_sub(setpoints.delta);
        let after_crossing = phases.d.wrapping_sub(sigma);
        let (crossing, edge) = if operation.reverse {
            (
                after_crossing,
                mirrored_beta(phases.map(Wrapping), Wrapping(HALF_TURN)).0,
            )
        } else {
            (sigma, phases.beta)
        };
        let due = &mut self.last;
        due.turn_per_tick = (k.turn_per_tick * operation.tuning.frequency).to_raw();
        (due.crossing, due.after_crossing) = (crossing << TURN_SHIFT, after_crossing);
        (due.edge, due.edge_before) = (edge << TURN_SHIFT, due.edge);

        due.taken = board.is_ready().map_err(Fault::of)?;
        if rarely(!due.taken) {
            return self.wait(k);
        }
        self.waited = 0;
        // Leg C is commanded so that it really rises when it is due.
        let skew = k.skew.wrapping_mul(due.turn_per_tick);
        let beta = due.edge.wrapping_add(trims.beta).wrapping_sub(skew) >> TURN_SHIFT;
        let half_period = (k.half_period * operation.tuning.period).to_raw() as u32;
        let frame = modulator.next(Angles { beta, ..phases }, half_period);
        due.period = frame.period();
        board.write(&frame).map_err(Fault::of)
    }

    /// Gives the timer these phases and this half period in subticks, with no correction. Returns
    /// the frame, if the timer was ready for one.
    #[inline(always)]
    pub fn open_loop<R>(
        &mut self,
        k: &Coefficients<R>,
        (phases, half_period): (Angles<i32>, u32),
        modulator: &mut Modulator,
        board: &mut impl Hardware,
    ) -> Result<Option<Frame>, Fault> {
        if !self.running {
            self.start(modulator, board)?;
        }
        if !board.is_ready().map_err(Fault::of)? {
            return self.wait(k).map(|()| None);
        }
        self.waited = 0;
        let frame = modulator.next(phases, half_period);
        board.write(&frame).map_err(Fault::of)?;
        Ok(Some(frame))
    }

    #[inline(always)]
    fn wait<R>(&mut self, k: &Coefficients<R>) -> Result<(), Fault> {
        self.waited = self.waited.wrapping_add(1);
        require(self.waited <= k.patience, Fault::TimerStalled)
    }

    #[cold]
    #[inline(always)]
    fn start(&mut self, modulator: &mut Modulator, board: &mut impl Hardware) -> Result<(), Fault> {
        if !core::mem::replace(&mut self.enabled, true) {
            board.enable_gates().map_err(Fault::of)?;
        }
        (self.running, self.waited) = (true, 0);
        board.start_timer(&modulator.restart()).map_err(Fault::of)
    }

    #[inline(always)]
    fn stop(&mut self, board: &mut impl Hardware) -> Result<(), Fault> {
        if core::mem::take(&mut self.running) {
            board.stop_timer().map_err(Fault::of)?;
        }
        Ok(())
    }
}
