"""Plants changes in a small crate, and documents it with this toolchain's own rustdoc."""

import subprocess
import tempfile
import unittest
from pathlib import Path

from compare import breaks, load

HERE = Path(__file__).parent
SAMPLE = (HERE / "sample.rs").read_text()

HOLDER = "Holder<T>(T);\n\nimpl<T> Holder<T>"

BREAKS = [
    (HOLDER, "Holder<T, U>(T, U); impl<T, U> Holder<T, U>", "struct sample::Holder<T0>"),
    (HOLDER, "Holder<T, U = u8>(T, U); impl<T> Holder<T, i8>", "Holder<T0>::empty"),
    ("pub use inner::Engine;", "use inner::Engine;", "struct sample::Engine"),
    ("speed: u32", "speed: u64", "run is fn("),
    ("Option<T>", "T", "run is fn("),
    ("const fn", "fn", "run is const"),
    ("const fn", "const unsafe fn", "run is fn("),
    ("T: Copy", "T: Copy + Send", "now demands T0: core::marker::Send"),
    ("usize = 1", "usize = 2", "struct sample::Engine"),
    ("(T, u8)", "(T, *const u8)", "as core::marker::Send>"),
    ("Clone, Debug", "Debug", "as core::clone::Clone>"),
    ("x: f32,", "x: f64,", "Point.x is f32"),
    ("x: f32,", "x: f32, y: f32,", "has exactly ['x']"),
    ("Left,", "Left, Right,", "has exactly ['Left']"),
    ("pub enum Closed", "#[non_exhaustive] pub enum Closed", "has exactly ['Left']"),
    ("First,", "Zeroth, First,", "First casts to 0"),
    ("fn write", "fn stop(&self); fn write", "an implementation of stop"),
    ("trait Driver", "trait Driver: inner::Sealed", "can be implemented"),
    ("trait Driver", "trait Driver: Send", "now demands Self: core::marker::Send"),
    ("Error: Clone", "Error: Clone + Send", "now demands sample::Driver::Error"),
    ("Word = P::Word", "Word = ()", "Word is T0::Word"),
    (" + ?Sized", "", "now demands T0: core::marker::Sized"),
]

COMPATIBLE = [
    (HOLDER, "Holder<T, U = u8>(T, U); impl<T, U> Holder<T, U>"),
    ("inner", "moved"),
    ("speed", "pace"),
    ("<P: Port + ?Sized> Port for &mut P", "<P> Port for &mut P where P: ?Sized + Port"),
    ("T: Copy", "T"),
    ("(T, u8)", "(T, u64, bool)"),
    ("First,", "First, Second,"),
    ("pub use inner::Engine;", "pub use inner::{Engine, Engine as E};"),
    ("fn write", "fn stop(&self) {} fn write"),
    ("fn name(&self);", "fn name(&self); fn size(&self);"),
]


def document(source: str, directory: Path) -> Path:
    options = ["--edition=2024", "--crate-name=sample", "--cap-lints=allow", "-o", str(directory)]
    subprocess.run([HERE / "rustdoc-json", *options, "-"], input=source.encode(), check=True)
    return directory / "sample.json"


class PlantedChanges(unittest.TestCase):
    def setUp(self) -> None:
        self.scratch = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.released = document(SAMPLE, self.scratch / "released")

    def report(self, before: str, after: str) -> str:
        self.assertIn(before, SAMPLE)
        current = document(SAMPLE.replace(before, after), self.scratch / "current")
        return "\n".join(breaks(*load(self.released, current)))

    def test_each_break_is_named(self) -> None:
        for before, after, expected in BREAKS:
            with self.subTest(before=before, after=after):
                self.assertIn(expected, self.report(before, after))

    def test_compatible_changes_pass(self) -> None:
        for before, after in COMPATIBLE:
            with self.subTest(before=before, after=after):
                self.assertEqual(self.report(before, after), "")
