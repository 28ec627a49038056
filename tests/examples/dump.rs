//! The files are those of the emulated firmwares, saved in the ways that tools save them.

use std::fs;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering};

use crate::harness::{Run, assert_near, mean};

const STM32G4: &[u8] = include_bytes!("../data/dump-v1-stm32g4.bin");
const RP2040: &[u8] = include_bytes!("../data/dump-v1-rp2040.bin");

fn run(file: &[u8], flags: &str) -> Run {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    let name = format!(
        "dump {} {}",
        std::process::id(),
        COUNT.fetch_add(1, Ordering::Relaxed)
    );
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::write(&path, file).unwrap();
    let run = Run::new(&format!("dump {flags}"), |command| _ = command.arg(&path));
    fs::remove_file(path).unwrap();
    run
}

/// The RP2040's dump, `count` words to the line.
fn text(count: usize, line: impl Fn(usize, &[u32]) -> String) -> String {
    let word = |bytes: &[u8]| u32::from_le_bytes(bytes.try_into().unwrap());
    let words: Vec<_> = RP2040.chunks(4).map(word).collect();
    let addresses = (0x2000_0000..).step_by(4 * count);
    addresses
        .zip(words.chunks(count))
        .map(|(address, words)| line(address, words) + "\n")
        .collect()
}

fn joined(words: &[u32], word: impl Fn(&u32) -> String) -> String {
    words.iter().map(word).collect()
}

fn probe_rs() -> String {
    text(8, |at, words| {
        format!("{at:08x}:{}", joined(words, |word| format!(" {word:08x}")))
    })
}

fn intel_hex() -> String {
    let data = (0..).step_by(255).zip(RP2040.chunks(255));
    let mut records = vec![ihex::Record::ExtendedLinearAddress(0x2000)];
    records.extend(data.map(|(offset, bytes)| ihex::Record::Data {
        offset,
        value: bytes.to_vec(),
    }));
    records.push(ihex::Record::EndOfFile);
    ihex::create_object_file_representation(&records).unwrap()
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect()
}

/// The scenarios: 25 A into 375 V and 0.5 Ω until a short, and 12 A into 240 V until the fault input.
#[test]
fn each_firmware_s_dump_gives_a_table_and_a_plot() {
    for (file, trigger, fault, step, volts, amperes, hertz) in [
        (
            STM32G4,
            "tank over-current",
            "TankOverCurrent",
            20e-6,
            387.5,
            25.0,
            104.7e3,
        ),
        (
            RP2040,
            "external trip",
            "External",
            48e-6,
            246.0,
            12.0,
            130e3,
        ),
    ] {
        let run = run(file, "");
        assert_eq!((run.stderr.as_str(), run.row("trigger")), ("", trigger));
        assert!(
            run.row("steps")
                .ends_with("502 before the trigger and 125 after")
        );
        run.assert_plot("target/dump.svg", &["current (A)", "crossing", "β"]);
        let table = run.table("target/dump.csv");
        let steady = |column| {
            let cells = table.text(column);
            mean(
                &cells[400..500]
                    .iter()
                    .map(|cell| cell.parse().unwrap())
                    .collect::<Vec<_>>(),
            )
        };
        let times = table.numbers("t_s");
        assert_eq!((times.len(), times[502], times[503]), (628, 0.0, step));
        assert_near(steady("v_in"), 600.0, 1.0, "v_in");
        assert_near(steady("v_out"), volts, 1.0, "v_out");
        assert_near(steady("i_out"), amperes, 0.1, "i_out");
        assert_near(steady("i_ref"), amperes, 0.01, "i_ref");
        assert_near(steady("f_hz"), hertz, 1e3, "f_hz");
        // σ* is 0.25 rad, and the STM32G474's captures are 77 ns late.
        let delay = if file == STM32G4 { 77e-9 } else { 0.0 };
        let sigma = (steady("crossing_s") - delay) * hertz * std::f64::consts::TAU;
        assert_near(sigma, 0.25, 0.01, "σ");
        let last = ["state", "fault", "d"].map(|column| table.text(column)[627]);
        assert_eq!(last, ["Faulted", fault, ""]);
    }
}

#[test]
fn every_way_of_saving_gives_the_same_table() {
    let hex = |prefix: &'static str| move |word: &u32| format!("{prefix}{word:08x}");
    let bytes = |word: &u32| {
        word.to_le_bytes()
            .map(|byte| format!(" {byte:02X}"))
            .concat()
    };
    let session = format!(
        "$ probe-rs read b32 0x20000000 8192\n WARN probe_rs: slow [1]\n{}$ ",
        probe_rs()
    );
    let files: [(&str, Vec<u8>); 13] = [
        ("within RAM", [&[0xA5; 1001], RP2040, &[0; 77]].concat()),
        ("probe-rs", probe_rs().into()),
        ("a terminal's session", session.into()),
        ("PowerShell", utf16(&probe_rs().replace('\n', "\r\n"))),
        ("Notepad", format!("\u{feff}{}", probe_rs()).into()),
        (
            "one line",
            text(8192, |_, words| joined(words, hex(" "))).into(),
        ),
        (
            "bytes",
            text(2, |at, words| format!("{at:08x}:{}", joined(words, bytes))).into(),
        ),
        ("Intel HEX", intel_hex().into()),
        (
            "GDB",
            text(4, |at, words| {
                format!("{at:#x} <a::RECORDING+16>:{}", joined(words, hex("\t0x")))
            })
            .into(),
        ),
        (
            "OpenOCD",
            text(8, |at, words| {
                format!("{at:#x}:{} ", joined(words, hex(" ")))
            })
            .into(),
        ),
        (
            "J-Link",
            text(4, |at, words| {
                format!("{at:X} ={}", joined(words, hex(" ")).to_uppercase())
            })
            .into(),
        ),
        (
            "a log",
            text(8, |_, words| {
                format!("0.1 [\x1b[32mINFO \x1b[0m] {words:x?} (main.rs:7)\n[WARN ] hot")
            })
            .into(),
        ),
        (
            "a decimal log",
            text(13, |_, words| {
                format!("INFO  {words:?}\n└─ main @ src/main.rs:7")
            })
            .into(),
        ),
    ];
    let expected = run(RP2040, "--csv t.csv").file("t.csv");
    for (name, file) in files {
        let run = run(&file, "--csv t.csv");
        assert_eq!(run.stderr, "", "{name}");
        assert!(run.file("t.csv") == expected, "{name}");
    }
}

#[test]
fn a_bad_file_gets_one_line_that_names_the_cause() {
    let flipped = |byte: usize| {
        let mut file = RP2040.to_vec();
        file[byte] ^= 4;
        file
    };
    let as_latin_1: String = RP2040.iter().map(|&byte| char::from(byte)).collect();
    let cases: [(&[u8], &str); 13] = [
        (b"", "is empty"),
        (b"t_s,v_out\n0,1\n", "no recorder's header"),
        (&[0xFF; 4096], "no recorder's header"),
        (b"\x7fELF\x01\x01dbsrcREC\0", "a firmware's image"),
        (b"\x1f\x8b\x08\0", "compressed"),
        (
            &RP2040[..4001],
            "truncated: it has 1000 words, and needs 8808",
        ),
        (
            &probe_rs().into_bytes()[..8200],
            "truncated: it has 800 words",
        ),
        (&flipped(25), "header is corrupt"),
        (&flipped(4 * 31), "the record at word 30 fails"),
        (
            &probe_rs().replace("20000100: ", "20000100: O").into_bytes(),
            "0x20000100 is missing or damaged",
        ),
        (
            &intel_hex().replacen(":FF00FF", ":FF00FE", 1).into_bytes(),
            "line 3 is not Intel HEX",
        ),
        (&utf16(&as_latin_1), "saved as text"),
        (as_latin_1.as_bytes(), "saved as text"),
    ];
    let runs = cases.map(|(file, words)| (run(file, ""), words));
    let others = [
        (
            Run::new("dump missing.txt", |_| {}),
            "cannot read missing.txt",
        ),
        (run(RP2040, "--csv missing/t.csv"), "--csv"),
        (run(RP2040, "--plot p.png"), "--plot"),
    ];
    for (run, words) in runs.into_iter().chain(others) {
        assert_eq!(
            (run.status, run.stderr.lines().count()),
            (Some(1), 1),
            "{words}: {}",
            run.stderr
        );
        assert!(run.stderr.contains(words), "{words}: {}", run.stderr);
    }
}
