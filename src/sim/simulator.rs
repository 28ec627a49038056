//! The plant, its load and its sensors, one control step at a time.

use core::cell::RefCell;

use super::bridges::{Bridges, Period};
use super::output::Output;
use super::peripherals::Registers;
use super::sensing::Sensing;
use super::supply::Supply;
use super::waveform::Waveform;
use super::{Circuit, Interval, Load, Plant, Sample, SimCapture, SimTimer};
use crate::control::Measurements;
use crate::hal::{Board, Frame};
use crate::num::Number;
use crate::range::{ConfigError, Range};

/// A converter with its load, timer and sensors.
///
/// Its methods take `&self`, because the controller borrows its timer and capture.
#[derive(Debug)]
pub struct Simulator {
    plant: Plant,
    registers: Registers,
    world: RefCell<World>,
}

#[derive(Debug)]
struct World {
    bridges: Bridges,
    supply: Supply,
    waveform: Waveform,
    sensing: Sensing,
    frame: Option<Frame>,
    /// How far the circuit has been solved; up to a period past the sample's time.
    solved: f64,
    steps: u64,
    sample: Sample,
}

impl Simulator {
    /// A converter at rest, with its input at the nominal voltage and its output at the load's.
    ///
    /// # Errors
    ///
    /// Names a value of the plant or the load that is out of range.
    pub fn new(plant: &Plant, load: Load) -> Result<Self, ConfigError> {
        let output = Output::new(plant.output_capacitance, plant.cable, load.check()?);
        let (v_in, v_out) = (plant.supply.volts, output.voltage);
        let waveform = Waveform::new(plant, output);
        let world = World {
            bridges: Bridges::new(plant)?,
            supply: plant.supply,
            sensing: Sensing::new(plant, v_in, &waveform),
            waveform,
            frame: None,
            solved: 0.0,
            steps: 0,
            sample: Sample {
                v_in,
                v_out,
                ..Sample::default()
            },
        };
        Ok(Self {
            plant: plant.clone(),
            registers: Registers::default(),
            world: RefCell::new(world),
        })
    }

    /// The timer and the capture, for a controller.
    pub fn board(&self) -> Board<SimTimer<'_>, SimCapture<'_>> {
        Board::new(self.timer()).with_capture(self.capture())
    }

    /// The timer alone, to build a board of your own.
    pub const fn timer(&self) -> SimTimer<'_> {
        SimTimer {
            registers: &self.registers,
            spec: self.plant.timer,
        }
    }

    /// The capture alone.
    pub const fn capture(&self) -> SimCapture<'_> {
        SimCapture(&self.registers)
    }

    /// What the sensors read now, with the tank's peak over the last step.
    pub fn measurements<N: Number>(&self) -> Measurements<N> {
        let [v_in, v_out, i_out, tank_peak] = self.world.borrow().sensing.readings.map(N::from_f64);
        Measurements::new(v_in, v_out, i_out).with_tank_peak(tank_peak)
    }

    /// A copy of the power stage at the end of the last period.
    pub fn circuit(&self) -> Circuit {
        self.world.borrow().bridges.circuit.clone()
    }

    /// The load, with its state of charge.
    pub fn load(&self) -> Load {
        self.world.borrow().waveform.output.load
    }

    /// Connects another load. The output capacitor keeps its charge.
    ///
    /// # Errors
    ///
    /// Names a value of the load that is out of range.
    pub fn set_load(&self, load: Load) -> Result<(), ConfigError> {
        self.world.borrow_mut().waveform.output.load = load.check()?;
        Ok(())
    }

    /// Connects a load across the input's capacitor. It moves the voltage only as far as a
    /// [limited source](Plant::with_limited_source) lets it, and a battery there keeps its charge.
    ///
    /// # Errors
    ///
    /// Names a value of the load that is out of range.
    pub fn set_input_load(&self, load: Load) -> Result<(), ConfigError> {
        self.world.borrow_mut().supply.load = Some(load.check()?);
        Ok(())
    }

    /// Sets the voltage of the input's source.
    ///
    /// # Errors
    ///
    /// If it is negative or not finite.
    pub fn set_input_voltage(&self, volts: f64) -> Result<(), ConfigError> {
        let world = &mut *self.world.borrow_mut();
        world.supply.volts = Range::NOT_NEGATIVE.check("input_voltage", "V", volts)?;
        world.sample.v_in = world
            .supply
            .advance(world.sample.v_in, 0.0, 0.0, world.solved);
        Ok(())
    }

    /// Runs for one control step.
    pub fn advance(&self) -> Sample {
        let (plant, registers) = (&self.plant, &self.registers);
        let world = &mut *self.world.borrow_mut();
        let frame_ready = world.sample.time + plant.frame_delay;
        world.steps += 1;
        world.sample.time = world.steps as f64 * plant.step;
        let preload = || {
            if registers.preloaded.get().is_none() {
                registers.preloaded.set(registers.written.take());
            }
        };

        let (mut duration, mut total) = (0.0, Interval::default());
        while world.solved < world.sample.time {
            let start = world.solved;
            if start >= frame_ready {
                preload();
            }
            world.sensing.begin_period(plant, &world.waveform, start);
            let period = self.next_period(world);
            world.pass_on(plant, &period);
            (duration, total) = (
                duration + period.duration,
                total.then(&period.interval, 0.0),
            );
        }
        preload();

        let sample = &mut world.sample;
        if duration > 0.0 {
            let mean_square = total.current_squared.max(0.0) / duration;
            sample.i_out = total.output_charge / duration;
            sample.i_terminals = core::mem::take(&mut world.waveform.terminal_charge) / duration;
            sample.i_in = total.input_charge / duration;
            sample.i_tank_rms = libm::sqrt(mean_square);
            sample.i_tank_peak = total.peak_current;
            sample.i_magnetising = world.bridges.magnetising_current();
            sample.i_magnetising_peak = total.peak_magnetising_current;
            sample.turn_on_voltages = total.turn_on_voltages;
            if !plant.first_harmonic {
                sample.loss = plant.resistance * mean_square + total.switching_energy / duration;
            }
        }
        if let Some(capture) =
            world
                .sensing
                .sample(plant, &world.waveform, sample.time, sample.i_tank_peak)
        {
            registers.capture.set(Some(capture));
        }
        *sample
    }

    fn next_period(&self, world: &mut World) -> Period {
        let (v_in, output) = (world.sample.v_in, &mut world.waveform);
        let Some(startup) = self.registers.running.get() else {
            let rest = world.sample.time - world.solved;
            (world.solved, world.sample.frequency) = (world.sample.time, None);
            return world.bridges.coast(rest, v_in, output);
        };
        if self.registers.restarted.take() {
            world.bridges.restart(&self.plant);
            world.frame = None;
        }
        let frame = self
            .registers
            .preloaded
            .take()
            .or(world.frame)
            .unwrap_or(startup.frame());
        world.frame = Some(frame);
        let period = world
            .bridges
            .switch(&self.plant, &startup, &frame, v_in, output);
        world.solved += period.duration;
        world.sample.frequency = Some(1.0 / period.duration);
        period
    }
}

impl World {
    /// Passes a period on to the supply and the sensors.
    fn pass_on(&mut self, plant: &Plant, period: &Period) {
        let (
            Period {
                duration, interval, ..
            },
            sample,
        ) = (period, &mut self.sample);
        sample.v_out = self.waveform.output.voltage;
        sample.v_in =
            self.supply
                .advance(sample.v_in, interval.input_charge, *duration, self.solved);
        self.sensing.follow(plant, period, sample.v_in);

        let (crossing, edge) = (interval.rising_crossing, interval.secondary_rise);
        sample.sigma = crossing.map(|time| period.angle(time));
        sample.delta = crossing
            .zip(edge)
            .map(|(crossing, edge)| period.angle(edge - crossing));
    }
}
