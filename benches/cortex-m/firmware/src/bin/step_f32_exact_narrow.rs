//! The step in `f32`, on the exact model, with `Narrow` only.
#![no_std]
#![no_main]

bench_firmware::step_image!(f32, dbsrc::only::Narrow<dbsrc::Exact>, Narrow);
