//! Values as engineers write them: `80e-6`, `80u`, `80 µH`, `4n7`.

/// SI prefixes and their powers of ten. The first spelling of each is the one that is printed.
const PREFIXES: [(&str, i32); 18] = [
    ("p", -12),
    ("P", -12),
    ("n", -9),
    ("N", -9),
    ("µ", -6),
    ("\u{3bc}", -6),
    ("u", -6),
    ("U", -6),
    ("m", -3),
    ("", 0),
    ("k", 3),
    ("K", 3),
    ("M", 6),
    ("meg", 6),
    ("Meg", 6),
    ("MEG", 6),
    ("G", 9),
    ("g", 9),
];

/// A unit's spellings, each with its size in the base unit.
type Spellings = [(&'static str, f64)];

macro_rules! parsers {
    ($($name:ident: $expected:literal, $spellings:expr;)*) => {$(
        #[doc = concat!("Parses a value ", $expected, ".")]
        pub fn $name(text: &str) -> Result<f64, String> {
            parse(text, &$spellings).ok_or_else(|| refusal(text, $expected))
        }
    )*};
}

const DEGREE: f64 = std::f64::consts::PI / 180.0;

parsers! {
    volts: "in volts, such as 600 or 600V", [("V", 1.0)];
    amperes: "in amperes, such as 25, 25A or 500mA", [("A", 1.0)];
    ampere_hours: "in ampere-hours, such as 30 or 30Ah", [("Ah", 1.0)];
    henries: "in henries, such as 80e-6, 80u or 80uH", [("H", 1.0)];
    farads: "in farads, such as 47e-9, 47n or 47nF", [("F", 1.0)];
    ohms: "in ohms, such as 0.3, 300m or 0.3ohm", [("Ω", 1.0), ("\u{2126}", 1.0), ("ohm", 1.0), ("ohms", 1.0), ("R", 1.0)];
    hertz: "in hertz, such as 165e3, 165k or 165kHz", [("Hz", 1.0)];
    seconds: "in seconds, such as 50e-9, 50n or 50ns", [("s", 1.0)];
    radians: "in radians or degrees, such as 0.1, 100mrad or 6deg", [("rad", 1.0), ("deg", DEGREE), ("°", DEGREE)];
    per_second: "per second, such as 1200 or 1.2k/s", [("rad/s", 1.0), ("/s", 1.0)];
    amperes_per_volt: "in amperes per volt, such as 1.5 or 1.5A/V", [("A/V", 1.0)];
    amperes_per_second: "in amperes per second, such as 8000, 8kA/s or 8A/ms", [("A/s", 1.0), ("A/ms", 1e3)];
    fraction: "such as 0.05 or 5%", [("%", 0.01)];
}

/// Parses a value such as `1.875`, `15:8` or `15/8`.
pub fn ratio(text: &str) -> Result<f64, String> {
    let term = |text| parse(text, &[]).filter(|term| *term > 0.0);
    let value = match text.split_once([':', '/']) {
        Some((first, second)) => term(first).zip(term(second)).map(|(a, b)| a / b),
        None => parse(text, &[]),
    };
    let value = value.filter(|value| value.is_finite());
    value.ok_or_else(|| refusal(text, "such as 1.875 or 15:8"))
}

fn refusal(text: &str, expected: &str) -> String {
    // 1,875 could be either, so neither is guessed.
    let comma = if text.contains(',') {
        ", with a decimal point and no comma"
    } else {
        ""
    };
    format!("expected a finite value {expected}{comma}")
}

fn parse(text: &str, spellings: &Spellings) -> Option<f64> {
    let text = text.trim().replace('−', "-");
    let text = with_decimal_point(&text).unwrap_or(text);
    let (text, size) = spellings
        .iter()
        .find_map(|&(unit, size)| {
            let (rest, end) = text.split_at_checked(text.len().checked_sub(unit.len())?)?;
            end.eq_ignore_ascii_case(unit).then_some((rest, size))
        })
        .unwrap_or((&text, 1.0));
    PREFIXES.iter().find_map(|&(prefix, power)| {
        let number: f64 = text.strip_suffix(prefix)?.trim_end().parse().ok()?;
        // A product would round again, and 4.7n should be the same number as 4.7e-9.
        let value: f64 = format!("{number}e{power}").parse().ok()?;
        Some(value * size).filter(|value| value.is_finite())
    })
}

/// `4n7F` as `4.7nF`: on a schematic, a prefix or a unit stands for the decimal point.
fn with_decimal_point(text: &str) -> Option<String> {
    let (whole, rest) = text.split_at(text.find(char::is_alphabetic)?);
    let letter = rest.chars().next()?;
    let rest = &rest[letter.len_utf8()..];
    let unit = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    let decimals = rest.strip_suffix(unit)?;
    let is_point =
        whole.parse::<i64>().is_ok() && !decimals.is_empty() && !letter.eq_ignore_ascii_case(&'e');
    is_point.then(|| format!("{whole}.{decimals}{letter}{}", unit.trim_start()))
}

/// `value` to four digits, with a prefix on its unit: `101.4 kHz`.
pub fn si(value: f64, unit: &str) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    if rounded == 0.0 {
        return format!("0 {unit}");
    }
    let power = (rounded.abs().log10() / 3.0).floor() * 3.0;
    match PREFIXES.iter().find(|prefix| f64::from(prefix.1) == power) {
        Some((prefix, power)) => {
            let mantissa = (rounded / 10_f64.powi(*power)) as f32;
            format!("{mantissa} {prefix}{unit}")
        }
        None => format!("{rounded:e} {unit}"),
    }
}

/// A fraction as a percentage, to two decimals.
pub fn percent(fraction: f64) -> String {
    format!("{:.2} %", 100.0 * fraction)
}
