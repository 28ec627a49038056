//! The places in the image whose passing the board is told of.

use crate::chip::CCM;
use cortex_m_emulator::{Error, Image};
use std::collections::BTreeMap;

#[derive(Clone)]
pub enum Place {
    LineBegins,
    LineEnds,
    /// Cycles are priced with no wait states, which holds only in the CCM. Flash is too far from
    /// there for a branch, so any call to it passes through one of the linker's thunks.
    CallToFlash(String),
}

pub fn places(image: &Image) -> Result<BTreeMap<u32, Place>, Error> {
    let symbols = image.symbols().iter();
    let thunks = symbols.filter(|s| CCM.contains(&s.address) && s.name.contains("Thunk_"));
    let logger = [
        (image.symbol("_defmt_acquire")?.address, Place::LineBegins),
        (image.symbol("_defmt_release")?.address, Place::LineEnds),
    ];
    Ok(thunks
        .map(|thunk| (thunk.address, Place::CallToFlash(thunk.name.clone())))
        .chain(logger)
        .collect())
}
