//! The run switch.

use embedded_hal::digital::InputPin;

/// The pin must hold a new level for this many steps: 0.5 ms.
const DEBOUNCE_STEPS: u8 = 16;

pub struct Switch<P> {
    pin: P,
    on: bool,
    steps_changed: u8,
}

impl<P: InputPin> Switch<P> {
    /// The switch counts as on, so after a reset it must be turned off before it starts anything.
    pub fn new(pin: P) -> Self {
        Self {
            pin,
            on: true,
            steps_changed: 0,
        }
    }

    /// The switch's new position, if it has moved. Call it once a step.
    #[inline]
    pub fn poll(&mut self) -> Option<bool> {
        let changed = self.pin.is_high().unwrap_or(false) != self.on;
        self.steps_changed = if changed { self.steps_changed + 1 } else { 0 };
        (self.steps_changed == DEBOUNCE_STEPS).then(|| {
            (self.on, self.steps_changed) = (!self.on, 0);
            self.on
        })
    }
}
