//! Closes the loop on the simulator, with a controller that is set up at run time.

use std::error::Error;

use consumer::CONFIG;
use dbsrc::sim::{Load, Plant, Simulator};
use dbsrc::{Controller, I16F16, Number};

fn regulate<N: Number>(volts: f64, amperes: f64) -> Result<(), Box<dyn Error>> {
    let plant = Plant::new(&CONFIG).with_inductance_error(0.03);
    let simulator = Simulator::new(&plant, Load::source(volts))?;
    let mut controller = Controller::<N, _>::new(&CONFIG, simulator.board())?;
    controller.set_current(N::from_f64(amperes))?;
    controller.start()?;
    let mut current = 0.0;
    for _ in 0..1000 {
        controller.step(simulator.measurements())?;
        current = simulator.advance().i_out;
    }
    println!("{volts} V, {amperes} A: {current:.3} A");
    assert!((current / amperes - 1.0).abs() < 0.01);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    for (volts, amperes) in [(10.5, 20.0), (12.0, -15.0), (14.4, 1.0)] {
        regulate::<f32>(volts, amperes)?;
        regulate::<I16F16>(volts, amperes)?;
    }
    Ok(())
}
