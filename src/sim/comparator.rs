//! A comparator on the tank current, with an offset and hysteresis.

use super::series::root;
use crate::range::{ConfigError, Range};

#[derive(Clone, Copy, Debug)]
pub(super) struct Comparator {
    /// The currents at which its output rises and falls, in amperes.
    rises_at: f64,
    falls_at: f64,
    high: bool,
}

impl Comparator {
    /// As it stands with no current.
    pub fn new(offset: f64, hysteresis: f64) -> Result<Self, ConfigError> {
        Range::ANY.check("comparator_offset", "A", offset)?;
        Range::NOT_NEGATIVE.check("comparator_hysteresis", "A", hysteresis)?;
        let rises_at = offset + hysteresis / 2.0;
        Ok(Self {
            rises_at,
            falls_at: offset - hysteresis / 2.0,
            high: rises_at < 0.0,
        })
    }

    /// Follows a `current`, given with its slope, that moves one way until `crest` and the other
    /// way until `end`. Returns when the output rose.
    pub fn follow(
        &mut self,
        current: impl Fn(f64) -> (f64, f64),
        crest: f64,
        end: f64,
    ) -> Option<f64> {
        let (mut rise, mut before) = (None, None);
        for time in [0.0, crest, end] {
            let amperes = current(time).0;
            let excess = amperes - self.rises_at;
            if self.high {
                self.high = amperes >= self.falls_at;
            } else if excess > 0.0 {
                self.high = true;
                rise = Some(before.map_or(time, |(start, first): (f64, f64)| {
                    let beyond = |after: f64| {
                        let (amperes, slope) = current(start + after);
                        (amperes - self.rises_at, slope)
                    };
                    start + root(beyond, first, excess, time - start)
                }));
            }
            before = Some((time, excess));
        }
        rise
    }

    /// The angle from a sine's rising zero to the output's rise, if the sine passes both levels.
    pub fn angle_on_sine(&self, peak: f64) -> Option<f64> {
        (self.rises_at < peak && -peak < self.falls_at).then(|| libm::asin(self.rises_at / peak))
    }
}
