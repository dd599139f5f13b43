//! The bodies of the targets in `fuzz/`, which `mutations.rs` runs too. Each takes any bytes, and
//! panics only if the library is at fault.

pub mod archive;
pub mod columns;
pub mod fields;
#[cfg(all(feature = "files", unix))]
pub mod follow;
pub mod keys;
pub mod pattern;
pub mod search;
pub mod time;
