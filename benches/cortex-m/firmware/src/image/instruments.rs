//! The step with the recorder and the analyser, beside the plain one.

use dbsrc::Config;
use dbsrc::response::{Loop, Sweep};

use crate::converter::{self, Chip, LIGHT_LOAD_OF_INSTRUMENTS, LOOPS, Options};

/// The config of the image's controller.
pub const CONFIG: Config =
    converter::builder(Chip::OWN, Options::Default, LIGHT_LOAD_OF_INSTRUMENTS).build_or_panic();

/// The points of each sweep.
pub const POINTS: usize = 3;

/// A sweep for each of [`LOOPS`].
pub const SWEEPS: [Sweep; 4] = [
    sweep(LOOPS[0]),
    sweep(LOOPS[1]),
    sweep(LOOPS[2]),
    sweep(LOOPS[3]),
];

/// As short as one can be that also halves the length of its tones.
const fn sweep(target: Loop) -> Sweep {
    let rate = CONFIG.step_rate();
    let builder = Sweep::builder(target).from(rate / 60.0).dwell(1.0 / rate);
    builder.points(POINTS).build_or_panic(&CONFIG)
}

/// Defines an image that holds the step of one back-end with each choice of instruments. The host
/// gives the place of their `Owner`, and of their buffers.
#[macro_export]
macro_rules! instruments_image {
    ($number:ty) => {
        use dbsrc::{recorder, response};
        use $crate::image::instruments::{CONFIG, POINTS, SWEEPS};

        type Recorder = recorder::Recorder<'static, $number>;
        type Analyser = response::Analyser<'static, $number>;

        /// All in one place, as in a firmware. It begins with what the plain step takes.
        #[repr(C)]
        struct Owner {
            subject: Subject,
            recorder: Recorder,
            analyser: Analyser,
        }

        $crate::step_image!(
            $number, dbsrc::only::Shorted, Shorted;
            bench_owner_bytes, bench_arm, bench_sweep, bench_is_frozen, bench_sweep_progress,
            bench_step_recorder, bench_step_analyser, bench_step_both
        );

        #[unsafe(no_mangle)]
        extern "C" fn bench_owner_bytes() -> usize {
            size_of::<Owner>()
        }

        #[unsafe(no_mangle)]
        extern "C" fn bench_arm(
            owner: *mut Owner,
            buffer: &'static mut [u32; $crate::converter::RECORDER_WORDS],
        ) -> bool {
            let recorder = Recorder::new(buffer, &CONFIG, Chip::OWN.timer());
            // SAFETY: the host gives room for an `Owner`.
            let write = |recorder| unsafe { (&raw mut (*owner).recorder).write(recorder) };
            recorder.map(write).is_ok()
        }

        /// With an `index` beyond the sweeps the analyser stays idle.
        #[unsafe(no_mangle)]
        extern "C" fn bench_sweep(
            owner: *mut Owner,
            buffer: &'static mut [response::Point; POINTS],
            index: usize,
        ) -> bool {
            let mut analyser = Analyser::new(buffer);
            let result = SWEEPS.get(index).map(|sweep| analyser.start(sweep));
            // SAFETY: as above.
            unsafe { (&raw mut (*owner).analyser).write(analyser) };
            result.is_none_or(|result| result.is_ok())
        }

        #[unsafe(no_mangle)]
        extern "C" fn bench_is_frozen(owner: &Owner) -> bool {
            owner.recorder.progress() == recorder::Progress::Frozen
        }

        #[unsafe(no_mangle)]
        extern "C" fn bench_sweep_progress(owner: &Owner) -> u32 {
            owner.analyser.progress() as u32
        }

        #[unsafe(no_mangle)]
        #[inline(never)]
        extern "C" fn bench_step_recorder(owner: &mut Owner) -> bool {
            let recorder = &mut owner.recorder;
            owner.subject.step_with(step::measure(), recorder).is_ok()
        }

        #[unsafe(no_mangle)]
        #[inline(never)]
        extern "C" fn bench_step_analyser(owner: &mut Owner) -> bool {
            let analyser = &mut owner.analyser;
            owner.subject.step_with(step::measure(), analyser).is_ok()
        }

        #[unsafe(no_mangle)]
        #[inline(never)]
        extern "C" fn bench_step_both(owner: &mut Owner) -> bool {
            let both = &mut (&mut owner.recorder, &mut owner.analyser);
            owner.subject.step_with(step::measure(), both).is_ok()
        }
    };
}
