//! What makes an image: its entry points, and what it does when flashed.

pub mod instruments;
mod replay;

use cortex_m_semihosting::debug;
pub use replay::replay;

/// Every panic ends here, so the check for panic paths looks for references to this.
#[unsafe(no_mangle)]
#[inline(never)]
extern "C" fn bench_panicked() -> ! {
    loop {
        debug::exit(debug::EXIT_FAILURE);
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    bench_panicked()
}

/// Hides a bounds check behind a call. The check for panic paths must find it in every image.
#[unsafe(no_mangle)]
pub extern "C" fn bench_can_panic(index: usize) -> u8 {
    #[inline(never)]
    fn digit(index: usize) -> u8 {
        b"31415"[index]
    }
    digit(index)
}

/// Ends the program, and keeps `entry_points` in the image for the host to call.
pub fn finish(entry_points: &[*const ()]) -> ! {
    core::hint::black_box((entry_points, bench_can_panic as *const ()));
    loop {
        debug::exit(debug::EXIT_SUCCESS);
    }
}

/// Defines an image that holds the step for one back-end and law. Its `const` coefficients are for
/// `$light_load`. It also keeps the entry points `$more`.
#[macro_export]
macro_rules! step_image {
    ($number:ty, $law:ty, $light_load:ident $(; $($more:ident),*)?) => {
        use core::mem::MaybeUninit;

        use $crate::converter::{Chip, Options};
        use $crate::event::{Event, Words};
        use $crate::{board, image, step};

        type Subject = step::Subject<'static, $number, $law>;
        type Coefficients = dbsrc::Coefficients<$number, $law>;

        const LIGHT_LOAD: dbsrc::LightLoad = dbsrc::LightLoad::$light_load;

        #[unsafe(no_mangle)]
        #[inline(never)]
        extern "C" fn bench_set_up<'a>(
            place: &'a mut MaybeUninit<Subject>,
            event: &Words,
        ) -> Option<&'a mut Subject> {
            let Event::SetUp(chip, options, light_load) = Event::from_words(event)? else {
                return None;
            };
            // The host sets up at run time, so every replay shows that both ways give the same bits.
            if (chip, options, light_load) == (Chip::OWN, Options::Default, LIGHT_LOAD) {
                return bench_set_up_const(place);
            }
            static mut WORKED_OUT: MaybeUninit<Coefficients> = MaybeUninit::uninit();
            let coefficients = step::work_out(chip, options, light_load).ok()?;
            // SAFETY: there is one thread and one controller, and this one takes the last one's place.
            let coefficients = unsafe { (*&raw mut WORKED_OUT).write(coefficients) };
            Some(place.write(step::set_up(chip, coefficients, board::Timer)?))
        }

        #[unsafe(no_mangle)]
        #[inline(never)]
        extern "C" fn bench_set_up_const(place: &mut MaybeUninit<Subject>) -> Option<&mut Subject> {
            static COEFFICIENTS: Coefficients = step::coefficients(LIGHT_LOAD);
            Some(place.write(step::set_up(Chip::OWN, &COEFFICIENTS, board::Timer)?))
        }

        #[unsafe(no_mangle)]
        extern "C" fn bench_other_calls(
            subject: &mut Subject,
            references: &dbsrc::References<$number>,
        ) {
            step::other_calls(subject, references);
        }

        #[unsafe(no_mangle)]
        #[inline(never)]
        extern "C" fn bench_obey(subject: &mut Subject, event: &Words) {
            if let Some(Event::Order(order)) = Event::from_words(event) {
                step::obey(subject, order);
            }
        }

        #[unsafe(no_mangle)]
        #[inline(never)]
        extern "C" fn bench_obey_supply(subject: &mut Subject, event: &Words) {
            if let Some(Event::Supply(order, words)) = Event::from_words(event) {
                step::obey_supply(subject, order, words);
            }
        }

        #[unsafe(no_mangle)]
        #[inline(never)]
        extern "C" fn bench_step(subject: &mut Subject) -> bool {
            step::step(subject)
        }

        #[unsafe(no_mangle)]
        #[inline(never)]
        extern "C" fn bench_set_current(subject: &mut Subject, word: u32) -> bool {
            let amperes = <$number as $crate::format::Word>::from_word(word);
            subject.set_current(amperes).is_ok()
        }

        #[unsafe(no_mangle)]
        extern "C" fn bench_command(subject: &Subject, command: &mut [u32; 4]) {
            *command = step::command(subject);
        }

        #[unsafe(no_mangle)]
        extern "C" fn bench_state_bytes() -> usize {
            size_of::<Subject>()
        }

        #[unsafe(no_mangle)]
        extern "C" fn bench_coefficients_bytes() -> usize {
            size_of::<Coefficients>()
        }

        #[cortex_m_rt::entry]
        fn main() -> ! {
            image::replay(bench_set_up, bench_obey, bench_step);
            image::finish(&[
                bench_set_up as _,
                bench_obey as _,
                bench_obey_supply as _,
                bench_other_calls as _,
                bench_step as _,
                bench_set_current as _,
                bench_command as _,
                bench_state_bytes as _,
                bench_coefficients_bytes as _,
                $($($more as _,)*)?
            ])
        }
    };
}
