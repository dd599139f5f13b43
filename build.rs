//! Link options that make `vfgrep` start sooner. A search can take as little as 3 ms.

use std::env::var;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let target = var("TARGET").unwrap_or_default();
    let is_static =
        var("CARGO_CFG_TARGET_FEATURE").is_ok_and(|features| features.contains("crt-static"));
    if target == "x86_64-unknown-linux-gnu" && !is_static && var("CARGO_FEATURE_CLI").is_ok() {
        // At a fixed address, the program's tables need no relocating: a third of a millisecond.
        // Its heap, its stack and the C library are still placed at random.
        println!("cargo::rustc-link-arg-bin=vfgrep=-no-pie");
    }
}
