//! The values that a user can set.

use super::{CrossingLoss, CurrentSensor, LightLoad, Modulation};

macro_rules! builder {
    ($($(#[$doc:meta])* $name:ident($argument:ident: $kind:ty);)*) => {
        /// Collects the values of a [`Config`](super::Config), in SI units.
        ///
        /// The first nine are required. The others default to what suits those nine. Several
        /// defaults count in the loop time τ = 1 / [`current_gain`](Self::current_gain).
        #[derive(Clone, Debug, Default, PartialEq)]
        #[must_use]
        pub struct ConfigBuilder {
            $(pub(super) $name: Option<$kind>,)*
        }

        impl ConfigBuilder {
            pub(super) const EMPTY: Self = Self { $($name: None,)* };

            $(
                $(#[$doc])*
                pub const fn $name(mut self, $argument: $kind) -> Self {
                    self.$name = Some($argument);
                    self
                }
            )*
        }
    };
}

builder! {
    /// The tank's series inductance L, leakage included. Required.
    inductance(henries: f64);
    /// The tank's series capacitance C. Required.
    capacitance(farads: f64);
    /// n, primary turns over secondary turns. Required.
    turns_ratio(ratio: f64);
    /// The nominal input voltage. Required.
    input_voltage(volts: f64);
    /// The highest working output voltage. Required.
    max_output_voltage(volts: f64);
    /// The highest output current, in either direction. Required.
    rated_current(amperes: f64);
    /// The highest switching frequency, at which low power runs: 1.1 to 8 times resonance.
    /// Required.
    max_frequency(hertz: f64);
    /// The dead time of the primary bridge. Required.
    dead_time(seconds: f64);
    /// How often the firmware calls [`Controller::step`](crate::Controller::step). Required.
    step_rate(hertz: f64);

    /// The lowest switching frequency. Default: 1 % above resonance, so that a tank whose parts
    /// are on the high side still reaches its current near G = 1.
    min_frequency(hertz: f64);
    /// The tank's series resistance, which limits the gains. Default: √(L/C) / 140.
    resistance(ohms: f64);
    /// The capacitor across the output, which sets the voltage loops' gains. Default: a gain
    /// that suits any capacitor which rated current takes 2 τ or more to charge.
    output_capacitance(farads: f64);
    /// The capacitor across the input, which sets the gain that holds the input or keeps it in its
    /// range. Default: a gain that suits any capacitor which rated power takes 2 τ or more to charge.
    input_capacitance(farads: f64);
    /// σ*, from leg A's rise to the current's zero crossing, 0.02 to 1.2. Default: 1.5 dead
    /// times at the highest frequency, and at least 0.1.
    sigma(radians: f64);
    /// δ*, from the zero crossing to leg C's rise, 0 to 1.2; the controller keeps at least 0.004.
    /// Default: 1.5 secondary dead times at the highest frequency, which reverse power needs.
    delta(radians: f64);
    /// How the primary is driven. Default: [`Modulation::PulseWidth`].
    modulation(modulation: Modulation);
    /// How it runs below the current of full power at the highest frequency. Default:
    /// [`LightLoad::Shorted`], the only one that goes with [`Modulation::FullyDriven`].
    light_load(law: LightLoad);
    /// The most bursts a second with [`LightLoad::Burst`], down to one in 10,000 steps. Fewer are
    /// longer, and give more ripple. Default: no bound.
    max_burst_rate(hertz: f64);

    /// The dead time of the secondary bridge. Default: the primary's.
    secondary_dead_time(seconds: f64);
    /// The shortest time for which a gate may be on. Default: 4 % of the shortest period.
    min_pulse(seconds: f64);
    /// From a timer edge to the primary switch node's edge. Default: 0.
    primary_gate_delay(seconds: f64);
    /// From a timer edge to the secondary switch node's edge. Only its difference from the
    /// primary's counts, so it may be negative if that is part of `crossing_delay`. Default: 0.
    secondary_gate_delay(seconds: f64);
    /// From the current's zero crossing to its capture: sensor, comparator, filter. Default: 0.
    crossing_delay(seconds: f64);
    /// From leg C's real rise to its capture. Default: 0.
    secondary_edge_delay(seconds: f64);

    /// Where the sensor of the output current is. [`CurrentSensor::Terminals`] needs the
    /// [`output_capacitance`](Self::output_capacitance). Default: [`CurrentSensor::Bridge`].
    current_sensor(place: CurrentSensor);
    /// By how much the readings of the current and both voltages lag: the sum of their filters'
    /// time constants and delays, up to ten steps. Default: one step.
    sensor_delay(seconds: f64);
    /// The tank current at which the crossing's comparator rises: its offset plus half its
    /// hysteresis. Default: 0.
    crossing_threshold(amperes: f64);

    /// The current loop's integral gain. Default: 0.7 of the tank's decay rate R/2L, and at most
    /// a sixteenth of the step rate.
    current_gain(per_second: f64);
    /// The σ loop's integral gain. Default: 0.6 / τ, rising to 2.5 / τ towards resonance, as far
    /// as a fifteenth of the step rate. A gain that is given holds at every frequency.
    sigma_gain(per_second: f64);
    /// The integral gain of the loop on β = σ + δ. Default: a tenth of the step rate, which takes
    /// all of the error in a turn of that loop. More does no more.
    beta_gain(per_second: f64);
    /// The voltage loop's proportional gain. Default: the output capacitance times 2.5 / τ, or
    /// times a fifteenth of the step rate if that is less, and at most rated current for 5 % of the
    /// highest output voltage. With no capacitance, rated current for 12.5 %.
    voltage_gain(amperes_per_volt: f64);
    /// The voltage loop's integral time. Above the limit it is a quarter of this. Default: 3 τ.
    voltage_integral_time(seconds: f64);
    /// The crossover of the loops that hold a voltage, its floor or the input's range. It holds if
    /// that side's capacitance is given, up to a gain of rated current for 2 % of the voltage.
    /// Default: a fiftieth of the step rate or of resonance, whichever is lower.
    supply_bandwidth(hertz: f64);
    /// The share by which a held voltage falls at rated current, and rises at rated current the other
    /// way, so that converters share a bus. Up to 0.1. Default: 0.
    droop(fraction: f64);
    /// The time constant of the filters on both voltages. The voltage loops take the raw
    /// readings. Default: 0.15 τ.
    voltage_filter(seconds: f64);
    /// The time constant of the filters on the errors of current and σ. Default: 0.1 τ.
    error_filter(seconds: f64);
    /// How fast the current reference follows a setpoint. Default: rated current in 4 τ.
    current_slew(amperes_per_second: f64);
    /// How long a start takes to ramp to its setpoint. Default: 12 τ.
    soft_start_time(seconds: f64);
    /// Low power ends this fraction above the current at which it begins. Default: 0.25.
    low_power_hysteresis(fraction: f64);

    /// Trips above this output current, in either direction. Default: 1.4 times rated, or up to
    /// 4 times if the pulse between full and low power needs it.
    output_over_current(amperes: f64);
    /// Trips above this peak of the tank current, where the board measures it. Default: twice
    /// the highest steady peak.
    tank_over_current(amperes: f64);
    /// Trips above this output voltage. Default: 1.1 times the highest working voltage.
    output_over_voltage(volts: f64);
    /// Trips below this output voltage while power flows from the output. Default: 0.1 times the
    /// highest working voltage. Forward power may feed a short.
    output_under_voltage(volts: f64);
    /// Trips above this input voltage. Default: 1.2 times nominal.
    input_over_voltage(volts: f64);
    /// Trips below this input voltage. Default: 0.75 times nominal.
    input_under_voltage(volts: f64);
    /// How long an output over-current is tolerated. Default: one step.
    current_blanking(seconds: f64);
    /// How long a tank over-current is tolerated. Default: not at all.
    tank_blanking(seconds: f64);
    /// How long a voltage out of range is tolerated. Default: two steps.
    voltage_blanking(seconds: f64);
    /// How long the crossing may show a capacitive tank near resonance. Default: 0.5 τ.
    resonance_blanking(seconds: f64);
    /// How long crossings may be missing or implausible. Default: 6 τ.
    crossing_timeout(seconds: f64);
    /// What follows that timeout. Default: [`CrossingLoss::Trip`].
    crossing_loss(action: CrossingLoss);
    /// Trips when the loop has moved the model's current this far and the sensor has not
    /// followed. Default: 0.25 times rated.
    current_mismatch(amperes: f64);
    /// Trips when the output voltage that the crossing shows has moved this far from its reading.
    /// Default: 7.5 % of the highest working voltage. Twice that voltage all but ends the check.
    voltage_mismatch(volts: f64);
}
