//! The status over `defmt`.
//!
//! The logger masks interrupts for a whole line. So a report is several short lines, one after
//! each control step, and their numbers are converted beforehand.

use dbsrc::recorder::Progress;
use dbsrc::{I16F16, State};
use dbsrc_rp2040::trip;

use crate::control::{self, Snapshot};

/// Polls between reports while the state does not change: about a fifth of a second.
const INTERVAL: u32 = 6000;

#[derive(Default)]
pub struct Reporter {
    /// The subject of the latest report, and the polls since it began.
    shown: Option<Snapshot>,
    polls: u32,
}

impl Reporter {
    /// Logs a line, or looks whether a report is due. Call it just after a control step.
    pub fn poll(&mut self) {
        self.polls += 1;
        match (&self.shown, self.polls) {
            (Some(Snapshot { status, .. }), 1) if status.state() == State::Faulted => {
                defmt::error!("fault {}, trip {}", status.fault(), trip::cause());
            }
            (Some(Snapshot { status, .. }), 1) => {
                let (state, mode, limit) = (status.state(), status.mode(), status.limit());
                defmt::info!("{}, mode {}, limit {}", state, mode, limit);
            }
            (Some(Snapshot { measured, .. }), 2) => {
                let [v_in, v_out, i_out] = measured.map(I16F16::to_num::<f32>);
                defmt::info!("in {=f32} V, out {=f32} V, {=f32} A", v_in, v_out, i_out);
            }
            (Some(Snapshot { status, .. }), 3) if status.mode().is_some() => {
                let (angles, period) = (status.angles(), status.period() as u16);
                let [d, s, beta] =
                    [angles.d(), angles.s(), angles.beta()].map(I16F16::to_num::<f32>);
                defmt::info!(
                    "d {=f32}, s {=f32}, beta {=f32}, {=u16} ticks",
                    d,
                    s,
                    beta,
                    period
                );
            }
            (Some(Snapshot { recorder, .. }), 4) if *recorder == Progress::Frozen => {
                defmt::info!("the recorder is frozen");
            }
            _ => {
                let now = control::snapshot();
                let state = |of: &Option<Snapshot>| of.as_ref().map(|of| of.status.state());
                if self.polls >= INTERVAL || state(&now) != state(&self.shown) {
                    (self.shown, self.polls) = (now, 0);
                }
            }
        }
    }
}
