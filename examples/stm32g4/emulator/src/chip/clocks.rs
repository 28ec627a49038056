//! RCC, PWR and the flash's wait states (RM0440, chapters 7, 6 and 3). Oscillators and the PLL
//! are ready at once.

use super::register::{Result, bit, field, not_modelled, only, require};

const HSI_HZ: f64 = 16e6;
const PLLON: u32 = 24;
const ADC12_SYSTEM: u32 = 29;

/// The buses, by the offset of their reset register. The enable register is 0x20 further.
pub const AHB2: u32 = 0x2C;
pub const APB1: u32 = 0x38;
pub const APB2: u32 = 0x40;
const AHB1: u32 = 0x28;
const BUSES: [u32; 4] = [AHB1, AHB2, APB1, APB2];

pub struct Clocks {
    pll_on: bool,
    cfgr: u32,
    pllcfgr: u32,
    resets: [u32; 4],
    enables: [u32; 4],
    ccipr: u32,
    boost: bool,
    flash_acr: u32,
    /// Whether the watchdog caused the last reset.
    pub watchdog_flag: bool,
}

impl Default for Clocks {
    fn default() -> Self {
        Self {
            pll_on: false,
            cfgr: 0b01,
            pllcfgr: 0x1000,
            resets: [0; 4],
            enables: [0x100, 0, 0x400, 0],
            ccipr: 0,
            boost: false,
            flash_acr: 0x0004_0601,
            watchdog_flag: false,
        }
    }
}

fn bus(offset: u32) -> Option<usize> {
    BUSES.iter().position(|&bus| bus == offset)
}

impl Clocks {
    /// The frequency of the core and the buses.
    pub fn hz(&self) -> f64 {
        let system = if field(self.cfgr, 0, 2) == 0b11 {
            self.vco_hz() / f64::from(2 * (field(self.pllcfgr, 25, 2) + 1))
        } else {
            HSI_HZ
        };
        match field(self.cfgr, 4, 4) {
            0..8 => system,
            code => system / [2.0, 4.0, 8.0, 16.0, 64.0, 128.0, 256.0, 512.0][code as usize - 8],
        }
    }

    fn pll_input_hz(&self) -> f64 {
        HSI_HZ / f64::from(field(self.pllcfgr, 4, 4) + 1)
    }

    fn vco_hz(&self) -> f64 {
        self.pll_input_hz() * f64::from(field(self.pllcfgr, 8, 7))
    }

    /// Whether ADC1 and ADC2 have an asynchronous clock. It is then the core's.
    pub fn has_adc_clock(&self) -> bool {
        bit(self.ccipr, ADC12_SYSTEM) && field(self.cfgr, 4, 4) < 8
    }

    /// Whether a peripheral has its clock.
    pub fn is_enabled(&self, bus_offset: u32, position: u32) -> bool {
        bus(bus_offset).is_some_and(|bus| bit(self.enables[bus], position))
    }

    /// Whether a peripheral is held in reset.
    pub fn is_reset(&self, bus_offset: u32, position: u32) -> bool {
        bus(bus_offset).is_some_and(|bus| bit(self.resets[bus], position))
    }

    pub fn read_rcc(&self, offset: u32) -> Result<u32> {
        Ok(
            match (offset, bus(offset), bus(offset.wrapping_sub(0x20))) {
                (0x00, ..) => 0x500 | (u32::from(self.pll_on) * (0b11 << PLLON)),
                (0x08, ..) => self.cfgr | field(self.cfgr, 0, 2) << 2,
                (0x0C, ..) => self.pllcfgr,
                (0x88, ..) => self.ccipr,
                (0x94, ..) => u32::from(self.watchdog_flag) << 29,
                (_, Some(bus), _) => self.resets[bus],
                (_, _, Some(bus)) => self.enables[bus],
                _ => return not_modelled(),
            },
        )
    }

    pub fn write_rcc(&mut self, offset: u32, value: u32) -> Result {
        match (offset, bus(offset), bus(offset.wrapping_sub(0x20))) {
            (0x00, ..) => self.pll_on = bit(only(value, 0x500 | 0b11 << PLLON)?, PLLON),
            (0x08, ..) => self.cfgr = only(value, 0xFF)? & !0b1100,
            (0x0C, ..) => {
                require(!self.pll_on, "the PLL is configured while it runs")?;
                self.pllcfgr = only(value, 0x0700_7FF3)?;
            }
            // CCIPR: the CAN clock, which nothing here uses, and the system clock for the ADCs.
            (0x88, ..) => self.ccipr = only(value, 0b11 << 24 | 1 << ADC12_SYSTEM)?,
            // CSR: RMVF clears the cause of the last reset.
            (0x94, ..) => self.watchdog_flag &= !bit(only(value, 1 << 29 | 1 << 23)?, 23),
            (_, Some(bus), _) => self.resets[bus] = value,
            (_, _, Some(bus)) => self.enables[bus] = value,
            _ => return not_modelled(),
        }
        self.check()
    }

    pub fn read_pwr(&self, offset: u32) -> Result<u32> {
        match offset {
            0x00 => Ok(0x200),
            0x80 => Ok(u32::from(!self.boost) << 8),
            _ => not_modelled(),
        }
    }

    pub fn write_pwr(&mut self, offset: u32, value: u32) -> Result {
        match offset {
            0x80 => self.boost = only(value, 0x100)? == 0,
            _ => return not_modelled(),
        }
        self.check()
    }

    pub fn read_flash(&self, offset: u32) -> Result<u32> {
        if offset == 0 {
            Ok(self.flash_acr)
        } else {
            not_modelled()
        }
    }

    pub fn write_flash(&mut self, offset: u32, value: u32) -> Result {
        match offset {
            0x00 => self.flash_acr = only(value, 0x0004_070F)?,
            _ => return not_modelled(),
        }
        self.check()
    }

    fn check(&self) -> Result {
        if self.pll_on {
            require(
                field(self.pllcfgr, 0, 2) == 0b10,
                "the PLL's source is not HSI16",
            )?;
            let (input, vco) = (self.pll_input_hz(), self.vco_hz());
            require(
                (2.66e6..=16e6).contains(&input),
                "the PLL's input is out of range",
            )?;
            require((96e6..=344e6).contains(&vco), "the VCO is out of range")?;
        }
        match field(self.cfgr, 0, 2) {
            0b01 => {}
            0b11 => require(
                self.pll_on && bit(self.pllcfgr, 24),
                "the PLL's output is off",
            )?,
            _ => return Err("the system clock's source is not modelled".into()),
        }
        // Range 1 allows five of these steps, with a wait state for each but the first.
        let step = if self.boost { 34e6 } else { 30e6 };
        require(
            self.hz() <= 5.0 * step,
            "the clock is too fast for the regulator's mode",
        )?;
        let latency = f64::from(field(self.flash_acr, 0, 4));
        require(
            self.hz() <= (latency + 1.0) * step,
            "the flash has too few wait states",
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn switch_to_170_mhz(boost: bool, latency: u32) -> Result<f64> {
        let mut clocks = Clocks::default();
        clocks.write_rcc(0x0C, 1 << 24 | 85 << 8 | 3 << 4 | 0b10)?;
        clocks.write_rcc(0x00, 0x100 | 1 << PLLON)?;
        clocks.write_pwr(0x80, u32::from(!boost) << 8)?;
        clocks.write_flash(0, latency)?;
        clocks.write_rcc(0x08, 0b11)?;
        Ok(clocks.hz())
    }

    #[test]
    fn full_speed_needs_boost_and_four_wait_states() {
        assert_eq!(switch_to_170_mhz(true, 4), Ok(170e6));
        assert!(
            switch_to_170_mhz(true, 3)
                .unwrap_err()
                .contains("wait states")
        );
        assert!(
            switch_to_170_mhz(false, 7)
                .unwrap_err()
                .contains("too fast")
        );
    }
}
