//! The step in `f32`, on the first-harmonic model, with every light-load law.
#![no_std]
#![no_main]

bench_firmware::step_image!(f32, dbsrc::FirstHarmonic, Shorted);
