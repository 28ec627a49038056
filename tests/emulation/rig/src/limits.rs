//! The limits on the gates, the tank and the control interrupt.

/// The pass criteria that hold through every stage, in SI units.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The least time from one gate of a leg turning off to the other turning on.
    pub dead_time: f64,
    /// The period of the control interrupt.
    pub step_period: f64,
    /// The share of that period that each may take, from its request to its return.
    pub max_load: f64,
    /// The delay in the current loop: from the plant to a sample, and from there to the gates.
    pub loop_delay: f64,
    /// A shorter gate pulse is a runt.
    pub shortest_pulse: f64,
    /// The period at the highest frequency.
    pub shortest_period: f64,
    /// A leg that is still for longer has missed an edge, whatever the others do.
    pub longest_period: f64,
    /// The highest tank current.
    pub tank_peak: f64,
    /// The earliest that the tank current may cross zero at the end of a stage, in radians.
    pub least_sigma: f64,
    /// For a firmware that has a sensor on the tank current.
    pub tank_trip: Option<TankTrip>,
    /// How far commissioning may be off in the crossing's delay, and in its comparator's threshold.
    /// The one passes for the other, the more so the coarser the captures are.
    pub crossing_error: (f64, f64),
    /// How far a recorder's values may be from the plant's.
    pub recorded: Recorded,
}

/// No gate may be on for longer than `latency` after the tank current has passed ± `amperes`.
#[derive(Clone, Copy, Debug)]
pub struct TankTrip {
    /// The threshold.
    pub amperes: f64,
    /// The longest latency that passes.
    pub latency: f64,
    /// The least share of the plant's peak that the firmware's sample of it may be.
    pub least_sample: f64,
}

/// What a chip's ADC and timer may add to a recorded value.
#[derive(Clone, Copy, Debug, Default)]
pub struct Recorded {
    /// To a voltage.
    pub volts: f64,
    /// To the output current.
    pub amperes: f64,
    /// To an angle.
    pub radians: f64,
    /// To a period or a capture.
    pub time: f64,
    /// How late every capture is besides.
    pub capture_delay: f64,
    /// A step's time is known to about a step, its samples are older, and its command shows some
    /// periods later. So each value must be one that the plant had from this long before to after.
    pub window: (f64, f64),
}

impl Limits {
    /// The limits for the reference converter: a runt is under an eighth of the period at
    /// 165 kHz, and the longest period is that of the resonance. Both firmwares set σ* to 0.25.
    pub fn new(dead_time: f64, step_period: f64) -> Self {
        Self {
            dead_time,
            step_period,
            max_load: 0.75,
            loop_delay: step_period,
            shortest_pulse: 1.0 / 165e3 / 8.0,
            shortest_period: 1.0 / 165e3,
            longest_period: 1.0 / 82e3,
            tank_peak: 45.0,
            least_sigma: 0.235,
            tank_trip: None,
            crossing_error: (20e-9, 0.35),
            recorded: Recorded::default(),
        }
    }
}
