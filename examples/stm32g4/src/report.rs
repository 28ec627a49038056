//! What the idle loop logs. All of it at once would take too long an errand, so it is read in parts,
//! some steps apart.

use dbsrc::recorder::Progress;
use dbsrc::{Fault, Limit, Mode, State};

use crate::control::Control;

#[derive(Clone, Copy)]
pub enum Part {
    State,
    Mode,
    Limit,
    Reference,
    D,
    S,
    Beta,
    Firmware,
}

impl Part {
    pub const ALL: [Self; 8] = [
        Self::State,
        Self::Mode,
        Self::Limit,
        Self::Reference,
        Self::D,
        Self::S,
        Self::Beta,
        Self::Firmware,
    ];
}

#[derive(Clone, Copy, defmt::Format)]
pub struct Report {
    state: State,
    fault: Option<Fault>,
    mode: Option<Mode>,
    limit: Option<Limit>,
    open_loop: bool,
    /// In amperes.
    reference: f32,
    /// In the timer's ticks.
    period: u32,
    /// In radians.
    d: f32,
    s: f32,
    beta: f32,
    firmware: Firmware,
}

/// What the controller's status does not have.
#[derive(Clone, Copy, defmt::Format)]
pub struct Firmware {
    pub recorder: Option<Progress>,
    /// The longest step so far, with the turn after it, unless that was an errand or a flip of the switch.
    pub worst_cycles: u32,
    /// Steps that were late, or followed a debugger's halt. Each stops the converter.
    pub overruns: u32,
    /// The time from leg A's rise to the last capture of the crossing, with no delay taken off.
    pub crossing_ns: f32,
    #[cfg(feature = "tank-sensor")]
    pub tank_peak: f32,
}

impl Report {
    pub const EMPTY: Self = Self {
        state: State::Off,
        fault: None,
        mode: None,
        limit: None,
        open_loop: false,
        reference: 0.0,
        period: 0,
        d: 0.0,
        s: 0.0,
        beta: 0.0,
        firmware: Firmware {
            recorder: None,
            worst_cycles: 0,
            overruns: 0,
            crossing_ns: 0.0,
            #[cfg(feature = "tank-sensor")]
            tank_peak: 0.0,
        },
    };

    /// Each arm has a status of its own, so that the compiler works out no more of it than is used.
    #[inline(always)]
    pub fn read(&mut self, part: Part, control: &mut Control) {
        match part {
            Part::State => {
                (self.state, self.fault) = (control.status().state(), control.status().fault())
            }
            Part::Mode => {
                (self.mode, self.open_loop) =
                    (control.status().mode(), control.status().is_open_loop())
            }
            Part::Limit => {
                (self.limit, self.period) = (control.status().limit(), control.status().period())
            }
            Part::Reference => self.reference = control.status().current_reference(),
            Part::D => self.d = control.status().angles().d(),
            Part::S => self.s = control.status().angles().s(),
            Part::Beta => self.beta = control.status().angles().beta(),
            Part::Firmware => self.firmware = control.figures(),
        }
    }
}
