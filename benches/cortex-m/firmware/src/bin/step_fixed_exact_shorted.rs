//! The step in fixed point, on the exact model, with `Shorted` only.
#![no_std]
#![no_main]

bench_firmware::step_image!(dbsrc::I16F16, dbsrc::only::Shorted<dbsrc::Exact>, Shorted);
