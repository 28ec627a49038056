//! Links the writing and reading of a config's record, without `std` or an allocator.
#![no_std]
#![no_main]

use core::hint::black_box;

use consumer::CONFIG;
use dbsrc::Config;

// SAFETY: nothing else in the image has this name.
#[unsafe(no_mangle)]
extern "C" fn _start() -> ! {
    let mut buffer = [0xFF; Config::MAX_RECORD_LEN];
    loop {
        let record = black_box(CONFIG).to_record(&mut buffer);
        black_box(black_box(record).and_then(Config::from_record).is_ok());
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
