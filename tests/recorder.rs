//! The recorder and its dumps, against what a test notes down by itself in each step.

use std::cell::Cell;

use dbsrc::hal::{Capture, TimerSpec};
use dbsrc::recorder::{Dump, DumpError, Progress, Recorder, Step, words_for};
use dbsrc::sim::{Load, Plant, Simulator, reference_converter};
use dbsrc::{
    Board, Config, Controller, Fault, I16F16, InputError, Measurements, Number, State,
    ZeroCrossCapture,
};

const CONFIG: Config = reference_converter().build_or_panic();
const TIMER: TimerSpec = TimerSpec::new(2_720_000_000);

/// A sensor that shows the test what it gave.
struct Tap<'a, C>(C, &'a Cell<Option<Capture>>);

impl<C: ZeroCrossCapture> ZeroCrossCapture for Tap<'_, C> {
    type Error = C::Error;

    fn capture(&mut self) -> Result<Option<Capture>, C::Error> {
        self.0.capture().inspect(|&capture| self.1.set(capture))
    }
}

fn simulator() -> Simulator {
    let plant = Plant::new(&CONFIG)
        .with_timer(TIMER)
        .with_secondary_edge()
        .with_tank_peak();
    Simulator::new(&plant, Load::source(380.0)).unwrap()
}

/// Off, a soft start, a reversal, and an input that jumps too high at step 900.
fn records_a_run<N: Number>(is_fixed_point: bool) {
    let (simulator, captured) = (simulator(), Cell::new(None));
    let board = Board::new(simulator.timer()).with_capture(Tap(simulator.capture(), &captured));
    let mut controller = Controller::<N, _>::new(&CONFIG, board).unwrap();
    let mut buffer = vec![0xA5A5_A5A5; words_for(1200)];
    let mut recorder = Recorder::new(&mut buffer, &CONFIG, TIMER).unwrap();
    let mut notes = Vec::new();
    for step in 0..1300 {
        match step {
            5 => controller.set_current(N::from_f64(20.0)).unwrap(),
            10 => controller.start().unwrap(),
            600 => controller.set_current(N::from_f64(-10.0)).unwrap(),
            900 => simulator.set_input_voltage(730.0).unwrap(),
            _ => {}
        }
        let load = N::from_f64(f64::from(step) / 64.0);
        let measured = simulator.measurements::<N>().with_load_current(load);
        let _ = controller.step_with(measured, &mut recorder);
        notes.push((measured, captured.take(), controller.status()));
        simulator.advance();
    }

    let dump = Dump::find(recorder.dump()).unwrap();
    let fault = notes
        .iter()
        .position(|note| note.2.fault().is_some())
        .unwrap();
    assert!((900..910).contains(&fault));
    assert_eq!(
        (dump.trigger(), dump.steps().count()),
        (Some(fault), fault + 241)
    );
    assert_eq!((dump.step_rate(), dump.tick_hz()), (50e3, 2_720_000_000));
    assert_eq!(dump.is_fixed_point(), is_fixed_point);
    assert!(notes.iter().filter(|note| note.1.is_some()).count() > 800);
    for (step, (measured, capture, status)) in dump.steps().zip(notes) {
        let given = [
            measured.v_in(),
            measured.v_out(),
            measured.i_out(),
            measured.tank_peak(),
            measured.load_current(),
        ];
        let m = step.measurements;
        let recorded = [
            m.v_in(),
            m.v_out(),
            m.i_out(),
            m.tank_peak(),
            m.load_current(),
        ];
        assert_eq!(
            recorded.map(|value| value as f32),
            given.map(|value| value.to_f64() as f32)
        );
        assert_eq!(
            (step.capture, step.state, step.fault),
            (capture, status.state(), status.fault())
        );
        assert!((step.current_reference - status.current_reference().to_f64()).abs() < 2e-3);
        assert_eq!(
            step.command.is_some(),
            !matches!(step.state, State::Off | State::Faulted)
        );
        if let Some(command) = step.command {
            let (a, b) = (command.angles, status.angles().to_f64());
            let errors = [a.d() - b.d(), a.s() - b.s(), a.beta() - b.beta()];
            assert!(errors.iter().all(|error| error.abs() < 1e-4), "{errors:?}");
            assert_eq!(command.period, status.period());
        }
    }
}

#[test]
fn each_back_end_records_what_went_in_and_came_out() {
    records_a_run::<f32>(false);
    records_a_run::<f64>(false);
    records_a_run::<I16F16>(true);
}

/// Steps a controller that is off, or that faults at step `fault`. Vin is the step's number.
fn count(recorder: &mut Recorder<f32>, steps: std::ops::Range<u16>, fault: Option<u16>) {
    let simulator = simulator();
    let mut controller = Controller::<f32, _>::new(&CONFIG, simulator.board()).unwrap();
    for step in steps {
        if fault == Some(step) {
            controller.trip();
        }
        let _ = controller.step_with(Measurements::new(step.into(), 0.0, 0.0), recorder);
    }
}

/// The numbers of the steps in a dump, and that of its trigger.
fn numbers(words: &[u32]) -> (Vec<u16>, Option<u16>) {
    let dump = Dump::find(words).unwrap();
    let numbers: Vec<_> = dump
        .steps()
        .map(|step| step.measurements.v_in() as u16)
        .collect();
    let trigger = dump.trigger().map(|index| numbers[index]);
    (numbers, trigger)
}

#[test]
fn the_share_after_the_trigger_is_kept_wherever_the_ring_stands() {
    for (percent, after) in [(0, 0), (9, 0), (10, 1), (50, 5), (90, 9), (100, 9)] {
        for (trigger, by_fault) in (0..25).flat_map(|step| [(step, false), (step, true)]) {
            let mut buffer = [0; words_for(10)];
            let mut recorder = Recorder::new(&mut buffer, &CONFIG, TIMER).unwrap();
            recorder.set_share_after(percent).unwrap();
            count(&mut recorder, 0..trigger, None);
            assert_eq!(recorder.progress(), Progress::Armed);
            if !by_fault {
                recorder.trigger();
            }
            count(&mut recorder, trigger..50, by_fault.then_some(trigger));
            assert_eq!(recorder.progress(), Progress::Frozen);
            let last = trigger + after;
            let expected = (last.saturating_sub(9)..=last).collect();
            assert_eq!(numbers(recorder.dump()), (expected, Some(trigger)));
        }
    }
}

#[test]
fn only_the_first_trigger_counts_until_it_is_armed_again() {
    let mut buffer = [0; words_for(10)];
    let mut recorder = Recorder::new(&mut buffer, &CONFIG, TIMER).unwrap();
    count(&mut recorder, 0..21, Some(20));
    recorder.trigger();
    assert_eq!(recorder.progress(), Progress::Triggered);
    count(&mut recorder, 21..30, Some(22));
    recorder.trigger();
    count(&mut recorder, 30..40, Some(35));
    assert_eq!(numbers(recorder.dump()), ((13..=22).collect(), Some(20)));

    recorder.arm();
    assert_eq!(numbers(recorder.dump()), (vec![], None));
    count(&mut recorder, 40..43, None);
    assert_eq!(numbers(recorder.dump()), (vec![40, 41, 42], None));
    count(&mut recorder, 43..60, Some(44));
    assert_eq!(numbers(recorder.dump()), ((40..=46).collect(), Some(44)));
}

#[test]
fn any_buffer_works_or_is_refused() {
    for length in 0..70 {
        let mut buffer = vec![u32::MAX; length];
        let capacity = (length.saturating_sub(16) / 14) as u16;
        match Recorder::new(&mut buffer, &CONFIG, TIMER) {
            Err(error) => assert_eq!((error, capacity), (InputError::RecorderBuffer, 0)),
            Ok(mut recorder) => {
                assert_eq!(
                    recorder.set_share_after(101),
                    Err(InputError::RecorderShare)
                );
                count(&mut recorder, 0..20, Some(9));
                assert_eq!(numbers(&buffer), ((10 - capacity..10).collect(), Some(9)));
            }
        }
    }
}

fn buffer_after(steps: u16, fault: Option<u16>) -> Vec<u32> {
    let mut buffer = vec![0; words_for(10)];
    count(
        &mut Recorder::new(&mut buffer, &CONFIG, TIMER).unwrap(),
        0..steps,
        fault,
    );
    buffer
}

#[test]
fn every_flipped_bit_and_every_cut_of_a_frozen_dump_is_found() {
    for fault in [14, 17] {
        let words = buffer_after(30, Some(fault));
        for (index, bit) in (0..words.len()).flat_map(|index| (0..32).map(move |bit| (index, bit)))
        {
            let mut damaged = words.clone();
            damaged[index] ^= 1 << bit;
            let error = Dump::find(&damaged).expect_err(&format!("word {index}, bit {bit}"));
            if index >= 16 && (index - 16) % 14 != 0 {
                assert_eq!(error, DumpError::CorruptRecord(index - (index - 16) % 14));
            }
        }
        for length in 2..words.len() {
            let error = Dump::find(&words[..length]).unwrap_err();
            assert!(matches!(error, DumpError::Truncated { found, .. } if found == length));
        }
    }
}

#[test]
fn a_read_that_the_recorder_overtook_is_refused() {
    let (early, late) = (buffer_after(23, None), buffer_after(43, None));
    let torn = [&early[..words_for(5)], &late[words_for(5)..]].concat();
    assert_eq!(Dump::find(&torn).unwrap_err(), DumpError::StillRecording);
}

#[test]
fn a_halt_within_a_record_costs_only_the_oldest_step() {
    let (before, after) = (buffer_after(23, None), buffer_after(24, None));
    // The step's number, which is the record's last word, is written first.
    for written in 0..=13 {
        let mut halted = before.clone();
        for word in (0..written).chain([13]).map(|word| words_for(3) + word) {
            halted[word] = after[word];
        }
        assert_eq!(numbers(&halted), ((14..23).collect(), None));
    }
}

#[test]
fn a_frozen_dump_stays_readable_while_each_step_seals_one_record() {
    // The ring is half full, or has wrapped. Two steps follow the fault.
    for (fault, first) in [(2, 0), (14, 7)] {
        let kept: Vec<_> = (first..=fault + 2).collect();
        for since in 0..15 {
            let words = buffer_after(fault + 3 + since, Some(fault));
            assert_eq!(numbers(&words), (kept.clone(), Some(fault)));
            let is_sealed = |&record: &usize| {
                let mut damaged = words.clone();
                damaged[words_for(record) + 1] ^= 1;
                Dump::find(&damaged).is_err()
            };
            assert_eq!(
                (0..10).filter(is_sealed).count(),
                kept.len().min(since.into())
            );
            assert!(words[words_for(kept.len())..].iter().all(|&word| word == 0));
        }
    }
}

#[test]
fn a_dump_is_found_in_ram_behind_the_constants_that_made_it() {
    let (empty, words) = (buffer_after(0, None), buffer_after(30, Some(14)));
    let ram = [
        &[7; 5],
        &empty[..2],
        &[7; 20],
        &empty[..16],
        &[7; 200],
        &words[..],
        &[7; 3],
    ]
    .concat();
    assert_eq!(numbers(&ram), ((7..=16).collect(), Some(14)));
}

#[test]
fn a_later_format_or_fault_is_named() {
    let mut words = buffer_after(30, Some(14));
    let mut later = words.clone();
    (later[2], later[12]) = (2, later[12] + 1);
    assert_eq!(Dump::find(&later).unwrap_err(), DumpError::Version(2));
    for word in [words_for(4), words_for(5) - 1] {
        words[word] = words[word].wrapping_add(200);
    }
    assert_eq!(Dump::find(&words).unwrap_err(), DumpError::UnknownCode);
}

#[test]
fn a_header_of_any_values_with_a_good_check_never_panics() {
    let mut random = fastrand::Rng::with_seed(1);
    let words = buffer_after(30, Some(14));
    for _ in 0..5000 {
        let mut odd = words.clone();
        for _ in 0..2 {
            let values = [0, 1, 14, u32::MAX, random.u32(..200), random.u32(..)];
            odd[random.usize(3..16)] = random.choice(values).unwrap();
        }
        odd[12] = odd[..12]
            .iter()
            .fold(0, |sum: u32, &word| sum.wrapping_add(word));
        if let Ok(dump) = Dump::find(&odd) {
            assert!(dump.steps().count() <= 10 && dump.step_rate() > 0.0);
        }
    }
}

/// The emulated firmwares wrote these, at the set currents, and they never change.
#[test]
fn dumps_of_format_1_stay_readable() {
    let stm32g4: &[u8] = include_bytes!("data/dump-v1-stm32g4.bin");
    let rp2040: &[u8] = include_bytes!("data/dump-v1-rp2040.bin");
    for (bytes, tick_hz, amperes, fault) in [
        (stm32g4, 2_720_000_000, 25.0, Fault::TankOverCurrent),
        (rp2040, 125_000_000, 12.0, Fault::External),
    ] {
        let word = |bytes: &[u8]| u32::from_le_bytes(bytes.try_into().unwrap());
        let words: Vec<_> = bytes.chunks(4).map(word).collect();
        let dump = Dump::find(&words).unwrap();
        let steps: Vec<Step> = dump.steps().collect();
        assert_eq!(
            (dump.tick_hz(), steps.len(), dump.trigger()),
            (tick_hz, 628, Some(502))
        );
        assert_eq!(
            (steps[490].state, steps[502].fault),
            (State::Running, Some(fault))
        );
        assert!((steps[490].current_reference - amperes).abs() < 0.01);
        assert!((steps[490].measurements.i_out() - amperes).abs() < 0.3);
    }
}
