//! Where the cycles went.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::Image;

/// What one instruction cost in all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    /// How often it was issued, even if its condition failed.
    pub count: u64,
    /// The cycles that took.
    pub cycles: u64,
}

/// The cost of every instruction issued while profiling. Sleep and exception entry and return
/// belong to no instruction.
#[derive(Clone, Debug, Default)]
pub struct Profile(BTreeMap<u32, Cost>);

impl Profile {
    pub(crate) fn add(&mut self, address: u32, cycles: u32) {
        let cost = self.0.entry(address).or_default();
        cost.count += 1;
        cost.cycles += u64::from(cycles);
    }

    /// The cost at each address.
    pub fn instructions(&self) -> &BTreeMap<u32, Cost> {
        &self.0
    }

    /// The cycles spent in each function of `image`, callees apart, dearest first.
    pub fn functions<'a>(&self, image: &'a Image) -> Vec<(&'a str, u64)> {
        let mut cycles = BTreeMap::new();
        for (&address, cost) in &self.0 {
            let name = image.function_at(address).map_or("?", |f| &f.name);
            *cycles.entry(name).or_default() += cost.cycles;
        }
        let mut functions: Vec<_> = cycles.into_iter().collect();
        functions.sort_by_key(|&(_, cycles)| Reverse(cycles));
        functions
    }
}
