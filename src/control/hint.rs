//! Hints for the compiler's layout of the step. The longest way through it should take no branch.

/// Marks a way that is seldom taken, or that is short anyway.
#[cold]
#[inline]
pub fn cold() {}

/// `condition`, which leads to such a way.
#[inline(always)]
pub fn rarely(condition: bool) -> bool {
    if condition {
        cold();
    }
    condition
}
