//! From settings to a file that the `serde` feature reads as it is.

use std::path::Path;

use anyhow::Result;

use crate::common::input::has_extension;
use crate::common::output::Output;
use crate::common::parameters::{PARAMETERS, VERSIONS};
use crate::common::settings::{Settings, Value};

/// Writes JSON if the name says so, and else TOML. Numbers are plain, in SI units, and exact.
pub fn write(settings: &Settings, path: &Path) -> Result<()> {
    let [.., version] = VERSIONS;
    let is_json = has_extension(path, "json");
    let lines = PARAMETERS.iter().filter_map(|parameter| {
        let key = parameter.key;
        let value = match settings.value(key)? {
            Value::Number(number) => format!("{number:?}"),
            Value::Choice(name) => format!("\"{name}\""),
        };
        Some(if is_json {
            format!("    \"{key}\": {value}")
        } else {
            format!("{key} = {value}")
        })
    });
    let lines: Vec<_> = lines.collect();
    let text = if is_json {
        format!("{{\n  \"{version}\": {{\n{}\n  }}\n}}\n", lines.join(",\n"))
    } else {
        format!("[{version}]\n{}\n", lines.join("\n"))
    };
    Output::create("--save-config", path)?.fill(|out| out.write_all(text.as_bytes()))?;
    Ok(())
}
