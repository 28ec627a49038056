//! The core's regulator, the crystal, the PLLs, the clock generators and the flash's clock
//! (datasheet 2.10, 2.15, 2.16, 2.18 and 4.10).
//!
//! They work out frequencies and refuse bad settings. They do not set the pace: emulated time runs
//! at 200 MHz from reset, and the chip refuses to switch or sample at any other clock. Only the
//! regulator is timed by the clock that the core really has.

use super::register::{Result, Write, bit, ensure, field, not_modelled};

/// The system clock. Time counts in its cycles, from reset on.
pub const CLOCK_HZ: f64 = 200e6;

const CRYSTAL_HZ: f64 = 12e6;
/// At the core's default supply, and at 1.15 V (2.15.3).
const MAX_SYSTEM_HZ: f64 = 133e6;
const MAX_RAISED_HZ: f64 = 200e6;
/// VREG, enabled and at 1.15 V. The datasheet gives no time for the change, so it is taken to be
/// what the Pico SDK waits.
const RAISED: u32 = 0xC1;
const REGULATOR_TIME: f64 = 1e-3;
/// The ring oscillator at its fastest (2.17.1).
const RING_HZ: f64 = 12e6;
/// What the second stage leaves in BAUDR, and the most that it gives any board's flash at the
/// chip's usual clocks.
const BOOT_FLASH_DIVIDER: u32 = 2;
const MAX_FLASH_HZ: f64 = MAX_SYSTEM_HZ / BOOT_FLASH_DIVIDER as f64;
const XOSC_ENABLE: u32 = 0xFAB;

const REF: usize = 4;
const SYS: usize = 5;
const ADC: usize = 8;
/// The writable bits of each generator's CTRL and DIV.
const CTRL_BITS: [u32; 10] = [
    0, 0, 0, 0, 0x63, 0xE1, 0xCE0, 0x13_0CE0, 0x13_0CE0, 0x13_0CE0,
];
const DIV_BITS: [u32; 10] = [0, 0, 0, 0, 0x300, !0, 0, 0x300, 0x300, !0];

/// CS, PWR, FBDIV_INT and PRIM.
#[derive(Clone, Copy)]
pub struct Pll([u32; 4]);

impl Default for Pll {
    fn default() -> Self {
        Self([1, 0x2D, 0, 0x7_7000])
    }
}

impl Pll {
    /// The VCO's frequency, if it is powered.
    fn vco_hz(&self) -> Result<Option<f64>> {
        let [cs, pwr, feedback, _] = self.0;
        if pwr & 0x21 != 0 {
            return Ok(None);
        }
        let reference = CRYSTAL_HZ / f64::from(cs);
        let vco = reference * f64::from(feedback);
        let legal = reference >= 5e6 && (16..=320).contains(&feedback);
        ensure(legal && (750e6..=1600e6).contains(&vco), || {
            format!("a VCO of {vco} Hz")
        })?;
        Ok(Some(vco))
    }

    fn hz(&self) -> Result<f64> {
        let [_, pwr, _, prim] = self.0;
        let divisor = field(prim, 16, 3) * field(prim, 12, 3);
        match self.vco_hz()? {
            Some(vco) if !bit(pwr, 3) && divisor > 0 => Ok(vco / f64::from(divisor)),
            _ => Err("a clock runs from a PLL that has no output".into()),
        }
    }

    pub fn read(&self, offset: u32) -> Result<u32> {
        match offset {
            0x0 => Ok(self.0[0] | u32::from(self.vco_hz()?.is_some()) << 31),
            0x4..0x10 => Ok(self.0[offset as usize / 4]),
            _ => not_modelled(),
        }
    }

    pub fn write(&mut self, offset: u32, write: Write) -> Result {
        let n = offset as usize / 4;
        let Some(&bits) = [0x3F, 0x2D, 0xFFF, 0x7_7000].get(n) else {
            return not_modelled();
        };
        write.store(&mut self.0[n], bits, u32::from(n == 0) << 31)?;
        self.vco_hz().map(drop)
    }
}

pub struct Clocks {
    pub pll_sys: Pll,
    pub pll_usb: Pll,
    xosc_ctrl: u32,
    xosc_startup: u32,
    /// The cycle from which the crystal is stable.
    stable_from: u64,
    /// The seconds that the core's supply still needed on that cycle, to reach 1.15 V.
    rising: (f64, u64),
    flash_is_enabled: u32,
    flash_divider: u32,
    ctrl: [u32; 10],
    div: [u32; 10],
}

impl Default for Clocks {
    fn default() -> Self {
        Self {
            pll_sys: Pll::default(),
            pll_usb: Pll::default(),
            xosc_ctrl: 0xD1E_AA0,
            xosc_startup: 0xC4,
            stable_from: u64::MAX,
            rising: (f64::INFINITY, 0),
            flash_is_enabled: 1,
            flash_divider: BOOT_FLASH_DIVIDER,
            ctrl: [0; 10],
            div: [0x100; 10],
        }
    }
}

impl Clocks {
    /// What the watchdog's reset leaves (2.13.2 and 2.13.4).
    pub fn with_only_the_crystal(&self) -> Self {
        Self {
            xosc_ctrl: self.xosc_ctrl,
            xosc_startup: self.xosc_startup,
            stable_from: self.stable_from,
            ..Self::default()
        }
    }

    pub fn reference_hz(&self, cycle: u64) -> Result<f64> {
        match self.ctrl[REF] & 3 {
            0 => Ok(self.divided(REF, RING_HZ)),
            2 if cycle >= self.stable_from => Ok(self.divided(REF, CRYSTAL_HZ)),
            _ => Err("clk_ref has no stable source".into()),
        }
    }

    pub fn system_hz(&self, cycle: u64) -> Result<f64> {
        let source = match (self.ctrl[SYS] & 1, self.ctrl[SYS] >> 5) {
            (0, _) => self.reference_hz(cycle)?,
            (_, 0) if cycle >= self.stable_from => self.pll_sys.hz()?,
            _ => return Err("clk_sys has no stable source".into()),
        };
        Ok(self.divided(SYS, source))
    }

    pub fn adc_hz(&self) -> Result<f64> {
        ensure(
            self.ctrl[ADC] == 1 << 11,
            || "clk_adc does not run from PLL_USB",
        )?;
        Ok(self.divided(ADC, self.pll_usb.hz()?))
    }

    fn divided(&self, generator: usize, hz: f64) -> f64 {
        hz * 256.0 / f64::from(self.div[generator])
    }

    pub fn write_regulator(&mut self, cycle: u64, write: Write) -> Result {
        let is_raised = (write.alias, write.value) == (0, RAISED);
        ensure(is_raised, || "only a change to 1.15 V is modelled")?;
        self.rising = (REGULATOR_TIME, cycle);
        Ok(())
    }

    /// SSIENR and BAUDR.
    pub fn write_flash_interface(&mut self, offset: u32, write: Write) -> Result {
        match offset {
            0x08 => write.store(&mut self.flash_is_enabled, 1, 0),
            0x14 => {
                ensure(self.flash_is_enabled == 0, || "the SSI is enabled")?;
                write.store(&mut self.flash_divider, 0xFFFE, 0)
            }
            _ => not_modelled(),
        }
    }

    pub fn read_xosc(&self, cycle: u64, offset: u32) -> Result<u32> {
        let enabled = self.xosc_ctrl >> 12 == XOSC_ENABLE;
        match offset {
            0x0 => Ok(self.xosc_ctrl),
            0x4 => Ok(u32::from(cycle >= self.stable_from) << 31 | u32::from(enabled) << 12),
            0xC => Ok(self.xosc_startup),
            _ => not_modelled(),
        }
    }

    /// The HAL writes each field of CTRL with zeros in the other. The chip flags that in BADWRITE
    /// and goes on: the range cannot be changed, and any code but DISABLE enables the crystal.
    pub fn write_xosc(&mut self, cycle: u64, offset: u32, write: Write) -> Result {
        match offset {
            0x0 => {
                write.store(&mut self.xosc_ctrl, 0xFF_FFFF, 0)?;
                let (enable, range) = (self.xosc_ctrl >> 12, self.xosc_ctrl & 0xFFF);
                let known = matches!((enable, range), (0 | XOSC_ENABLE, 0 | 0xAA0));
                ensure(known, || "that XOSC setting is not modelled")?;
                let delay = f64::from(256 * self.xosc_startup) / CRYSTAL_HZ;
                // One that is stable stays so.
                if cycle < self.stable_from {
                    self.stable_from = cycle + (delay * CLOCK_HZ) as u64;
                }
                Ok(())
            }
            0xC => write.store(&mut self.xosc_startup, 0x3FFF, 0),
            _ => not_modelled(),
        }
    }

    pub fn read(&self, offset: u32) -> Result<u32> {
        match (offset as usize / 12, offset % 12) {
            (n @ REF..10, 0) => Ok(self.ctrl[n]),
            (n @ REF..10, 4) => Ok(self.div[n]),
            (n @ (REF | SYS), 8) => Ok(1 << (self.ctrl[n] & 3)),
            _ => not_modelled(),
        }
    }

    pub fn write(&mut self, cycle: u64, offset: u32, write: Write) -> Result {
        let (before, (left, since)) = (self.ctrl[SYS], self.rising);
        self.rising = (
            left - (cycle - since) as f64 / self.system_hz(cycle)?,
            cycle,
        );
        match (offset as usize / 12, offset % 12) {
            (n @ REF..10, 0) => write.store(&mut self.ctrl[n], CTRL_BITS[n], 0)?,
            (n @ REF..10, 4) if DIV_BITS[n] != 0 => {
                write.store(&mut self.div[n], DIV_BITS[n], 0)?
            }
            (10, 0) => ensure(write.value == 0, || "resuscitation is not modelled")?,
            _ => return not_modelled(),
        }
        let glitches = before & 1 == 1 && (before ^ self.ctrl[SYS]) >> 5 != 0;
        ensure(
            !glitches,
            || "clk_sys's auxiliary source changed while in use",
        )?;
        let hz = self.system_hz(cycle)?;
        let most = if self.rising.0 <= 0.0 {
            MAX_RAISED_HZ
        } else {
            MAX_SYSTEM_HZ
        };
        ensure(hz <= most, || {
            format!("{hz} Hz is too fast for the core's supply")
        })?;
        let flash_hz = hz / f64::from(self.flash_divider);
        ensure(self.flash_is_enabled == 1, || "the SSI is left disabled")?;
        ensure(flash_hz <= MAX_FLASH_HZ, || {
            format!("{flash_hz} Hz is too fast for the flash")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pll_refuses_a_vco_out_of_range() {
        for (feedback, legal) in [(62, false), (125, true), (134, false)] {
            let mut pll = Pll::default();
            pll.write(0x8, Write::plain(feedback)).unwrap();
            assert_eq!(pll.write(0x4, Write::plain(0x04)).is_ok(), legal);
        }
    }

    #[test]
    fn the_fastest_clock_needs_the_raised_supply() {
        const SWITCHED_AT: u64 = 1_000_000;
        for (raised_at, legal) in [
            (None, false),
            (Some(SWITCHED_AT - 12_100), true),
            (Some(SWITCHED_AT - 11_900), false),
        ] {
            let mut clocks = Clocks {
                pll_sys: Pll([1, 0x04, 100, 0x6_1000]),
                stable_from: 0,
                flash_divider: 4,
                ..Clocks::default()
            };
            if let Some(cycle) = raised_at {
                clocks.write_regulator(cycle, Write::plain(RAISED)).unwrap();
            }
            let switched = clocks.write(SWITCHED_AT, 0x3C, Write::plain(1));
            assert_eq!(switched.is_ok(), legal, "{raised_at:?}");
        }
    }

    #[test]
    fn the_fastest_clock_is_too_fast_for_the_second_stages_flash() {
        let mut clocks = Clocks {
            pll_sys: Pll([1, 0x04, 100, 0x6_1000]),
            stable_from: 0,
            rising: (0.0, 0),
            ..Clocks::default()
        };
        assert!(clocks.write_flash_interface(0x14, Write::plain(4)).is_err());
        let switched = clocks.write(0, 0x3C, Write::plain(1));
        assert!(switched.unwrap_err().contains("flash"));
    }

    #[test]
    fn the_system_clock_cannot_take_a_stopped_pll() {
        assert!(Clocks::default().write(0, 0x3C, Write::plain(1)).is_err());
    }
}
