//! What is asked of the firmware, stage by stage.

use crate::recording::{Dumped, Probe, Request, Swept};
use crate::waveform::Mode;
use dbsrc::{Fault, LightLoad};

/// How long the fault input is asserted, or the supply is low.
const PULSE: f64 = 5e-6;
/// The same for a pulse that fits between two accesses of a driver.
const GLITCH: f64 = 60e-9;

/// The light-load law that a command line names.
///
/// # Errors
///
/// If it names none.
pub fn light_load(name: &str) -> Result<LightLoad, String> {
    match name {
        "shorted" => Ok(LightLoad::Shorted),
        "narrow" => Ok(LightLoad::Narrow),
        "burst" => Ok(LightLoad::Burst),
        _ => Err(format!("{name:?} is not shorted, narrow or burst")),
    }
}

/// Something that must shut the converter down. It happens as its stage begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Upset {
    /// The rig asserts the fault input for 5 µs. That is less than a control step, so the
    /// firmware has to latch it.
    FaultInput,
    /// The chip model makes the firmware panic.
    Panic,
    /// The chip model raises a hard fault.
    HardFault,
    /// The chip model makes one control interrupt outlast its period.
    Overrun,
    /// The chip model stops the firmware's progress, which leaves the watchdog.
    Hang,
    /// The chip model halts the core for a while, as a debugger does, and lets it go on.
    Halt,
    /// The chip model loses one control interrupt, while the core sleeps.
    MissedStep,
    /// The chip's supply dips for 5 µs, though not far enough to reset it.
    SupplySag,
    /// The chip's flash reports an error that it cannot correct.
    FlashError,
    /// The chip model's timer does not come out of a reset.
    StuckTimer,
    /// The rig shorts the output with 10 mΩ, for the whole stage.
    ShortCircuit,
}

/// What a stage must show.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expect {
    /// All gates are off `within` this time, and stay off.
    Off {
        /// The longest latency that passes.
        within: f64,
    },
    /// The stage ends in this mode, holding the demanded current within 2 %.
    Current(Mode),
    /// The stage ends holding this voltage within 0.5 %, at less than the demanded current.
    Voltage(f64),
    /// The output rises to the voltage limit, and ends no more than 0.5 % below it. No 2 ms
    /// mean of the bridge's current is over 1.3 times the demand, and the voltage never 1.5 % over.
    Precharge,
    /// The gates run in bursts, whose mean is within 2 % of the demanded current.
    Bursts,
    /// The stage ends with 5 ms in which the gates are off and their drivers enabled.
    Rest,
    /// The driver begins to start its timer after a rest. That ends the stage at once.
    Restart,
    /// The gates switch, and then go off by themselves with their drivers: a run of commissioning.
    Run,
    /// The gates still switch as the stage ends.
    Switching,
}

/// A span of time with constant inputs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stage {
    /// Its name in the report.
    pub name: &'static str,
    /// How long it lasts.
    pub duration: f64,
    /// The battery's open-circuit voltage. It slews here from that of the stage before.
    pub emf: f64,
    /// Whether the battery is disconnected.
    pub is_open: bool,
    /// Whether the operator asks the converter to run.
    pub run: bool,
    /// The current that the operator asks for.
    pub current: f64,
    /// What goes wrong.
    pub upset: Option<Upset>,
    /// When the upset's pulse begins and ends, from the start of the stage.
    pub pulse: (f64, f64),
    /// Whether all gates may go off together for a while, as in a pause or between bursts.
    pub may_rest: bool,
    /// What a debugger does.
    pub probe: Option<Probe>,
    /// What must follow.
    pub expect: Expect,
}

/// Stages in order, from reset.
#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    /// The stages. There is at least one.
    pub stages: Vec<Stage>,
}

impl Scenario {
    /// The voltage limit that the firmware must be set to.
    pub const VOLTAGE_LIMIT: f64 = 400.0;

    /// The firmware has `boot` seconds to start up, with its gates off.
    pub fn from_reset(boot: f64) -> Self {
        let stages = vec![Stage {
            name: "reset",
            duration: boot,
            emf: 240.0,
            is_open: false,
            run: false,
            current: 0.0,
            upset: None,
            pulse: (0.0, PULSE),
            may_rest: false,
            probe: None,
            expect: Expect::Off { within: 0.0 },
        }];
        Self { stages }
    }

    /// A soft start, every change between buck, boost and low power, the voltage limit, and a
    /// fault input that must turn the gates off within `fault_latency`.
    pub fn tour(boot: f64, fault_latency: f64) -> Self {
        let limit = Expect::Voltage(Self::VOLTAGE_LIMIT);
        Self::from_reset(boot)
            .regulate("soft start", 240.0, 20.0, Mode::Buck)
            .regulate("buck to low power", 240.0, 2.0, Mode::LowPower)
            .regulate("low power to buck", 240.0, 25.0, Mode::Buck)
            .regulate("buck to boost", 375.0, 25.0, Mode::Boost)
            .regulate("boost to low power", 375.0, 2.0, Mode::LowPower)
            .regulate("low power to boost", 375.0, 20.0, Mode::Boost)
            .hold("voltage limit", 393.0, 20.0, limit)
            .regulate("boost to buck", 240.0, 20.0, Mode::Buck)
            .upset("fault input", Upset::FaultInput, fault_latency)
    }

    /// A light `current` under `law` in buck and boost, the ways to full power and back, and a pause.
    pub fn light_loads(boot: f64, law: LightLoad, current: f64) -> Self {
        let scenario = Self::from_reset(boot);
        let scenario = if law == LightLoad::Burst {
            scenario.with_rests()
        } else {
            scenario
        };
        scenario
            .light("light buck", 240.0, current, law)
            .regulate("to full power", 240.0, 20.0, Mode::Buck)
            .light("light boost", 375.0, current, law)
            .pause()
            .regulate("resume", 375.0, 20.0, Mode::Boost)
    }

    /// Freezes the recorder by request, arms it again, and freezes it with the fault input soon
    /// after a step of the current. A control step takes `step` seconds.
    pub fn recorder(boot: f64, step: f64, fault_latency: f64) -> Self {
        let hold = |scenario: Self, name, current, duration| {
            scenario
                .regulate(name, 240.0, current, Mode::Buck)
                .lasting(duration)
        };
        // Long enough to be judged, and for the recorder to freeze.
        let a_while = f64::max(6e-3, 300.0 * step);
        let scenario = Self::from_reset(boot).regulate("start", 240.0, 20.0, Mode::Buck);
        let scenario =
            hold(scenario, "request", 20.0, a_while).probing(Probe::Write(Request::Freeze));
        let scenario =
            hold(scenario, "read", 20.0, a_while).probing(Probe::Read(Dumped::Requested));
        let scenario = hold(scenario, "arm", 20.0, a_while).probing(Probe::Write(Request::Arm));
        // The ring must hold the start of the next stage, even if it is too short to see its end.
        hold(scenario, "to 12 A", 12.0, 9.4e-3)
            .hold("to 20 A", 240.0, 20.0, Expect::Switching)
            .lasting(300.0 * step)
            .upset("fault input", Upset::FaultInput, fault_latency)
            .lasting(a_while)
            .read_after(Fault::External)
    }

    /// Sweeps the current loop, and then the others for two tones each. A tone takes `tone` seconds.
    pub fn sweeps(boot: f64, tone: f64) -> Self {
        let then = |scenario: Self, name, probe, duration| {
            scenario.then(|last| Stage {
                name,
                duration,
                probe: Some(probe),
                ..last
            })
        };
        let part = |scenario, name, request| {
            let scenario = then(scenario, name, Probe::Write(request), 2.2 * tone);
            let scenario = then(
                scenario,
                "cancel",
                Probe::Write(Request::CancelSweep),
                10e-3,
            );
            then(scenario, "part", Probe::ReadResponse(Swept::Part), 5.5e-3)
        };
        let scenario = Self::from_reset(boot).regulate("start", 240.0, 20.0, Mode::Buck);
        let scenario = then(
            scenario,
            "sweep the current",
            Probe::Write(Request::SweepCurrent),
            12.0 * tone + 15e-3,
        );
        let scenario = then(
            scenario,
            "response",
            Probe::ReadResponse(Swept::Current),
            5.5e-3,
        );
        let limit = Expect::Voltage(Self::VOLTAGE_LIMIT);
        let scenario = part(scenario, "sweep σ", Request::SweepSigma).hold(
            "voltage limit",
            393.0,
            20.0,
            limit,
        );
        part(scenario, "sweep the voltage", Request::SweepVoltage)
    }

    /// Lets a debugger act as the last stage begins.
    #[must_use]
    pub fn probing(mut self, probe: Probe) -> Self {
        self.last_mut().probe = Some(probe);
        self
    }

    /// Adds a stage in which a probe attaches, and reads a recorder that `fault` has frozen.
    #[must_use]
    pub fn read_after(self, fault: Fault) -> Self {
        self.stay_off("dump", 5e-3)
            .probing(Probe::Read(Dumped::Faulted(fault)))
    }

    /// Lets the gates rest from the last stage on.
    #[must_use]
    pub fn with_rests(mut self) -> Self {
        self.last_mut().may_rest = true;
        self
    }

    pub(crate) fn light(self, name: &'static str, emf: f64, current: f64, law: LightLoad) -> Self {
        match law {
            LightLoad::Burst => self.hold(name, emf, current, Expect::Bursts).lasting(90e-3),
            LightLoad::Narrow => self.regulate(name, emf, current, Mode::Narrow),
            _ => self.regulate(name, emf, current, Mode::LowPower),
        }
    }

    /// Adds a stage in which the battery rises above the voltage limit, so that the gates rest.
    #[must_use]
    pub fn pause(self) -> Self {
        self.hold("pause", Self::VOLTAGE_LIMIT + 10.0, 2.0, Expect::Rest)
            .with_rests()
    }

    /// Adds a stage that asks for 2 A below the voltage limit, until the timer starts after a rest.
    #[must_use]
    pub fn until_restart(self) -> Self {
        self.hold("until a restart", 375.0, 2.0, Expect::Restart)
            .with_rests()
    }

    /// Shortens the last stage's pulse to 60 ns. It and the time allowed begin after `delay`.
    #[must_use]
    pub fn as_glitch(mut self, delay: f64) -> Self {
        let stage = self.last_mut();
        stage.pulse = (delay, delay + GLITCH);
        if let Expect::Off { within } = &mut stage.expect {
            *within += delay;
        }
        self
    }

    /// Adds a stage in which the battery is below the voltage limit again, and the gates stay off.
    #[must_use]
    pub fn stay_off_below_limit(self) -> Self {
        let mut scenario = self.stay_off("below the limit", 15e-3);
        scenario.last_mut().emf = 375.0;
        scenario
    }

    /// Adds a stage that must end at `current` in `mode`.
    #[must_use]
    pub fn regulate(self, name: &'static str, emf: f64, current: f64, mode: Mode) -> Self {
        self.hold(name, emf, current, Expect::Current(mode))
    }

    /// Adds a stage in which `upset` must turn the gates off `within` a time. They must then
    /// stay off for 5 ms, while the operator still asks to run.
    #[must_use]
    pub fn upset(self, name: &'static str, upset: Upset, within: f64) -> Self {
        self.then(|last| Stage {
            name,
            duration: within + 5e-3,
            upset: Some(upset),
            pulse: (0.0, PULSE),
            expect: Expect::Off { within },
            ..last
        })
    }

    /// Makes the last stage last for `duration`.
    #[must_use]
    pub fn lasting(mut self, duration: f64) -> Self {
        self.last_mut().duration = duration;
        self
    }

    /// Adds a stage with the same inputs, in which the gates stay off for `duration`.
    #[must_use]
    pub fn stay_off(self, name: &'static str, duration: f64) -> Self {
        self.then(|last| Stage {
            name,
            duration,
            upset: None,
            expect: Expect::Off { within: 0.0 },
            ..last
        })
    }

    /// Adds a stage in which the operator asks to stop, and the gates are off `within` a time.
    #[must_use]
    pub fn stop(self, name: &'static str, within: f64) -> Self {
        self.then(|last| Stage {
            name,
            duration: within + 5e-3,
            run: false,
            upset: None,
            expect: Expect::Off { within },
            ..last
        })
    }

    pub(crate) fn hold(self, name: &'static str, emf: f64, current: f64, expect: Expect) -> Self {
        self.then(|last| Stage {
            name,
            duration: 30e-3 + slew_time(last.emf, emf),
            emf,
            run: true,
            current,
            upset: None,
            expect,
            ..last
        })
    }

    pub(crate) fn last_mut(&mut self) -> &mut Stage {
        self.stages.last_mut().expect("a scenario has a stage")
    }

    fn then(mut self, next: impl FnOnce(Stage) -> Stage) -> Self {
        let last = *self.stages.last().expect("a scenario has a stage");
        self.stages.push(next(Stage {
            probe: None,
            ..last
        }));
        self
    }
}

/// How long the battery takes from one voltage to another: hours of charging, at 5 V/ms.
pub(crate) fn slew_time(from: f64, to: f64) -> f64 {
    (to - from).abs() / 5e3
}
