//! What a release stored must open whole in every later one.

use dbsrc::sim::reference_converter;
use dbsrc::{Config, CrossingLoss, LightLoad, Modulation};
use serde_json::{Value, json};

/// Format version 1, with every key. These files never change.
const JSON_V1: &str = include_str!("data/config-v1.json");
const POSTCARD_V1: &[u8] = include_bytes!("data/config-v1.postcard");
/// Format version 2, likewise.
const JSON_V2: &str = include_str!("data/config-v2.json");
const POSTCARD_V2: &[u8] = include_bytes!("data/config-v2.postcard");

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
fn version_1_migrates_to_shorted_with_no_bound_on_bursts() {
    let mut expected = json!({ "v2": json(JSON_V1)["v1"] });
    for key in [
        "light_load",
        "max_burst_rate",
        "input_capacitance",
        "supply_bandwidth",
        "droop",
    ] {
        expected["v2"][key] = Value::Null;
    }
    // The version's index, the same fields, and five that are not set.
    let bytes = [&[1], &POSTCARD_V1[1..], &[0; 5]].concat();
    for config in [
        serde_json::from_str::<Config>(JSON_V1).unwrap(),
        postcard::from_bytes(POSTCARD_V1).unwrap(),
    ] {
        assert_eq!(config.light_load(), LightLoad::Shorted);
        assert_eq!(serde_json::to_value(&config).unwrap(), expected);
        assert_eq!(postcard::to_allocvec(&config).unwrap(), bytes);
    }
}

#[test]
fn version_1_ends_where_it_did_in_a_page_of_flash() {
    let page = [POSTCARD_V1, &[0xFF; 16]].concat();
    let (config, rest) = postcard::take_from_bytes::<Config>(&page).unwrap();
    assert_eq!((config, rest), (sample(), &[0xFF; 16][..]));
}

#[test]
fn version_2_opens_whole_and_is_what_is_written() {
    let config = sample_v2();
    assert_eq!(serde_json::from_str::<Config>(JSON_V2).unwrap(), config);
    assert_eq!(postcard::from_bytes::<Config>(POSTCARD_V2).unwrap(), config);
    assert_eq!(serde_json::to_value(&config).unwrap(), json(JSON_V2));
    assert_eq!(postcard::to_allocvec(&config).unwrap(), POSTCARD_V2);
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
    for config in [
        sample(),
        sample_v2(),
        reference_converter().build().unwrap(),
    ] {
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
        ("v2", "v3", "unknown variant `v3`, expected `v1` or `v2`"),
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
        ("version 3", 0, &[2][..]),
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
