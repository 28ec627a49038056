//! The step in `f32`, on the first-harmonic model, with `Shorted` only.
#![no_std]
#![no_main]

bench_firmware::step_image!(f32, dbsrc::only::Shorted, Shorted);
