//! The step in fixed point, with the recorder and the analyser.
#![no_std]
#![no_main]

bench_firmware::instruments_image!(dbsrc::I16F16);
