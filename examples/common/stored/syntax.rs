//! From TOML or JSON to keys and values that know their places in the text.

use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use toml::de::{DeTable, DeValue};

/// A version holds parameters, and they hold no tables.
const DEPTH: usize = 2;
/// The most characters that a message repeats from the file.
const LONGEST_QUOTE: usize = 60;

pub struct Entry {
    pub key: String,
    /// In bytes from the start of the text.
    pub offset: usize,
    pub value: Node,
}

pub enum Node {
    Table(Vec<Entry>),
    /// A string without its quotes, or any other value as it is written.
    Text(String),
    /// How JSON stores a value that is not set.
    Null,
}

/// What is wrong, and on which line.
pub struct Flaw {
    pub line: usize,
    pub cause: String,
}

pub fn line_at(text: &str, offset: usize) -> usize {
    let before = text.bytes().take(offset);
    1 + before.filter(|&byte| byte == b'\n').count()
}

/// A part of the file, fit for a message of one line.
pub fn quote(text: &str) -> String {
    let mut characters = text
        .trim()
        .chars()
        .map(|c| if c.is_control() { ' ' } else { c });
    let start: String = characters.by_ref().take(LONGEST_QUOTE).collect();
    let rest = characters.next().map_or("", |_| "…");
    format!("`{start}{rest}`")
}

pub fn toml(text: &str) -> Result<Vec<Entry>, Flaw> {
    let table = DeTable::parse(text).map_err(|error| {
        let line = line_at(text, error.span().map_or(0, |span| span.start));
        syntax_error(text, line, "TOML", error.message())
    })?;
    Ok(toml_entries(text, table.get_ref()))
}

fn toml_entries(text: &str, table: &DeTable) -> Vec<Entry> {
    let entries = table.iter().map(|(key, value)| Entry {
        key: key.get_ref().to_string(),
        offset: key.span().start,
        value: match value.get_ref() {
            DeValue::Table(table) => Node::Table(toml_entries(text, table)),
            DeValue::String(string) => Node::Text(string.to_string()),
            DeValue::Integer(_) | DeValue::Float(_) => {
                Node::Text(text[value.span()].replace('_', ""))
            }
            _ => Node::Text(text[value.span()].to_owned()),
        },
    });
    let mut entries: Vec<_> = entries.collect();
    entries.sort_by_key(|entry| entry.offset);
    entries
}

pub fn json(text: &str) -> Result<Vec<Entry>, Flaw> {
    json_entries(text, text, DEPTH).map_err(|error| {
        let message = error.to_string();
        let message = message.split(" at line ").next().unwrap_or_default();
        syntax_error(text, error.line().max(1), "JSON", message)
    })
}

/// The members of an `object`, which is a part of `text`.
fn json_entries(text: &str, object: &str, depth: usize) -> serde_json::Result<Vec<Entry>> {
    let mut reader = serde_json::Deserializer::from_str(object);
    let members = reader.deserialize_map(Members)?;
    reader.end()?;
    let entry = |(key, value): (String, &RawValue)| {
        let raw = value.get();
        let value = match raw {
            "null" => Some(Node::Null),
            _ if raw.starts_with('{') && depth > 1 => {
                json_entries(text, raw, depth - 1).ok().map(Node::Table)
            }
            _ => serde_json::from_str(raw).ok().map(Node::Text),
        };
        Entry {
            key,
            offset: raw.as_ptr().addr() - text.as_ptr().addr(),
            value: value.unwrap_or_else(|| Node::Text(raw.to_owned())),
        }
    };
    Ok(members.into_iter().map(entry).collect())
}

/// Unlike a map, it keeps a key that comes twice.
struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

/// The parser's message, unless the line shows a common slip that it would describe badly.
fn syntax_error(text: &str, line: usize, syntax: &str, message: &str) -> Flaw {
    let source = text.lines().nth(line - 1).unwrap_or_default();
    let code = source.split('#').next().unwrap_or_default();
    let value = code.split_once(['=', ':']).map_or("", |pair| pair.1);
    let value = value.trim().trim_end_matches(',');
    let is_numeric = value.starts_with(|c: char| c.is_ascii_digit() || c == '-');
    let has_decimal_comma = value
        .as_bytes()
        .windows(3)
        .any(|three| three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit());
    let before = text.lines().take(line - 1).last().unwrap_or_default();
    let cause = if code.trim().starts_with('}') && before.trim_end().ends_with(',') {
        "the line before has a trailing comma"
    } else if has_decimal_comma {
        "write a decimal point, not a comma, and no separator of thousands"
    } else if code.contains(['“', '”', '„', '‘', '’']) {
        "write straight quotes, not curly ones"
    } else if syntax == "JSON" && (source.contains(['#']) || source.contains("//")) {
        "JSON has no comments; TOML does"
    } else if is_numeric && is_quantity(value) {
        "put a value with a prefix, a unit or a colon in quotes"
    } else {
        message
    };
    let place = match source.trim() {
        "" => String::new(),
        source => format!(" at {}", quote(source)),
    };
    Flaw {
        line,
        cause: format!("not valid {syntax}{place}: {cause}"),
    }
}

/// Whether one value has more to it than a number, as `80u` and `15:8` have.
fn is_quantity(value: &str) -> bool {
    let is_beyond_number = |c: char| c.is_alphabetic() && c != 'e' && c != 'E' || ":%°".contains(c);
    value.contains(is_beyond_number) && !value.contains(['"', ',', '/'])
}
