//! The model against statements of the manual.

use super::*;

const MCR: u32 = 0x000;
const TIMACR: u32 = 0x080;
const PERAR: u32 = 0x094;
const CMP1AR: u32 = 0x09C;
const CMP2AR: u32 = 0x0A4;
const CPT1AR: u32 = 0x0B0;
const DTAR: u32 = 0x0B8;
const SETA1R: u32 = 0x0BC;
const RSTA1R: u32 = 0x0C0;
const CPT1ACR: u32 = 0x0DC;
const OUTAR: u32 = 0x0E4;
const FLTAR: u32 = 0x0E8;
const CR1: u32 = 0x380;
const CR2: u32 = 0x384;
const OENR: u32 = 0x394;
const DLLCR: u32 = 0x3CC;
const FLTINR1: u32 = 0x3D0;

const START: Time = CALIBRATION;

fn write(hrtim: &mut Hrtim, writes: &[(u32, u32)]) -> Result {
    writes
        .iter()
        .try_for_each(|&(offset, value)| hrtim.write(170e6, offset, value))
}

/// Timer A at full resolution: high from 1000 to 5000 of 8000 ticks, 100 ticks of dead time.
fn running(fault_state: u32) -> Hrtim {
    let mut hrtim = Hrtim::default();
    hrtim.set_fault(1, true);
    let set_up = [
        (DLLCR, 1),
        (DLLCR, 2),
        (PERAR, 8000),
        (CMP1AR, 1000),
        (CMP2AR, 5000),
        (DTAR, 25 << 16 | 25),
        (SETA1R, 1 << 3),
        (RSTA1R, 1 << 4 | 1),
        (CPT1ACR, 1 << 7),
        (OUTAR, 1 << 8 | fault_state << 4 | fault_state << 20),
        (FLTAR, 1),
        (FLTINR1, 1),
        (TIMACR, 1 << 3 | 1 << 18 | 1 << 27),
    ];
    write(&mut hrtim, &set_up).unwrap();
    hrtim.advance(START).unwrap();
    write(&mut hrtim, &[(OENR, 0b11), (MCR, 1 << 17)]).unwrap();
    hrtim
}

/// The times from the start at which the high and the low output change, up to `end`.
fn edges(hrtim: &mut Hrtim, end: Time) -> [Vec<Time>; 2] {
    let levels = |hrtim: &Hrtim| [0, 1].map(|output| hrtim.units[0].outputs.level(output));
    let mut edges = [Vec::new(), Vec::new()];
    while hrtim.now < START + end {
        let before = levels(hrtim);
        hrtim.advance(hrtim.next_event.min(START + end)).unwrap();
        for output in (0..2).filter(|&output| levels(hrtim)[output] != before[output]) {
            edges[output].push(hrtim.now - START);
        }
    }
    edges
}

#[test]
fn dead_time_delays_each_turn_on() {
    let [high, low] = edges(&mut running(0b10), 10_000);
    assert_eq!(high, [1100, 5000, 9100]);
    assert_eq!(low, [1000, 5100, 9000]);
}

#[test]
fn a_preloaded_value_waits_for_a_roll_over_that_is_not_held() {
    let mut hrtim = running(0b10);
    write(&mut hrtim, &[(CR1, 1 << 1), (CMP2AR, 6000)]).unwrap();
    assert_eq!(edges(&mut hrtim, 9000)[0], [1100, 5000]);
    write(&mut hrtim, &[(CR1, 0)]).unwrap();
    assert_eq!(edges(&mut hrtim, 24_000)[0], [9100, 13_000, 17_100, 22_000]);
}

#[test]
fn a_compare_above_the_period_never_matches() {
    let mut hrtim = running(0b10);
    write(&mut hrtim, &[(CMP2AR, 8001)]).unwrap();
    assert_eq!(edges(&mut hrtim, 40_000)[0], [1100, 5000, 9100]);
}

#[test]
fn a_fault_latches_only_outputs_that_have_a_fault_state() {
    for (state, later_edges, enabled) in [(0b10, 0, 0), (0b00, 2, 0b11)] {
        let mut hrtim = running(state);
        hrtim.set_fault(1, false);
        edges(&mut hrtim, 500);
        hrtim.set_fault(1, true);
        assert_eq!(edges(&mut hrtim, 8000)[0].len(), later_edges);
        assert_eq!(hrtim.read(OENR), Ok(enabled));
    }
}

#[test]
fn a_capture_is_late_and_in_whole_cycles() {
    let mut hrtim = running(0b10);
    edges(&mut hrtim, 2000);
    hrtim.set_event_pin(START + 2001, 6, true);
    edges(&mut hrtim, 3000);
    assert_eq!(hrtim.read(CPT1AR), Ok(2048));
}

#[test]
fn illegal_writes_are_rejected() {
    for (offset, value, complaint) in [
        (CMP2AR, 0x5F, "outside the range"),
        (PERAR, 0xFFE0, "outside the range"),
        (TIMACR, 1 << 3 | 1, "while the counter runs"),
        (OUTAR, 0, "while the counter runs"),
        (DTAR, 1 << 13, "reserved"),
        (DLLCR, 0b11, "together"),
        (FLTINR1, 0b11, "enabled fault input"),
        (CR2, 1 << 1, "mid-period"),
        (OENR, 1 << 2, "no dead time"),
    ] {
        let error = write(&mut running(0b10), &[(offset, value)]).unwrap_err();
        assert!(error.contains(complaint), "{offset:#x}: {error}");
    }
    let error = write(&mut Hrtim::default(), &[(MCR, 1 << 17)]).unwrap_err();
    assert!(error.contains("DLL"));
}

#[test]
fn a_halt_turns_the_outputs_off_but_leaves_them_enabled() {
    let mut hrtim = running(0b10);
    hrtim.halt();
    assert_eq!(edges(&mut hrtim, 20_000), [[0; 0]; 2]);
    assert_eq!(hrtim.read(OENR), Ok(0b11));
}

#[test]
fn a_system_fault_outlasts_an_enable() {
    let mut hrtim = running(0b10);
    hrtim.set_system_fault(true);
    write(&mut hrtim, &[(OENR, 0b11)]).unwrap();
    assert_eq!(edges(&mut hrtim, 20_000), [[0; 0]; 2]);
    assert_eq!(hrtim.read(OENR), Ok(0));
}
