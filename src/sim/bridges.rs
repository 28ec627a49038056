//! One switching period of the power stage, from the timer's ticks.

use core::f64::consts::{PI, TAU};

use super::waveform::Waveform;
use super::{Circuit, Interval, LegState, Plant};
use crate::hal::{Frame, Leg, Startup};
use crate::model::{Angles, Tank, wrap};
use crate::range::ConfigError;

/// Three edges a leg, each with two gate events, for this period and what two earlier ones left.
const EVENTS: usize = 72;

/// One period. Its events are timed from leg A's real rise.
pub(super) struct Period {
    pub duration: f64,
    /// From the period's start to that rise.
    pub origin: f64,
    pub interval: Interval,
}

impl Period {
    /// A time as an angle from −π to π.
    pub fn angle(&self, time: f64) -> f64 {
        wrap(TAU * time / self.duration)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Bridges {
    tank: Tank,
    pub circuit: Circuit,
    /// The timer's outputs, before dead time and delays.
    levels: [bool; 4],
    gates: [LegState; 4],
    /// Gate events on their way through the drivers, in seconds from this period's start.
    events: [(f64, Leg, LegState); EVENTS],
    queued: usize,
}

impl Bridges {
    pub fn new(plant: &Plant) -> Result<Self, ConfigError> {
        let (tank, circuit) = plant.build()?;
        let events = [(0.0, Leg::A, LegState::Off); EVENTS];
        Ok(Self {
            tank,
            circuit,
            levels: [false; 4],
            gates: [LegState::Off; 4],
            events,
            queued: 0,
        })
    }

    pub fn magnetising_current(&self) -> f64 {
        self.circuit.magnetising_current()
    }

    pub fn restart(&mut self, plant: &Plant) {
        (self.levels, self.queued) = ([false; 4], 0);
        for (leg, state) in Leg::ALL.map(|leg| plant.wiring.route(leg, LegState::Low)) {
            self.gates[leg as usize] = state;
        }
    }

    /// Runs for `duration` with all gates off.
    pub fn coast(&mut self, duration: f64, v_in: f64, output: &mut Waveform) -> Period {
        let (mut interval, mut now) = (Interval::default(), 0.0);
        output.follow(duration, |end, v_out| {
            let part = self
                .circuit
                .advance(end - now, [LegState::Off; 4], v_in, v_out);
            (interval, now) = (interval.then(&part, now), end);
            part.output_charge
        });
        Period {
            duration,
            origin: 0.0,
            interval: Interval {
                rising_crossing: None,
                comparator_rise: None,
                secondary_rise: None,
                ..interval
            },
        }
    }

    pub fn switch(
        &mut self,
        plant: &Plant,
        startup: &Startup,
        frame: &Frame,
        v_in: f64,
        output: &mut Waveform,
    ) -> Period {
        let tick = 1.0 / plant.timer.tick_hz() as f64;
        let duration = f64::from(frame.period()) * tick;
        // An offset that makes the secondary early is the same as a late primary.
        let offset = plant.beta_offset / TAU * duration + plant.skew + plant.lead;
        let delays = [
            plant.gate_delays[0] + (-offset).max(0.0),
            plant.gate_delays[1] + offset.max(0.0),
        ];
        let real_time = |leg: Leg, ticks: u32| f64::from(ticks) * tick + delays[leg as usize / 2];
        let rises = Leg::ALL.map(|leg| real_time(leg, frame.edges(leg).rise()));
        if plant.first_harmonic {
            let rises = rises.map(|rise| rise - rises[0]);
            let period = self.first_harmonic(rises, duration, v_in, output.output.voltage);
            output.follow(duration, |_, _| period.interval.output_charge);
            return period;
        }

        for leg in Leg::ALL {
            let edges = frame.edges(leg);
            let mut compares = [(edges.rise(), true), (edges.fall(), false)];
            compares.sort_unstable();
            for (ticks, level) in edges
                .level_at_start()
                .map(|level| (0, level))
                .into_iter()
                .chain(compares)
            {
                if core::mem::replace(&mut self.levels[leg as usize], level) != level {
                    let dead_time = if plant.dead_time {
                        startup.dead_time(leg)
                    } else {
                        0
                    };
                    let late_fall = plant.late_falls[leg as usize];
                    let late = if level { -late_fall } else { late_fall }.max(0.0);
                    if dead_time > 0 {
                        self.queue(
                            real_time(leg, ticks) + late,
                            plant.wiring.route(leg, LegState::Off),
                        );
                    }
                    let state = if level { LegState::High } else { LegState::Low };
                    self.queue(
                        real_time(leg, ticks + dead_time) + late,
                        plant.wiring.route(leg, state),
                    );
                }
            }
        }
        Period {
            duration,
            origin: rises[0],
            interval: self.run(duration, rises[0], v_in, output),
        }
    }

    fn queue(&mut self, time: f64, (leg, state): (Leg, LegState)) {
        let mut place = self.queued;
        while place > 0 && self.events[place - 1].0 > time {
            self.events[place] = self.events[place - 1];
            place -= 1;
        }
        self.events[place] = (time, leg, state);
        self.queued += 1;
    }

    fn run(&mut self, duration: f64, origin: f64, v_in: f64, output: &mut Waveform) -> Interval {
        let (mut total, mut now, mut due) = (Interval::default(), 0.0, 0);
        output.follow(duration, |end, v_out| {
            let charge_before = total.output_charge;
            loop {
                let event = self.events[due..self.queued]
                    .first()
                    .filter(|event| event.0 < end);
                let until = event.map_or(end, |event| event.0);
                if until > now {
                    let part = self.circuit.advance(until - now, self.gates, v_in, v_out);
                    total = total.then(&part, now - origin);
                }
                now = until;
                let Some(&(_, leg, state)) = event else {
                    return total.output_charge - charge_before;
                };
                self.gates[leg as usize] = state;
                due += 1;
            }
        });
        self.events.copy_within(due..self.queued, 0);
        self.queued -= due;
        self.events[..self.queued]
            .iter_mut()
            .for_each(|event| event.0 -= duration);
        total
    }

    fn first_harmonic(&self, rises: [f64; 4], duration: f64, v_in: f64, v_out: f64) -> Period {
        let [_, b, c, d] = rises.map(|time| TAU * time / duration);
        let state =
            self.tank
                .first_harmonic(v_in, v_out, Angles::new(b, d - c - PI, c), 1.0 / duration);
        let (peak, rms) = (state.tank_peak_current(), state.tank_rms_current());
        let comparator = self.circuit.comparator();
        let lateness = comparator.and_then(|comparator| comparator.angle_on_sine(peak));
        let interval = Interval {
            output_charge: state.output_current() * duration,
            peak_current: peak,
            peak_magnetising_current: 0.0,
            current_squared: rms * rms * duration,
            rising_crossing: (peak > 0.0).then_some(state.sigma() / TAU * duration),
            comparator_rise: lateness.map(|angle| wrap(state.sigma() + angle) / TAU * duration),
            secondary_rise: Some(wrap(c) / TAU * duration),
            input_charge: if v_in > 0.0 {
                state.transconductance() * v_out * duration
            } else {
                0.0
            },
            turn_on_voltages: Leg::ALL.map(|leg| {
                f64::from(!state.switches_softly(leg)) * [v_in, v_out][leg as usize / 2]
            }),
            switching_energy: 0.0,
        };
        Period {
            duration,
            origin: 0.0,
            interval,
        }
    }
}
