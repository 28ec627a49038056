//! What a user may ask of the running firmware. The main loop serves it, between two steps.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Your own code, or a debugger, writes a [`Request`]'s number here. It is 0 again once taken.
#[unsafe(no_mangle)]
pub static REQUEST: AtomicU32 = AtomicU32::new(0);

#[derive(Clone, Copy)]
pub enum Request {
    /// Triggers the recorder.
    Freeze = 1,
    /// Empties the recorder, and arms it.
    Arm = 2,
}

const REQUESTS: [Request; 2] = [Request::Freeze, Request::Arm];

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
