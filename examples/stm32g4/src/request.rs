//! What a user may ask of the running firmware. The idle loop serves it.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use dbsrc::response::Sweep;

use crate::sweeps;

/// Your own code, or a debugger, writes a [`Request`]'s number here. It is 0 again once taken.
#[unsafe(no_mangle)]
pub static REQUEST: AtomicU32 = AtomicU32::new(0);

#[derive(Clone, Copy)]
pub enum Request {
    /// Triggers the recorder.
    Freeze = 1,
    /// Empties the recorder, and arms it.
    Arm = 2,
    /// Each sweeps a loop.
    SweepCurrent = 3,
    SweepSigma = 4,
    SweepVoltage = 5,
    /// Ends a sweep.
    CancelSweep = 6,
    /// Makes the run switch start commissioning, until a run succeeds. The gates must be off.
    Commission = 7,
    /// Makes it start a charge again. The gates must be off.
    CancelCommissioning = 8,
    /// Logs the status now.
    Log = 9,
}

impl Request {
    /// The sweep that it starts, if it does.
    pub fn sweep(self) -> Option<&'static Sweep> {
        match self {
            Self::SweepCurrent => Some(&sweeps::CURRENT),
            Self::SweepSigma => Some(&sweeps::SIGMA),
            Self::SweepVoltage => Some(&sweeps::VOLTAGE),
            _ => None,
        }
    }
}

const REQUESTS: [Request; 9] = [
    Request::Freeze,
    Request::Arm,
    Request::SweepCurrent,
    Request::SweepSigma,
    Request::SweepVoltage,
    Request::CancelSweep,
    Request::Commission,
    Request::CancelCommissioning,
    Request::Log,
];

/// The request that waits, if one does.
pub fn take() -> Option<Request> {
    let number = REQUEST.load(Relaxed);
    if number == 0 {
        return None;
    }
    REQUEST.store(0, Relaxed);
    let request = REQUESTS.into_iter().find(|&known| known as u32 == number);
    if request.is_none() {
        defmt::warn!("there is no request {=u32}", number);
    }
    request
}
