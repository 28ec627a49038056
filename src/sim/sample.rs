//! What the simulator reports.

/// The plant's true values over one control step: the whole switching periods that began in it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The end of the step, in seconds.
    pub time: f64,
    /// The output voltage at that time, in volts.
    pub v_out: f64,
    /// The mean output current of the bridge, in amperes.
    pub i_out: f64,
    /// The mean current at the terminals, in amperes: the bridge's less the output capacitor's.
    pub i_terminals: f64,
    /// σ in the last period, in radians, or `None` if the current did not cross zero rising.
    pub sigma: Option<f64>,
    /// δ in the last period, in radians, likewise.
    pub delta: Option<f64>,
    /// The largest magnitude of the tank current, in amperes.
    pub i_tank_peak: f64,
    /// The tank current's RMS value, in amperes.
    pub i_tank_rms: f64,
    /// The magnetising current at the end of the last period, in amperes, seen from the primary.
    pub i_magnetising: f64,
    /// The largest magnitude of the magnetising current, in amperes, likewise.
    pub i_magnetising_peak: f64,
    /// The last period's frequency in hertz, or `None` with the gates off.
    pub frequency: Option<f64>,
    /// The input voltage at the end of the step, in volts.
    pub v_in: f64,
    /// The mean input current, in amperes.
    pub i_in: f64,
    /// The highest voltage at which a switch of each leg, A to D, turned on, in volts.
    pub turn_on_voltages: [f64; 4],
    /// R·i² plus C·ΔV² at each turn-on, in watts. It leaves out turn-off and core losses.
    pub loss: f64,
}
