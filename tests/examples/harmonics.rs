//! What the angles of `operating_point` give, by a Fourier series that shares nothing with the crate.

use std::f64::consts::{PI, TAU};
use std::fmt;

use serde_json::Value;

use crate::harness::succeed;

#[derive(Clone, Copy)]
pub struct Converter {
    pub v_in: f64,
    pub l: f64,
    pub c: f64,
    pub n: f64,
}

pub const PAPER: Converter = Converter {
    v_in: 600.0,
    l: 80e-6,
    c: 47e-9,
    n: 1.875,
};

/// Amperes, over bursts and gaps alike.
pub struct State {
    pub current: f64,
    pub tank_rms: f64,
}

impl Converter {
    pub fn solve(&self, v_out: f64, flags: &str) -> State {
        let run = succeed(&format!(
            "operating_point --json {self} --vout {v_out} {flags}"
        ));
        let point: Value = serde_json::from_str(&run.stdout).unwrap();
        let [d, s, beta, f, duty] =
            ["d", "s", "beta", "f_hz", "duty"].map(|key| point[key].as_f64().unwrap());
        let (mut power, mut square) = (0.0, 0.0);
        for k in (1..400).step_by(2).map(f64::from) {
            // Each bridge gives a pulse of a width, and its opposite half a period later.
            let amplitude = |volts: f64, width: f64| 4.0 / PI * volts * (k * width / 2.0).sin() / k;
            let (a, b) = (amplitude(self.v_in, d), amplitude(self.n * v_out, PI - s));
            let lag = k * (beta + (s + PI - d) / 2.0);
            let reactance = k * TAU * f * self.l - 1.0 / (k * TAU * f * self.c);
            power += a * b * lag.sin() / (2.0 * reactance);
            square += (a * a + b * b - 2.0 * a * b * lag.cos()) / (2.0 * reactance * reactance);
        }
        State {
            current: duty * power / v_out,
            tank_rms: (duty * square).sqrt(),
        }
    }
}

/// As flags.
impl fmt::Display for Converter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { v_in, l, c, n } = self;
        write!(f, "--vin {v_in} --l {l:e} --c {c:e} --n {n}")
    }
}
