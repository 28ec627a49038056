//! The step, from measurements to the timer.

use super::coefficients::Stages;
use super::hint::cold;
use super::instrument::Instrument;
use super::invert::{Invert, Law};
use super::landing::Landing;
use super::measurements::Measurements;
use super::modulate::Modulate;
use super::outer::Outer;
use super::protect::Protect;
use super::reference::Referencer;
use super::sense::Sense;
use super::signals::{Errors, Regime, Sensed, Setpoints, Trust};
use super::slot::{Schedule, Slot};
use super::status::Fault;
use super::supply::Supply;
use super::trim::Trim;
use super::zero::zero;
use crate::config::LightLoad;
use crate::hal::{Hardware, Modulator, Reading};
use crate::num::{Number, Real, lit};

/// All that changes during a run. A start begins it anew.
#[derive(Debug)]
pub struct Run<R> {
    schedule: Schedule,
    pub sense: Sense<R>,
    pub protect: Protect<R>,
    pub reference: Referencer<R>,
    pub supply: Supply<R>,
    pub landing: Landing<R>,
    pub invert: Invert<R>,
    pub trim: Trim<R>,
    pub modulate: Modulate,
}

zero!(Run<R> { schedule, sense, protect, reference, supply, landing, invert, trim, modulate });

impl<R: Real> Run<R> {
    /// Comes before the first step, and takes its measurements as settled.
    #[inline(always)]
    pub fn begin<N: Number<Real = R>>(
        &mut self,
        k: &Stages<R>,
        setpoints: &Setpoints<R>,
        measurements: Measurements<N>,
    ) {
        let bounded = k
            .protect
            .thresholds
            .bound_voltages(measurements.into_real());
        let (gain, v_out) = self.sense.begin(&k.units, bounded);
        self.protect.begin(&k.protect);
        self.reference.begin(&k.reference, setpoints.current, v_out);
        // Below the floor it will not discharge, so that is no under-voltage.
        let discharges = setpoints.current < lit!(0.0) && v_out >= setpoints.orders.floor;
        self.invert.begin(gain, discharges, setpoints);
    }

    /// One control step. A stage may look at what a later one gave in the `last` step.
    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "they are the step's inputs")]
    pub fn step<N: Number<Real = R>, L: Law>(
        &mut self,
        k: &Stages<R>,
        setpoints: &Setpoints<R>,
        outer: &Option<Outer<R>>,
        measurements: Measurements<N>,
        modulator: &mut Modulator,
        board: &mut impl Hardware,
        instrument: &mut impl Instrument<N>,
    ) -> Result<(), Fault> {
        let reading = board.read_capture().map_err(Fault::of)?;
        instrument.captured(reading);

        let mut bounded = measurements.into_real();
        let in_range = self
            .protect
            .admit(&k.protect, &mut bounded, self.invert.last())?;
        let sensed = instrument.voltages(self.sense.step(&k.sense, &k.units, bounded));
        let mut errors = Errors {
            current: self.reference.last().current() - sensed.current,
            ..Errors::default()
        };
        // Beyond a threshold the angles mean little, and the slow work waits.
        if in_range {
            (errors.crossing, errors.trust) = self.protect.check_crossing(
                &k.protect,
                &sensed,
                reading,
                self.reference.last(),
                self.invert.last(),
                self.trim.last(),
                self.modulate.last(),
            )?;
            self.take_slot::<N, L>(
                k, setpoints, &sensed, reading, &errors, modulator, instrument,
            )?;
        } else {
            cold();
        }
        let (sensed, errors) = match outer {
            Some(outer) => {
                cold();
                outer.step(self, k, setpoints, sensed, errors)
            }
            None => {
                self.reference
                    .step(&k.reference, &sensed, setpoints, self.invert.last(), None);
                (sensed, errors)
            }
        };
        let (reference, law) = (self.reference.last(), k.invert.light_load::<L>());
        let solution = self.invert.step::<L>(
            &k.invert,
            &k.units,
            &sensed,
            setpoints,
            reference,
            self.trim.last(),
            self.modulate.last().taken,
        );
        let trims = self.trim.step(
            &k.trim,
            &instrument.errors(errors),
            reference,
            &solution.operation,
            law,
        );
        self.modulate
            .step(&k.modulate, &solution, setpoints, trims, modulator, board)
    }

    /// The slow work of the stages.
    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "they are the step's inputs")]
    fn take_slot<N: Number<Real = R>, L: Law>(
        &mut self,
        k: &Stages<R>,
        setpoints: &Setpoints<R>,
        sensed: &Sensed<R>,
        reading: Reading,
        errors: &Errors<R>,
        modulator: &Modulator,
        instrument: &impl Instrument<N>,
    ) -> Result<(), Fault> {
        let Self {
            schedule,
            sense,
            protect,
            reference,
            invert,
            trim,
            modulate,
            ..
        } = self;
        let law = k.invert.light_load::<L>();
        // Early in a burst a capture may still be of the way in.
        let is_burst = law == LightLoad::Burst && invert.last().regime == Regime::Burst;
        let in_burst = is_burst && errors.trust != Trust::Nothing;
        match schedule.next(law == LightLoad::Burst, in_burst) {
            Slot::VoltageLoop | Slot::VoltageLoopAgain => {
                reference.limit_voltage(&k.reference, sensed, setpoints);
                sense.follow_capacitor(&k.sense, sensed);
            }
            Slot::BetaLoop => {
                if let Some(late) = protect.check_edge(
                    &k.protect,
                    reading,
                    invert.last(),
                    trim.last(),
                    modulate.last(),
                )? {
                    trim.correct_beta(&k.trim, late, errors, invert.last());
                }
            }
            Slot::CurrentCheck | Slot::CurrentCheckAgain => {
                protect.check_current(
                    &k.protect,
                    sense.observe(&k.sense, sensed),
                    &instrument.pursued(*reference.last()),
                    invert.last(),
                    trim.last(),
                    law,
                )?;
            }
            Slot::VoltageCheck => protect.check_voltages(
                &k.protect,
                sensed,
                if is_burst == in_burst {
                    reading
                } else {
                    Reading::NoCrossing
                },
                reference.last(),
                invert.last(),
                modulate.last(),
                modulator,
            )?,
            Slot::Gain => {
                invert.follow_gain(&k.invert, sensed, setpoints);
                trim.obey_voltage_limit(reference.last(), invert.last(), law);
            }
            Slot::VoltageStatus => reference.supervise(&k.reference, sensed, setpoints),
            Slot::Border => {
                protect.forgive();
                // The two would be too much for one step, and the border's age can wait for a round.
                let busy = law == LightLoad::Narrow
                    && trim.follow_reactance(&k.trim, reference.last(), invert.last());
                if !busy {
                    invert.age_border::<L>(&k.invert, reference.last());
                }
            }
            Slot::TankCheck => {
                protect.check_tank(
                    &k.protect,
                    sensed,
                    setpoints,
                    reference.last(),
                    invert.last(),
                )?;
                reference.end_ramp(&k.reference);
            }
        }
        Ok(())
    }
}
