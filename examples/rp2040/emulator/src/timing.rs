//! What `README.md` promises, in seconds.

pub const DEAD_TIME: f64 = 120e-9;
pub const STEP_PERIOD: f64 = 30e-6;
pub const BOOT_TIME: f64 = 80e-3;
