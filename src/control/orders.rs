//! The calls that make the controller a bidirectional supply. `docs/supply.md` is their manual.

use core::borrow::Borrow;

use super::coefficients::Coefficients;
use super::controller::Controller;
use super::invert::Law;
use super::outer::Outer;
use super::signals::{NO_POWER_LIMIT, Side};
use crate::hal::Hardware;
use crate::input_error::{InputError, require};
use crate::num::{Number, Real, lit};

/// The bits below the point of [`Stages::per_watt`](super::coefficients::Stages::per_watt), beyond 16.
pub const WATT_BITS: u32 = 16;

impl<R: Real, N: Number<Real = R>, B: Hardware, L: Law, C: Borrow<Coefficients<N, L>>>
    Controller<N, B, L, C>
{
    /// Holds the output at `volts`, sourcing or sinking as the load needs, within all the limits.
    /// The current follows the load as fast as it can, whatever the `current_slew`.
    /// [`set_current`](Self::set_current) returns to current control.
    ///
    /// ```
    /// use dbsrc::sim::{Load, Plant, Simulator, reference_converter};
    /// use dbsrc::{Controller, LightLoad};
    ///
    /// let builder = reference_converter().light_load(LightLoad::Narrow);
    /// let config = builder.output_capacitance(500e-6).build()?;
    /// let simulator = Simulator::new(&Plant::plain_board(&config), Load::resistor(30.0))?;
    /// let mut controller = Controller::<f32, _>::new(&config, simulator.board())?;
    /// controller.hold_output_voltage(280.0)?;
    /// controller.set_power_limit(5000)?;
    /// controller.start()?;
    /// for _ in 0..2000 {
    ///     controller.step(simulator.measurements())?;
    ///     simulator.advance();
    /// }
    /// assert!((simulator.advance().v_out - 280.0).abs() < 1.0);
    /// # Ok::<(), Box<dyn core::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `volts` is not between the output's two thresholds. The controller is then in current
    /// control, at zero amperes.
    pub fn hold_output_voltage(&mut self, volts: N) -> Result<(), InputError> {
        let (k, volts) = (&self.coefficients.borrow().stages, volts.into_real());
        let (low, high) = k.protect.thresholds.output_range();
        let valid = volts > low && volts < high;
        self.hold(valid.then(|| (Side::Output, k.units.v_out.apply(volts))));
        require(valid, InputError::HeldOutputVoltage)
    }

    /// Holds the input at `volts`, from a battery or a supply on the output. In all else it is as
    /// [`hold_output_voltage`](Self::hold_output_voltage).
    ///
    /// # Errors
    ///
    /// If `volts` is not between the input's two thresholds. The controller is then in current
    /// control, at zero amperes.
    pub fn hold_input_voltage(&mut self, volts: N) -> Result<(), InputError> {
        let (k, volts) = (&self.coefficients.borrow().stages, volts.into_real());
        let (low, high) = k.protect.thresholds.input_range();
        let valid = volts > low && volts < high;
        self.hold(valid.then(|| (Side::Input, k.units.v_in.apply(volts))));
        require(valid, InputError::HeldInputVoltage)
    }

    /// Limits the current into the output to `charge`, and that out of it to `discharge`, in every
    /// mode. Both are magnitudes, in amperes, and may be zero. The rating still holds.
    ///
    /// # Errors
    ///
    /// If one is negative or not finite. Both limits are then zero.
    pub fn set_current_limits(&mut self, charge: N, discharge: N) -> Result<(), InputError> {
        let limits = [charge, discharge].map(N::into_real);
        let valid = limits
            .iter()
            .all(|&limit| limit >= lit!(0.0) && limit.is_finite());
        self.limit_current(if valid { limits } else { [lit!(0.0); 2] });
        self.engage();
        require(valid, InputError::CurrentLimits)
    }

    /// Leaves the rating as the only limit of the current.
    pub fn clear_current_limits(&mut self) {
        self.limit_current([self.coefficients.borrow().stages.rated_current; 2]);
    }

    /// Sets the least output voltage of a discharge, in volts. The current tapers to keep the output
    /// at or above it; it never turns positive for that. Below it the gates rest, and the state stays.
    ///
    /// # Errors
    ///
    /// If `volts` is not above zero and within the output's two thresholds. The floor is then at
    /// the upper one, which allows no discharge.
    pub fn set_voltage_floor(&mut self, volts: N) -> Result<(), InputError> {
        let (k, volts) = (&self.coefficients.borrow().stages, volts.into_real());
        let (low, high) = k.protect.thresholds.output_range();
        let valid = volts > lit!(0.0) && volts >= low && volts < high;
        self.setpoints.orders.floor = k.units.v_out.apply(if valid { volts } else { high });
        self.engage();
        require(valid, InputError::VoltageFloor)
    }

    /// Removes the floor. Only the under-voltage trip then ends a discharge.
    pub fn clear_voltage_floor(&mut self) {
        self.setpoints.orders.floor = lit!(0.0);
    }

    /// Derates, rather than trips, on a weak source or a full bus. A charge takes no more than keeps
    /// the input at or above `low`, and a discharge gives no more than keeps it at or below `high`.
    /// Both are in volts. Beyond them the gates rest, and the state stays.
    ///
    /// # Errors
    ///
    /// Unless `low` is below `high`, and both are within the input's two thresholds. No current is
    /// then allowed in either direction.
    pub fn set_input_voltage_range(&mut self, low: N, high: N) -> Result<(), InputError> {
        let (k, low, high) = (
            &self.coefficients.borrow().stages,
            low.into_real(),
            high.into_real(),
        );
        let (lowest, highest) = k.protect.thresholds.input_range();
        let valid = lowest <= low && low < high && high <= highest;
        let edges = if valid {
            [low, high]
        } else {
            [highest, lowest]
        };
        let orders = &mut self.setpoints.orders;
        [orders.input_low, orders.input_high] = edges.map(|volts| k.units.v_in.apply(volts));
        self.engage();
        require(valid, InputError::InputVoltageRange)
    }

    /// Removes that range. Only the trips then bound the input.
    pub fn clear_input_voltage_range(&mut self) {
        let orders = &mut self.setpoints.orders;
        (orders.input_low, orders.input_high) = (lit!(0.0), lit!(0.0));
    }

    /// Limits the power at the output's terminals, in both directions and in every mode. Watts are
    /// an integer, because fixed point ends at 32,767.
    ///
    /// # Errors
    ///
    /// None: every value is a limit, and zero allows no current. The result is that of the other
    /// limits, so that they can be handled alike.
    pub fn set_power_limit(&mut self, watts: u32) -> Result<(), InputError> {
        const MOST: u64 = (NO_POWER_LIMIT * 65536.0) as u64;
        let per_unit =
            (u64::from(watts) * u64::from(self.coefficients.borrow().stages.per_watt)) >> WATT_BITS;
        self.setpoints.orders.power = R::from_q16(per_unit.min(MOST) as i32);
        self.engage();
        Ok(())
    }

    /// Removes the power limit.
    pub fn clear_power_limit(&mut self) {
        self.setpoints.orders.power = lit!(NO_POWER_LIMIT);
    }

    /// Holds a side at a per-unit voltage, or else no current.
    fn hold(&mut self, order: Option<(Side, R)>) {
        let (side, voltage) = order.unzip();
        (self.setpoints.orders.held, self.setpoints.orders.voltage) =
            (side, voltage.unwrap_or_default());
        (self.setpoints.current, self.beyond_rating) = (lit!(0.0), false);
        self.engage();
    }

    fn limit_current(&mut self, amperes: [R; 2]) {
        let (k, orders) = (
            &self.coefficients.borrow().stages,
            &mut self.setpoints.orders,
        );
        [orders.charge, orders.discharge] =
            amperes.map(|limit| k.units.current.apply(limit.at_most(k.rated_current)));
    }

    /// Puts the supply's stage into the step. Nothing else refers to it, so a firmware that never
    /// comes here does not link it.
    fn engage(&mut self) {
        self.outer = Some(Outer::SUPPLY);
    }
}
