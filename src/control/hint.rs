//! A hint for the compiler's layout of the step.

/// `condition`, which seldom holds. The step then runs straight on past its branch.
#[inline(always)]
pub fn rarely(condition: bool) -> bool {
    #[cold]
    fn cold() {}

    if condition {
        cold();
    }
    condition
}
