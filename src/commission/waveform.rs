//! The steady state of the damped tank between real bridges, per unit. Times are radians of the
//! config's resonance.
//!
//! It computes in `f32`, which is far quicker without an FPU, and whose rounding is far below the noise.

use core::f32::consts::{FRAC_PI_2, PI};

use crate::num::Real;

/// The sign of each leg's voltage in the tank's.
const SIGNS: [f32; 4] = [1.0, -1.0, -1.0, 1.0];

/// The converter, as the fit supposes it.
#[derive(Clone, Copy, Debug)]
pub struct Circuit {
    pub frequency: f32,
    pub impedance: f32,
    pub resistance: f32,
    pub skew: f32,
    /// The true voltage gain over the measured one.
    pub gain: f32,
    /// Of each bridge: the capacitance at a switch node over the tank's, and the dead time.
    pub nodes: [f32; 2],
    pub dead_times: [f32; 2],
}

/// What the circuit was given.
#[derive(Clone, Copy, Debug)]
pub struct Drive {
    pub half_period: f32,
    /// After leg A's. All four are within a half period of each other.
    pub rises: [f32; 4],
    pub buses: [f32; 2],
}

pub struct Response {
    /// In n·Vin/Z₀.
    pub output_current: f32,
    /// The rising zero crossing within the pulses.
    pub crossing: f32,
    /// The current's slope there.
    pub slope: f32,
    /// At each leg's edge: the current that swings its node the right way.
    pub commutation: [f32; 4],
}

impl Circuit {
    fn buses(&self, drive: &Drive) -> [f32; 2] {
        [drive.buses[0], drive.buses[1] * self.gain]
    }

    /// How much later than its gate each node switches on average, at these currents. It swings
    /// at a steady rate, until the dead time ends and the switch takes it the rest of the way.
    pub fn lags(&self, drive: &Drive, commutation: [f32; 4]) -> [f32; 4] {
        let buses = self.buses(drive);
        core::array::from_fn(|leg| {
            let (side, current) = (leg / 2, commutation[leg]);
            let (charge, dead_time) = (self.nodes[side] * buses[side], self.dead_times[side]);
            if current <= 0.0 {
                dead_time
            } else if charge <= current * dead_time {
                0.5 * charge / current
            } else {
                dead_time * (1.0 - 0.5 * current * dead_time / charge)
            }
        })
    }

    /// With each node switching at once, `lags` after its gate.
    pub fn respond(&self, drive: &Drive, lags: [f32; 4]) -> Response {
        let (buses, half) = (self.buses(drive), drive.half_period);
        let decay = 0.5 * self.frequency * self.resistance / self.impedance;
        let omega = Real::sqrt(self.frequency * self.frequency - decay * decay);
        let ring = |time: f32| Phasor::polar(exp(-decay * time), omega * time);

        // A step of one volt leaves the free ringing `ring`. An edge has been preceded by its
        // opposite every half period for ever, which makes a geometric series.
        let half_turn = ring(half);
        let series = Phasor(1.0 + half_turn.0, half_turn.1).recip();
        let edges: [_; 4] = core::array::from_fn(|leg| {
            let time = drive.rises[leg] + lags[leg] + if leg < 2 { 0.0 } else { self.skew };
            let (step, turn) = (SIGNS[leg] * buses[leg / 2], ring(time));
            (time, step, turn, turn.recip().times(series).scaled(step))
        });
        // The ringing at a time that is within a half period of every edge, and the bridges' voltage.
        let state = |now: f32, turn: Phasor| {
            let (mut past, mut coming, mut volts) = (Phasor(0.0, 0.0), Phasor(0.0, 0.0), 0.0);
            for (time, step, _, ringing) in edges {
                if time <= now {
                    (past, volts) = (past.plus(ringing), volts + step);
                } else {
                    (coming, volts) = (coming.plus(ringing.scaled(-1.0)), volts - step);
                }
            }
            (past.plus(coming.times(half_turn)).times(turn), 0.5 * volts)
        };

        let (admittance, damping) = (self.frequency / (self.impedance * omega), decay / omega);
        let at_edges = edges.map(|(time, _, turn, _)| state(time, turn));
        let capacitor = |leg: usize| {
            let (ringing, volts) = at_edges[leg];
            volts - ringing.0 - damping * ringing.1
        };
        let charge = (capacitor(3) - capacitor(2)) / (self.frequency * self.impedance);

        // The crossing is near the middle of the two pulses, weighted by their heights.
        let moment: f32 = edges.iter().map(|edge| edge.0 * edge.1.abs()).sum();
        let middle = 0.5 * moment / (buses[0] + buses[1].abs());
        let (ringing, _) = state(middle, ring(middle));
        let (since, swing) = (
            libm::atanf(ringing.1 / ringing.0) / omega,
            ringing.magnitude(),
        );
        Response {
            output_current: charge / half,
            crossing: middle - since,
            slope: admittance * omega * swing * exp(decay * since),
            commutation: core::array::from_fn(|leg| -SIGNS[leg] * admittance * at_edges[leg].0.1),
        }
    }
}

/// For the decay of a half period: to 3e-5 for a tank Q of 3, and to rounding from a Q of 10.
fn exp(x: f32) -> f32 {
    1.0 + x * (1.0 + x * (1.0 / 2.0 + x * (1.0 / 6.0 + x * (1.0 / 24.0 + x * (1.0 / 120.0)))))
}

/// A complex number.
#[derive(Clone, Copy, Debug)]
struct Phasor(f32, f32);

impl Phasor {
    /// For an angle within a half turn either way, which a half period above resonance is.
    fn polar(radius: f32, angle: f32) -> Self {
        let angle = angle.within(PI);
        let sine = Real::cos(angle.abs() - FRAC_PI_2).copysign(angle);
        Self(radius * Real::cos(angle), radius * sine)
    }

    fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }

    fn times(self, Self(re, im): Self) -> Self {
        Self(self.0 * re - self.1 * im, self.0 * im + self.1 * re)
    }

    fn scaled(self, factor: f32) -> Self {
        Self(self.0 * factor, self.1 * factor)
    }

    fn magnitude(self) -> f32 {
        Real::sqrt(self.0 * self.0 + self.1 * self.1)
    }

    fn recip(self) -> Self {
        Self(self.0, -self.1).scaled(1.0 / (self.0 * self.0 + self.1 * self.1))
    }
}

#[cfg(test)]
mod tests {
    use core::f64::consts::PI;

    use super::*;
    use crate::model::{Angles, Leg, Tank};

    #[test]
    fn without_loss_it_is_the_exact_model() {
        let circuit = Circuit {
            frequency: 1.0,
            impedance: 1.0,
            resistance: 0.0,
            skew: 0.0,
            gain: 1.0,
            nodes: [0.0; 2],
            dead_times: [0.0; 2],
        };
        let tank = Tank::new(1.0, 1.0, 1.0).unwrap();
        for (u, gain, width, lead) in [
            (2.0, 1.0, 1.6, 0.5),
            (1.2, 0.0, 0.8, 0.2),
            (5.0, 3.0, 2.0, 0.7),
        ] {
            let drive = Drive {
                half_period: (PI / u) as f32,
                rises: [0.0, width, width - lead, -lead].map(|angle| (angle / u) as f32),
                buses: [1.0, gain as f32],
            };
            let response = circuit.respond(&drive, [0.0; 4]);
            let angles = Angles::new(width, PI - width, width - lead);
            let exact = tank.exact(1.0, gain, angles, u * tank.resonant_frequency());
            let agree = |ours: f32, exact: f64| assert!((f64::from(ours) - exact).abs() < 1e-5);
            agree(response.output_current, exact.output_current());
            agree(response.crossing, exact.sigma() / u);
            // L·di/dt is both pulses' heights and the capacitor's peak.
            let volts = 1.0 + gain + exact.capacitor_peak_voltage();
            agree(response.slope, volts);
            for leg in Leg::ALL {
                agree(
                    response.commutation[leg as usize],
                    exact.commutation_current(leg),
                );
            }
        }
    }
}
