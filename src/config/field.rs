//! Reading one field of the builder.

/// `Option::unwrap_or`, for a `const fn`.
macro_rules! given_or {
    ($given:expr, $default:expr) => {
        match $given {
            Some(value) => value,
            None => $default,
        }
    };
}
pub(super) use given_or;

/// Checks a field of the builder, or its default, against a range, under the field's own name.
/// Gives a [`Parameter`](crate::num::Parameter), or returns the error.
macro_rules! take {
    ($given:ident.$name:ident, $unit:literal, $range:expr) => {
        take!(@check $name, $given.$name, $unit, $range)
    };
    ($given:ident.$name:ident or $default:expr, $unit:literal, $range:expr) => {{
        let value = $crate::config::field::given_or!($given.$name, $default);
        take!(@check $name, Some(value), $unit, $range)
    }};
    (@check $name:ident, $value:expr, $unit:literal, $range:expr) => {{
        let name = stringify!($name);
        let value = $crate::range::attempt!($range.check_required(name, $unit, $value));
        $crate::num::Parameter { name, unit: $unit, value }
    }};
}
pub(super) use take;
