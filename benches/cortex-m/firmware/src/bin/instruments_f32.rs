//! The step in `f32`, with the recorder and the analyser.
#![no_std]
#![no_main]

bench_firmware::instruments_image!(f32);
