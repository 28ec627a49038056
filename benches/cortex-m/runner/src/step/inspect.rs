//! What a linked image shows without being run.

use std::ops::Range;

use anyhow::{Result, bail, ensure};

use crate::binutils;
use crate::reach::{Graph, Reached};
use crate::target::Target;

/// The source of the exact model's inversion.
const EXACT_SOURCE: &str = "src/inversion/exact.rs";

/// The entry points that a firmware with `const` coefficients needs.
const FIRMWARE: [&str; 4] = [
    "bench_set_up_const",
    "bench_obey",
    "bench_other_calls",
    "bench_step",
];

/// Whether `name` is one of the compiler's routines on doubles, such as `__aeabi_dmul`,
/// `__aeabi_i2d` or `__muldf3`.
fn is_software_f64(name: &str) -> bool {
    let routine = name.rsplit_once("__").map_or("", |(_, routine)| routine);
    routine.starts_with("aeabi_d") || routine.ends_with("2d") || routine.contains("df")
}

/// The code and constants of the step.
pub struct Inspection {
    /// Each function and table that the step can reach.
    pub sections: Vec<(String, Range<u32>)>,
    pub flash_bytes: u32,
    /// The same for `set_current`.
    pub set_current_code: Vec<Range<u32>>,
    /// The same for a firmware with `const` coefficients that makes every call of a charger.
    pub total_sections: Vec<(String, Range<u32>)>,
    pub total_flash_bytes: u32,
    /// What the calls of a supply, and their stages of the step, need besides.
    pub supply_flash_bytes: u32,
    /// What a set-up at run time needs besides.
    pub set_up_flash_bytes: u32,
    /// The instructions anywhere in the image that come from the exact model.
    pub exact_model_instructions: usize,
}

impl Inspection {
    pub fn ranges(&self) -> Vec<Range<u32>> {
        self.sections
            .iter()
            .map(|(_, range)| range.clone())
            .collect()
    }
}

/// Fails if the step can reach a panic, if a `const` set-up links `f64`, or if an image
/// without the exact model has its code.
pub fn inspect(target: &Target, is_exact: bool) -> Result<Inspection> {
    let graph = Graph::read(&target.path, &target.image)?;
    let reach = |names: &[&str]| {
        let roots: Result<Vec<_>> = names.iter().map(|name| target.address(name)).collect();
        graph.reach(&roots?)
    };
    let (step, panicked) = (reach(&["bench_step"])?, target.address("bench_panicked")?);
    // The step calls the supply's stages through a pointer that those orders set.
    if let Some(path) = reach(&["bench_step", "bench_obey_supply"])?.path_to(panicked) {
        bail!("the step can panic: {path}");
    }
    ensure!(
        reach(&["bench_can_panic"])?.contains(panicked),
        "the check for panic paths missed the one that is planted in the image"
    );

    let everything = binutils::disassemble(&target.path, std::slice::from_ref(&(0..u32::MAX)))?;
    let frames = binutils::frames(&target.path, everything.into_keys())?;
    let from_exact =
        |frames: &&Vec<binutils::Frame>| frames.iter().any(|f| f.line.contains(EXACT_SOURCE));
    let exact_model_instructions = frames.values().filter(from_exact).count();
    ensure!(
        (exact_model_instructions > 0) == is_exact,
        "{exact_model_instructions} instructions come from {EXACT_SOURCE}"
    );

    let total = reach(&FIRMWARE)?;
    let all = reach(&[&FIRMWARE[..], &["bench_set_up"]].concat())?;
    let supply = reach(&[&FIRMWARE[..], &["bench_obey_supply"]].concat())?;
    if let Some((name, _)) = supply.sections().find(|(name, _)| is_software_f64(name)) {
        bail!("a firmware with const coefficients links {name}");
    }
    ensure!(
        all.sections().any(|(name, _)| is_software_f64(name)),
        "the check for software f64 missed that of the set-up at run time"
    );
    let named = |reached: &Reached| {
        reached
            .sections()
            .map(|(name, range)| (name.into(), range))
            .collect()
    };
    Ok(Inspection {
        sections: named(&step),
        set_current_code: reach(&["bench_set_current"])?
            .sections()
            .map(|(_, range)| range)
            .collect(),
        total_sections: named(&total),
        total_flash_bytes: total.flash_bytes(),
        flash_bytes: step.flash_bytes(),
        supply_flash_bytes: supply.flash_bytes() - total.flash_bytes(),
        set_up_flash_bytes: all.flash_bytes() - total.flash_bytes(),
        exact_model_instructions,
    })
}
