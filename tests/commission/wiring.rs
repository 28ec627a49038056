//! Each fault of the wiring is named, whatever the tank and its tolerances.

use dbsrc::commission::CommissioningError::{self, *};
use dbsrc::hal::Leg;
use dbsrc::sim::{Channel, LegState, Plant};

use crate::bench::{draws, on_either_back_end};

/// Over the rated peak. A sensor that reads half, or a stuck leg, takes the tank a little beyond it.
const MOST_PEAK: f64 = 1.25;

/// Checks that the fault gives one of `names`, into a battery or a `short`, and that it is safe.
#[track_caller]
fn assert_named(short: bool, names: &[CommissioningError], fault: impl Fn(Plant) -> Plant) {
    let mut peak = 0.0_f64;
    // So that the faults take turns on the tanks.
    let first = format!("{short} {names:?}").bytes().map(u64::from).sum();
    for (config, mut truth) in draws(first) {
        if short {
            truth.v_out = 0.0;
        }
        let run = on_either_back_end(&config, &truth, &fault(truth.plant(&config)));
        let is_named = run
            .result
            .as_ref()
            .is_err_and(|error| names.contains(error));
        assert!(
            is_named && run.peak < MOST_PEAK,
            "{names:?}, {truth:?}: {run:?}"
        );
        peak = peak.max(run.peak);
    }
    println!("{names:?}: {peak:.2} of the rated peak");
}

fn current_gain(gain: f64) -> impl Fn(Plant) -> Plant {
    move |plant| plant.with_gain_error(Channel::OutputCurrent, gain - 1.0)
}

#[test]
fn the_comparator() {
    for short in [false, true] {
        assert_named(
            short,
            &[ComparatorInverted],
            Plant::with_inverted_comparator,
        );
        assert_named(short, &[ComparatorDead], Plant::with_dead_comparator);
    }
}

#[test]
fn the_current_sensor() {
    assert_named(false, &[CurrentSensorReversed], current_gain(-1.0));
    assert_named(
        true,
        &[CurrentSensorOrSecondaryReversed],
        current_gain(-1.0),
    );
    for short in [false, true] {
        assert_named(short, &[CurrentSensorDead], current_gain(0.0));
    }
    assert_named(false, &[CurrentScale], current_gain(0.5));
}

#[test]
fn swapped_legs() {
    for (short, secondary) in [
        (false, SecondaryLegsSwapped),
        (true, CurrentSensorOrSecondaryReversed),
    ] {
        assert_named(
            short,
            &[PrimaryLegsSwapped],
            Plant::with_swapped_primary_legs,
        );
        assert_named(short, &[secondary], Plant::with_swapped_secondary_legs);
    }
}

#[test]
fn a_leg_that_does_not_switch() {
    for leg in Leg::ALL {
        let states = [
            (LegState::Off, false),
            (LegState::Off, true),
            (LegState::Low, false),
            (LegState::High, false),
        ];
        for (state, short) in states {
            let names = [DeadLeg(Some(leg)), DeadLeg(None)];
            assert_named(short, &names, |plant| plant.with_stuck_leg(leg, state));
        }
    }
}

#[test]
fn the_turns_ratio_or_the_scale_of_a_voltage() {
    for error in [-0.5, 0.25, 1.0] {
        assert_named(false, &[VoltageRatio], |plant| {
            plant.with_turns_ratio_error(error)
        });
    }
    for (channel, error) in [
        (Channel::OutputVoltage, -1.0),
        (Channel::OutputVoltage, -0.3),
        (Channel::InputVoltage, -0.2),
    ] {
        assert_named(false, &[VoltageRatio], |plant| {
            plant.with_gain_error(channel, error)
        });
    }
}
