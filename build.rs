//! Link options that make `vfgrep` start sooner, since a whole search can take 3 ms.

use std::env::var;
use std::path::Path;
use std::process::Command;

/// The C compiler's own copy of the unwinder, if it has one.
fn static_unwinder() -> Option<String> {
    let output = Command::new("cc").arg("-print-file-name=libgcc_eh.a").output().ok()?;
    let path = String::from_utf8(output.stdout).ok()?.trim().to_owned();
    Path::new(&path).is_file().then_some(path)
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let is = |name, value| var(name).is_ok_and(|found| found == value);
    let native = ["HOST", "TARGET"].iter().all(|name| is(name, "x86_64-unknown-linux-gnu"));
    let is_static = var("CARGO_CFG_TARGET_FEATURE").is_ok_and(|all| all.contains("crt-static"));
    if !native || is_static || var("CARGO_FEATURE_CLI").is_err() {
        return;
    }
    let link = |argument: &str| println!("cargo::rustc-link-arg-bin=vfgrep={argument}");
    // At a fixed address, the program's tables need no relocating. Its heap, its stack and the C
    // library are still placed at random.
    link("-no-pie");
    // One shared library fewer to load.
    if let Some(unwinder) = static_unwinder() {
        ["-Wl,--whole-archive", &unwinder, "-Wl,--no-whole-archive"].into_iter().for_each(link);
    }
}
