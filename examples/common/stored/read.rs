//! From a file, as an editor saved it, to its settings.

use std::path::Path;

use anyhow::{Context, Result, anyhow};

use super::syntax::{self, Entry, Flaw, Node, line_at, quote};
use crate::common::input;
use crate::common::parameters::{self, Kind, PARAMETERS, Parameter, VERSIONS};
use crate::common::settings::{Origin, Settings, Value};

const MOST_MEBIBYTES: u64 = 1;
/// The Jaro-Winkler similarity from which a key is taken for a slip of another.
const SIMILAR: f64 = 0.8;
const NO_BREAK_SPACES: [char; 2] = ['\u{a0}', '\u{202f}'];
/// What fills the rest of a page of flash, and what DOS ends a text with.
const PADDING: [char; 2] = ['\0', '\x1a'];

/// Reads the values and checks their form. Their ranges wait for the flags that override them.
pub fn read(path: &Path) -> Result<Settings> {
    let name = path.display().to_string();
    let bytes = input::read(path, MOST_MEBIBYTES)
        .with_context(|| format!("--config: cannot read {name}"))?;
    let text = input::text(&bytes).replace(NO_BREAK_SPACES, " ");
    let text = text.trim_end_matches(PADDING).trim_end();
    settings(&name, text, input::has_extension(path, "json"))
        .map_err(|Flaw { line, cause }| anyhow!("{name}: line {line}: {cause}"))
}

fn settings(name: &str, text: &str, is_named_json: bool) -> Result<Settings, Flaw> {
    let flaw = |offset, cause| Flaw {
        line: line_at(text, offset),
        cause,
    };
    if let Some(offset) = text.find('\0') {
        let cause = "this is not TOML or JSON text in UTF-8 or UTF-16";
        return Err(flaw(offset, cause.to_owned()));
    }
    let is_json = match text.trim_start().chars().next() {
        Some(first) => first == '{' || is_named_json && !text.contains('='),
        None => false,
    };
    let top = if is_json {
        syntax::json(text)?
    } else {
        syntax::toml(text)?
    };
    let (version, offset, entries) = version(&top).map_err(|(at, cause)| flaw(at, cause))?;

    let mut settings = Settings::of_file(name.to_owned(), line_at(text, offset));
    for (index, entry) in entries.iter().enumerate() {
        let flaw = |cause| flaw(entry.offset, cause);
        let parameter = parameter(&entry.key, version).map_err(flaw)?;
        let key = parameter.key;
        if let Some(first) = entries[..index].iter().find(|other| other.key == key) {
            let first = line_at(text, first.offset);
            return Err(flaw(format!("duplicate key {key}, first on line {first}")));
        }
        let value = match &entry.value {
            Node::Null => continue,
            Node::Table(_) => Err(format!("{key} is a table, but must be one value")),
            Node::Text(text) => value(&parameter.kind, text)
                .map_err(|cause| format!("{key} is {}: {cause}", quote(text))),
        };
        let origin = Origin::Line(line_at(text, entry.offset));
        settings.set(key, value.map_err(flaw)?, origin);
    }
    Ok(settings)
}

/// The file's one version: its index, its offset and its entries. An error has an offset too.
fn version(top: &[Entry]) -> Result<(usize, usize, &[Entry]), (usize, String)> {
    let [older @ .., newest] = VERSIONS;
    let mut found = None;
    for Entry { key, offset, value } in top {
        let index = VERSIONS.iter().position(|version| version == key);
        let cause = match (index, value) {
            (Some(index), Node::Table(entries)) if found.is_none() => {
                found = Some((index, *offset, &entries[..]));
                continue;
            }
            (Some(_), Node::Table(_)) => format!("{key} is a second version, but a file has one"),
            (Some(_), _) => format!("{key} must be a table of the config's values"),
            (None, Node::Table(_)) => {
                let versions = older.join(", ");
                format!(
                    "unknown version {}: expected {versions} or {newest}",
                    quote(key)
                )
            }
            (None, _) => format!(
                r#"{} is outside the format version: values go under [{newest}] in TOML, or in {{"{newest}": {{…}}}} in JSON"#,
                quote(key)
            ),
        };
        return Err((*offset, cause));
    }
    found.ok_or((0, "the file is empty: it holds no config".to_owned()))
}

fn parameter(key: &str, version: usize) -> Result<&'static Parameter, String> {
    match parameters::find(key) {
        Some(parameter) if parameter.since <= version => Ok(parameter),
        Some(Parameter { since, .. }) => Err(format!(
            "unknown key {key} in {}: it needs {}",
            VERSIONS[version], VERSIONS[*since]
        )),
        None => {
            let lower = key.to_lowercase();
            let scores = PARAMETERS
                .iter()
                .map(|known| (strsim::jaro_winkler(&lower, known.key), known.key));
            let advice = match scores.max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((score, known)) if score >= SIMILAR => format!("did you mean {known}?"),
                _ => "the keys are the methods of ConfigBuilder".to_owned(),
            };
            Err(format!("unknown key {}: {advice}", quote(key)))
        }
    }
}

fn value(kind: &Kind, text: &str) -> Result<Value, String> {
    if text.contains(char::REPLACEMENT_CHARACTER) {
        return Err("it is not UTF-8; save the file as UTF-8, or write u for µ".to_owned());
    }
    match kind {
        Kind::Number { parse, .. } => parse(text).map(Value::Number),
        Kind::Choice(choices) => {
            // The flags write `fully-driven`, and Rust `FullyDriven`.
            let letters = |name: &str| name.replace(['_', '-', ' '], "").to_lowercase();
            let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
            match names.iter().find(|name| letters(name) == letters(text)) {
                Some(name) => Ok(Value::Choice(name)),
                None => Err(format!("expected {}", names.join(" or "))),
            }
        }
    }
}
