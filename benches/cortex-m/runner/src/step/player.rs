//! Replays events on an emulated image.

use anyhow::{Result, ensure};
use bench_firmware::board::{Inputs, Outputs, output};
use bench_firmware::event::Event;
use cortex_m_emulator::Call;

use super::host::Outcome;
use crate::target::{SCRATCH, Target};

const EVENT: u32 = SCRATCH;
const COMMAND: u32 = SCRATCH + 0x40;
/// The controller, and any instruments behind it.
pub const SUBJECT: u32 = SCRATCH + 0x100;
/// Free memory, beyond those.
pub const SPARE: u32 = SCRATCH + 0x1000;

/// The controller and the output registers at one moment.
#[derive(Clone)]
pub struct Snapshot(Vec<u8>, Outputs);

impl Snapshot {
    pub fn is_switching(&self) -> bool {
        self.1[output::RUNNING] == 1
    }
}

/// An image that holds the step.
pub struct Player {
    pub target: Target,
    pub state_bytes: u32,
    pub coefficients_bytes: u32,
    pub set_up: u32,
    pub obey: u32,
    obey_supply: u32,
    pub step: u32,
    pub set_current: u32,
    command: u32,
    inputs: u32,
    outputs: u32,
}

impl Player {
    pub fn new(mut target: Target) -> Result<Self> {
        let inputs = target.address("bench_registers")?;
        Ok(Self {
            state_bytes: target
                .call(target.address("bench_state_bytes")?, &[])?
                .result,
            coefficients_bytes: target
                .call(target.address("bench_coefficients_bytes")?, &[])?
                .result,
            set_up: target.address("bench_set_up")?,
            obey: target.address("bench_obey")?,
            obey_supply: target.address("bench_obey_supply")?,
            step: target.address("bench_step")?,
            set_current: target.address("bench_set_current")?,
            command: target.address("bench_command")?,
            inputs,
            outputs: inputs + size_of::<Inputs>() as u32,
            target,
        })
    }

    pub fn play(&mut self, event: Event) -> Result<Call> {
        if let Event::Step(inputs) = event {
            self.target.write_words(self.inputs, &inputs)?;
            return self.target.call(self.step, &[SUBJECT]);
        }
        self.target.write_words(EVENT, &event.to_words())?;
        if let Event::Order(_) = event {
            return self.target.call(self.obey, &[SUBJECT, EVENT]);
        }
        if let Event::Supply(..) = event {
            return self.target.call(self.obey_supply, &[SUBJECT, EVENT]);
        }
        let call = self.target.call(self.set_up, &[SUBJECT, EVENT])?;
        ensure!(call.result == SUBJECT, "the image refused the config");
        Ok(call)
    }

    /// Calls `set_current` alone, and then puts the controller back as it was.
    pub fn try_current(&mut self, word: u32) -> Result<Call> {
        let before = self.snapshot()?;
        let call = self.target.call(self.set_current, &[SUBJECT, word])?;
        self.restore(&before)?;
        Ok(call)
    }

    /// Fails unless the timer's registers are as on the host.
    pub fn check_outputs(&self, host: &Outcome) -> Result<()> {
        let (emulated, host): (Outputs, _) = (self.target.read_words(self.outputs)?, host.outputs);
        ensure!(
            emulated == host,
            "the registers hold {emulated:?}, but on the host {host:?}"
        );
        Ok(())
    }

    /// Fails unless the angles and the reference have the same bits as on the host.
    pub fn check_command(&mut self, host: &Outcome) -> Result<()> {
        self.target.call(self.command, &[SUBJECT, COMMAND])?;
        let (emulated, host) = (self.target.read_words::<4>(COMMAND)?, host.command);
        ensure!(
            emulated == host,
            "the command is {emulated:x?}, but on the host {host:x?}"
        );
        Ok(())
    }

    pub fn snapshot(&self) -> Result<Snapshot> {
        let mut state = vec![0; self.state_bytes as usize];
        self.target.machine.read(SUBJECT, &mut state)?;
        Ok(Snapshot(state, self.target.read_words(self.outputs)?))
    }

    pub fn restore(&mut self, Snapshot(state, outputs): &Snapshot) -> Result<()> {
        self.target.machine.write(SUBJECT, state)?;
        self.target.write_words(self.outputs, outputs)
    }
}
