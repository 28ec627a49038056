//! Picks the number back-end and the model at run time. Firmware picks them as type parameters.

use std::fmt;

use clap::{Args, ValueEnum};
use dbsrc::model::{Angles, SteadyState};
use dbsrc::{
    Config, ConfigError, Exact, Feedforward, FirstHarmonic, I16F16, InputError, Limit, Mode, Number,
};

#[derive(Args, Clone, Copy)]
pub struct Law {
    /// The arithmetic that the law runs in
    #[arg(long, value_enum, default_value_t)]
    pub backend: Backend,
    /// What the law inverts: the first harmonic, or the switched circuit
    #[arg(long, value_enum, default_value_t)]
    pub model: Model,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum Backend {
    #[default]
    F32,
    Fixed,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum Model {
    #[default]
    Fha,
    Exact,
}

/// Work that is generic over the back-end and the model.
pub trait Task {
    type Output;

    fn run<N: Number, M: dbsrc::Model>(self) -> Self::Output;
}

/// An operating point, whatever back-end found it.
#[derive(Clone, Copy)]
pub struct Point {
    pub mode: Mode,
    pub limit: Option<Limit>,
    pub angles: Angles<f64>,
    pub s_add: f64,
    pub frequency: f64,
    /// The share of the time for which the bridges run: under 1 only in bursts.
    pub duty: f64,
    /// What the lossless switched circuit does with these angles, while the bridges run.
    pub circuit: SteadyState,
}

impl Point {
    /// The output current over bursts and gaps alike.
    pub fn mean_current(&self) -> f64 {
        self.duty * self.circuit.output_current()
    }

    /// The tank's RMS current, likewise.
    pub fn tank_rms_current(&self) -> f64 {
        self.duty.sqrt() * self.circuit.tank_rms_current()
    }
}

/// The feedforward at nominal input, from an output voltage and a current.
pub type Solver = Box<dyn Fn(f64, f64) -> Result<Point, InputError>>;

impl Law {
    pub fn run<T: Task>(self, task: T) -> T::Output {
        match (self.backend, self.model) {
            (Backend::F32, Model::Fha) => task.run::<f32, FirstHarmonic>(),
            (Backend::F32, Model::Exact) => task.run::<f32, Exact>(),
            (Backend::Fixed, Model::Fha) => task.run::<I16F16, FirstHarmonic>(),
            (Backend::Fixed, Model::Exact) => task.run::<I16F16, Exact>(),
        }
    }

    pub fn solver(self, config: &Config) -> Result<Solver, ConfigError> {
        self.run(MakeSolver(config))
    }
}

/// A current in the back-end's numbers. One too large for `f32` stays finite.
pub fn setpoint<N: Number>(amperes: f64) -> N {
    N::from_f64(amperes.clamp(f32::MIN.into(), f32::MAX.into()))
}

struct MakeSolver<'a>(&'a Config);

impl Task for MakeSolver<'_> {
    type Output = Result<Solver, ConfigError>;

    fn run<N: Number, M: dbsrc::Model>(self) -> Self::Output {
        let feedforward = Feedforward::<N, M>::new(self.0)?;
        let (tank, v_in) = (self.0.tank(), self.0.input_voltage());
        Ok(Box::new(move |v_out, current| {
            let point =
                feedforward.solve(N::from_f64(v_in), N::from_f64(v_out), setpoint(current))?;
            let (angles, frequency) = (point.angles().to_f64(), point.frequency());
            Ok(Point {
                mode: point.mode(),
                limit: point.limit(),
                angles,
                s_add: point.s_add().to_f64(),
                frequency,
                duty: point.duty().to_f64(),
                circuit: tank.exact(v_in, v_out, angles, frequency),
            })
        }))
    }
}

impl fmt::Display for Law {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let model = match self.model {
            Model::Fha => "first-harmonic",
            Model::Exact => "exact",
        };
        let backend = match self.backend {
            Backend::F32 => "f32",
            Backend::Fixed => "fixed point",
        };
        write!(f, "{model} model in {backend}")
    }
}
