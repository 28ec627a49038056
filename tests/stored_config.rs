//! What a release stored must open whole in every later one.

use dbsrc::sim::reference_converter;
use dbsrc::{Config, CrossingLoss, CurrentSensor, LightLoad, Modulation, RecordError};
use serde_json::{Value, json};

/// Format version 1, with every key. These files never change.
const JSON_V1: &str = include_str!("data/config-v1.json");
const POSTCARD_V1: &[u8] = include_bytes!("data/config-v1.postcard");
/// Format version 2, likewise.
const JSON_V2: &str = include_str!("data/config-v2.json");
const POSTCARD_V2: &[u8] = include_bytes!("data/config-v2.postcard");
/// Format version 3, likewise, and as a record. Its CRC is from Python's `zlib.crc32`.
const JSON_V3: &str = include_str!("data/config-v3.json");
const POSTCARD_V3: &[u8] = include_bytes!("data/config-v3.postcard");
const RECORD_V3: &[u8] = include_bytes!("data/config-v3.record");

const KEYS_SINCE_V2: [&str; 5] = [
    "light_load",
    "max_burst_rate",
    "input_capacitance",
    "supply_bandwidth",
    "droop",
];
const KEYS_SINCE_V3: [&str; 4] = [
    "current_sensor",
    "sensor_delay",
    "crossing_threshold",
    "voltage_mismatch",
];

fn sample() -> Config {
    Config::builder()
        .inductance(8e-5)
        .capacitance(4.7e-8)
        .turns_ratio(1.875)
        .input_voltage(600.0)
        .max_output_voltage(400.0)
        .rated_current(25.0)
        .max_frequency(165000.0)
        .dead_time(1e-7)
        .step_rate(50000.0)
        .min_frequency(84000.0)
        .resistance(0.3)
        .output_capacitance(4.7e-4)
        .sigma(0.2)
        .delta(0.05)
        .modulation(Modulation::FullyDriven)
        .secondary_dead_time(1.2e-7)
        .min_pulse(3e-7)
        .primary_gate_delay(8e-8)
        .secondary_gate_delay(9e-8)
        .crossing_delay(1e-7)
        .secondary_edge_delay(4e-8)
        .current_gain(1200.0)
        .sigma_gain(700.0)
        .beta_gain(4000.0)
        .voltage_gain(1.5)
        .voltage_integral_time(0.004)
        .voltage_filter(8e-5)
        .error_filter(0.00015)
        .current_slew(8000.0)
        .soft_start_time(0.01)
        .low_power_hysteresis(0.3)
        .output_over_current(33.0)
        .tank_over_current(55.0)
        .output_over_voltage(430.0)
        .output_under_voltage(200.0)
        .input_over_voltage(700.0)
        .input_under_voltage(480.0)
        .current_blanking(4e-5)
        .tank_blanking(2e-5)
        .voltage_blanking(6e-5)
        .resonance_blanking(0.0004)
        .crossing_timeout(0.005)
        .crossing_loss(CrossingLoss::OpenLoop)
        .current_mismatch(7.0)
        .build()
        .unwrap()
}

fn sample_v2() -> Config {
    sample()
        .to_builder()
        .modulation(Modulation::PulseWidth)
        .light_load(LightLoad::Burst)
        .max_burst_rate(400.0)
        .input_capacitance(2.2e-4)
        .supply_bandwidth(800.0)
        .droop(0.02)
        .build()
        .unwrap()
}

fn sample_v3() -> Config {
    sample_v2()
        .to_builder()
        .current_sensor(CurrentSensor::Terminals)
        .sensor_delay(3e-5)
        .crossing_threshold(0.25)
        .voltage_mismatch(30.0)
        .build()
        .unwrap()
}

fn configs() -> [Config; 4] {
    let reference = reference_converter().build().unwrap();
    [sample(), sample_v2(), sample_v3(), reference]
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn version_1_opens_whole() {
    assert_eq!(serde_json::from_str::<Config>(JSON_V1).unwrap(), sample());
    assert_eq!(
        postcard::from_bytes::<Config>(POSTCARD_V1).unwrap(),
        sample()
    );
}

#[test]
fn earlier_versions_migrate_with_the_later_keys_unset() {
    let since_v2 = [&KEYS_SINCE_V2[..], &KEYS_SINCE_V3].concat();
    for (version, text, bytes, unset, law) in [
        (
            "v1",
            JSON_V1,
            POSTCARD_V1,
            &since_v2[..],
            LightLoad::Shorted,
        ),
        ("v2", JSON_V2, POSTCARD_V2, &KEYS_SINCE_V3, LightLoad::Burst),
    ] {
        let mut expected = json!({ "v3": json(text)[version] });
        for key in unset {
            expected["v3"][key] = Value::Null;
        }
        // The version's index, the same fields, and a zero for each that is not set.
        let migrated = [&[2], &bytes[1..], &vec![0; unset.len()]].concat();
        for config in [
            serde_json::from_str::<Config>(text).unwrap(),
            postcard::from_bytes(bytes).unwrap(),
            Config::from_record(&framed(bytes)).unwrap(),
        ] {
            assert_eq!(config.light_load(), law);
            assert_eq!(config.current_sensor(), CurrentSensor::Bridge);
            assert_eq!(config.sensor_delay(), 1.0 / 50e3);
            assert_eq!(config.crossing_threshold(), 0.0);
            assert_eq!(serde_json::to_value(&config).unwrap(), expected);
            assert_eq!(postcard::to_allocvec(&config).unwrap(), migrated);
            assert_eq!(record(&config), framed(&migrated));
        }
    }
}

#[test]
fn version_1_ends_where_it_did_in_a_page_of_flash() {
    let page = [POSTCARD_V1, &[0xFF; 16]].concat();
    let (config, rest) = postcard::take_from_bytes::<Config>(&page).unwrap();
    assert_eq!((config, rest), (sample(), &[0xFF; 16][..]));
}

#[test]
fn version_2_opens_whole() {
    let config = sample_v2();
    assert_eq!(serde_json::from_str::<Config>(JSON_V2).unwrap(), config);
    assert_eq!(postcard::from_bytes::<Config>(POSTCARD_V2).unwrap(), config);
}

#[test]
fn version_3_opens_whole_and_is_what_is_written() {
    let config = sample_v3();
    assert_eq!(serde_json::from_str::<Config>(JSON_V3).unwrap(), config);
    assert_eq!(postcard::from_bytes::<Config>(POSTCARD_V3).unwrap(), config);
    assert_eq!(Config::from_record(RECORD_V3).unwrap(), config);
    assert_eq!(serde_json::to_value(&config).unwrap(), json(JSON_V3));
    assert_eq!(postcard::to_allocvec(&config).unwrap(), POSTCARD_V3);
    assert_eq!(record(&config), RECORD_V3);
}

#[test]
fn the_sensor_at_the_bridge_keeps_its_name_and_its_number() {
    let text = JSON_V3.replace("terminals", "bridge");
    let config = serde_json::from_str::<Config>(&text).unwrap();
    assert_eq!(config.current_sensor(), CurrentSensor::Bridge);
    // Three values follow it, each of a tag and eight bytes.
    let mut bytes = POSTCARD_V3.to_vec();
    bytes[POSTCARD_V3.len() - 3 * 9 - 1] = 0;
    assert_eq!(postcard::to_allocvec(&config).unwrap(), bytes);
}

/// Where the law is in [`POSTCARD_V2`]: before four values, each of a tag and eight bytes.
const LAW_AT: usize = POSTCARD_V2.len() - 4 * 9 - 1;

fn postcard_v2_with(at: usize, bytes: &[u8]) -> postcard::Result<Config> {
    let mut file = POSTCARD_V2.to_vec();
    file[at..at + bytes.len()].copy_from_slice(bytes);
    postcard::from_bytes(&file)
}

#[test]
fn each_light_load_law_keeps_its_name_and_its_number() {
    for (law, name, number) in [
        (LightLoad::Shorted, "\"shorted\"", 0),
        (LightLoad::Narrow, "\"narrow\"", 1),
        (LightLoad::Burst, "\"burst\"", 2),
    ] {
        let text = JSON_V2.replace("\"burst\"", name);
        assert_eq!(
            serde_json::from_str::<Config>(&text).unwrap().light_load(),
            law
        );
        assert_eq!(
            postcard_v2_with(LAW_AT, &[number]).unwrap().light_load(),
            law
        );
    }
}

#[test]
fn a_config_survives_the_round_trip() {
    for config in configs() {
        assert_eq!(Config::from_record(&record(&config)).unwrap(), config);
        assert_eq!(
            serde_json::from_str::<Config>(&serde_json::to_string(&config).unwrap()).unwrap(),
            config
        );
        assert_eq!(
            postcard::from_bytes::<Config>(&postcard::to_allocvec(&config).unwrap()).unwrap(),
            config
        );
    }
}

#[test]
fn a_key_that_is_left_out_takes_its_default() {
    let text = JSON_V1.replace("\"sigma\": 0.2,", "");
    let sigma = serde_json::from_str::<Config>(&text).unwrap().sigma();
    approx::assert_relative_eq!(
        sigma,
        1.5 * std::f64::consts::TAU * 165e3 * 1e-7,
        max_relative = 1e-12
    );
}

#[test]
fn a_bad_file_is_refused_with_its_cause() {
    for (from, to, cause) in [
        ("\"dead_time\"", "\"deadtime\"", "unknown field `deadtime`"),
        ("84000.0", "80000.0", "min_frequency is 80000 Hz"),
        ("\"step_rate\": 50000.0,", "", "step_rate is not set"),
        (
            "\"sigma\": 0.2,",
            "\"sigma\": 0.2, \"sigma\": 0.3,",
            "duplicate field `sigma`",
        ),
        ("open_loop", "ignore", "unknown variant `ignore`"),
        ("v1", "v9", "unknown variant `v9`"),
        (
            "\"sigma\": 0.2",
            "\"light_load\": \"narrow\"",
            "unknown field `light_load`",
        ),
    ] {
        let error = serde_json::from_str::<Config>(&JSON_V1.replace(from, to))
            .unwrap_err()
            .to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_bad_file_of_version_2_is_refused_with_its_cause() {
    for (from, to, cause) in [
        ("v2", "v4", "`v4`, expected one of `v1`, `v2`, `v3`"),
        ("droop", "sensor_delay", "unknown field `sensor_delay`"),
        ("\"burst\"", "\"skip\"", "unknown variant `skip`"),
        ("max_burst_rate", "burst_rate", "unknown field `burst_rate`"),
        ("rate\": 400.0", "rate\": 4.0", "max_burst_rate is 4 Hz"),
        ("rate\": 400.0", "rate\": -1.0", "max_burst_rate is -1 Hz"),
        ("pulse_width", "fully_driven", "light_load must be Shorted"),
    ] {
        let error = serde_json::from_str::<Config>(&JSON_V2.replace(from, to))
            .unwrap_err()
            .to_string();
        assert!(error.contains(cause), "{error}");
    }
}

/// Postcard's errors carry no message.
#[test]
fn a_bad_binary_file_is_refused() {
    for (what, at, bytes) in [
        ("version 4", 0, &[3][..]),
        ("a fourth law", LAW_AT, &[3]),
        ("too low a rate", LAW_AT + 2, &4.0_f64.to_le_bytes()),
        ("no number", LAW_AT + 2, &f64::NAN.to_le_bytes()),
    ] {
        assert_eq!(
            postcard_v2_with(at, bytes),
            Err(postcard::Error::SerdeDeCustom),
            "{what}"
        );
    }
    for length in 0..POSTCARD_V2.len() {
        let cut = postcard::from_bytes::<Config>(&POSTCARD_V2[..length]);
        assert_eq!(cut, Err(postcard::Error::DeserializeUnexpectedEnd));
    }
}

fn record(config: &Config) -> Vec<u8> {
    let mut buffer = [0; Config::MAX_RECORD_LEN];
    config.to_record(&mut buffer).unwrap().to_vec()
}

/// Any bytes in a whole frame, as the documentation lays it out.
fn framed(payload: &[u8]) -> Vec<u8> {
    let length = payload.len() as u16;
    let checked = [
        b"dbsC",
        &length.to_le_bytes()[..],
        &(!length).to_le_bytes(),
        payload,
    ]
    .concat();
    let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(&checked);
    [&checked, &crc.to_le_bytes()[..], &[0xA5]].concat()
}

const ERASED: [u8; 2] = [0xFF, 0x00];

/// A page of flash that begins with `bytes`.
fn page(bytes: &[u8], erased: u8) -> Vec<u8> {
    let mut page = bytes.to_vec();
    page.resize(2048, erased);
    page
}

#[test]
fn anything_may_follow_a_record() {
    for config in configs() {
        let record = record(&config);
        for bytes in [
            page(&record, 0xFF),
            page(&record, 0x00),
            [&record, RECORD_V3].concat(),
        ] {
            assert_eq!(Config::from_record(&bytes).as_ref(), Ok(&config));
        }
    }
}

#[test]
fn a_record_needs_its_own_length_and_touches_no_more() {
    let config = sample_v3();
    for room in 0..RECORD_V3.len() + 2 {
        let mut buffer = page(&[], 0xFF);
        let written = match config.to_record(&mut buffer[..room]) {
            Ok(bytes) => bytes.to_vec(),
            Err(RecordError::BufferTooSmall { needed, .. }) => {
                assert!(needed == RECORD_V3.len() && room < needed);
                vec![]
            }
            Err(error) => panic!("{error}"),
        };
        assert_eq!(written == RECORD_V3, room >= RECORD_V3.len());
        assert_eq!(buffer, page(&written, 0xFF));
    }
}

#[test]
fn blank_flash_is_told_from_damage() {
    for bytes in [page(&[], 0xFF), page(&[], 0x00), vec![0xFF], vec![]] {
        assert_eq!(Config::from_record(&bytes), Err(RecordError::Blank));
    }
}

#[track_caller]
fn assert_damaged(bytes: &[u8]) {
    assert_eq!(Config::from_record(bytes), Err(RecordError::Damaged));
}

#[test]
fn a_cut_record_and_a_write_that_stopped_are_refused() {
    // Among so many, some CRCs end in a byte that looks erased.
    let variants = (0..1000).map(|step| {
        let builder = reference_converter().droop(f64::from(step) * 1e-5);
        builder.build().unwrap()
    });
    let mut crc_looks_erased = 0;
    for config in configs().into_iter().chain(variants) {
        let record = record(&config);
        crc_looks_erased += usize::from(ERASED.contains(&record[record.len() - 2]));
        for length in 1..record.len() {
            assert_damaged(&record[..length]);
            for erased in ERASED {
                assert_damaged(&page(&record[..length], erased));
            }
        }
    }
    assert!(crc_looks_erased > 0);
}

#[test]
fn a_record_with_flipped_bits_is_refused() {
    let mut random = fastrand::Rng::with_seed(1);
    for config in configs() {
        let record = record(&config);
        let bits = 8 * record.len();
        let singles = (0..bits).map(|bit| vec![bit]);
        let several = (0..2000).map(|case| random.choose_multiple(0..bits, 2 + case % 7));
        for flips in singles.chain(several) {
            let mut bytes = record.clone();
            for bit in flips {
                bytes[bit / 8] ^= 1 << (bit % 8);
            }
            assert_damaged(&bytes);
            for erased in ERASED {
                assert_damaged(&page(&bytes, erased));
            }
        }
    }
}

#[test]
fn a_record_written_partly_over_another_is_refused() {
    let as_long = sample_v3().to_builder().sigma(0.25).build().unwrap();
    let records: Vec<_> = configs().iter().chain([&as_long]).map(record).collect();
    // An EEPROM replaces a byte. Flash that was not erased can only clear bits.
    let writes: [fn(u8, u8) -> u8; 2] = [|_, new| new, |old, new| old & new];
    for (old, new) in records
        .iter()
        .flat_map(|old| records.iter().map(move |new| (old, new)))
    {
        for write in writes {
            let mut bytes = page(old, 0xFF);
            for (at, &byte) in new.iter().enumerate() {
                bytes[at] = write(bytes[at], byte);
                match [old, new]
                    .into_iter()
                    .find(|whole| bytes.starts_with(whole))
                {
                    Some(whole) => {
                        assert_eq!(&record(&Config::from_record(&bytes).unwrap()), whole)
                    }
                    None => assert_damaged(&bytes),
                }
            }
        }
    }
}

/// A program that moves to records tries one form and then the other.
#[test]
fn neither_form_passes_for_the_other() {
    for plain in [POSTCARD_V1, POSTCARD_V2, POSTCARD_V3] {
        assert_damaged(&page(plain, 0xFF));
    }
    let flipped = (0..8).map(|bit| [&[RECORD_V3[0] ^ 1 << bit], &RECORD_V3[1..]].concat());
    for bytes in flipped.chain([RECORD_V3.to_vec(), vec![]]) {
        for erased in ERASED {
            assert!(postcard::from_bytes::<Config>(&page(&bytes, erased)).is_err());
        }
    }
}

#[test]
fn a_whole_record_that_cannot_be_used_says_why() {
    let refusal = |payload: &[u8]| Config::from_record(&framed(payload)).unwrap_err();

    let later = refusal(&[&[3], &POSTCARD_V3[1..], &[0; 7]].concat());
    assert_eq!(later, RecordError::Version(4));
    assert!(later.to_string().contains("version 4"), "{later}");

    let all_but_the_last_value = &POSTCARD_V3[..POSTCARD_V3.len() - 8];
    let invalid = refusal(&[all_but_the_last_value, &(-1.0_f64).to_le_bytes()].concat());
    let cause = sample_v3().to_builder().voltage_mismatch(-1.0).build();
    assert_eq!(invalid, RecordError::Invalid(cause.unwrap_err()));
    assert!(
        invalid.to_string().contains("voltage_mismatch is -1 V"),
        "{invalid}"
    );

    for payload in [&[], all_but_the_last_value, &[POSTCARD_V3, &[0]].concat()] {
        assert_eq!(refusal(payload), RecordError::Damaged);
    }
}
