//! The step in fixed point, on the first-harmonic model, with `Narrow` only.
#![no_std]
#![no_main]

bench_firmware::step_image!(dbsrc::I16F16, dbsrc::only::Narrow, Narrow);
