//! The eight PWM slices, free-running at the system clock (datasheet 4.5).

use super::register::{Result, Write, bit, ensure, field, not_modelled};

const EN: u32 = 1;
const PH_CORRECT: u32 = 2;

#[derive(Clone, Copy)]
struct Slice {
    csr: u32,
    counter: u32,
    falling: bool,
    /// Software's copies, and those that the counter uses.
    cc: u32,
    top: u32,
    latched_cc: u32,
    latched_top: u32,
    /// A and B before inversion. They hold still while the slice is disabled.
    levels: u32,
}

impl Default for Slice {
    fn default() -> Self {
        Self {
            csr: 0,
            counter: 0,
            falling: false,
            cc: 0,
            top: 0xFFFF,
            latched_cc: 0,
            latched_top: 0xFFFF,
            levels: 0,
        }
    }
}

impl Slice {
    /// One count. Returns whether the counter wrapped.
    fn tick(&mut self) -> bool {
        self.levels = self.compare();
        // In phase-correct mode both TOP and 0 last two counts.
        let at_top = !self.falling && self.counter == self.latched_top;
        let wraps = match self.csr & PH_CORRECT {
            0 => at_top,
            _ => self.falling && self.counter == 0,
        };
        if wraps {
            (self.counter, self.falling) = (0, false);
            self.latch();
        } else if at_top {
            self.falling = true;
        } else if self.falling {
            self.counter -= 1;
        } else {
            self.counter = (self.counter + 1) & 0xFFFF;
        }
        wraps
    }

    /// How many of the next ticks would only count.
    fn quiet_ticks(&self) -> u32 {
        let (count, compares) = (
            self.counter,
            [self.latched_cc & 0xFFFF, self.latched_cc >> 16],
        );
        let to_compare = |compare: u32| match (self.falling, count < compare) {
            (false, true) => compare - count,
            (true, false) => count - compare,
            _ => u32::MAX,
        };
        if self.levels != self.compare() {
            return 0;
        }
        let to_turn = self.ticks_to_wrap() - 1;
        compares.into_iter().map(to_compare).fold(to_turn, u32::min)
    }

    fn compare(&self) -> u32 {
        u32::from(self.counter < self.latched_cc & 0xFFFF)
            | u32::from(self.counter < self.latched_cc >> 16) << 1
    }

    fn latch(&mut self) {
        (self.latched_cc, self.latched_top) = (self.cc, self.top);
    }

    /// No more than the ticks to the next wrap.
    fn ticks_to_wrap(&self) -> u32 {
        match self.falling {
            true => self.counter + 1,
            false => self.latched_top.saturating_sub(self.counter) + 1,
        }
    }

    fn is_enabled(&self) -> bool {
        self.csr & EN != 0
    }
}

#[derive(Default)]
pub struct Pwm {
    slices: [Slice; 8],
    outputs: u32,
}

impl Pwm {
    /// One system clock. Bit `n` of the result is slice `n`'s wrap, and so its DREQ.
    pub fn tick(&mut self) -> u32 {
        let (mut wraps, mut changed) = (0, false);
        for (n, slice) in self.slices.iter_mut().enumerate() {
            if slice.is_enabled() {
                let before = slice.levels;
                wraps |= u32::from(slice.tick()) << n;
                changed |= slice.levels != before;
            }
        }
        if changed {
            self.drive();
        }
        wraps
    }

    /// How many of the next ticks would only count.
    pub fn quiet_ticks(&self) -> u32 {
        let running = self.slices.iter().filter(|slice| slice.is_enabled());
        running.map(Slice::quiet_ticks).min().unwrap_or(u32::MAX)
    }

    /// Takes that many at once, or fewer.
    pub fn skip(&mut self, ticks: u32) {
        for slice in self.slices.iter_mut().filter(|slice| slice.is_enabled()) {
            if slice.falling {
                slice.counter -= ticks;
            } else {
                slice.counter += ticks;
            }
        }
    }

    /// The outputs, in the order 0A, 0B, 1A and so on.
    pub fn outputs(&self) -> u32 {
        self.outputs
    }

    fn drive(&mut self) {
        let slices = self.slices.iter().rev();
        self.outputs = slices.fold(0, |all, s| all << 2 | (s.levels ^ field(s.csr, 2, 2)));
    }

    /// No slice wraps sooner than this. `None` if all are stopped.
    pub fn ticks_to_wrap(&self) -> Option<u32> {
        let running = self.slices.iter().filter(|slice| slice.is_enabled());
        running.map(Slice::ticks_to_wrap).min()
    }

    fn enabled(&self) -> u32 {
        let slices = self.slices.iter().rev();
        slices.fold(0, |all, slice| all << 1 | slice.csr & EN)
    }

    pub fn read(&self, offset: u32) -> Result<u32> {
        match (self.slices.get(offset as usize / 0x14), offset % 0x14) {
            (Some(slice), 0x00) => Ok(slice.csr),
            (Some(slice), 0x08) => Ok(slice.counter),
            (Some(slice), 0x0C) => Ok(slice.cc),
            (Some(slice), 0x10) => Ok(slice.top),
            _ if offset == 0xA0 => Ok(self.enabled()),
            _ => not_modelled(),
        }
    }

    pub fn write(&mut self, offset: u32, write: Write) -> Result {
        if offset == 0xA0 {
            let mut enabled = self.enabled();
            write.store(&mut enabled, 0xFF, 0)?;
            for (n, slice) in (0..).zip(&mut self.slices) {
                slice.csr = slice.csr & !EN | u32::from(bit(enabled, n));
            }
            return Ok(());
        }
        let Some(slice) = self.slices.get_mut(offset as usize / 0x14) else {
            return not_modelled();
        };
        match offset % 0x14 {
            0x00 => write.store(&mut slice.csr, 0xF, 0)?,
            0x04 => ensure(write.value == 0x10, || "only a divider of 1 is modelled")?,
            0x08 => write.store(&mut slice.counter, 0xFFFF, 0)?,
            0x0C => write.store(&mut slice.cc, !0, 0)?,
            _ => write.store(&mut slice.top, 0xFFFF, 0)?,
        }
        // The C SDK's manual: "If the PWM is not running, the write is latched in immediately."
        if !slice.is_enabled() {
            slice.latch();
        }
        self.drive();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn started(csr: u32) -> Pwm {
        let mut pwm = Pwm::default();
        for (offset, value) in [(0x10, 3), (0x0C, 3 << 16 | 1), (0x00, csr)] {
            pwm.write(offset, Write::plain(value)).unwrap();
        }
        pwm
    }

    /// A digit a tick: A + 2·B + 4·wrap.
    fn trace(pwm: &mut Pwm, ticks: usize) -> String {
        let digit = |_| (4 * pwm.tick() + pwm.outputs()).to_string();
        (0..ticks).map(digit).collect()
    }

    #[test]
    fn it_draws_figure_105() {
        assert_eq!(trace(&mut started(EN), 8), "32243224");
    }

    #[test]
    fn a_phase_correct_slice_takes_new_values_as_it_turns_at_zero() {
        let mut pwm = started(EN | PH_CORRECT);
        assert_eq!(trace(&mut pwm, 2), "32");
        pwm.write(0x10, Write::plain(1)).unwrap();
        pwm.write(0x0C, Write::plain(1)).unwrap();
        assert_eq!(trace(&mut pwm, 10), "2002271005");
    }

    #[test]
    fn skipping_quiet_ticks_changes_nothing() {
        for cc in [0, 30 << 16 | 20, 51 << 16 | 50, 1 << 16 | 60] {
            let [mut ticked, mut skipped] = [(); 2].map(|()| {
                let mut pwm = started(EN | PH_CORRECT);
                pwm.write(0x10, Write::plain(50)).unwrap();
                pwm.write(0x0C, Write::plain(cc)).unwrap();
                pwm
            });
            let mut total = 0;
            for _ in 0..40 {
                let quiet = skipped.quiet_ticks();
                skipped.skip(quiet);
                let expected = skipped.outputs().to_string().repeat(quiet as usize);
                let expected = expected + &trace(&mut skipped, 1);
                assert_eq!(trace(&mut ticked, quiet as usize + 1), expected);
                total += quiet;
            }
            assert!(total > 200, "{total}");
        }
    }

    #[test]
    fn a_stopped_slice_freezes_its_pins() {
        let mut pwm = started(EN);
        pwm.tick();
        pwm.write(0xA0, Write::plain(0)).unwrap();
        assert_eq!(trace(&mut pwm, 5), "33333");
    }

    #[test]
    fn a_top_of_17_bits_is_refused() {
        assert!(Pwm::default().write(0x10, Write::plain(1 << 16)).is_err());
    }
}
