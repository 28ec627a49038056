//! The crate's feedforward and its rivals, behind one signature.

use core::hint::black_box;

use dbsrc::{ConfigError, Feedforward, I16F16, InputError, OperatingPoint};

use crate::converter::{self, Chip, DELTA, Options, SIGMA};
use crate::format::{Format, Word};
use crate::rivals::table::{ANGLE_UNIT, FREQUENCY_UNIT, Table};
use crate::rivals::{self, Constants, Libm, Micromath, Switching};

/// The input voltage, output voltage and current.
pub type Query = [u32; 3];

/// The code that is measured. It leaves its result in the context.
pub type Code = extern "C" fn(&mut Context, &Query);

/// What the methods prepare beforehand, and the last result of each kind.
pub struct Context<'a> {
    float: Feedforward<f32>,
    fixed: Feedforward<I16F16>,
    constants: Constants,
    table: &'a Table,
    float_point: Result<OperatingPoint<f32>, InputError>,
    fixed_point: Result<OperatingPoint<I16F16>, InputError>,
    switching: Switching,
    entry: [u32; 3],
}

impl<'a> Context<'a> {
    /// Prepares every method for the reference converter.
    pub fn new(table: &'a Table) -> Result<Self, ConfigError> {
        let config =
            converter::config(Chip::Stm32G474, Options::Default, dbsrc::LightLoad::Shorted)?;
        Ok(black_box(Self {
            float: Feedforward::new(&config)?,
            fixed: Feedforward::new(&config)?,
            constants: Constants::reference(),
            table,
            float_point: Err(InputError::Current),
            fixed_point: Err(InputError::Current),
            switching: Switching::default(),
            entry: [0; 3],
        }))
    }
}

/// One way to compute the feedforward.
#[derive(Clone, Copy)]
pub struct Method {
    /// Its key in the report.
    pub key: &'static str,
    /// Its name in the table.
    pub name: &'static str,
    /// The format of its query.
    pub operands: Format,
    /// The method itself.
    pub code: Code,
    /// Its last result: d, s and β in radians, and the frequency in hertz.
    pub result: fn(&Context) -> [f64; 4],
    /// The nodes along each axis of the grid that is emulated. Slow methods get fewer.
    pub emulated_grid: usize,
}

extern "C" fn ours_float(context: &mut Context, query: &Query) {
    let [v_in, v_out, i_out] = query.map(f32::from_word);
    context.float_point = context.float.solve(v_in, v_out, i_out);
}

extern "C" fn ours_fixed(context: &mut Context, query: &Query) {
    let [v_in, v_out, i_out] = query.map(I16F16::from_word);
    context.fixed_point = context.fixed.solve(v_in, v_out, i_out);
}

extern "C" fn look_up(context: &mut Context, query: &Query) {
    let [v_in, v_out, i_out] = query.map(I16F16::from_word);
    context.entry = context.table.look_up(v_in, v_out, i_out);
}

fn our_result<N: Word>(point: Result<OperatingPoint<N>, InputError>) -> [f64; 4] {
    point.map_or([f64::NAN; 4], |point| {
        let angles = point.angles().to_f64();
        [angles.d(), angles.s(), angles.beta(), point.frequency()]
    })
}

fn table_result(context: &Context) -> [f64; 4] {
    let [d, s, frequency] = context.entry.map(f64::from);
    let (angle, hertz) = (f64::from(ANGLE_UNIT), f64::from(FREQUENCY_UNIT));
    [d * angle, s * angle, SIGMA + DELTA, frequency * hertz]
}

/// A rival that computes in `f32`.
macro_rules! rival {
    ($key:literal, $name:literal, $law:expr, $grid:literal) => {{
        extern "C" fn code(context: &mut Context, query: &Query) {
            let [v_in, v_out, i_out] = query.map(f32::from_word);
            context.switching = $law(&context.constants, v_in, v_out, i_out);
        }
        Method {
            key: $key,
            name: $name,
            operands: Format::Float,
            code,
            result: |Context { switching: s, .. }| [s.d, s.s, s.beta, s.frequency].map(f64::from),
            emulated_grid: $grid,
        }
    }};
}

/// All methods.
pub static METHODS: &[Method] = &[
    Method {
        key: "dbsrc_f32",
        name: "`Feedforward<f32>`",
        operands: Format::Float,
        code: ours_float,
        result: |context| our_result(context.float_point),
        emulated_grid: 41,
    },
    Method {
        key: "dbsrc_fixed",
        name: "`Feedforward<I16F16>`",
        operands: Format::Q16,
        code: ours_fixed,
        result: |context| our_result(context.fixed_point),
        emulated_grid: 41,
    },
    rival!(
        "algorithm_1_libm",
        "Algorithm 1 as printed, `libm`",
        rivals::algorithm_1::<Libm>,
        2
    ),
    rival!(
        "bisection_libm",
        "12 bisections, `libm`",
        rivals::bisection::<Libm>,
        5
    ),
    rival!(
        "bisection_micromath",
        "12 bisections, `micromath`",
        rivals::bisection::<Micromath>,
        5
    ),
    Method {
        key: "table_16k",
        name: "16 KiB table, bilinear",
        operands: Format::Q16,
        code: look_up,
        result: table_result,
        emulated_grid: 21,
    },
];
