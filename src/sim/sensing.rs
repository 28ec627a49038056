//! The board's sensors and captures in time. The circuit is solved in whole periods, so it runs
//! ahead of the sample, and they must not show what has not happened yet.

use core::f64::consts::TAU;

use super::Plant;
use super::bridges::Period;
use super::sensor::{CHANNELS, Channel, Noise};
use crate::hal::Capture;

#[derive(Clone, Debug)]
pub(super) struct Sensing {
    /// What the ADC read at the last sample.
    pub readings: [f64; CHANNELS],
    /// The start of the last period, the lagging sensors' outputs then, and their inputs since.
    since: f64,
    lagged: [f64; 3],
    actual: [f64; 3],
    /// The last period's capture and its time, and the one before. Neither has been sampled.
    latest: Option<(f64, Capture)>,
    earlier: Option<Capture>,
    noise: Noise,
}

impl Sensing {
    pub fn new(plant: &Plant, v_in: f64, v_out: f64) -> Self {
        let mut sensing = Self {
            readings: [0.0; CHANNELS],
            since: 0.0,
            lagged: [v_in, v_out, 0.0],
            actual: [v_in, v_out, 0.0],
            latest: None,
            earlier: None,
            noise: Noise(plant.seed),
        };
        sensing.sample(plant, 0.0, 0.0);
        sensing
    }

    /// Takes in a period that began at `start`, with its voltages and its mean output current.
    pub fn follow(&mut self, plant: &Plant, period: &Period, start: f64, actual: [f64; 3]) {
        (self.lagged, self.since, self.actual) = (self.lagged_at(plant, start), start, actual);

        let rising = match plant.comparator {
            Some(_) => period.interval.comparator_rise,
            None => period.interval.rising_crossing,
        };
        let Some(crossing) = rising.and_then(|time| plant.wiring.comparator_edge(period, time))
        else {
            return;
        };
        let mut ticks = |time: f64| {
            let seen = time + plant.gate_delays[0] + self.noise.draw(plant.jitter);
            let after_timer = period.angle(seen) / TAU * period.duration;
            libm::round(after_timer * plant.timer.tick_hz() as f64) as i32
        };
        let mut capture = Capture::new(ticks(crossing + plant.crossing_delay));
        if let Some(edge) = period
            .interval
            .secondary_rise
            .filter(|_| plant.senses_secondary_edge)
        {
            capture = capture.with_secondary_edge(ticks(edge + plant.secondary_edge_delay));
        }
        let time = start + period.origin + crossing + plant.crossing_delay;
        if let Some((_, earlier)) = self.latest.replace((time, capture)) {
            self.earlier = Some(earlier);
        }
    }

    /// Reads the ADC at `time`, and returns the latest capture since the last sample.
    pub fn sample(&mut self, plant: &Plant, time: f64, tank_peak: f64) -> Option<Capture> {
        let [v_in, v_out, i_out] = self.lagged_at(plant, time);
        let values = [v_in, v_out, i_out, tank_peak];
        self.readings = core::array::from_fn(|channel| {
            plant.sensors[channel].read(values[channel], &mut self.noise)
        });
        if !plant.senses_tank_peak {
            self.readings[Channel::TankPeak as usize] = 0.0;
        }
        let latest = self.latest.take_if(|(captured, _)| *captured <= time);
        latest.map(|(_, capture)| capture).or(self.earlier.take())
    }

    fn lagged_at(&self, plant: &Plant, time: f64) -> [f64; 3] {
        let left = if time > self.since {
            libm::exp((self.since - time) / plant.sensor_time_constant)
        } else {
            1.0
        };
        [0, 1, 2].map(|channel| {
            self.actual[channel] + (self.lagged[channel] - self.actual[channel]) * left
        })
    }
}
