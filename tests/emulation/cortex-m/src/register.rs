//! What every model of a register block needs.

/// The error says what the chip's manual forbids, or what the model does not cover.
pub type Result<T = ()> = std::result::Result<T, String>;

/// Whether bit `index` of `word` is set.
#[inline]
pub fn bit(word: u32, index: u32) -> bool {
    word >> index & 1 == 1
}

/// The `width` bits of `word` from bit `low` up.
#[inline]
pub fn field(word: u32, low: u32, width: u32) -> u32 {
    word >> low & ((1 << width) - 1)
}

/// Passes a value that sets only `modelled` bits.
#[inline]
pub fn only(value: u32, modelled: u32) -> Result<u32> {
    match value & !modelled {
        0 => Ok(value),
        others => Err(format!("bits {others:#x} are reserved or not modelled")),
    }
}

/// Refuses an access to a register that the model lacks.
pub fn not_modelled<T>() -> Result<T> {
    Err("the register is not modelled, or cannot be accessed this way".into())
}
