//! The frequency response: against the loops' equations, and in all the ways that a sweep can end.

mod bench;
mod endings;
mod equations;
mod plans;
