//! Tells `src/num/target.rs` two facts about the core that stable Rust has no `cfg` for. Both are
//! in the target's name.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let target = std::env::var("TARGET").expect("cargo sets TARGET");
    let architecture = target.split(['-', '_']).next().unwrap_or_default();

    let baseline = architecture == "thumbv8m.base" || architecture.starts_with("thumbv6");
    // A letter for each extension follows the width, and G includes F.
    let float = architecture.starts_with("riscv") && architecture.contains(['f', 'g']);
    for (name, holds) in [("arm_baseline", baseline), ("riscv_float", float)] {
        println!("cargo::rustc-check-cfg=cfg({name})");
        if holds {
            println!("cargo::rustc-cfg={name}");
        }
    }
}
