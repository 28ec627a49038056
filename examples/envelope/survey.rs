//! The steady states of a design, on the lossless switched circuit, at each output voltage.

use std::f64::consts::TAU;
use std::io::{self, Write};

use anyhow::Result;
use dbsrc::model::{Angles, Leg, Tank};
use dbsrc::{LightLoad, Mode, SoftSwitching};

use crate::common::converter::Converter;
use crate::common::law::{Point, Solver};
use crate::common::plot::sweep;
use crate::common::settings::blame;
use crate::common::trace::largest;

/// Light load, as a part of full load.
pub const LIGHT_LOAD: f64 = 0.1;
/// The part loads at which the tank current is compared with full load's.
const PART_LOADS: u32 = 20;

pub struct Design {
    pub converter: Converter,
    pub soft_switching: SoftSwitching,
    pub voltages: (f64, f64),
    /// Full load, in amperes.
    pub current: f64,
    pub tolerance: f64,
    pub timer_hz: f64,
    /// Of one switch of the primary and of the secondary, in farads.
    pub switch_capacitances: [f64; 2],
}

/// The design at one output voltage.
pub struct Station {
    pub v_out: f64,
    /// The current at the lowest frequency, with L and C nominal and with both high.
    pub reach: f64,
    pub reach_with_high_parts: f64,
    /// The current below which low power begins.
    pub low_power_below: f64,
    /// The feedforward's current over its nominal one, with L and C both low. Infinite if that
    /// tank is at or below its resonance.
    pub excess_with_low_parts: f64,
    pub full: Loaded,
    pub light: Loaded,
    /// The part load that takes the most tank current.
    pub worst_part_load: Point,
}

/// The design at one output voltage and one current.
pub struct Loaded {
    pub point: Point,
    /// The least current that a leg has to spare, for the primary and for the secondary.
    pub margins: [f64; 2],
    /// The most that the timer's least step changes the current, as a part of full load.
    pub tick_step: f64,
    /// The σ* and δ* at which every leg switches softly, if there are any.
    pub soft_references: Option<[f64; 2]>,
}

/// A quantity that a station holds.
pub type Column = fn(&Station) -> f64;

impl Design {
    pub fn survey(&self) -> Result<Vec<Station>> {
        let (low, high) = self.voltages;
        let nominal = self.converter.unrated(1.0)?;
        let high_parts = self.converter.unrated(1.0 + self.tolerance)?;
        let reach = |solve: &Solver, v_out| -> Result<f64> {
            Ok(solve(v_out, f64::INFINITY)?.circuit.output_current())
        };

        // The border of buck and boost is the weakest point, and too sharp for a grid to find.
        let mut voltages: Vec<_> = sweep(low, high, 160).collect();
        for (solve, current) in [
            (&self.converter.solve, self.current),
            (&nominal, f64::INFINITY),
            (&high_parts, f64::INFINITY),
        ] {
            voltages.push(border(low, high, |v_out| {
                Ok(matches!(
                    solve(v_out, current)?.mode,
                    Mode::Buck | Mode::LowPowerBuck
                ))
            })?);
        }
        voltages.sort_by(f64::total_cmp);
        voltages.dedup_by(|a, b| (*a - *b).abs() < 1e-6 * (high - low));

        let station = |v_out| {
            let (full, most) = (self.loaded(v_out, self.current)?, reach(&nominal, v_out)?);
            let low_power_below = border(0.0, most, |current| {
                Ok(nominal(v_out, current)?.mode.is_low_power())
            })?;
            Ok(Station {
                v_out,
                reach: most,
                reach_with_high_parts: reach(&high_parts, v_out)?,
                low_power_below,
                worst_part_load: self.worst_part_load(v_out, low_power_below)?,
                excess_with_low_parts: self.excess_with_low_parts(v_out, &full.point)?,
                light: self.loaded(v_out, LIGHT_LOAD * self.current)?,
                full,
            })
        };
        voltages.into_iter().map(station).collect()
    }

    pub fn has_narrow_pulses(&self, point: &Point) -> bool {
        self.converter.config.light_load() == LightLoad::Narrow && point.mode.is_low_power()
    }

    /// At full power the tank current rises with the load, so only low power is searched.
    fn worst_part_load(&self, v_out: f64, low_power_below: f64) -> Result<Point> {
        let highest = 0.999 * low_power_below.min(self.current.abs());
        let solve = |current: f64| (self.converter.solve)(v_out, current.copysign(self.current));
        let mut worst = solve(highest)?;
        for current in sweep(0.0, highest, PART_LOADS).skip(1) {
            let point = solve(current)?;
            if point.tank_rms_current() > worst.tank_rms_current() {
                worst = point;
            }
        }
        Ok(worst)
    }

    fn loaded(&self, v_out: f64, current: f64) -> Result<Loaded> {
        let v_in = self.converter.config.input_voltage();
        let point = (self.converter.solve)(v_out, current)?;
        let [a, b, c, d] = Leg::ALL.map(|leg| {
            self.soft_switching
                .margin(leg, v_in, v_out, point.angles, point.frequency)
        });
        let references = self.soft_switching.references::<f64>(v_in, v_out, current);
        Ok(Loaded {
            margins: [a.min(b), c.min(d)],
            tick_step: point.duty * self.tick_step(v_out, &point) / self.current.abs(),
            soft_references: references
                .ok()
                .filter(|_| !self.has_narrow_pulses(&point))
                .map(|found| [found.sigma(), found.delta()]),
            point,
        })
    }

    /// The change of current from one tick on an angle, or two on the period, which is even.
    fn tick_step(&self, v_out: f64, point: &Point) -> f64 {
        let config = &self.converter.config;
        let tick = point.frequency / self.timer_hz;
        let (d, s, beta) = (point.angles.d(), point.angles.s(), point.angles.beta());
        let moves = [
            (Angles::new(d - TAU * tick, s, beta), point.frequency),
            (Angles::new(d, s + TAU * tick, beta), point.frequency),
            (Angles::new(d, s, beta + TAU * tick), point.frequency),
            (point.angles, point.frequency * (1.0 + 2.0 * tick)),
        ];
        largest(moves.map(|(angles, frequency)| {
            let moved = config
                .tank()
                .exact(config.input_voltage(), v_out, angles, frequency);
            (moved.output_current() - point.circuit.output_current()).abs()
        }))
    }

    fn excess_with_low_parts(&self, v_out: f64, point: &Point) -> Result<f64> {
        let config = &self.converter.config;
        let (tank, factor) = (config.tank(), 1.0 - self.tolerance);
        let low = Tank::new(
            tank.inductance() * factor,
            tank.capacitance() * factor,
            tank.turns_ratio(),
        )
        .map_err(blame)?;
        if point.frequency <= low.resonant_frequency() {
            return Ok(f64::INFINITY);
        }
        let state = low.exact(config.input_voltage(), v_out, point.angles, point.frequency);
        Ok(state.output_current() / point.circuit.output_current())
    }
}

/// Where `is_below` turns false, by bisection.
fn border(mut low: f64, mut high: f64, is_below: impl Fn(f64) -> Result<bool>) -> Result<f64> {
    for _ in 0..30 {
        let middle = low.midpoint(high);
        *if is_below(middle)? {
            &mut low
        } else {
            &mut high
        } = middle;
    }
    Ok(low)
}

const COLUMNS: [(&str, Column); 13] = [
    ("v_out", |at| at.v_out),
    ("i_reach", |at| at.reach),
    ("i_reach_high_parts", |at| at.reach_with_high_parts),
    ("i_low_power", |at| at.low_power_below),
    ("f_hz", |at| at.full.point.frequency),
    ("i_tank_rms", |at| at.full.point.tank_rms_current()),
    ("v_capacitor_peak", |at| {
        at.full.point.circuit.capacitor_peak_voltage()
    }),
    ("margin_primary", |at| at.full.margins[0]),
    ("margin_secondary", |at| at.full.margins[1]),
    ("margin_primary_light", |at| at.light.margins[0]),
    ("margin_secondary_light", |at| at.light.margins[1]),
    ("tick_step", |at| at.full.tick_step),
    ("i_tank_rms_part_load", |at| {
        at.worst_part_load.tank_rms_current()
    }),
];

pub fn write_csv(survey: &[Station], out: &mut dyn Write) -> io::Result<()> {
    let mut csv = csv::Writer::from_writer(out);
    csv.write_record(COLUMNS.map(|column| column.0))?;
    for station in survey {
        csv.write_record(COLUMNS.map(|column| column.1(station).to_string()))?;
    }
    csv.flush()
}
