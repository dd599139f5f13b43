//! Link options that make `vfgrep` start sooner, since a whole search can take 3 ms.
//!
//! The program stays position-independent. It parses files from strangers, so its code should not
//! lie at an address that they can know.

use std::env::var;
use std::fs;
use std::path::Path;
use std::process::Command;

/// Shrinks the table of addresses that the loader adjusts from hundreds of KiB to a few. It needs
/// glibc 2.36 and a linker that knows the option.
const PACK_RELOCATIONS: &str = "-Wl,-z,pack-relative-relocs";

/// The C compiler's own copy of the unwinder, if it has one.
fn static_unwinder() -> Option<String> {
    let output = Command::new("cc").arg("-print-file-name=libgcc_eh.a").output().ok()?;
    let path = String::from_utf8(output.stdout).ok()?.trim().to_owned();
    Path::new(&path).is_file().then_some(path)
}

/// Whether an empty program that is linked with `argument`, and otherwise as ours will be, runs.
fn runs_when_linked_with(argument: &str) -> Option<bool> {
    let program = Path::new(&var("OUT_DIR").ok()?).join("probe");
    let source = program.with_extension("rs");
    fs::write(&source, "fn main() {}").ok()?;
    let flags = var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    let mut rustc = Command::new(var("RUSTC").ok()?);
    rustc.args(flags.split('\x1f').filter(|flag| !flag.is_empty()));
    rustc.args(var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.arg(format!("-Clink-arg={argument}")).arg(source).arg("-o").arg(&program);
    let succeeds = |command: &mut Command| command.output().is_ok_and(|ran| ran.status.success());
    Some(succeeds(&mut rustc) && succeeds(&mut Command::new(program)))
}

/// Passes Cargo those of the options that work here.
pub fn add_options() {
    let is = |name, value| var(name).is_ok_and(|found| found == value);
    let native = ["HOST", "TARGET"].iter().all(|name| is(name, "x86_64-unknown-linux-gnu"));
    let is_static = var("CARGO_CFG_TARGET_FEATURE").is_ok_and(|all| all.contains("crt-static"));
    // Zig links the packages for an old glibc, and both options would make them need a new one.
    let is_portable = var("RUSTC_LINKER").is_ok_and(|linker| linker.contains("zigcc"));
    if !native || is_static || is_portable || var("CARGO_FEATURE_CLI").is_err() {
        return;
    }
    let link = |argument: &str| println!("cargo::rustc-link-arg-bin=vfgrep={argument}");
    if runs_when_linked_with(PACK_RELOCATIONS) == Some(true) {
        link(PACK_RELOCATIONS);
    }
    // One shared library fewer to load.
    if let Some(unwinder) = static_unwinder() {
        ["-Wl,--whole-archive", &unwinder, "-Wl,--no-whole-archive"].into_iter().for_each(link);
    }
}
