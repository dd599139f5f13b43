//! What `vf` and `vfgrep` must do alike. Each command includes this module with `#[path]`.

#![allow(dead_code, reason = "each command uses only a part of this module")]

pub mod memory;
pub mod names;
pub mod streams;
