//! The board's sensors and captures in time. The circuit is solved in whole periods, so it runs
//! ahead of the sample, and they must not show what has not happened yet.

use core::f64::consts::TAU;

use super::Plant;
use super::bridges::Period;
use super::lag::{Decay, Lagged};
use super::sensor::{CHANNELS, Channel, Noise};
use super::waveform::{Slice, Waveform};
use crate::hal::Capture;

#[derive(Clone, Debug)]
pub(super) struct Sensing {
    /// What the ADC read at the last sample.
    pub readings: [f64; CHANNELS],
    /// The start of the last period, the lagging sensors' outputs then, and the input voltage since.
    since: f64,
    lagged: [Lagged; 3],
    v_in: f64,
    /// The last period's capture and its time, and the one before. Neither has been sampled.
    latest: Option<(f64, Capture)>,
    earlier: Option<Capture>,
    noise: Noise,
}

impl Sensing {
    pub fn new(plant: &Plant, v_in: f64, output: &Waveform) -> Self {
        let mut sensing = Self {
            readings: [0.0; CHANNELS],
            since: 0.0,
            lagged: [v_in, output.output.voltage, 0.0].map(Lagged::settled),
            v_in,
            latest: None,
            earlier: None,
            noise: Noise(plant.seed),
        };
        sensing.sample(plant, output, 0.0, 0.0);
        sensing
    }

    /// Follows the last period to its end, as the next is about to `start`.
    pub fn begin_period(&mut self, plant: &Plant, output: &Waveform, start: f64) {
        (self.lagged, self.since) = (self.lagged_at(plant, output, start), start);
    }

    /// Takes in the input voltage and the edges of the period that has begun.
    pub fn follow(&mut self, plant: &Plant, period: &Period, v_in: f64) {
        self.v_in = v_in;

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
        let time = self.since + period.origin + crossing + plant.crossing_delay;
        if let Some((_, earlier)) = self.latest.replace((time, capture)) {
            self.earlier = Some(earlier);
        }
    }

    /// Reads the ADC at `time`, and returns the latest capture since the last sample.
    pub fn sample(
        &mut self,
        plant: &Plant,
        output: &Waveform,
        time: f64,
        tank_peak: f64,
    ) -> Option<Capture> {
        let [v_in, v_out, i_out] = self
            .lagged_at(plant, output, time)
            .map(|lagged| lagged.output);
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

    /// The sensors of both voltages and the current at a `time` in the last period.
    fn lagged_at(&self, plant: &Plant, output: &Waveform, time: f64) -> [Lagged; 3] {
        let through = |[v_in, v_out, i_out]: [Lagged; 3], slice: &Slice, decay: &Decay| {
            [
                v_in.after(self.v_in, decay),
                v_out.after(slice.volts, decay),
                i_out.after(slice.amperes, decay),
            ]
        };
        let (slices, elapsed) = (output.slices(), time - self.since);
        let passed = ((elapsed / output.width) as usize).min(slices.len() - 1);
        let mut lagged = self.lagged;
        if passed > 0 {
            let whole = Decay::new(plant.sensor_time_constants, output.width);
            for slice in &slices[..passed] {
                lagged = through(lagged, slice, &whole);
            }
        }
        let rest = elapsed - passed as f64 * output.width;
        through(
            lagged,
            &slices[passed],
            &Decay::new(plant.sensor_time_constants, rest),
        )
    }
}
