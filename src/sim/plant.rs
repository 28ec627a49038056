//! The simulated hardware, and how it differs from its config.

use super::Circuit;
use super::output::Cable;
use super::sensor::{Adc, CHANNELS, Channel, Sensor};
use super::supply::{Limits, Supply};
use super::wiring::Wiring;
use crate::config::{Config, ConfigBuilder, CurrentSensor};
use crate::hal::TimerSpec;
use crate::model::{Leg, Tank};
use crate::range::{ConfigError, Range};

/// The paper's converter: 80 µH, 47 nF, up to 165 kHz, from 600 V to 400 V at 25 A.
///
/// The paper leaves the rest open. Here n = 1.875 (G = 1 at 320 V), R = 0.3 Ω, σ* = 0.1, δ* = 0,
/// the dead time is 50 ns, and the step rate 50 kHz.
pub const fn reference_converter() -> ConfigBuilder {
    Config::builder()
        .inductance(80e-6)
        .capacitance(47e-9)
        .turns_ratio(1.875)
        .input_voltage(600.0)
        .max_output_voltage(400.0)
        .rated_current(25.0)
        .max_frequency(165e3)
        .dead_time(50e-9)
        .step_rate(50e3)
        .resistance(0.3)
        .sigma(0.1)
        .delta(0.0)
}

/// The hardware of a [`Simulator`](super::Simulator). It begins as the config describes it.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Plant {
    inductance: f64,
    capacitance: f64,
    pub(super) turns_ratio: f64,
    pub(super) wiring: Wiring,
    pub(super) resistance: f64,
    switch_capacitances: Option<[f64; 2]>,
    magnetising_inductance: Option<f64>,
    pub(super) supply: Supply,
    pub(super) cable: Cable,
    pub(super) step: f64,
    pub(super) beta_offset: f64,
    pub(super) lead: f64,
    pub(super) skew: f64,
    /// How late each leg's fall is, or its rise if negative.
    pub(super) late_falls: [f64; 4],
    pub(super) gate_delays: [f64; 2],
    pub(super) crossing_delay: f64,
    /// The offset and the hysteresis, unless both are zero.
    pub(super) comparator: Option<[f64; 2]>,
    pub(super) secondary_edge_delay: f64,
    pub(super) senses_secondary_edge: bool,
    pub(super) senses_tank_peak: bool,
    pub(super) sensors: [Sensor; CHANNELS],
    pub(super) jitter: f64,
    pub(super) seed: u64,
    pub(super) frame_delay: f64,
    pub(super) dead_time: bool,
    pub(super) first_harmonic: bool,
    pub(super) sensor_time_constants: [f64; 2],
    pub(super) sensor_ripple: bool,
    pub(super) current_sensor: CurrentSensor,
    pub(super) output_capacitance: f64,
    pub(super) timer: TimerSpec,
    shortest_period: f64,
}

impl Plant {
    /// The switched circuit with the config's tank, resistance, delays and crossing threshold.
    ///
    /// Its legs switch at the timer's edges, with no dead time. The timer has 32,000 ticks in a
    /// resonant period, about as an STM32G474's has on the reference converter. Both the crossing
    /// and the secondary's edge are sensed, and the other sensors have the config's place and lag.
    pub fn new(config: &Config) -> Self {
        let (tank, timing) = (config.tank, &config.timing);
        let step = 1.0 / config.step_rate();
        // A secondary that switches before the timer's edge is one that leads the primary.
        let lead = timing.secondary_gate_delay.min(0.0);
        Self {
            inductance: tank.inductance(),
            capacitance: tank.capacitance(),
            turns_ratio: tank.turns_ratio(),
            wiring: Wiring::default(),
            resistance: config.gains.resistance,
            switch_capacitances: None,
            magnetising_inductance: None,
            supply: Supply::ideal(config.input_voltage()),
            cable: Cable::default(),
            step,
            beta_offset: 0.0,
            lead,
            skew: 0.0,
            late_falls: [0.0; 4],
            gate_delays: [
                timing.primary_gate_delay,
                timing.secondary_gate_delay - lead,
            ],
            crossing_delay: timing.crossing_delay,
            comparator: None,
            secondary_edge_delay: timing.secondary_edge_delay,
            senses_secondary_edge: true,
            senses_tank_peak: true,
            sensors: Default::default(),
            jitter: 0.0,
            seed: 0,
            frame_delay: step,
            dead_time: false,
            first_harmonic: false,
            sensor_time_constants: [config.sensor_delay(), 0.0],
            sensor_ripple: false,
            current_sensor: config.current_sensor(),
            output_capacitance: Self::output_capacitance(config, 400.0),
            timer: TimerSpec::new((32_000.0 * tank.resonant_frequency()) as u64),
            shortest_period: 1.0 / config.max_frequency(),
        }
        .with_comparator(config.crossing_threshold(), 0.0)
    }

    /// The config's, or one that rated current charges to the highest voltage in `steps`.
    pub(super) fn output_capacitance(config: &Config, steps: f64) -> f64 {
        let lag = 1.0 / config.step_rate().min(config.tank.resonant_frequency());
        let charged = steps * lag * config.rated_current() / config.max_output_voltage();
        config.gains.output_capacitance.unwrap_or(charged)
    }

    /// The paper's mismatch: L is 5 % high, and β is 0.1 rad lower than commanded.
    pub const fn with_paper_mismatch(self) -> Self {
        self.with_inductance_error(0.05).with_beta_offset(-0.1)
    }

    /// Multiplies L by 1 + `fraction`.
    pub const fn with_inductance_error(mut self, fraction: f64) -> Self {
        self.inductance *= 1.0 + fraction;
        self
    }

    /// Multiplies C by 1 + `fraction`.
    pub const fn with_capacitance_error(mut self, fraction: f64) -> Self {
        self.capacitance *= 1.0 + fraction;
        self
    }

    /// Sets the tank's series resistance.
    pub const fn with_resistance(mut self, ohms: f64) -> Self {
        self.resistance = ohms;
        self
    }

    /// Adds up to ± 1 rad to the commanded β.
    pub const fn with_beta_offset(mut self, radians: f64) -> Self {
        self.beta_offset = radians;
        self
    }

    /// Makes the secondary lag the primary by this much more than the config says. It may be
    /// negative, and is at most a quarter of the shortest period.
    pub const fn with_skew(mut self, seconds: f64) -> Self {
        self.skew = seconds;
        self
    }

    /// Makes a leg of the switched circuit fall this much late, or rise late if it is negative, so
    /// that its two half periods differ. It is at most a sixteenth of the shortest period.
    pub const fn with_late_fall(mut self, leg: Leg, seconds: f64) -> Self {
        self.late_falls[leg as usize] = seconds;
        self
    }

    /// Puts a capacitance across each switch of the primary and of the secondary, in farads.
    /// Their nodes swing in the dead time, so this implies [`with_dead_time`](Self::with_dead_time).
    pub const fn with_switch_capacitance(mut self, primary: f64, secondary: f64) -> Self {
        self.switch_capacitances = Some([primary, secondary]);
        self.with_dead_time()
    }

    /// Sets the transformer's magnetising inductance, as the primary sees it.
    pub const fn with_magnetising_inductance(mut self, henries: f64) -> Self {
        self.magnetising_inductance = Some(henries);
        self
    }

    /// Sets the resistance from the output capacitor to the load. It adds to the load's own.
    pub const fn with_cable_resistance(mut self, ohms: f64) -> Self {
        self.cable.ohms = ohms;
        self
    }

    /// Sets the inductance from the output capacitor to the load.
    pub const fn with_cable_inductance(mut self, henries: f64) -> Self {
        self.cable.henries = henries;
        self
    }

    /// Adds a sine of ± `volts` to the input.
    pub const fn with_input_ripple(mut self, volts: f64, hertz: f64) -> Self {
        (self.supply.ripple_volts, self.supply.ripple_hertz) = (volts, hertz);
        self
    }

    /// Makes the input a capacitor, on a source that holds its voltage as far as it can by giving
    /// up to `source_amperes` and taking up to `sink_amperes`.
    pub const fn with_limited_source(
        mut self,
        farads: f64,
        source_amperes: f64,
        sink_amperes: f64,
    ) -> Self {
        self.supply.limits = Some(Limits {
            farads,
            source_amperes,
            sink_amperes,
        });
        self
    }

    /// Rounds a measurement to `bits` from `low` to `high`, and clips it there.
    pub const fn with_adc(mut self, channel: Channel, bits: u32, low: f64, high: f64) -> Self {
        self.sensors[channel as usize].adc = Some(Adc { bits, low, high });
        self
    }

    /// Sets a measurement's Gaussian noise, in volts or amperes RMS.
    pub const fn with_noise(mut self, channel: Channel, rms: f64) -> Self {
        self.sensors[channel as usize].noise = rms;
        self
    }

    /// Makes a measurement read high by `offset` volts or amperes.
    pub const fn with_offset(mut self, channel: Channel, offset: f64) -> Self {
        self.sensors[channel as usize].offset = offset;
        self
    }

    /// Multiplies a measurement by 1 + `fraction`.
    pub const fn with_gain_error(mut self, channel: Channel, fraction: f64) -> Self {
        self.sensors[channel as usize].gain_error = fraction;
        self
    }

    /// Sets the Gaussian jitter of both captures, in seconds RMS.
    pub const fn with_jitter(mut self, seconds: f64) -> Self {
        self.jitter = seconds;
        self
    }

    /// Chooses another sequence of noise and jitter.
    pub const fn with_seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Sets the time from a sample until its frame is ready for the next period: a step at most,
    /// as it is at first.
    pub const fn with_frame_delay(mut self, seconds: f64) -> Self {
        self.frame_delay = seconds;
        self
    }

    /// Sets the delay from the zero crossing to its capture.
    pub const fn with_crossing_delay(mut self, seconds: f64) -> Self {
        self.crossing_delay = seconds;
        self
    }

    /// Gives the crossing's comparator an offset and hysteresis. The capture is then the time at
    /// which the tank current rises through offset + hysteresis/2, having fallen below
    /// offset − hysteresis/2; a current that does not pass both gives none.
    /// [`Sample::sigma`](super::Sample::sigma) stays the true zero crossing.
    pub const fn with_comparator(mut self, offset_amperes: f64, hysteresis_amperes: f64) -> Self {
        self.comparator = if offset_amperes == 0.0 && hysteresis_amperes == 0.0 {
            None
        } else {
            Some([offset_amperes, hysteresis_amperes])
        };
        self
    }

    /// Sets the time constant of the sensors of both voltages and the output current.
    pub const fn with_sensor_time_constant(mut self, seconds: f64) -> Self {
        self.sensor_time_constants[0] = seconds;
        self
    }

    /// Gives those sensors a second pole, of this time constant. Their delay is the sum of both.
    pub const fn with_second_sensor_time_constant(mut self, seconds: f64) -> Self {
        self.sensor_time_constants[1] = seconds;
        self
    }

    /// Makes the output capacitor, the cable and the output's sensors follow the waveform in 32
    /// slices of each period, which takes two to five times as long. Otherwise they get its mean.
    ///
    /// A current sensor on the bridge's side then sees the rectified tank current, and one at the
    /// terminals what the capacitor's ripple drives into the load. The first harmonic has no ripple.
    pub const fn with_sensor_ripple(mut self) -> Self {
        self.sensor_ripple = true;
        self
    }

    /// Puts the sensor of the output current on that side of the output capacitor.
    pub const fn with_current_sensor(mut self, place: CurrentSensor) -> Self {
        self.current_sensor = place;
        self
    }

    /// Sets the output capacitor. If the config has none, rated current charges it to the highest
    /// voltage in 400 steps: 500 µF on the reference converter.
    pub const fn with_output_capacitance(mut self, farads: f64) -> Self {
        self.output_capacitance = farads;
        self
    }

    /// Sets the timer's clock and limits.
    pub const fn with_timer(mut self, spec: TimerSpec) -> Self {
        self.timer = spec;
        self
    }

    /// Leaves each leg to its diodes during the dead time.
    pub const fn with_dead_time(mut self) -> Self {
        self.dead_time = true;
        self
    }

    /// Captures the crossing alone, as a board with one comparator does.
    pub const fn without_secondary_edge(mut self) -> Self {
        self.senses_secondary_edge = false;
        self
    }

    /// Captures the secondary's edge too.
    pub const fn with_secondary_edge(mut self) -> Self {
        self.senses_secondary_edge = true;
        self
    }

    /// Measures the tank's peak.
    pub const fn with_tank_peak(mut self) -> Self {
        self.senses_tank_peak = true;
        self
    }

    /// Leaves the tank's peak out of the measurements.
    pub const fn without_tank_peak(mut self) -> Self {
        self.senses_tank_peak = false;
        self
    }

    /// Replaces the circuit by the paper's plant: the lossless first harmonic, always in its
    /// steady state.
    pub const fn with_first_harmonic(mut self) -> Self {
        self.first_harmonic = true;
        self
    }

    pub(super) fn build(&self) -> Result<(Tank, Circuit), ConfigError> {
        Range::at_least(-1.0)
            .at_most(1.0)
            .check("beta_offset", "rad", self.beta_offset)?;
        Range::NOT_NEGATIVE.at_most(self.shortest_period).check(
            "crossing_delay",
            "s",
            self.crossing_delay,
        )?;
        let [first, second] = self.sensor_time_constants;
        Range::NOT_NEGATIVE.check("sensor_time_constant", "s", first)?;
        Range::NOT_NEGATIVE.check("second_sensor_time_constant", "s", second)?;
        Range::POSITIVE.check("output_capacitance", "F", self.output_capacitance)?;
        let quarter = self.shortest_period / 4.0;
        Range::at_least(-quarter)
            .at_most(quarter)
            .check("skew", "s", self.skew)?;
        let sixteenth = self.shortest_period / 16.0;
        for seconds in self.late_falls {
            Range::at_least(-sixteenth)
                .at_most(sixteenth)
                .check("late_fall", "s", seconds)?;
        }
        Range::NOT_NEGATIVE
            .at_most(quarter)
            .check("jitter", "s", self.jitter)?;
        Range::NOT_NEGATIVE
            .at_most(self.step)
            .check("frame_delay", "s", self.frame_delay)?;
        Range::NOT_NEGATIVE.check("cable_resistance", "Ω", self.cable.ohms)?;
        Range::NOT_NEGATIVE.check("cable_inductance", "H", self.cable.henries)?;
        self.supply.check()?;
        self.sensors.iter().try_for_each(Sensor::check)?;

        let (l, c, n) = (self.inductance, self.capacitance, self.turns_ratio);
        let mut circuit = Circuit::new(l, c, self.resistance, n)?;
        if let Some([primary, secondary]) = self.switch_capacitances {
            circuit = circuit.with_switch_capacitance(primary, secondary)?;
        }
        if let Some(henries) = self.magnetising_inductance {
            circuit = circuit.with_magnetising_inductance(henries)?;
        }
        if let Some([offset, hysteresis]) = self.comparator {
            circuit = circuit.with_comparator(offset, hysteresis)?;
        }
        Ok((Tank::new(l, c, n)?, circuit))
    }
}
