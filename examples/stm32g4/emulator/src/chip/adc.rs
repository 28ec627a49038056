//! An ADC's start-up and its injected sequence, triggered by a timer (RM0440, chapter 21).
//!
//! The converter is ideal but for its 12 bits. The manual gives no times for the regulator,
//! the calibration and a trigger, and no highest clock: those here are assumed.

use super::register::{CYCLE, NEVER, Result, Time, bit, field, not_modelled, only, require};

const ADEN: u32 = 0;
const JADSTART: u32 = 3;
const ADVREGEN: u32 = 28;
const DEEPPWD: u32 = 29;
const ADCAL: u32 = 31;

const ADRDY: u32 = 1 << 0;
const JEOC: u32 = 1 << 5;
const JEOS: u32 = 1 << 6;

/// Values of JEXTSEL.
pub const TIM6_TRGO: u32 = 0b01110;
pub const HRTIM_TRIGGER_2: u32 = 0b10011;
const TRIGGER_CLOCKS: Time = 3;
const REGULATOR_START: f64 = 20e-6;
const CALIBRATION_CLOCKS: Time = 116;
const MAX_HZ: f64 = 60e6;
const APPROXIMATION_CLOCKS: f64 = 12.5;
/// Sampling and approximation, for each value of SMP.
const CONVERSION_CLOCKS: [Time; 8] = [15, 19, 25, 37, 60, 105, 260, 653];

/// Channels 1 to 5 are fast, and the others slow.
const FAST_CHANNELS: std::ops::RangeInclusive<u32> = 1..=5;
/// A sampling time, and the highest resistance of a source on a fast and on a slow channel that
/// settles to 12 bits in it (DS12288, table 67).
const MAX_OHMS: [(f64, f64, f64); 8] = [
    (41.67e-9, 100.0, 0.0),
    (108.33e-9, 330.0, 100.0),
    (208.33e-9, 680.0, 470.0),
    (408.33e-9, 1500.0, 1200.0),
    (791.67e-9, 2200.0, 1800.0),
    (1541.67e-9, 4700.0, 3900.0),
    (4125e-9, 12e3, 10e3),
    (10675e-9, 39e3, 33e3),
];

/// What drives an analogue pin.
#[derive(Clone, Copy)]
pub struct Source {
    /// Its voltage, as a fraction of VREF+.
    pub level: f64,
    pub ohms: f64,
}

pub struct Adc {
    cr: u32,
    flags: u32,
    enabled_flags: u32,
    sample_times: [u32; 2],
    sequence: u32,
    results: [u32; 4],
    /// What the core's clock is divided by, once the ADC has a clock.
    divider: Option<Time>,
    regulator_ready: Time,
    calibrated: Time,
    rank: u32,
    /// The code of the conversion in progress, once its sampling has ended.
    held: Option<u32>,
    /// When that sampling, or that conversion, ends.
    pub next_event: Time,
    /// When the last sequence ended.
    pub sequence_end: Time,
}

impl Default for Adc {
    fn default() -> Self {
        Self {
            cr: 1 << DEEPPWD,
            flags: 0,
            enabled_flags: 0,
            sample_times: [0; 2],
            sequence: 0,
            results: [0; 4],
            divider: None,
            regulator_ready: NEVER,
            calibrated: NEVER,
            rank: 0,
            held: None,
            next_event: NEVER,
            sequence_end: 0,
        }
    }
}

impl Adc {
    pub fn is_interrupting(&self) -> bool {
        self.flags & self.enabled_flags != 0
    }

    fn clock(&self) -> Time {
        CYCLE * self.divider.unwrap_or(1)
    }

    /// The time from the end of a sampling to the end of its conversion.
    fn approximation(&self) -> Time {
        (APPROXIMATION_CLOCKS * self.clock() as f64) as Time
    }

    /// Takes the common control register, and whether RCC gives an asynchronous clock.
    pub fn set_clock(&mut self, ccr: u32, has_asynchronous: bool) -> Result {
        require(
            !bit(self.cr, ADEN),
            "the clock is changed while the ADC is enabled",
        )?;
        only(ccr, 0b1111 << 16)?;
        self.divider = match field(ccr, 16, 2) {
            0 => has_asynchronous.then_some([1, 2, 4, 6][field(ccr, 18, 2) as usize]),
            mode => Some(1 << (mode - 1)),
        };
        Ok(())
    }

    fn channel(&self) -> u32 {
        field(self.sequence, 9 + 6 * self.rank, 5)
    }

    /// The clocks that the present channel takes.
    fn conversion_clocks(&self) -> Time {
        let channel = self.channel();
        let code = field(
            self.sample_times[channel as usize / 10],
            channel % 10 * 3,
            3,
        );
        CONVERSION_CLOCKS[code as usize]
    }

    fn convert(&mut self, now: Time, rank: u32) {
        self.rank = rank;
        self.next_event = now + self.conversion_clocks() * self.clock() - self.approximation();
    }

    fn check_settling(&self, hz: f64, ohms: f64) -> Result {
        let clock = (self.clock() / CYCLE) as f64 / hz;
        let sampling = (self.conversion_clocks() as f64 - APPROXIMATION_CLOCKS) * clock;
        let channel = self.channel();
        let is_fast = FAST_CHANNELS.contains(&channel);
        let row = MAX_OHMS.iter().rfind(|row| row.0 <= sampling);
        if ohms <= row.map_or(0.0, |&(_, fast, slow)| if is_fast { fast } else { slow }) {
            return Ok(());
        }
        let ns = sampling * 1e9;
        Err(format!(
            "ADC channel {channel} is sampled for {ns:.0} ns, too briefly for {ohms:.0} Ω"
        ))
    }

    /// A pulse from a `source`. One during a sequence is ignored.
    pub fn trigger(&mut self, now: Time, source: u32) {
        let is_chosen = field(self.sequence, 2, 5) == source;
        if is_chosen && bit(self.cr, JADSTART) && self.next_event == NEVER {
            self.convert(now + TRIGGER_CLOCKS * self.clock(), 0);
        }
    }

    /// `input` gives what drives a channel.
    pub fn advance(&mut self, now: Time, hz: f64, input: impl Fn(u32) -> Result<Source>) -> Result {
        if now < self.next_event {
            return Ok(());
        }
        let Some(code) = self.held.take() else {
            let source = input(self.channel())?;
            self.check_settling(hz, source.ohms)?;
            self.held = Some((source.level * 4096.0).round().clamp(0.0, 4095.0) as u32);
            self.next_event = now + self.approximation();
            return Ok(());
        };
        self.results[self.rank as usize] = code;
        self.flags |= JEOC;
        if self.rank < field(self.sequence, 0, 2) {
            self.convert(now, self.rank + 1);
        } else {
            self.flags |= JEOS;
            (self.next_event, self.sequence_end) = (NEVER, now);
        }
        Ok(())
    }

    fn is_calibrating(&self, now: Time) -> bool {
        self.calibrated != NEVER && now < self.calibrated
    }

    pub fn read(&mut self, now: Time, offset: u32) -> Result<u32> {
        Ok(match offset {
            0x00 => self.flags,
            0x08 => self.cr | u32::from(self.is_calibrating(now)) << ADCAL,
            0x80..=0x8C => {
                self.flags &= !JEOC;
                self.results[offset as usize / 4 - 0x20]
            }
            _ => return not_modelled(),
        })
    }

    pub fn write(&mut self, now: Time, hz: f64, offset: u32, value: u32) -> Result {
        if matches!(offset, 0x04 | 0x14 | 0x18 | 0x4C) {
            let is_idle = bit(self.cr, ADEN) && !bit(self.cr, JADSTART);
            require(is_idle, "the ADC must be enabled and not started")?;
        }
        match offset {
            0x00 => self.flags &= !only(value, 0x7FF)?,
            0x04 => self.enabled_flags = only(value, JEOC | JEOS)?,
            0x08 => self.control(now, hz, value)?,
            0x14 => self.sample_times[0] = only(value, 0x3FFF_FFFF)?,
            0x18 => self.sample_times[1] = only(value, 0x07FF_FFFF)?,
            0x4C => {
                let trigger = (field(value, 2, 5), field(value, 7, 2));
                require(
                    matches!(trigger, (TIM6_TRGO | HRTIM_TRIGGER_2, 1)),
                    "this trigger is not modelled",
                )?;
                let exist = (0..4).all(|rank| field(value, 9 + 6 * rank, 5) <= 18);
                require(exist, "there is no such channel")?;
                self.sequence = only(value, 0xFBEF_BFFF)?;
            }
            _ => return not_modelled(),
        }
        Ok(())
    }

    fn control(&mut self, now: Time, hz: f64, value: u32) -> Result {
        let modelled = [ADEN, JADSTART, ADVREGEN, DEEPPWD, ADCAL].map(|b| 1 << b);
        only(value, modelled.iter().sum())?;
        let rises = |position| bit(value & !self.cr, position);
        require(
            !rises(DEEPPWD) && !bit(self.cr & !value, ADVREGEN),
            "power-down is not modelled",
        )?;
        if rises(ADVREGEN) {
            require(!bit(self.cr, DEEPPWD), "the ADC is in deep power-down")?;
            self.regulator_ready = now + (REGULATOR_START * hz) as Time * CYCLE;
        }
        if rises(ADCAL) {
            require(now >= self.regulator_ready, "the regulator has not started")?;
            require(!bit(self.cr, ADEN), "calibration needs the ADC disabled")?;
            require(self.divider.is_some(), "the ADC has no clock")?;
            require(
                hz * CYCLE as f64 / self.clock() as f64 <= MAX_HZ,
                "its clock is too fast",
            )?;
            self.calibrated = now + CALIBRATION_CLOCKS * self.clock();
        }
        if rises(ADEN) {
            let allowed = self.calibrated.saturating_add(4 * self.clock());
            require(
                now >= allowed,
                "ADEN must wait four clocks after a calibration",
            )?;
            self.flags |= ADRDY;
        }
        if rises(JADSTART) {
            require(bit(self.cr, ADEN), "the ADC is not enabled")?;
            require(self.sequence != 0, "a software trigger is not modelled")?;
        }
        // Software can set ADEN and JADSTART, but not clear them.
        self.cr = value & !(1 << ADCAL) | self.cr & (1 << ADEN | 1 << JADSTART);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Starts the ADC, with these pauses in cycles before the calibration and before ADEN.
    fn start(regulator: Time, calibration: Time) -> Result {
        let mut adc = Adc::default();
        adc.set_clock(0b11 << 16, false)?;
        adc.write(0, 170e6, 0x08, 0)?;
        adc.write(0, 170e6, 0x08, 1 << ADVREGEN)?;
        adc.write(regulator * CYCLE, 170e6, 0x08, 1 << ADVREGEN | 1 << ADCAL)?;
        adc.write(
            (regulator + calibration) * CYCLE,
            170e6,
            0x08,
            1 << ADVREGEN | 1 << ADEN,
        )
    }

    #[test]
    fn the_start_up_delays_are_enforced() {
        assert_eq!(start(3400, 480), Ok(()));
        assert!(start(3300, 480).unwrap_err().contains("regulator"));
        assert!(start(3400, 470).unwrap_err().contains("four clocks"));
    }
}
