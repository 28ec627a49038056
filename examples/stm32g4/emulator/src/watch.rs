//! The places in the image whose passing the board is told of.

use crate::chip::FLASH;
use cortex_m_emulator::{Error, Image};
use std::collections::BTreeMap;

#[derive(Clone)]
pub enum Place {
    LineBegins,
    LineEnds,
    /// The start of a function. Cycles are priced with no wait states, which holds only in the CCM.
    InFlash(String),
}

pub fn places(image: &Image) -> Result<BTreeMap<u32, Place>, Error> {
    let symbols = image.symbols().iter();
    let in_flash = symbols.filter(|s| s.is_function && FLASH.contains(&s.address));
    let logger = [
        (image.symbol("_defmt_acquire")?.address, Place::LineBegins),
        (image.symbol("_defmt_release")?.address, Place::LineEnds),
    ];
    Ok(in_flash
        .map(|function| (function.address, Place::InFlash(function.name.clone())))
        .chain(logger)
        .collect())
}
