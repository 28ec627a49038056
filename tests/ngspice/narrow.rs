//! Narrow pulses: the crate's simulator against the device-level circuit, on the same gate signals.

use dbsrc::hal::Leg;
use dbsrc::{Exact, LightLoad};

use crate::bench::Bench;
use crate::netlist::devices;
use crate::stage::{Sensors, State, Stretch, plain_board};

/// Volts and amperes: buck, G = 1, boost and reverse.
const POINTS: [(f64, f64); 4] = [(240.0, 2.0), (320.0, 2.0), (400.0, 2.0), (280.0, -2.0)];

#[test]
#[ignore = "needs ngspice; run .ci/ngspice"]
fn narrow_pulses_agree_and_keep_two_legs_soft() {
    let mut table = String::from(
        "\nNarrow pulses, exact law\n\n\
         | Vout | set | ngspice A | simulator A | ngspice RMS | simulator RMS | ngspice A to D | simulator A to D | commutation A to D |\n",
    );
    let mut agree = true;
    for (v_out, current) in POINTS {
        let (config, stage) = plain_board(LightLoad::Narrow, v_out);
        let simulator = stage.simulator(&config, Sensors::CrossingOnly);
        let (drive, settled) = Bench::<Exact>::start(&config, stage, &simulator, current).freeze();
        let (steady, spice) = devices(&stage, &drive, &State::of(&simulator.circuit()));
        let own = Stretch::of(&stage, [settled].into_iter());
        table += &format!(
            "| {v_out} | {current} | {:.3} | {:.3} | {:.3} | {:.3} | {} | {} | {:+.2?} |\n",
            steady.current,
            own.current,
            spice.tank_rms,
            settled.i_tank_rms,
            spice.turn_on,
            own.turn_on,
            spice.commutation,
        );
        let soft = if current > 0.0 {
            [Leg::B, Leg::D]
        } else {
            [Leg::A, Leg::C]
        };
        agree &= (own.current / steady.current - 1.0).abs() < 0.01
            && (steady.current / current - 1.0).abs() < 0.02
            && (settled.i_tank_rms / spice.tank_rms - 1.0).abs() < 0.01
            && own.turn_on.soft() == spice.turn_on.soft()
            && soft.iter().all(|&leg| spice.turn_on.soft()[leg as usize]);
    }
    println!("{table}");
    assert!(agree, "the circuits differ:{table}");
}
