//! Runs a scenario in closed loop on the host, and records what the controller saw.

use std::convert::Infallible;

use anyhow::{Context, Result, bail};
use bench_firmware::board::{self, Inputs, flag, input};
use bench_firmware::converter::{self, Chip};
use bench_firmware::event::{Event, Order, Supply};
use bench_firmware::format::Word;
use bench_firmware::step::{self, CHANNELS, FULL_SCALE};
use dbsrc::sim::{Load, Plant, Simulator};
use dbsrc::{LightLoad, Model, PwmTimer, ZeroCrossCapture};
use fastrand::Rng;

use super::scenarios::{Action, Scenario, Sensor};

/// What the registers would hold if every sensor were healthy.
fn sample(simulator: &Simulator) -> Result<Inputs, Infallible> {
    let mut inputs = Inputs::default();
    let m = simulator.measurements::<f64>();
    for (channel, value) in CHANNELS
        .iter()
        .zip([m.v_in(), m.v_out(), m.i_out(), m.tank_peak()])
    {
        let counts = (value / channel.unit.to_num::<f64>()).round() as i32 + channel.zero;
        inputs[channel.register] = counts.clamp(0, FULL_SCALE) as u32;
    }
    inputs[input::FLAGS] = if simulator.timer().is_ready()? {
        flag::READY
    } else {
        0
    };
    if let Some(capture) = simulator.capture().capture()? {
        inputs[input::CROSSING] = capture.crossing() as u32;
        inputs[input::FLAGS] |= flag::CROSSING;
        if let Some(edge) = capture.secondary_edge() {
            inputs[input::SECONDARY_EDGE] = edge as u32;
            inputs[input::FLAGS] |= flag::SECONDARY_EDGE;
        }
    }
    Ok(inputs)
}

fn misreport(inputs: &mut Inputs, sensor: Sensor, period: u32, rng: &mut Rng) {
    let mut shift =
        |register: usize, by: i32| inputs[register] = inputs[register].wrapping_add_signed(by);
    match sensor {
        Sensor::Healthy => {}
        Sensor::Stuck(register, value) => inputs[register] = value,
        Sensor::Clear(flags) => inputs[input::FLAGS] &= !flags,
        Sensor::Set(flags) => inputs[input::FLAGS] |= flags,
        Sensor::Late(fraction) => shift(input::CROSSING, (fraction * f64::from(period)) as i32),
        Sensor::Noisy(counts) => {
            for register in [input::V_IN, input::V_OUT, input::I_OUT] {
                shift(register, rng.i32(-counts..=counts));
            }
            for register in [input::CROSSING, input::SECONDARY_EDGE] {
                shift(register, rng.i32(-counts..=counts) * period as i32 / 2000);
            }
        }
    }
}

/// The events of `scenario`, with the switched circuit as the plant.
pub fn record<N: Word, M: Model>(
    chip: Chip,
    light_load: LightLoad,
    scenario: &Scenario,
) -> Result<Vec<Event>> {
    let config = converter::config(chip, scenario.options, light_load)?;
    let plant = Plant::new(&config)
        .with_timer(chip.timer())
        .with_inductance_error(scenario.inductance_error);
    let plant = if scenario.mismatch {
        plant.with_paper_mismatch()
    } else {
        plant
    };
    let simulator = Simulator::new(&plant, Load::source(scenario.v_out))?;
    let coefficients = step::work_out::<N, M>(chip, scenario.options, light_load)?;
    let mut subject = step::set_up(chip, &coefficients, Gated(simulator.timer()))
        .context("the timer is another")?;

    let mut events = vec![Event::SetUp(chip, scenario.options, light_load)];
    let (mut sensor, mut rng) = (Sensor::Healthy, Rng::with_seed(1));
    for &action in &scenario.actions {
        let mut order = |order| {
            step::obey(&mut subject, order);
            events.push(Event::Order(order));
        };
        match action {
            Action::Start => order(Order::Start),
            Action::Stop => order(Order::Stop),
            Action::Reset => order(Order::Reset),
            Action::Current(amperes) => order(Order::Current(N::FORMAT.encode(amperes))),
            Action::VoltageLimit(volts) => order(Order::VoltageLimit(N::FORMAT.encode(volts))),
            Action::Supply(order, values) => {
                let words = values.map(|value| {
                    if order == Supply::Power {
                        value as u32
                    } else {
                        N::FORMAT.encode(value)
                    }
                });
                step::obey_supply(&mut subject, order, words);
                events.push(Event::Supply(order, words));
            }
            Action::Load(load) => simulator.set_load(load)?,
            Action::InputVoltage(volts) => simulator.set_input_voltage(volts)?,
            Action::Sensor(new) => sensor = new,
            Action::Wait(milliseconds) => {
                for _ in 0..(milliseconds * 1e-3 * config.step_rate()).round() as u32 {
                    let mut inputs = sample(&simulator)?;
                    misreport(&mut inputs, sensor, subject.status().period(), &mut rng);
                    board::present(&inputs);
                    step::step(&mut subject);
                    simulator.advance();
                    events.push(Event::Step(inputs));
                }
            }
        }
    }
    match subject.status().fault() {
        Some(fault) if !scenario.may_trip => bail!("the controller tripped: {fault}"),
        _ => Ok(events),
    }
}

/// The simulator's timer, but ready when the input register says so, as it will be in the replay.
struct Gated<T>(T);

impl<T: PwmTimer<Error = Infallible>> PwmTimer for Gated<T> {
    type Error = Infallible;

    fn spec(&self) -> dbsrc::hal::TimerSpec {
        self.0.spec()
    }

    fn start(&mut self, startup: &dbsrc::hal::Startup) -> Result<(), Infallible> {
        self.0.start(startup)
    }

    fn is_ready(&mut self) -> Result<bool, Infallible> {
        board::Timer.is_ready()
    }

    fn write(&mut self, frame: &dbsrc::hal::Frame) -> Result<(), Infallible> {
        self.0.write(frame)
    }

    fn stop(&mut self) -> Result<(), Infallible> {
        self.0.stop()
    }
}
