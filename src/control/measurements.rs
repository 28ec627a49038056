//! What the firmware gives a step.

use crate::num::Number;

/// What the firmware measured for one step, in volts and amperes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Measurements<N> {
    pub(super) v_in: N,
    pub(super) v_out: N,
    pub(super) i_out: N,
    pub(super) tank_peak: N,
    pub(super) load_current: N,
}

impl<N: Number> Measurements<N> {
    /// The two voltages, and the converter's mean output current, free of switching ripple.
    /// The current is negative when power flows to the input.
    #[inline(always)]
    pub fn new(v_in: N, v_out: N, i_out: N) -> Self {
        Self {
            v_in,
            v_out,
            i_out,
            tank_peak: N::from_real(Default::default()),
            load_current: N::from_real(Default::default()),
        }
    }

    /// Adds the largest magnitude of the tank current since the last step, on the primary side.
    /// Without it there is no tank over-current trip, and a current sensor of too low a gain goes
    /// unnoticed.
    #[inline(always)]
    #[must_use]
    pub fn with_tank_peak(self, tank_peak: N) -> Self {
        Self { tank_peak, ..self }
    }

    /// Adds the current that the load draws from the side that is held, beyond that side's
    /// capacitor. It is negative while the load gives power. The controller then answers a load step
    /// before the voltage has moved. Its gain and offset need not be exact, and it is not used in
    /// current control.
    #[inline(always)]
    #[must_use]
    pub fn with_load_current(self, load_current: N) -> Self {
        Self {
            load_current,
            ..self
        }
    }

    /// In the type that computes with them.
    #[inline(always)]
    pub(super) fn into_real(self) -> Measurements<N::Real> {
        Measurements {
            v_in: self.v_in.into_real(),
            v_out: self.v_out.into_real(),
            i_out: self.i_out.into_real(),
            tank_peak: self.tank_peak.into_real(),
            load_current: self.load_current.into_real(),
        }
    }

    /// The input voltage, in volts.
    pub const fn v_in(&self) -> N {
        self.v_in
    }

    /// The output voltage, in volts.
    pub const fn v_out(&self) -> N {
        self.v_out
    }

    /// The output current, in amperes.
    pub const fn i_out(&self) -> N {
        self.i_out
    }

    /// The tank current's peak in amperes, or zero if it was not measured.
    pub const fn tank_peak(&self) -> N {
        self.tank_peak
    }

    /// The load's current in amperes, or zero if it was not measured.
    pub const fn load_current(&self) -> N {
        self.load_current
    }
}
