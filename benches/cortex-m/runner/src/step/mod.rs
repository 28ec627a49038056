//! Measures the step in each image.

mod flashable;
mod host;
mod inspect;
pub mod instruments;
mod player;
mod record;
mod scenarios;
mod search;
mod set_current;

use std::fmt::Write;

use anyhow::{Context, Result, ensure};
use bench_firmware::converter::{Chip, Options};
use bench_firmware::format::{Format, Word};
use cortex_m_emulator::Core;
use dbsrc::{Exact, FirstHarmonic, I16F16, LightLoad, Model};
use serde_json::{Value, json};

use self::host::Host;
use self::inspect::{Inspection, inspect};
use self::player::Player;
use self::search::{Case, Search, Worst, dearest};
use self::set_current::SetCurrent;
use crate::target::{self, Target};
use crate::{binutils, profile};

/// What the search must meet, or it has not covered the envelope.
const MUST_SEE: [&str; 10] = [
    "Buck",
    "Boost",
    "LowPowerBuck",
    "LowPowerBoost",
    "RatedCurrent",
    "Voltage",
    "MinFrequency",
    "External",
    "Rest",
    "Restart",
];

const SUPPLY_MUST_SEE: [&str; 6] = [
    "HighInput",
    "DischargeCurrent",
    "Power",
    "VoltageFloor",
    "LowInput",
    "Restart",
];

/// The light-load laws that an image can be pinned to, by the ends of their keys.
pub const PINNED: [(&str, LightLoad); 3] = [
    ("shorted", LightLoad::Shorted),
    ("narrow", LightLoad::Narrow),
    ("burst", LightLoad::Burst),
];
/// The image with the code of all three. It runs the default.
pub const UNPINNED: (&str, LightLoad) = ("unpinned", LightLoad::Shorted);

/// How much to do for each build.
#[derive(Clone, Copy)]
pub struct Effort {
    /// Whether to keep to the closed-loop runs.
    pub quick: bool,
    /// Whether to show where the cycles go.
    pub explain: bool,
}

/// A core, a back-end, a model and a light-load law.
#[derive(Clone, Copy)]
pub struct Build {
    /// The key of all but the law.
    pub family: &'static str,
    law: (&'static str, LightLoad),
    core: Core,
    host: Host,
    format: Format,
}

/// The builds that are measured, each with every pinned law.
pub const BUILDS: [Build; 6] = [
    Build::new::<f32, FirstHarmonic>("m4f_f32", Core::M4F),
    Build::new::<I16F16, FirstHarmonic>("m4f_fixed", Core::M4F),
    Build::new::<I16F16, FirstHarmonic>("m0_fixed", Core::M0Plus),
    Build::new::<f32, Exact>("m4f_f32_exact", Core::M4F),
    Build::new::<I16F16, Exact>("m4f_fixed_exact", Core::M4F),
    Build::new::<I16F16, Exact>("m0_fixed_exact", Core::M0Plus),
];

/// Software floating point is too slow for the step, so these builds are only inspected.
pub const SOFT_FLOAT_BUILDS: [Build; 2] = [
    Build::new::<f32, FirstHarmonic>("m0_f32", Core::M0Plus),
    Build::new::<f32, Exact>("m0_f32_exact", Core::M0Plus),
];

impl Build {
    const fn new<N: Word, M: Model>(family: &'static str, core: Core) -> Self {
        Self {
            family,
            law: UNPINNED,
            core,
            host: Host::of::<N, M>(),
            format: N::FORMAT,
        }
    }

    /// The same build with each pinned law; with the default model, also unpinned.
    pub fn with_each_law(self) -> impl Iterator<Item = Self> {
        let unpinned = (!self.is_exact()).then_some(UNPINNED);
        let laws = PINNED.into_iter().chain(unpinned);
        laws.map(move |law| Self { law, ..self })
    }

    fn chip(&self) -> Chip {
        match self.core {
            Core::M4F => Chip::Stm32G474,
            Core::M0Plus => Chip::Rp2040,
        }
    }

    pub fn is_exact(&self) -> bool {
        self.family.ends_with("exact")
    }

    /// Its key in the report.
    pub fn key(&self) -> String {
        format!("{}_{}", self.family, self.law.0)
    }

    /// Its core, and the name of its image.
    pub fn image(&self) -> (Core, String) {
        (
            self.core,
            self.key().replacen(target::core_key(self.core), "step", 1),
        )
    }

    /// Only checks the image for panic paths and stray code.
    pub fn inspect(&self) -> Result<()> {
        self.load().map(drop)
    }

    fn load(&self) -> Result<(Player, Inspection)> {
        let target = Target::load(self.core, &self.image().1)?;
        let inspection = inspect(&target, self.is_exact())?;
        Ok((Player::new(target)?, inspection))
    }

    /// The figures of this build; and, if asked, where the cycles of its worst steps go.
    pub fn measure(&self, effort: Effort) -> Result<(Value, String)> {
        let (mut player, inspection) = self.load()?;
        let chip = self.chip();
        let (state_bytes, coefficients_bytes) = (player.state_bytes, player.coefficients_bytes);
        let compiler = target::compiler(&player.target.path)?;
        let mut set_current = SetCurrent::new(self.format);
        let supply = Search::closed_loop(
            &mut player,
            &mut set_current,
            self.host,
            chip,
            self.law.1,
            scenarios::supply(),
        )?;
        for name in SUPPLY_MUST_SEE {
            ensure!(supply.seen.contains(name), "no run of a supply met {name}");
        }
        let supply_worst = supply.worst(Options::Default).context("there was no run")?;
        let supply_stack_bytes = supply.stack_bytes;

        player.target.machine.start_profile();
        let mut search = Search::closed_loop(
            &mut player,
            &mut set_current,
            self.host,
            chip,
            self.law.1,
            scenarios::all(self.law.1),
        )?;
        let closed_loop = search.worst(Options::Default).context("there was no run")?;
        let worst = if effort.quick {
            closed_loop.clone()
        } else {
            search.climb(self.format)?
        };
        let bursts = (self.law.1 == LightLoad::Burst).then_some("WholeBurst");
        for name in MUST_SEE.into_iter().chain(bursts) {
            ensure!(search.seen.contains(name), "no run met {name}");
        }
        // Only these runs are set up at run time.
        let [fully_driven, terminals] = [Options::FullyDriven, Options::Terminals]
            .map(|options| search.worst(options).map(|worst| dearest(&worst).cycles));
        let mut figures = json!({
            "step_worst": dearest(&worst).cycles,
            "step_regular_worst": worst[0].cycles,
            "flash_bytes": inspection.flash_bytes,
            "total_flash_bytes": inspection.total_flash_bytes,
            "state_bytes": state_bytes,
            "stack_bytes": search.stack_bytes,
            "coefficients_bytes": coefficients_bytes,
            "supply_step_worst": dearest(&supply_worst).cycles,
            "supply_flash_bytes": inspection.supply_flash_bytes,
            "supply_stack_bytes": supply_stack_bytes,
            "step_worst_case": dearest(&worst).origin,
            "step_regular_worst_case": worst[0].origin,
            "closed_loop_worst": dearest(&closed_loop).cycles,
            "closed_loop_regular_worst": closed_loop[0].cycles,
            "fully_driven_worst": fully_driven,
            "terminals_worst": terminals,
            "setup_flash_bytes": inspection.set_up_flash_bytes,
            "setup_stack_bytes": fully_driven.and(Some(search.set_up_stack_bytes)),
            "setup_cycles": fully_driven.and(Some(search.set_up_cycles)),
            "exact_model_instructions": inspection.exact_model_instructions,
            "compiler": compiler,
            "steps": search.steps,
            "seen": search.seen,
        });

        figures["set_current_worst"] = set_current.worst.cycles.into();

        let executed = player.target.machine.take_profile();
        let code = binutils::disassemble(&player.target.path, &inspection.ranges())?;
        let ran = |address: &u32| executed.instructions().contains_key(address);
        let missed: Vec<_> = code
            .keys()
            .copied()
            .filter(|address| !ran(address))
            .collect();
        figures["coverage"] = (1.0 - missed.len() as f64 / code.len() as f64).into();

        let attributed = search::profile(&mut player, dearest(&worst))?;
        ensure!(
            attributed
                .instructions()
                .keys()
                .all(|address| code.contains_key(address)),
            "the step ran code that the inspection did not reach"
        );
        if !effort.quick {
            flashable::write(&player.target, &self.key(), dearest(&worst))?;
        }
        let explanation = if effort.explain {
            self.explain(&mut player, &inspection, &worst, &set_current, missed)?
        } else {
            String::new()
        };
        Ok((figures, explanation))
    }

    fn explain(
        &self,
        player: &mut Player,
        inspection: &Inspection,
        worst: &Worst,
        set_current: &SetCurrent,
        missed: Vec<u32>,
    ) -> Result<String> {
        let mut text = String::new();
        let (step, order) = (&inspection.ranges(), &inspection.set_current_code);
        let calls = [
            (
                "regular",
                &worst[0],
                step,
                search::profile(player, &worst[0])?,
            ),
            (
                "low_power",
                &worst[1],
                step,
                search::profile(player, &worst[1])?,
            ),
            (
                "set_current",
                &set_current.worst,
                order,
                set_current.profile(player)?,
            ),
        ];
        for (class, case, code, costs) in calls {
            let (key, Case { cycles, origin, .. }) = (self.key(), case);
            writeln!(text, "== {key} {class}: {cycles} cycles, in {origin}")?;
            text +=
                &profile::publish(&format!("{key}_{class}"), &player.target.path, code, &costs)?;
        }
        let missed = profile::locate(&player.target.path, missed.into_iter(), target::root())?;
        writeln!(
            text,
            "== {} instructions that no run issued\n{missed}",
            self.key()
        )?;
        writeln!(
            text,
            "== {} flash: {} bytes\n",
            self.key(),
            inspection.total_flash_bytes
        )?;
        for (name, range) in &inspection.total_sections {
            writeln!(text, "{:7}  {name}", range.len())?;
        }
        Ok(text + "\n")
    }
}
