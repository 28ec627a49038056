//! The crate against ngspice. `.ci/ngspice` runs these tests and prints their tables.

mod bench;
mod burst;
mod feedforward;
mod narrow;
mod netlist;
mod simulator;
mod soft_switching;
mod spice;
mod stage;
