//! The longer ways from the setpoints to the reference, for fast ramps and for a supply.
//!
//! The step calls them through a pointer, which only their users set. So a plain charger links
//! neither, and pays one test of that pointer.

use core::fmt;

use super::coefficients::Stages;
use super::landing;
use super::reference::{Progress, Ramp};
use super::signals::{Errors, FAST_CHANGE, Sensed, Setpoints};
use super::step::Run;
use crate::num::{Real, lit};

/// Runs `reference` and the stages around it, and amends the errors.
type Way<R> = fn(&mut Run<R>, &Stages<R>, &Setpoints<R>, &mut Sensed<R>, &mut Errors<R>);

#[derive(Clone, Copy)]
pub struct Outer<R>(Way<R>);

impl<R: Real> Outer<R> {
    /// `reference` → `landing`
    pub const FAST: Self = Self(fast);
    /// `supply` → `reference` → `landing`
    pub const SUPPLY: Self = Self(supply);

    /// Gives the signals back. If the step kept its own across the call, it would save them on
    /// every path.
    #[inline(always)]
    pub fn step(
        self,
        run: &mut Run<R>,
        k: &Stages<R>,
        setpoints: &Setpoints<R>,
        mut sensed: Sensed<R>,
        mut errors: Errors<R>,
    ) -> (Sensed<R>, Errors<R>) {
        self.0(run, k, setpoints, &mut sensed, &mut errors);
        (sensed, errors)
    }
}

impl<R> fmt::Debug for Outer<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Outer")
    }
}

fn fast<R: Real>(
    run: &mut Run<R>,
    k: &Stages<R>,
    setpoints: &Setpoints<R>,
    sensed: &mut Sensed<R>,
    errors: &mut Errors<R>,
) {
    run.reference.follow(&k.reference, setpoints);
    let ramp = Some(run.reference.ramp(&k.reference));
    ramp_and_land(run, k, setpoints, sensed, errors, ramp);
}

fn supply<R: Real>(
    run: &mut Run<R>,
    k: &Stages<R>,
    setpoints: &Setpoints<R>,
    sensed: &mut Sensed<R>,
    errors: &mut Errors<R>,
) {
    let ramp = request(run, k, setpoints, sensed);
    ramp_and_land(run, k, setpoints, sensed, errors, ramp);
}

/// A call of its own, so that it shares its stack with the next.
#[inline(never)]
fn request<R: Real>(
    run: &mut Run<R>,
    k: &Stages<R>,
    setpoints: &Setpoints<R>,
    sensed: &Sensed<R>,
) -> Option<Ramp<R>> {
    run.reference.follow(&k.reference, setpoints);
    let (held, setpoint) = match run.reference.progress() {
        Progress::SoftStart | Progress::Running => (setpoints.orders.held, setpoints.current),
        Progress::Stopping | Progress::Stopped => (None, lit!(0.0)),
    };
    let request = run.supply.step(
        &k.supply,
        sensed,
        setpoints,
        held,
        setpoint,
        run.reference.last(),
    );
    run.reference.obey(&k.reference, &request, sensed.v_out)
}

/// With no `ramp` the gates rest.
#[inline(never)]
fn ramp_and_land<R: Real>(
    run: &mut Run<R>,
    k: &Stages<R>,
    setpoints: &Setpoints<R>,
    sensed: &Sensed<R>,
    errors: &mut Errors<R>,
    ramp: Option<Ramp<R>>,
) {
    let Run {
        protect,
        reference,
        landing,
        invert,
        trim,
        ..
    } = run;
    let (operation, law, before) = (
        invert.last(),
        k.invert.light_load,
        reference.last().current(),
    );
    if let Some(ramp) = ramp {
        let ramp = ramp.at_most(landing::pace(reference.last(), operation));
        reference.step(&k.reference, sensed, setpoints, operation, Some(ramp));
    }
    let (now, offset) = (
        reference.last().current(),
        trim.last().current.offset.value(),
    );
    // A jump of the setpoint rings the tank, and may be undone before the voltages' check looks again.
    if reference.last().follows_setpoint() && !(now - before).is_within(lit!(FAST_CHANGE)) {
        protect.retarget();
    }
    let touchdown = landing.step(&k.landing, errors, before, now, offset, operation);
    trim.land(&k.trim, &touchdown, law);
    *errors = touchdown.errors;
}
