//! Builds and runs the examples, and reads what they print and write.

use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering};

use serde_json::Value;

/// Each back-end with each model.
pub const LAWS: [&str; 4] = [
    "--backend f32 --model fha",
    "--backend fixed --model fha",
    "--backend f32 --model exact",
    "--backend fixed --model exact",
];

/// Plain `cargo test` has built the examples already, but `cargo test --test examples` has not.
static EXECUTABLES: LazyLock<HashMap<String, PathBuf>> = LazyLock::new(|| {
    let profile = if cfg!(debug_assertions) {
        "test"
    } else {
        "release"
    };
    let features = [
        ("defmt", cfg!(feature = "defmt")),
        ("serde", cfg!(feature = "serde")),
    ];
    let features = features.iter().filter(|feature| feature.1);
    let build = Command::new(env!("CARGO"))
        .args([
            "build",
            "--examples",
            "--message-format=json",
            "--profile",
            profile,
        ])
        .args(features.flat_map(|feature| ["--features", feature.0]))
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .output()
        .unwrap();
    assert!(
        build.status.success(),
        "{}",
        String::from_utf8_lossy(&build.stderr)
    );
    let messages = serde_json::Deserializer::from_slice(&build.stdout).into_iter::<Value>();
    let executable = |message: Value| {
        let name = message["target"]["name"].as_str()?.to_owned();
        Some((name, message["executable"].as_str()?.into()))
    };
    messages
        .map(Result::unwrap)
        .filter_map(executable)
        .collect()
});

/// A finished example, and the directory that it ran in.
pub struct Run {
    line: String,
    directory: PathBuf,
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// Runs a command line in an empty directory, and expects it to succeed in silence on stderr.
pub fn succeed(line: &str) -> Run {
    let run = Run::new(line, |_| {});
    assert_eq!((run.status, run.stderr.as_str()), (Some(0), ""), "{line}");
    run
}

impl Run {
    pub fn new(line: &str, prepare: impl FnOnce(&mut Command)) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let name = format!(
            "{}-{}",
            std::process::id(),
            COUNT.fetch_add(1, Ordering::Relaxed)
        );
        let directory = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::create_dir_all(&directory).unwrap();
        let mut words = line.split_whitespace();
        let mut command = Command::new(&EXECUTABLES[words.next().unwrap()]);
        prepare(command.args(words).current_dir(&directory));
        let output = command.output().unwrap();
        Self {
            line: line.to_owned(),
            directory,
            status: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// The summary's value for `name`.
    pub fn row(&self, name: &str) -> &str {
        let value = self.stdout.lines().find_map(|line| line.strip_prefix(name));
        value
            .unwrap_or_else(|| panic!("{}: no {name} in\n{}", self.line, self.stdout))
            .trim()
    }

    /// The first number in that value.
    pub fn number(&self, name: &str) -> f64 {
        let first = self.row(name).split(' ').next().unwrap();
        first
            .parse()
            .unwrap_or_else(|_| panic!("{}:\n{}", self.line, self.stdout))
    }

    pub fn file(&self, name: &str) -> String {
        fs::read_to_string(self.directory.join(name)).unwrap()
    }

    pub fn table(&self, name: &str) -> Table {
        let mut reader = csv::Reader::from_path(self.directory.join(name)).unwrap();
        Table {
            header: reader.headers().unwrap().clone(),
            records: reader.records().map(Result::unwrap).collect(),
        }
    }

    /// Checks that `name` is a whole SVG file that has curves and each of `labels`.
    pub fn assert_plot(&self, name: &str, labels: &[&str]) {
        let svg = self.file(name);
        assert!(
            svg.starts_with("<svg") && svg.trim_end().ends_with("</svg>"),
            "{name}"
        );
        assert!(svg.contains("<polyline") && !svg.contains("NaN"), "{name}");
        for label in labels {
            assert!(
                svg.lines().any(|line| line == *label),
                "{name} lacks {label}"
            );
        }
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.directory);
    }
}

/// A CSV file.
pub struct Table {
    header: csv::StringRecord,
    records: Vec<csv::StringRecord>,
}

impl Table {
    pub fn text(&self, column: &str) -> Vec<&str> {
        let index = self.header.iter().position(|name| name == column);
        let index = index.unwrap_or_else(|| panic!("no column {column}"));
        self.records.iter().map(|record| &record[index]).collect()
    }

    pub fn numbers(&self, column: &str) -> Vec<f64> {
        self.text(column)
            .iter()
            .map(|cell| cell.parse().unwrap())
            .collect()
    }
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64, what: &str) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{what}: {value} is not {expected} ± {tolerance}"
    );
}

/// Checks for a failure, not a panic, with one line on standard error that holds `words`.
#[track_caller]
pub fn assert_one_line(run: &Run, words: &str, line: &str) {
    assert!(
        matches!(run.status, Some(1 | 2)),
        "{line}: {:?} {}",
        run.status,
        run.stderr
    );
    assert_eq!(
        (run.stderr.lines().count(), run.stdout.as_str()),
        (1, ""),
        "{line}: {}",
        run.stderr
    );
    assert!(run.stderr.contains(words), "{line}: {}", run.stderr);
}
