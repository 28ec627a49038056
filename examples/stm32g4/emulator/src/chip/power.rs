//! The voltage detector and the dead-battery pull-downs (RM0440, 6.4.2 and 6.4.3), and SYSCFG's
//! routes to the HRTIM's system fault (table 230). The detector has no delay and no hysteresis.

use super::register::{Result, bit, field, not_modelled, only, require};

const PWR_CR2: u32 = 0x04;
const PWR_CR3: u32 = 0x08;
const SYSCFG_CFGR2: u32 = 0x1C;

const PVDE: u32 = 0;
const UCPD1_DBDIS: u32 = 14;
const EIWUL: u32 = 15;
/// The core's lock-up, which this bit routes, is not modelled.
const CLL: u32 = 0;
const PVDL: u32 = 2;
const ECCL: u32 = 3;

/// The lowest falling threshold for each value of PLS, in volts (DS12288, table 19).
const THRESHOLDS: [f64; 7] = [2.0, 2.15, 2.31, 2.47, 2.59, 2.75, 2.84];

#[derive(Default)]
pub struct Power {
    cr2: u32,
    cfgr2: u32,
    /// While this is clear, a high level on PA9 or PA10 pulls PB6 or PB4 down.
    pub dead_battery_disabled: bool,
}

impl Power {
    /// Whether PWR's register at `offset` is modelled here, and not with the clocks.
    pub fn holds(offset: u32) -> bool {
        matches!(offset, PWR_CR2 | PWR_CR3)
    }

    pub fn system_fault(&self, volts: f64, flash_error: bool) -> bool {
        let is_low = bit(self.cr2, PVDE) && volts < THRESHOLDS[field(self.cr2, 1, 3) as usize];
        is_low && bit(self.cfgr2, PVDL) || flash_error && bit(self.cfgr2, ECCL)
    }

    pub fn read_pwr(&self, offset: u32) -> Result<u32> {
        match offset {
            PWR_CR2 => Ok(self.cr2),
            PWR_CR3 => Ok(1 << EIWUL | u32::from(self.dead_battery_disabled) << UCPD1_DBDIS),
            _ => not_modelled(),
        }
    }

    pub fn write_pwr(&mut self, offset: u32, value: u32) -> Result {
        match offset {
            PWR_CR2 => {
                require(!bit(self.cfgr2, PVDL), "PVDL has locked the detector")?;
                require(field(value, 1, 3) < 7, "the pin PVD_IN is not modelled")?;
                self.cr2 = only(value, 0xF)?;
            }
            PWR_CR3 => {
                let value = only(value, 1 << EIWUL | 1 << UCPD1_DBDIS)?;
                self.dead_battery_disabled = bit(value, UCPD1_DBDIS);
            }
            _ => return not_modelled(),
        }
        Ok(())
    }

    pub fn write_syscfg(&mut self, offset: u32, value: u32) -> Result {
        match offset {
            // Only a reset clears these.
            SYSCFG_CFGR2 => self.cfgr2 |= only(value, 1 << CLL | 1 << PVDL | 1 << ECCL)?,
            _ => return not_modelled(),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_detector_faults_only_once_routed_and_is_then_locked() {
        let mut power = Power::default();
        power.write_pwr(PWR_CR2, 6 << 1 | 1).unwrap();
        assert!(!power.system_fault(2.8, true));
        power.write_syscfg(SYSCFG_CFGR2, 1 << PVDL).unwrap();
        assert!(power.system_fault(2.8, false));
        assert!(!power.system_fault(2.9, true));
        assert!(power.write_pwr(PWR_CR2, 0).unwrap_err().contains("locked"));
    }
}
