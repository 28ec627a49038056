//! A stored config as a file, in TOML or JSON.

mod read;
mod syntax;
mod write;

pub use read::read;
pub use write::write;
