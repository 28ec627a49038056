//! The circuit of ideal switches and diodes, solved in closed form from edge to edge.

use core::f64::consts::{FRAC_PI_2, PI};

use super::interval::{Interval, LegState, Stored};
use crate::model::Tank;

#[derive(Clone, Debug)]
pub(super) struct Ideal {
    tank: Tank,
    /// The decay rate R/2L and the ringing's angular frequency.
    decay: f64,
    omega: f64,
    /// What a comparator on leg C would show.
    secondary_high: bool,
}

impl Ideal {
    pub fn new(tank: Tank, resistance: f64) -> Self {
        let decay = resistance / (2.0 * tank.inductance());
        Self {
            tank,
            decay,
            omega: libm::sqrt(1.0 / (tank.inductance() * tank.capacitance()) - decay * decay),
            secondary_high: false,
        }
    }

    /// How long the tank takes to ring through a radian.
    pub fn radian(&self) -> f64 {
        1.0 / self.omega
    }

    pub fn advance(
        &mut self,
        stored: &mut Stored,
        duration: f64,
        legs: [LegState; 4],
        [v_in, v_out]: [f64; 2],
        interval: &mut Interval,
    ) {
        let n = self.tank.turns_ratio();
        let drive = |positive: bool| -> f64 {
            let [a, b, c, d] = nodes(legs, positive).map(f64::from);
            v_in * (a - b) - n * v_out * (c - d)
        };
        let mut left = duration;
        while left > 0.0 {
            let elapsed = duration - left;
            let Some(positive) = Self::direction(stored, drive) else {
                if legs[2] != LegState::Off {
                    self.watch(
                        stored,
                        stored.positive,
                        legs[2] == LegState::High,
                        elapsed,
                        interval,
                    );
                }
                break;
            };
            let [a, b, c, d] = nodes(legs, positive);
            self.watch(stored, positive, c, elapsed, interval);
            let before = stored.capacitor;
            left -= self.ring(stored, left, drive(positive), positive, elapsed, interval);
            let charge = self.tank.capacitance() * (stored.capacitor - before);
            interval.input_charge += (f64::from(a) - f64::from(b)) * charge;
            interval.output_charge += n * (f64::from(c) - f64::from(d)) * charge;
        }
    }

    /// Whether the current is, or is about to be, positive. `None` if it stays at zero.
    fn direction(stored: &Stored, drive: impl Fn(bool) -> f64) -> Option<bool> {
        if stored.current > 0.0 || stored.current == 0.0 && drive(true) > stored.capacitor {
            Some(true)
        } else if stored.current < 0.0 || stored.current == 0.0 && drive(false) < stored.capacitor {
            Some(false)
        } else {
            None
        }
    }

    fn watch(
        &mut self,
        stored: &mut Stored,
        positive: bool,
        secondary_high: bool,
        time: f64,
        interval: &mut Interval,
    ) {
        if positive && !stored.positive {
            interval.rising_crossing = Some(time);
        }
        if secondary_high && !self.secondary_high {
            interval.secondary_rise = Some(time);
        }
        stored.positive = positive;
        self.secondary_high = secondary_high;
    }

    /// Rings under `voltage` from `elapsed` into the interval, for at most `limit` or until the
    /// current is zero. Returns for how long.
    fn ring(
        &self,
        stored: &mut Stored,
        limit: f64,
        voltage: f64,
        positive: bool,
        elapsed: f64,
        interval: &mut Interval,
    ) -> f64 {
        let (decay, omega) = (self.decay, self.omega);
        // i(t) = e^(−decay·t)·(i0·cos ωt + b·sin ωt), and u = v_C − voltage likewise.
        let (i0, u0) = (stored.current, stored.capacitor - voltage);
        let b = (-u0 / self.tank.inductance() - decay * i0) / omega;
        let u_sine = (i0 / self.tank.capacitance() + decay * u0) / omega;
        let sign = if positive { 1.0 } else { -1.0 };
        let to_zero = if i0 == 0.0 {
            PI
        } else {
            libm::atan2(i0.abs(), -sign * b)
        };
        let reaches_zero = to_zero <= omega * limit;
        let time = if reaches_zero { to_zero / omega } else { limit };

        let (sin, cos) = libm::sincos(omega * time);
        let shrink = libm::expm1(-decay * time);
        let envelope = 1.0 + shrink;
        let (i1, b1) = (
            envelope * (i0 * cos + b * sin),
            envelope * (b * cos - i0 * sin),
        );
        // Rounding must not carry the current past a zero that the next call would then miss.
        stored.current = if reaches_zero || i1 * sign < 0.0 {
            0.0
        } else {
            i1
        };
        stored.capacitor = voltage + envelope * (u0 * cos + u_sine * sin);

        let amplitude_squared = i0 * i0 + b * b;
        let rate_squared = omega * omega + decay * decay;
        let (mut crest, mut peak) = (time, stored.current.abs());
        if sign * (omega * b - decay * i0) > 0.0 && sign * (omega * b1 - decay * i1) < 0.0 {
            crest = (to_zero - FRAC_PI_2 - libm::atan(decay / omega)) / omega;
            peak = libm::exp(-decay * crest) * omega * libm::sqrt(amplitude_squared / rate_squared);
        }
        interval.peak_current = interval.peak_current.max(peak);
        if let Some(comparator) = &mut stored.comparator {
            let current = |time: f64| {
                let (envelope, (sin, cos)) = (libm::exp(-decay * time), libm::sincos(omega * time));
                let (i, b) = (i0 * cos + b * sin, b * cos - i0 * sin);
                // Rounding must not carry the current past its zero.
                let amperes = sign * (sign * envelope * i).max(0.0);
                (amperes, envelope * (omega * b - decay * i))
            };
            if let Some(rise) = comparator.follow(current, crest, time) {
                interval.comparator_rise = Some(elapsed + rise);
            }
        }

        let steady = if decay > 0.0 {
            -shrink * (2.0 + shrink) / (2.0 * decay)
        } else {
            time
        };
        let swing =
            |i: f64, b: f64| (decay * (b * b - i * i) - 2.0 * omega * i * b) / (4.0 * rate_squared);
        interval.current_squared += amplitude_squared * steady / 2.0 + swing(i1, b1) - swing(i0, b);
        time
    }
}

/// Which switch nodes are high. A positive current leaves A and D and enters B and C.
pub(super) fn nodes(legs: [LegState; 4], positive: bool) -> [bool; 4] {
    let enters = [!positive, positive, positive, !positive];
    core::array::from_fn(|leg| match legs[leg] {
        LegState::High => true,
        LegState::Low => false,
        LegState::Off => enters[leg],
    })
}
