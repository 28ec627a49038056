//! Shows where the cycles of one step went.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Write;
use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use cortex_m_emulator::Profile;

use crate::binutils::{self, Frame};
use crate::target;

/// The rows in each ranking.
const TOP: usize = 20;

/// A function, and those that were inlined into it.
#[derive(Default)]
struct Tree {
    cycles: u64,
    children: BTreeMap<String, Tree>,
}

impl Tree {
    fn write(&self, text: &mut String, depth: usize, least: u64) -> std::fmt::Result {
        let mut children: Vec<_> = self.children.iter().collect();
        children.sort_by_key(|(_, child)| Reverse(child.cycles));
        for (name, child) in children.into_iter().filter(|(_, c)| c.cycles >= least) {
            let own = child.cycles - child.children.values().map(|c| c.cycles).sum::<u64>();
            writeln!(
                text,
                "{:7} {own:5}  {:2$}{name}",
                child.cycles,
                "",
                2 * depth
            )?;
            child.write(text, depth + 1, least)?;
        }
        Ok(())
    }
}

/// The last two parts of a name, without generics or trait: `<a::B<C> as d::E>::f::<G>` is `B::f`.
fn short_name(name: &str) -> String {
    let name = name.strip_prefix('<').unwrap_or(name);
    let mut depth = 0_u32;
    let outside_brackets = |c: &char| {
        let was_outside = depth == 0;
        match c {
            '<' => depth += 1,
            ' ' if was_outside => depth = 1,
            '>' => depth = depth.saturating_sub(1),
            _ => return was_outside,
        }
        false
    };
    let path: String = name.chars().filter(outside_brackets).collect();
    let parts: Vec<_> = path.split("::").filter(|part| !part.is_empty()).collect();
    parts[parts.len().saturating_sub(2)..].join("::")
}

/// The innermost frame that is in this project, so that `core`'s operators count for their caller.
fn own_line(frames: &[Frame], root: &str) -> String {
    let own = frames
        .iter()
        .rev()
        .find_map(|frame| frame.line.strip_prefix(root));
    let innermost = || {
        frames
            .last()
            .and_then(|frame| frame.line.rsplit('/').next())
    };
    own.or_else(innermost)
        .unwrap_or("?")
        .trim_start_matches('/')
        .into()
}

fn rank(text: &mut String, title: &str, costs: BTreeMap<String, u64>) -> std::fmt::Result {
    let mut costs: Vec<_> = costs.into_iter().collect();
    costs.sort_by_key(|&(_, cycles)| Reverse(cycles));
    writeln!(text, "\n{title}")?;
    costs
        .iter()
        .take(TOP)
        .try_for_each(|(name, cycles)| writeln!(text, "{cycles:7}  {name}"))
}

/// The source lines of the instructions at `addresses`, with kernels counted for their callers.
pub fn locate(elf: &Path, addresses: impl Iterator<Item = u32>, root: &Path) -> Result<String> {
    let root = root.to_string_lossy();
    let mut places = BTreeMap::new();
    for frames in binutils::frames(elf, addresses)?.values() {
        let is_law = |frame: &Frame| {
            ["/src/control/", "/src/inversion/", "/src/hal/"]
                .iter()
                .any(|d| frame.line.contains(d))
        };
        let end = frames
            .iter()
            .rposition(is_law)
            .map_or(frames.len(), |last| last + 1);
        *places.entry(own_line(&frames[..end], &root)).or_default() += 1;
    }
    let mut text = String::new();
    rank(&mut text, "  count  source line", places)?;
    Ok(text)
}

/// Writes the disassembly of `code` under `name`, with the cost of each line. Returns where it is,
/// and a summary.
pub fn publish(name: &str, elf: &Path, code: &[Range<u32>], profile: &Profile) -> Result<String> {
    let (summary, listing) = explain(elf, code, profile, target::root())?;
    let path = target::output_directory("profile")?.join(format!("{name}.txt"));
    std::fs::write(&path, listing)?;
    Ok(format!(
        "Annotated disassembly: {}\n\n{summary}\n",
        path.display()
    ))
}

/// A summary by inlined function, source line and instruction; and the disassembly of `code`
/// with the cost of each line. `root` is the project's directory.
fn explain(
    elf: &Path,
    code: &[Range<u32>],
    profile: &Profile,
    root: &Path,
) -> Result<(String, String)> {
    let disassembly = binutils::disassemble(elf, code)?;
    let frames = binutils::frames(elf, disassembly.keys().copied())?;
    let root = root.to_string_lossy();

    let mut tree = Tree::default();
    let (mut lines, mut mnemonics) = (BTreeMap::new(), BTreeMap::new());
    let mut listing = String::from("cycles count\n");
    let mut last_place = String::new();
    for (address, instruction) in &disassembly {
        let frames = frames.get(address).map_or(&[][..], Vec::as_slice);
        let line = own_line(frames, &root);
        let function = frames
            .last()
            .map_or_else(String::new, |f| short_name(&f.function));
        let place = format!("{line}  {function}");
        if place != last_place {
            writeln!(listing, "{:24}; {place}", "")?;
            last_place = place;
        }
        let Some(cost) = profile.instructions().get(address) else {
            writeln!(listing, "{:14}{address:08x}  {instruction}", "")?;
            continue;
        };
        writeln!(
            listing,
            "{:6} {:5}  {address:08x}  {instruction}",
            cost.cycles, cost.count
        )?;

        let mut node = &mut tree;
        node.cycles += cost.cycles;
        let is_shown = |(depth, frame): &(usize, &Frame)| {
            *depth == 0 || frame.line.starts_with(&*root) && !frame.function.contains("{closure")
        };
        for (_, frame) in frames.iter().enumerate().filter(is_shown) {
            node = node
                .children
                .entry(short_name(&frame.function))
                .or_default();
            node.cycles += cost.cycles;
        }
        *lines.entry(line).or_default() += cost.cycles;
        let mnemonic = instruction.split([' ', '.']).next().unwrap_or("?");
        *mnemonics.entry(mnemonic.into()).or_default() += cost.cycles;
    }

    let mut summary =
        String::from(" cycles   own  function (inlined ones indented, under 0.5 % left out)\n");
    tree.write(&mut summary, 0, tree.cycles.div_ceil(200))?;
    rank(&mut summary, " cycles  source line", lines)?;
    rank(&mut summary, " cycles  instruction", mnemonics)?;
    Ok((summary, listing))
}

#[cfg(test)]
mod tests {
    use super::short_name;

    #[test]
    fn names_lose_their_paths_and_generics() {
        assert_eq!(short_name("<a::B<c::C> as d::E<f32>>::f::<G>"), "B::f");
        assert_eq!(short_name("<a::B<f32>>::f"), "B::f");
        assert_eq!(short_name("a::b::f::<f32, c::D>"), "b::f");
        assert_eq!(short_name("bench_step"), "bench_step");
    }
}
